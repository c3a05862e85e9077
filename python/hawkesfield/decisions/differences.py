"""Finite differences over a step, each set against the same over twice that step."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.errors import InputError
from .._base.estimate import Estimate
from .._base.rare_events import RareEventBound
from ..runs.options import Options
from ..runs.result import AnyResult, Found
from ..runs.simulable import Simulable
from .paired import run_paired

# By multiple of the step: central, or else one-sided and still of second order.
STENCILS = ({1: 0.5, -1: -0.5}, {1: 2.0, 2: -0.5}, {-1: -2.0, -2: 0.5})
# A change in a figure below this share of it may be rounding.
RESOLUTION = 1e-6


class Difference(NamedTuple):
    """By figure. `gap` is how far the slope over twice the step lies from `slope`.

    One step changes the figure on `moved` paths, and `churn` is the mean size of the change.
    Where `is_spent`, it goes over half the way to a bound, so two steps cannot go twice as far.
    """

    step: float
    slope: Estimate[Floats]
    gap: Estimate[Floats]
    moved: Floats
    churn: Floats
    rounding: Floats
    is_spent: np.ndarray

    @classmethod
    def from_slope(cls, step: float, slope: Estimate[Floats]) -> "Difference":
        """For a slope that was not set against a longer step, and so shows no gap."""
        zeros = np.zeros_like(slope.value)
        gap = Estimate(zeros, zeros, slope.paths)
        return cls(step, slope, gap, zeros, zeros, zeros, zeros.astype(bool))

    def disagrees(self, share: float, errors: float = 3.0) -> np.ndarray:
        """By more than this share of the slope, and more standard errors than chance explains."""
        allowed = np.maximum(share * np.abs(self.slope.value), errors * self.gap.stderr)
        return np.asarray(np.abs(self.gap.value) > allowed + self.rounding)

    @property
    def bias(self) -> Floats:
        """It is a third of the gap for a smooth figure, and all of the gap beside a kink."""
        return np.asarray(np.sqrt((self.gap.value**2 - self.gap.stderr**2).clip(0)) / 2)

    @property
    def is_biased(self) -> np.ndarray:
        """Enough that a shorter step would do better, for all its greater noise."""
        return np.asarray(2 * self.bias > self.slope.stderr)

    @property
    def derivative(self) -> Estimate[Floats]:
        """The slope. Its interval reaches some four floors, and so spans the bias."""
        unseen = self.slope.rare_event_bound or RareEventBound()
        return self.slope.with_bound(unseen._replace(floor=np.maximum(unseen.floor, self.bias / 2)))


def neighbours(
    model: Simulable[Found], name: str, step: float, horizon: float
) -> tuple[dict[int, float], dict[int, Simulable[Found]]]:
    """A stencil, and by multiple of the step the models for it and for its double."""
    known = model.named_parameters().until(horizon)
    for stencil in STENCILS:
        multiples = dict.fromkeys(by * times for times in (1, 2) for by in stencil)
        try:
            return stencil, {by: known.with_rise(name, by * step) for by in multiples}
        except InputError:
            continue
    raise InputError(f"{name} cannot move by {step:g} either way; lower relative_step")


def differences(
    model: Simulable[Found], steps: Mapping[str, float], options: Options
) -> tuple[Found, dict[str, Difference]]:
    """The model's own result, and a difference for each parameter, all on the same paths."""
    models, contrasts = [model], np.zeros((len(steps), 3, 1 + 4 * len(steps)))
    places = {}
    for (slope, gap, move), (name, step) in zip(contrasts, steps.items(), strict=True):
        stencil, around = neighbours(model, name, step, options.settings.horizon)
        columns = {by: len(models) + at for at, by in enumerate(around)}
        places[name] = columns
        models += around.values()
        for by, weight in stencil.items():
            slope[columns[by]] = weight / step
            gap[columns[2 * by]] = weight / step / 2
        gap -= slope
        move[min(columns.values())] = 1
        if sum(stencil.values()):
            slope[0], gap[0] = -slope.sum(), -gap.sum()
        move[0] = -1
    rows = contrasts.reshape(3 * len(steps), -1)[:, : len(models)]
    results, means, differing = run_paired(
        [(each, options.settings) for each in models], rows, options
    )
    paths, found = means.paths, {}
    values = np.array([[each.value for each in figures_of(result, model)] for result in results])
    sizes, is_chance = np.abs(values[0]), np.isin(model.paired_figures, model.probability_figures)
    for row, (name, step) in zip(range(0, len(rows), 3), steps.items(), strict=True):
        change, moved = means[row + 2, :], differing[row + 2].astype(float)
        squares = change.value**2 + (change.sample_stderr**2 * (paths - 1) if paths > 1 else 0)
        churn, rounding = np.sqrt(squares * moved / paths), RESOLUTION * sizes / step
        is_spent = _is_spent(values, places[name]) | is_chance & _is_spent(1 - values, places[name])
        found[name] = Difference(
            step, means[row, :], means[row + 1, :], moved, churn, rounding, is_spent
        )
    return results[0], found


def _is_spent(values: Floats, columns: Mapping[int, int]) -> np.ndarray:
    """`values` are by run and figure. A figure that goes below zero has no bound there."""
    nearest = values[[column for by, column in columns.items() if abs(by) == 1]].min(axis=0)
    return np.asarray((nearest < values[0] / 2) & (values[[0, *columns.values()]] >= 0).all(axis=0))


def figures_of(result: AnyResult, model: Simulable[object]) -> list[Estimate[float]]:
    return [result.figure_named(name) for name in model.paired_figures]

"""Paths that are run twice on the same noise, with n steps and n / 2, to measure their bias."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._base.banks import largest
from .._base.checks import Floats
from .._base.errors import muted_warnings
from .._base.estimate import Estimate
from .._core import Noise
from ..runs.coupled import CoupledJob
from ..runs.progress import phase
from ..runs.records import read_record
from ..runs.settings import Resources, Settings
from ..runs.tally import SHORT_RANGE_PATHS, Pieces, Tally
from .factor import FactorPaths
from .loss_distribution import HEADLINE_LOSSES, MEASURES
from .records import Scores, read_outcomes
from .schemes import SCHEMES, steps_for_terms

if TYPE_CHECKING:
    from .system import BankSystem

# An array by figure has these, then the chances of at least 1, 2, ... defaults, and on the ratio
# scale the means of the measures in money.
FIGURES = ("systemic_risk", "systemic_event", "final_mean_reserve", "cascade_defaults")
PILOT_SEEDS = 11
# With a rate times the coarse step above this, two levels may agree and both be wrong.
COARSEST_PULL = 0.5
# Between two reports of progress: about this many bank-steps, but a batch for each of many threads.
RANGE_WORK, FEWEST_BATCHES = 10**8, 64


def bias_order(system: "BankSystem", settings: Settings) -> float:
    """The bias is taken to be C h^order."""
    return SCHEMES[settings.scheme].weak_order(system)


def fewest_pilot_steps(system: "BankSystem", settings: Settings) -> int:
    """An even number, no lower than the settings', at which the bias falls steadily."""
    factor, horizon = system.factor, settings.horizon
    rate = max(largest(system.peak_lending_rate), getattr(factor, "rate", 0.0))
    coarse = max(
        2 * system.coefficients(horizon).periods, settings.steps / 2, rate * horizon / COARSEST_PULL
    )
    if isinstance(factor, FactorPaths):
        # Steps that skip its corners would agree with each other, and miss its dips.
        coarse = max(coarse, factor.paths.shape[1] - 1)
    coarse = max(coarse, SCHEMES[settings.scheme].steps_for_order(system, horizon))
    coarse = max(coarse, steps_for_terms(system, horizon))
    return 2 * math.ceil(min(coarse, 1e18) - 1e-9)


def _power_sums(values: Floats, powers: int) -> list[Floats]:
    terms = [values]
    for _ in range(powers - 1):
        terms.append(terms[-1] * values)
    return [each.sum(axis=1) for each in terms]


def _figures_of_both(system: "BankSystem", found: list[Pieces]) -> Tally:
    """By path and run: the number of defaults, the FIGURES, and the measures in money."""
    runs = []
    for *_, records in found:
        (defaults, systemic_event, mean), money = read_outcomes(
            records["outcomes"], system.is_ratio
        )
        risk = read_record(Scores, records["scores"]).conditional_share
        cascades = records.get("cascade_sizes", np.zeros(mean.size)) / system.bank_count
        runs.append([defaults, risk, systemic_event, mean, cascades, *money.values()])
    return Tally.of({}, {}, {"figures": np.transpose(runs, (2, 0, 1))})


class StepBiasPilot:
    """Sums over paths that are run with the settings' steps, which are even, and half as many."""

    def __init__(self, system: "BankSystem", settings: Settings, resources: Resources) -> None:
        records = ("scores", "outcomes", *(["cascade_sizes"] if system.active_spillovers else []))
        steps = max(settings.steps, 2 * system.coefficients(settings.horizon).periods)
        fine = replace(settings.plain(), steps=steps, indicators=records)
        coarse = replace(fine, steps=fine.steps // 2)
        with muted_warnings():
            jobs = (
                system.make_job(fine, resources.for_records(), parts=2),
                system.make_job(coarse, resources.for_records(), Noise.coarsened),
            )
        self._job = CoupledJob(jobs, partial(_figures_of_both, system))
        self._resources, self._banks = resources, system.bank_count
        self._order = bias_order(system, settings)
        self.steps, self.paths = steps, 0
        # Four powers of the default fraction and of its difference.
        self._risk_sums = np.zeros((4, 2))
        money = list(MEASURES) if system.is_ratio else []
        # Two powers, by FIGURES and measure, of the fine values and of the differences.
        self._sums = np.zeros((2, 2, len(FIGURES) + len(money)))
        # Up to the chance of any default. Of those of every number, some would stand out by luck.
        self.headline = list(range(len(FIGURES) + 1))
        self.headline += [
            at - len(money) for at, name in enumerate(money) if name in HEADLINE_LOSSES
        ]
        # Paths by their number of defaults: in the fine run, the coarse one, and the lower of both.
        self._counts = np.zeros((3, self._banks + 1), np.int64)

    def extend(self, paths: float) -> None:
        batch = self._job.batch_paths
        last = math.ceil(paths / batch) * batch
        if last <= self.paths:
            return
        # The ranges fix the order of the sums, so they must not depend on the threads.
        most = min(RANGE_WORK // (self._banks * self.steps), SHORT_RANGE_PATHS)
        length = batch * max(most // batch, FEWEST_BATCHES)
        progress = self._resources.progress
        with phase(f"Measuring the bias of {self.steps:,} steps", progress):
            while self.paths < last:
                self._add_paths(min(self.paths + length, last))
                if callable(progress):
                    progress(self.paths, last)

    def _add_paths(self, last: int) -> None:
        limits = self._resources.threads, self._resources.max_memory
        (rows,) = Tally.of_range(self._job, self.paths, last, *limits).joined_records().values()
        both = np.ascontiguousarray(rows.transpose(1, 2, 0))
        (defaults, coarse_defaults), (fine, coarse) = both[:, 0].astype(np.int64), both[:, 1:]
        differences = coarse - fine
        self._risk_sums += _power_sums(np.array([defaults / self._banks, differences[0]]), 4)
        self._sums += [_power_sums(each, 2) for each in (fine, differences)]
        by_path = defaults, coarse_defaults, np.minimum(defaults, coarse_defaults)
        self._counts += [np.bincount(each, minlength=self._banks + 1) for each in by_path]
        self.paths = last

    def _risk_variances(self) -> Floats:
        """Of the default fraction and of the difference, each one standard error high."""
        mean, second, third, fourth = self._risk_sums / self.paths
        variance = np.maximum(second - mean**2, 0)
        central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        return np.asarray(variance + np.sqrt(np.maximum(central - variance**2, 0) / self.paths))

    def _bias_per_difference(self, steps: int) -> float:
        return float((self.steps / steps) ** self._order / (2**self._order - 1))

    @property
    def variance(self) -> float:
        return float(self._risk_variances()[0])

    @property
    def bias(self) -> Estimate[float]:
        """Of the systemic risk, with the pilot's own steps."""
        scale = self._bias_per_difference(self.steps)
        stderr = math.sqrt(self._risk_variances()[1] / self.paths)
        mean = float(self._risk_sums[0, 1]) / self.paths
        return Estimate(scale * mean, scale * stderr, self.paths)

    def _moments(self) -> tuple[Floats, Floats]:
        """Means and variances by figure, with rows for the fine run and for the difference."""
        fine, coarse, both = np.cumsum(self._counts[:, :0:-1], axis=1)[:, ::-1]
        of_counts = [[fine, fine], [coarse - fine, coarse + fine - 2 * both]]
        first, money = np.split(self._sums, [len(FIGURES)], axis=2)
        moments = np.concatenate([first, of_counts, money], axis=2) / self.paths
        return moments[:, 0], np.maximum(moments[:, 1] - moments[:, 0] ** 2, 0)

    def stderrs(self, paths: int) -> Floats:
        """By figure: the standard error that a run of this many paths would have."""
        return np.asarray(np.sqrt(self._moments()[1][0] / paths) + 1 / paths / self._banks)

    def differences(self, scale: float = 1.0) -> Estimate[Floats]:
        """By figure: the coarse run's less the fine one's."""
        means, variances = self._moments()
        return Estimate(scale * means[1], scale * np.sqrt(variances[1] / self.paths), self.paths)

    def biases(self, steps: int) -> Estimate[Floats]:
        """By figure: the bias of a run with these steps."""
        return self.differences(self._bias_per_difference(steps))

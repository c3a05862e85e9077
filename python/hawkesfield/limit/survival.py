"""Refine a solver until one bank's default probability over time has settled."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from .._base.checks import Floats
from .._base.errors import warn
from .grid import Grid, Resolution, coarsest_resolution
from .one_bank import OneBank, Stretch
from .particles import Particles
from .richardson import Refined, extrapolate, refine

TOLERANCE = 2e-6
# Earlier times and densities need less, and settle more slowly.
CURVE_TOLERANCE = 1e-4
# For the finest grid of one solve: a few seconds.
MAX_WORK = 1.5e8
CURVE_WORK = 1.2e6
# An error that deserves a warning, in a probability or relative to a figure's own scale.
ROUGH = 1e-3
# Refining cannot show what every grid leaves out: far tails, and rounding.
LEAST_ERROR = 1e-9


def warn_if_rough(figure: str, error: float, scale: float = 1.0) -> None:
    if error > ROUGH * scale:
        warn(f"the numerical error of {figure} is about {error:.1g}; check it by simulation")


def usable_resolution(bank: OneBank) -> Resolution | None:
    resolution = coarsest_resolution(bank)
    return resolution if resolution and resolution.work(4) <= MAX_WORK else None


def measure_on_grids(
    bank: OneBank, resolution: Resolution, measure: Callable[[Grid], Floats]
) -> Refined:
    """The last entry is the headline. The others get their tolerance only if it comes cheaply."""

    def needs_finer(results: list[Floats], fineness: int) -> bool:
        errors = extrapolate(results, order=2).errors
        if errors[-1] > TOLERANCE:
            return resolution.work(fineness) <= MAX_WORK / 4
        return errors.max() > CURVE_TOLERANCE and resolution.work(fineness) <= CURVE_WORK

    results = refine(lambda fineness: measure(Grid(bank, resolution, fineness)), needs_finer)
    return extrapolate(results, order=2)


def default_curve(bank: OneBank, times: Floats) -> Refined:
    """The share of a type that has defaulted by each time. The first is 0, the last the horizon."""
    alive = float(bank.starts.weights.sum())
    if not alive:
        return Refined(np.ones_like(times), np.zeros_like(times))
    resolution = usable_resolution(bank)
    survival, errors = (
        _on_grids(bank, resolution, times) if resolution else _by_particles(bank, times)
    )
    errors = errors + LEAST_ERROR
    survival[0], errors[0] = alive, 0
    # From the end, because the value at the horizon is the most accurate.
    survival = np.maximum.accumulate(np.clip(survival, 0, alive)[::-1])[::-1]
    return Refined(1 - survival, errors)


def _on_grids(bank: OneBank, resolution: Resolution, times: Floats) -> Refined:
    at_top = 0.0

    def measure(grid: Grid) -> Floats:
        nonlocal at_top
        survival, tops = np.array([(masses.sum(), masses[-1]) for masses in grid.forward()]).T
        at_top = float(tops.max())
        return _resampled(grid.stretches, survival, times, smooth=True)

    survival, errors = measure_on_grids(bank, resolution, measure)
    return Refined(survival, errors + _cost_of_the_top(bank, resolution, at_top))


def _cost_of_the_top(bank: OneBank, resolution: Resolution, at_top: float) -> float:
    """A bank that the top node held back can only be wrong by its chance of default from there."""
    if at_top < 1e-9:
        return max(at_top, 0.0)
    return at_top * abs(1 - float(Grid(bank, resolution, 1).survival()[-1]))


def _by_particles(bank: OneBank, times: Floats) -> Refined:
    curves = []
    for fineness in (1, 2, 4):
        solver = Particles(bank, fineness)
        survival = np.fromiter(solver.survival(), dtype=np.float64)
        curves.append(_resampled(solver.stretches, survival, times, smooth=False))
    # Convergence is not regular enough to extrapolate, and one difference can be small by chance.
    changes = np.abs(np.diff(curves, axis=0))
    return Refined(curves[-1], np.maximum(changes[1], changes[0] / 2))


def _resampled(stretches: list[Stretch], values: Floats, times: Floats, *, smooth: bool) -> Floats:
    resampled = np.empty_like(times)
    pieces = np.split(values, np.cumsum([stretch.times.size for stretch in stretches]))
    for (knots, *_), piece in zip(stretches, pieces, strict=False):
        inside = (times >= knots[0]) & (times <= knots[-1])
        # In the square root of time, where the start is smooth.
        known, wanted = np.sqrt(knots - knots[0]), np.sqrt(times[inside] - knots[0])
        resampled[inside] = (
            CubicSpline(known, piece)(wanted) if smooth else np.interp(wanted, known, piece)
        )
    return resampled

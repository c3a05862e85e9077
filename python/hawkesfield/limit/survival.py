"""Refine a solver until one bank's default probability over time has settled."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from .._base.checks import Floats
from .._base.errors import warn
from .finite_differences import FiniteDifferenceSolver, Resolution, coarsest_resolution
from .particles import ParticleSolver
from .representative_bank import PeriodCoefficients, RepresentativeBank
from .richardson import NumericalEstimate, extrapolate, refine

TOLERANCE = 2e-6
# Earlier times and densities need less, and settle more slowly.
CURVE_TOLERANCE = 1e-4
# For the finest grid of one solve: a few seconds.
MAX_WORK = 1.5e8
CURVE_WORK = 1.2e6
# An error that deserves a warning, in a probability or relative to a figure's own scale.
LARGE_ERROR = 1e-3
# Refining cannot show what every grid leaves out: far tails, and rounding.
LEAST_ERROR = 1e-9


def warn_if_inaccurate(figure: str, error: float, scale: float = 1.0) -> None:
    if error > LARGE_ERROR * scale:
        warn(f"the numerical error of {figure} is about {error:.1g}; check it by simulation")


def usable_resolution(bank: RepresentativeBank) -> Resolution | None:
    resolution = coarsest_resolution(bank)
    return resolution if resolution and resolution.work(4) <= MAX_WORK else None


def measure_on_grids(
    bank: RepresentativeBank,
    resolution: Resolution,
    measure: Callable[[FiniteDifferenceSolver], Floats],
) -> NumericalEstimate:
    """The last entry is the headline. The others get their tolerance only if it comes cheaply."""

    def needs_finer(results: list[Floats], fineness: int) -> bool:
        errors = extrapolate(results, order=2).errors
        if errors[-1] > TOLERANCE:
            return resolution.work(fineness) <= MAX_WORK / 4
        return errors.max() > CURVE_TOLERANCE and resolution.work(fineness) <= CURVE_WORK

    results = refine(
        lambda fineness: measure(FiniteDifferenceSolver(bank, resolution, fineness)), needs_finer
    )
    return extrapolate(results, order=2)


def default_curve(bank: RepresentativeBank, times: Floats) -> NumericalEstimate:
    """The share of a type that has defaulted by each time. The first is 0, the last the horizon."""
    alive = float(bank.starts.weights.sum())
    if not alive:
        return NumericalEstimate(np.ones_like(times), np.zeros_like(times))
    resolution = usable_resolution(bank)
    survival, errors = (
        _survival_on_grids(bank, resolution, times)
        if resolution
        else _survival_by_particles(bank, times)
    )
    errors = errors + LEAST_ERROR
    survival[0], errors[0] = alive, 0
    # From the end, because the value at the horizon is the most accurate.
    survival = np.maximum.accumulate(np.clip(survival, 0, alive)[::-1])[::-1]
    return NumericalEstimate(1 - survival, errors)


def _survival_on_grids(
    bank: RepresentativeBank, resolution: Resolution, times: Floats
) -> NumericalEstimate:
    at_top = 0.0

    def measure(grid: FiniteDifferenceSolver) -> Floats:
        nonlocal at_top
        survival, tops = np.array([(masses.sum(), masses[-1]) for masses in grid.forward()]).T
        at_top = float(tops.max())
        return _resample(grid.period_coefficients, survival, times, smooth=True)

    survival, errors = measure_on_grids(bank, resolution, measure)
    return NumericalEstimate(survival, errors + _truncation_error(bank, resolution, at_top))


def _truncation_error(bank: RepresentativeBank, resolution: Resolution, at_top: float) -> float:
    """A bank that the top node held back can only be wrong by its chance of default from there."""
    if at_top < 1e-9:
        return max(at_top, 0.0)
    return at_top * abs(1 - float(FiniteDifferenceSolver(bank, resolution, 1).survival()[-1]))


def _survival_by_particles(bank: RepresentativeBank, times: Floats) -> NumericalEstimate:
    curves = []
    for fineness in (1, 2, 4):
        solver = ParticleSolver(bank, fineness)
        survival = np.fromiter(solver.survival(), dtype=np.float64)
        curves.append(_resample(solver.period_coefficients, survival, times, smooth=False))
    # Convergence is not regular enough to extrapolate, and one difference can be small by chance.
    changes = np.abs(np.diff(curves, axis=0))
    return NumericalEstimate(curves[-1], np.maximum(changes[1], changes[0] / 2))


def _resample(
    stretches: list[PeriodCoefficients], values: Floats, times: Floats, *, smooth: bool
) -> Floats:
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

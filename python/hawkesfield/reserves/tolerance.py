"""The fewest steps and paths for a root mean square error, from coupled coarse and fine paths."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._base.banks import largest
from .._base.checks import Floats
from .._base.errors import InputError, LimitError, muted_warnings
from .._base.estimate import Estimate
from ..runs.settings import MAX_STEPS, Resources, Settings
from ..runs.tally import short_ranges
from .factor import FactorPaths

if TYPE_CHECKING:
    from .system import BankSystem

# Shares of the tolerance: the most for the measured bias, and for that measurement's error.
MOST_BIAS, MOST_DOUBT = 0.6, 0.4
# With a rate times the coarse step above this, two levels may agree and both be wrong.
COARSEST_PULL = 0.5
FEWEST_PATHS = 200
PILOT_SEEDS = 11


class Pilot:
    """Sums over paths that are run twice on the same noise, with `steps` and with half as many."""

    def __init__(self, system: "BankSystem", settings: Settings, resources: Resources) -> None:
        fine = replace(settings.plain(), indicators=("scores",))
        coarse = replace(fine, steps=fine.steps // 2, indicators=("scores", "merged"))
        with muted_warnings():
            self._jobs = [system._job(each, resources) for each in (fine, coarse)]
        self._resources = resources
        self._sums, self.paths = np.zeros((2, 4)), 0
        # Under shocks, Euler's bias may fall as slowly as the root of the step.
        is_slow = system.shocks and settings.scheme == "euler"
        self._per_difference = 1 / (math.sqrt(2) - 1) if is_slow else 1.0

    def extend(self, paths: float) -> None:
        job, threads = self._jobs[0], self._resources.threads
        last = math.ceil(paths / job.batch_paths) * job.batch_paths
        # The ranges fix the order of the sums, so they must not depend on the threads.
        for ends in short_ranges(job, self.paths, last, 1):
            fine, coarse = (
                each.run(*ends, threads, self._resources.max_memory)[2]["scores"].reshape(-1, 4)
                for each in self._jobs
            )
            values = np.array([fine[:, 0], self._per_difference * (coarse[:, 1] - fine[:, 1])])
            squares = values * values
            self._sums += np.stack([values, squares, squares * values, squares * squares], 1).sum(2)
        self.paths = max(self.paths, last)

    def _variances(self) -> Floats:
        """Of the default fraction and of the difference, each one standard error high."""
        mean, second, third, fourth = self._sums.T / self.paths
        variance = np.maximum(second - mean**2, 0)
        central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        return np.asarray(variance + np.sqrt(np.maximum(central - variance**2, 0) / self.paths))

    @property
    def variance(self) -> float:
        return float(self._variances()[0])

    @property
    def bias(self) -> Estimate[float]:
        stderr = math.sqrt(self._variances()[1] / self.paths)
        return Estimate(float(self._sums[1, 0]) / self.paths, stderr, self.paths)


def _first_steps(system: "BankSystem", settings: Settings) -> int:
    factor, horizon = system.factor, settings.horizon
    rate = max(largest(system.lending_rate), getattr(factor, "rate", 0.0))
    coarse = max(2, settings.steps / 2, rate * horizon / COARSEST_PULL)
    if isinstance(factor, FactorPaths):
        # Steps that skip its corners would agree with each other, and miss its dips.
        coarse = max(coarse, factor.paths.shape[1] - 1)
    if system.shocks and settings.scheme == "euler":
        # Euler's bias from shocks falls steadily only once a bank's shocks have a step each.
        coarse = max(coarse, 2 * largest(system.shocks.mean_count(horizon, system.bank_count)))
    return 2 * math.ceil(min(coarse, 1e18) - 1e-9)


def _require_affordable(steps: float, paths: float, settings: Settings, tolerance: float) -> None:
    if steps <= MAX_STEPS and paths <= settings.paths:
        return
    limit, remedy = (
        (f"{MAX_STEPS:,} steps", "shorten the horizon")
        if steps > MAX_STEPS
        else (f"{settings.paths:,} paths", "raise paths, which is the cap")
    )
    raise LimitError(
        f"tolerance={tolerance:g} needs about {paths:.2g} paths of {steps:,.0f} steps or more, and "
        f"the limit is {limit}; ask for a larger tolerance, or {remedy}"
    )


def tuned(
    system: "BankSystem",
    settings: Settings,
    resources: Resources,
    tolerance: float,
    variance_with: Callable[[Settings], float] | None = None,
) -> tuple[Settings, Estimate[float]]:
    """`variance_with` gives the variance for one path of another estimator than the plain mean."""
    if settings.monitoring == "grid":
        raise InputError(
            "tolerance is for continuous monitoring: on a grid the steps are part of the question; "
            "leave monitoring out, or give target_stderr"
        )
    # The most by which one path of a kind that the pilot has not met could differ from the others.
    are_tied = system.shocks or system.factor or system.common_noise or system._channels
    surprise = 1 if are_tied else 1 / system.bank_count
    # Whatever is worth a tolerance should show in the pilot.
    fewest = max(FEWEST_PATHS, 2 * surprise / tolerance)
    steps = _first_steps(system, settings)
    pilot_settings = settings.apart(PILOT_SEEDS)
    _require_affordable(steps, fewest, settings, tolerance)
    while True:
        pilot = Pilot(system, replace(pilot_settings, steps=steps), resources)
        goal: float = FEWEST_PATHS
        while goal > pilot.paths:
            pilot.extend(min(goal, 8 * pilot.paths or goal))
            bias = pilot.bias
            least_bias = abs(bias.value) - 3 * bias.stderr
            # The bias falls no faster than the square of the step.
            growth = math.sqrt(max(least_bias / (MOST_BIAS * tolerance), 1))
            needed = pilot.variance / tolerance / tolerance
            goal = max(fewest, pilot.paths * (bias.stderr / (MOST_DOUBT * tolerance)) ** 2)
            _require_affordable(
                steps * growth,
                fewest if variance_with and goal <= settings.paths else needed,
                settings,
                tolerance,
            )
            # Where the bias costs more to measure than the answer, finer steps pair more closely.
            is_dear = goal > max(4 * fewest, 2 * needed)
            if growth > 1 or is_dear:
                break
        if abs(bias.value) <= MOST_BIAS * tolerance and not is_dear:
            break
        steps *= 2 ** max(math.floor(math.log2(growth)), 1)
        _require_affordable(steps, fewest, settings, tolerance)
    variance = pilot.variance
    if variance_with:
        variance = variance_with(replace(pilot_settings, steps=steps, paths=max(pilot.paths, 2000)))
    variance += surprise**2 / pilot.paths
    paths = max(variance / (tolerance**2 - bias.value**2 - bias.stderr**2), fewest)
    # Two digits, so that no last bit of a sum decides them.
    unit = 10 ** (math.floor(math.log10(paths)) - 1)
    paths = math.ceil(paths / unit) * unit
    _require_affordable(steps, paths, settings, tolerance)
    return replace(settings.first(paths), steps=steps), bias

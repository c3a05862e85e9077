"""The fewest steps and paths for a root mean square error, from coupled coarse and fine paths."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from .._base.errors import InputError, LimitError
from ..runs.settings import MAX_STEPS, Resources, Settings
from ..runs.simulable import StepPlan
from .pilot import PILOT_SEEDS, StepBiasPilot, fewest_pilot_steps

if TYPE_CHECKING:
    from .system import BankSystem

# Shares of the tolerance: the most for the measured bias, and for that measurement's error.
MOST_BIAS, MOST_DOUBT = 0.6, 0.4
FEWEST_PATHS = 200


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


def plan_for_tolerance(
    system: "BankSystem",
    settings: Settings,
    resources: Resources,
    tolerance: float,
    variance_with: Callable[[Settings], float] | None = None,
) -> StepPlan:
    """`variance_with` gives the variance for one path of another estimator than the plain mean."""
    if settings.monitoring == "grid":
        raise InputError(
            "tolerance is for continuous monitoring: on a grid the steps are part of the question; "
            "leave monitoring out, or give target_stderr"
        )
    # The most by which one path of a kind that the pilot has not met could differ from the others.
    are_tied = system.shocks or system.factor or system.common_noise or system.active_spillovers
    surprise = 1 if are_tied else 1 / system.bank_count
    # Whatever is worth a tolerance should show in the pilot.
    fewest = max(FEWEST_PATHS, 2 * surprise / tolerance)
    if system.active_spillovers:
        # Long steps can all miss the moments in which a loss would fell a bank, and so agree.
        usual = system.choose_steps(settings.horizon, None, settings.scheme)
        settings = replace(settings, steps=max(settings.steps, usual))
    steps = fewest_pilot_steps(system, settings)
    pilot_settings = settings.with_other_seed(PILOT_SEEDS)
    _require_affordable(steps, fewest, settings, tolerance)
    while True:
        pilot = StepBiasPilot(system, replace(pilot_settings, steps=steps), resources)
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
    return StepPlan(replace(settings.first(paths), steps=steps), pilot)

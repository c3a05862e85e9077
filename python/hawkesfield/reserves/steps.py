"""The number of steps that a system's time scales ask for."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._base.banks import largest
from .._base.errors import InputError, warn
from ..runs.settings import MAX_STEPS, Scheme

if TYPE_CHECKING:
    from .system import BankSystem

FEWEST_DEFAULT_STEPS = 100
# A pull is the lending rate times the step. In Euler's scheme it inflates the variance of a bank's
# distance from the mean by 1 / (1 - pull / 2), so that is unstable from 2 up.
DEFAULT_PULL = 0.025
COARSE_PULL = 0.1
UNSTABLE_PULL = 2.0
# The exponential scheme is stable with any, but beyond this its bridges misjudge crossings.
COARSE_EXPONENTIAL_PULL = 1.0
# A step's noise is at most a third of the median bank's distance to default. Only the order and
# the ties of crossings hang on it, so a bank on the brink must not ask for steps without end.
STEPS_PER_CROSSING, MOST_STEPS_FOR_NOISE = 9, 2000


def _steps_for_noise(system: "BankSystem", horizon: float) -> int:
    of_factor = system.factor_loading * getattr(system.factor, "volatility", 0.0)
    noise, distance = np.broadcast_arrays(
        np.atleast_1d(np.hypot(system.volatility, of_factor)),
        system.reserves - system.default_level,
    )
    is_moving = (distance > 0) & (noise > 0)
    if not is_moving.any():
        return 0
    with np.errstate(over="ignore"):
        crossings = float(np.median(np.square(noise[is_moving] / distance[is_moving]))) * horizon
    return math.ceil(min(STEPS_PER_CROSSING * crossings, MOST_STEPS_FOR_NOISE) - 1e-9)


def steps_for(system: "BankSystem", scheme: Scheme, horizon: float, steps: int | None) -> int:
    rate = largest(system.lending_rate)
    advised = max(FEWEST_DEFAULT_STEPS, math.ceil(rate * horizon / DEFAULT_PULL - 1e-9))
    # A factor moves exactly over any step, but the bridge takes it to be Brownian within one.
    for_factor = getattr(system.factor, "rate", 0.0) * horizon / COARSE_PULL
    advised = max(advised, min(math.ceil(for_factor), MAX_STEPS))
    if scheme == "exponential" and steps is None:
        advised = max(advised, _steps_for_noise(system, horizon))
    advice = f"use steps={advised}, or leave steps out"
    if advised > MAX_STEPS:
        advice = (
            f"it needs {advised:.3g} steps and the limit is {MAX_STEPS:,}, so shorten the horizon"
        )
        if steps is None:
            raise InputError(f"lending_rate {rate:g} is too high for horizon {horizon:g}; {advice}")
    if steps is None:
        return advised
    pull = rate * horizon / steps
    if scheme == "exponential":
        if pull > COARSE_EXPONENTIAL_PULL * (1 + 1e-9):
            warn(
                f"steps={steps} is coarse for lending_rate {rate:g}: the chance of a default "
                f"between the ends of a step is only approximate; {advice}"
            )
        return steps
    if pull >= UNSTABLE_PULL:
        raise InputError(
            f"steps={steps} is unstable for lending_rate {rate:g} over horizon {horizon:g}; "
            + advice
        )
    if pull > COARSE_PULL * (1 + 1e-9):
        warn(
            f"steps={steps} is coarse for lending_rate {rate:g}: it overstates the variance "
            f"between banks by about {pull / (2 - pull):.0%}; {advice}"
        )
    return steps

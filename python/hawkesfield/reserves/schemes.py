"""The schemes that step the reserves: their order, and the steps that a system asks of them."""

import math
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .. import _core
from .._base.banks import largest
from .._base.checks import PerBank
from .._base.errors import InputError, warn
from ..runs.settings import MAX_STEPS, SchemeName

if TYPE_CHECKING:
    from .system import BankSystem

FEWEST_DEFAULT_STEPS = 100
# A pull is the lending rate times the step.
DEFAULT_PULL, COARSE_PULL = 0.025, 0.1
# A step's noise is at most a third of the median bank's distance to default. Only the order and
# the ties of crossings hang on it, so a bank on the brink must not ask for steps without end.
STEPS_PER_CROSSING, MOST_STEPS_FOR_NOISE = 9, 2000


def peak_noise(system: "BankSystem") -> PerBank:
    """By bank, the highest volatility over time, with that of the factor."""
    of_factor = system.factor_loading * getattr(system.factor, "volatility", 0.0)
    return np.asarray(np.hypot(system.peak_volatility, of_factor))


def steps_for_terms(system: "BankSystem", horizon: float) -> float:
    return max((term.steps_for_order(system, horizon) for term in system.terms), default=0)


class Scheme:
    engine: ClassVar[_core.Scheme]
    # From this pull up, a step amplifies a bank's distance from the mean.
    unstable_pull: ClassVar[float] = math.inf
    # Above this pull, a step warns.
    coarse_pull: ClassVar[float]

    def weak_order(self, system: "BankSystem") -> float:
        """The bias of a figure falls at least as fast as the step to this power."""
        return min([1.0, *(term.weak_order for term in system.terms)])

    def highest_pulls(self, system: "BankSystem") -> tuple[float, float]:
        """`coarse_pull` and `unstable_pull`, which a term may lower."""
        return (
            min([self.coarse_pull, *(term.coarse_pull for term in system.terms)]),
            min([self.unstable_pull, *(term.unstable_pull for term in system.terms)]),
        )

    def steps_for_order(self, system: "BankSystem", horizon: float) -> float:
        """The fewest from which that order holds, lending apart."""
        return 0

    def steps_for_noise(self, system: "BankSystem", horizon: float) -> int:
        return 0

    def coarse_effect(self, pull: float) -> str:
        raise NotImplementedError

    def choose_steps(self, system: "BankSystem", horizon: float, steps: int | None) -> int:
        """Enough for the system's time scales, or the given ones once they are vetted."""
        periods = system.coefficients(horizon)
        rate = max(map(largest, periods.lending_rate))
        advised = max(FEWEST_DEFAULT_STEPS, math.ceil(rate * horizon / DEFAULT_PULL - 1e-9))
        # A factor moves exactly over any step, but the bridge takes it to be Brownian within one.
        for_factor = getattr(system.factor, "rate", 0.0) * horizon / COARSE_PULL
        advised = max(advised, min(math.ceil(for_factor), MAX_STEPS), 4 * periods.periods)
        advice = f"use steps={advised}, or leave steps out"
        if advised > MAX_STEPS:
            advice = (
                f"it needs {advised:.3g} steps and the limit is {MAX_STEPS:,}, so shorten the "
                "horizon"
            )
            if steps is None:
                raise InputError(
                    f"lending_rate {rate:g} is too high for horizon {horizon:g}; {advice}"
                )
        if steps is None:
            return max(advised, self.steps_for_noise(system, horizon))
        pull, (coarse, unstable) = periods.largest_pull(steps), self.highest_pulls(system)
        if pull >= unstable:
            raise InputError(
                f"steps={steps} is unstable for lending_rate {rate:g} over horizon {horizon:g}; "
                + advice
            )
        if pull > coarse * (1 + 1e-9):
            effect = self.coarse_effect(pull)
            warn(f"steps={steps} is coarse for lending_rate {rate:g}: {effect}; {advice}")
        return steps


class Euler(Scheme):
    """It inflates the variance of a bank's distance from the mean by 1 / (1 - pull / 2)."""

    engine = _core.Scheme.euler
    unstable_pull, coarse_pull = 2.0, COARSE_PULL

    def weak_order(self, system: "BankSystem") -> float:
        """Shocks wait for the end of a step, so a bank may recover from one unseen."""
        return 0.5 if system.has_shocks else super().weak_order(system)

    def steps_for_order(self, system: "BankSystem", horizon: float) -> float:
        """Each of a bank's shocks needs a step of its own."""
        shocks = system.shocks and system.shocks.without_clustering()
        own = largest(shocks.mean_count(horizon, system.bank_count)) if shocks else 0
        return 2 * (own + sum(each.most_shocks(horizon) for each in system.active_spillovers))

    def coarse_effect(self, pull: float) -> str:
        return f"it overstates the variance between banks by about {pull / (2 - pull):.0%}"


class Exponential(Scheme):
    """It solves lending exactly, and watches a bank from shock to shock."""

    engine = _core.Scheme.exponential
    coarse_pull = 1.0

    def steps_for_noise(self, system: "BankSystem", horizon: float) -> int:
        noise, distance = np.broadcast_arrays(
            np.atleast_1d(peak_noise(system)),
            system.reserves - system.default_level,
        )
        is_moving = (distance > 0) & (noise > 0)
        if not is_moving.any():
            return 0
        with np.errstate(over="ignore"):
            rates = np.square(noise[is_moving] / distance[is_moving])
        crossings = float(np.median(rates)) * horizon
        return math.ceil(min(STEPS_PER_CROSSING * crossings, MOST_STEPS_FOR_NOISE) - 1e-9)

    def coarse_effect(self, pull: float) -> str:
        return "the chance of a default between the ends of a step is only approximate"


SCHEMES: dict[SchemeName, Scheme] = {"euler": Euler(), "exponential": Exponential()}

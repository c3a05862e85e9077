"""The mean excitation that comes of an initial one, of frailty and of defaults."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from .._base.checks import Floats, Values
from .._base.errors import LimitError
from ..reserves.default_excitation import DefaultExcitation
from ..reserves.system import BankSystem
from ..shocks.kernels import Exponentials, kernel_of
from ..shocks.mean_field import MeanFieldHawkes

# A step is divided until the excitation times a part is this small, which leaves an error of 3e-5.
SMALL_GROWTH, MOST_PARTS = 0.02, 32
MOST_EVENTS = 1e6


def default_excitations(system: BankSystem) -> list[DefaultExcitation]:
    return [each for each in system.active_spillovers if isinstance(each, DefaultExcitation)]


def require_few_events(is_few: np.ndarray | np.bool_) -> None:
    if not is_few.all():
        raise LimitError(
            f"frailty or defaults can excite more than {MOST_EVENTS:,.0f} shocks for each bank "
            "before the horizon; shorten the horizon, or lower the excitation or the frailty"
        )


def initial_response(shape: Exponentials, excitation: float) -> Callable[[Floats], Floats]:
    """From times to two rows: the intensity from an initial excitation of 1, and its integral.

    With r the roots of the weights, it is r . exp(t (excitation r r' - diag(decays))) r / (r . r).
    """
    roots = np.sqrt(shape.weights)
    rates, modes = np.linalg.eigh(excitation * np.outer(roots, roots) - np.diag(shape.decays))
    shares = (roots @ modes) ** 2 / shape.weights.sum()

    def response(times: Floats) -> Floats:
        exponents = np.minimum(np.outer(times, rates), 300)
        return np.array([np.exp(exponents) @ shares, exprel(exponents) @ shares * times])

    return response


class MeanExcitation:
    """The mean excitation by shocks, h = sum of h_k, on each of some paths.

    h_k' = excitation weight_k F (outside + h) - decay_k h_k, where F is the frailty.
    """

    def __init__(self, system: BankSystem, horizon: float, paths: int) -> None:
        shocks, excitation, shape = system.shocks, 0.0, Exponentials(np.ones(1), np.ones(1))
        if isinstance(shocks, MeanFieldHawkes):
            excitation, shape = shocks.excitation, kernel_of(shocks.decay).as_exponentials(horizon)
        self._heights, self._decays = excitation * shape.weights, shape.decays
        self._parts = np.zeros((paths, shape.decays.size))

    @property
    def level(self) -> Floats:
        return np.asarray(self._parts.sum(axis=1))

    def advance(self, length: float, outside: Values, frailty: Values = 1.0) -> Floats:
        """The integral of h over a step, given that of `outside`.

        Shocks are spread evenly over each part, and fade exactly. That is of second order, and
        stable however fast they fade.
        """
        growth = float(np.max(frailty)) * self._heights.sum() * length
        parts = max(math.ceil(min(growth / SMALL_GROWTH, MOST_PARTS)), 1)
        fall = self._decays * length / parts
        kept, mean = np.exp(-fall), exprel(-fall)
        # What one shock adds to the integral within its own part.
        within = np.where(fall < 1e-6, 0.5, (1 - mean) / np.maximum(fall, 1e-6))
        echo = length / parts * (self._heights @ within)
        require_few_events(np.less(frailty * echo, 1))
        total = np.zeros(len(self._parts))
        for _ in range(parts):
            earlier = self._parts @ mean * (length / parts)
            events = frailty * (outside / parts + earlier) / (1 - frailty * echo)
            require_few_events(events < MOST_EVENTS)
            total += earlier + echo * events
            self._parts = self._parts * kept + np.outer(events, self._heights * mean)
        return total


class ExtraEvents(NamedTuple):
    """Expected in a step: for a survivor, and on average for each group's banks."""

    of_survivor: float
    of_group: Floats


class DefaultShocks:
    """The shocks that defaults excite, and those that they excite in turn.

    Only survivors feel a default. `shares` is each group's share of the banks.
    """

    def __init__(self, system: BankSystem, horizon: float, shares: Floats) -> None:
        channels = default_excitations(system)
        self._heights, self._decays = np.array([(at.excitation, at.decay) for at in channels]).T
        self._shares = shares
        # The last row is a survivor's.
        self._parts = np.zeros((shares.size + 1, self._decays.size))
        self._by_shocks = MeanExcitation(system, horizon, paths=1)

    @property
    def intensity(self) -> float:
        """Averaged over all banks."""
        return float(self._shares @ self._parts[:-1].sum(axis=1) + self._by_shocks.level[0])

    def excite(self, fallen: float, surviving: Floats) -> None:
        """By a share of the total size that has `fallen`, and leaves these shares of the groups."""
        self._parts += np.outer(np.append(surviving, 1), max(fallen, 0) * self._heights)

    def advance(self, length: float) -> ExtraEvents:
        events = self._parts @ exprel(-self._decays * length) * length
        self._parts *= np.exp(-self._decays * length)
        events += self._by_shocks.advance(length, float(self._shares @ events[:-1]))
        return ExtraEvents(float(events[-1]), events[:-1])


def most_default_shocks(system: BankSystem, horizon: float) -> float:
    """Roughly the most that a bank can expect: those of all other banks' defaults at time 0."""
    if not default_excitations(system):
        return 0.0
    shocks = DefaultShocks(system, horizon, np.ones(1))
    shocks.excite(1.0, np.ones(1))
    return sum(shocks.advance(horizon / 100).of_survivor for _ in range(100))

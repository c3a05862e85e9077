"""Means and covariances of a linear process, from the ODE of its exponential channels.

For a sum of exponentials, this ODE is the Volterra equation of the mean intensity.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Literal

import numpy as np

from .._base.checks import Floats
from .._base.errors import LimitError
from .._base.lazy import scipy
from .baseline import Periods
from .initial_excitation import InitialExcitation
from .process import Means
from .terms import ExponentialStates, KernelTerm

if TYPE_CHECKING:
    from scipy.integrate._ivp.ivp import OdeResult

MAX_COVARIANCE_BANKS = 5000
# In arithmetic operations: about a minute.
MAX_WORK = 5e10
# What a check before a run may spend: about a second.
CHECK_WORK = 1e9
EXPLOSION_THRESHOLD = 1e100
# Up to this many equations, a solver for stiff problems can afford its dense Jacobian.
STIFF_EQUATIONS = 400


def checked_covariance_size(count: int) -> int:
    if count > MAX_COVARIANCE_BANKS:
        raise LimitError(
            f"a covariance matrix is limited to {MAX_COVARIANCE_BANKS:,} banks, not {count:,}"
        )
    return count


class MomentEquations:
    def __init__(
        self,
        terms: list[KernelTerm],
        count: int,
        horizon: float,
        work: float = MAX_WORK,
        initial: InitialExcitation | None = None,
    ) -> None:
        self._count = count
        self._horizon = horizon
        self._work = work
        self._initial = initial
        self._channels = [channel for term in terms for channel in term.channels(count, horizon)]
        if initial:
            self._channels.insert(0, _initial_states(initial, count, horizon))
        self._decays = np.concatenate(
            [np.zeros(0), *(channel.decays for channel in self._channels)]
        )
        self._edges = np.cumsum([0, *(channel.decays.size for channel in self._channels)])

    def _excess_intensity(self, states: Floats) -> Floats:
        total = np.zeros((self._count, states.shape[1]))
        for channel, (first, last) in zip(self._channels, pairwise(self._edges), strict=True):
            total += channel.gather(states[first:last])
        return total

    def _starting_values(self, levels: Floats) -> Floats:
        """For an initial excitation by bank and column."""
        values = np.zeros((self._decays.size + self._count, levels.shape[1]))
        if self._initial:
            weights = self._initial.exponentials(self._horizon).weights
            values[: weights.size * self._count] = np.kron(weights[:, None], levels)
        return values

    def _change(self, values: Floats, baseline: Floats | float, factor: float = 1.0) -> Floats:
        """Of the channels' states, and below them the counts."""
        states = values[: self._decays.size]
        intensity = factor * (baseline + self._excess_intensity(states))
        change = np.concatenate(
            [*(channel.gain(intensity) for channel in self._channels), intensity]
        )
        change[: self._decays.size] -= self._decays[:, None] * states
        return change

    def _solve(
        self,
        change: Callable[[float, Floats], Floats],
        span: tuple[float, float],
        start: Floats,
        smallest: Floats | float,
        at: Floats,
    ) -> "OdeResult[np.float64]":
        columns = start.size // (self._decays.size + self._count)
        cost = 20_000 + columns * (self._count + sum(channel.cost for channel in self._channels))

        def counted(time: float, values: Floats) -> Floats:
            self._work -= cost
            if self._work < 0:
                raise _too_much_work()
            return change(time, values)

        def exploded(time: float, values: Floats) -> float:
            return EXPLOSION_THRESHOLD - float(values.max())

        exploded.terminal = True  # type: ignore[attr-defined]
        is_small = start.size <= STIFF_EQUATIONS
        least_work = 2 * cost * self._decays.max(initial=0) * (span[1] - span[0])
        if not is_small and least_work > self._work:
            raise _too_much_work()
        method: Literal["LSODA", "DOP853"] = "LSODA" if is_small else "DOP853"
        solution = scipy.integrate.solve_ivp(
            counted, span, start, method, at, events=exploded, rtol=1e-11, atol=smallest
        )
        if solution.status < 0:
            raise _too_much_work()
        return solution

    def _tolerances(self, periods: Periods) -> Floats:
        """Absolute errors that do not matter, whatever the unit of time."""
        initial = np.max(self._initial.mean) if self._initial else 0
        rate = max(float(periods.rates.max()), float(initial), 1e-200)
        moment = min(self._horizon, 1 / self._decays.max(initial=1e-200))
        sizes = [self._decays.size, self._count]
        return np.repeat([1e-14 * rate, 1e-14 * rate * moment], sizes)

    def _right_hand_side(
        self, baseline: Floats, factor: float
    ) -> Callable[[float, Floats], Floats]:
        return lambda time, values: self._change(values[:, None], baseline[:, None], factor).ravel()

    def means(self, periods: Periods, times: Floats, factors: Periods | None = None) -> Means:
        """At times up to the horizon, in any order. `factors` multiply the whole intensity."""
        factors = factors or Periods.of(1.0)
        wanted, back = np.unique(times, return_inverse=True)
        levels = np.broadcast_to(self._initial.mean if self._initial else 0.0, self._count)
        values = self._starting_values(levels[:, None]).ravel()
        excited = np.full((wanted.size, self._count), np.inf)
        events = excited.copy()
        excited[wanted == 0], events[wanted == 0] = levels, 0
        smallest = self._tolerances(periods) * min(factors.rates.max(), 1.0)
        starts = np.union1d(periods.starts, factors.starts)
        for start, end in pairwise([*starts[starts < self._horizon].tolist(), self._horizon]):
            baseline, (factor,) = (each.at(np.array([start]))[0] for each in (periods, factors))
            inside = np.flatnonzero((wanted > start) & (wanted <= end))
            at = np.union1d(wanted[inside], [end])
            flow = self._right_hand_side(baseline, factor)
            solution = self._solve(flow, (start, end), values, smallest, at)
            reached = inside[: len(solution.t)]
            if reached.size:
                excited[reached] = self._excess_intensity(solution.y[:, : reached.size]).T
                events[reached] = solution.y[self._decays.size :, : reached.size].T
            if solution.status == 1:
                break
            values = solution.y[:, -1]
        return Means(factors.at(times) * (periods.at(times) + excited[back]), events[back])

    def covariance(self, periods: Periods) -> Floats:
        """The integral of R(T - s) diag(mean intensity(s)) R(T - s)' over s.

        R(u) holds the expected events within u that descend from one event, itself included.
        A random initial excitation adds H diag(its variance) H', where H holds the expected events
        that come of an initial excitation of 1.
        """
        count, horizon = self._count, self._horizon
        ages, weights = self._quadrature(periods)
        intensities = self.means(periods, horizon - ages).intensity
        values = self._change(np.zeros((self._decays.size + count, count)), np.eye(count))
        covariance = np.zeros((count, count))
        smallest = 1e-14 * np.repeat([1 / horizon, 1], [self._decays.size * count, count * count])

        def change(age: float, flat: Floats) -> Floats:
            return self._change(flat.reshape(-1, count), 0.0).ravel()

        # In pieces, so that only some ages are in memory at once.
        age = 0.0
        pieces = min(1 + ages.size * values.size // 2**24, ages.size)
        for piece in np.array_split(np.arange(ages.size), pieces):
            at = ages[piece]
            solution = self._solve(change, (age, at[-1]), values.ravel(), smallest, at)
            if solution.status == 1 or not np.isfinite(intensities).all():
                raise LimitError(
                    f"the process explodes before time {horizon:g}; shorten the horizon"
                )
            for node, flat in zip(piece, solution.y.T, strict=True):
                response = flat.reshape(-1, count)[self._decays.size :]
                covariance += weights[node] * (response * intensities[node]) @ response.T
            age, values = at[-1], solution.y[:, -1]
        if self._initial and np.any(self._initial.variance):
            values = self._starting_values(np.eye(count) / horizon).ravel()
            flat = self._solve(change, (0, horizon), values, smallest, np.array([horizon])).y[:, 0]
            response = horizon * flat.reshape(-1, count)[self._decays.size :]
            covariance += (response * self._initial.variance) @ response.T
        return (covariance + covariance.T) / 2

    def _quadrature(self, periods: Periods) -> tuple[Floats, Floats]:
        """Gauss-Legendre in age, on panels that shrink towards every kink."""
        edges = []
        for start, end in periods.spans(self._horizon):
            halvings = 3 + int(np.log2(1 + (end - start) * self._decays.max(initial=0)))
            near = (end - start) * 0.5 ** np.arange(1, min(halvings, 40) + 1)
            edges += [start + near, end - near, np.linspace(start, end, 9)]
        cuts = np.unique(np.round(1 - np.concatenate(edges) / self._horizon, 13)) * self._horizon
        nodes, weights = np.polynomial.legendre.leggauss(10)
        halves = np.diff(cuts)[:, None] / 2
        return (cuts[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def _initial_states(initial: InitialExcitation, count: int, horizon: float) -> ExponentialStates:
    """They only fade."""
    weights, decays = initial.exponentials(horizon)
    size = weights.size * count
    return ExponentialStates(
        np.broadcast_to(decays, (weights.size, count)).ravel(),
        lambda intensity: np.zeros((size, intensity.shape[1])),
        lambda states: np.asarray(states.reshape(weights.size, count, -1).sum(axis=0)),
        4 * size,
    )


def _too_much_work() -> LimitError:
    return LimitError(
        "these moments would take over a minute, because the horizon is many times the fastest "
        "decay time and there are many banks; shorten the horizon, use the stationary values, or "
        "simulate"
    )


def unit_response(jump: float, decay: float, times: Floats) -> Means:
    """The closed form for one exponential kernel and a baseline of 1."""
    faded = (decay - jump) * times
    small = np.abs(faded) < 0.02
    x = np.where(small, faded, 0)
    safe = np.where(small, 1, np.maximum(faded, -600))
    # (1 - exp(-x)) / x and (exp(-x) - 1 + x) / x^2, by their series where they would cancel.
    series = (1 - x / 3 * (1 - x / 4 * (1 - x / 5 * (1 - x / 6 * (1 - x / 7 * (1 - x / 8)))))) / 2
    first = np.where(small, 1 - x * series, -np.expm1(-safe) / safe)
    second = np.where(small, series, (1 - first) / safe)
    exploded = np.where(first > EXPLOSION_THRESHOLD, np.inf, 1.0)
    intensity = (1 + jump * times * first) * exploded
    return Means(intensity[:, None], (times * (1 + jump * times * second) * exploded)[:, None])


def initial_response(jump: float, decay: float, times: Floats) -> Means:
    """The same without a baseline, from an initial excitation of 1: exp((jump - decay) t)."""
    grown = np.minimum((jump - decay) * times, 600)
    mean = np.divide(np.expm1(grown), grown, out=np.ones_like(grown), where=grown != 0)
    exploded = np.where(mean > EXPLOSION_THRESHOLD, np.inf, 1.0)
    return Means((np.exp(grown) * exploded)[:, None], (times * mean * exploded)[:, None])

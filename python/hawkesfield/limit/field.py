"""What every bank feels in the limit: the shock intensity and the mean reserve."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.banks import average
from .._base.checks import Floats
from .._base.errors import InputError, LimitError
from .._base.features import Support
from .._base.lazy import scipy
from ..reserves.coefficients import SAME_TIME
from ..reserves.features import (
    CHANGES_IN_TIME,
    DRIFT,
    FACTORS,
    GRAPH,
    LEAVES,
    MEAN_FIELD_SHOCKS,
    NOISE,
    WEIGHTED_MEAN,
)
from ..reserves.system import BankSystem
from ..shocks.baseline import Periods, Piecewise
from ..shocks.kernels import kernel_of
from ..shocks.linear import LinearProcess
from ..shocks.mean_field import MeanFieldHawkes
from .bank_types import BankTypes
from .excitation import initial_response

# What one bank's equation takes, whatever the others do.
OWN_TERMS = MEAN_FIELD_SHOCKS | DRIFT | CHANGES_IN_TIME | {"initial_excitation"}
SHARED_RANDOMNESS = NOISE | FACTORS | {"Frailty"}
_TIES = (
    "it ties particular banks together, and of the spillovers only SharedLoss and "
    "DefaultExcitation have a limit"
)
_STAYS_RANDOM = "each bank's intensity stays random however many banks there are"
RANDOM_LIMIT = Support(
    "the limit under common noise, a factor or frailty",
    OWN_TERMS | SHARED_RANDOMNESS | {WEIGHTED_MEAN},
)
LIMIT = Support(
    "the mean-field limit",
    RANDOM_LIMIT.features | {"SharedLoss", "DefaultExcitation", LEAVES},
    reasons=dict.fromkeys(("CounterpartyLoss", "FireSales"), _TIES)
    | dict.fromkeys(
        ("Hawkes", "DynamicContagion", "self_excitation", "initial_excitation_variance"),
        _STAYS_RANDOM,
    )
    | {GRAPH: "a bank's few neighbours do not average out"},
)


def is_random(system: BankSystem) -> bool:
    """Whether the banks share randomness, which no number of them averages out."""
    return not SHARED_RANDOMNESS.isdisjoint(system.features())


def require_limit(system: BankSystem) -> None:
    LIMIT.require(system)
    if is_random(system):
        RANDOM_LIMIT.require(system)


class StepCoefficients(NamedTuple):
    """Integrals over each step, by step and type."""

    # Of the lending rate, and of the squared volatility.
    pull: Floats
    variance: Floats
    # The expected number of shocks.
    events: Floats
    drift: Floats


class MeanField:
    """It leaves out shocks under frailty, which differ by path, and those that defaults excite."""

    def __init__(self, system: BankSystem, horizon: float) -> None:
        LIMIT.require(system)
        shocks = system.shocks
        if system.has_shocks and not np.isfinite(system.mark_law.mean):
            raise InputError(
                "shock_marks has no finite mean, so the mean reserve has no limit; simulate"
            )
        self.system = system
        self.horizon = horizon
        self.types = types = BankTypes(system, horizon)
        self.frailty = shocks.frailty if isinstance(shocks, LinearProcess) else None
        self.mean_mark = system.mark_law.mean if system.has_shocks else 0.0
        starts, rates = types.baseline_by_bank
        felt = float(self.frailty is None)
        self._baseline = Periods(starts, felt * types.baseline.rates)
        self._shared = Periods(starts, felt * rates.mean(axis=1, keepdims=True))
        self._mean_initial = float(types.initial_excitation @ types.share)
        # By type, the initial excitation above that of the average bank.
        self._own_initial = felt * (types.initial_excitation - self._mean_initial)
        edges = [*starts[starts < horizon].tolist(), horizon]
        changes = [
            time
            for time in types.periods.edges
            if np.abs(np.subtract(edges, time)).min() > SAME_TIME * horizon
        ]
        # The stretches of time within which everything is smooth.
        self.spans = list(pairwise(sorted(edges + changes)))

    @cached_property
    def span_importance(self) -> Floats:
        """Each span's part of its period's importance. A short, violent one needs its steps."""
        types, spans = self.types, np.array(self.spans)
        periods = np.searchsorted(types.periods.edges[:-1], spans.mean(axis=1), side="right") - 1
        parts = np.diff(spans)[:, 0] / types.durations[periods]
        return np.asarray(parts * types.period_importance()[periods])

    @cached_property
    def excess_intensity(self) -> Callable[[Floats], Floats]:
        """From times to two rows: the mean intensity above the baseline, and its integral."""
        shocks, shared = self.system.shocks, self._shared
        if not isinstance(shocks, MeanFieldHawkes) or self.frailty:
            return lambda times: np.zeros((2, times.size))
        rates = shared.rates[:, 0]
        baseline = Piecewise(shared.starts[1:], rates) if rates.size > 1 else float(rates[0])
        process = MeanFieldHawkes(baseline, shocks.excitation, shocks.decay)
        from_start = self._initial_response(shocks.excitation)

        def exact(times: Floats) -> Floats:
            means = np.array(process.mean_paths(times))
            if self._mean_initial:
                means[:, :, 0] += self._mean_initial * from_start(times)
            if not means.max(initial=0) < 1e15:
                raise LimitError(
                    "the shock intensity passes 1e15 before the horizon; shorten the horizon or "
                    "lower the excitation"
                )
            return np.asarray(means - [shared.at(times), shared.integral(times)])[:, :, 0]

        return exact if isinstance(shocks.decay, float) else self._interpolate(exact)

    @cached_property
    def initial_fading(self) -> Callable[[Floats], Floats]:
        """From times to two rows: what is left of an initial excitation of 1, and its integral."""
        return self._initial_response(0.0)

    def _initial_response(self, excitation: float) -> Callable[[Floats], Floats]:
        shocks = self.system.shocks
        if not isinstance(shocks, MeanFieldHawkes) or not self._mean_initial:
            return lambda times: np.zeros((2, times.size))
        return initial_response(kernel_of(shocks.decay).as_exponentials(self.horizon), excitation)

    def _interpolate(self, costly: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
        knots = np.array(
            [start + (end - start) * np.linspace(0, 1, 1001) ** 3 for start, end in self.spans]
        )
        values = costly(knots.ravel()).T.reshape(*knots.shape, 2)
        splines = [
            scipy.interpolate.CubicSpline(at, value)
            for at, value in zip(knots, values, strict=True)
        ]
        joined = scipy.interpolate.PPoly(
            np.concatenate([spline.c for spline in splines], axis=1), np.unique(knots)
        )
        return lambda times: joined(times).T

    def intensity(self, times: Floats) -> Floats:
        """Averaged over the banks."""
        return np.asarray(self._shared.at(times)[:, 0] + self.excess_intensity(times)[0])

    def type_intensity(self, kind: int, times: Floats) -> Floats:
        """Within one span, which starts at the first of the times."""
        intensity = self._baseline.at(times[:1])[0, kind] + self.excess_intensity(times)[0]
        if self._own_initial[kind]:
            intensity += self._own_initial[kind] * self.initial_fading(times)[0]
        return np.asarray(intensity)

    def _events(self, times: Floats) -> Floats:
        events = self._baseline.integral(times) + self.excess_intensity(times)[1][:, None]
        if self._own_initial.any():
            events += np.outer(self.initial_fading(times)[1], self._own_initial)
        return np.asarray(events)

    @property
    def mean_jump(self) -> Floats:
        """By type."""
        return np.asarray(self.types.shock_size * self.mean_mark)

    def _inflow(self, times: Floats) -> Floats:
        """What a bank expects of its drift and its shocks so far, by time and type."""
        inflow = self._events(times) * self.mean_jump
        drift = self.types.drift
        return np.asarray(inflow + drift.integral(times) if drift.rates.any() else inflow)

    def step_coefficients(self, times: Floats) -> StepCoefficients:
        """No step may cross a change of the lending rate, the volatility or the drift."""
        types, middles = self.types, (times[:-1] + times[1:]) / 2
        lengths, events = np.diff(times)[:, None], np.diff(self._events(times), axis=0)
        return StepCoefficients(
            types.lending_rate.at(middles) * lengths,
            types.volatility.at(middles) ** 2 * lengths,
            events,
            types.drift.at(middles) * lengths,
        )

    @property
    def _has_one_rate(self) -> bool:
        return not np.ptp(self.types.lending_rate.rates, axis=1).any()

    def mean_reserve(self, times: Floats) -> Floats:
        """m(t). With one lending rate and no weights loans cancel, and this is Q1."""
        types = self.types
        mean = average(self.system.reserves) + self._inflow(times) @ types.share
        if types.weights is not None or not self._has_one_rate:
            mean = mean + types.share @ self._net_borrowing(times)
        if types.weights is not None:
            # Lending closes the gap between a type's plain mean and its weighted one.
            gaps = types.share * (types.mean_start - types.weighted_start)
            mean = mean + np.expm1(-types.lending_rate.integral(times)) @ gaps
        return np.asarray(mean)

    def lending_mean(self, times: Floats) -> Floats:
        """The mean that pulls: sum_j w_j X_j."""
        types = self.types
        if types.weights is None:
            return self.mean_reserve(times)
        mean = (types.weighted_start + self._inflow(times)) @ types.weight
        return np.asarray(
            mean if self._has_one_rate else mean + types.weight @ self._net_borrowing(times)
        )

    @cached_property
    def _net_borrowing(self) -> Callable[[Floats], np.ndarray]:
        """What each type has received from the others so far, on average by lending weight."""
        types = self.types
        towards_mean = types.weight - np.eye(types.count)
        # That of the span which is being solved.
        pull = np.empty_like(towards_mean)

        def change(time: float, borrowed: Floats) -> Floats:
            flow: Floats = pull @ (
                types.weighted_start + self._inflow(np.array([time]))[0] + borrowed
            )
            return flow

        scale = np.ptp(types.weighted_start) + np.abs(self._inflow(np.ravel(self.spans))).max()
        borrowed, knots, pieces = np.zeros(types.count), [0.0], []
        for span in self.spans:
            pull[:] = types.lending_rate.at(np.mean([span], axis=1)).T * towards_mean
            solution = scipy.integrate.solve_ivp(
                change,
                span,
                borrowed,
                "LSODA",
                dense_output=True,
                jac=lambda *_: pull,
                rtol=1e-10,
                atol=1e-11 * (scale or 1.0),
            )
            assert solution.sol is not None
            borrowed = solution.y[:, -1]
            knots += solution.sol.ts[1:].tolist()
            pieces += solution.sol.interpolants
        return scipy.integrate.OdeSolution(np.array(knots), pieces)

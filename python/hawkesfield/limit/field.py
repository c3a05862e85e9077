"""What every bank feels in the limit: the shock intensity and the mean reserve."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.banks import average
from .._base.checks import Floats
from .._base.errors import InputError, LimitError
from .._base.features import Support
from .._base.lazy import scipy
from ..reserves.features import FACTORS, LEAVES, MEAN_FIELD_SHOCKS, NOISE
from ..reserves.system import BankSystem
from ..shocks.baseline import Periods, Piecewise
from ..shocks.mean_field import MeanFieldHawkes
from ..shocks.poisson import Poisson

MAX_TYPES = 1000


_TIES = "it ties particular banks together, and of the spillovers only SharedLoss has a limit"
_STAYS_RANDOM = "each bank's intensity stays random however many banks there are"
LIMIT = Support(
    "the mean-field limit",
    NOISE | FACTORS | MEAN_FIELD_SHOCKS | {"SharedLoss", LEAVES},
    reasons=dict.fromkeys(("CounterpartyLoss", "FireSales"), _TIES)
    | dict.fromkeys(("Hawkes", "DynamicContagion", "self_excitation"), _STAYS_RANDOM),
)
RANDOM_LIMIT = Support(
    "the limit under common noise or a factor", NOISE | FACTORS | MEAN_FIELD_SHOCKS
)


def is_random(system: BankSystem) -> bool:
    """Whether the banks share randomness, which no number of them averages out."""
    has_noise = system.common_noise and np.any(system.peak_volatility)
    return bool(has_noise or (system.factor and np.any(system.factor_loading)))


class BankTypes:
    """Banks that differ in nothing but their start. Each array has one entry for each type."""

    def __init__(self, system: BankSystem, periods: Periods) -> None:
        size = system.shock_size if system.shocks else 0.0
        loading = system.factor_loading if system.factor else 0.0
        columns = (
            system.peak_lending_rate,
            system.peak_volatility,
            system.default_level,
            size,
            loading,
            *periods.rates,
        )
        # A single row stands for all banks when no parameter differs.
        table = np.column_stack(np.broadcast_arrays(np.atleast_1d(system.reserves), *columns))
        unique, self.of_bank = np.unique(table[:, 1:], axis=0, return_inverse=True)
        self.of_bank = self.of_bank.ravel()
        if len(unique) > MAX_TYPES:
            raise LimitError(
                f"the banks are of {len(unique):,} types and the limit takes {MAX_TYPES:,}; round "
                "the parameters other than reserves so that banks share them, or simulate"
            )
        self.count = len(unique)
        self.starts: Floats = table[:, 0]
        self.lending_rate, self.volatility, self.default_level, self.shock_size = unique.T[:4]
        self.loading: Floats = unique[:, 4]
        self.baseline = Periods(periods.starts, unique.T[5:])
        members = np.bincount(self.of_bank)
        self.share: Floats = members / len(table)
        self.mean_start: Floats = np.bincount(self.of_bank, self.starts) / members

    def rate_and_volatility(self, times: Floats) -> tuple[Floats, Floats]:
        """The lending rate and the volatility in force from each time, by time and type."""
        shape = times.size, self.count
        return np.broadcast_to(self.lending_rate, shape), np.broadcast_to(self.volatility, shape)


class StepCoefficients(NamedTuple):
    """Integrals over each step, by step and type."""

    # Of the lending rate, and of the squared volatility.
    pull: Floats
    variance: Floats
    # The expected number of shocks, and their expected sum.
    events: Floats
    shock_drift: Floats


class MeanField:
    def __init__(self, system: BankSystem, horizon: float) -> None:
        LIMIT.require(system)
        shocks = system.shocks
        if shocks and not np.isfinite(system.mark_law.mean):
            raise InputError(
                "shock_marks has no finite mean, so the mean reserve has no limit; simulate"
            )
        periods = (
            shocks.baseline_periods
            if isinstance(shocks, Poisson | MeanFieldHawkes)
            else Periods.of(0.0)
        )
        self.system = system
        self.horizon = horizon
        self.types = BankTypes(system, periods)
        self.mean_mark = system.mark_law.mean if shocks else 0.0
        self._shared = Periods(periods.starts, periods.rates.mean(axis=1, keepdims=True))
        # The stretches of time within which everything is smooth.
        self.spans = periods.spans(horizon)

    @cached_property
    def excess_intensity(self) -> Callable[[Floats], Floats]:
        """From times to two rows: the intensity above the baseline, and its integral."""
        shocks, shared = self.system.shocks, self._shared
        if not isinstance(shocks, MeanFieldHawkes):
            return lambda times: np.zeros((2, times.size))
        rates = shared.rates[:, 0]
        baseline = Piecewise(shared.starts[1:], rates) if rates.size > 1 else float(rates[0])
        process = shocks.replace(baseline=baseline, banks=None)

        def exact(times: Floats) -> Floats:
            means = np.array(process.mean_paths(times))
            if not means.max(initial=0) < 1e15:
                raise LimitError(
                    "the shock intensity passes 1e15 before the horizon; shorten the horizon or "
                    "lower the excitation"
                )
            return np.asarray(means - [shared.at(times), shared.integral(times)])[:, :, 0]

        return exact if isinstance(shocks.decay, float) else self._interpolate(exact)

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

    def _events(self, times: Floats) -> Floats:
        return np.asarray(
            self.types.baseline.integral(times) + self.excess_intensity(times)[1][:, None]
        )

    def shock_totals(self, times: Floats) -> Floats:
        """The expected sum of a bank's shocks so far, by time and type."""
        return np.asarray(self._events(times) * (self.types.shock_size * self.mean_mark))

    def step_coefficients(self, times: Floats) -> StepCoefficients:
        rate, volatility = self.types.rate_and_volatility(times[:-1])
        lengths, events = np.diff(times)[:, None], np.diff(self._events(times), axis=0)
        drift = events * self.types.shock_size * self.mean_mark
        return StepCoefficients(rate * lengths, volatility**2 * lengths, events, drift)

    def mean_reserve(self, times: Floats) -> Floats:
        """m(t). With one lending rate loans cancel, and this is the closed form Q1."""
        mean = average(self.system.reserves) + self.shock_totals(times) @ self.types.share
        if np.ptp(self.types.lending_rate) > 0:
            mean = mean + self.types.share @ self._net_borrowing(times)
        return np.asarray(mean)

    @cached_property
    def _net_borrowing(self) -> Callable[[Floats], np.ndarray]:
        """What each type has received from the others so far, on average."""
        types = self.types
        pull = types.lending_rate[:, None] * (types.share - np.eye(types.count))

        def change(time: float, borrowed: Floats) -> Floats:
            flow: Floats = pull @ (
                types.mean_start + self.shock_totals(np.array([time]))[0] + borrowed
            )
            return flow

        scale = np.ptp(types.mean_start) + np.abs(self.shock_totals(np.array([self.horizon]))).max()
        borrowed, knots, pieces = np.zeros(types.count), [0.0], []
        for span in self.spans:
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

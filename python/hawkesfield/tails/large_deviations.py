"""The systemic event of a Gaussian system, after Fouque and Sun, and Fang, Sun and Spiliopoulos."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import log_ndtr

from .._base import checks
from .._base.banks import average
from .._base.checks import Floats
from .._base.errors import LimitError
from .._base.features import Support
from ..reserves.features import NOISE
from ..reserves.system import BankSystem, system_until
from ..runs.settings import checked_horizon
from ..shocks.kernels import decay_integral

STIFF_GROUPS = 300
MAX_WORK = 1e9
LARGE_DEVIATIONS = Support("large_deviations", NOISE, "use hf.tail_probability")


@dataclass(frozen=True)
class LargeDeviations:
    """How unlikely it is that the mean reserve of M banks reaches the mean default level.

    Attributes:
        v_squared: V_T^2, which is M times the variance of the mean reserve at the horizon, in
            squared units of reserves.
        rate: The probability falls like exp(-M rate). It is distance^2 / (2 V_T^2) for a mean that
            is expected to stay where it starts.
        log_probability: The natural logarithm, exact under continuous monitoring. None when lending
            rates differ, because the mean is then no martingale; use `tail_probability`.
        approximate_log_probability: An approximation, log(2 Phi(-sqrt(2 M rate))). With unequal
            lending rates it has the right rate, but can be far off.
        v_squared_two_groups: The closed form of V_T^2. None for more than two lending rates.
        v_squared_expansion: An approximation, of second order in the spread of the lending rates.
            It and the closed form are None with common noise.

    Examples:
        >>> system = hf.BankSystem(reserves=1.0, lending_rate=[1.0, 10.0], volatility=[2.0, 0.5])
        >>> found = hf.large_deviations(system)
        >>> round(found.v_squared, 3), round(found.rate, 3), found.probability
        (5.674, 0.088, None)
    """

    v_squared: float
    rate: float
    log_probability: float | None
    approximate_log_probability: float
    v_squared_two_groups: float | None
    v_squared_expansion: float | None

    @property
    def probability(self) -> float | None:
        """Exact where `log_probability` is. It underflows to 0 below 1e-308."""
        return None if self.log_probability is None else math.exp(self.log_probability)

    @property
    def approximate_probability(self) -> float:
        """The exponential of `approximate_log_probability`. It can be far off."""
        return math.exp(self.approximate_log_probability)


class _Groups:
    """Banks that share a lending rate, with averages over each group."""

    def __init__(self, system: BankSystem) -> None:
        rates, sigma, starts = np.broadcast_arrays(
            np.atleast_1d(system.peak_lending_rate), system.peak_volatility, system.reserves
        )
        self.rates, members, counts = np.unique(rates, return_inverse=True, return_counts=True)
        self.shares: Floats = counts / rates.size
        self.variances, self.volatilities, self.starts = (
            np.bincount(members, values) / counts for values in (sigma**2, sigma, starts)
        )


def require_gaussian(system: BankSystem) -> None:
    LARGE_DEVIATIONS.require(system if np.any(system.shock_size) else system.replace(shocks=None))


@checks.checked_keywords
def large_deviations(system: BankSystem, horizon: float = 1.0) -> LargeDeviations:
    """The systemic event's probability and its rate of decay in the number of banks.

    Args:
        system: Banks without shocks, a factor or spillovers, which stay after a default.
        horizon: T, in units of time.

    Examples:
        >>> system = hf.BankSystem(100, reserves=0.0, volatility=1.0, default_level=-0.7)
        >>> print(f"{hf.large_deviations(system).probability:.3g}")
        2.56e-12
    """
    system, horizon = system_until(system, horizon), checked_horizon(horizon)
    require_gaussian(system)
    groups = _Groups(system)
    variances, means = _mean_over_time(system, groups, horizon)
    distances = means - average(system.default_level)
    rate = 0.0
    if distances.min() > 0:
        with np.errstate(divide="ignore"):
            rate = float((distances**2 / (2 * variances)).min())
    log_probability = math.log(2) + float(log_ndtr(-math.sqrt(2 * system.bank_count * rate)))
    is_independent = not system.common_noise
    return LargeDeviations(
        float(variances[-1]),
        rate,
        log_probability if groups.rates.size == 1 else None,
        log_probability,
        _two_group_variance(groups, horizon) if is_independent and groups.rates.size <= 2 else None,
        _variance_expansion(groups, horizon) if is_independent else None,
    )


def _mean_over_time(system: BankSystem, groups: _Groups, horizon: float) -> tuple[Floats, Floats]:
    """V_t^2 and the expected mean reserve, from each group's weight in the mean a time t later."""
    rates, shares, shared = groups.rates, groups.shares, system.common_noise**2
    is_small = rates.size <= STIFF_GROUPS
    if not is_small and rates.size * rates.max() * horizon > MAX_WORK:
        raise LimitError(
            f"{rates.size:,} different lending rates are too many at these speeds; round them"
        )

    def change(time: float, state: Floats) -> Floats:
        weights = state[:-2]
        own = (shares * groups.variances) @ weights**2
        common = system.bank_count * ((shares * groups.volatilities) @ weights) ** 2
        flow = (shares * rates) @ weights - rates * weights
        return np.append(
            flow, [(1 - shared) * own + shared * common, (shares * groups.starts) @ flow]
        )

    start = np.append(np.ones(rates.size), [0, average(system.reserves)])
    scales = horizon * groups.variances.max(), np.abs(groups.starts).max()
    smallest = 1e-13 * np.append(np.ones(rates.size), [scale or 1.0 for scale in scales])
    method: Literal["LSODA", "DOP853"] = "LSODA" if is_small else "DOP853"
    times = horizon * np.linspace(0, 1, 1001 if is_small else 101) ** 2
    solution = solve_ivp(change, (0, horizon), start, method, times, rtol=1e-11, atol=smallest)
    return np.maximum(solution.y[-2], 0), solution.y[-1]


def _two_group_variance(groups: _Groups, horizon: float) -> float:
    """FSS Lemma 3.3: each group's weight moves from 1 to a constant at the rate gamma."""
    if groups.rates.size == 1:
        return float(horizon * groups.variances[0])
    gamma = float(groups.rates @ groups.shares[::-1])
    final = groups.rates[::-1] / gamma
    once, twice = decay_integral(gamma, horizon), decay_integral(2 * gamma, horizon)
    integrals = final**2 * horizon + 2 * final * (1 - final) * once + (1 - final) ** 2 * twice
    return float((groups.shares * groups.variances) @ integrals)


def _variance_expansion(groups: _Groups, horizon: float) -> float:
    """FSS equation 3.5, with each lending rate written as the mean rate times 1 + spread."""
    weights, mean_rate = groups.shares * groups.variances, float(groups.shares @ groups.rates)
    if not mean_rate:
        return float(horizon * weights.sum())
    spreads = groups.rates / mean_rate - 1
    once, twice = decay_integral(mean_rate, horizon), decay_integral(2 * mean_rate, horizon)
    late = horizon * math.exp(-mean_rate * horizon)
    return float(
        horizon * weights.sum()
        + 2 * (once - horizon) * (weights @ spreads)
        + (3 * horizon - 6 * once + twice + 2 * late) * (weights @ spreads**2)
        - 2 * (horizon - 2 * once + late) * weights.sum() * (groups.shares @ spreads**2)
    )

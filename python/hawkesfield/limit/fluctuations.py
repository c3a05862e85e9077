"""How far a system of M identical banks strays from its limit: the central-limit correction.

One bank's noise or shock moves the average of a statistic F in two ways: through that bank's own F,
and through every other bank's, by way of the mean reserve and the shock intensity. The variance is
the integral of the square of their sum.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.interpolate import CubicSpline

from .._base import checks
from .._base.banks import MAX_BANKS
from .._base.checks import Floats
from .._base.errors import InputError
from .._base.features import Support
from .._base.model import Continuous
from .._base.tabulation import Atoms
from ..reserves.system import BankSystem, system_until
from ..runs.settings import checked_horizon
from ..shocks.baseline import Periods
from ..shocks.mean_field import MeanFieldHawkes
from .field import OWN_TERMS, SHARED_RANDOMNESS, MeanField
from .finite_differences import FiniteDifferenceSolver
from .lattice import JumpOperator
from .profiles import required_resolution, without_barrier
from .representative_bank import RepresentativeBank
from .survival import LEAST_ERROR, measure_on_grids, warn_if_inaccurate

FLUCTUATIONS = Support(
    "fluctuations",
    OWN_TERMS,
    reasons=dict.fromkeys(
        SHARED_RANDOMNESS,
        "the spread does not shrink as banks are added, and hf.mean_field_limit gives its "
        "distribution",
    ),
)


@dataclass(frozen=True, eq=False)
class Fluctuations:
    """Each variance is the limit of M times the variance of an average over the M banks.

    Attributes:
        model: The system that `fluctuations` was given.
        systemic_risk: The limit of the default fraction, from 0 to 1, under continuous monitoring.
        systemic_risk_variance: For the default fraction.
        error: An estimate of the numerical error in `systemic_risk_variance`.
        times: 101 times from 0 to the horizon.
        mean_reserve: The limit of the mean reserve at each of `times`.
        mean_reserve_variance: For the mean reserve at each of `times`, in squared units of
            reserves. It is exact for every M.
        function_mean: The limit of the average of `function`. None if none was given.
        function_variance: For that average.

    Examples:
        >>> system = hf.BankSystem(300, reserves=0.5, lending_rate=0.5, volatility=0.5)
        >>> fraction = hf.fluctuations(system).default_fraction(banks=1000)
        >>> print("{:.2f} to {:.2f}".format(*fraction.interval(0.95)))
        0.25 to 0.31
    """

    model: BankSystem
    systemic_risk: float
    systemic_risk_variance: float
    error: float
    times: Floats
    mean_reserve: Floats
    mean_reserve_variance: Floats
    function_mean: float | None
    function_variance: float | None

    def _banks(self, banks: int | None) -> int:
        return (
            self.model.bank_count if banks is None else checks.whole(banks, "banks", 1, MAX_BANKS)
        )

    def default_fraction(self, banks: int | None = None) -> Continuous:
        """The default fraction's approximate law, as a frozen normal. It is poor in the far tail.

        Args:
            banks: The number of banks, by default the system's.
        """
        variance = max(self.systemic_risk_variance, 1e-200) / self._banks(banks)
        return stats.norm(self.systemic_risk, np.sqrt(variance))

    def default_counts(self, banks: int | None = None) -> Floats:
        """An approximation of P(k defaults), for k from 0 to the number of banks.

        Args:
            banks: The number of banks, by default the system's.
        """
        count = self._banks(banks)
        below = self.default_fraction(count).cdf((np.arange(count) + 0.5) / count)
        return np.asarray(np.diff(below, prepend=0, append=1))

    def __repr__(self) -> str:
        return (
            f"Fluctuations(systemic_risk={self.systemic_risk:.6g}, "
            f"systemic_risk_variance={self.systemic_risk_variance:.5g})"
        )


class _LinearResponse:
    def __init__(self, field: MeanField) -> None:
        system, shocks = field.system, field.system.shocks
        self.field = field
        self.bank = RepresentativeBank(field, 0, "exact")
        size = float(field.types.shock_size[0])
        self.mean_jump = size * field.mean_mark
        self.squared_jump = (
            size**2 * system.mark_law.finite_moment(2, "a variance") if size else 0.0
        )
        ages = field.horizon * np.linspace(0, 1, 1001) ** 3
        growth = np.ones_like(ages)
        if isinstance(shocks, MeanFieldHawkes):
            growth = shocks.unit_response(shocks.excitation, ages).intensity[:, 0]
        # r(u): the expected shocks within u that descend from one, itself included.
        self.cluster = CubicSpline(ages, growth)

    def mean_reserve_variance(self, times: Floats) -> Floats:
        nodes, weights = np.polynomial.legendre.leggauss(96)
        starts, volatilities = self.field.types.volatility
        variance: Floats = Periods(starts, volatilities**2).integral(times)[:, 0]
        for start, end in self.field.spans:
            halves = (np.clip(times, start, end)[:, None] - start) / 2
            at = start + halves * (1 + nodes)
            intensity = self.field.intensity(at.ravel()).reshape(at.shape)
            clusters = self.cluster(np.maximum(times[:, None] - at, 0))
            squares = self.squared_jump + self.mean_jump**2 * (clusters**2 - 1)
            variance = variance + (halves * intensity * squares) @ weights
        return variance

    def variance_and_mean(
        self, bank: RepresentativeBank, function: Callable[[Floats], Floats] | None
    ) -> tuple[Floats, Floats]:
        """The variance and mean of a survivor's `function`, or of survival, and their errors."""

        def measure(grid: FiniteDifferenceSolver) -> Floats:
            final = squares = np.ones(grid.lattice.size)
            if function is not None:
                # Averaged over each cell, so that a step in the function is placed exactly.
                within = (np.arange(16) - 7.5)[:, None] * grid.lattice.spacing / 16
                values = _evaluate_function(function, bank.barrier + grid.lattice.nodes + within)
                final, squares = values.mean(axis=0), (values**2).mean(axis=0)
            masses = list(grid.forward())
            mean = masses[-1] @ final
            return np.array(
                [
                    masses[-1] @ squares
                    - mean**2
                    + self._interaction_variance(grid, masses, final),
                    mean,
                ]
            )

        found = measure_on_grids(bank, required_resolution(bank, "fluctuations"), measure)
        (variance, mean), errors = found.values, found.errors + LEAST_ERROR
        # A variance needs fewer digits than a mean, and next to nothing needs none.
        name = "the default fraction" if function is None else "the function"
        warn_if_inaccurate(f"the variance of {name}", errors[0], 10 * abs(variance) + 1e-3)
        warn_if_inaccurate(
            f"the mean of {name}", errors[1], abs(mean) + abs(variance) ** 0.5 + 1e-3
        )
        return found.values, errors

    def _interaction_variance(
        self, grid: FiniteDifferenceSolver, masses: list[Floats], final: Floats
    ) -> float:
        times, jump = grid.times, grid.bank.jump
        rate, volatility = np.hstack(
            [
                np.outer([at.rate, at.volatility], np.ones(at.times.size))
                for at in grid.period_coefficients
            ]
        )
        sized = jump and JumpOperator(grid.lattice, Atoms(jump.values, jump.weights * jump.values))
        # By time: the mean slope g of the statistic's expectation, its mean change h at a shock,
        # and that change times the shock's size.
        slope, change, sized_change = np.zeros((3, times.size))
        for index, values in zip(reversed(range(times.size)), grid.backward(final), strict=True):
            slope[index] = (
                masses[index] @ np.gradient(np.append(0, values), grid.lattice.spacing)[1:]
            )
            if grid.jump and sized:
                change[index] = masses[index] @ grid.jump.change(values, is_forward=False)
                sized_change[index] = masses[index] @ (
                    sized.backward(values) - self.mean_jump * values
                )
        pulled = cumulative_trapezoid(rate * slope, times, initial=0)
        pulled = pulled[-1] - pulled
        # The effect of the shocks that one shock causes.
        effect = self.mean_jump * pulled + change
        middles = (effect[1:] + effect[:-1]) / 2
        caused = np.array(
            [
                middles[index:] @ np.diff(self.cluster(times[index:] - time))
                for index, time in enumerate(times)
            ]
        )
        intensity = np.concatenate([stretch.intensity for stretch in grid.period_coefficients])
        by_noise = volatility**2 * pulled * (2 * slope + pulled)
        by_shocks = (
            2 * sized_change * pulled
            + self.squared_jump * pulled**2
            + caused * (2 * effect + caused)
        )
        return float(trapezoid(by_noise + intensity * by_shocks, times))


def _evaluate_function(function: Callable[..., object], reserves: Floats) -> Floats:
    flat = reserves.ravel()
    try:
        given = function(flat)
    except (TypeError, ValueError):
        given = [function(value) for value in flat]
    values = np.asarray(given)
    if (
        values.shape not in (flat.shape, ())
        or values.dtype.kind not in "biuf"
        or not np.isfinite(values).all()
    ):
        raise InputError(
            f"function must give one finite number for every reserve from {flat.min():.3g} to "
            f"{flat.max():.3g}"
        )
    return np.broadcast_to(values.astype(np.float64), flat.shape).reshape(reserves.shape)


@checks.checked_keywords
def fluctuations(
    system: BankSystem, horizon: float = 1.0, function: Callable[[Floats], Floats] | None = None
) -> Fluctuations:
    """How far a finite system strays from its limit: the central-limit correction.

    Args:
        system: Identical banks without common noise, a factor, frailty, lending weights or
            spillovers, which stay after a default. Their shocks must be such as `mean_field_limit`
            takes.
        horizon: T, in units of time.
        function: Of a bank's final reserve, defaulted or not. The result then also describes its
            average over the banks. It should take an array.

    Examples:
        >>> system = hf.BankSystem(300, reserves=0.5, lending_rate=0.5, volatility=0.5)
        >>> found = hf.fluctuations(system)
        >>> round(found.systemic_risk, 3), round(found.systemic_risk_variance, 2)
        (0.279, 0.25)
    """
    field = MeanField(system_until(system, horizon), checked_horizon(horizon))
    FLUCTUATIONS.require(system)
    if field.types.count > 1 or np.ptp(field.types.starts) > 0:
        raise InputError("fluctuations needs identical banks; give each parameter as one number")
    if function is not None and not callable(function):
        raise InputError(f"function must be callable, but is {checks.short_repr(function)}")
    feedback = _LinearResponse(field)
    variance = survival = error = 0.0
    if feedback.bank.starts.values.size:
        (variance, survival), (error, _) = map(
            np.ndarray.tolist, feedback.variance_and_mean(feedback.bank, None)
        )
    function_variance = function_mean = None
    if function is not None:
        function_variance, function_mean = feedback.variance_and_mean(
            without_barrier(feedback.bank), function
        )[0].tolist()
    times = np.linspace(0, field.horizon, 101)
    arrays = times, field.mean_reserve(times), feedback.mean_reserve_variance(times)
    at, mean, spread = map(checks.read_only, arrays)
    return Fluctuations(
        system,
        min(max(1 - survival, 0), 1),
        max(variance, 0),
        error,
        at,
        mean,
        spread,
        function_mean,
        function_variance,
    )

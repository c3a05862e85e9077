"""The dynamic contagion process of Dassios and Zhao."""

import math
from typing import overload

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import average, broadcast_to_banks, inferred_banks, per_bank
from .._base.checks import BanksLike, Floats, NumberRows, Numbers, PerBank, PerBankLike, Values
from .._base.errors import InputError
from .._base.laws import Law, RandomQuantity
from .._base.model import Distribution
from . import contagion_transforms as transforms
from .jumps import IntensityJumps, trace_values
from .poisson import MatchedPoisson, Poisson
from .process import Means, ShockProcess, over_time, with_bank_axis


class DynamicContagion(ShockProcess):
    """Shocks whose intensity jumps both at its own events and at external ones.

    Each bank has its own intensity and draws its own jumps. The external times are common to all.
    The methods describe one bank, and gain a last axis for banks if the process names its banks.
    An intensity, and so a jump in it, is in events per unit of time. The symbols are those of
    Dassios and Zhao.

    Args:
        baseline: a, the intensity to which it reverts. It may differ by bank.
        decay: delta, the rate at which it reverts, per unit of time.
        external_rate: rho, the number of external jumps per unit of time.
        external_jump: H, their size: a number, a frozen `scipy.stats` distribution or an
            `Empirical`. The paper's Exp(alpha) is `scipy.stats.expon(scale=1 / alpha)`.
        self_jump: G, the size of the jump at each of the bank's own events, in the same forms.
        initial_intensity: lambda_0, by default the baseline. It may be lower, and differ by bank.
        banks: Names for values by bank.

    Examples:
        >>> from scipy.stats import expon
        >>> process = hf.DynamicContagion(0.7, 2.0, 0.5, expon(scale=1 / 2), expon(scale=1 / 1.5))
        >>> round(process.survival(5.0, default_probability=0.1), 3)
        0.58
    """

    baseline: PerBank
    decay: float
    external_rate: float
    external_jump: RandomQuantity
    self_jump: RandomQuantity
    initial_intensity: PerBank
    jump_laws: transforms.ContagionParameters
    per_bank_arguments = ("baseline", "initial_intensity")
    has_random_jumps = True
    column_heading = "dynamic contagion"
    scenario_kind = "dynamic-contagion"

    def __init__(
        self,
        baseline: PerBankLike,
        decay: float,
        external_rate: float,
        external_jump: RandomQuantity,
        self_jump: RandomQuantity,
        initial_intensity: PerBankLike | None = None,
        *,
        banks: BanksLike | None = None,
    ) -> None:
        known = inferred_banks(banks, baseline=baseline, initial_intensity=initial_intensity)
        external = Law(external_jump, "external_jump", non_negative=True)
        own = Law(self_jump, "self_jump", non_negative=True)
        if initial_intensity is not None:
            initial_intensity = per_bank(
                initial_intensity, "initial_intensity", known, checks.NON_NEGATIVE
            )
        self._set_fields(
            baseline=per_bank(baseline, "baseline", known, checks.NON_NEGATIVE),
            decay=checks.number(decay, "decay", checks.POSITIVE),
            external_rate=checks.number(external_rate, "external_rate", checks.NON_NEGATIVE),
            external_jump=external.given,
            self_jump=own.given,
            initial_intensity=initial_intensity,
            banks=known,
        )
        if initial_intensity is None:
            self.set_derived(initial_intensity=self.baseline)
        # Either half of the external part switches all of it off.
        rate = self.external_rate if external.high else 0.0
        external = external if rate else Law(0.0, "external_jump")
        self.set_derived(jump_laws=transforms.ContagionParameters(self.decay, rate, external, own))

    def without_contagion(self) -> "Poisson | DynamicContagion":
        """With no jump at a bank's own events. External jumps and the initial intensity stay."""
        if self.jump_laws.rate or np.any(self.initial_intensity != self.baseline):
            return self.replace(self_jump=0.0)
        return Poisson(self.baseline, banks=self.banks)

    def without_clustering(self) -> MatchedPoisson:
        """Independent Poisson shocks, with each bank's same mean intensity at each time."""
        return MatchedPoisson(self)

    @property
    def has_excitation(self) -> bool:
        """Whether a bank's own events can raise its intensity."""
        return bool(self.jump_laws.own.high)

    def to_engine(self, count: int, horizon: float) -> _core.ShockProcess:
        decay, rate, external, own = self.jump_laws
        levels = (
            broadcast_to_banks(self.baseline, count),
            broadcast_to_banks(self.initial_intensity, count),
        )
        return _core.contagion_process(*levels, decay, rate, external.engine, own.engine)

    def sampler_bytes_per_event(self, horizon: float) -> int:
        return 48

    def expected_events(self, count: int, horizon: float, enough: float) -> float:
        """A bank's external jumps count as events too. Jumps without a mean are left out."""
        _, rate, external, own = self.jump_laws
        laws = self.jump_laws._replace(
            external=external if math.isfinite(external.mean) else Law(0.0, ""),
            own=own if math.isfinite(own.mean) else Law(0.0, ""),
        )
        parts = transforms.moments(laws, np.array([horizon]), 1)[0, 1]
        events = _combine_parts(parts, average(self.baseline), average(self.initial_intensity))
        return count * (float(events[0]) + rate * horizon)

    def expected_baseline_events(self, count: int, horizon: float) -> float:
        return Poisson(self.baseline, banks=self.banks).expected_events(count, horizon, 0)

    def intensity_and_compensator(
        self, jumps: IntensityJumps, times: Floats, count: int, horizon: float
    ) -> Floats:
        traces = np.arange(count + 1), np.ones(count), np.full(count, self.decay), np.arange(count)
        excess, at = self.initial_intensity - self.baseline, times[:, None]
        values = trace_values(traces, jumps, times)
        values[0] += self.baseline + excess * np.exp(-self.decay * at)
        values[1] += self.baseline * at - excess * np.expm1(-self.decay * at) / self.decay
        return values

    def _by_banks(self, parts: np.ndarray) -> np.ndarray:
        return _combine_parts(parts, self.baseline, self.initial_intensity)

    def mean_paths(self, times: Floats) -> Means:
        return Means(*self._by_banks(transforms.moments(self.jump_laws, times, 1)).swapaxes(0, 1))

    def _variance(self, times: Numbers, which: int) -> Values:
        def variance(at: Floats) -> Floats:
            return self._by_banks(transforms.moments(self.jump_laws, at, 2)[:, which])

        return over_time(variance, times, self.banks)

    def intensity_variance(self, times: Numbers) -> Values:
        """Var(lambda(t)), the variance of the intensity.

        Args:
            times: One time or an array, in units of time from 0.
        """
        return self._variance(times, 2)

    def count_variance(self, times: Numbers) -> Values:
        """Var(N(t)), the variance of the number of events up to each time.

        Args:
            times: One time or an array, in units of time from 0.
        """
        return self._variance(times, 4)

    def _exponent(self, horizon: Numbers, theta: Values, v: Values) -> Floats:
        """-log E[theta^N exp(-v lambda)], broadcast, and with a last axis for banks."""
        times = checks.floats(horizon, "horizon", checks.NON_NEGATIVE)
        try:
            arguments = np.broadcast_arrays(times, theta, v)
        except ValueError:
            raise InputError(
                "horizon and the other argument have shapes that do not broadcast"
            ) from None
        return self._by_banks(transforms.exponent_parts(self.jump_laws, *arguments))

    def laplace_transform(self, horizon: Numbers, v: Numbers) -> Values:
        """E[exp(-v lambda(T))]. The arguments broadcast.

        Args:
            horizon: T, in units of time.
            v: Zero or more, in units of time.
        """
        exponent = self._exponent(horizon, 1.0, checks.floats(v, "v", checks.NON_NEGATIVE))
        return with_bank_axis(np.exp(-exponent), self.banks)

    def generating_function(self, horizon: Numbers, theta: Numbers) -> Values:
        """E[theta^N(T)]. The arguments broadcast.

        Args:
            horizon: T, in units of time.
            theta: From -1 to 1.
        """
        theta = checks.floats(theta, "theta", checks.Range(-1, 1, "between -1 and 1"))
        return with_bank_axis(np.exp(-self._exponent(horizon, theta, 0.0)), self.banks)

    def count_pmf(self, horizon: float, counts: Numbers) -> Values:
        """P(N(T) = k) for each k in `counts`, to about 1e-9.

        Args:
            horizon: T, in units of time.
            counts: Whole numbers of events, from 0 to 20,000.
        """
        horizon = checks.number(horizon, "horizon", checks.NON_NEGATIVE)
        wanted = checks.floats(counts, "counts", transforms.COUNTS)
        if (wanted % 1).any():
            raise InputError(f"counts must be whole numbers, but is {checks.short_repr(counts)}")
        masses = transforms.count_probabilities(
            self.jump_laws, horizon, int(wanted.max(initial=0)), self._by_banks
        )
        return with_bank_axis(masses[wanted.astype(int)], self.banks)

    def _hazard(self, horizon: Numbers, default_probability: Numbers) -> Floats:
        chance = checks.floats(default_probability, "default_probability", checks.FRACTION)
        return self._exponent(horizon, 1 - chance, 0.0)

    @overload
    def survival(self, horizon: NumberRows, default_probability: Numbers) -> Floats: ...
    @overload
    def survival(self, horizon: float, default_probability: Numbers) -> Values: ...
    def survival(self, horizon: Numbers, default_probability: Numbers) -> Values:
        """E[(1 - d)^N(T)], the probability of no default up to T. The arguments broadcast.

        Args:
            horizon: T, in units of time.
            default_probability: d, the chance that one event causes a default, from 0 to 1.
        """
        return with_bank_axis(np.exp(-self._hazard(horizon, default_probability)), self.banks)

    def credit_spread(
        self, horizon: Numbers, default_probability: Numbers, recovery: float = 0.0
    ) -> Values:
        """The yield over the riskless one of a zero-coupon bond that matures at the horizon.

        It is per unit of time, and compounds continuously.

        Args:
            horizon: T, in units of time, above 0.
            default_probability: d, the chance that one event causes a default, from 0 to 1.
            recovery: The share of its face value, from 0 to 1, that the bond pays at its maturity
                after a default.
        """
        recovery = checks.number(recovery, "recovery", checks.FRACTION)
        times = checks.floats(horizon, "horizon", checks.POSITIVE)
        hazard = self._hazard(times, default_probability)
        if recovery:
            hazard = -np.log1p((1 - recovery) * np.expm1(-hazard))
        return with_bank_axis(hazard / times[..., None], self.banks)

    @property
    def spectral_radius(self) -> float:
        """The branching ratio, E[G] / delta. A stationary state needs it below 1."""
        return self.jump_laws.own.mean / self.decay

    def _require_stationary(self) -> None:
        if not self.spectral_radius < 1:
            raise InputError(
                f"there is no stationary state, because the mean self_jump is "
                f"{self.spectral_radius:.6g} times the decay; lower it, or ask for a finite time"
            )

    def stationary_intensity(self, banks: BanksLike | None = None) -> Values:
        """The mean intensity in the long run, in events per unit of time.

        Args:
            banks: A count or names, as in `mean_intensity`.
        """
        self._require_stationary()
        process, known = self.with_banks(banks)
        decay, rate, external, own = self.jump_laws
        inflow = decay * np.atleast_1d(process.baseline) + rate * external.finite_moment(1, "this")
        return with_bank_axis(inflow / (decay - own.mean), known)

    def stationary_laplace_transform(self, v: Numbers) -> Values:
        """E[exp(-v lambda)] in the long run, for any laws of the jumps.

        Args:
            v: One value or an array, zero or more, in units of time.
        """
        self._require_stationary()
        parts = transforms.stationary_parts(
            self.jump_laws, checks.floats(v, "v", checks.NON_NEGATIVE)
        )
        return with_bank_axis(np.exp(-self._by_banks(parts)), self.banks)

    def stationary_distribution(self) -> Distribution:
        """The intensity's law in the long run, as a frozen `scipy.stats` distribution.

        It is known when each kind of jump is exponential or absent.
        """
        from .contagion_stationary import stationary_law

        self._require_stationary()
        if not isinstance(self.baseline, float):
            raise InputError("the baseline differs by bank; use .replace to pick one bank's")
        return stationary_law(self.jump_laws, self.baseline)


def _combine_parts(parts: np.ndarray, baseline: PerBank, initial: PerBank) -> np.ndarray:
    """Every moment and exponent is linear in the initial intensity and the baseline."""
    levels = np.array(np.broadcast_arrays(np.atleast_1d(initial), baseline, 1.0))
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(np.where(levels > 0, parts[..., None] * levels, 0).sum(axis=-2))

"""Processes that excite all banks alike, so that an event costs the same for any number."""

from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from .._base import checks
from .._base.banks import average, inferred_banks
from .._base.checks import BanksLike, Floats, PerBank, PerBankLike
from .._base.errors import LimitError
from . import moments
from .baseline import Baseline, BaselineLike, Periods, Piecewise, banks_source, checked_baseline
from .frailty import Frailty, checked_frailty
from .initial_excitation import InitialExcitation, checked_initial_excitation, initial_excitation_of
from .kernels import Kernel, checked_decay, kernel_of
from .linear import LinearProcess
from .poisson import MatchedPoisson, Poisson
from .process import Means
from .terms import ExcitationOperator, KernelTerm, SharedDecayTerm


class ExcitedProcess(LinearProcess):
    """A Poisson process at the baseline, plus what its events excite."""

    baseline: Baseline
    initial_excitation: PerBank | None
    initial_excitation_variance: PerBank | None
    bank_columns: ClassVar = dict.fromkeys(
        ("baseline", "initial_excitation", "initial_excitation_variance"), checks.NON_NEGATIVE
    )
    opt_in_columns = ("initial_excitation", "initial_excitation_variance")

    @cached_property
    def initial_term(self) -> InitialExcitation | None:
        return initial_excitation_of(
            self.initial_excitation, self.initial_excitation_variance, self.arguments["decay"]
        )

    @cached_property
    def baseline_periods(self) -> Periods:
        return Periods.of(self.baseline)

    def without_contagion(self) -> "Poisson | Self":
        """These shocks, but none excites another: the yardstick for contagion.

        The baseline, the initial excitation and the frailty stay. Without initial excitation it is
        a `Poisson` process.
        """
        if not self.initial_term:
            return Poisson(self.baseline, frailty=self.frailty, banks=self.banks)
        return self._with_zero_excitation() if self.has_excitation else self

    def _with_zero_excitation(self) -> Self:
        raise NotImplementedError

    def without_clustering(self) -> MatchedPoisson:
        """Independent Poisson shocks, with each bank's same mean intensity at each time.

        With both excitation and a `Frailty` it is an approximation, which sets each period's factor
        to its mean.
        """
        return MatchedPoisson(self)


class MeanFieldHawkes(ExcitedProcess):
    """Every shock raises each of the M banks' intensities by `excitation` / M.

    An intensity, and so a jump in it, is in events per unit of time.

    Args:
        baseline: mu, each bank's intensity without excitation: a number, one by bank, or a
            `Piecewise`.
        excitation: alpha, the jump in the banks' total intensity. It is not divided by the decay.
        decay: beta, the rate at which a jump fades, per unit of time, or an `ExponentialSum` or
            `PowerLaw`.
        self_excitation: A further jump in the intensity of the bank that was hit.
        initial_excitation: h(0), each bank's intensity above its baseline at time 0: a number, or
            one by bank. It fades as a jump at time 0 would.
        initial_excitation_variance: With a variance, each path draws each bank's h(0) independently
            from the gamma law of that mean and variance. A number, or one by bank.
        frailty: A `Frailty`, which multiplies every bank's whole intensity by one random factor.
        banks: Names for the entries of a baseline by bank.

    Examples:
        >>> process = hf.MeanFieldHawkes(baseline=0.05, excitation=1.0, decay=1.2)
        >>> round(process.spectral_radius, 3), round(process.stationary_intensity(), 3)
        (0.833, 0.3)
    """

    excitation: float
    decay: float | Kernel
    self_excitation: float
    per_bank_arguments = ("baseline", "initial_excitation", "initial_excitation_variance")
    basic_arguments = frozenset({"baseline", "excitation", "decay", "banks"})
    scenario_kind = "mean-field-hawkes"

    def __init__(
        self,
        baseline: BaselineLike,
        excitation: float,
        decay: float | Kernel,
        self_excitation: float = 0.0,
        *,
        initial_excitation: PerBankLike | None = None,
        initial_excitation_variance: PerBankLike | None = None,
        frailty: Frailty | None = None,
        banks: BanksLike | None = None,
    ) -> None:
        known = inferred_banks(
            banks,
            baseline=banks_source(baseline),
            initial_excitation=initial_excitation,
            initial_excitation_variance=initial_excitation_variance,
        )
        decay = checked_decay(decay)
        self._set_fields(
            baseline=checked_baseline(baseline, "baseline", known),
            excitation=checks.number(excitation, "excitation", checks.NON_NEGATIVE),
            decay=decay,
            self_excitation=checks.number(self_excitation, "self_excitation", checks.NON_NEGATIVE),
            **checked_initial_excitation(
                initial_excitation, initial_excitation_variance, decay, known
            ),
            frailty=checked_frailty(frailty),
            banks=known,
        )

    @cached_property
    def kernel_terms(self) -> list[KernelTerm]:
        reaches = (
            ExcitationOperator(self.excitation, None),
            ExcitationOperator(self.self_excitation, ()),
        )
        return [SharedDecayTerm(reach, kernel_of(self.decay)) for reach in reaches if reach.scale]

    def _with_zero_excitation(self) -> Self:
        return self.replace(excitation=0.0, self_excitation=0.0)

    def unit_response(self, jump: float, times: Floats) -> Means:
        """One bank's means under a baseline of 1 and its own excitation `jump`."""
        if isinstance(self.decay, float):
            return moments.unit_response(jump, self.decay, times)
        if not (jump and times.any()):
            return moments.unit_response(0.0, 1.0, times)
        dynamics = moments.MomentEquations(
            [SharedDecayTerm(ExcitationOperator(jump, ()), self.decay)], 1, float(times.max())
        )
        return dynamics.means(Periods.of(1.0), times)

    def _initial_response(self, jump: float, times: Floats) -> Floats:
        """The same without a baseline, from an initial excitation of 1."""
        if isinstance(self.decay, float):
            return np.array(moments.initial_response(jump, self.decay, times))
        return np.array(
            MeanFieldHawkes(0.0, jump, self.decay, initial_excitation=1.0).solve_means(times, 1)
        )

    def mean_paths(self, times: Floats) -> Means:
        """The average baseline feels all excitation; a bank's distance from it only its own."""
        initial = self.initial_term
        if self.frailty and not self.has_excitation:
            return self.first_generation(times)
        if self.frailty:
            levels = self.baseline_periods.rates[0], initial.mean if initial else 0.0
            return self.solve_means(times, np.broadcast(*levels).size)
        starts, rates = self.baseline_periods
        changes = rates.copy()
        changes[1:] -= rates[:-1]
        shared = changes.mean(axis=1, keepdims=True)
        ages = times[:, None] - starts
        totals = np.zeros((2, times.size, rates.shape[1]))
        parts = (
            (self.excitation + self.self_excitation, shared),
            (self.self_excitation, changes - shared),
        )
        for jump, steps in parts:
            if not steps.any():
                continue
            felt = (ages >= 0) & steps.any(axis=1)
            responses = np.array(self.unit_response(jump, np.where(felt, ages, 0).ravel()))
            with np.errstate(invalid="ignore"):
                totals += (responses.reshape(2, *ages.shape) * felt) @ steps
        if initial:
            mean = average(initial.mean)
            for (jump, _), level in zip(parts, (mean, initial.mean - mean), strict=True):
                with np.errstate(invalid="ignore"):
                    totals = totals + (
                        self._initial_response(jump, times) * level if np.any(level) else 0
                    )
        return Means(*np.where(np.isfinite(totals), np.maximum(totals, 0), np.inf))

    def expected_events(self, count: int, horizon: float, enough: float) -> float:
        factor = self.highest_mean_factor(horizon)
        offspring = factor * sum(term.offspring(horizon).scale for term in self.kernel_terms)
        initial = self.initial_term.mean if self.initial_term else 0.0
        rate = float(self.baseline_periods.rates.max()) + average(initial)
        highest = count * horizon * factor * rate
        if offspring < 1 and highest / (1 - offspring) <= enough:
            return highest / (1 - offspring)
        if not (self.frailty and self.has_excitation):
            return super().expected_events(count, horizon, enough)
        end = np.array([horizon])
        try:
            return count * float(
                self._average_bank().solve_means(end, 1, moments.CHECK_WORK).events[0, 0]
            )
        except LimitError:
            # Too costly to know in advance. The engine still stops at the limit.
            return count * float(self.first_generation(end).events.mean())

    def _average_bank(self) -> Self:
        """Its means are the average of the banks'."""
        starts, rates = self.baseline_periods
        means = rates.mean(axis=1).tolist()
        return self.replace(
            baseline=Piecewise(starts[1:], means) if starts.size > 1 else means[0],
            initial_excitation=average(self.initial_term.mean) if self.initial_term else None,
            initial_excitation_variance=None,
            banks=None,
        )

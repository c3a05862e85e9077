"""What Poisson and Hawkes processes share: an intensity that is linear in past events."""

import math
from functools import cached_property

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import count_of
from .._base.checks import BanksLike, Floats, Values
from .._base.errors import InputError
from . import branching, moments
from .baseline import Periods
from .frailty import LARGEST_LOGARITHM, Frailty, scale_by_period
from .initial_excitation import InitialExcitation
from .jumps import IntensityJumps, PathId
from .kernels import Kernel
from .process import Means, ShockProcess, with_bank_axis
from .terms import KernelTerm


class LinearProcess(ShockProcess):
    frailty: Frailty | None

    @cached_property
    def initial_term(self) -> InitialExcitation | None:
        return None

    @cached_property
    def baseline_periods(self) -> Periods:
        raise NotImplementedError

    @cached_property
    def kernel_terms(self) -> list[KernelTerm]:
        return []

    @property
    def has_excitation(self) -> bool:
        """Whether a shock can raise any bank's intensity."""
        return bool(self.kernel_terms)

    def excites_other_banks(self, count: int) -> bool:
        # Any two banks differ in a binary digit, so no dense matrix is needed.
        digits = (np.arange(count)[:, None] >> at & 1 for at in range((count - 1).bit_length()))
        reaches = [term.offspring(1.0) for term in self.kernel_terms]
        return any(
            reach.apply(1.0 * hit)[hit == 0].any()
            for digit in digits
            for hit in (digit, 1 - digit)
            for reach in reaches
        )

    @property
    def has_exact_means(self) -> bool:
        """Excitation makes the mean grow like exp(F), and for a lognormal F that has no mean."""
        return not (self.frailty and self.frailty.volatility and self.has_excitation)

    def break_times(self, horizon: float) -> Floats:
        starts = self.baseline_periods.starts
        return np.union1d(starts, self.frailty.period_starts(horizon)) if self.frailty else starts

    def to_engine(self, count: int, horizon: float) -> _core.ShockProcess:
        return _core.hawkes_process(
            count,
            self.baseline_periods.for_engine(),
            [piece for term in self.kernel_terms for piece in term.engine(horizon)],
            self.initial_term.to_engine(count, horizon) if self.initial_term else None,
            self.frailty.to_engine(horizon) if self.frailty else None,
        )

    def highest_mean_factor(self, horizon: float) -> float:
        return float(self.frailty.mean_factors(horizon).max()) if self.frailty else 1.0

    def rare_burst(self, count: int, horizon: float) -> float:
        """The variance that the hidden draws add to a count, over its mean."""
        burst, end = 0.0, np.array([horizon])
        if (initial := self.initial_term) and np.any(initial.variance):
            scales = initial.variance / np.maximum(initial.mean, 1e-200)
            area = initial.left_and_area(end, horizon)[1, 0] * self.highest_mean_factor(horizon)
            burst += float(np.max(scales * area))
        if self.frailty:
            variance = min(self.frailty.log_moments(horizon)[1].max(), LARGEST_LOGARITHM)
            burst += count * float(self.first_generation(end).events.mean()) * math.expm1(variance)
        return burst

    def first_generation(self, times: Floats) -> Means:
        """The means of the events that no event has excited."""
        initial, horizon = self.initial_term, max(float(times.max()), checks.POSITIVE.low)

        def values_at(at: Floats) -> Floats:
            values = np.array([self.baseline_periods.at(at), self.baseline_periods.integral(at)])
            return values + initial.mean * initial.left_and_area(at, horizon) if initial else values

        if not self.frailty:
            return Means(*values_at(times))
        starts, factors = self.frailty.period_starts(horizon), self.frailty.mean_factors(horizon)
        return Means(*scale_by_period(values_at, starts, factors, times))

    def solve_means(self, times: Floats, count: int, work: float = moments.MAX_WORK) -> Means:
        """From the equations of the moments, with a frailty at its mean in each period."""
        horizon, factors = max(float(times.max()), checks.POSITIVE.low), None
        if self.frailty:
            means = self.frailty.mean_factors(horizon)
            factors = Periods(self.frailty.period_starts(horizon), means[:, None])
        equations = moments.MomentEquations(
            self.kernel_terms, count, horizon, work, self.initial_term
        )
        return equations.means(self.baseline_periods, times, factors)

    def intensity_on_path(
        self, jumps: IntensityJumps, times: Floats, count: int, horizon: float, path: PathId | None
    ) -> Floats:
        initial = self.initial_term
        if path is None and (self.frailty or (initial and np.any(initial.variance))):
            raise InputError(
                "these events have another stream version, so their frailty and initial excitation "
                "cannot be drawn again; simulate them anew"
            )
        path = path or PathId(0, 0)
        levels = initial.to_engine(count, horizon).draw(*path) if initial else 0.0

        def values_at(at: Floats) -> Floats:
            values = self.intensity_and_compensator(jumps, at, count, horizon)
            return values + levels * initial.left_and_area(at, horizon) if initial else values

        if not self.frailty:
            return values_at(times)
        factors = self.frailty.to_engine(horizon).draw(horizon, *path)
        return scale_by_period(values_at, self.frailty.period_starts(horizon), factors, times)

    def intensity_and_compensator(
        self, jumps: IntensityJumps, times: Floats, count: int, horizon: float
    ) -> Floats:
        values = np.zeros((2, times.size, count))
        values += [self.baseline_periods.at(times), self.baseline_periods.integral(times)]
        return sum(
            (
                term.intensity_and_compensator(jumps, times, count, horizon)
                for term in self.kernel_terms
            ),
            values,
        )

    def sampler_bytes_per_event(self, horizon: float) -> int:
        of_clusters = 96 if self.frailty or self.initial_term else 0
        return of_clusters + 16 * sum(term.engine_channels(horizon) for term in self.kernel_terms)

    def _branching(
        self, count: int, horizon: float = math.inf, factor: float = 1.0
    ) -> branching.BranchingMatrix:
        parts = (term.offspring(horizon) for term in self.kernel_terms)
        return branching.BranchingMatrix(
            [at._replace(scale=factor * at.scale) for at in parts], count
        )

    def _refuse_frailty(self, figure: str) -> None:
        if self.frailty:
            raise InputError(f"{figure} does not allow for Frailty; remove that, or simulate")

    @cached_property
    def spectral_radius(self) -> float:
        """The branching ratio: the spectral radius of the kernel's integral, alpha / beta.

        From 1 up the process has no stationary state, but it is legal on a finite horizon. With a
        `Frailty` this is the ratio at a factor of 1.
        """
        return self._branching(count_of(self.banks or 1)).spectral_radius()

    def _stationary_state(self, count: int) -> tuple[branching.BranchingMatrix, Floats]:
        self._refuse_frailty("the stationary state")
        if not self.spectral_radius < 1 - 1e-12:
            raise InputError(
                f"there is no stationary state, because the spectral radius is "
                f"{self.spectral_radius:.6g} and not below 1; lower the excitation, or ask for "
                "values at a finite time"
            )
        matrix = self._branching(count)
        return matrix, matrix.descendants(np.broadcast_to(self.baseline_periods.rates[-1], count))

    def stationary_intensity(self, banks: BanksLike | None = None) -> Values:
        """The mean intensity in the long run, in events per unit of time.

        Args:
            banks: A count or names, as in `mean_intensity`.
        """
        process, known = self.with_banks(banks)
        return with_bank_axis(process._stationary_state(count_of(process.banks or 1))[1], known)

    def stationary_covariance(self, banks: BanksLike | None = None) -> Floats:
        """The limit of `count_covariance(t) / t`, bank by bank, per unit of time.

        Args:
            banks: A count or names, up to 5,000. By default the process's own, or else one bank.
        """
        process, known = self.with_banks(banks)
        count = moments.checked_covariance_size(count_of(known or 1))
        matrix, intensity = process._stationary_state(count)
        initial = process.initial_term
        kernel = initial.decay if initial and np.any(initial.variance) else None
        if isinstance(kernel, Kernel) and math.isinf(kernel.kernel_area()):
            raise InputError(
                "stationary_covariance does not allow for an initial_excitation_variance that "
                "fades this slowly; use an exponent above 1, or count_covariance"
            )
        response = np.linalg.inv(np.eye(count) - matrix.dense())
        return np.asarray((response * intensity) @ response.T)

    def count_covariance(self, horizon: float, banks: BanksLike | None = None) -> Floats:
        """The covariance matrix of the banks' numbers of events up to `horizon`.

        Args:
            horizon: T, in units of time.
            banks: A count or names, up to 5,000. By default the process's own, or else one bank.
        """
        process, known = self.with_banks(banks)
        count = moments.checked_covariance_size(count_of(known or 1))
        horizon = checks.number(horizon, "horizon", checks.POSITIVE)
        process._refuse_frailty("count_covariance")
        equations = moments.MomentEquations(
            process.kernel_terms, count, horizon, initial=process.initial_term
        )
        return equations.covariance(process.baseline_periods)

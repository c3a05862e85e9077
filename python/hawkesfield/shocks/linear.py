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
from .frailty import Frailty
from .initial_excitation import InitialExcitation
from .jumps import IntensityJumps
from .process import ShockProcess, with_bank_axis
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

    def break_times(self) -> Floats:
        return self.baseline_periods.starts

    def to_engine(self, count: int, horizon: float) -> _core.ShockProcess:
        if self.frailty or self.initial_term:
            raise InputError("initial_excitation and a Frailty cannot be simulated yet")
        terms = [piece for term in self.kernel_terms for piece in term.engine(horizon)]
        return _core.hawkes_process(count, self.baseline_periods.for_engine(), terms)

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
        return 16 * sum(term.engine_channels(horizon) for term in self.kernel_terms)

    def _branching(self, count: int, horizon: float = math.inf) -> branching.BranchingMatrix:
        return branching.BranchingMatrix(
            [term.offspring(horizon) for term in self.kernel_terms], count
        )

    @cached_property
    def spectral_radius(self) -> float:
        """The branching ratio: the spectral radius of the kernel's integral, alpha / beta.

        From 1 up the process has no stationary state, but it is legal on a finite horizon.
        """
        return self._branching(count_of(self.banks or 1)).spectral_radius()

    def _stationary_state(self, count: int) -> tuple[branching.BranchingMatrix, Floats]:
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
        return moments.MomentEquations(process.kernel_terms, count, horizon).covariance(
            process.baseline_periods
        )

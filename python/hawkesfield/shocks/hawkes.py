"""Hawkes processes with an excitation matrix."""

from functools import cached_property
from typing import Any

import numpy as np

from .._base import checks
from .._base.banks import Banks, BanksLike, bank_label, count_of, inferred_banks, per_bank
from .._base.checks import Floats
from .._base.errors import InputError, LimitError
from .._base.model import is_sparse
from . import moments
from .baseline import Baseline, BaselineLike, Periods, banks_witness, checked_baseline
from .fading import Fading, checked_decay, fading_of
from .linear import LinearProcess
from .matrices import checked_matrix
from .mean_field import Poisson
from .process import Means
from .terms import PairTerm, Reach, SharedTerm, Term

# What a check before a run may spend: about a second.
CHECK_WORK = 1e9


class Hawkes(LinearProcess):
    """Shocks that excite each other through a matrix.

    Args:
        baseline: mu, each bank's rate without excitation: a number, one by bank, or a `Piecewise`.
        excitation: alpha. Entry [i, j] is the jump in i's intensity when j has an event. It is not
            divided by the decay. An array, a `scipy.sparse` matrix, or a DataFrame labelled by
            bank. A number will do for a single bank.
        decay: beta, the rate at which a jump fades: a number, one for each row, a matrix by pair,
            or an `ExponentialSum` or `PowerLaw`.
        banks: Names for the rows and columns.
    """

    baseline: Baseline
    excitation: Any
    decay: Any
    banks: Banks
    _by_bank = ("baseline", "excitation", "decay")

    @checks.checked_keywords
    def __init__(
        self, baseline: BaselineLike, excitation: Any, decay: Any, *, banks: BanksLike | None = None
    ) -> None:
        is_single = checks.is_number(excitation)
        known = inferred_banks(banks, excitation=excitation, baseline=banks_witness(baseline)) or 1
        if is_single and count_of(known) > 1:
            raise InputError(
                f"excitation is one number, but there are {count_of(known):,} banks; give a "
                "matrix, or use hf.MeanFieldHawkes"
            )
        if is_single:
            excitation = [[checks.number(excitation, "excitation", checks.NON_NEGATIVE)]]
        self._keep(
            excitation=checked_matrix(excitation, "excitation", known),
            baseline=checked_baseline(baseline, "baseline", known),
            decay=_checked_decay(decay, known),
            banks=known,
        )
        for term in self._terms:
            if isinstance(term, PairTerm) and term.decays.min() < checks.POSITIVE.low:
                entry = term.decays.argmin()
                pair = (bank_label(known, int(bank[entry])) for bank in (term.rows, term.columns))
                raise InputError(
                    f"decay[{', '.join(pair)}] must be above zero, as its excitation is"
                )

    @cached_property
    def _periods(self) -> Periods:
        return Periods.of(self.baseline)

    @cached_property
    def _terms(self) -> list[Term]:
        if not self.excitation.max():
            return []
        if not isinstance(self.decay, float | Fading):
            return [PairTerm(self.excitation, self.decay)]
        if count_of(self.banks) == 1:
            return [SharedTerm(Reach(float(self.excitation.max()), None), fading_of(self.decay))]
        return [SharedTerm(Reach(1.0, (self.excitation,)), fading_of(self.decay))]

    def _means(self, times: Floats, work: float = moments.MAX_WORK) -> Means:
        horizon = max(float(times.max()), checks.POSITIVE.low)
        dynamics = moments.Dynamics(self._terms, count_of(self.banks), horizon, work)
        return dynamics.means(self._periods, times)

    def _expected_events(self, count: int, horizon: float, enough: float) -> float:
        ancestors = np.broadcast_to(self._periods.integral(np.array([horizon]))[0], count)
        bound = self._branching(count, horizon).descendants_bound(ancestors)
        if bound <= enough:
            return bound
        try:
            return float(self._means(np.array([horizon]), CHECK_WORK).events.sum())
        except LimitError:
            # Too costly to know in advance. The engine still stops at the limit.
            return float(ancestors.sum())

    def without_contagion(self) -> Poisson:
        return Poisson(self.baseline, banks=self.banks)


def _checked_decay(decay: Any, banks: Banks) -> Any:
    if isinstance(decay, Fading) or checks.is_number(decay):
        return checked_decay(decay)
    first: Any = decay[0] if isinstance(decay, list | tuple) and decay else None
    if is_sparse(decay) or getattr(decay, "ndim", 1) > 1 or np.ndim(first) > 0:
        return checked_matrix(decay, "decay", banks)
    return per_bank(decay, "decay", banks, checks.POSITIVE)

"""Hawkes processes with an excitation matrix."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, Self, TypeAlias, TypeGuard

import numpy as np

from .._base import checks
from .._base.banks import Banks, bank_label, count_of, inferred_banks, per_bank
from .._base.checks import BanksLike, Floats, NumberRows, PerBankLike
from .._base.errors import InputError, LimitError
from .._base.lazy import sparse
from .._base.matrices import Matrix, MatrixLike, checked_matrix
from .._base.model import is_sparse
from ..tables.arguments import INFLUENCES_FILE, ORDERED_HOLDINGS_FILE
from . import moments
from .baseline import BaselineLike, banks_source, checked_baseline
from .frailty import Frailty, checked_frailty
from .holdings import LowRank, Overlap, labelled_holdings, overlap_factors, overlap_radius
from .initial_excitation import checked_initial_excitation
from .kernels import ExponentialSum, Kernel, checked_decay, kernel_of
from .mean_field import ExcitedProcess
from .process import Means
from .terms import ExcitationOperator, KernelTerm, PairDecayTerm, SharedDecayTerm

ExcitationLike: TypeAlias = "float | MatrixLike | Sequence[NumberRows] | LowRank"
DecayLike: TypeAlias = "PerBankLike | MatrixLike | Kernel"


class Hawkes(ExcitedProcess):
    """Shocks that excite each other through a matrix.

    Bank i's intensity is mu_i, plus alpha_ij exp(-beta_ij age) for each earlier event of bank j.

    Args:
        baseline: mu, each bank's events per unit of time without excitation: a number, one by bank,
            or a `Piecewise`.
        excitation: alpha. Entry [i, j] is the jump in i's intensity when j has an event, in events
            per unit of time. It is not divided by the decay. An array, a `scipy.sparse` matrix, or
            a DataFrame labelled by bank. A number will do for a single bank. With an
            `ExponentialSum`, a list of dense matrices gives each exponential its own.
        decay: beta, the rate at which a jump fades, per unit of time: a number, one for each row, a
            matrix by pair, or an `ExponentialSum` or `PowerLaw`.
        initial_excitation: h(0), each bank's intensity above its baseline at time 0: a number, or
            one by bank. It fades as a jump at time 0 would, and cannot take a decay by pair.
        initial_excitation_variance: With a variance, each path draws each bank's h(0) independently
            from the gamma law of that mean and variance. A number, or one by bank.
        frailty: A `Frailty`, which multiplies every bank's whole intensity by one random factor.
        banks: Names for the rows and columns.

    Examples:
        The first bank's events excite the second, but not the other way round.

        >>> process = hf.Hawkes(baseline=0.5, excitation=[[0.0, 0.0], [1.0, 0.0]], decay=2.0)
        >>> process.stationary_intensity().round(3).tolist()
        [0.5, 0.75]
    """

    excitation: Matrix | LowRank
    decay: float | Matrix | Kernel
    banks: Banks
    per_bank_arguments = (*ExcitedProcess.bank_columns, "excitation", "decay")
    basic_arguments = frozenset({"baseline", "excitation", "decay", "banks"})
    scenario_kind = "hawkes"
    file_readers: ClassVar = {"excitation": INFLUENCES_FILE, "decay": INFLUENCES_FILE}
    other_constructors: ClassVar = {"from_holdings": {"holdings": ORDERED_HOLDINGS_FILE}}

    def __init__(
        self,
        baseline: BaselineLike,
        excitation: ExcitationLike,
        decay: DecayLike,
        *,
        initial_excitation: PerBankLike | None = None,
        initial_excitation_variance: PerBankLike | None = None,
        frailty: Frailty | None = None,
        banks: BanksLike | None = None,
    ) -> None:
        witness: object = excitation.left if isinstance(excitation, LowRank) else excitation
        witness = excitation[0] if _is_stack(excitation) else witness
        known = (
            inferred_banks(
                banks,
                excitation=witness,
                baseline=banks_source(baseline),
                initial_excitation=initial_excitation,
                initial_excitation_variance=initial_excitation_variance,
            )
            or 1
        )
        decay = _checked_decay(decay, known)
        self._set_fields(
            baseline=checked_baseline(baseline, "baseline", known),
            excitation=_checked_excitation(excitation, decay, known),
            decay=decay,
            **checked_initial_excitation(
                initial_excitation, initial_excitation_variance, decay, known
            ),
            frailty=checked_frailty(frailty),
            banks=known,
        )
        for term in self.kernel_terms:
            if isinstance(term, PairDecayTerm) and term.decays.min() < checks.POSITIVE.low:
                entry = term.decays.argmin()
                pair = (bank_label(known, int(bank[entry])) for bank in (term.rows, term.columns))
                raise InputError(
                    f"decay[{', '.join(pair)}] must be above zero, as its excitation is"
                )

    @classmethod
    @checks.checked_keywords
    def from_holdings(
        cls,
        holdings: MatrixLike,
        baseline: BaselineLike,
        decay: float | Kernel,
        branching_ratio: float,
        *,
        self_share: float = 0.0,
        overlap: Overlap = "price-impact",
        initial_excitation: PerBankLike | None = None,
        initial_excitation_variance: PerBankLike | None = None,
        frailty: Frailty | None = None,
        banks: BanksLike | None = None,
    ) -> Self:
        """Excitation from common assets (fire sales) and from oneself (financial acceleration).

        The matrix stays a product of two thin ones, so its size is that of the holdings.

        Args:
            holdings: Amounts of money by bank and asset: an array, a sparse matrix, a DataFrame
                with banks as its index, or a long one with the columns name, asset and amount.
            baseline: mu, each bank's events per unit of time without excitation, as for `Hawkes`.
            decay: beta, the rate at which a jump fades, per unit of time, or an `ExponentialSum` or
                `PowerLaw` of finite area.
            branching_ratio: The spectral radius to scale to. Below 1 there is a stationary state.
            self_share: The share of it, from 0 to 1, that is each bank exciting only itself.
            overlap: "price-impact" sums over assets i's portfolio weight times j's share of all
                holdings, so large holders excite more. "cosine" is symmetric and ignores size.
            initial_excitation: Each bank's intensity above its baseline at time 0, as for `Hawkes`.
            initial_excitation_variance: Its variance, as for `Hawkes`.
            frailty: A `Frailty`, as for `Hawkes`.
            banks: Names for the rows of the holdings.
        """
        amounts, known, *_ = labelled_holdings(holdings, banks, baseline=banks_source(baseline))
        if not amounts.nnz:
            raise InputError(
                "holdings must be a table of banks by assets, with some amount above zero"
            )
        area = kernel_of(checked_decay(decay)).kernel_area()
        if not 0 < area < np.inf:
            raise InputError("a branching ratio needs a decay with a finite, positive integral")
        strength = checks.number(branching_ratio, "branching_ratio", checks.NON_NEGATIVE) / area
        self_share = checks.number(self_share, "self_share", checks.FRACTION)
        left, right = overlap_factors(amounts, overlap)
        radius = overlap_radius(left, right, overlap)
        excitation = LowRank(
            left * (strength * (1 - self_share) / radius), right, strength * self_share
        )
        return cls(
            baseline,
            excitation,
            decay,
            initial_excitation=initial_excitation,
            initial_excitation_variance=initial_excitation_variance,
            frailty=frailty,
            banks=known,
        )

    @cached_property
    def kernel_terms(self) -> list[KernelTerm]:
        excitation, decay = self.excitation, self.decay
        if not isinstance(excitation, LowRank) and not excitation.max():
            return []
        if not isinstance(decay, float | Kernel):
            assert not isinstance(excitation, LowRank)
            return [PairDecayTerm(excitation, decay)]
        if isinstance(excitation, LowRank):
            reaches = (
                ExcitationOperator(1.0, (excitation.left, excitation.right)),
                ExcitationOperator(excitation.own, ()),
            )
            return [SharedDecayTerm(reach, kernel_of(decay)) for reach in reaches if reach.scale]
        if _is_stack(excitation) and isinstance(decay, ExponentialSum):
            parts = zip(excitation, decay.weights, decay.decays, strict=True)
            return [
                SharedDecayTerm(ExcitationOperator(weight, (each,)), kernel_of(at))
                for each, weight, at in parts
            ]
        if count_of(self.banks) == 1:
            return [
                SharedDecayTerm(ExcitationOperator(float(excitation.max()), None), kernel_of(decay))
            ]
        return [SharedDecayTerm(ExcitationOperator(1.0, (excitation,)), kernel_of(decay))]

    def _with_zero_excitation(self) -> Self:
        return self.replace(excitation=sparse.csr_array((count_of(self.banks),) * 2))

    def mean_paths(self, times: Floats, work: float = moments.MAX_WORK) -> Means:
        if not self.has_excitation and (self.frailty or self.initial_term):
            return self.first_generation(times)
        return self.solve_means(times, count_of(self.banks), work)

    def expected_events(self, count: int, horizon: float, enough: float) -> float:
        ancestors = np.broadcast_to(self.first_generation(np.array([horizon])).events[0], count)
        matrix = self._branching(count, horizon, self.highest_mean_factor(horizon))
        bound = matrix.descendants_bound(ancestors)
        if bound <= enough:
            return bound
        try:
            return count * float(
                self.mean_paths(np.array([horizon]), moments.CHECK_WORK).events.mean()
            )
        except LimitError:
            # Too costly to know in advance. The engine still stops at the limit.
            return float(ancestors.sum())


def _checked_decay(decay: object, banks: Banks) -> float | Matrix | Kernel:
    if isinstance(decay, Kernel) or checks.is_number(decay):
        return checked_decay(decay)
    first = decay[0] if isinstance(decay, list | tuple) and decay else 0.0
    if is_sparse(decay) or getattr(decay, "ndim", 1) > 1 or np.ndim(first) > 0:
        return checked_matrix(decay, "decay", banks)
    return per_bank(decay, "decay", banks, checks.POSITIVE)


def _is_stack(value: object) -> TypeGuard[Sequence[Floats]]:
    depth = 0
    while isinstance(value, list | tuple) and value:
        value, depth = value[0], depth + 1
    return bool(depth + getattr(value, "ndim", 0) == 3)


def _checked_excitation(excitation: object, decay: object, banks: Banks) -> Matrix | LowRank:
    count = count_of(banks)
    if isinstance(excitation, LowRank):
        if excitation.shape[0] != count or not isinstance(decay, float | Kernel):
            raise InputError(
                f"excitation from holdings is for {excitation.shape[0]:,} banks and one decay for "
                "all; use its .toarray() for anything else"
            )
        return excitation
    if checks.is_number(excitation):
        if count > 1:
            raise InputError(
                f"excitation is one number, but there are {count:,} banks; give a matrix, or use "
                "hf.MeanFieldHawkes"
            )
        excitation = [[checks.number(excitation, "excitation", checks.NON_NEGATIVE)]]
    if not _is_stack(excitation):
        return checked_matrix(excitation, "excitation", banks)
    if not isinstance(decay, ExponentialSum) or decay.decays.size != len(excitation):
        raise InputError(
            f"excitation has {len(excitation)} matrices, so decay must be an hf.ExponentialSum of "
            "as many terms"
        )
    matrices = [
        checked_matrix(each, f"excitation[{k}]", banks) for k, each in enumerate(excitation)
    ]
    return checks.floats(matrices, "a list of excitation matrices")

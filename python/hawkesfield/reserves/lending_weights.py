"""Whose reserves pull a bank: a weighted mean of all, or its neighbours in a graph."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import Banks, broadcast_to_banks, per_bank
from .._base.checks import Floats, PerBank, PerBankLike
from .._base.errors import InputError
from .._base.lazy import sparse
from .._base.matrices import checked_matrix, entries_of, frozen_sparse
from .._base.model import Sparse, as_frame, as_labelled, is_csr, is_frame, is_sparse
from .._base.record import Record
from ..network.exposures import sparse_exposures
from ..network.loans import LoansLike, is_loan_list, refuse_numbered_loans, validate_loans
from ..runs.settings import Settings
from ..shocks.baseline import Periods
from .balance_sheets import BalanceSheets
from .features import GRAPH
from .terms import Term

if TYPE_CHECKING:
    from .system import BankSystem

Weights: TypeAlias = "PerBank | Sparse"
WeightsLike: TypeAlias = PerBankLike | LoansLike
NAME = "lending_weights"


def weights_source(given: object) -> object:
    """Something from which `inferred_banks` can read their banks. A list of loans has no order."""
    return None if is_loan_list(given := as_frame(given)) else as_labelled(given)


def checked_weights(given: object, banks: Banks) -> "Weights | None":
    if given is None:
        return None
    if is_loan_list(given := as_frame(given)):
        try:
            return validate_loans(given, banks)[0]
        except InputError as error:
            raise InputError(f"{NAME}: {error}") from None
    refuse_numbered_loans(given, NAME, banks)
    is_rows = isinstance(given, list | tuple) and any(np.ndim(row) for row in given[:1])
    if is_rows or is_sparse(given) or is_frame(given) or getattr(given, "ndim", 1) > 1:
        return frozen_sparse(sparse.csr_array(checked_matrix(given, NAME, banks, checks.AMOUNT)))
    weights = per_bank(given, NAME, banks, checks.AMOUNT)
    if not np.any(weights):
        raise InputError(f"{NAME} is zero for every bank; for no lending, set lending_rate to 0")
    return weights


def conserves_equity(system: "BankSystem", sheets: BalanceSheets) -> bool:
    """On the ratio scale it does if sum_i a_i A_i w_ij = a_j A_j, for the total assets A."""
    weights, count = system.arguments["lending_weights"], system.bank_count
    if weights is None:
        return True
    flows = Periods.of(system.lending_rate).rates * broadcast_to_banks(sheets.total_assets, count)
    if is_csr(weights):
        totals: Floats = weights.sum(axis=1)
        flows = flows * (totals > 0)
        lent = flows / np.where(totals > 0, totals, 1) @ weights
    else:
        shares = broadcast_to_banks(weights, count)
        lent = flows.sum(axis=1, keepdims=True) * shares / shares.sum()
    return np.allclose(np.asarray(lent), flows, rtol=1e-6, atol=0)


class LendingGraph(Term, Record):
    """The term a_i (sum_j w_ij X_j - X_i) dt, in place of the pull towards a mean.

    The exponential scheme steps it by Heun's method, whose bridges know nothing of the pull.
    """

    weights: Sparse
    feature_name = GRAPH
    coarse_pull, unstable_pull = 0.25, 1.0
    needs_full_rows = True

    def to_engine(self, system: "BankSystem", settings: Settings) -> _core.ReserveTerm:
        rows, columns, amounts = entries_of(self.weights)
        parts = amounts / np.bincount(rows, amounts)[rows], columns, self.weights.indptr
        rates = system.coefficients(settings.horizon).lending_rate
        return _core.LendingGraph(
            sparse_exposures(sparse.csr_array(parts, shape=self.weights.shape)),
            np.concatenate([broadcast_to_banks(each, system.bank_count) for each in rates]),
        )

    def engine_bytes(self) -> int:
        return 64 * int(self.weights.nnz)

"""Who owes whom, from a matrix or a list of loans."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from typing_extensions import TypeAliasType

from .._base import checks
from .._base.banks import Banks, bank_label, checked_banks, count_of, inferred_banks
from .._base.checks import BanksLike
from .._base.errors import InputError, listing, suggestion
from .._base.lazy import pd, sparse
from .._base.matrices import MatrixLike, checked_matrix, frozen_sparse
from .._base.model import Sparse, as_frame, as_labelled, is_frame, is_sparse

LOAN_COLUMNS = ("debtor", "creditor", "amount")
_OTHER_NAMES = {"borrower": "debtor", "lender": "creditor"}
Loan: TypeAlias = tuple[str, str, float] | list[str | float]
LoansLike = TypeAliasType("LoansLike", "MatrixLike | Sequence[Loan]")


def validate_loans(
    value: object, banks: BanksLike | None, **by_bank: object
) -> tuple[Sparse, Banks]:
    """A CSR array whose entry [i, j] is what i owes j, and its banks.

    Where neither `banks` nor the liabilities name the banks, the values in `by_bank` may.
    """
    columns = _loan_columns(value := as_frame(value))
    if columns is not None:
        value, known = _from_list(columns, inferred_banks(banks, **by_bank))
    else:
        if not (is_sparse(value) or hasattr(value, "__len__")) or isinstance(value, str | dict):
            raise InputError(
                "liabilities must be a square matrix or a list of loans, not "
                + checks.short_repr(value)
            )
        known = inferred_banks(banks, liabilities=(value := as_labelled(value)), **by_bank) or 1
        refuse_numbered_loans(value, "liabilities", known)
    matrix = sparse.csr_array(checked_matrix(value, "liabilities", known, checks.AMOUNT))
    own = np.flatnonzero(matrix.diagonal())
    if own.size:
        names = listing([bank_label(known, bank) for bank in own[:20].tolist()])
        raise InputError(f"a bank cannot owe itself; set the liabilities of {names} to itself to 0")
    return frozen_sparse(matrix), known


def is_loan_list(value: object) -> bool:
    return _loan_columns(value) is not None


def refuse_numbered_loans(value: object, name: str, banks: Banks) -> None:
    """Rows of plain numbers are a matrix, but (1, 2, 5) was more likely meant as a loan."""
    if not (isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple)):
        return
    known = set(banks if isinstance(banks, tuple) else map(str, range(banks)))

    def is_loan(row: object) -> bool:
        if not (isinstance(row, list | tuple) and len(row) == 3 and checks.is_number(row[2])):
            return False
        return len(known & {str(row[0]), str(row[1])}) == 2 and bool(row[2] > 0)

    if all(map(is_loan, value)):
        raise InputError(
            f"{name} looks like a list of loans, but rows of plain numbers are a matrix. For "
            'loans, name the banks and write the names as text, as in ("1", "2", 5). For a matrix, '
            "write decimals, as in 1.0"
        )


def _loan_columns(value: object) -> list[np.ndarray] | None:
    """Rows of plain numbers are a matrix, so positions count as a list only in a DataFrame."""
    if is_frame(value):
        headers = {str(header).strip().lower(): header for header in value.columns}
        headers = {_OTHER_NAMES.get(key, key): header for key, header in headers.items()} | headers
        is_list = headers.keys() >= set(LOAN_COLUMNS)
        return [value[headers[key]].to_numpy() for key in LOAN_COLUMNS] if is_list else None
    if not (isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple)):
        return None
    if not any(isinstance(cell, str) for cell in value[0][:1]):
        return None
    for row, loan in enumerate(value):
        if not isinstance(loan, list | tuple) or len(loan) != 3:
            raise InputError(
                f"loan {row} must be (debtor, creditor, amount): {checks.short_repr(loan)}"
            )
    return [np.array(column, dtype=object) for column in zip(*value, strict=True)]


def _from_list(columns: list[np.ndarray], banks: Banks | None) -> tuple[Sparse, Banks]:
    ends = np.column_stack(columns[:2]).ravel()
    codes, labels = pd.factorize(ends, use_na_sentinel=False)
    are_positions = not isinstance(banks, tuple) and ends.dtype.kind in "iu"
    if are_positions:
        banks = banks or checked_banks(int(labels.max(initial=0)) + 1)
    elif not isinstance(banks, tuple):
        # An order of appearance is too easy to mistake for the order of a plain array.
        if banks is not None:
            raise InputError(
                "a list of loans by name has no order of banks; give banks=[names], or give the "
                "other values by name"
            )
        banks = checked_banks(labels, "the list of loans")
    index = pd.Index(range(banks) if isinstance(banks, int) else banks)
    positions = index.get_indexer(pd.Index(labels if are_positions else labels.astype(str)))
    for label in labels[positions < 0][:1]:
        advice = suggestion(label, banks) if isinstance(banks, tuple) else f"there are {banks:,}"
        raise InputError(f"a loan names the unknown bank {str(label)!r}; {advice}")
    debtors, creditors = positions[codes].reshape(-1, 2).T
    amounts = checks.floats(
        columns[2],
        "the amount",
        checks.AMOUNT,
        lambda row: f"that {columns[0][row]} owes {columns[1][row]}",
    )
    return sparse.csr_array((amounts, (debtors, creditors)), shape=(count_of(banks),) * 2), banks

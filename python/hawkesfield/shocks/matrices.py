"""Checks for bank-by-bank matrices: dense, sparse or labelled."""

from typing import Any

import numpy as np

from .._base import checks
from .._base.banks import Banks, bank_label, count_of, order_for
from .._base.errors import InputError
from .._base.model import is_instance, is_sparse


def checked_matrix(value: Any, name: str, banks: Banks) -> Any:
    """A read-only array, or a CSR array without stored zeros. No entry is negative."""
    count = count_of(banks)
    if is_instance(value, "pandas", "DataFrame"):
        value = _in_order(value, name, banks)

    def place(*index: int) -> str:
        known = banks if max(index) < count else None
        return f"[{', '.join(bank_label(known, bank) for bank in index)}]"

    if is_sparse(value):
        from scipy.sparse import csr_array

        matrix: Any = csr_array(value, copy=True)
        matrix.sum_duplicates()

        def entry_place(entry: int) -> str:
            row = int(np.searchsorted(matrix.indptr, entry, side="right")) - 1
            return place(row, int(matrix.indices[entry]))

        matrix.data = checks.floats(matrix.data, name, checks.NON_NEGATIVE, entry_place).copy()
        matrix.eliminate_zeros()
        for part in (matrix.data, matrix.indices, matrix.indptr):
            checks.frozen(part)
    else:
        matrix = checks.floats(value, name, checks.NON_NEGATIVE, place)
    if matrix.shape != (count, count):
        raise InputError(
            f"{name} has shape {matrix.shape}, but {count:,} banks need a {count} x {count} matrix"
        )
    return matrix


def _in_order(table: Any, name: str, banks: Banks) -> Any:
    if isinstance(banks, int):
        same = table.index.is_unique and set(table.index) == set(table.columns)
        return (table.loc[:, table.index] if same else table).to_numpy()
    rows = order_for(banks, table.index, name)
    return table.to_numpy()[rows][:, order_for(banks, table.columns, f"{name} (its columns)")]

"""Checks for bank-by-bank matrices: dense, sparse or labelled."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypeAliasType

from . import checks
from .banks import Banks, bank_label, count_of, order_of
from .checks import Floats, Frame, NumberRows
from .errors import InputError
from .lazy import sparse
from .model import AnySparse, Model, Sparse, as_labelled, is_frame, is_sparse

Matrix = TypeAliasType("Matrix", "Floats | Sparse")
MatrixLike = TypeAliasType("MatrixLike", "NumberRows | AnySparse")


def dense(matrix: "Floats | AnySparse") -> Floats:
    return matrix.toarray() if is_sparse(matrix) else matrix


def stored_entries(value: object) -> int:
    """Those other than zero, in a matrix or in all the matrices of a model."""
    if isinstance(value, Model):
        value = tuple(value.arguments.values())
    if isinstance(value, tuple):
        return sum(stored_entries(each) for each in value if not isinstance(each, str))
    if is_sparse(value):
        return int(value.nnz)
    return int(np.count_nonzero(value)) if isinstance(value, np.ndarray) and value.ndim > 1 else 0


def frozen_sparse(matrix: Sparse) -> Sparse:
    for part in (matrix.data, matrix.indices, matrix.indptr):
        checks.read_only(part)
    return matrix


def checked_entries(
    value: object, name: str, allowed: checks.Range, place: Callable[..., str] | None = None
) -> Matrix:
    """A read-only array, or a CSR array without stored zeros."""
    if not is_sparse(value):
        return checks.floats(value, name, allowed, place)
    matrix = sparse.csr_array(value, copy=True)
    matrix.sum_duplicates()

    def entry_place(entry: int) -> str:
        index = [
            int(np.searchsorted(matrix.indptr, entry, "right")) - 1,
            int(matrix.indices[entry]),
        ]
        return place(*index) if place else str(index)

    matrix.data = checks.floats(matrix.data, name, allowed, entry_place).copy()
    matrix.eliminate_zeros()
    return frozen_sparse(matrix)


def checked_matrix(
    value: object, name: str, banks: Banks, allowed: checks.Range = checks.NON_NEGATIVE
) -> Matrix:
    count = count_of(banks)
    if is_frame(value := as_labelled(value)):
        value = in_order(value, name, banks)

    def place(*index: int) -> str:
        known = banks if max(index) < count else None
        return f"[{', '.join(bank_label(known, bank) for bank in index)}]"

    matrix = checked_entries(value, name, allowed, place)
    if matrix.shape != (count, count):
        raise InputError(
            f"{name} has shape {matrix.shape}, but {count:,} banks need a {count} x {count} matrix"
        )
    return matrix


def in_order(table: Frame, name: str, banks: Banks) -> np.ndarray:
    """A table with banks along both sides, in the order of `banks`."""
    if isinstance(banks, int) and table.index.is_unique and set(table.index) == set(table.columns):
        table = table.loc[:, table.index]
    rows = order_of(banks, table.index, name)
    return table.to_numpy()[rows][:, order_of(banks, table.columns, f"{name} (its columns)")]


def entries_of(matrix: Sparse) -> tuple[NDArray[np.int32], NDArray[np.int32], Floats]:
    """The row, the column and the value of each entry of a CSR array."""
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    return rows, matrix.indices, matrix.data

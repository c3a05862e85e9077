"""Matrices of exposures, as the engine takes them."""

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.lazy import sparse
from .._base.model import Sparse

# From this share of filled entries, adding whole rows is quicker than following links.
DENSE = 0.25


def exposure_bytes(entries: int, rows: int, columns: int) -> int:
    """Its sparse copies, and dense ones if the engine may want it whole."""
    return 48 * entries + 16 * min(rows * columns, 4 * entries) + 100 * (rows + columns)


def sparse_exposures(matrix: Sparse) -> _core.ExposureMatrix:
    return _core.ExposureMatrix(matrix.shape[1], matrix.indptr, matrix.indices, matrix.data)


def loss_exposures(matrix: Sparse, units: Floats) -> _core.ExposureMatrix:
    """Its columns are the banks that lose, each counted in its own unit of money."""
    rows, columns = matrix.shape
    parts = matrix.data / units[matrix.indices], matrix.indices, matrix.indptr
    matrix = sparse.csr_array(parts, shape=matrix.shape)
    if matrix.nnz < DENSE * rows * columns:
        return sparse_exposures(matrix)
    filled = np.pad(matrix.toarray(), ((0, 0), (0, -columns % 8)))
    starts = np.arange(rows + 1) * filled.shape[1]
    return _core.ExposureMatrix(columns, starts, np.zeros(0), filled.ravel())

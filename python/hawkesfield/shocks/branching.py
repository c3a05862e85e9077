"""The branching matrix: how many events of each bank one event causes directly."""

import math
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._base.errors import LimitError
from .._base.lazy import sparse
from .._base.matrices import dense
from .._base.model import Sparse
from .terms import ExcitationOperator, MatrixFactor

DENSE_BANKS = 400


class BranchingMatrix:
    def __init__(self, parts: list[ExcitationOperator], count: int) -> None:
        self._parts = parts
        self._count = count

    def apply(self, values: Floats) -> Floats:
        return sum((part.apply(values) for part in self._parts), np.zeros(values.shape))

    def dense(self) -> Floats:
        return self.apply(np.eye(self._count))

    def spectral_radius(self) -> float:
        """Parts that reach all banks alike, or each bank itself, just add to a matrix's radius."""
        parts = self._parts
        if sum(bool(part.factors) for part in parts) > 1:
            parts = [ExcitationOperator(1.0, (self.dense(),))]
        radius = 0.0
        for scale, factors in parts:
            own = _radius_of_product(factors) if factors else 1.0
            radius += scale * own if own else 0.0
        return radius

    def descendants(self, ancestors: Floats) -> Floats:
        """All generations together. The spectral radius must be below 1."""
        if any(math.isinf(part.scale) for part in self._parts):
            raise LimitError("the kernel's integral is infinite; use an exponent above 1")
        if self._count <= DENSE_BANKS:
            return np.linalg.solve(np.eye(self._count) - self.dense(), ancestors).astype(float)
        from scipy.sparse import linalg

        operator = linalg.LinearOperator(
            (self._count, self._count), lambda values: values - self.apply(values), dtype=np.float64
        )
        total, failed = linalg.lgmres(operator, np.array(ancestors), rtol=1e-11, maxiter=300)
        if failed:
            raise LimitError(
                "the stationary state did not converge, because the spectral radius is so near 1; "
                "ask for values at a finite time"
            )
        return total

    def descendants_bound(self, ancestors: Floats) -> float:
        """A cheap upper bound on their total, or infinity.

        If n generations shrink a positive vector by r everywhere, so do each n later ones.
        """
        if not ancestors.any():
            return 0.0
        start = ancestors + 1e-3 * ancestors.mean()
        generation, total = start, np.zeros_like(start)
        for _ in range(60):
            total = total + generation
            generation = self.apply(generation)
            if not generation.max() < 1e100:
                break
            if (generation <= start / 2).all():
                return float(total.sum() / (1 - (generation / start).max()))
        return math.inf


def _radius_of_product(factors: tuple[MatrixFactor, ...]) -> float:
    matrix: Any = factors[0]
    if len(factors) > 1:
        # Both orders of a product have the same eigenvalues, apart from zeros.
        tall, wide = sorted(factors, key=lambda factor: factor.shape[1])
        matrix = wide @ tall
    if matrix.shape[0] <= DENSE_BANKS:
        return _dense_radius(matrix)
    from scipy.sparse import csgraph

    # Groups of banks that do not all reach each other would stall an iterative solver.
    matrix = sparse.csr_array(matrix)
    groups = csgraph.connected_components(matrix, connection="strong")[1]
    order = np.argsort(groups, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
    radii = [_connected_radius(matrix[group][:, group]) for group in members if group.size > 1]
    return max([float(matrix.diagonal().max()), *radii])


def _dense_radius(matrix: MatrixFactor) -> float:
    return float(np.abs(np.linalg.eigvals(dense(matrix))).max())


def _connected_radius(matrix: Sparse) -> float:
    from scipy.sparse import linalg

    size = matrix.shape[0]
    if size <= DENSE_BANKS:
        return _dense_radius(matrix)
    totals: Floats = matrix.sum(axis=1)
    if totals.max() <= totals.min() * (1 + 1e-12):
        return float(totals.max())
    try:
        found = linalg.eigs(matrix, k=1, which="LR", v0=np.ones(size), maxiter=100, tol=1e-12)[0]
    except linalg.ArpackNoConvergence:
        return _radius_by_inverse_iteration(matrix)
    return float(abs(found[0]))


def _radius_by_inverse_iteration(matrix: Sparse) -> float:
    """For rings and the like, whose eigenvalues crowd a circle.

    A shift is above the radius exactly when (shift - matrix) x = 1 has a positive solution.
    """
    from scipy.sparse import eye_array, linalg

    size = matrix.shape[0]
    totals: Floats = matrix.sum(axis=1)
    low, high = float(totals.min()), float(totals.max())
    while high - low > 1e-11 * high:
        shift = (low + high) / 2
        shifted = (shift * eye_array(size) - matrix).tocsc()
        try:
            solver = linalg.splu(shifted, diag_pivot_thresh=0, options={"SymmetricMode": True})
            is_above = bool((solver.solve(np.ones(size)) > 0).all())
        except RuntimeError:
            is_above = False
        low, high = (low, shift) if is_above else (shift, high)
    return high

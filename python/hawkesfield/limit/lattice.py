"""Operators on the nodes z = h, 2h, ..., nh. A bank at 0 or below has defaulted."""

import numpy as np
from scipy import fft
from scipy.linalg.lapack import dgtsv

from .._base.checks import Floats, Integers, Values
from .._base.tabulation import Atoms


def implicit_step(
    known: Floats, weight: float, diffusion: Values, drift: Floats, *, is_forward: bool
) -> Floats:
    """Solve (weight - A) x = known in each row, with the transpose of A for masses (forwards).

    (A x)_j = (diffusion + drift)_j (x_j+1 - x_j) + (diffusion - drift)_j (x_j-1 - x_j). The barrier
    absorbs, and the top node reflects. It overwrites `known`.
    """
    up, down = -diffusion - drift, drift - diffusion
    diagonal = np.full(drift.shape, weight + 2 * diffusion)
    diagonal.T[-1] += up.T[-1]
    # The rows stand end to end in one system, so nothing may pass between them.
    up.T[-1] = down.T[0] = 0
    bands = up.ravel()[:-1], down.ravel()[1:]
    lower, upper = bands if is_forward else bands[::-1]
    solution: Floats = dgtsv(lower, diagonal.ravel(), upper, known.ravel(), True, True, True, True)[
        3
    ]
    return solution.reshape(known.shape)


class Lattice:
    """It interpolates with polynomials of `degree` 3, or of 1, which keeps masses positive."""

    def __init__(self, spacing: float, size: int, degree: int) -> None:
        self.spacing, self.size, self._degree = spacing, size, degree
        self.nodes: Floats = spacing * np.arange(1.0, size + 1)

    def stencil(self, positions: Floats, *, is_bounded: bool) -> tuple[Integers, Floats]:
        """The nodes around positions in units of h, with Lagrange's weights."""
        first = np.floor(positions) - self._degree // 2
        if is_bounded:
            # One-sided next to the barrier, where survival has a kink.
            first, positions = first.clip(0, self.size - self._degree), positions.clip(0, self.size)
        x = positions - first
        weights = [1 - x, x]
        if self._degree == 3:
            weights = [
                -(x - 1) * (x - 2) * (x - 3) / 6,
                x * (x - 2) * (x - 3) / 2,
                -x * (x - 1) * (x - 3) / 2,
                x * (x - 1) * (x - 2) / 6,
            ]
        return first.astype(np.int64) + np.arange(len(weights))[:, None], np.array(weights)

    def read(self, values: Floats, distances: Floats) -> Floats:
        nodes, weights = self.stencil(distances / self.spacing, is_bounded=True)
        return np.asarray((np.append(0.0, values)[nodes] * weights).sum(axis=0))

    def deposit(self, atoms: Atoms) -> Floats:
        """The adjoint of `read`."""
        nodes, weights = self.stencil(atoms.values / self.spacing, is_bounded=True)
        masses = np.bincount(nodes.ravel(), (weights * atoms.weights).ravel(), self.size + 1)
        return masses[1:].astype(np.float64)


class JumpOperator:
    """One jump, as a convolution. A jump past the top node lands on it."""

    def __init__(self, lattice: Lattice, jump: Atoms) -> None:
        self._size = lattice.size
        positions = np.clip(jump.values / lattice.spacing, -self._size - 2, self._size + 2)
        nodes, weights = lattice.stencil(positions, is_bounded=False)
        self._first = int(nodes.min())
        self._kernel = np.bincount((nodes - self._first).ravel(), (weights * jump.weights).ravel())
        self._length = fft.next_fast_len(self._size + 2 * self._kernel.size, real=True)
        self._spectrum = fft.rfft(self._kernel, self._length) if self._kernel.size > 100 else None

    def _convolve(self, values: Floats) -> Floats:
        if self._spectrum is None:
            return np.convolve(values, self._kernel).astype(np.float64, copy=False)
        product = fft.irfft(fft.rfft(values, self._length) * self._spectrum, self._length)
        return product[: values.size + self._kernel.size - 1]

    def masses_after_jump(self, masses: Floats) -> Floats:
        """Masses after the jump, on the nodes 0 to n. Those below are gone."""
        moved, first = self._convolve(masses), self._first + 1
        landed = np.zeros(self._size + 1)
        low, high = max(first, 0), min(first + moved.size, self._size + 1)
        if low < high:
            landed[low:high] = moved[low - first : high - first]
        landed[-1] += moved[max(self._size + 1 - first, 0) :].sum()
        return landed

    def change(self, values: Floats, *, is_forward: bool) -> Floats:
        """What one jump adds to masses (forwards), or to expected values."""
        return (
            self.masses_after_jump(values)[1:] if is_forward else self.backward(values)
        ) - values

    def backward(self, values: Floats) -> Floats:
        """At each node, the expected value after the jump."""
        reached = np.arange(self._size + self._kernel.size - 1) + self._first + 1
        padded = np.append(0.0, values)[np.clip(reached, 0, self._size)]
        skip = self._kernel.size - 1
        return self._convolve(padded[::-1])[skip : skip + self._size][::-1]

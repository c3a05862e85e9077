"""Jumps and interpolation on the nodes z = h, 2h, ..., nh. A bank at 0 or below has defaulted."""

import numpy as np
from scipy import fft

from .._base.checks import Floats, Integers
from .._base.tabulation import Atoms


def cubic_stencil(positions: Floats, first: Floats) -> tuple[Integers, Floats]:
    """Four nodes from `first` up, with Lagrange's weights, for positions in units of h."""
    x = positions - first
    weights = [
        -(x - 1) * (x - 2) * (x - 3) / 6,
        x * (x - 2) * (x - 3) / 2,
        -x * (x - 1) * (x - 3) / 2,
        x * (x - 1) * (x - 2) / 6,
    ]
    return first.astype(np.int64) + np.arange(4)[:, None], np.array(weights)


class Lattice:
    def __init__(self, spacing: float, size: int) -> None:
        self.spacing = spacing
        self.size = size
        self.nodes: Floats = spacing * np.arange(1.0, size + 1)

    def _stencil(self, distances: Floats) -> tuple[Integers, Floats]:
        # One-sided next to the barrier, where survival has a kink.
        positions = np.clip(distances / self.spacing, 0, self.size)
        return cubic_stencil(positions, np.clip(np.floor(positions) - 1, 0, self.size - 3))

    def read(self, values: Floats, distances: Floats) -> Floats:
        nodes, weights = self._stencil(distances)
        return np.asarray((np.append(0.0, values)[nodes] * weights).sum(axis=0))

    def deposit(self, atoms: Atoms) -> Floats:
        """The adjoint of `read`."""
        nodes, weights = self._stencil(atoms.values)
        masses = np.bincount(nodes.ravel(), (weights * atoms.weights).ravel(), self.size + 1)
        return masses[1:].astype(np.float64)


class JumpOperator:
    """One jump, as a convolution. A jump past the top node lands on it."""

    def __init__(self, lattice: Lattice, jump: Atoms, *, cubic: bool = True) -> None:
        self._size = lattice.size
        positions = np.clip(jump.values / lattice.spacing, -self._size - 2, self._size + 2)
        below = np.floor(positions)
        if cubic:
            nodes, weights = cubic_stencil(positions, below - 1)
        else:
            nodes = below.astype(np.int64) + np.arange(2)[:, None]
            weights = np.array([1 - (positions - below), positions - below])
        self._first = int(nodes.min())
        self._kernel = np.bincount((nodes - self._first).ravel(), (weights * jump.weights).ravel())
        self._length = fft.next_fast_len(self._size + 2 * self._kernel.size, real=True)
        self._spectrum = fft.rfft(self._kernel, self._length) if self._kernel.size > 100 else None

    def _convolve(self, values: Floats) -> Floats:
        if self._spectrum is None:
            return np.convolve(values, self._kernel).astype(np.float64, copy=False)
        product = fft.irfft(fft.rfft(values, self._length) * self._spectrum, self._length)
        return product[: values.size + self._kernel.size - 1]

    def landed(self, masses: Floats) -> Floats:
        """Masses after the jump, on the nodes 0 to n. Those below are gone."""
        moved, first = self._convolve(masses), self._first + 1
        landed = np.zeros(self._size + 1)
        low, high = max(first, 0), min(first + moved.size, self._size + 1)
        if low < high:
            landed[low:high] = moved[low - first : high - first]
        landed[-1] += moved[max(self._size + 1 - first, 0) :].sum()
        return landed

    def forward(self, masses: Floats) -> Floats:
        return self.landed(masses)[1:]

    def backward(self, values: Floats) -> Floats:
        """At each node, the expected value after the jump."""
        reached = np.arange(self._size + self._kernel.size - 1) + self._first + 1
        padded = np.append(0.0, values)[np.clip(reached, 0, self._size)]
        skip = self._kernel.size - 1
        return self._convolve(padded[::-1])[skip : skip + self._size][::-1]

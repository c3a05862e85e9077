"""One bank's partial integro-differential equation by finite differences.

Space is central differences. Time is BDF2, implicit in drift and diffusion and extrapolated in the
jumps, so a step is one tridiagonal solve. Both are of second order, which Richardson's
extrapolation then removes.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgtsv

from .._base.checks import Floats
from .lattice import JumpOperator, Lattice
from .one_bank import OneBank, Stretch


class Resolution(NamedTuple):
    spacing: float
    nodes: int
    steps: int

    def work(self, fineness: int) -> float:
        """In units of one node on one step, some tens of nanoseconds."""
        return fineness * self.steps * (fineness * self.nodes + 1000)


def coarsest_resolution(bank: OneBank) -> Resolution | None:
    """The coarsest grid on which the error is of second order, or None without diffusion."""
    width, variance = bank.width, bank.volatility**2
    if not width > 1e-9 * float(np.abs(bank.distances).max()):
        return None
    times, push, intensity = bank.survey
    # A push makes a layer at the barrier, of thickness variance / push.
    spacing = min(width / 16, variance / (float(np.abs(push).max()) + 1e-300))
    starts = bank.starts.values
    paths = [bank.mean_path(float(start)) for start in (starts[0], starts[-1])]
    steps = (
        48 + 3 * max(float(np.abs(np.diff(np.maximum(path, 0))).sum()) for path in paths) / width
    )
    if bank.jump is not None:
        # Explicit jumps are stable if they are rare within a step, or small against the diffusion.
        highest = float(intensity.max())
        squared = float(bank.jump.weights @ bank.jump.values**2)
        steps += 4 * highest * float(times[-1]) * min(1.0, 2 * highest * squared / variance)
    top = max(bank.reach(+1), float(starts[-1]) + width)
    return Resolution(spacing, math.ceil(top / spacing), math.ceil(steps))


class Grid:
    def __init__(self, bank: OneBank, coarsest: Resolution, fineness: int) -> None:
        self.bank = bank
        self.lattice = Lattice(coarsest.spacing / fineness, coarsest.nodes * fineness)
        self.stretches = bank.stretches(coarsest.steps, fineness)
        self.jump = None if bank.jump is None else JumpOperator(self.lattice, bank.jump)

    @property
    def times(self) -> Floats:
        """A change of the baseline appears twice, as an end and as a start."""
        return np.concatenate([stretch.times for stretch in self.stretches])

    def forward(self) -> Iterator[Floats]:
        """The surviving banks' masses on the nodes, at each of `times`."""
        masses = self.lattice.deposit(self.bank.starts)
        for stretch in self.stretches:
            for masses in self._march(masses, stretch, is_forward=True):  # noqa: B020
                yield masses

    def backward(self, final: Floats) -> Iterator[Floats]:
        """By node, the expectation of `final` for survivors, at each of `times` from the last."""
        values = final
        for stretch in reversed(self.stretches):
            reverse = Stretch(-stretch.times[::-1], stretch.push[::-1], stretch.intensity[::-1])
            for values in self._march(values, reverse, is_forward=False):  # noqa: B020
                yield values

    def _march(self, values: Floats, stretch: Stretch, *, is_forward: bool) -> Iterator[Floats]:
        spacing = self.lattice.spacing
        diffusion = self.bank.volatility**2 / (2 * spacing**2)
        pull = self.bank.rate * self.lattice.nodes / (2 * spacing)
        previous, previous_step = values, math.inf
        yield values
        columns = np.diff(stretch.times), stretch.push[1:], stretch.intensity[1:]
        for step, push, intensity in zip(*(column.tolist() for column in columns), strict=True):
            ratio = step / previous_step
            change = values - previous
            known = ((1 + 2 * ratio) * values + ratio * ratio * change) / ((1 + ratio) * step)
            if self.jump is not None:
                guess = values + ratio * change
                jumped = self.jump.forward(guess) if is_forward else self.jump.backward(guess)
                known += intensity * (jumped - guess)
            drift = push / (2 * spacing) - pull
            up, down = -diffusion - drift[:-1], drift[1:] - diffusion
            diagonal = np.full(values.size, (1 + 2 * ratio) / ((1 + ratio) * step) + 2 * diffusion)
            diagonal[-1] -= diffusion + drift[-1]
            lower, upper = (up, down) if is_forward else (down, up)
            previous, previous_step = values, step
            values = dgtsv(lower, diagonal, upper, known, True, True, True, True)[3]
            yield values

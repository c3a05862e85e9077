"""One bank's partial integro-differential equation by finite differences.

Space is central differences. Time is BDF2, implicit in drift and diffusion and extrapolated in the
jumps, so a step is one tridiagonal solve. Both are of second order, which Richardson's
extrapolation then removes.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .lattice import JumpOperator, Lattice, implicit_step
from .representative_bank import PeriodCoefficients, RepresentativeBank


class Resolution(NamedTuple):
    spacing: float
    nodes: int
    steps: int

    def work(self, fineness: int) -> float:
        """In units of one node on one step, some tens of nanoseconds."""
        return fineness * self.steps * (fineness * self.nodes + 1000)


def coarsest_resolution(bank: RepresentativeBank) -> Resolution | None:
    """The coarsest grid on which the error is of second order, or None without diffusion."""
    # The calmest period needs the finest grid.
    width, variance = float(bank.period_widths.min()), float(bank.volatilities.min()) ** 2
    if not width > 1e-9 * float(np.abs(bank.distances).max()):
        return None
    times, _, intensity = bank.coarse_coefficients
    # A push makes a layer at the barrier, of thickness variance / push.
    layers = (
        at.volatility**2 / (float(np.abs(at.push).max()) + 1e-300) for at in bank.coarse_periods
    )
    spacing = min(width / 16, *layers)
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
    top = max(bank.reach(+1), float(starts[-1]) + bank.width)
    return Resolution(spacing, math.ceil(top / spacing), math.ceil(steps))


class FiniteDifferenceSolver:
    def __init__(self, bank: RepresentativeBank, coarsest: Resolution, fineness: int) -> None:
        self.bank = bank
        self.lattice = Lattice(coarsest.spacing / fineness, coarsest.nodes * fineness, degree=3)
        self.period_coefficients = bank.period_coefficients(coarsest.steps, fineness)
        self.jump = None if bank.jump is None else JumpOperator(self.lattice, bank.jump)

    @property
    def times(self) -> Floats:
        """A change of a parameter appears twice, as an end and as a start."""
        return np.concatenate([stretch.times for stretch in self.period_coefficients])

    def forward(self) -> Iterator[Floats]:
        """The surviving banks' masses on the nodes, at each of `times`."""
        masses = self.lattice.deposit(self.bank.starts)
        for stretch in self.period_coefficients:
            for masses in self._time_steps(masses, stretch, is_forward=True):  # noqa: B020
                yield masses

    def backward(self, final: Floats) -> Iterator[Floats]:
        """By node, the expectation of `final` for survivors, at each of `times` from the last."""
        values = final
        for stretch in reversed(self.period_coefficients):
            for values in self._time_steps(values, stretch, is_forward=False):  # noqa: B020
                yield values

    def survival(self) -> Floats:
        """To the horizon, by the node at which a bank starts."""
        return deque(self.backward(np.ones(self.lattice.size)), maxlen=1)[0]

    def _time_steps(
        self, values: Floats, stretch: PeriodCoefficients, *, is_forward: bool
    ) -> Iterator[Floats]:
        spacing = self.lattice.spacing
        diffusion = stretch.volatility**2 / (2 * spacing**2)
        pull = stretch.rate * self.lattice.nodes / (2 * spacing)
        previous, previous_step = values, math.inf
        yield values
        times, pushes, intensities = (each if is_forward else each[::-1] for each in stretch[:3])
        columns = np.abs(np.diff(times)), pushes[1:], intensities[1:]
        for step, push, intensity in zip(*(column.tolist() for column in columns), strict=True):
            ratio = step / previous_step
            change = values - previous
            known = ((1 + 2 * ratio) * values + ratio * ratio * change) / ((1 + ratio) * step)
            if self.jump is not None:
                known += intensity * self.jump.change(
                    values + ratio * change, is_forward=is_forward
                )
            weight, drift = (1 + 2 * ratio) / ((1 + ratio) * step), push / (2 * spacing) - pull
            previous, previous_step = values, step
            values = implicit_step(known, weight, diffusion, drift, is_forward=is_forward)
            yield values

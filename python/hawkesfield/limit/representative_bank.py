"""The equation of one bank in the limit, in terms of its distance z from default.

dz = (push(t) - rate z) dt + volatility dW + jumps at intensity(t)
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.integrate import trapezoid

from .._base.checks import Floats
from .._base.tabulation import Atoms
from ..shocks.kernels import decay_integral
from .field import MeanField

JumpTreatment: TypeAlias = Literal["exact", "drift"]
JUMP_TREATMENTS: dict[JumpTreatment, str] = {
    "exact": "exact jumps",
    "drift": "shocks approximated by a drift",
}

# Beyond this many standard deviations lies a probability of 1e-10.
DEVIATIONS = 6.4


class PeriodCoefficients(NamedTuple):
    """The coefficients on a grid of times between two changes of the baseline."""

    times: Floats
    push: Floats
    intensity: Floats
    rate: float
    volatility: float


def graded_times(start: float, end: float, steps: int) -> Floats:
    """Short steps at both ends, where the forward and the backward solutions start out rough."""
    times: Floats = (
        start + (end - start) * np.sin(np.pi / 2 * np.linspace(0, 1, steps + 1) ** 1.5) ** 2
    )
    times[-1] = end
    return times


@dataclass(frozen=True)
class RepresentativeBank:
    field: MeanField
    kind: int
    version: JumpTreatment
    # How far below the default level the barrier stands. Far enough, it stops nobody.
    lowered: float = 0.0
    # A distance that stands for the starts of the whole type.
    only: float | None = None

    @property
    def rate(self) -> float:
        return float(self.field.types.lending_rate[self.kind])

    @property
    def volatility(self) -> float:
        return float(self.field.types.volatility[self.kind])

    @property
    def barrier(self) -> float:
        return float(self.field.types.default_level[self.kind]) - self.lowered

    @cached_property
    def distances(self) -> Floats:
        """The start of each bank of this type."""
        if self.only is not None:
            return np.array([self.only])
        types = self.field.types
        return np.asarray(types.starts[types.of_bank == self.kind] - self.barrier)

    @cached_property
    def starts(self) -> Atoms:
        """Of the banks that do not start in default. The weights are shares of the whole type."""
        values, members = np.unique(self.distances[self.distances > 0], return_counts=True)
        return Atoms(values, members / self.distances.size)

    @cached_property
    def jump(self) -> Atoms | None:
        size = self.field.types.shock_size[self.kind]
        if self.version == "drift" or not size:
            return None
        marks = self.field.system.mark_law.atoms
        return Atoms(size * marks.values, marks.weights)

    def coefficients(self, period: int, times: Floats) -> PeriodCoefficients:
        field, types = self.field, self.field.types
        intensity = types.baseline.rates[period, self.kind] + field.excess_intensity(times)[0]
        rate, volatility = (float(at[0, self.kind]) for at in types.rate_and_volatility(times))
        push = rate * (field.mean_reserve(times) - self.barrier)
        if self.jump is None:
            push = push + types.shock_size[self.kind] * field.mean_mark * intensity
            intensity = np.zeros_like(times)
        return PeriodCoefficients(times, push, intensity, rate, volatility)

    def period_coefficients(self, steps: int, fineness: int = 1) -> list[PeriodCoefficients]:
        """About `steps` steps in all, each divided into `fineness`."""
        stretches = []
        for period, (start, end) in enumerate(self.field.spans):
            own = max(math.ceil(steps * math.sqrt((end - start) / self.field.horizon)), 4)
            stretches.append(self.coefficients(period, graded_times(start, end, own * fineness)))
        return stretches

    @property
    def memory(self) -> float:
        """The time over which noise adds up before lending has pulled it back."""
        return decay_integral(2 * self.rate, self.field.horizon)

    @property
    def width(self) -> float:
        """The standard deviation that the diffusion alone gives at the horizon."""
        return self.volatility * math.sqrt(self.memory)

    @cached_property
    def coarse_coefficients(self) -> Floats:
        """Rows of times, push and intensity: a coarse look at the horizon, for sizing grids."""
        return np.hstack([stretch[:3] for stretch in self.period_coefficients(200)])

    def mean_path(self, start: float) -> Floats:
        """Roughly, at the survey's times, without the barrier."""
        times, push, intensity = self.coarse_coefficients
        if self.jump is not None:
            push = push + intensity * (self.jump.weights @ self.jump.values)
        path = [start]
        for step, force in zip(np.diff(times), (push[1:] + push[:-1]) / 2, strict=True):
            path.append(path[-1] + decay_integral(self.rate, step) * (force - self.rate * path[-1]))
        return np.array(path)

    def reach(self, sign: int) -> float:
        """The highest (+1) or lowest (-1) distance that a bank is at all likely to visit.

        A heavy tail of jumps is cut short, and the solvers account for what passes the cut.
        """
        path = self.mean_path(sign * float((sign * self.distances).max()))
        margin = DEVIATIONS * self.width
        if self.jump is not None:
            times, _, intensity = self.coarse_coefficients
            values, weights = sign * self.jump.values, self.jump.weights
            events = min(trapezoid(intensity, times), 2 * self.memory * float(intensity.max()))
            order = np.argsort(-values)
            beyond = np.cumsum(weights[order])
            typical, rare = values[order][np.searchsorted(beyond, [0.01, 1e-8])].tolist()
            cut = min(max(rare, 0), 30 * max(typical, 0) + 30 * self.width)
            spread = math.sqrt(events * (weights @ np.clip(values, 0, cut) ** 2))
            # Jumps the other way can only fail to come, which undoes their mean and no more.
            opposed = np.minimum(values, 0)
            absent = min(
                -events * float(weights @ opposed),
                DEVIATIONS * math.sqrt(events * (weights @ opposed**2)),
            )
            margin += DEVIATIONS * spread + absent + max(cut, 5 * max(typical, 0))
        return float(sign * ((sign * path).max() + margin))

"""The equation of one bank in the limit, in terms of its distance z from default.

dz = (push(t) - rate(t) z) dt + volatility(t) dW + jumps at intensity(t)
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
    """The coefficients on a grid of times between two changes of a parameter."""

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
    def rates(self) -> Floats:
        """The lending rate, by period."""
        return self.field.types.lending_rate.rates[:, self.kind]

    @property
    def volatilities(self) -> Floats:
        """By period."""
        return self.field.types.volatility.rates[:, self.kind]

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

    def coefficients(self, times: Floats) -> PeriodCoefficients:
        """The times run from the start of one of the field's spans to its end."""
        field, types = self.field, self.field.types
        intensity, middle = field.type_intensity(self.kind, times), (times[:1] + times[-1]) / 2
        rate, volatility, drift = (
            float(each.at(middle)[0, self.kind])
            for each in (types.lending_rate, types.volatility, types.drift)
        )
        push = rate * (field.lending_mean(times) - self.barrier) + drift
        if self.jump is None:
            push = push + field.mean_jump[self.kind] * intensity
            intensity = np.zeros_like(times)
        return PeriodCoefficients(times, push, intensity, rate, volatility)

    def period_coefficients(self, steps: int, fineness: int = 1) -> list[PeriodCoefficients]:
        """About `steps` steps in all, each divided into `fineness`."""
        stretches = []
        for (start, end), share in zip(self.field.spans, self.field.span_importance, strict=True):
            own = max(math.ceil(steps * math.sqrt(share)), 4)
            stretches.append(self.coefficients(graded_times(start, end, own * fineness)))
        return stretches

    @property
    def memory(self) -> float:
        """The longest time over which noise adds up before lending has pulled it back."""
        return decay_integral(2 * float(self.rates.min()), self.field.horizon)

    @cached_property
    def width(self) -> float:
        """The largest standard deviation that the diffusion alone gives up to the horizon."""
        widths = [0.0]
        for rate, volatility, length in zip(
            self.rates, self.volatilities, self.field.types.durations, strict=True
        ):
            fresh = volatility * math.sqrt(decay_integral(2 * rate, length))
            widths.append(math.hypot(widths[-1] * math.exp(-rate * length), fresh))
        return max(widths)

    @property
    def period_widths(self) -> Floats:
        """What `width` would be if each period lasted for the whole horizon."""
        memories = [decay_integral(2 * rate, self.field.horizon) for rate in self.rates]
        return np.asarray(self.volatilities * np.sqrt(memories))

    @cached_property
    def coarse_periods(self) -> list[PeriodCoefficients]:
        """A coarse look at the horizon, for sizing grids."""
        return self.period_coefficients(200)

    @cached_property
    def coarse_coefficients(self) -> Floats:
        """Their rows of times, push and intensity, end to end."""
        return np.hstack([stretch[:3] for stretch in self.coarse_periods])

    def mean_path(self, start: float) -> Floats:
        """Roughly, at the coarse times, without the barrier."""
        mean_jump = 0.0 if self.jump is None else self.jump.weights @ self.jump.values
        path = [start]
        for times, push, intensity, rate, _ in self.coarse_periods:
            forces = push + intensity * mean_jump
            for step, force in zip(np.diff(times), (forces[1:] + forces[:-1]) / 2, strict=True):
                path.append(path[-1] + decay_integral(rate, step) * (force - rate * path[-1]))
        return np.array(path)

    def rise(self, events: float) -> float:
        """How much higher than `reach` it may get if it expects this many further shocks."""
        if self.jump is None or not events:
            return events * max(float(self.field.mean_jump[self.kind]), 0)
        gains, weights = np.maximum(self.jump.values, 0), self.jump.weights
        order = np.argsort(-gains)
        typical = gains[order][np.searchsorted(np.cumsum(weights[order]), 0.01)]
        spread = math.sqrt(events * (weights @ np.minimum(gains, 30 * typical + self.width) ** 2))
        return float(events * (weights @ gains) + DEVIATIONS * spread + 5 * typical)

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

"""What the paths that a run has not drawn could do to a mean."""

from typing import NamedTuple

import numpy as np

from .checks import Floats, Values
from .laws import Law

# With fewer events than this behind it, a spread says little about the error.
FEWEST_EVENTS = 10


class RareEventBound(NamedTuple):
    """One path can move the mean by about `weight`, and the standard error is at least `floor`."""

    weight: Values = 0.0
    floor: Values = 0.0
    least: Values = -np.inf
    most: Values = np.inf

    def part(self, shape: tuple[int, ...], key: int | slice | np.ndarray) -> "RareEventBound":
        return RareEventBound(*(np.broadcast_to(each, shape)[key] for each in self))

    def events(self, value: Values, spread: Values) -> Floats:
        """The number of equal events that would put a mean this far from its nearer bound."""
        gap = np.minimum(value - self.least, self.most - value)
        with np.errstate(all="ignore"):
            return np.where(np.greater(spread, 0), np.square(gap / spread), 0)

    def interval(
        self, value: Floats, spread: Floats, quantile: float, tail: float
    ) -> tuple[Floats, Floats]:
        """A mean near a bound is skewed away from it, as a Poisson count is from zero."""
        # As many events as may all have been missed, at this level.
        even = np.hypot(quantile * spread, -np.log(tail) * self.floor)
        reaches = []
        for gap in (self.most - value, value - self.least):
            with np.errstate(all="ignore"):
                lean = np.where(gap > 0, quantile * spread * np.fmin(spread / gap, 1) / 2, 0)
            reaches.append(np.fmax(even, quantile * (lean + np.hypot(spread, lean))))
        low, high = np.fmax(value - reaches[0], self.least), np.fmin(value + reaches[1], self.most)
        return np.minimum(low, value), np.maximum(high, value)


def error_floor(weight: Values, events: Values) -> Floats:
    """A guess at an event's weight gives way once a handful have shown their own."""
    return np.asarray(weight / (1 + (np.minimum(events, 1e9) / 3) ** 4))


def largest_draw(law: Law, draws: float) -> float:
    """The mean magnitude in the part of a law that this many draws reach about once."""
    lefts, widths, weights = law.cells
    sizes = np.abs(lefts + widths / 2)
    order, share = np.argsort(-sizes), 1 / min(max(draws, 1), 1e12)
    within = np.diff(np.minimum(np.cumsum(weights[order]) / weights.sum(), share), prepend=0)
    return float(within @ sizes[order] / share)

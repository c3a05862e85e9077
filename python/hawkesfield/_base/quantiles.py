"""Quantiles and tail means of a sample, with standard errors."""

from typing import overload

import numpy as np

from . import checks
from .checks import Floats, Integers, NumberRows, Numbers, Values
from .errors import warn
from .estimate import EitherEstimate, Estimate, _plain, from_moments
from .lazy import scipy
from .rare_events import RareEventBound

# The true boundary of a tail lies within this many standard deviations of its rank.
RANK_DEVIATIONS = 4
FEWEST_TAIL_PATHS = 20


def paths_for_level(level: float) -> int:
    """The fewest that leave enough in the tail."""
    return int(np.ceil(FEWEST_TAIL_PATHS * (1 - 1e-9) / (1 - level)))


def checked_level(level: float, paths: int) -> float:
    level = checks.number(level, "level", checks.OPEN_FRACTION)
    if (1 - level) * paths < FEWEST_TAIL_PATHS * (1 - 1e-9):
        warn(
            f"level {level:g} leaves fewer than {FEWEST_TAIL_PATHS} of the {paths:,} "
            "paths in the tail, too few to trust the figure or its error; use more paths"
        )
    return level


class Sample:
    """One value from 0 to `most` for each path, held as the distinct values and their counts."""

    def __init__(self, values: Floats, counts: Integers | None = None, most: float = 1.0) -> None:
        if counts is None:
            values, counts = np.unique(values, return_counts=True)
        self.values: Floats = values[counts > 0]
        self.counts = counts[counts > 0]
        self.at_most = np.cumsum(self.counts)
        self.paths = int(self.at_most[-1])
        self.least, self.most = min(0.0, self.values[0]), max(most, self.values[-1])

    def _rank(self, level: float) -> int:
        # The allowance keeps 0.95 of 100 paths from rounding up to 96.
        return max(int(np.ceil(level * self.paths * (1 - 1e-12))), 1)

    def position(self, level: float) -> int:
        """Of the smallest value that at least this share of the paths do not exceed."""
        return int(np.searchsorted(self.at_most, self._rank(level)))

    def at_rank(self, ranks: Values) -> Floats:
        """Ranks beyond the sample give the bounds."""
        padded = np.concatenate([[self.least], self.values, [self.most]])
        return np.asarray(padded[np.searchsorted(np.append(0, self.at_most), ranks)])

    @overload
    def quantile(self, level: float) -> Estimate[float]: ...
    @overload
    def quantile(self, level: NumberRows) -> Estimate[Floats]: ...
    def quantile(self, level: Numbers) -> EitherEstimate:
        """Its standard error is that of the bootstrap, which for a quantile has a closed form."""
        levels = checks.floats(level, "level", checks.OPEN_FRACTION)
        values, errors = np.empty(levels.shape), np.empty(levels.shape)
        for index in np.ndindex(levels.shape):
            rank = self._rank(float(levels[index]))
            chances = np.diff(
                scipy.special.betainc(rank, self.paths - rank + 1, self.at_most / self.paths),
                prepend=0,
            )
            values[index] = self.values[self.position(float(levels[index]))]
            errors[index] = np.sqrt(chances @ (self.values - chances @ self.values) ** 2)
        found = Quantile(values, errors if self.paths > 1 else errors + np.inf, self, levels)
        # Deep inside a run of equal values, the bootstrap finds next to no error.
        is_tied = self.counts[np.searchsorted(self.values, values)] > 1
        return found.with_error_floor(np.where(is_tied, self.most, 0.0), self.least, self.most)

    def _mean_beyond(self, boundary: float, level: float) -> Estimate[float]:
        """It is least, and is the tail mean, where the boundary is the quantile."""
        excess = np.maximum(self.values - boundary, 0) / (1 - level)
        beyond = from_moments(self.counts @ excess, self.counts @ excess**2, self.paths)
        return beyond.with_rough_floor((self.most - boundary) / (1 - level)).with_shift(boundary)

    def tail_mean(self, level: float) -> Estimate[float]:
        """The mean of the worst 1 - level of the paths, with the boundary's share counted."""
        found = self._mean_beyond(float(self.values[self.position(level)]), level)
        # The true boundary may be a lower value, beyond which the paths spread far more.
        deviations = np.arange(1, RANK_DEVIATIONS + 1) * np.sqrt(self.paths * level * (1 - level))
        lower = np.unique(self.at_rank(self._rank(level) - deviations))
        others = (self._mean_beyond(boundary, level) for boundary in lower.tolist())
        spreads = (
            each.sample_stderr - (each.value - found.value) / RANK_DEVIATIONS for each in others
        )
        spread, one_path = max(found.sample_stderr, *spreads), self.most / self.paths
        floor = float((found.rare_event_bound or RareEventBound()).floor) or (
            0.0 if spread else one_path
        )
        least = lower[0] if lower[0] < self.most else self.least
        unseen = RareEventBound(one_path / (1 - level), floor, least, self.most)
        return Estimate(found.value, spread, self.paths).with_bound(unseen)


class Quantile(Estimate[Floats]):
    """Its interval runs between two values of the sample, and so holds for any law."""

    def __init__(self, value: Floats, stderr: Floats, sample: Sample, levels: Floats) -> None:
        super().__init__(value, stderr, sample.paths)
        self._sample, self._levels = sample, levels

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        tail = (1 - checks.number(level, "level", checks.OPEN_FRACTION)) / 2
        below = scipy.stats.binom(self.paths, self._levels)
        low, high = map(self._sample.at_rank, (below.ppf(tail), below.isf(tail) + 1))
        near = super().interval(level)
        is_flat = low == high
        return _plain(np.where(is_flat, near[0], low)), _plain(np.where(is_flat, near[1], high))

    def _part(self, key: int | slice | np.ndarray) -> EitherEstimate:
        part = super()._part(key)
        found = Quantile(self._value[key], self.sample_stderr[key], self._sample, self._levels[key])
        return found.with_bound(part.rare_event_bound or RareEventBound())

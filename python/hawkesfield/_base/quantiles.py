"""Quantiles and tail means of a sample, with standard errors."""

from typing import Any

import numpy as np

from . import checks
from .checks import Floats, Integers, Numbers
from .estimate import Estimate, from_moments
from .lazy import scipy


class Sample:
    """One value for each path, held as the distinct values in order and how often each came."""

    def __init__(self, values: Floats, counts: Integers | None = None) -> None:
        if counts is None:
            values, counts = np.unique(values, return_counts=True)
        self.values: Floats = values[counts > 0]
        self.counts = counts[counts > 0]
        self.at_most = np.cumsum(self.counts)
        self.paths = int(self.at_most[-1])

    def _rank(self, level: float) -> int:
        # The allowance keeps 0.95 of 100 paths from rounding up to 96.
        return max(int(np.ceil(level * self.paths * (1 - 1e-12))), 1)

    def position(self, level: float) -> int:
        """Of the smallest value that at least this share of the paths do not exceed."""
        return int(np.searchsorted(self.at_most, self._rank(level)))

    def quantile(self, level: Numbers) -> Estimate[Any]:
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
        return Estimate(values, errors if self.paths > 1 else errors + np.inf, self.paths)

    def tail_mean(self, level: float) -> Estimate[float]:
        """The mean of the worst 1 - level of the paths, with the boundary's share counted."""
        boundary = float(self.values[self.position(level)])
        excess = np.maximum(self.values - boundary, 0) / (1 - level)
        beyond = from_moments(self.counts @ excess, self.counts @ excess**2, self.paths)
        return beyond._shifted(boundary)

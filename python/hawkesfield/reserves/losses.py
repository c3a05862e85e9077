"""The defaulted share of a system, path by path, and each bank's part in its tail."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._base.checks import Floats, Integers
from .._base.estimate import Estimate, from_moments
from .._base.quantiles import Sample


class Losses:
    def __init__(self, default_sets: np.ndarray, sizes: Floats) -> None:
        words = default_sets.astype("<i4", copy=False)
        self._bits = words.view(np.uint8).reshape(-1, 4 * ((sizes.size + 31) // 32))
        # Whole numbers add up exactly, so equal sets of banks give equal losses.
        self._units: Floats = np.round(sizes / sizes.sum() * 2.0**50)
        self._total = float(self._units.sum())
        everything = np.arange(len(self._bits))
        units = np.concatenate([flags @ self._units for _, flags in self._flags(everything)])
        self.by_path: Floats = units / self._total

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.by_path)

    def _flags(self, paths: Integers) -> Iterator[tuple[Integers, Floats]]:
        """Who defaulted on these paths, a few megabytes at a time."""
        for piece in np.array_split(paths, 1 + paths.size * self._units.size // 2**20):
            flags = np.unpackbits(
                self._bits[piece], axis=1, count=self._units.size, bitorder="little"
            )
            yield piece, flags.astype(np.float64)

    def _weighted_flags(self, weights: Floats) -> Floats:
        total = np.zeros(self._units.size)
        for piece, flags in self._flags(np.flatnonzero(weights)):
            total += weights[piece] @ flags
        return total

    def contributions(self, level: float, names: tuple[str, ...] | None) -> Estimate[Floats]:
        """Each bank's mean loss over the paths that make up the expected shortfall."""
        sample, paths = self.sample, self.sample.paths
        position = sample.position(level)
        boundary = sample.values[position]
        on_boundary = (sample.at_most[position] - level * paths) / sample.counts[position]
        weights = ((self.by_path > boundary) + on_boundary * (self.by_path == boundary)) / (
            1 - level
        )
        value = self._weighted_flags(weights) / paths
        # The boundary is estimated too. Centring on the paths near it accounts for that.
        reach = np.sqrt(paths * min(level, 1 - level)) / paths
        low, high = (
            sample.values[sample.position(min(level + side, 1))] for side in (-reach, reach)
        )
        near = (self.by_path >= low) & (self.by_path <= high)
        centre = self._weighted_flags(near / near.sum())
        squares = self._weighted_flags(weights**2) * (1 - 2 * centre) + centre**2 * (
            weights @ weights
        )
        stderr = from_moments(paths * (value - centre), squares, paths).stderr
        shares = self._units / self._total
        parts, errors = shares * value, np.where(shares > 0, stderr, 0) * shares
        # The parts' errors add up to at least that of their sum, which knows of lower boundaries.
        if parts.any() and paths > 1:
            errors += (
                max(sample.tail_mean(level).sample_stderr - errors.sum(), 0) * parts / parts.sum()
            )
        found = Estimate(parts, errors, paths, names=names)
        return found.with_rough_floor(shares / (1 - level), most=shares)

"""A law cut into bins by its tail probabilities, so that a rare value can be drawn often."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from .. import _core
from .._base.checks import Floats, Integers
from .._base.laws import Law
from .._base.model import Continuous, is_continuous
from .._base.record import Record
from .._base.tabulation import Atoms, Cells

# Larger values would overflow the kernels' single precision, and are fatal long before.
LARGEST = 1e18
DEEPEST = 100
# A bin's tail probability falls by 3 down to here, and then by 10.
FINE_DEPTH = 30


class Bins(Record):
    """Cells in order, and where each bin starts among them. A cell is drawn as its `labels` say."""

    lefts: Floats
    widths: Floats
    weights: Floats
    starts: Integers
    labels: Floats | None = None

    @cached_property
    def chances(self) -> Floats:
        return np.add.reduceat(self.weights, self.starts)

    @cached_property
    def values(self) -> Floats:
        middles = self.weights * (self.lefts + self.widths / 2)
        return np.add.reduceat(middles, self.starts) / self.chances

    def furthest(self, sign: float) -> Floats:
        """By bin, the most that a value times this sign can be."""
        return np.maximum.reduceat(sign * (self.lefts + (sign > 0) * self.widths), self.starts)

    def tails(self, sign: float) -> Floats:
        """By bin, its chance and that of all beyond it on this side."""
        return np.cumsum(self.chances[::-1])[::-1] if sign > 0 else np.cumsum(self.chances)

    def body(self, draws: float) -> tuple[float, float]:
        """Between these lie all of so many draws, but for one time in a hundred."""
        low, high = (self.values[self.tails(side) * max(draws, 1) >= 0.01] for side in (-1, 1))
        return float(low[0]), float(high[-1])

    def atoms(self, reach: tuple[float, float]) -> Atoms:
        return Atoms(self.values.clip(*reach), self.chances)

    def engine(self, reach: tuple[float, float]) -> _core.BinnedLaw:
        lefts = self.lefts if self.labels is None else self.labels
        bins = [
            _core.Distribution.cells(lefts[a:b], self.widths[a:b], self.weights[a:b] / chance)
            for (a, b), chance in zip(pairwise([*self.starts, None]), self.chances, strict=True)
        ]
        return _core.BinnedLaw(bins, self.chances, self.values.clip(*reach))


def bin_cells(cells: Cells, labels: Floats | None = None) -> Bins:
    order = np.argsort(cells.lefts, kind="stable")
    order = order[cells.weights[order] > 0]
    lefts, widths, weights = (column[order] for column in cells)
    weights = weights / weights.sum()
    below, above = np.cumsum(weights), np.cumsum(weights[::-1])[::-1]
    depth = -np.log(np.minimum(below, above)) / math.log(3)
    depth = np.minimum(depth, FINE_DEPTH + (depth - FINE_DEPTH) * math.log10(3))
    # Finer in the body, where most draws fall.
    kinds = np.floor(depth + 2 * np.minimum(depth, 3)) * np.where(above < below, 1, -1)
    starts = np.flatnonzero(np.diff(kinds, prepend=np.inf))
    widths = np.where(np.abs(lefts) < LARGEST, widths.clip(max=LARGEST), 0)
    return Bins(
        lefts.clip(-LARGEST, LARGEST),
        widths,
        weights,
        starts,
        None if labels is None else labels[order],
    )


def bins_of(law: Law) -> Bins:
    """A continuous law is followed further into its tails than the engine's own table goes."""
    if law.constant is not None or not is_continuous(law.given):
        return bin_cells(law.cells)
    with np.errstate(all="ignore"):
        deep = [
            _far_edges(law.given, side)
            for side, end in enumerate((law.low, law.high))
            if math.isinf(end)
        ]
        if not deep:
            return bin_cells(law.cells)
        edges = np.unique(np.concatenate([law.cells.lefts, *deep]))
        below, above = law.given.cdf(edges), law.given.sf(edges)
    inner = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    weights = np.concatenate([below[:1], inner, above[-1:]]).clip(0)
    return bin_cells(Cells(np.append(edges[0], edges), np.pad(np.diff(edges), 1), weights))


def _far_edges(law: Continuous, is_upper: int) -> Floats:
    """As far as SciPy's quantiles and tail probabilities agree with each other."""
    quantile, tail = (law.isf, law.sf) if is_upper else (law.ppf, law.cdf)
    knots: list[float] = []
    for chance in np.logspace(-2, -DEEPEST, DEEPEST - 1).tolist():
        knot = float(quantile(chance))
        if not (abs(knot) < 1e100 and abs(float(tail(knot)) / chance - 1) < 1e-3):
            break
        knots.append(knot)
    if len(knots) < 2:
        return np.zeros(0)
    places = np.arange(0, len(knots) - 0.99, 1 / 40)
    return np.asarray(np.sinh(np.interp(places, np.arange(len(knots)), np.arcsinh(knots))))


POINT_AT_ZERO = bin_cells(Cells(np.zeros(1), np.zeros(1), np.ones(1)))

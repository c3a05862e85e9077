"""Any scipy.stats distribution as a table of cells, which the engine inverts in constant time."""

from typing import NamedTuple

import numpy as np

from .checks import Floats
from .errors import InputError
from .model import Continuous, Discrete, Distribution, is_continuous

# The table's distribution function is within about this of the true one.
ACCURACY = 1e-7
# The probability left out of each unbounded tail.
TAIL = 1e-12
MAX_CELLS = 4_000_000


class Cells(NamedTuple):
    """Uniform within a cell chosen by weight. Cells of width 0 are single values."""

    lefts: Floats
    widths: Floats
    weights: Floats


class Atoms(NamedTuple):
    values: Floats
    weights: Floats


def gauss_points(cells: Cells) -> Atoms:
    """Two in each cell, for taking expectations."""
    offsets = 0.5 + np.array([[-1.0], [1.0]]) / np.sqrt(12)
    values, which = np.unique((cells.lefts + offsets * cells.widths).ravel(), return_inverse=True)
    weights = np.bincount(which, np.tile(cells.weights, 2)) / (2 * cells.weights.sum())
    return Atoms(values[weights > 0], weights[weights > 0])


def condense_cells(atoms: Atoms) -> Atoms:
    """About forty atoms: two for each slice of the law, with its mean and variance."""
    tails = np.array([1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 0.005, 0.02, 0.07, 0.17, 0.32])
    if atoms.values.size <= 4 * tails.size:
        return atoms
    middles = np.cumsum(atoms.weights) - atoms.weights / 2
    slices = np.unique(
        np.searchsorted([*tails, 0.5, *(1 - tails[::-1])], middles), return_inverse=True
    )[1]
    weights = np.bincount(slices, atoms.weights)
    means = np.bincount(slices, atoms.weights * atoms.values) / weights
    deviations = np.sqrt(
        np.bincount(slices, atoms.weights * (atoms.values - means[slices]) ** 2) / weights
    )
    return Atoms(np.concatenate([means - deviations, means + deviations]), np.tile(weights / 2, 2))


def moment_beyond(cells: Cells, order: int) -> float:
    """What a table's cut tails add to the moment, if they go on falling by the same power."""
    lefts, widths, weights = (column[np.argsort(cells.lefts, kind="stable")] for column in cells)
    median = float(lefts[np.searchsorted(np.cumsum(weights), weights.sum() / 2)])
    # A discrete table leaves its tail out, and a continuous one puts it on its last edge.
    left_out = 0.0 if widths.any() else max(1 - float(weights.sum()), 0)
    upper = _beyond(lefts - median, weights, left_out, order)
    lower = _beyond((median - lefts - widths)[::-1], weights[::-1], left_out, order)
    return upper + lower if order == 2 else upper - lower


def _beyond(distances: Floats, weights: Floats, left_out: float, order: int) -> float:
    chances = np.cumsum(weights[::-1])[::-1] + left_out
    is_out, end = (distances > 0) & (chances > 0), float(distances[-1])
    # A tail that is still likely at an eighth of its end is light or bounded, and loses nothing.
    if end <= 0 or not 0 < chances[np.searchsorted(distances, end / 8)] < 1e-4:
        return 0.0
    near, far = np.interp(
        np.log([end / 8, end / 2]), np.log(distances[is_out]), np.log(chances[is_out])
    )
    power = float((near - far) / np.log(4))
    if power < 0.01:
        # A lone far value, and no tail.
        return 0.0
    if power < 1.01 * order:
        return np.inf
    whole = np.exp(far) / 2**power * power / (power - order)
    return float((whole - (0 if left_out else weights[-1])) * np.float64(end) ** order)


def tabulate(distribution: Distribution, name: str) -> Cells:
    with np.errstate(all="ignore"):
        if is_continuous(distribution):
            cells = _continuous(distribution, name)
        else:
            cells = _discrete(distribution, name)
    if not (np.isfinite(cells).all() and abs(cells.weights.sum() - 1) < 1e-6):
        raise _tabulation_error(name)
    return Cells(*(column[cells.weights > 0] for column in cells))


def _tabulation_error(name: str) -> InputError:
    return InputError(
        f"{name} cannot be tabulated to an accuracy of {ACCURACY:g}; pass hf.Empirical(sample) "
        "with a sample drawn from it"
    )


def _discrete(distribution: Discrete, name: str) -> Cells:
    low, high = distribution.support()
    if hasattr(distribution.dist, "xk") and hasattr(distribution.dist, "pk"):
        values = np.asarray(distribution.dist.xk, dtype=float)
        values = values + (low - values.min())
        return Cells(values, np.zeros(values.size), np.asarray(distribution.dist.pk, dtype=float))
    median = float(distribution.ppf(0.5))
    # A widening window, because quantiles far out in a heavy tail take forever.
    for reach in (64, 1024, 16_384, 262_144, MAX_CELLS // 2):
        values = np.arange(max(low, median - reach), min(high, median + reach) + 0.5)
        weights = distribution.pmf(values)
        if weights.sum() >= 1 - 2 * TAIL:
            break
    if not weights.sum() >= 1 - ACCURACY:
        raise _tabulation_error(name)
    return Cells(values, np.zeros(values.size), weights)


def _continuous(distribution: Continuous, name: str) -> Cells:
    # Cells start at geometric tail probabilities, which keeps far tails right in relative terms.
    tails = np.geomspace(TAIL, 0.5, 200)
    edges = np.concatenate([distribution.ppf(tails), distribution.isf(tails)])
    edges = np.unique(edges[np.abs(edges) < 1e300])
    if edges.size < 2:
        raise _tabulation_error(name)
    levels = distribution.cdf(edges)
    rough = np.arange(edges.size - 1)
    while rough.size:
        middles = edges[rough] / 2 + edges[rough + 1] / 2
        middle_levels = distribution.cdf(middles)
        bends = np.abs(middle_levels - (levels[rough] + levels[rough + 1]) / 2) > ACCURACY
        # A symmetric bend can hide from the midpoint, but not in a light cell.
        split = bends | (levels[rough + 1] - levels[rough] > 1e-3)
        split &= (edges[rough] < middles) & (middles < edges[rough + 1])
        edges = np.insert(edges, rough + 1, middles)
        levels = np.insert(levels, rough + 1, middle_levels)
        halves = (rough + np.arange(rough.size))[split]
        rough = np.stack([halves, halves + 1], axis=1).ravel()
        if edges.size > MAX_CELLS:
            raise _tabulation_error(name)
    # The mass beyond the outer edges sits on them: it is all of a spike too narrow for a double.
    levels = np.maximum.accumulate(np.clip(levels, 0, 1))
    return Cells(
        np.concatenate([edges[:1], edges]),
        np.concatenate([[0], np.diff(edges), [0]]),
        np.diff(levels, prepend=0, append=1),
    )

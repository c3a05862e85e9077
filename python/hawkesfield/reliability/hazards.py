"""A lifetime as the engine draws it: a Weibull law, or a table of its cumulative hazard."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.laws import Law, Tabulated
from .._base.model import Continuous, Discrete, is_continuous, is_frozen_distribution

# Stands for the infinite hazard at the end of a bounded life.
_CERTAIN = 1e9
_TABLE_POINTS = 4000
# One new life in nine million passes this hazard. Beyond it, 1 - cdf runs out of digits.
_FAR = 16
_MOST_VALUES = 2**20


class HazardTable(NamedTuple):
    """Straight pieces. No life may pass `known_until`."""

    ages: Floats
    hazards: Floats
    known_until: float = np.inf


def engine_lifetime(law: Law, start: float, horizon: float, stays_old: bool) -> _core.Lifetime:
    """For a component of the age `start`. It `stays_old` if a repair leaves some of its age."""
    if law.scipy_name in ("expon", "weibull_min"):
        shapes, location, scale = law.parameters
        empty = np.zeros(0)
        return _core.Lifetime(shapes[0] if shapes else 1, location, scale, empty, empty, np.inf)
    oldest = 1.001 * (start + horizon)
    with np.errstate(all="ignore"):
        ages, hazards, known_until = _table(law, start, oldest, stays_old or start > 0)
    hazards = np.maximum.accumulate(np.nan_to_num(hazards, nan=_CERTAIN).clip(0, _CERTAIN))
    if hazards[-1] == _CERTAIN:
        # So that a component which is older than any life fails at once.
        size = np.searchsorted(hazards, _CERTAIN) + 1
        ages, hazards = ages[:size], hazards[:size]
        ages = np.append(ages, [ages[-1], 2 * max(oldest, ages[-1])])
        hazards = np.append(hazards, [2 * _CERTAIN, 1e300])
    return _core.Lifetime(0, 0, 1, np.append(0, ages), np.append(0, hazards), known_until)


def _table(law: Law, start: float, oldest: float, goes_far: bool) -> HazardTable:
    given = law.given
    if is_continuous(given):
        quantiles = given.isf(np.exp(-np.geomspace(1e-9, 30, _TABLE_POINTS)))
        ages = np.append(np.linspace(0, oldest, _TABLE_POINTS), [*quantiles, law.low, law.high])
        if start:
            # A horizon that is short beside the age would otherwise lie within one piece.
            ages = np.append(ages, start + (oldest - start) * np.geomspace(1e-6, 1, 200))
        ages = np.unique(ages[ages <= oldest])
        return _far_table(given, ages) if goes_far else HazardTable(ages, -given.logsf(ages))
    lefts, widths, weights = (column[np.argsort(law.cells.lefts)] for column in law.cells)
    if goes_far and is_frozen_distribution(given) and not hasattr(given.dist, "xk"):
        return _lattice_table(given, lefts, oldest)
    left = np.append(np.cumsum(weights[::-1])[::-1], 0) / weights.sum()
    ages = np.maximum.accumulate(np.column_stack([lefts, lefts + widths]).ravel())
    hazards = -np.log(np.column_stack([left[:-1], left[1:]]).ravel())
    # A file holds a law of the user's own without its far tail.
    is_cut = goes_far and isinstance(given, Tabulated) and left[-2] < 1e-9
    return HazardTable(ages, hazards, np.nextafter(ages[-1], 0) if is_cut else np.inf)


def _far_table(law: Continuous, ages: Floats) -> HazardTable:
    """Right at every age, and not only at those that a new component reaches."""
    high, oldest = law.support()[1], ages[-1]
    hazards = _hazards(law, ages)
    # Pieces are halved while they bend, or straddle the end of what is known.
    rough = np.flatnonzero(~(hazards[1:] < _FAR) & (hazards[:-1] < _CERTAIN))
    for _ in range(40):
        if not 0 < rough.size <= 2 * _TABLE_POINTS:
            break
        middles = ages[rough] / 2 + ages[rough + 1] / 2
        left, middle, right = hazards[rough], _hazards(law, middles), hazards[rough + 1]
        is_straight = np.abs(middle - (left + right) / 2) <= 1e-4 * (right - left) + 1e-4
        split = (left < _CERTAIN) & ~(is_straight & np.isfinite(right))
        ages, hazards = np.insert(ages, rough + 1, middles), np.insert(hazards, rough + 1, middle)
        halves = (rough + np.arange(rough.size))[split]
        rough = np.column_stack([halves, halves + 1]).ravel()
    is_known = hazards >= np.fmax.accumulate(hazards) - 1e-3
    last = np.flatnonzero(is_known & (ages < high)).max(initial=0)
    if ages[last] >= min(oldest, high * (1 - 1e-6)) or hazards[last] >= _CERTAIN:
        return HazardTable(ages[is_known], hazards[is_known])
    is_known[last + 1 :] = False
    return HazardTable(ages[is_known], hazards[is_known], ages[last])


def _hazards(law: Continuous, ages: Floats) -> Floats:
    """NaN where neither the survival function nor the density can tell."""
    hazards, is_alive = -law.logsf(ages), ages < law.support()[1]
    # Above 40 it cannot have come from 1 - cdf, and from 700 a survival function underflows.
    is_sound = (hazards < _FAR) | ((hazards > 40) & (hazards < 700))
    is_sound |= (hazards > 746) & np.isfinite(hazards)
    doubtful = np.flatnonzero(~is_sound & is_alive)
    for first in range(0, doubtful.size, 1000):
        some = doubtful[first : first + 1000]
        found, claimed = _from_density(law, ages[some]), hazards[some]
        hazards[some] = np.where(np.isnan(found) & (claimed < 30), claimed, found)
    return hazards


def _from_density(law: Continuous, ages: Floats) -> Floats:
    """The trapezoid rule in the logarithm of the remaining life, which suits any scale."""
    step, ages = 0.4, ages[:, None]
    stretches = ages * np.exp(np.arange(-34, 46, step))
    lives = 1 / (1 / stretches + 1 / (law.support()[1] - ages))
    densities = np.nan_to_num(law.logpdf(ages + lives), nan=-np.inf, neginf=-np.inf)
    terms = densities + np.log(step * lives * (lives / stretches))
    top = terms.max(axis=1)
    even, odd = (np.exp(terms[:, at::2] - top[:, None]).sum(axis=1) for at in (0, 1))
    hazards = -top - np.log(even + odd)
    # A density that is about to underflow has lost the rest of its tail.
    is_lost = (hazards > 680) & ~((densities < -746) & np.isfinite(densities)).any(axis=1)
    return np.where((np.abs(even - odd) < 1e-3 * even) & ~is_lost, hazards, np.nan)


def _lattice_table(law: Discrete, likely: Floats, oldest: float) -> HazardTable:
    """Sums in logarithms, over twice the values that are needed."""
    first, high = likely[0], law.support()[1]
    needed = 2 * max(oldest - first, likely[-1] - first) + 1000
    count = min(needed, max(_MOST_VALUES, 2 * (likely[-1] - first)), high - first + 1)
    values = first + np.arange(int(count))
    logs = law.logpmf(values)
    rest, known_until = -np.inf, np.inf
    if values[-1] < high:
        # As if the mass fell by a power, which at this distance also fits a lighter tail.
        power = (logs[-2] - logs[-1]) * values.size
        rest = logs[-1] + np.log(values.size / (power - 1)) if power > 1 else -np.inf
        known_until = values[values.size // 2]
    if not np.isfinite(logs[-1]) and logs[np.isfinite(logs)][-1] < -680:
        # The probabilities have underflowed.
        known_until = min(known_until, values[logs > -680][-1])
    hazards = -np.logaddexp.accumulate(np.append(logs, rest)[::-1])[::-1]
    size = int(np.searchsorted(values, min(oldest, known_until), side="right")) or 1
    steps = np.column_stack([hazards[:size], hazards[1 : size + 1]]).ravel() - hazards[0]
    return HazardTable(np.repeat(values[:size], 2), steps, known_until)

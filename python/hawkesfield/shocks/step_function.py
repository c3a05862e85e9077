"""A step function that follows a process's mean intensity."""

import numpy as np

from .._base.banks import count_of
from .._base.checks import Floats
from .._base.errors import LimitError
from .baseline import BaselineLike, Piecewise
from .process import ShockProcess, require_finite

# The share of a bank's expected shocks that a step function may have early or late.
MOST_MISPLACED = 1e-4
# The periods' ends are chosen from a grid of this many even steps, which is finer after each kink.
GRID_STEPS, HALVINGS = 256, 24
# Rates keep this many bits, so that they hardly depend on a processor's rounding.
KEPT_BITS = 24
# In the table of means by time and bank.
MOST_VALUES = 100_000_000


def mean_rate_steps(process: ShockProcess, horizon: float) -> BaselineLike:
    kinks = process.break_times(horizon)
    offsets = horizon * 0.5 ** np.arange(1, HALVINGS + 1, 0.5)
    after_kinks = (kinks[:, None] + np.append(0, offsets)).ravel()
    even = np.linspace(0, horizon, GRID_STEPS + 1)
    times = np.union1d(even, after_kinks[after_kinks < horizon])
    if kinks.size > 1 and times.size * count_of(process.banks or 1) > MOST_VALUES:
        raise LimitError(
            f"the mean intensity changes at {kinks.size:,} times, which is too many to follow for "
            "these banks; use fewer breaks, a longer period of the frailty or a shorter horizon"
        )
    counts = process.mean_paths(times).events
    require_finite(counts, times)
    ends = _linear_pieces(times, counts / np.maximum(counts[-1], 1e-300))
    rates = np.diff(counts[ends], axis=0).clip(0) / np.diff(times[ends])[:, None]
    fractions, exponents = np.frexp(rates)
    rates = np.ldexp(np.round(np.ldexp(fractions, KEPT_BITS)), exponents - KEPT_BITS)
    levels = rates[:, 0].tolist() if rates.shape[1] == 1 else list(rates)
    return Piecewise(times[ends[1:-1]], levels) if len(levels) > 1 else levels[0]


def _linear_pieces(times: Floats, shares: Floats) -> list[int]:
    """The rows between which straight lines follow all columns, by Ramer, Douglas and Peucker."""
    ends, spans = {0, len(times) - 1}, [(0, len(times) - 1)]
    while spans:
        first, last = spans.pop()
        along = (times[first:last, None] - times[first]) / (times[last] - times[first])
        line = shares[first] + along * (shares[last] - shares[first])
        gaps = np.abs(shares[first:last] - line).max(axis=1)
        if gaps.max() > MOST_MISPLACED:
            ends.add(worst := first + int(gaps.argmax()))
            spans += (first, worst), (worst, last)
    return sorted(ends)

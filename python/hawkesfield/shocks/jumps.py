"""What raised the intensities along one path."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats


class IntensityJumps(NamedTuple):
    """In the order of time."""

    times: Floats
    banks: np.ndarray
    sizes: Floats


class PathId(NamedTuple):
    seed: int
    number: int


def trace_values(
    traces: tuple[np.ndarray, Floats, Floats, np.ndarray], jumps: IntensityJumps, times: Floats
) -> Floats:
    """The levels and the integrals of fading jumps, by time and bank (see traces.hpp)."""
    shape = 2, times.size, len(traces[0]) - 1
    return np.reshape(_core.follow_traces(traces, jumps, times), shape)

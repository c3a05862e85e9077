"""Richardson's extrapolation over grids that halve."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .._base.checks import Floats

Solution = TypeVar("Solution")


class NumericalEstimate(NamedTuple):
    values: Floats
    errors: Floats


def refine(
    solve: Callable[[int], Solution], needs_finer: Callable[[list[Solution], int], bool]
) -> list[Solution]:
    """The last three of fineness 1, 2, 4 and so on. `needs_finer` gets them and the next one's."""
    solutions, fineness = [solve(level) for level in (1, 2, 4)], 8
    while needs_finer(solutions, fineness):
        solutions, fineness = [*solutions[1:], solve(fineness)], 2 * fineness
    return solutions


def extrapolate(
    results: Sequence[Floats], order: int, *, may_jump: bool = False
) -> NumericalEstimate:
    """(2^order fine - middle) / (2^order - 1). The error is its change from one grid earlier.

    Near a jump the changes do not shrink at that order, and there the finest result stands.
    """
    (coarse, middle, fine), gain = results, 2**order
    best = (gain * fine - middle) / (gain - 1)
    errors = np.abs(best - (gain * middle - coarse) / (gain - 1))
    if may_jump:
        early, late = np.abs(middle - coarse), np.abs(fine - middle)
        is_regular = errors <= 0.5 * early
        best = np.where(is_regular, best, fine)
        errors = np.where(is_regular, errors, np.maximum(2 * late, early))
    return NumericalEstimate(best, errors)

"""The maximum of a log-likelihood within bounds."""

from collections.abc import Callable, Mapping
from typing import Protocol, TypeVar

import numpy as np

from .._base.checks import Floats
from .._base.lazy import scipy


class Evaluation(Protocol):
    @property
    def log_likelihood(self) -> float: ...


Point = TypeVar("Point", bound=Evaluation)


def maximize(
    evaluate: Callable[[Floats], tuple[Point, Floats]],
    start: Floats,
    first: tuple[Point, Floats],
    bounds: Floats,
    units: Floats,
    options: Mapping[str, float],
) -> Point:
    """The best point that L-BFGS-B meets.

    Args:
        evaluate: From parameters to their point, and the gradient of its log-likelihood.
        start: The starting values.
        first: What `evaluate` gives there, which the caller needed for `units`.
        bounds: A row of the lowest values, and one of the highest. Both can be reached exactly.
        units: About each parameter's standard error. The search and its tolerances count in them.
        options: SciPy's, for this method.
    """
    best, (lowest, highest) = first[0], (bounds - start) / units

    def loss(step: Floats) -> tuple[float, Floats]:
        nonlocal best
        at = start + step * units
        # Rounding must not leave a parameter just off its bound.
        np.copyto(at, bounds[0], where=step <= lowest)
        np.copyto(at, bounds[1], where=step >= highest)
        point, gradient = evaluate(at.clip(*bounds)) if step.any() else first
        if not np.isfinite(point.log_likelihood):
            return 1e100, 0 * step
        best = point if point.log_likelihood > best.log_likelihood else best
        return first[0].log_likelihood - point.log_likelihood, -gradient * units

    box = scipy.optimize.Bounds(lowest, highest)
    scipy.optimize.minimize(  # type: ignore[call-overload]
        loss, 0 * start, jac=True, method="L-BFGS-B", bounds=box, options=options
    )
    return best

"""The covariance of estimates, from the information: minus the log-likelihood's Hessian."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats


def standard_directions(information: Floats) -> Floats:
    """Columns U with U' information U = 1, so that each is a step of one standard error."""
    return np.linalg.inv(np.linalg.cholesky(information)).T


def hessian_from_differences(changes: Floats, directions: Floats, step: float) -> Floats:
    """U' H U, from the change in the gradient over `step` times each column of U."""
    hessian = changes @ directions / step
    return np.asarray((hessian + hessian.T) / 2)


def sandwich_covariance(
    loss_gradient: Callable[[Floats], Floats], at: Floats, directions: Floats, meat: Floats
) -> Floats:
    """H^-1 meat H^-1, which holds even where the model does not.

    H is the Hessian of the loss, which is minus the log-likelihood, and `meat` the covariance of
    its gradient. Along the `standard_directions`, a curvature counts as at least 0.05.
    """
    here = loss_gradient(at)
    changes = np.array([loss_gradient(at + 0.1 * each) - here for each in directions.T])
    values, vectors = np.linalg.eigh(hessian_from_differences(changes, directions, 0.1))
    inverse = directions @ (vectors / np.maximum(values, 0.05)) @ vectors.T @ directions.T
    return np.asarray(inverse @ meat @ inverse)


class BlockInformation(NamedTuple):
    """Of groups of parameters that meet only in a few shared ones, which come last."""

    # By group: among its own, and between those and the shared ones.
    blocks: Floats
    cross: Floats
    shared: Floats
    # Scaled to a unit diagonal, a curvature below this cannot be told from none.
    precision: float


class Covariance:
    """The inverse of a `BlockInformation`, by Schur's complement, which never forms all of it.

    Only the parameters `inside` their bounds enter it. Each other one gets the variance that its
    own curvature and slope give.

    Attributes:
        variances: By parameter. Infinite for one along which the likelihood is flat.
        gain: What a Newton step would add to the log-likelihood.
    """

    def __init__(
        self, information: BlockInformation, gradient: Floats, inside: NDArray[np.bool_]
    ) -> None:
        blocks, cross, shared, self._precision = information
        curvatures = np.abs(np.concatenate([each.diagonal() for each in (*blocks, shared)]))
        inside, alone = inside & (curvatures > 1e-200), curvatures + gradient**2
        self.variances = np.where(inside, 0, np.where(alone > 1e-150, 1 / (alone + 1e-300), np.inf))
        self.gain, self._gradient, self._roots = 0.0, gradient, list[tuple[np.ndarray, Floats]]()
        self._units = units = np.where(inside, curvatures, 1) ** -0.5
        groups, width, count = cross.shape
        moving = np.flatnonzero(inside[-count:])
        last = groups * width + moving
        complement = shared[moving[:, None], moving] * np.outer(units[last], units[last])
        # How all parameters follow a step in each shared one, if the groups stay at their best.
        paths = np.zeros((gradient.size, moving.size))
        paths[last] = np.eye(moving.size)
        for group, block in enumerate(blocks):
            own = np.flatnonzero(inside[group * width : (group + 1) * width])
            at = group * width + own
            scaled = block[own[:, None], own] * np.outer(units[at], units[at])
            roots = self._add_directions(at, *np.linalg.eigh(scaled))
            link = cross[group, own[:, None], moving] * np.outer(units[at], units[last])
            paths[at] = -roots @ (roots.T @ link)
            complement += link.T @ paths[at]
        values, vectors = np.linalg.eigh(complement)
        lengths = np.linalg.norm(paths := paths @ vectors, axis=0)
        self._add_directions(np.arange(gradient.size), values / lengths**2, paths / lengths)

    def _add_directions(self, at: np.ndarray, curvatures: Floats, directions: Floats) -> Floats:
        """Each adds v v' / curvature. Gives R with R R' their sum, before the units."""
        roots = directions / np.sqrt(np.maximum(curvatures, self._precision))
        self._roots.append((at, self._units[at, None] * roots))
        self.variances[at] += (self._roots[-1][1] ** 2).sum(axis=1)
        is_flat = (directions[:, curvatures < self._precision] ** 2).sum(axis=1) > 1e-4
        self.variances[at[is_flat]] = np.inf
        slopes = (self._gradient[at] * self._units[at]) @ directions
        self.gain += float((slopes**2 / np.maximum(np.abs(curvatures), self._precision)).sum() / 2)
        return np.asarray(roots)

    def variance_of(self, factors: Floats) -> float:
        """Of the sum of `factors` times the parameters, for those inside their bounds."""
        if np.isinf(self.variances[factors != 0]).any():
            return np.inf
        return float(sum(((factors[at] @ roots) ** 2).sum() for at, roots in self._roots))

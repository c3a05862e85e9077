"""Routes on which the factor fells some banks on its way out, and the rest on its way back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from .._base.banks import average
from .._base.checks import Floats
from .problem import RareEventProblem


class FactorReversal(NamedTuple):
    # On the way out.
    defaults: int
    # Of the factor's normals along its way, before and after the turn.
    shifts: Floats


def likely_reversals(problem: RareEventProblem, sign: int) -> Iterator[FactorReversal]:
    """One for each way to split the defaults that matters. The factor first moves towards `sign`.

    A move of x in the time t costs x^2 / 2v(t), where v is the variance of a reverting process.
    """
    system, horizon, variance = problem.system, problem.settings.horizon, problem.factor_variance
    assert system.factor is not None
    outs, backs = _fatal_moves(problem, sign), _fatal_moves(problem, -sign)
    # Where the two sides together are too few, something else must fell the rest.
    wanted = min(problem.defaults, outs.size + backs.size)
    counts = np.arange(max(wanted - backs.size, 1), min(outs.size, wanted - 1) + 1)
    outs, backs = outs[counts - 1], backs[wanted - counts - 1]
    pull = getattr(system.factor, "rate", 0.0) + average(system.peak_lending_rate)
    times = np.linspace(0, horizon, 32)
    expected = sign * system.factor.mean_levels(times)
    expected -= expected[0]
    # By leg, split and time of the turn.
    spans = np.array([times[1:-1], horizon - times[1:-1]])[:, None]
    out = (outs[:, None] - expected[1:-1]).clip(0)
    moves = np.array(
        [out, (backs[:, None] + expected[-1] + out * np.exp(-pull * spans[1])).clip(0)]
    )
    costs = (moves**2 / (2 * variance * spans * exprel(-2 * pull * spans))).sum(axis=0)
    paces = moves / (spans * exprel(-pull * spans))
    paces, costs = paces[:, np.arange(counts.size), costs.argmin(axis=1)], costs.min(axis=1)
    left = np.flatnonzero(costs <= 1.2 * costs.min() + 5)
    while left.size:
        # A route overshoots its turn by x with the chance exp(-2 pace x / variance), so it also
        # serves the splits that lie a little further out.
        is_served = (outs[left] - outs[left[0]]) * paces[1, left[0]] <= variance
        pace = paces[:, left[is_served][costs[left[is_served]].argmin()]]
        yield FactorReversal(
            int(counts[left[0]]), pace * (horizon / problem.settings.steps / variance) ** 0.5
        )
        left = left[~is_served]


def _fatal_moves(problem: RareEventProblem, sign: int) -> Floats:
    """How far the factor must go to fell one bank, two and so on, with typical luck among them."""
    classes, loadings = problem.classes, -sign * problem.factor_loadings
    hurt, horizon = loadings > 0, problem.settings.horizon
    deviations = classes.volatility * np.sqrt(horizon * exprel(-2 * classes.rate * horizon))
    luck = (
        np.random.default_rng(0).normal(size=(16, hurt.sum())) * deviations[classes.of_bank[hurt]]
    )
    moves = (classes.distances[hurt] + np.vstack([luck, -luck])).clip(0) / loadings[hurt]
    return np.asarray(np.sort(moves).mean(axis=0))

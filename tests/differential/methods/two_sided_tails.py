"""Importance sampling where a factor hurts some banks as it rises, and others as it falls."""

import numpy as np
from scipy import stats

import hawkesfield as hf
from differential import checked, log_uniform, seed_from, time_unit

CASES = 20


def touches_both(high, low):
    """That a standard Brownian motion reaches `high` and `-low` by time 1, by reflection."""
    turns = np.arange(1, 30)
    ways = np.add.outer([high, low], turns * (high + low))
    return float(2 * stats.norm.sf(ways).sum(axis=0) @ (-1.0) ** (turns + 1))


def at_least(defaults, rises, falls):
    """For banks that these moves fell. The ways to split the defaults form a staircase."""
    highs, lows = (np.append(0, np.sort(each)) for each in (rises, falls))
    counts = np.arange(max(defaults - len(falls), 0), min(defaults, len(rises)) + 1)
    highs, lows = highs[counts], lows[defaults - counts]
    return sum(map(touches_both, highs, lows)) - sum(map(touches_both, highs[1:], lows[:-1]))


def case(random):
    horizon, unit, count = time_unit(random), log_uniform(random, 1e-3, 1e6), random.integers(2, 7)
    signs = np.append([1, -1], random.choice([-1, 1], count - 2))
    # Levels that one step could cross together would bring in the bias of the steps.
    moves = random.uniform(0.7, 2.3) + 0.4 * random.permutation(count)
    defaults, loadings = int(random.integers(2, count + 1)), log_uniform(random, 0.3, 3, count)
    factor = hf.BrownianFactor(unit / horizon**0.5)
    system = hf.BankSystem(
        int(count), moves * loadings * unit, factor=factor, factor_loading=signs * loadings
    )
    truth, seed = at_least(defaults, moves[signs < 0], moves[signs > 0]), seed_from(random)

    def sampled():
        return hf.tail_probability(system, horizon, defaults, steps=50, paths=10_000, seed=seed)

    return [checked("tail probability, two-sided", sampled, truth, (system, horizon, defaults))]

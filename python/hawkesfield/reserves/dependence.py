"""Tail dependence between two banks, by ranks."""

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.errors import InputError
from .._base.estimate import Estimate


def tail_dependence(first: Floats, second: Floats, levels: Floats, seed: int) -> Estimate[Floats]:
    """P(first is below its q-quantile | second is below its own), for each q in `levels`."""
    paths = first.size
    # Ties fall at random, so that independent banks give q even when only shocks move them.
    coins = _core.Distribution(_core.Family.uniform, [], 0, 1).sample(2 * paths, seed ^ 1)
    ranks = [
        np.argsort(np.lexsort(keys))
        for keys in zip(coins.reshape(2, -1), (first, second), strict=True)
    ]
    values, errors = np.empty(levels.shape), np.empty(levels.shape)
    for index in np.ndindex(levels.shape):
        cut = round(float(levels[index]) * paths)
        if cut < 1:
            raise InputError(
                f"q={levels[index]:g} holds none of the {paths:,} paths; use more paths"
            )
        low = [rank < cut for rank in ranks]
        influence = (low[0] & low[1]).astype(np.float64)
        values[index] = influence.sum() / cut
        # The quantiles are estimated too, which the copula's slopes at them account for.
        for own, other in ((0, 1), (1, 0)):
            near = np.abs(ranks[own] - cut + 0.5) <= cut ** (2 / 3)
            influence -= low[other][near].mean() * low[own]
        # At least the weight of one path, as for any event on which all paths agree.
        errors[index] = max(influence.std() * np.sqrt(paths), 1) / cut
    return Estimate(values, errors, paths, is_probability=True)

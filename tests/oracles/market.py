"""A market's moves, drawn with NumPy straight from the manual's equations."""

import numpy as np

from hawkesfield.market.parameters import NAMES, PARAMETER_RANGES


def law_of(**changes):
    return np.array([changes.get(name, PARAMETER_RANGES[name].start) for name in NAMES])


class Series:
    def __init__(self, law, shape, random, level=1.0):
        self.law, self.random = dict(zip(NAMES, law, strict=True)), random
        self.shares = np.array([self.law["fast_share"], self.law["slow_share"]])
        self.kept = np.exp(-np.array([self.law["fast_decay"], self.law["slow_decay"]]))
        self.parts = np.ones((*shape, 1)) * self.shares * level

    def day(self):
        """The move, and the weight of its jumps over their mean."""
        law, random = self.law, self.random
        level = 1 - self.shares.sum() + self.parts.sum(axis=-1)
        counts = random.poisson(law["intensity"] * level)
        sizes = random.standard_normal((counts.max(), *counts.shape))
        came = np.moveaxis(np.arange(counts.max()) < counts[..., None], -1, 0)
        jumps = law["size"] * level ** (law["growth"] / 2) * ((law["mean"] + sizes) * came).sum(0)
        noise = law["volatility"] * level ** (law["volatility_growth"] / 2)
        weight = ((sizes - law["asymmetry"]) ** 2 * came).sum(0) / (1 + law["asymmetry"] ** 2)
        move = law["drift"] + noise * random.standard_normal(level.shape) + jumps
        return move, weight / law["intensity"]

    def excite(self, weight):
        self.parts = self.kept * self.parts + (1 - self.kept) * self.shares * weight[..., None]


def scaled_moves(sector_law, bank_law, banks, days, paths, seed, level=1.0):
    """By day, path and series, with the sector first."""
    random = np.random.default_rng(seed)
    sector = Series(sector_law, (paths, 1), random, level)
    own, moves = Series(bank_law, (paths, banks), random, level), []
    for _ in range(days):
        (common, outside), (move, weight) = sector.day(), own.day()
        inside = own.law["peers"] * weight.mean(axis=1, keepdims=True)
        inside = inside + (1 - own.law["peers"]) * weight
        sector.excite(outside)
        own.excite(own.law["sector"] * outside + (1 - own.law["sector"]) * inside)
        moves.append(np.hstack([common, move]))
    return np.array(moves)


def log_returns(moves, scales, loadings, gearing=0.7):
    """Of the sector and the banks, from trends of zero."""
    trends, found = np.zeros(moves.shape[1:]), []
    for day in moves:
        move = day * scales * np.exp(np.clip(-gearing * trends, -1, 1))
        move[:, 1:] += loadings * move[:, :1]
        trends = 0.5 ** (1 / 125) * trends + move
        found.append(move)
    return np.array(found)

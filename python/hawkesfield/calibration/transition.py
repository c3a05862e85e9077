"""The likelihood of a panel of alike banks, from the exact law of one period.

Over a period of length h, with e = exp(-a h), a bank's gap from the mean becomes e times itself,
plus its own noise, plus its shocks, each faded since it came, less a shift that all banks share.
Noise and shocks together are a Poisson mixture of normal laws. The shift is integrated out, so
common noise and trends do not enter.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gammaln, log_softmax

from .. import _core
from .._base.checks import Floats

# A period with more expected shocks than this has a normal move.
NORMAL_LIMIT_SHOCKS = 20


class PanelParameters(NamedTuple):
    """Time is in typical periods."""

    lending_rate: float
    # The standard deviation that a bank's own noise leaves after one typical period.
    noise: float
    shock_rate: float = 0.0
    shock_size: float = 0.0
    # Of the sizes.
    variance: float = 0.0

    @property
    def own_variance_rate(self) -> float:
        return self.noise**2 / float(exprel(-2 * self.lending_rate))


class Posterior(NamedTuple):
    """By period, and the last three also by bank. Shocks are expectations given the panel."""

    log_likelihood: Floats
    # The sum of all banks' shocks, and its variance.
    total: Floats
    total_variance: Floats
    # The derivatives by each component's log weight, mean and variance.
    by_component: Floats
    # That by the lending rate, through the moves alone.
    by_lending_rate: Floats
    moves: Floats
    shocks: Floats
    calm: Floats


class Transition:
    def __init__(self, lengths: Floats, gaps: Floats) -> None:
        """`gaps` are from the mean, by time and bank."""
        self.lengths, self.before, self.after = lengths, gaps[:-1], gaps[1:]
        # Even times differ in their last digits.
        _, first, self.kinds = np.unique(
            np.log(lengths).round(8), return_index=True, return_inverse=True
        )
        self._distinct = lengths[first, None]

    def moves(self, lending_rate: float) -> Floats:
        return np.asarray(self.after - np.exp(-lending_rate * self.lengths)[:, None] * self.before)

    def shape(self, law: PanelParameters) -> tuple[int, int]:
        """The parts of a period in which a single shock may fall, and the most shocks."""
        if not law.shock_rate:
            return 0, 0
        longest = float(np.quantile(self.lengths, 0.9))
        fading = abs(law.shock_size) * -np.expm1(-law.lending_rate * longest)
        parts = np.clip(np.ceil(fading / np.sqrt(law.noise**2 + law.variance) / 1.5), 1, 16)
        expected = min(law.shock_rate * self.lengths.max(), NORMAL_LIMIT_SHOCKS)
        return int(parts), int(6 + expected + 6 * np.sqrt(expected))

    def mixtures(self, law: PanelParameters, shape: tuple[int, int]) -> Floats:
        """By kind of period and component, the fields of `MixturePart` in mixture.hpp."""
        parts, most = shape
        counts = np.array([0, *[1] * parts, *range(2, most + 1)], dtype=float)
        is_single = counts == 1
        # Each component's shocks came between these two shares of the period before its end.
        span = np.where(is_single, 1 / max(parts, 1), 1)
        since = np.where(is_single, (np.arange(counts.size) - 1) * span, 0)
        pull, expected = law.lending_rate * self._distinct, law.shock_rate * self._distinct
        left, squared = (np.exp(-n * pull * since) * exprel(-n * pull * span) for n in (1, 2))
        weights = counts * np.log(expected + 1e-300) - gammaln(counts + 1) + np.log(span)
        is_crowded = expected > NORMAL_LIMIT_SHOCKS
        counts = np.where(is_crowded, expected, counts)
        left = np.where(is_crowded, exprel(-pull), left)
        squared = np.where(is_crowded, exprel(-2 * pull), squared)
        size, varies = law.shock_size, law.variance + is_crowded * law.shock_size**2
        variance = law.own_variance_rate * self._distinct * exprel(-2 * pull)
        variance = variance + counts * (size**2 * np.maximum(squared - left**2, 0) * ~is_crowded)
        variance += counts * varies * squared
        fields = log_softmax(weights, axis=1), counts * size * left, variance
        return np.stack([*fields, counts * size, counts * varies * left / variance, counts], axis=2)

    def posterior(self, law: PanelParameters, shape: tuple[int, int]) -> Posterior:
        moves, mixtures = self.moves(law.lending_rate), self.mixtures(law, shape)
        periods, components, banks = _core.panel_terms(moves, mixtures, self.kinds)
        log_likelihood, shift, total, total_variance = periods.reshape(-1, 4).T
        slopes, shocks, calm = np.moveaxis(banks.reshape(*moves.shape, 3), 2, 0)
        components = components.reshape(len(moves), -1, 3)
        # What a move cannot show of its shocks' sizes.
        _, _, variance, _, gain, counts = np.moveaxis(mixtures, 2, 0)
        varies = (
            law.variance
            + (law.shock_rate * self._distinct > NORMAL_LIMIT_SHOCKS) * law.shock_size**2
        )
        unseen = (counts * varies - gain**2 * variance)[self.kinds]
        total_variance = total_variance + (components[:, :, 0] * unseen).sum(axis=1)
        by_pull = (slopes * self.before).sum(axis=1) * self.lengths
        by_pull *= np.exp(-law.lending_rate * self.lengths)
        own = moves - shift[:, None]
        return Posterior(
            log_likelihood, total, total_variance, components, by_pull, own, shocks, calm
        )

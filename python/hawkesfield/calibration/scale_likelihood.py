"""The log-likelihood of a sum of exponentials, and the standard errors at its maximum.

Weights have a row for each bank: its baseline, and then its row of the excitation at each scale.
The intensity is linear in them. In `fixed`, NaN marks a weight that is free.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .histories import Histories

# Of the information scaled to a unit diagonal: below this the likelihood is flat.
FLAT = 1e-7


class Design(NamedTuple):
    """What the weights multiply: by bank at its events, and integrated over the observation."""

    decays: Floats
    levels: list[Floats]
    exposures: Floats
    # Their derivatives by the decay of each column.
    level_slopes: list[Floats]
    exposure_slopes: Floats


class Peak(NamedTuple):
    value: float
    weights: Floats
    decays: Floats


class ScaleLikelihood:
    def __init__(self, histories: Histories, fixed: Floats) -> None:
        """`fixed` has the baselines and one scale's excitation, which all scales follow."""
        self._histories, self._engine, self._fixed = histories, histories.engine(), fixed
        self.banks = histories.bank_count
        self._own = [np.flatnonzero(histories.owners == bank) for bank in range(self.banks)]
        sizes = np.diff(histories.ends, prepend=0)
        self._remaining = np.repeat(histories.horizons, sizes) - histories.times

    def fixed(self, scales: int) -> Floats:
        return np.column_stack([self._fixed[:, 0], np.tile(self._fixed[:, 1:], scales)])

    def design(self, decays: Floats) -> Design:
        owners, left = self._histories.owners, self._remaining
        levels, slopes = [np.ones((left.size, 1))], [np.zeros((left.size, 1))]
        exposures, bends = [np.array([self._histories.horizons.sum()])], [np.zeros(1)]
        for decay in decays:
            sums = self._engine.faded_sums(self._engine, decay).reshape(-1, 2, self.banks)
            levels.append(sums[:, 0])
            slopes.append(-sums[:, 1])
            lost = -np.expm1(-decay * left)
            exposures.append(np.bincount(owners, lost, self.banks) / decay)
            aged = np.bincount(owners, left * (1 - lost), self.banks)
            bends.append((aged - exposures[-1]) / decay)
        level, slope = np.hstack(levels), np.hstack(slopes)
        return Design(
            decays,
            [level[own] for own in self._own],
            # A bank without events excites nothing, and its exposure is a divisor.
            np.maximum(np.concatenate(exposures), 1e-100),
            [slope[own] for own in self._own],
            np.concatenate(bends),
        )

    def by_scale(self, values: Floats) -> Floats:
        """The sums over each scale's columns, of values shaped like the weights."""
        return np.asarray(values[:, 1:].reshape(self.banks, -1, self.banks).sum(axis=(0, 2)))

    def at(self, design: Design, weights: Floats) -> tuple[float, Floats, Floats]:
        """The value, and its gradients by the weights and by the decays."""
        value = -float(weights.sum(axis=0) @ design.exposures)
        scores, slopes = np.empty_like(weights), np.empty_like(weights)
        for bank, row in enumerate(weights):
            intensity = np.maximum(design.levels[bank] @ row, 1e-100)
            value += np.log(intensity).sum()
            inverse = 1 / intensity
            scores[bank] = inverse @ design.levels[bank]
            slopes[bank] = inverse @ design.level_slopes[bank]
        by_decay = self.by_scale(weights * (slopes - design.exposure_slopes))
        return value, scores - design.exposures, by_decay

    def blocks(self, design: Design, weights: Floats) -> list[Floats]:
        """By bank, minus the second derivatives by its weights."""
        pairs = zip(design.levels, weights, strict=True)
        shares = (level / np.maximum(level @ row, 1e-100)[:, None] for level, row in pairs)
        return [share.T @ share for share in shares]

    def _information(self, design: Design, weights: Floats) -> Floats:
        """Over the flat weights and then the decays, whose rows are differences of gradients."""
        size, width = weights.size, weights.shape[1]
        information = np.zeros((size + design.decays.size,) * 2)
        for bank, block in enumerate(self.blocks(design, weights)):
            own = slice(bank * width, (bank + 1) * width)
            information[own, own] = block
        for scale, step in enumerate(np.diag(1e-4 * design.decays)):
            below, above = (
                np.append(*self.at(self.design(design.decays + move), weights)[1:])
                for move in (-step, step)
            )
            information[size + scale] = information[:, size + scale] = (below - above) / (
                2 * step[scale]
            )
        return information

    def covariance(
        self, peak: Peak, least_baseline: float, moving: NDArray[np.bool_]
    ) -> tuple[Floats, float]:
        """Of the flat weights and the decays, and what a Newton step would gain.

        Only the decays in `moving` count. As with one scale, a weight at its bound is left out of
        the inverse, and gets the error that its own curvature and slope give.
        """
        design, weights = self.design(peak.decays), peak.weights
        gradient = np.append(*self.at(design, weights)[1:])
        information = self._information(design, weights)
        curvatures = np.abs(information.diagonal())
        is_low = weights <= 0
        is_low[:, 0] = weights[:, 0] <= 1.001 * least_baseline
        is_held = np.append(is_low, np.zeros_like(moving)) & (gradient <= 0)
        free = np.append(np.isnan(self.fixed(moving.size)), moving)
        inside = np.flatnonzero(free & ~is_held & (curvatures > 1e-200))
        units = curvatures[inside] ** -0.5
        values, vectors = np.linalg.eigh(
            information[np.ix_(inside, inside)] * np.outer(units, units)
        )
        roots = units[:, None] * vectors / np.sqrt(np.maximum(values, FLAT))
        alone = curvatures + gradient**2
        covariance = np.diag(
            np.where(free, np.where(alone > 1e-150, 1 / (alone + 1e-300), np.inf), 0)
        )
        covariance[np.ix_(inside, inside)] = roots @ roots.T
        unknown = inside[(vectors[:, values < FLAT] ** 2).sum(axis=1) > 1e-4]
        covariance[unknown, unknown] = np.inf
        steps = (gradient[inside] * units) @ vectors
        return covariance, float((steps**2 / np.maximum(np.abs(values), FLAT)).sum() / 2)

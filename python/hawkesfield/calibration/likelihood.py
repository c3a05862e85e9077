"""The Hawkes log-likelihood, with one exponential and with a sum of several.

Weights have a row for each bank: its baseline, and then its row of the excitation at each scale.
The intensity is linear in them. A table has one scale's weights, and its decay as a last column.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from ..estimation.covariance import BlockInformation
from .histories import Histories


class Point(NamedTuple):
    weights: Floats
    decays: Floats
    log_likelihood: float
    # The derivatives by the weights: of the logarithms, and by column of the compensator.
    scores: Floats
    exposures: Floats
    by_decay: Floats

    @property
    def gradient(self) -> Floats:
        """By the flat weights, and then by the decays."""
        return np.append(self.scores - self.exposures, self.by_decay)


def sum_by_scale(values: Floats) -> Floats:
    """Over each scale's columns, of values shaped like the weights."""
    return np.asarray(values[:, 1:].reshape(len(values), -1, len(values)).sum(axis=(0, 2)))


class Likelihood(ABC):
    """What the search needs of a likelihood. In the table `fixed`, NaN marks a free entry."""

    em_rounds: ClassVar[int]
    search_options: ClassVar[Mapping[str, float]]

    def __init__(self, histories: Histories, fixed: Floats) -> None:
        self.histories, self._engine = histories, histories.engine()
        self.fixed, self.free = fixed, np.isnan(fixed)
        self._time = float(histories.horizons.sum())
        self.counts = np.bincount(histories.owners, minlength=histories.bank_count)
        gaps, longest = histories.gaps(), float(histories.horizons.max())
        self.shortest_gap = float(np.min(gaps, where=gaps > 0, initial=longest))
        self.tied = int(np.count_nonzero(np.append(gaps == 0, False) | np.append(False, gaps == 0)))
        # Beyond these a jump never fades, or is gone before any next event.
        self.decay_bounds = max(1e-3 / longest, 1e-15), min(20 / self.shortest_gap, 1e15)

    @abstractmethod
    def log_likelihood(self, weights: Floats, decays: Floats) -> Point: ...

    @abstractmethod
    def information(self, point: Point) -> BlockInformation:
        """The banks' rows share only the decays."""

    @abstractmethod
    def curvatures(self, point: Point) -> tuple[Floats, Floats]:
        """Roughly: by each weight, and by each log(decay) at a constant excitation / decay."""

    @abstractmethod
    def _first_weights(self, decays: Floats) -> Floats: ...

    def constraints(self, scales: int) -> tuple[Floats, Floats]:
        """The fixed weights, and by column their lower bounds. They have no upper ones."""
        fixed = np.concatenate([self.fixed[:, :1], *[self.fixed[:, 1:-1]] * scales], axis=1)
        lows = np.zeros(fixed.shape[1])
        lows[0] = 1e-10 / self._time
        return fixed, lows

    def is_decay_at_bound(self, decays: Floats) -> NDArray[np.bool_]:
        low, high = self.decay_bounds
        return np.asarray(self.free[0, -1] & ((decays <= 1.001 * low) | (decays >= high / 1.001)))

    def starting_values(self, decays: Floats) -> Point:
        """Some rounds of expectation-maximisation at these decays."""
        fixed, lows = self.constraints(decays.size)
        weights, free = self._first_weights(decays), np.isnan(fixed)
        for _ in range(self.em_rounds):
            weights = np.where(free, np.maximum(weights, lows), fixed)
            point = self.log_likelihood(weights, decays)
            weights = weights * (point.scores / np.maximum(point.exposures, 1e-100))
        return point


class ExponentialLikelihood(Likelihood):
    """One scale. The engine gives all derivatives in one pass, and keeps nothing by event."""

    em_rounds = 6
    search_options: ClassVar = {"gtol": 1e-6, "ftol": 1e-12, "maxiter": 500, "maxcor": 20}

    def log_likelihood(self, weights: Floats, decays: Floats) -> Point:
        excitation = weights[:, 1:]
        logs, scores, _, integrals = self._engine.terms(weights[:, 0], excitation, decays[0], False)
        banks = len(weights)
        scores, slope = scores.reshape(banks, -1), integrals[banks : 2 * banks]
        exposures = np.concatenate(([self._time], integrals[:banks]))
        by_decay = (scores[:, -1] - excitation @ slope).sum(keepdims=True)
        value = logs - float((weights @ exposures).sum())
        return Point(weights, decays, value, scores[:, :-1], exposures, by_decay)

    def information(self, point: Point) -> BlockInformation:
        baselines, excitation = point.weights[:, 0], point.weights[:, 1:]
        _, _, curvatures, integrals = self._engine.terms(
            baselines, excitation, point.decays[0], True
        )
        _, slope, bend = integrals.reshape(3, -1)
        rows = -curvatures.reshape(-1, slope.size + 2, slope.size + 2)
        rows[:, -1, 1:-1] += slope
        rows[:, -1, -1] += excitation @ bend
        rows += np.tril(rows, -1).transpose(0, 2, 1)
        return BlockInformation(
            rows[:, :-1, :-1], rows[:, :-1, -1:], rows[:, -1:, -1:].sum(0), 1e-12
        )

    def curvatures(self, point: Point) -> tuple[Floats, Floats]:
        blocks, cross, shared, _ = self.information(point)
        along, decay = np.where(self.free[:, :-1], point.weights, 0), point.decays
        along[:, 0] = 0
        total = np.einsum("ik,ikl,il->", along, blocks, along) + decay**2 * shared[0]
        total += 2 * decay * (along * cross[..., 0]).sum()
        return np.einsum("ikk->ik", blocks), np.maximum(np.abs(total), 1)

    def _first_weights(self, decays: Floats) -> Floats:
        """Half of the events are triggered."""
        lasting = max(decays[0], 1 / self.histories.horizons.max())
        jumps = np.full(self.counts.size, lasting / self.counts.sum())
        return np.outer(self.counts / 2, np.append(1 / self._time, jumps))


class _Design(NamedTuple):
    """What the weights multiply: by bank at its events, and integrated over the observation."""

    decays: Floats
    levels: list[Floats]
    exposures: Floats
    # Their derivatives by the decay of each column.
    level_slopes: list[Floats]
    exposure_slopes: Floats


class ExponentialSumLikelihood(Likelihood):
    """Any number of scales, which all follow the excitation of `fixed`."""

    em_rounds = 20
    search_options: ClassVar = {"gtol": 1e-5, "ftol": 1e-11, "maxiter": 300, "maxcor": 20}

    def __init__(self, histories: Histories, fixed: Floats) -> None:
        super().__init__(histories, fixed)
        self._own = [np.flatnonzero(histories.owners == bank) for bank in range(len(fixed))]
        sizes = np.diff(histories.ends, prepend=0)
        self._remaining = np.repeat(histories.horizons, sizes) - histories.times
        self._last: _Design | None = None

    def _design(self, decays: Floats) -> _Design:
        if self._last is not None and self._last.decays.tobytes() == decays.tobytes():
            return self._last
        owners, left, banks = self.histories.owners, self._remaining, self.counts.size
        levels, slopes = [np.ones((left.size, 1))], [np.zeros((left.size, 1))]
        exposures, bends = [np.array([self._time])], [np.zeros(1)]
        for decay in decays:
            sums = self._engine.faded_sums(self._engine, decay).reshape(-1, 2, banks)
            levels.append(sums[:, 0])
            slopes.append(-sums[:, 1])
            lost = -np.expm1(-decay * left)
            exposures.append(np.bincount(owners, lost, banks) / decay)
            aged = np.bincount(owners, left * (1 - lost), banks)
            bends.append((aged - exposures[-1]) / decay)
        level, slope = np.hstack(levels), np.hstack(slopes)
        self._last = _Design(
            decays,
            [level[own] for own in self._own],
            # A bank without events excites nothing, and its exposure is a divisor.
            np.maximum(np.concatenate(exposures), 1e-100),
            [slope[own] for own in self._own],
            np.concatenate(bends),
        )
        return self._last

    def log_likelihood(self, weights: Floats, decays: Floats) -> Point:
        design = self._design(decays)
        value = -float(weights.sum(axis=0) @ design.exposures)
        scores, slopes = np.empty_like(weights), np.empty_like(weights)
        for bank, row in enumerate(weights):
            intensity = np.maximum(design.levels[bank] @ row, 1e-100)
            value += np.log(intensity).sum()
            inverse = 1 / intensity
            scores[bank] = inverse @ design.levels[bank]
            slopes[bank] = inverse @ design.level_slopes[bank]
        by_decay = sum_by_scale(weights * (slopes - design.exposure_slopes))
        return Point(weights, decays, value, scores, design.exposures, by_decay)

    def _blocks(self, point: Point) -> Floats:
        pairs = zip(self._design(point.decays).levels, point.weights, strict=True)
        shares = (level / np.maximum(level @ row, 1e-100)[:, None] for level, row in pairs)
        return np.array([share.T @ share for share in shares])

    def information(self, point: Point) -> BlockInformation:
        """The decays' rows are differences of gradients, and so are less precise."""
        blocks, (weights, decays, *_) = self._blocks(point), point
        changes = [
            self.log_likelihood(weights, decays - step).gradient
            - self.log_likelihood(weights, decays + step).gradient
            for step in np.diag(1e-4 * decays)
        ]
        cross, shared = np.split(np.transpose(changes) / (2e-4 * decays), [weights.size])
        cross = cross.reshape(*weights.shape, -1)
        return BlockInformation(blocks, cross, (shared + shared.T) / 2, 1e-7)

    def curvatures(self, point: Point) -> tuple[Floats, Floats]:
        triggered = sum_by_scale(point.weights * point.exposures)
        return np.einsum("ikk->ik", self._blocks(point)), 1 + triggered / 10

    def _first_weights(self, decays: Floats) -> Floats:
        """Equal shares of the events."""
        exposures = self._design(decays).exposures
        return np.where(exposures > 1e-100, self.counts[:, None] / exposures / exposures.size, 0)

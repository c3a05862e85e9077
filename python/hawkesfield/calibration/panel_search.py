"""The maximum of a panel's likelihood, with shocks and without."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from .._base.checks import Floats
from ..estimation.optimize import maximize
from .transition import Law, Posterior, Transition

# In a typical period. Beyond them nothing is left of its start, and shocks add up to noise.
FASTEST_LENDING, MOST_SHOCKS = 12.0, 6.0
# Of the noise, against the typical move.
LEAST_NOISE = 1e-6
# The log-likelihood that shocks, and then a spread of their sizes, must gain to be believed.
CLEAR_SHOCKS, CLEAR_SPREAD = 8.0, 4.0


class Peak(NamedTuple):
    """A point of the search. `scores` is by period and coordinate."""

    at: Floats
    law: Law
    shape: tuple[int, int]
    posterior: Posterior
    scores: Floats

    @property
    def log_likelihood(self) -> float:
        return float(self.posterior.log_likelihood.sum())


def law_at(at: Floats) -> Law:
    """Two coordinates without shocks, and five with. They are nearly uncorrelated."""
    noise = float(np.exp(at[1]))
    if at.size == 2:
        return Law(at[0], noise)
    return Law(at[0], noise, np.exp(at[2]), at[3], noise**2 * np.expm1(at[4]))


def evaluated(transition: Transition, at: Floats, shape: tuple[int, int]) -> Peak:
    law = law_at(at)
    posterior, scores = transition.posterior(law, shape), []
    here = transition.mixtures(law, shape)
    for step in 1e-7 * np.eye(at.size):
        change = transition.mixtures(law_at(at + step), shape) - here
        slopes = (change[:, :, :3] / 1e-7)[transition.kinds]
        scores.append(np.einsum("tkf,tkf->t", posterior.by_component, slopes))
    scores[0] += posterior.by_pull
    return Peak(at, law, shape, posterior, np.transpose(scores))


def _bounds(size: int) -> Floats:
    lows = 0, np.log(LEAST_NOISE), -25, -1e6, 0
    return np.array([lows, (FASTEST_LENDING, 10, np.log(MOST_SHOCKS), 1e6, 35)])[:, :size]


def units_of(peak: Peak) -> Floats:
    """Roughly each coordinate's standard error, if the others were known."""
    return np.asarray(1 / np.sqrt((peak.scores**2).sum(axis=0) + 1))


def _local_maximum(transition: Transition, start: Floats, rounds: int) -> Peak:
    """Each round is scaled for where it starts, so a long search gains from several."""

    def evaluate(at: Floats) -> tuple[Peak, Floats]:
        peak = evaluated(transition, at, shape)
        return peak, peak.scores.sum(axis=0)

    bounds, options = _bounds(start.size), {"gtol": 0.01, "ftol": 1e-9, "maxfun": 15}
    start = np.clip(start, *bounds)
    for _ in range(rounds):
        shape = transition.shape(law_at(start))
        first = evaluate(start)
        peak = maximize(evaluate, start, first, bounds, units_of(first[0]), options)
        start = peak.at
        if peak.log_likelihood - first[0].log_likelihood < 0.01:
            break
    return peak


def _calm_start(transition: Transition) -> Floats:
    before, after = transition.before, transition.after
    kept = (before * after).sum() / max((before * before).sum(), 1e-300)
    rate = -np.log(np.clip(kept, 0.02, 1))
    return np.array([rate, np.log(transition.moves(rate).std() + LEAST_NOISE)])


def _shocked_starts(transition: Transition, calm: Law) -> list[Floats]:
    """One from the moves that stand out, and one for shocks too frequent or small to do so."""
    rate, lengths = calm.lending_rate, transition.lengths[:, None]
    widths = np.sqrt(lengths * exprel(-2 * rate * lengths) / exprel(-2 * rate))
    moves, faded = transition.moves(rate), float(exprel(-rate))
    own = moves - np.median(moves, axis=1, keepdims=True)
    noise = max(float(np.quantile(np.abs(own / widths), 0.6)) / 0.75, calm.noise / 100)
    far, starts = own[np.abs(own / widths) > 3.5 * noise], []
    if far.size:
        spread = np.log1p((far.std() / noise) ** 2 + 1)
        shocks = np.log(far.size / own.size), np.median(far) / faded, spread
        starts.append(np.array([rate, np.log(noise), *shocks]))
    skew = float(np.mean((moves / widths) ** 3)) / calm.noise**3
    # Shocks that make up half of the variance, and give that skew.
    size = np.copysign(np.clip(2 * abs(skew), 1, 3), skew)
    shocks = np.log(0.5 / size**2), size * calm.noise / faded, 0.3
    return [*starts, np.array([rate, np.log(0.7 * calm.noise), *shocks])]


def best_peak(transition: Transition) -> Peak:
    calm = _local_maximum(transition, _calm_start(transition), 6)
    peaks = [
        _local_maximum(transition, start, 1) for start in _shocked_starts(transition, calm.law)
    ]
    best = max(peaks, key=lambda peak: peak.log_likelihood)
    if best.log_likelihood > calm.log_likelihood + CLEAR_SHOCKS / 2:
        best = _local_maximum(transition, best.at, 8)
    return best if best.log_likelihood > calm.log_likelihood + CLEAR_SHOCKS else calm


def has_spread(transition: Transition, peak: Peak) -> bool:
    """Whether the shocks clearly differ in size."""
    alike = evaluated(transition, np.append(peak.at[:4], 0), peak.shape)
    # The other coordinates could make up for some of the loss.
    slope, scores = alike.scores.sum(axis=0)[:4], alike.scores[:, :4]
    regained = slope @ np.linalg.lstsq(scores.T @ scores, slope, rcond=None)[0] / 2
    return bool(peak.log_likelihood - alike.log_likelihood - regained > CLEAR_SPREAD)

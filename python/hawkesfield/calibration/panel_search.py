"""The maximum of a panel's likelihood, with shocks and without."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from .._base.checks import Floats
from ..estimation.optimize import maximize
from .transition import PanelParameters, Posterior, Transition

# In a typical period. Beyond them nothing is left of its start, and shocks add up to noise.
FASTEST_LENDING, MOST_SHOCKS = 12.0, 6.0
# Of the noise, against the typical move.
LEAST_NOISE = 1e-6
# The log-likelihood that shocks, and then a spread of their sizes, must gain to be believed.
SHOCKS_THRESHOLD, SPREAD_THRESHOLD = 8.0, 4.0


class PanelPoint(NamedTuple):
    """A point of the search. `scores` is by period and coordinate."""

    at: Floats
    law: PanelParameters
    shape: tuple[int, int]
    posterior: Posterior
    scores: Floats

    @property
    def log_likelihood(self) -> float:
        return float(self.posterior.log_likelihood.sum())


def law_at(at: Floats) -> PanelParameters:
    """Two coordinates without shocks, and five with. They are nearly uncorrelated."""
    noise = float(np.exp(at[1]))
    if at.size == 2:
        return PanelParameters(at[0], noise)
    return PanelParameters(at[0], noise, np.exp(at[2]), at[3], noise**2 * np.expm1(at[4]))


def evaluate_panel(transition: Transition, at: Floats, shape: tuple[int, int]) -> PanelPoint:
    law = law_at(at)
    posterior, scores = transition.posterior(law, shape), []
    here = transition.mixtures(law, shape)
    for step in 1e-7 * np.eye(at.size):
        change = transition.mixtures(law_at(at + step), shape) - here
        slopes = (change[:, :, :3] / 1e-7)[transition.kinds]
        scores.append(np.einsum("tkf,tkf->t", posterior.by_component, slopes))
    scores[0] += posterior.by_lending_rate
    return PanelPoint(at, law, shape, posterior, np.transpose(scores))


def _bounds(size: int) -> Floats:
    lows = 0, np.log(LEAST_NOISE), -25, -1e6, 0
    return np.array([lows, (FASTEST_LENDING, 10, np.log(MOST_SHOCKS), 1e6, 35)])[:, :size]


def parameter_scales(peak: PanelPoint) -> Floats:
    """Roughly each coordinate's standard error, if the others were known."""
    return np.asarray(1 / np.sqrt((peak.scores**2).sum(axis=0) + 1))


def _local_maximum(transition: Transition, start: Floats, rounds: int) -> PanelPoint:
    """Each round is scaled for where it starts, so a long search gains from several."""

    def evaluate(at: Floats) -> tuple[PanelPoint, Floats]:
        peak = evaluate_panel(transition, at, shape)
        return peak, peak.scores.sum(axis=0)

    bounds, options = _bounds(start.size), {"gtol": 0.01, "ftol": 1e-9, "maxfun": 15}
    start = np.clip(start, *bounds)
    for _ in range(rounds):
        shape = transition.shape(law_at(start))
        first = evaluate(start)
        peak = maximize(evaluate, start, first, bounds, parameter_scales(first[0]), options)
        start = peak.at
        if peak.log_likelihood - first[0].log_likelihood < 0.01:
            break
    return peak


def _start_without_shocks(transition: Transition) -> Floats:
    before, after = transition.before, transition.after
    kept = (before * after).sum() / max((before * before).sum(), 1e-300)
    rate = -np.log(np.clip(kept, 0.02, 1))
    return np.array([rate, np.log(transition.moves(rate).std() + LEAST_NOISE)])


def _starts_with_shocks(transition: Transition, calm: PanelParameters) -> list[Floats]:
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


def maximize_panel_likelihood(transition: Transition) -> PanelPoint:
    calm = _local_maximum(transition, _start_without_shocks(transition), 6)
    peaks = [
        _local_maximum(transition, start, 1) for start in _starts_with_shocks(transition, calm.law)
    ]
    best = max(peaks, key=lambda peak: peak.log_likelihood)
    if best.log_likelihood > calm.log_likelihood + SHOCKS_THRESHOLD / 2:
        best = _local_maximum(transition, best.at, 8)
    return best if best.log_likelihood > calm.log_likelihood + SHOCKS_THRESHOLD else calm


def has_spread(transition: Transition, peak: PanelPoint) -> bool:
    """Whether the shocks clearly differ in size."""
    alike = evaluate_panel(transition, np.append(peak.at[:4], 0), peak.shape)
    # The other coordinates could make up for some of the loss.
    slope, scores = alike.scores.sum(axis=0)[:4], alike.scores[:, :4]
    regained = slope @ np.linalg.lstsq(scores.T @ scores, slope, rcond=None)[0] / 2
    return bool(peak.log_likelihood - alike.log_likelihood - regained > SPREAD_THRESHOLD)

"""Scores of forecasts, and the standard errors of their means over time."""

import numpy as np

from .._base.checks import Floats
from .._base.lazy import scipy


def log_loss(probabilities: Floats, had_event: np.ndarray, least: float) -> float:
    clipped = probabilities.clip(least, 1 - least)
    return float(-np.log(np.where(had_event, clipped, 1 - clipped)).mean())


def brier_score(probabilities: Floats, had_event: np.ndarray) -> float:
    return float(((probabilities - had_event) ** 2).mean())


def count_crps(law: Floats, count: int) -> float:
    """The sum over k of (P(N <= k) - [count <= k])^2, where law[k] is P(N = k)."""
    at_most = np.pad(law, (0, max(count + 1 - law.size, 0))).cumsum()
    return float(((at_most - (np.arange(at_most.size) >= count)) ** 2).sum())


def ranking_scores(probabilities: Floats, had_event: np.ndarray) -> tuple[float, float]:
    """The area under the ROC curve and the average precision. Both need cases of each kind."""
    if had_event.all() or not had_event.any():
        return np.nan, np.nan
    # Equal probabilities form one group, from the highest down.
    groups = np.unique(-probabilities, return_inverse=True)[1]
    hits, cases = np.bincount(groups, had_event), np.bincount(groups)
    found, misses = hits.cumsum(), cases - hits
    area = (misses * (found - hits / 2)).sum() / (found[-1] * misses.sum())
    return float(area), float((hits * found / cases.cumsum()).sum() / found[-1])


def newey_west_lags(count: int) -> int:
    return int(4 * (count / 100) ** (2 / 9))


def newey_west_covariance(terms: Floats, lags: int) -> Floats:
    """Of the sum of the rows of `terms`, which are in the order of time. Bartlett weights."""
    count = len(terms)
    weights = (1 - np.abs(np.arange(count)[:, None] - np.arange(count)) / (lags + 1)).clip(0)
    centred = terms - terms.mean(axis=0)
    return np.asarray(centred.T @ weights @ centred * count / (count - 1))


def small_sample_stderr(values: Floats, overlap: int) -> tuple[float, float]:
    """Of the mean of a short series with gaps, and the degrees of freedom of its t statistic.

    Each value shares its horizon with the next `overlap`, which alone would give them a triangular
    correlation R. Newey and West's sum is x'Ax, with A = MWM for Bartlett's weights W and the
    centring M. Under R, the variance of the mean is estimated without bias by x'Ax mean(R) / tr AR,
    with (tr AR)^2 / tr (AR)^2 degrees of freedom. A negative correlation among so few values is
    chance, so the plain error is the least.
    """
    times = np.flatnonzero(~np.isnan(values))
    if (count := times.size) < overlap + 2:
        return np.inf, np.nan
    gaps, lags = np.abs(times[:, None] - times), max(newey_west_lags(count), overlap + 1)
    weights, correlation = ((1 - gaps / (reach + 1)).clip(0) for reach in (lags, overlap))
    centring, centred = np.eye(count) - 1 / count, values[times] - values[times].mean()
    form = centring @ weights @ centring @ correlation
    variance = centred @ weights @ centred * correlation.mean() / np.trace(form)
    least = centred @ centred / (count - 1) / count
    return float(np.sqrt(max(variance, least))), float(np.trace(form) ** 2 / np.trace(form @ form))


def coverage_p_value(is_covered: np.ndarray, level: float, overlap: int) -> float:
    """A bound on the chance that right intervals miss so often, by the binomial law.

    Forecasts that overlap miss together. So each set that does not is tested alone, with
    Bonferroni's correction.
    """
    sets = [is_covered[first :: overlap + 1] for first in range(min(overlap + 1, is_covered.size))]
    tails = [scipy.special.bdtr(int(each.sum()), each.size, level) for each in sets]
    return min(float(min(tails)) * len(sets), 1.0)

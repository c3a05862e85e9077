"""The maximum of a Hawkes likelihood and its standard errors. Scales are added one at a time."""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.errors import LimitError
from ..estimation.covariance import Covariance
from ..estimation.optimize import maximize
from .likelihood import (
    ExponentialLikelihood,
    ExponentialSumLikelihood,
    Likelihood,
    Point,
    sum_by_scale,
)

MAX_SCALES, SCANNED_EVENTS = 5, 15_000
# With several scales, each event keeps a sum for each bank and scale.
MAX_ENTRIES, MAX_SUMS = 2000, 30_000_000
# What one more Newton step may promise, in log-likelihood.
TOLERANCE = 1e-5


class Maximum(NamedTuple):
    """`tables` and `errors` hold a table of `likelihood` for each scale, the fastest first.

    Only the first has the baselines, so that the scales' intensities add up.
    """

    tables: Floats
    errors: Floats
    value: float
    # The expected number of the events that the baselines caused.
    untriggered: float
    gain: float
    # In log-likelihood, over one scale fewer. Infinite for one scale, or if the decays were fixed.
    lead: float
    # Whether each scale's excitation, and each gap between decays, is two errors above zero.
    are_distinct: bool


def find_maximum(
    single: ExponentialLikelihood, scales: int, decays: Floats | None, initial_decay: float | None
) -> Maximum:
    """`decays` are the fixed ones of several scales."""
    if scales == 1:
        return _maximum_at(*_one_scale(single, initial_decay))
    banks, events = single.histories.bank_count, single.histories.times.size
    if scales * banks**2 > MAX_ENTRIES or scales * banks * events > MAX_SUMS:
        raise LimitError(
            f"a fit with several scales has at most {MAX_ENTRIES:,} entries of excitation, and "
            f"{MAX_SUMS:,} events times banks times scales; lower scales, or for several banks "
            'use model="mean-field"'
        )
    several = ExponentialSumLikelihood(single.histories, single.fixed)
    if decays is not None:
        point = _best_from(several, [several.starting_values(decays)])
        return _maximum_at(*_converge(several, point))
    point = fewer = _one_scale(single, None)[0]
    for _ in range(scales - 1):
        fewer, point = point, _add_scale(several, point)
    return _maximum_at(*_converge(several, point), fewer.log_likelihood)


def _one_scale(likelihood: ExponentialLikelihood, decay: float | None) -> tuple[Point, Covariance]:
    """The starting values come from the earliest events."""
    head = likelihood.histories.head(max(SCANNED_EVENTS, 50 * likelihood.free.size))
    is_whole = head is likelihood.histories
    scout = likelihood if is_whole else ExponentialLikelihood(head, likelihood.fixed)
    if not likelihood.free[0, -1]:
        starts = [scout.starting_values(likelihood.fixed[0, -1:])]
    elif decay is not None:
        starts = [scout.starting_values(np.clip([decay], *likelihood.decay_bounds))]
    else:
        peaks = _scan_decay(scout, np.zeros(0))
        starts = [each for each in peaks if each.log_likelihood > peaks[0].log_likelihood - 20]
    if not is_whole:
        starts = [likelihood.log_likelihood(each.weights, each.decays) for each in starts]
    return _converge(likelihood, _best_from(likelihood, starts))


def _add_scale(likelihood: Likelihood, point: Point) -> Point:
    starts = _scan_decay(likelihood, point.decays)
    # One decay may also stand for two, on either side of it.
    for scale, decay in enumerate(point.decays):
        split = np.append(np.delete(point.decays, scale), [decay / 3, decay * 3])
        starts.append(likelihood.starting_values(split.clip(*likelihood.decay_bounds)))
    best = _best_from(likelihood, starts)
    if best.log_likelihood > point.log_likelihood + TOLERANCE:
        return best
    weights = np.hstack([point.weights, np.zeros((len(point.weights),) * 2)])
    slowest = 1 / likelihood.histories.horizons.max()
    return likelihood.log_likelihood(weights, np.append(point.decays, slowest))


def _scan_decay(likelihood: Likelihood, others: Floats) -> list[Point]:
    """The likelihood can have several peaks in a new decay. These are the best three, in order."""
    horizons, events = likelihood.histories.horizons, likelihood.histories.times.size
    low = 1 / horizons.max()
    high = max(min(1000 * events / horizons.sum(), likelihood.decay_bounds[1] / 10), low)
    grid = np.geomspace(low, high, 2 + int(np.log(high / low)))
    points = [likelihood.starting_values(np.append(others, decay)) for decay in grid]
    values = np.array([-np.inf, *(point.log_likelihood for point in points), -np.inf])
    peaks = np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:]))
    return sorted((points[peak] for peak in peaks), key=lambda point: -point.log_likelihood)[:3]


def _best_from(likelihood: Likelihood, starts: Iterable[Point]) -> Point:
    peaks = (_local_maximum(likelihood, start) for start in starts)
    return max(peaks, key=lambda point: point.log_likelihood)


def _local_maximum(likelihood: Likelihood, start: Point) -> Point:
    """Over log(decay) and excitation / decay, which are far less correlated than those two."""
    scales, banks = start.decays.size, len(start.weights)
    fixed, lows = likelihood.constraints(scales)
    free = np.isnan(fixed)
    # By free weight: 0 for a baseline, and else its scale from 1.
    columns = np.nonzero(free)[1]
    scale_of, lows = (columns + banks - 1) // banks, lows[columns]

    def with_gradient(point: Point, stretch: Floats | float) -> tuple[Point, Floats]:
        by_weight = (point.scores - point.exposures)[free]
        along = np.bincount(scale_of, by_weight * point.weights[free], scales + 1)[1:]
        return point, np.concatenate([by_weight * stretch, point.by_decay * point.decays + along])

    def evaluate(at: Floats) -> tuple[Point, Floats]:
        growth, weights = np.exp(at[-scales:]), fixed.copy()
        stretch = np.concatenate(([1], growth))[scale_of]
        weights[free] = at[:-scales] * stretch
        return with_gradient(likelihood.log_likelihood(weights, start.decays * growth), stretch)

    by_weight, by_decay = likelihood.curvatures(start)
    least = np.maximum(start.exposures**2 / likelihood.counts.sum() / 100, 1e-200)
    units = np.append(np.maximum(by_weight, least)[free], by_decay) ** -0.5
    reach = np.log(np.divide.outer(likelihood.decay_bounds, start.decays)) * likelihood.free[0, -1]
    bounds = np.hstack([[lows, np.full(lows.size, np.inf)], reach])
    at = np.append(start.weights[free], np.zeros(scales))
    first = with_gradient(start, 1)
    return maximize(evaluate, at, first, bounds, units, likelihood.search_options)


def _converge(likelihood: Likelihood, point: Point) -> tuple[Point, Covariance]:
    """A search is scaled for where it starts, so a long one gains from a fresh start."""
    covariance = _covariance(likelihood, point)
    for _ in range(4):
        if covariance.gain < TOLERANCE / 100:
            break
        point = _local_maximum(likelihood, point)
        covariance = _covariance(likelihood, point)
    return point, covariance


def _covariance(likelihood: Likelihood, point: Point) -> Covariance:
    """Of the flat weights and the decays. A decay at a bound or without excitation is unknown."""
    weights, scales = point.weights, point.decays.size
    fixed, lows = likelihood.constraints(scales)
    is_held = (weights <= 1.001 * lows) & (point.scores <= point.exposures)
    is_shown = (sum_by_scale(weights) > 0) & ~likelihood.is_decay_at_bound(point.decays)
    free = np.append(np.isnan(fixed), [likelihood.free[0, -1]] * scales)
    inside = free & np.append(~is_held, is_shown)
    covariance = Covariance(likelihood.information(point), point.gradient, inside)
    covariance.variances[weights.size :][~is_shown] = np.inf
    covariance.variances[~free] = 0
    return covariance


def _maximum_at(point: Point, covariance: Covariance, fewer: float = -np.inf) -> Maximum:
    """`fewer` is the log-likelihood with one scale fewer."""
    order, banks = np.argsort(-point.decays), len(point.weights)

    def tables(flat: Floats) -> Floats:
        weights, decays = flat[: -order.size].reshape(banks, -1), flat[-order.size :]
        found = np.zeros((order.size, banks, banks + 2))
        found[0, :, 0], found[:, :, -1] = weights[:, 0], decays[order, None]
        found[:, :, 1:-1] = weights[:, 1:].reshape(banks, -1, banks).swapaxes(0, 1)[order]
        return found

    return Maximum(
        tables(np.append(point.weights, point.decays)),
        tables(np.sqrt(covariance.variances)),
        point.log_likelihood,
        float(point.weights[:, 0] @ point.scores[:, 0]),
        covariance.gain,
        point.log_likelihood - fewer,
        order.size == 1 or _are_distinct(point, covariance),
    )


def _are_distinct(point: Point, covariance: Covariance) -> bool:
    (weights, decays, *_), scales = point, np.eye(point.decays.size)
    contrasts = []
    for scale in scales:
        own = np.append(0, scale.repeat(len(weights))) * (weights > 0)
        contrasts.append(((own * weights).sum(), np.append(own, 0 * decays)))
    for one, other in combinations(scales, 2):
        gap = one - other
        contrasts.append((gap @ np.log(decays), np.append(0 * weights, gap / decays)))
    return all(value**2 > 4 * covariance.variance_of(slopes) for value, slopes in contrasts)

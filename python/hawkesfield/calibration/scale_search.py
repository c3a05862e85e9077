"""Find the best sum of exponentials, by adding one scale at a time."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .._base.checks import Floats
from .._base.errors import LimitError
from .histories import Histories
from .likelihood import TOLERANCE, Likelihood
from .scale_likelihood import Peak, ScaleLikelihood

MAX_SCALES = 5
# The information is one dense matrix, and each event keeps a sum for each bank and scale.
MAX_ENTRIES, MAX_SUMS = 2000, 30_000_000


class Scales(NamedTuple):
    """`tables` and `errors` hold a table of `likelihood` for each scale, the fastest first.

    Only the first has the baselines, so that the scales' intensities add up.
    """

    tables: Floats
    errors: Floats
    value: float
    # The expected number of the events that the baselines caused.
    untriggered: float
    gain: float
    # In log-likelihood, over one scale fewer. Infinite if the decays were fixed.
    lead: float
    # Whether each scale's excitation, and each gap between decays, is two errors above zero.
    are_distinct: bool


class ScaleSearch:
    def __init__(self, histories: Histories, single: Likelihood, fixed: Floats) -> None:
        """`single` is the likelihood with one scale, and `fixed` its table."""
        self._histories, self._single = histories, single
        self._likelihood = ScaleLikelihood(histories, fixed[:, :-1])

    def best(self, scales: int, decays: Floats | None) -> Scales:
        """With these decays, or else with the best ones."""
        banks = self._histories.bank_count
        if (
            scales * banks**2 > MAX_ENTRIES
            or scales * banks * self._histories.times.size > MAX_SUMS
        ):
            raise LimitError(
                f"a fit with several scales has at most {MAX_ENTRIES:,} entries of excitation, and "
                f"{MAX_SUMS:,} events times banks times scales; lower scales, or for several banks "
                'use model="mean-field"'
            )
        if decays is not None:
            return self._finished(self._climbed(self._rough(decays), False), False, -np.inf)
        point = self._single.maximum(None)
        peak = fewer = Peak(point.value, point.table[:, :-1], point.table[0, -1:])
        for _ in range(scales - 1):
            fewer, peak = peak, self._with_another(peak)
        return self._finished(peak, True, fewer.value)

    def _lows(self, weights: Floats) -> Floats:
        lows = np.zeros_like(weights)
        lows[:, 0] = self._single.least_baseline
        return lows

    def _rough(self, decays: Floats) -> Peak:
        """Some rounds of expectation-maximisation, from equal shares of the events."""
        design, fixed = self._likelihood.design(decays), self._likelihood.fixed(decays.size)
        weights = self._single.counts[:, None] / design.exposures / design.exposures.size
        weights[:, design.exposures <= 1e-100] = 0
        for _ in range(20):
            kept = np.where(np.isnan(fixed), np.maximum(weights, self._lows(weights)), fixed)
            value, gradient, _ = self._likelihood.at(design, kept)
            weights = kept * (1 + gradient / design.exposures)
        return Peak(value, kept, decays)

    def _with_another(self, peak: Peak) -> Peak:
        """The likelihood can have several peaks in the new decay, so a scan comes first."""
        horizons, (slowest, fastest) = self._histories.horizons, self._single.decay_range
        low = 1 / horizons.max()
        high = max(min(1000 * self._histories.times.size / horizons.sum(), fastest / 10), low)
        grid = np.geomspace(low, high, 2 + int(np.log(high / low)))
        points = [self._rough(np.append(peak.decays, decay)) for decay in grid]
        values = np.array([-np.inf, *(point.value for point in points), -np.inf])
        tops = np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:]))
        starts = sorted((points[top] for top in tops), key=lambda point: -point.value)[:3]
        # One decay may also stand for two, on either side of it.
        for scale, decay in enumerate(peak.decays):
            split = np.append(np.delete(peak.decays, scale), [decay / 3, decay * 3])
            starts.append(self._rough(split.clip(slowest, fastest)))
        best = max((self._climbed(start, True) for start in starts), key=lambda each: each.value)
        if best.value > peak.value + TOLERANCE:
            return best
        empty = np.zeros((len(peak.weights),) * 2)
        return Peak(peak.value, np.hstack([peak.weights, empty]), np.append(peak.decays, low))

    def _climbed(self, start: Peak, moves_decays: bool) -> Peak:
        """L-BFGS-B on log(decay) and excitation / decay, in units of about their errors."""
        likelihood, scales = self._likelihood, start.decays.size
        first, free = likelihood.design(start.decays), np.isnan(likelihood.fixed(scales))
        curvatures = np.array([each.diagonal() for each in likelihood.blocks(first, start.weights)])
        floors = first.exposures**2 / self._histories.times.size / 100
        units = 1 / np.sqrt(np.maximum(curvatures, floors))[free]
        decay_units = (1 + likelihood.by_scale(start.weights * first.exposures) / 10) ** -0.5

        def unpacked(x: Floats) -> tuple[Floats, Floats, Floats]:
            growth, weights = np.exp(x[-scales:] * decay_units), start.weights.copy()
            stretch = np.append(1, growth.repeat(likelihood.banks))
            weights[free] = x[:-scales] * units
            return weights * stretch, start.decays * growth, stretch

        def loss(x: Floats) -> tuple[float, Floats]:
            weights, decays, stretch = unpacked(x)
            design = likelihood.design(decays) if moves_decays else first
            value, by_weight, by_decay = likelihood.at(design, weights)
            by_log = by_decay * decays + likelihood.by_scale(by_weight * weights)
            gradient = np.append((by_weight * stretch)[free] * units, by_log * decay_units)
            return start.value - value, -gradient

        lows = self._lows(start.weights)[free] / units
        reach = np.log(self._single.decay_range / start.decays[:, None]) / decay_units[:, None]
        found = minimize(
            loss,
            np.append(start.weights[free] / units, np.zeros(scales)),
            jac=True,
            method="L-BFGS-B",
            bounds=[*((low, None) for low in lows), *map(tuple, reach * moves_decays)],
            options={"gtol": 1e-5, "ftol": 1e-11, "maxiter": 300, "maxcor": 20},
        )
        return Peak(start.value - float(found.fun), *unpacked(found.x)[:2])

    def _covariance(self, peak: Peak, moves_decays: bool) -> tuple[Floats, float]:
        low, high = self._single.decay_range
        is_shown = self._likelihood.by_scale(peak.weights) > 0
        is_shown &= (1.001 * low < peak.decays) & (peak.decays < high / 1.001)
        covariance, gain = self._likelihood.covariance(
            peak, self._single.least_baseline, is_shown & moves_decays
        )
        unknown = peak.weights.size + np.flatnonzero(~is_shown & moves_decays)
        covariance[unknown, unknown] = np.inf
        return covariance, gain

    def _finished(self, peak: Peak, moves_decays: bool, fewer: float) -> Scales:
        covariance, gain = self._covariance(peak, moves_decays)
        # The climb is scaled for where it starts, so a long one gains from a fresh start.
        for _ in range(4):
            if gain < TOLERANCE / 100:
                break
            peak = self._climbed(peak, moves_decays)
            covariance, gain = self._covariance(peak, moves_decays)
        order, errors = np.argsort(-peak.decays), np.sqrt(covariance.diagonal())
        size, shape = peak.weights.size, peak.weights.shape
        design = self._likelihood.design(peak.decays)
        scores = self._likelihood.at(design, peak.weights)[1] + design.exposures
        return Scales(
            _tables(peak.weights, peak.decays, order),
            _tables(errors[:size].reshape(shape), errors[size:], order),
            peak.value,
            float(peak.weights[:, 0] @ scores[:, 0]),
            gain,
            peak.value - fewer,
            _are_distinct(peak, covariance),
        )


def _tables(weights: Floats, decays: Floats, order: np.ndarray) -> Floats:
    banks = len(weights)
    tables = np.zeros((decays.size, banks, banks + 2))
    tables[0, :, 0], tables[:, :, -1] = weights[:, 0], decays[order, None]
    tables[:, :, 1:-1] = weights[:, 1:].reshape(banks, -1, banks).swapaxes(0, 1)[order]
    return tables


def _are_distinct(peak: Peak, covariance: Floats) -> bool:
    (banks, width), size = peak.weights.shape, peak.weights.size
    scale_of = np.tile((np.arange(width) - 1) // banks, banks)
    weights = peak.weights.ravel()
    for scale in range(peak.decays.size):
        own = np.flatnonzero((scale_of == scale) & (weights > 0))
        if not weights[own].sum() ** 2 > 4 * covariance[np.ix_(own, own)].sum():
            return False
    logs = covariance[size:, size:] / np.outer(peak.decays, peak.decays)
    one, other = np.triu_indices(peak.decays.size, 1)
    variances = logs[one, one] + logs[other, other] - 2 * logs[one, other]
    return bool((np.log(peak.decays[one] / peak.decays[other]) ** 2 > 4 * variances).all())

"""The Hawkes log-likelihood, its maximum, and the standard errors there.

Parameters are a table with a row for each bank: its baseline, its row of the excitation, and last
the decay, which all rows share. In `fixed`, NaN marks an entry that is free.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .._base.checks import Floats
from .histories import Histories

SCANNED_EVENTS = 15_000
# What one more Newton step may promise, in log-likelihood.
TOLERANCE = 1e-5


class Point(NamedTuple):
    table: Floats
    value: float
    # The gradient is their difference: that of the logarithms less that of the compensator.
    scores: Floats
    exposures: Floats
    # By bank: minus the second derivatives by its row. Empty unless asked for.
    information: Floats


class Likelihood:
    def __init__(self, histories: Histories, fixed: Floats) -> None:
        self._histories, self._engine = histories, histories.engine()
        self._fixed, self.free = fixed, np.isnan(fixed)
        self._time = float(histories.horizons.sum())
        self.counts = np.bincount(histories.owners, minlength=histories.bank_count)
        gaps = histories.gaps()
        longest = float(histories.horizons.max())
        shortest = float(np.min(gaps, where=gaps > 0, initial=longest))
        self.shortest_gap = shortest
        self.tied = int(np.count_nonzero(np.append(gaps == 0, False) | np.append(False, gaps == 0)))
        # Beyond these a jump never fades, or is gone before any next event.
        self.decay_range = max(1e-3 / longest, 1e-15), min(20 / shortest, 1e15)
        self.least_baseline = 1e-10 / self._time

    def at(self, table: Floats, with_information: bool = False) -> Point:
        count, excitation = len(table), table[:, 1:-1]
        logs, scores, curvatures, integrals = self._engine.terms(
            table[:, 0], excitation, table[0, -1], with_information
        )
        level, slope, bend = integrals.reshape(3, count)
        exposures = np.empty_like(table)
        exposures[:, 0], exposures[:, 1:-1], exposures[:, -1] = (
            self._time,
            level,
            excitation @ slope,
        )
        information = -curvatures.reshape(-1, count + 2, count + 2)
        if with_information:
            information[:, -1, 1:-1] += slope
            information[:, -1, -1] += excitation @ bend
            information += np.tril(information, -1).transpose(0, 2, 1)
        value = logs - float((table * exposures)[:, :-1].sum())
        return Point(table, value, scores.reshape(table.shape), exposures, information)

    def rough(self, decay: float) -> Point:
        """A few rounds of expectation-maximisation at one decay."""
        table = np.empty(self.free.shape)
        table[:, 0] = np.maximum(self.counts / self._time / 2, self.least_baseline)
        lasting = max(decay, 1 / self._histories.horizons.max())
        table[:, 1:-1], table[:, -1] = lasting / 2 * self.counts[:, None] / self.counts.sum(), decay
        for _ in range(6):
            point = self.at(np.where(self.free, table, self._fixed))
            table = point.table.copy()
            table[:, :-1] *= point.scores[:, :-1] / np.maximum(point.exposures[:, :-1], 1e-100)
            table[:, 0] = np.maximum(table[:, 0], self.least_baseline)
        return point

    def _starts(self, decay: float | None) -> list[Floats]:
        """The likelihood can have several peaks in the decay, so a scan comes first."""
        head = self._histories.head(max(SCANNED_EVENTS, 50 * self.free.size))
        scout = self if head is self._histories else Likelihood(head, self._fixed)
        if decay is not None or not self.free[0, -1]:
            return [scout.rough(float(np.clip(decay or 1, *self.decay_range))).table]
        low = 1 / head.horizons.max()
        high = max(
            min(1000 * head.times.size / head.horizons.sum(), scout.decay_range[1] / 10), low
        )
        points = [
            scout.rough(each) for each in np.geomspace(low, high, 2 + int(np.log(high / low)))
        ]
        values = np.array([-np.inf, *(point.value for point in points), -np.inf])
        peaks = np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:]))
        best = sorted(peaks, key=lambda peak: -points[peak].value)[:3]
        return [points[peak].table for peak in best if points[peak].value > values.max() - 20]

    def maximum(self, decay: float | None) -> Point:
        peaks = [self._climbed(start) for start in self._starts(decay)]
        best = max(peaks, key=lambda point: point.value)
        # The climb is scaled for where it starts, so a long one gains from a fresh start.
        for _ in range(4):
            if self.errors(best)[1] < TOLERANCE / 100:
                break
            best = self._climbed(best.table)
        return best

    def _climbed(self, start: Floats) -> Point:
        """L-BFGS-B on log(decay) and excitation / decay, which are far less correlated, each in
        units of about its standard error."""
        free, first = self.free[:, :-1], self.at(start, with_information=True)
        moves_decay, old_decay = bool(self.free[0, -1]), float(start[0, -1])
        follows = self.free.copy()
        follows[:, 0], follows[:, -1] = False, True
        along = np.where(follows, start, 0)
        curvatures = np.einsum("ikk->ik", first.information)[:, :-1][free]
        floors = first.exposures[:, :-1][free] ** 2 / self.counts.sum() / 100
        units = 1 / np.sqrt(np.maximum(np.maximum(curvatures, floors), 1e-200))
        decay_unit = max(abs(np.einsum("ik,ikl,il->", along, first.information, along)), 1) ** -0.5

        def table_at(x: Floats) -> Floats:
            table = start.copy()
            table[:, :-1][free] = x[:-1] * units
            return np.where(follows, table * np.exp(x[-1] * decay_unit), table)

        def loss(x: Floats) -> tuple[float, Floats]:
            point = self.at(table_at(x))
            if not np.isfinite(point.value):
                return 1e100, 0 * x
            gradient = point.scores - point.exposures
            stretched = np.where(follows, gradient * np.exp(x[-1] * decay_unit), gradient)
            by_decay = (gradient * point.table)[follows].sum() * decay_unit
            return first.value - point.value, -np.append(stretched[:, :-1][free] * units, by_decay)

        lows = np.where(follows, 0, self.least_baseline)[:, :-1][free] / units
        reach = np.log(np.divide(self.decay_range, old_decay)) / decay_unit * moves_decay
        found = minimize(
            loss,
            np.append(start[:, :-1][free] / units, 0),
            jac=True,
            method="L-BFGS-B",
            bounds=[*((low, None) for low in lows), (reach[0], reach[1])],
            options={"gtol": 1e-6, "ftol": 1e-12, "maxiter": 500, "maxcor": 20},
        )
        return self.at(table_at(found.x), with_information=True)

    def is_decay_at_bound(self, table: Floats) -> bool:
        low, high = self.decay_range
        return bool(self.free[0, -1] and not 1.001 * low < table[0, -1] < high / 1.001)

    def errors(self, point: Point) -> tuple[Floats, float]:
        """Standard errors from the observed information, and what a Newton step would gain.

        Rows share only the decay, so each is inverted alone. An entry at its bound is left out of
        that, and gets the error that its own curvature and slope give.
        """
        table, gradient = point.table, point.scores - point.exposures
        lows = np.zeros(table.shape[1] - 1)
        lows[0] = 1.001 * self.least_baseline
        curvatures = np.einsum("ikk->ik", point.information)[:, :-1]
        is_held = (table[:, :-1] <= lows) & (gradient[:, :-1] <= 0)
        inside = self.free[:, :-1] & ~is_held & (curvatures > 1e-200)
        with np.errstate(divide="ignore", over="ignore"):
            variances = 1 / (curvatures + gradient[:, :-1] ** 2)
        pulls, gain = np.zeros_like(variances), 0.0
        decay_information, decay_slope = point.information[:, -1, -1].sum(), gradient[:, -1].sum()
        for bank, (block, own) in enumerate(zip(point.information, inside, strict=True)):
            at = np.flatnonzero(own)
            scales = np.outer(*[np.sqrt(curvatures[bank, at])] * 2)
            inverse = (
                np.linalg.inv(block[np.ix_(at, at)] / scales + 1e-12 * np.eye(at.size)) / scales
            )
            variances[bank, at], pulls[bank, at] = inverse.diagonal(), inverse @ block[-1, at]
            gain += gradient[bank, at] @ inverse @ gradient[bank, at] / 2
            decay_information -= pulls[bank, at] @ block[-1, at]
            decay_slope -= pulls[bank, at] @ gradient[bank, at]
        decay_variance = np.inf
        if self.free[0, -1] and table[:, 1:-1].any() and not self.is_decay_at_bound(table):
            if decay_information > 0:
                decay_variance = 1 / decay_information
                variances += pulls**2 * decay_variance
            gain += decay_slope**2 / decay_information / 2 if decay_information > 0 else np.inf
        variances = np.column_stack([variances, np.full(len(table), decay_variance)])
        return np.sqrt(np.where(self.free, np.abs(variances), 0)), gain

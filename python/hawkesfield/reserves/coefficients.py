"""The lending rate, volatility and drift by period, and steps that end on their breaks."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats, Integers, PerBank
from .._base.errors import InputError
from ..shocks.baseline import Baseline, Periods, Piecewise

# Breaks that differ by less than this share of the horizon are one, rounded in two ways.
SAME_TIME = 1e-12


class Coefficients(NamedTuple):
    """Until a horizon. The last three have an entry for each period, between two `edges`."""

    edges: list[float]
    lending_rate: list[PerBank]
    volatility: list[PerBank]
    drift: list[PerBank]

    @classmethod
    def until(
        cls, horizon: float, lending_rate: Baseline, volatility: Baseline, *drifts: Baseline
    ) -> "Coefficients":
        """The drifts add up."""
        given = lending_rate, volatility, *drifts
        edges = _edges(horizon, (each.breaks for each in given if isinstance(each, Piecewise)))
        middles = [(start + end) / 2 for start, end in pairwise(edges)]
        rates, volatilities, *parts = (_values_at(each, middles) for each in given)
        totals = [sum(each[1:], each[0]) for each in zip(*parts, strict=True)]
        return cls(edges, rates, volatilities, totals)

    @property
    def periods(self) -> int:
        return len(self.edges) - 1

    def first_steps(self, steps: int, parts: int = 1) -> list[int]:
        """Of each period and of the end. Each period gets its share, and a multiple of `parts`."""
        if self.periods == 1:
            return [0, steps]
        whole = steps // parts
        if whole < self.periods:
            raise InputError(
                f"a step ends on each of the {self.periods - 1:,} breaks before the horizon, so "
                f"steps={steps} is too few; use {self.periods:,} or more, or leave steps out"
            )
        # Less one step for each earlier period, the first steps must not fall.
        earlier: Integers = np.arange(self.periods + 1)
        spare = np.rint(np.divide(self.edges, self.edges[-1]) * whole).astype(int) - earlier
        spare = np.maximum.accumulate(spare).clip(max=whole - self.periods)
        return [parts * int(first) for first in spare + earlier]

    def times(self, steps: int, parts: int = 1) -> Floats:
        """The start, and the end of each step."""
        counts = np.diff(self.first_steps(steps, parts))
        spans = zip(pairwise(self.edges), counts, strict=True)
        return np.concatenate([[0], *(np.linspace(*ends, count + 1)[1:] for ends, count in spans)])

    def largest_pull(self, steps: int) -> float:
        """Of a lending rate times a step."""
        counts = np.diff(self.first_steps(steps)).tolist()
        spans = zip(self.lending_rate, pairwise(self.edges), counts, strict=True)
        return max(
            float(np.max(rate)) * (end - start) / count for rate, (start, end), count in spans
        )

    def mean_drift(self) -> float:
        """How far the drift moves the mean reserve by the horizon."""
        return float(np.diff(self.edges) @ [np.mean(each) for each in self.drift])


def _edges(horizon: float, breaks: Iterable[Floats]) -> list[float]:
    edges = [0.0]
    for time in sorted(time for each in breaks for time in each.tolist()):
        if min(time - edges[-1], horizon - time) > SAME_TIME * horizon:
            edges.append(time)
    return [*edges, horizon]


def _values_at(value: Baseline, times: list[float]) -> list[PerBank]:
    if not isinstance(value, Piecewise):
        return [value] * len(times)
    rows = Periods.of(value).at(np.array(times))
    return list(rows) if value.banks else rows[:, 0].tolist()


def peak(value: Baseline) -> PerBank:
    """By bank, the highest over time."""
    if not isinstance(value, Piecewise):
        return value
    return np.asarray(value.rates.max(axis=0)) if value.banks else float(value.rates.max())

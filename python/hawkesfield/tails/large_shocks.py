"""Routes on which a few rare shocks do most of the damage.

A rough normal approximation of all the rest says how many are likely to be needed, how large, and
on which banks. Pilot runs then correct it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, log_ndtr, logsumexp

from .._base.checks import Floats
from .problem import RareEventProblem

MOST_EACH, MOST_TRIGGERS = 40, 256
# In the logarithm of the rough probability: how far behind a route may be, and still be tried.
MARGIN = 9.0
# A tilt of the rate does better where this share of the shocks would come anyway.
COMMON_SHOCK_SHARE = 0.1
IMPOSSIBLE = -1e5


class LargeShockScenario(NamedTuple):
    """`each` is 0 if they may fall on any banks."""

    shocks: int
    each: int
    marks: Floats
    appeal: Floats
    log_chance: float


def large_shocks(problem: RareEventProblem) -> Iterator[LargeShockScenario]:
    system = problem.system
    # Lending passes one bank's loss on, so a fall of the mean also makes many default.
    is_whole = not problem.defaults or (problem.defaults > 1 and np.any(system.peak_lending_rate))
    for sign in (-1, 1):
        if (problem.sizes * sign < 0).any() and problem.marks.furthest(sign).max() > 0:
            if is_whole:
                yield from _LossApproximation(problem, sign, is_whole=True).likeliest_scenarios()
            if problem.defaults:
                yield from _LossApproximation(problem, sign, is_whole=False).likeliest_scenarios()


class _LossApproximation:
    """Of the marks on one side of 0, to the banks' total reserves or to each bank's own."""

    def __init__(self, problem: RareEventProblem, sign: int, is_whole: bool) -> None:
        system, marks, horizon = problem.system, problem.marks, problem.settings.horizon
        self._is_whole = is_whole
        # By bank and bin.
        self._rates = np.outer(problem.classes.events_by_bank, marks.chances)
        self._harm = np.outer(-sign * problem.sizes, marks.furthest(sign))
        self._harm[sign * problem.sizes >= 0] = 0
        losses = -np.outer(problem.sizes, marks.values)
        self._exceedance_rates = _exceedance_rates(np.abs(losses), self._rates, is_whole)
        is_usual = self._exceedance_rates >= 1
        self._is_rare = ~is_usual & (self._harm > 0) & (self._rates > 0)
        shift, variance = ((is_usual * self._rates * losses**power).sum(axis=1) for power in (1, 2))
        volatility, loading = problem.volatilities, problem.factor_loadings
        distance, shared = problem.classes.distances - shift, system.common_noise**2
        factor = problem.factor_variance
        if is_whole:
            noise = (1 - shared) * volatility @ volatility + shared * volatility.sum() ** 2
            variance = variance.sum(keepdims=True) + horizon * (noise + factor * loading.sum() ** 2)
            distance = distance.sum(keepdims=True)
        else:
            memory = np.minimum(horizon, 0.5 / (problem.lending_rates + 1e-300))
            variance = memory * (variance / horizon + volatility**2 + factor * loading**2)
        self._distance = distance[:, None]
        self._deviation = np.sqrt(variance)[:, None] + 1e-9 * np.abs(self._distance) + 1e-300
        self._log_crossing_without_shocks = self._log_crossing(np.zeros((1, 1)))[:, 0]
        wanted = problem.defaults - np.exp(self._log_crossing_without_shocks).sum()
        self._banks = 1 if is_whole else max(round(wanted), 1)

    def _log_crossing(self, harm: Floats) -> Floats:
        gap = ((harm * (1 + 1e-8) - self._distance) / self._deviation).clip(-400, 0)
        return np.asarray(math.log(2) + log_ndtr(gap))

    def likeliest_scenarios(self) -> list[LargeShockScenario]:
        most = min(MOST_EACH, MOST_TRIGGERS // self._banks) if self._is_rare.any() else 0
        options = [each for count in range(1, most + 1) if (each := self._scenario_with(count))]
        unaided = self._banks * float(logsumexp(self._log_crossing_without_shocks)) - math.lgamma(
            self._banks + 1
        )
        best = max([unaided - MARGIN, *(each.log_chance for each in options)])
        close = [each for each in options if each.log_chance > max(best - MARGIN, -5000)]
        # The fewest shocks are a route of their own under a heavy tail.
        ranked = sorted(close[1:], key=lambda each: -each.log_chance)
        return close[:1] + ranked[:1]

    def _scenario_with(self, count: int) -> LargeShockScenario | None:
        logs = np.log(self._rates + 1e-300) + self._log_crossing(count * self._harm) / count
        logs = np.where(self._is_rare, logs, IMPOSSIBLE)
        by_bank = logsumexp(logs, axis=1)
        if self._is_whole:
            total = float(logsumexp(by_bank))
            appeal, chance = np.exp(by_bank - total), count * total - math.lgamma(count + 1)
        else:
            odds = count * by_bank - math.lgamma(count + 1)
            appeal = _inclusion_probabilities(odds, self._banks) * -np.expm1(
                self._log_crossing_without_shocks
            )
            chance = self._banks * float(logsumexp(odds)) - math.lgamma(self._banks + 1)
        appeal = appeal * self._is_rare.any(axis=1)
        if not appeal.any():
            return None
        by_bin = np.exp(logs - by_bank[:, None])
        if (
            appeal @ (by_bin * self._exceedance_rates).sum(axis=1)
            > COMMON_SHOCK_SHARE * count * appeal.sum()
        ):
            return None
        # Some of each size that could matter, in case the approximation is off.
        share = self._harm / np.maximum(self._distance, 1e-300)
        could = appeal @ (self._is_rare & (share * count > 0.2) & (share < 2))
        marks = appeal @ by_bin
        marks = marks / marks.sum() + 0.2 * could / (could.sum() or 1)
        each = 0 if self._is_whole else count
        return LargeShockScenario(self._banks * count, each, marks, appeal / appeal.sum(), chance)


def _exceedance_rates(sizes: Floats, rates: Floats, is_whole: bool) -> Floats:
    """The expected shocks that are at least as large: on that bank, or on any."""
    if not is_whole:
        order = np.argsort(-sizes.max(axis=0), kind="stable")
        return np.cumsum(rates[:, order], axis=1)[:, np.argsort(order)]
    kinds = np.unique(-sizes.ravel(), return_inverse=True)[1]
    return np.cumsum(np.bincount(kinds, rates.ravel()), dtype=np.float64)[kinds].reshape(
        sizes.shape
    )


def _inclusion_probabilities(log_odds: Floats, banks: int) -> Floats:
    """About each bank's chance to be among so many, when its own chance has these odds."""
    wanted = min(banks, (log_odds > IMPOSSIBLE / 2).sum() - 0.01)
    if banks == 1 or wanted < 1:
        return np.asarray(np.exp(log_odds - log_odds.max()))
    odds = log_odds.clip(IMPOSSIBLE)
    factor = brentq(lambda more: expit(odds + more).sum() - wanted, -100, 100 - IMPOSSIBLE)
    return np.asarray(expit(odds + factor))

"""The exponential tilt of the final mean reserve, which is the ideal one for the systemic event.

Weighting paths by exp(theta M mean(X_T)) shifts every normal in proportion to its influence on that
mean. It multiplies a shock's intensity by exp(theta influence size + w), where w is the worth of
the shocks that it causes: the kernel's integral against (their own factor - 1).
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.banks import average
from .._base.checks import Floats
from .._base.tabulation import Atoms
from ..reserves.factor import Factor
from ..shocks.contagion import DynamicContagion
from ..shocks.linear import LinearProcess
from . import pilot_statistics
from .pilot_statistics import EliteStatistics
from .problem import RareEventProblem

HIGHEST_LOG_FACTOR = 30


class LinearTilt(NamedTuple):
    """By stage. The lesson is what a pilot run under it is expected to see."""

    weights: Floats
    contagiousness: Floats
    lesson: EliteStatistics
    # Its relative entropy: about minus the log-probability of such a fall.
    cost: float


class LinearTiltSolver:
    """Without `marks` there are no shocks. `factor` may stand for the system's own."""

    def __init__(
        self,
        problem: RareEventProblem,
        marks: Atoms | None,
        tilts_shocks: bool,
        factor: Factor | None,
    ) -> None:
        system, classes, settings = problem.system, problem.classes, problem.settings
        influence, stages, edges = problem.influence, problem.stages, problem.edges
        self._system, self._classes, self._influence = system, classes, influence
        self._stages, self._steps_each = stages, settings.steps / stages
        root = math.sqrt(settings.horizon / settings.steps)
        self._marks, self._tilts_shocks = marks or Atoms(np.zeros(1), np.ones(1)), tilts_shocks
        self._immigrants = np.zeros((stages, classes.count))
        self._kernel = np.zeros((stages, classes.count, classes.count))
        if marks:
            self._immigrants, self._kernel = _shocks_by_class(problem)
        # What one normal of each kind does to M times the final mean.
        rho, sigma = abs(system.common_noise), classes.volatility * root
        self._own_variance = (1 - rho**2) * (influence * sigma) ** 2 @ classes.members
        self._common = rho * (influence * sigma) @ classes.members
        self._loading = (influence * classes.loading) @ classes.members
        expected = factor.mean_levels(edges) if factor else np.zeros(stages + 1)
        self._factor_drift = np.diff(expected)
        self._factor_scale = root * np.sqrt(factor.variance_rates(expected[1:])) if factor else 0.0
        lasting = np.exp(-getattr(factor, "rate", 0.0) * (edges[-1] - (edges[1:] + edges[:-1]) / 2))
        self._lasting = self._factor_scale * lasting
        self._factor = self._loading * self._lasting
        starts = np.bincount(classes.of_bank, classes.distances) + classes.level * classes.members
        self._start = float(influence[0] @ starts) / system.bank_count

    def tilt_to_level(self, level: float) -> LinearTilt:
        """The tilt under which the final mean is expected at `level`, or none if it is below."""
        best, final = self._tilt_at(0.0) or (self._zero_tilt(), level)
        # The strength is -theta. A tilt under which the shocks explode counts as too strong.
        weak, strong = 0.0, math.inf
        strength = 1 / (self._system.bank_count * (final - level)) if final > level else 0.0
        for _ in range(45 if strength else 0):
            outcome = self._tilt_at(-strength)
            if outcome and outcome[1] >= level:
                weak, best = strength, outcome[0]
            else:
                strong = strength
            if strong - weak < 1e-3 * weak:
                break
            strength = 4 * strength if math.isinf(strong) else (weak + strong) / 2
        # Nothing can move the mean that far.
        return best if strong < math.inf else self._zero_tilt()

    @property
    def factor_deviation(self) -> float:
        """Of its final level."""
        return math.sqrt(self._steps_each * float(np.sum(self._lasting**2)))

    def along_factor(self, deviations: float) -> LinearTilt:
        """The tilt that only moves the factor's final level, by so many of its deviations."""
        start = self.without_tilt()
        shifts = deviations * self._lasting / self.factor_deviation
        start.weights[:, pilot_statistics.FACTOR, pilot_statistics.DIRECT] = shifts
        added = self._steps_each * shifts * self._lasting
        mean = start.lesson.mean + np.cumsum(self._loading * added) / self._system.bank_count
        lesson = start.lesson._replace(mean=mean, factor_change=self._factor_drift + added)
        return start._replace(lesson=lesson, cost=deviations**2 / 2)

    def without_tilt(self) -> LinearTilt:
        outcome = self._tilt_at(0.0)
        return outcome[0] if outcome else self._zero_tilt()

    def final_mean(self) -> float:
        outcome = self._tilt_at(0.0)
        return outcome[1] if outcome else self._start

    def _zero_tilt(self) -> LinearTilt:
        nothing = np.zeros(self._stages)
        exposure = nothing + self._classes.events @ self._classes.members / self._stages
        mean = nothing + average(self._system.reserves)
        # The factor's own course may be all that the event needs.
        mean += np.cumsum(self._loading * self._factor_drift) / self._system.bank_count
        lesson = EliteStatistics(nothing, nothing, mean, nothing, self._factor_drift, exposure)
        return LinearTilt(
            np.zeros((self._stages, 4, 3)), np.ones_like(self._influence), lesson, 0.0
        )

    def _tilt_at(self, theta: float) -> tuple[LinearTilt, float] | None:
        """With the final mean that it leads to."""
        effects = (self._influence * self._classes.shock_size)[:, :, None] * self._marks.values
        is_tilted = self._tilts_shocks
        logs = theta * effects * is_tilted
        if (logs + np.log(self._marks.weights)).max() > HIGHEST_LOG_FACTOR or logs.max() > 600:
            return None
        direct, moved = (
            np.exp(logs) @ self._marks.weights,
            (np.exp(logs) * effects) @ self._marks.weights,
        )
        worth = self._offspring_exponent(direct)
        exposure = None if worth is None else self._exposure(direct * np.exp(worth))
        if worth is None or exposure is None:
            return None
        variances = self._steps_each * (self._own_variance + self._common**2 + self._factor**2)
        by_shocks = (exposure * np.exp(worth) * moved).sum(axis=1)
        moves = (
            theta * variances + by_shocks + self._loading * self._factor_drift
        ) / self._system.bank_count
        cost = theta**2 * variances.sum() / 2 + is_tilted * theta * by_shocks.sum()
        cost -= (self._immigrants * (direct * np.exp(worth) - 1)).sum()
        weights = np.zeros((self._stages, 4, 3))
        weights[:, :, pilot_statistics.DIRECT] = theta * np.column_stack(
            [np.ones(self._stages), self._common, self._factor, np.full(self._stages, is_tilted)]
        )
        # A shape of mean 1, so that the search can go on from it even where the worth is nothing.
        shape = np.abs(worth) + 0.01
        weights[:, pilot_statistics.SHOCKS, pilot_statistics.CONTAGION] = (
            worth @ self._classes.share
        )
        change = self._factor_drift + theta * self._steps_each * self._factor**2 / np.where(
            self._loading, self._loading, 1
        )
        mean = self._start + np.cumsum(moves)
        lesson = EliteStatistics(
            mean, mean, mean, theta * self._steps_each * self._common, change, exposure.sum(axis=1)
        )
        return LinearTilt(
            weights, shape / (shape @ self._classes.share)[:, None], lesson, float(cost)
        ), float(mean[-1])

    def _offspring_exponent(self, direct: Floats) -> Floats | None:
        worth, excess = np.zeros_like(direct), direct - 1
        for stage in reversed(range(self._stages)) if self._kernel.any() else ():
            later = np.einsum(
                "lcd,lc->d", self._kernel[1 : self._stages - stage], excess[stage + 1 :]
            )
            # Offspring within the stage itself make this an equation, which may have no solution.
            for _ in range(200):
                before, worth[stage] = worth[stage].copy(), later + excess[stage] @ self._kernel[0]
                if worth[stage].max() > HIGHEST_LOG_FACTOR:
                    return None
                excess[stage] = direct[stage] * np.exp(worth[stage]) - 1
                if np.abs(worth[stage] - before).max() < 1e-4:
                    break
        return worth

    def _exposure(self, factors: Floats) -> Floats | None:
        """The untilted intensity's integral under the tilt, by stage and class."""
        exposure = self._immigrants.copy()
        for stage in range(self._stages) if self._kernel.any() else ():
            earlier = np.einsum("lcd,ld->c", self._kernel[stage:0:-1], (factors * exposure)[:stage])
            within = np.eye(self._classes.count) - self._kernel[0] * factors[stage]
            exposure[stage] = np.linalg.solve(within, exposure[stage] + earlier)
            if not (exposure[stage].min() >= -1e-12 and exposure[stage].max() < 1e30):
                return None
        return exposure


def _shocks_by_class(problem: RareEventProblem) -> tuple[Floats, Floats]:
    """Unexcited shocks by stage and class; offspring by lag, class and parent's class."""
    classes, edges, shocks = problem.classes, problem.edges, problem.system.shocks
    stages, count = problem.stages, problem.system.bank_count
    kernel = np.zeros((stages, classes.count, classes.count))
    members = np.eye(classes.count)[classes.of_bank]
    immigrants = problem.immigrants @ members
    ages = np.append(0, (edges[1:] + edges[:-1]) / 2)
    if isinstance(shocks, DynamicContagion):
        own, external = (
            float(law.values.clip(*reach) @ law.chances)
            for law, reach in problem.tilted.tables[1:3]
        )
        areas = -np.diff(np.expm1(-shocks.decay * ages)) / shocks.decay
        kernel += own * areas[:, None, None] * np.eye(classes.count)
        outside = problem.arrivals / stages * external * np.cumsum(areas)
        return immigrants + np.outer(outside, classes.members), kernel
    assert isinstance(shocks, LinearProcess)
    for channel in (
        each for term in shocks.kernel_terms for each in term.channels(count, edges[-1])
    ):
        states = channel.gain(members / classes.members)
        for lag in range(stages):
            areas = (
                np.exp(-channel.decays * ages[lag])
                * -np.expm1(-channel.decays * (ages[lag + 1] - ages[lag]))
                / channel.decays
            )
            kernel[lag] += members.T @ channel.gather(areas[:, None] * states)
    return immigrants, kernel

"""Steer single banks towards default, so that about the wanted number of them get there.

If banks were independent, multiplying the odds of each default by one factor would be the ideal
tilt. A bank with chance p of still defaulting is then worth 1 + (factor - 1) p, and the tilt
follows the slope of that worth's logarithm (Doob's transform). Here p is solved backwards on a
grid, in the surroundings that the event's paths were last seen to have.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from .._base.banks import average
from .._base.checks import Floats
from .._base.tabulation import Atoms, condense_cells
from . import pilot_statistics
from .mixture_component import ImportanceFunction
from .pilot_statistics import EliteStatistics
from .problem import RareEventProblem

MOST_ROWS = 200
NODES = 160
TINY = 1e-200


class Environment(NamedTuple):
    """What a bank feels, by stage. The last three are by class too."""

    mean: Floats
    drift: Floats
    intensity: Floats
    # The tilt multiplies a shock's intensity by exp(this times its mark).
    mark_tilt: Floats


class ImportanceFunctionSolver:
    def __init__(self, problem: RareEventProblem) -> None:
        system, classes, settings = problem.system, problem.classes, problem.settings
        self._problem = problem
        self._classes = classes
        self.settings = settings
        self._rows = min(settings.steps, MOST_ROWS)
        self._step = step = settings.horizon / self._rows
        self._marks = (
            condense_cells(system.mark_law.atoms)
            if system.shocks
            else Atoms(np.zeros(1), np.ones(1))
        )
        self._kept = np.exp(-classes.rate * step)
        self._lasting = np.where(
            classes.rate > 0, -np.expm1(-classes.rate * step) / (classes.rate + TINY), step
        )
        variance = classes.volatility**2 + classes.loading**2 * problem.factor_variance
        self._deviation = np.sqrt(variance * self._lasting * (1 + self._kept) / 2)
        self._width = np.sqrt(variance * np.minimum(settings.horizon, 0.5 / (classes.rate + TINY)))

    def _environment(
        self, weights: Floats, lesson: EliteStatistics, tilts_shocks: bool
    ) -> Environment:
        problem, classes, settings = self._problem, self._classes, self.settings
        step, stage = settings.horizon / settings.steps, settings.horizon / problem.stages
        own, shocks = (
            weights[:, channel, pilot_statistics.DIRECT, None] * problem.influence
            for channel in (pilot_statistics.OWN, pilot_statistics.SHOCKS)
        )
        rho = problem.system.common_noise
        common = np.outer(lesson.common_normals, abs(rho) * math.sqrt(step) * classes.volatility)
        shared = (common + np.outer(lesson.factor_change, classes.loading)) / stage
        drift = own * (1 - rho**2) * classes.volatility**2 + shared
        # Shocks that are left alone must not look like the way to default.
        rates = lesson.exposure / stage * (tilts_shocks or lesson.exposure.sum() > 1)
        rates = rates * np.exp(
            np.minimum(weights[:, pilot_statistics.SHOCKS, pilot_statistics.CONTAGION], 30)
        )
        intensity = np.outer(rates, classes.events / (problem.events or 1.0))
        mean = (lesson.mean + np.append(average(problem.system.reserves), lesson.mean[:-1])) / 2
        return Environment(mean, drift, intensity, shocks * classes.shock_size)

    def solve(
        self, weights: Floats, lesson: EliteStatistics, tilts_shocks: bool
    ) -> tuple[ImportanceFunction, float]:
        """Also its cost: about minus the log-probability of the event in these surroundings."""
        classes, defaults = self._classes, self._problem.defaults
        around = self._environment(weights, lesson, tilts_shocks)
        starts = np.array(
            [classes.distances[classes.of_bank == kind].max() for kind in range(classes.count)]
        )
        pulled = -np.expm1(-classes.rate * self.settings.horizon) * (
            around.mean.max() - classes.level - starts
        )
        tops = 1.05 * (np.maximum(starts, 0) + np.maximum(pulled, 0)) + 3.5 * self._width + 1e-12
        spacings = tops / NODES
        chances, slopes = self._default_probabilities(around, spacings)
        log_odds, cost = self._log_odds(chances[:, 0], spacings, defaults)
        worth = 1 + math.expm1(log_odds) * chances
        return ImportanceFunction(
            spacings, np.log(worth), math.expm1(log_odds) * slopes / worth, log_odds
        ), cost

    def _default_probabilities(self, around: Environment, spacings: Floats) -> Floats:
        """p and its slope, by class, row and node."""
        tables = np.empty((2, self._classes.count, self._rows, NODES))
        for kind, spacing in enumerate(spacings):
            chance = np.zeros(NODES)
            for row in reversed(range(self._rows)):
                stage = row * around.mean.size // self._rows
                chance = self._before_shocks(chance, around, stage, kind, spacing)
                tables[:, kind, row] = self._before_noise(chance, around, stage, kind, spacing)
                chance = tables[0, kind, row]
        return tables

    def _before_shocks(
        self, chance: Floats, around: Environment, stage: int, kind: int, spacing: float
    ) -> Floats:
        marks, size = self._marks, self._classes.shock_size[kind]
        weights = marks.weights * np.exp(
            np.minimum(around.mark_tilt[stage, kind] * marks.values, 10)
        )
        events = float(around.intensity[stage, kind] * self._step * weights.sum())
        if not events * size:
            return chance
        nodes = np.arange(NODES) + 0.5
        landings = nodes + size / spacing * marks.values[:, None]
        parts = min(math.ceil(4 * events), 8)
        for _ in range(parts):
            after = np.where(landings > 0, np.interp(landings, nodes, chance), 1)
            chance = chance + min(events / parts, 1) * (weights @ after / weights.sum() - chance)
        return chance

    def _before_noise(
        self, chance: Floats, around: Environment, stage: int, kind: int, spacing: float
    ) -> tuple[Floats, Floats]:
        """In units of the spacing. Noise that the grid could not show is widened until it can."""
        classes, nodes = self._classes, np.arange(NODES) + 0.5
        push = (
            classes.rate[kind] * (around.mean[stage] - classes.level[kind])
            + around.drift[stage, kind]
        )
        centres = np.clip(
            self._kept[kind] * nodes + self._lasting[kind] * push / spacing, -NODES, 2 * NODES
        )
        deviation = max(self._deviation[kind] / spacing, 0.6)
        band = math.ceil(6 * deviation)
        landings = np.floor(centres).astype(int) + np.arange(-band, band + 1)[:, None]
        offsets = (landings + 0.5 - centres) / deviation
        weights = np.exp(-offsets * offsets / 2)
        after = np.where(landings >= 0, chance[np.clip(landings, 0, NODES - 1)], 1)
        if self.settings.monitoring == "continuous":
            after += (1 - after) * np.exp(-2 * nodes * np.maximum(landings + 0.5, 0) / deviation**2)
        weights /= weights.sum(axis=0)
        before = (weights * after).sum(axis=0)
        slope = (weights * offsets * (after - before)).sum(axis=0) / (deviation * spacing)
        return np.minimum(before, 1), slope

    def _log_odds(self, first: Floats, spacings: Floats, defaults: int) -> tuple[float, float]:
        """The logarithm of the factor that makes the expected number of defaults the wanted one."""
        classes, logs = self._classes, np.log(np.clip(first, TINY, 1 - 1e-12))
        own = np.zeros(classes.distances.size)
        for kind, spacing in enumerate(spacings):
            inside = classes.of_bank == kind
            own[inside] = np.interp(
                classes.distances[inside] / spacing, np.arange(NODES) + 0.5, logs[kind]
            )
        odds = np.where(classes.distances > 0, own - np.log(-np.expm1(own)), np.inf)
        wanted = min(defaults, own.size - 0.3)

        def excess(log_factor: float) -> float:
            return float(expit(odds + log_factor).sum() - wanted)

        factor = 0.0 if excess(0) >= 0 else float(brentq(excess, 0, 600))
        return factor, factor * wanted - float(np.log1p(math.expm1(factor) * np.exp(own)).sum())

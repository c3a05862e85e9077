"""Pick a tilt: start from large-deviation theory, and polish by the cross-entropy method."""

import math
from typing import NamedTuple

import numpy as np

from .._base.banks import average
from .._base.checks import Floats
from ..reserves import euler
from ..reserves.system import BankSystem
from ..runs.options import Options
from ..runs.runner import run_paths
from ..shocks.linear import LinearProcess
from . import tilt
from .classes import Classes
from .guide import GuideSolver, Surroundings
from .linear_tilt import LinearTilt, LinearTilts
from .tilt import Lesson, Pilot
from .tilted import Guide, TiltedSystem

MOST_STAGES = 50
MOST_ROUNDS = 20
# Rounds that reach the event often enough to learn from it.
SETTLING_ROUNDS = 8
ELITE_SHARE = 0.1
# A pilot with this effective share of its paths ends the search.
GOOD_SHARE = 0.08


class Found(NamedTuple):
    tilted: TiltedSystem
    # A rough logarithm of the probability.
    log_estimate: float
    effective_size: float


class Search:
    def __init__(self, system: BankSystem, options: Options, defaults: int) -> None:
        self._settings = settings = options.settings
        self._system, self._defaults, self._resources = system, defaults, options.resources.alone()
        euler.prepared(system, settings, options.resources)
        self._stages = min(settings.steps, MOST_STAGES)
        self._paths = min(max(settings.paths // 40, 600), 2500)
        self._classes = classes = Classes(system, settings.horizon)
        self._influence = classes.influence(settings.horizon, settings.steps)
        middles = (np.arange(self._stages) + 0.5) * settings.steps / self._stages
        self._stage_influence = self._influence[middles.astype(int)]
        self._events = float(classes.events @ classes.members)
        self._tilts_shocks = isinstance(system.shocks, LinearProcess) and self._events > 0
        factor = system.factor
        variance = (
            factor._variance_rates(factor._means(np.array([settings.horizon / 2])))
            if factor
            else 0.0
        )
        self._guides = GuideSolver(system, classes, settings, float(np.mean(variance)))

    def best(self) -> Found:
        start = self._start()
        weights, lesson, proposals = start.weights, start.lesson, self._expected_proposals(start)
        found: list[Found] = []
        settled = 0
        for number in range(1, MOST_ROUNDS + 1):
            change = self._tilt(weights, start.contagiousness, lesson, proposals)
            # Other seeds than the run's own, whose paths must not have shaped its tilt.
            job = change._job(self._settings.apart(number), self._resources)
            pilot = Pilot(run_paths(job, self._paths, self._resources), self._stages)
            found.append(Found(change, pilot.log_estimate, pilot.effective_size))
            settled += pilot.hit_share >= ELITE_SHARE
            is_good = pilot.effective_size > GOOD_SHARE * self._paths
            if settled >= (SETTLING_ROUNDS if not is_good else 3 if self._defaults else 1):
                break
            lesson, proposals = pilot.lesson(ELITE_SHARE, 0.06 * self._paths), pilot.proposals
            weights = weights + lesson.newton_step() * (0.5 if settled > 3 else 1)
        # A tilt that misses the likely way to the event looks steady, but finds too little.
        level = float(np.median([each.log_estimate for each in found[-3:]]))
        sound = [each for each in found if each.log_estimate >= level - 0.7]
        return max(reversed(sound), key=lambda each: each.effective_size)

    def _start(self) -> LinearTilt:
        """For defaults: the cheapest split between a fall of all banks and a push on some."""
        tilts = LinearTilts(self._system, self._classes, self._settings, self._stage_influence)
        level = average(self._system.default_level)
        if not self._defaults:
            return tilts.towards(level)
        expected = tilts.final_mean()
        options = [
            tilts.towards(expected - share * max(expected - level, 0))
            for share in np.linspace(0, 1.2, 9)
        ]
        start = min(options, key=lambda each: each.cost + self._guide(each.weights, each.lesson)[1])
        start.weights[:, [tilt.OWN, tilt.SHOCKS], tilt.GUIDE] = 0.8
        return start

    def _expected_proposals(self, start: LinearTilt) -> Floats:
        """Made-up ones, to size the first pilot's boosts. Some help the guide, so it gets room."""
        random, size = np.random.default_rng(0), 4000
        stages = random.integers(self._stages, size=size)
        kinds = self._classes.of_bank[random.integers(self._system.bank_count, size=size)]
        amounts = self._classes.shock_size[kinds] * self._system._marks.engine.sample(size, 0)
        helps = 3.0 * (random.random(size) < 0.1) * bool(self._defaults)
        return np.column_stack(
            [
                stages,
                self._stage_influence[stages, kinds] * amounts,
                start.contagiousness[stages, kinds],
                helps,
            ]
        )

    def _tilt(
        self, weights: Floats, contagiousness: Floats, lesson: Lesson, proposals: Floats
    ) -> TiltedSystem:
        boosts = typical = np.ones(self._stages)
        # In proposals a path: about what its steps cost, unless it has more shocks anyway.
        budget = 1500 + self._settings.steps * self._system.bank_count / 10 + 4 * self._events
        if self._tilts_shocks:
            boosts, typical = tilt.shock_rates(
                weights[:, tilt.SHOCKS], proposals, lesson.exposure, budget
            )
        guide = self._guide(weights, lesson)[0] if self._defaults else None
        shapes = self._classes.of_bank, self._influence, contagiousness
        tables = *shapes, weights, boosts, typical, int(30 * budget)
        return TiltedSystem(self._system, self._defaults, tables, guide)

    def _guide(self, weights: Floats, lesson: Lesson) -> tuple[Guide, float]:
        system, classes, settings = self._system, self._classes, self._settings
        step, stage = settings.horizon / settings.steps, settings.horizon / self._stages
        own, shocks = (
            weights[:, channel, tilt.DIRECT, None] * self._stage_influence
            for channel in (tilt.OWN, tilt.SHOCKS)
        )
        rho = system.common_noise
        common = np.outer(lesson.common_normals, abs(rho) * math.sqrt(step) * classes.volatility)
        drift = (
            own * (1 - rho**2) * classes.volatility**2
            + (common + np.outer(lesson.factor_change, classes.loading)) / stage
        )
        rates = np.full(self._stages, self._events / settings.horizon)
        if self._tilts_shocks:
            rates = (
                lesson.exposure
                / stage
                * np.exp(np.minimum(weights[:, tilt.SHOCKS, tilt.CONTAGION], 30))
            )
        intensity = np.outer(rates, classes.events / (self._events or 1.0))
        mean = (lesson.mean + np.append(average(system.reserves), lesson.mean[:-1])) / 2
        mark_tilt = shocks * classes.shock_size * self._tilts_shocks
        return self._guides.guide(Surroundings(mean, drift, intensity, mark_tilt), self._defaults)

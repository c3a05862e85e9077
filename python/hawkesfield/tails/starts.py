"""The routes by which a system could reach its event, each as a first tilt to improve on."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.banks import average
from .._base.checks import Floats
from ..reserves.factor import Factor, FactorPaths
from ..shocks.contagion import DynamicContagion
from . import tilt
from .bins import Bins
from .guide import GuideSolver
from .large_shocks import large_shocks
from .linear_tilt import LinearTilt, LinearTilts
from .problem import Problem
from .route import ARRIVAL, EXTERNAL_JUMP, FACTOR_ROW, MARK, OWN_JUMP, Route, Trigger
from .tilt import Lesson
from .turns import likely_turns

# With fewer expected, the first of something is itself a rare event.
RARE = 1.0


class Start(NamedTuple):
    route: Route
    lesson: Lesson
    guides: GuideSolver
    tilts_shocks: bool
    # About minus the log-probability of this route, or 0 where that is not known.
    cost: float
    learns_rows: bool = False
    # The sign of the factor's move, on a route that must not drift into the opposite one.
    direction: int = 0


class Starts:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._system = problem, problem.system
        self._guides = GuideSolver(problem)
        self._firsts = problem.immigrants.sum(axis=0)
        self._has_usual_shocks = (
            problem.has_shocks and self._firsts.sum() + problem.arrivals >= RARE
        )
        self._body = problem.tilted.tables[MARK][1]

    def __iter__(self) -> Iterator[Start]:
        """Those that are quick to judge come first, because a good one ends poor ones early."""
        has_shocks = self._problem.has_shocks
        if has_shocks:
            yield from self._large_shocks()
        yield from self._factor_directions()
        if has_shocks:
            yield from self._many_shocks()
        if not has_shocks or np.any(self._system.volatility) or self._system.factor:
            yield self._cheapest("the noise", self._usual, tilts_shocks=False)
        if has_shocks:
            yield from self._clusters()
        if self._problem.is_two_sided and self._usual.factor_deviation:
            yield from self._factor_turns()

    def from_nothing(self) -> Start:
        """For where the approximations behind the others are far off, as under explosive shocks."""
        return self._start("a learnt tilt", self._usual.unmoved(), self._problem.has_shocks)

    def _tilts(self, factor: Factor | None, tilts_shocks: bool = False) -> LinearTilts:
        marks = self._problem.marks.atoms(self._body) if self._has_usual_shocks else None
        return LinearTilts(self._problem, marks, tilts_shocks, factor)

    @cached_property
    def _usual(self) -> LinearTilts:
        return self._tilts(self._system.factor)

    def _start(self, name: str, found: LinearTilt, tilts_shocks: bool, **more: object) -> Start:
        route = self._problem.untilted(name).replace(
            weights=found.weights, contagiousness=found.contagiousness, **more
        )
        return Start(route, found.lesson, self._guides, tilts_shocks, found.cost)

    def _cheapest(
        self,
        name: str,
        tilts: LinearTilts,
        tilts_shocks: bool,
        reach: tuple[float, float] | None = None,
    ) -> Start:
        """For defaults: the cheapest split between a fall of all banks and a push on some."""
        level, expected = average(self._system.default_level), tilts.final_mean()
        if not self._problem.defaults:
            return self._start(name, tilts.towards(level), tilts_shocks, reach=reach or self._body)
        options = [
            tilts.towards(expected - share * max(expected - level, 0))
            for share in np.linspace(0, 1.2, 9)
        ]
        found = self._with_guide(options, tilts_shocks)
        return self._start(name, found, tilts_shocks, reach=reach or self._body)

    def _with_guide(self, options: list[LinearTilt], tilts_shocks: bool) -> LinearTilt:
        costs = [
            each.cost + self._guides.guide(each.weights, each.lesson, tilts_shocks)[1]
            for each in options
        ]
        found = options[int(np.argmin(costs))]._replace(cost=min(costs))
        found.weights[:, tilt.OWN, tilt.GUIDE] = 0.8
        found.weights[:, tilt.SHOCKS, tilt.GUIDE] = 0.8 * tilts_shocks
        return found

    def _many_shocks(self) -> Iterator[Start]:
        """With marks as they usually are, and with marks that grow until one alone is fatal."""
        problem, marks = self._problem, self._problem.marks
        distances = problem.classes.distances.clip(0)
        fatal = (distances.max() if problem.defaults else distances.sum()) / np.abs(
            problem.sizes
        ).max()
        wide = max(-fatal, marks.values[0]), min(fatal, marks.values[-1])
        reaches = {"many shocks": self._body}
        if wide[0] < self._body[0] or wide[1] > self._body[1]:
            wide = float(min(wide[0], self._body[0])), float(max(wide[1], self._body[1]))
            reaches["many shocks with larger marks"] = wide
        for name, reach in reaches.items():
            tilts = LinearTilts(problem, marks.atoms(reach), True, self._system.factor)
            start = self._cheapest(name, tilts, True, reach)
            strength = start.route.weights[:, tilt.SHOCKS, tilt.DIRECT] @ problem.influence
            logs = np.outer(
                strength / problem.stages * problem.classes.shock_size, marks.values.clip(*reach)
            )
            loading = np.exp(logs - logs.max()).sum(axis=0) * marks.chances
            loading = loading / loading.sum() + 0.2 * marks.chances
            yield start._replace(route=_loaded(start.route, MARK, loading))

    def _factor_directions(self) -> Iterator[Start]:
        """A rise and a fall are different routes, and so are a supplied factor's worst paths."""
        problem, factor = self._problem, self._system.factor
        loadings = problem.factor_loadings
        signs = [sign for sign in (-1, 1) if (sign * loadings < 0).any()]
        for sign in signs:
            name = f"a {'rise' if sign > 0 else 'fall'} of the factor"
            if isinstance(factor, FactorPaths) and problem.rows.chances.size > 1:
                yield self._worst_rows(name, factor, sign)
            elif problem.defaults and len(signs) > 1 and self._usual.factor_deviation:
                hurt = sign * loadings < 0
                needed = np.sort(problem.classes.distances[hurt] / np.abs(loadings[hurt]))
                whole = sign * needed[: problem.defaults].max() / self._usual.factor_deviation
                options = [
                    self._usual.along_factor(whole * share) for share in np.linspace(0.2, 1.2, 6)
                ]
                found = self._with_guide(options, self._has_usual_shocks)
                yield self._start(name, found, self._has_usual_shocks)._replace(direction=sign)

    def _factor_turns(self) -> Iterator[Start]:
        for sign, name in ((-1, "a fall and then a rise"), (1, "a rise and then a fall")):
            for defaults, shifts in likely_turns(self._problem, sign):
                found = self._usual.unmoved()
                found.weights[:, tilt.FACTOR, [tilt.DIRECT, tilt.TURNED]] = shifts * [sign, -sign]
                yield self._start(
                    f"{name} of the factor", found, self._has_usual_shocks, turn=sign * defaults
                )

    def _worst_rows(self, name: str, factor: FactorPaths, sign: int) -> Start:
        rows = self._problem.rows
        assert rows.labels is not None
        worst = factor.replace(paths=factor.paths[int(rows.labels[-1 if sign > 0 else 0])])
        tilts_shocks = self._has_usual_shocks
        start = self._cheapest(name, self._tilts(worst, tilts_shocks), tilts_shocks)
        loading = rows.chances / rows.tails(sign) ** 1.5
        return start._replace(route=_loaded(start.route, FACTOR_ROW, loading), learns_rows=True)

    def _triggered(self, name: str, appeal: Floats, *triggers: Trigger, each: int = 0) -> Start:
        pace = self._problem.pace(appeal)
        return self._start(
            name,
            self._usual.unmoved(),
            True,
            triggers=triggers,
            appeal=appeal,
            pace=pace,
            each=each,
        )

    @cached_property
    def _seeds(self) -> Floats:
        """By bank, its appeal for a first shock: by its rate, and as much by its offspring."""
        contagious = (self._firsts > 0) * self._problem.classes.offspring**2
        by_rate = self._firsts / (self._firsts.sum() or 1)
        return np.asarray(by_rate + contagious / (contagious.sum() or 1))

    @cached_property
    def _leads(self) -> dict[str, Trigger]:
        """What may set off a cluster, where that is rare."""
        problem, leads = self._problem, {}
        seeds, classes = self._seeds, problem.classes
        by_class = np.bincount(classes.of_bank, self._firsts)
        if classes.offspring.any() and seeds.any() and by_class[by_class > 0].min() < RARE / 2:
            leads["a first shock"] = Trigger(MARK, problem.marks.chances, 2.0)
        if 0 < problem.arrivals < RARE:
            leads["an external jump"] = Trigger(ARRIVAL, np.zeros(0), 2.0)
        return leads

    def _clusters(self) -> Iterator[Start]:
        problem, shocks = self._problem, self._system.shocks
        for name, lead in self._leads.items():
            yield self._triggered(f"{name} and its cluster", self._seeds, lead)
        if not isinstance(shocks, DynamicContagion):
            return
        # About the jump in intensity that brings enough shocks.
        distances = problem.classes.distances.clip(0)
        usual = np.abs(problem.sizes).max() * np.abs(problem.marks.atoms(self._body).values).max()
        shocks_needed = (distances.max() if problem.defaults == 1 else distances.sum()) / (
            usual or 1
        )
        enough = (1 + shocks_needed) * max(shocks.decay, 1 / problem.settings.horizon)
        jumps = {
            "self": (OWN_JUMP, problem.own_jumps, problem.events),
            "external": (EXTERNAL_JUMP, problem.external_jumps, problem.arrivals * distances.size),
        }
        for name, (kind, law, draws) in jumps.items():
            if law.chances.size > 1:
                large = Trigger(kind, _large_jumps(law, enough), min(0.9, 2 / max(draws, 1)))
                leads = [
                    lead
                    for lead in self._leads.values()
                    if kind == OWN_JUMP or lead.kind == ARRIVAL
                ]
                for before in [(lead,) for lead in leads] if draws < RARE and leads else [()]:
                    after = " after an external one" * (
                        kind == OWN_JUMP and any(each.kind == ARRIVAL for each in before)
                    )
                    yield self._triggered(
                        f"a large {name} jump{after}", self._seeds, *before, large
                    )

    def _large_shocks(self) -> Iterator[Start]:
        problem = self._problem
        # The share of the shocks that others caused, which fall where the intensity is.
        caused = float(np.clip(1 - self._firsts.sum() / (problem.events or 1), 0, 1))
        caused = caused and float(np.clip(caused, 0.1, 0.9 if self._firsts.any() else 1))
        for found in large_shocks(problem):
            name = "one large shock" if found.shocks == 1 else f"{found.shocks} large shocks"
            name += (
                f" on {found.shocks // found.each} banks" if 0 < found.each < found.shocks else ""
            )
            appeal = found.appeal * (self._firsts > 0)
            trigger = Trigger(MARK, found.marks, 1 - caused, caused, found.shocks)
            yield self._triggered(name, appeal, trigger, each=found.each)
            for lead_name, lead in self._leads.items() if problem.marks.chances.size > 1 else ():
                if found.shocks <= 2:
                    later = trigger.replace(injected=0.0, forced=1.0)
                    yield self._triggered(f"{name} after {lead_name}", self._seeds, lead, later)


def _loaded(route: Route, law: int, loading: Floats) -> Route:
    return route.replace(loadings=(*route.loadings[:law], loading, *route.loadings[law + 1 :]))


def _large_jumps(law: Bins, enough: float) -> Floats:
    """Each size up to what is enough, and larger ones only as often as they come."""
    values, tails = law.values, law.tails(1)
    floor = tails[min(int(np.searchsorted(values, enough)), values.size - 1)]
    loading = law.chances / np.maximum(tails, max(floor, 1e-30)) * np.minimum(values / enough, 1)
    return np.asarray(loading / (loading.sum() or 1) + 1e-3 * law.chances)

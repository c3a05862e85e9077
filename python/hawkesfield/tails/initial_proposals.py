"""The routes by which a system could reach its event, each as a first tilt to improve on."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.banks import average
from .._base.checks import Floats
from ..reserves.factor import Factor, FactorPaths
from ..shocks.contagion import DynamicContagion
from . import pilot_statistics
from .bins import Bins
from .factor_reversals import likely_reversals
from .importance_function import ImportanceFunctionSolver
from .large_shocks import large_shocks
from .linear_tilt import LinearTilt, LinearTiltSolver
from .mixture_component import (
    ARRIVAL,
    EXTERNAL_JUMP,
    FACTOR_ROW,
    MARK,
    OWN_JUMP,
    MixtureComponent,
    Trigger,
)
from .pilot_statistics import EliteStatistics
from .problem import RareEventProblem

# With fewer expected, the first of something is itself a rare event.
RARE = 1.0


class InitialProposal(NamedTuple):
    route: MixtureComponent
    lesson: EliteStatistics
    importance_solver: ImportanceFunctionSolver
    tilts_shocks: bool
    # About minus the log-probability of this route, or 0 where that is not known.
    cost: float
    learns_rows: bool = False
    # The sign of the factor's move, on a route that must not drift into the opposite one.
    direction: int = 0


class InitialProposals:
    def __init__(self, problem: RareEventProblem) -> None:
        self._problem, self._system = problem, problem.system
        self._importance_solver = ImportanceFunctionSolver(problem)
        self._immigrants = problem.immigrants.sum(axis=0)
        self._has_usual_shocks = (
            problem.has_shocks and self._immigrants.sum() + problem.arrivals >= RARE
        )
        self._body = problem.tilted.tables[MARK][1]

    def __iter__(self) -> Iterator[InitialProposal]:
        """Those that are quick to judge come first, because a good one ends poor ones early."""
        has_shocks = self._problem.has_shocks
        if has_shocks:
            yield from self._large_shocks()
        yield from self._factor_directions()
        if has_shocks:
            yield from self._many_shocks()
        if not has_shocks or np.any(self._system.peak_volatility) or self._system.factor:
            yield self._least_entropy_proposal("the noise", self._body_tilts, tilts_shocks=False)
        if has_shocks:
            yield from self._clusters()
        if self._problem.is_two_sided and self._body_tilts.factor_deviation:
            yield from self._factor_reversals()

    def untilted_proposal(self) -> InitialProposal:
        """For where the approximations behind the others are far off, as under explosive shocks."""
        return self._proposal(
            "a learnt tilt", self._body_tilts.without_tilt(), self._problem.has_shocks
        )

    def _tilts(self, factor: Factor | None, tilts_shocks: bool = False) -> LinearTiltSolver:
        marks = self._problem.marks.atoms(self._body) if self._has_usual_shocks else None
        return LinearTiltSolver(self._problem, marks, tilts_shocks, factor)

    @cached_property
    def _body_tilts(self) -> LinearTiltSolver:
        return self._tilts(self._system.factor)

    def _proposal(
        self, name: str, found: LinearTilt, tilts_shocks: bool, **more: object
    ) -> InitialProposal:
        route = self._problem.untilted_component(name).replace(
            weights=found.weights, contagiousness=found.contagiousness, **more
        )
        return InitialProposal(
            route, found.lesson, self._importance_solver, tilts_shocks, found.cost
        )

    def _least_entropy_proposal(
        self,
        name: str,
        tilts: LinearTiltSolver,
        tilts_shocks: bool,
        reach: tuple[float, float] | None = None,
    ) -> InitialProposal:
        """For defaults: the cheapest split between a fall of all banks and a push on some."""
        level, expected = average(self._system.default_level), tilts.final_mean()
        if not self._problem.defaults:
            return self._proposal(
                name, tilts.tilt_to_level(level), tilts_shocks, reach=reach or self._body
            )
        options = [
            tilts.tilt_to_level(expected - share * max(expected - level, 0))
            for share in np.linspace(0, 1.2, 9)
        ]
        found = self._with_importance_function(options, tilts_shocks)
        return self._proposal(name, found, tilts_shocks, reach=reach or self._body)

    def _with_importance_function(
        self, options: list[LinearTilt], tilts_shocks: bool
    ) -> LinearTilt:
        costs = [
            each.cost + self._importance_solver.solve(each.weights, each.lesson, tilts_shocks)[1]
            for each in options
        ]
        found = options[int(np.argmin(costs))]._replace(cost=min(costs))
        found.weights[:, pilot_statistics.OWN, pilot_statistics.IMPORTANCE] = 0.8
        found.weights[:, pilot_statistics.SHOCKS, pilot_statistics.IMPORTANCE] = 0.8 * tilts_shocks
        return found

    def _many_shocks(self) -> Iterator[InitialProposal]:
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
            tilts = LinearTiltSolver(problem, marks.atoms(reach), True, self._system.factor)
            start = self._least_entropy_proposal(name, tilts, True, reach)
            strength = (
                start.route.weights[:, pilot_statistics.SHOCKS, pilot_statistics.DIRECT]
                @ problem.influence
            )
            logs = np.outer(
                strength / problem.stages * problem.classes.shock_size, marks.values.clip(*reach)
            )
            loading = np.exp(logs - logs.max()).sum(axis=0) * marks.chances
            loading = loading / loading.sum() + 0.2 * marks.chances
            yield start._replace(route=_with_bin_weights(start.route, MARK, loading))

    def _factor_directions(self) -> Iterator[InitialProposal]:
        """A rise and a fall are different routes, and so are a supplied factor's worst paths."""
        problem, factor = self._problem, self._system.factor
        loadings = problem.factor_loadings
        signs = [sign for sign in (-1, 1) if (sign * loadings < 0).any()]
        for sign in signs:
            name = f"a {'rise' if sign > 0 else 'fall'} of the factor"
            if isinstance(factor, FactorPaths) and problem.rows.chances.size > 1:
                yield self._worst_rows(name, factor, sign)
            elif problem.defaults and len(signs) > 1 and self._body_tilts.factor_deviation:
                hurt = sign * loadings < 0
                needed = np.sort(problem.classes.distances[hurt] / np.abs(loadings[hurt]))
                whole = sign * needed[: problem.defaults].max() / self._body_tilts.factor_deviation
                options = [
                    self._body_tilts.along_factor(whole * share)
                    for share in np.linspace(0.2, 1.2, 6)
                ]
                found = self._with_importance_function(options, self._has_usual_shocks)
                yield self._proposal(name, found, self._has_usual_shocks)._replace(direction=sign)

    def _factor_reversals(self) -> Iterator[InitialProposal]:
        for sign, name in ((-1, "a fall and then a rise"), (1, "a rise and then a fall")):
            for defaults, shifts in likely_reversals(self._problem, sign):
                found = self._body_tilts.without_tilt()
                found.weights[
                    :,
                    pilot_statistics.FACTOR,
                    [pilot_statistics.DIRECT, pilot_statistics.AFTER_REVERSAL],
                ] = shifts * [sign, -sign]
                yield self._proposal(
                    f"{name} of the factor", found, self._has_usual_shocks, turn=sign * defaults
                )

    def _worst_rows(self, name: str, factor: FactorPaths, sign: int) -> InitialProposal:
        rows = self._problem.rows
        assert rows.labels is not None
        worst = factor.replace(paths=factor.paths[int(rows.labels[-1 if sign > 0 else 0])])
        tilts_shocks = self._has_usual_shocks
        start = self._least_entropy_proposal(name, self._tilts(worst, tilts_shocks), tilts_shocks)
        loading = rows.chances / rows.tails(sign) ** 1.5
        return start._replace(
            route=_with_bin_weights(start.route, FACTOR_ROW, loading), learns_rows=True
        )

    def _with_triggers(
        self, name: str, appeal: Floats, *triggers: Trigger, each: int = 0
    ) -> InitialProposal:
        pace = self._problem.pace(appeal)
        return self._proposal(
            name,
            self._body_tilts.without_tilt(),
            True,
            triggers=triggers,
            appeal=appeal,
            pace=pace,
            each=each,
        )

    @cached_property
    def _first_shock_weights(self) -> Floats:
        """By bank, its appeal for a first shock: by its rate, and as much by its offspring."""
        contagious = (self._immigrants > 0) * self._problem.classes.offspring**2
        by_rate = self._immigrants / (self._immigrants.sum() or 1)
        return np.asarray(by_rate + contagious / (contagious.sum() or 1))

    @cached_property
    def _cluster_triggers(self) -> dict[str, Trigger]:
        """What may set off a cluster, where that is rare."""
        problem, leads = self._problem, {}
        seeds, classes = self._first_shock_weights, problem.classes
        by_class = np.bincount(classes.of_bank, self._immigrants)
        if classes.offspring.any() and seeds.any() and by_class[by_class > 0].min() < RARE / 2:
            leads["a first shock"] = Trigger(MARK, problem.marks.chances, 2.0)
        if 0 < problem.arrivals < RARE:
            leads["an external jump"] = Trigger(ARRIVAL, np.zeros(0), 2.0)
        return leads

    def _clusters(self) -> Iterator[InitialProposal]:
        problem, shocks = self._problem, self._system.shocks
        for name, lead in self._cluster_triggers.items():
            yield self._with_triggers(f"{name} and its cluster", self._first_shock_weights, lead)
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
                    for lead in self._cluster_triggers.values()
                    if kind == OWN_JUMP or lead.kind == ARRIVAL
                ]
                for before in [(lead,) for lead in leads] if draws < RARE and leads else [()]:
                    after = " after an external one" * (
                        kind == OWN_JUMP and any(each.kind == ARRIVAL for each in before)
                    )
                    yield self._with_triggers(
                        f"a large {name} jump{after}", self._first_shock_weights, *before, large
                    )

    def _large_shocks(self) -> Iterator[InitialProposal]:
        problem = self._problem
        # The share of the shocks that others caused, which fall where the intensity is.
        caused = float(np.clip(1 - self._immigrants.sum() / (problem.events or 1), 0, 1))
        caused = caused and float(np.clip(caused, 0.1, 0.9 if self._immigrants.any() else 1))
        for found in large_shocks(problem):
            name = "one large shock" if found.shocks == 1 else f"{found.shocks} large shocks"
            name += (
                f" on {found.shocks // found.each} banks" if 0 < found.each < found.shocks else ""
            )
            appeal = found.appeal * (self._immigrants > 0)
            trigger = Trigger(MARK, found.marks, 1 - caused, caused, found.shocks)
            yield self._with_triggers(name, appeal, trigger, each=found.each)
            for lead_name, lead in (
                self._cluster_triggers.items() if problem.marks.chances.size > 1 else ()
            ):
                if found.shocks <= 2:
                    later = trigger.replace(injected=0.0, forced=1.0)
                    yield self._with_triggers(
                        f"{name} after {lead_name}", self._first_shock_weights, lead, later
                    )


def _with_bin_weights(route: MixtureComponent, law: int, loading: Floats) -> MixtureComponent:
    return route.replace(loadings=(*route.loadings[:law], loading, *route.loadings[law + 1 :]))


def _large_jumps(law: Bins, enough: float) -> Floats:
    """Each size up to what is enough, and larger ones only as often as they come."""
    values, tails = law.values, law.tails(1)
    floor = tails[min(int(np.searchsorted(values, enough)), values.size - 1)]
    loading = law.chances / np.maximum(tails, max(floor, 1e-30)) * np.minimum(values / enough, 1)
    return np.asarray(loading / (loading.sum() or 1) + 1e-3 * law.chances)

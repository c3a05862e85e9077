"""Improve one route by the cross-entropy method."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._base.checks import Floats
from ..runs.options import Options
from ..runs.runner import run_paths
from . import pilot_statistics
from .initial_proposals import InitialProposal
from .mixture_component import (
    ARRIVAL,
    EXTERNAL_JUMP,
    FACTOR_ROW,
    MARK,
    OWN_JUMP,
    MixtureComponent,
    Trigger,
)
from .pilot_statistics import PilotRun
from .problem import RareEventProblem

MOST_ROUNDS = 20
# Rounds that reach the event often enough to learn from it.
SETTLING_ROUNDS = 8
ELITE_SHARE = 0.1
# A pilot with this effective share of its paths ends the search.
GOOD_SHARE = 0.08
# In the logarithm: a route that is this much less likely than another, even part of the way, ends.
PRUNING_LOG_GAP = 11.0
# The effective paths from which a pilot's own estimate counts as evidence.
RELIABLE_EFFECTIVE_SIZE = 50


class FittedComponent(NamedTuple):
    route: MixtureComponent
    # A rough logarithm of the probability of the event by this route.
    log_estimate: float
    effective_size: float
    # What the noise in its ratio takes from its credit, beside a route with an exact one.
    noise_penalty: float

    @property
    def log_floor(self) -> float:
        """The least that the probability can be after this pilot, at five standard errors."""
        is_convincing = self.effective_size >= RELIABLE_EFFECTIVE_SIZE
        return (
            self.log_estimate + math.log1p(-5 / self.effective_size**0.5)
            if is_convincing
            else -math.inf
        )


def pilot_paths(options: Options) -> int:
    return min(max(options.settings.paths // 40, 600), 2500)


def optimize_component(
    problem: RareEventProblem, start: InitialProposal, options: Options, rival: float
) -> FittedComponent | None:
    """`options` has a seed of its own, and `rival` is the best log-probability so far."""
    if start.cost > 50 - 3 * rival:
        return None
    route, lesson, paths = start.route, start.lesson, pilot_paths(options)
    proposals = _expected_proposals(problem, route)
    needed = sum(each.count for each in route.triggers[:-1]) + bool(route.triggers)
    found: list[FittedComponent] = []
    settled, tilts_shocks = 0, start.tilts_shocks and not route.triggers
    for number in range(1, MOST_ROUNDS + 1):
        if tilts_shocks:
            boosts, typical = pilot_statistics.shock_rates(
                route.weights[:, pilot_statistics.SHOCKS],
                proposals,
                lesson.exposure,
                problem.budget,
            )
            route = route.replace(boosts=boosts, typical=typical)
        # Where triggers do the work the guide matters little, and it is slow to solve.
        if problem.defaults and (not route.triggers or number in (2, 4, 8)):
            route = route.replace(
                guide=start.importance_solver.solve(route.weights, lesson, tilts_shocks)[0]
            )
        job = problem.tilted.replace(routes=(route,)).make_job(
            options.settings.with_other_seed(number), options.resources
        )
        totals = run_paths(job, paths, options.resources)
        pilot = PilotRun(totals, problem.stages, needed, start.direction)
        credited = route.replace(log_credit=pilot.log_credit)
        found.append(
            FittedComponent(credited, pilot.log_estimate, pilot.effective_size, pilot.noise_penalty)
        )
        settled += pilot.hit_share >= ELITE_SHARE
        is_good = pilot.effective_size > GOOD_SHARE * paths
        fewest = 3 if problem.defaults or route.triggers else 1
        weights, log_reach = pilot.elite(ELITE_SHARE, 0.06 * paths)
        if settled >= (fewest if is_good else SETTLING_ROUNDS) or not weights.any():
            break
        rival = max(rival, pilot.log_estimate)
        if number > 1 and log_reach < rival - PRUNING_LOG_GAP:
            break
        lesson, proposals = pilot.lesson(weights), pilot.proposals
        # Beside triggers, too few other shocks would only teach it to suppress them.
        tilts_shocks |= start.tilts_shocks and bool(lesson.exposure.sum() > 0.3)
        step = lesson.newton_step() * (0.5 if settled > 3 else 1)
        route = _update_discrete_laws(
            problem, start, route.replace(weights=route.weights + step), pilot, weights
        )
    # A tilt that misses the likely way to the event looks steady, but finds too little.
    level = float(np.median([each.log_estimate for each in found[-3:]]))
    level = max(level, *(each.log_floor for each in found))
    sound = [each for each in found if each.log_estimate >= level - 0.7]
    best = max(reversed(sound), key=lambda each: each.effective_size)
    return best if best.effective_size else None


def _expected_proposals(problem: RareEventProblem, route: MixtureComponent) -> Floats:
    """Made-up ones, to size the first pilot's boosts. Some help the guide, so it gets room."""
    random, size, marks = np.random.default_rng(0), 4000, problem.marks
    stages = random.integers(problem.stages, size=size)
    kinds = problem.classes.of_bank[random.integers(problem.system.bank_count, size=size)]
    loading = route.loadings[MARK] / route.loadings[MARK].sum()
    bins = random.choice(loading.size, size, p=loading)
    amounts = problem.classes.shock_size[kinds] * marks.values.clip(*route.reach)[bins]
    helps = 3.0 * (random.random(size) < 0.1) * bool(problem.defaults)
    features = (
        problem.influence[stages, kinds] * amounts,
        route.contagiousness[stages, kinds],
        helps,
    )
    return np.column_stack([stages, *features, (loading / marks.chances)[bins]])


def _update_discrete_laws(
    problem: RareEventProblem,
    start: InitialProposal,
    route: MixtureComponent,
    pilot: PilotRun,
    weights: Floats,
) -> MixtureComponent:
    """With the chances of what is drawn from tables moved towards those on the weighted paths."""
    counts, totals, (arrivals, time, _) = np.split(weights @ pilot.draws, [4, 8])
    loadings, appeal, triggers, first = list(route.loadings), route.appeal, [], 0
    for law in (OWN_JUMP, EXTERNAL_JUMP) if start.tilts_shocks else ():
        bins, reach = problem.tilted.tables[law]
        if counts[law] > 0.5:
            loadings[law] = _tilt_to_mean(
                bins.values.clip(*reach), bins.chances, totals[law] / counts[law]
            )
    if start.learns_rows:
        loadings[FACTOR_ROW] = _update_probabilities(
            loadings[FACTOR_ROW], pilot.draws[:, -1], weights
        )
    for trigger in route.triggers:
        pulled = pilot.triggers[:, first : (first := first + trigger.count)]
        shares = (weights[:, None] * (pulled[:, :, 0] >= 0)).ravel()
        triggers.append(
            _update_trigger(
                trigger, pulled.reshape(-1, 3), shares, weights @ pulled[:, :, 2].sum(axis=1)
            )
        )
        arrivals -= trigger.kind == ARRIVAL
        if trigger.kind == MARK and trigger.injected and not route.each:
            kinds = problem.classes.of_bank
            old = np.bincount(kinds, appeal).astype(np.float64)
            new = _update_probabilities(
                old, kinds[pulled[:, :, 1].ravel().astype(int)], shares, blur=0
            )
            appeal = appeal * (new / np.where(old > 0, old, 1))[kinds]
    factor = route.arrival_factor
    if start.tilts_shocks and problem.arrivals * factor > 0.1:
        seen = arrivals * problem.settings.horizon / (problem.arrivals * time)
        factor = float(np.clip(seen, factor / 2, 3 * factor))
    return route.replace(
        loadings=tuple(loadings), triggers=tuple(triggers), appeal=appeal, arrival_factor=factor
    )


def _update_trigger(trigger: Trigger, pulled: Floats, shares: Floats, exposure: float) -> Trigger:
    # A little slower than the best fit, so that a late trigger keeps a moderate weight.
    scale = float(np.clip(0.85 * shares.sum() / (exposure or 1), 0.3, 3))
    pace = trigger.injected + trigger.forced
    highest = 0.9 if trigger.kind in (OWN_JUMP, EXTERNAL_JUMP) else 100
    scale = min(scale, highest / pace)
    loading = trigger.loading
    if trigger.kind != ARRIVAL:
        loading = _update_probabilities(loading, pulled[:, 0], shares)
    return trigger.replace(
        loading=loading, injected=trigger.injected * scale, forced=trigger.forced * scale
    )


def _update_probabilities(
    old: Floats, bins: np.ndarray, weights: Floats, blur: float = 0.15
) -> Floats:
    seen = np.bincount(bins.astype(int).clip(0), weights, old.size).astype(np.float64)
    seen += blur * np.convolve(seen, [1, 0, 1])[1:-1] * (old > 1e-6 * old.max())
    return np.asarray(0.6 * seen / (seen.sum() or 1) + 0.4 * old / old.sum())


def _tilt_to_mean(values: Floats, chances: Floats, mean: float) -> Floats:
    """The exponential tilt of a law that has about this mean."""
    span = float(np.ptp(values))
    if not span:
        return chances

    def tilted(strength: float) -> Floats:
        loading = chances * np.exp(strength * (values - values.max()) / span)
        return np.asarray(loading / loading.sum())

    def mean_at(strength: float) -> float:
        return float(tilted(strength) @ values)

    wanted = float(np.clip(mean, mean_at(-3), mean_at(30)))
    return tilted(brentq(lambda strength: mean_at(strength) - wanted, -3, 30))

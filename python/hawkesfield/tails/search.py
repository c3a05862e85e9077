"""Find the routes to an event, and how to share the paths between them."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from .._base.checks import Floats
from ..reserves import engine
from ..reserves.system import BankSystem
from ..runs.options import Options
from ..runs.runner import run_paths
from .bounds import lower_bounds, plain_monte_carlo_bounds, truncation_bounds
from .cross_entropy import (
    MOST_ROUNDS,
    RELIABLE_EFFECTIVE_SIZE,
    FittedComponent,
    optimize_component,
    pilot_paths,
)
from .initial_proposals import InitialProposal, InitialProposals
from .mixture_component import MixtureComponent
from .pilot_statistics import SHOCKS
from .problem import RareEventProblem
from .tilted import TiltedSystem

# What a route gets at least, in case the pilots have underrated it.
LEAST_SHARE = 0.02
# A route with less than this share of the probability only costs time.
NEGLIGIBLE = 1e-4


def best_mixture(system: BankSystem, options: Options, defaults: int) -> TiltedSystem:
    """All pilots have other seeds than the run, whose paths must not have shaped its tilt."""
    engine.job_arguments(system, options.settings, options.resources)
    problem, found = RareEventProblem(system, options.settings, defaults), list[FittedComponent]()
    bounds = list(lower_bounds(problem))
    for number, start in enumerate(_initial_proposals(problem, found), 1):
        seed = options.settings.with_other_seed(number * MOST_ROUNDS).seed
        rival = max(
            [-math.inf, *(each.log_estimate for each in found), *(low for low, _ in bounds)]
        )
        found += filter(
            None, [optimize_component(problem, start, options.for_side_run(seed=seed), rival)]
        )
    log_unit = max((each.log_estimate for each in found), default=0.0)
    found = [each for each in found if each.log_estimate > log_unit + math.log(NEGLIGIBLE)]
    routes = [_penalize_noisy_ratio(each, found) for each in found]
    if defaults:
        routes += [
            _defensive_component(_penalize_noisy_ratio(each, found))
            for each in _dominant_components(found)[:2]
        ]
    routes.append(problem.untilted_component("no tilt"))
    shares = np.append(np.ones(len(routes) - 1), 1 if log_unit > math.log(1e-3) else LEAST_SHARE)
    if len(routes) > 2 or (found and shares[-1] == 1):
        shares = _best_shares(problem, routes, shares / shares.sum(), options.for_side_run())
    floors = [
        (each.log_floor, f"a pilot found at least {{}} by {each.route.name} alone; use more paths")
        for each in found
        if math.isfinite(each.log_floor)
    ]
    if found:
        floors += plain_monte_carlo_bounds(
            problem, _dominant_components(found)[0].log_estimate, options
        )
    return problem.tilted.replace(
        routes=_with_shares(routes, shares),
        log_unit=log_unit,
        floors=(*floors, *truncation_bounds(problem), *bounds),
    )


def _initial_proposals(
    problem: RareEventProblem, found: list[FittedComponent]
) -> Iterator[InitialProposal]:
    """`found` grows meanwhile."""
    starts = InitialProposals(problem)
    yield from starts
    if not found or _dominant_components(found)[0].effective_size < RELIABLE_EFFECTIVE_SIZE:
        yield starts.untilted_proposal()


def _dominant_components(found: list[FittedComponent]) -> list[FittedComponent]:
    """The routes that carry most of the probability, the steadiest first."""
    # An estimate from a few paths may be far too high.
    level = max((each.log_estimate - 3 / each.effective_size**0.5 for each in found), default=0)
    main = [each for each in found if each.log_estimate > level - 1.2]
    return sorted(main, key=lambda each: -each.effective_size)


def _penalize_noisy_ratio(one: FittedComponent, found: list[FittedComponent]) -> MixtureComponent:
    """The best route keeps its paths even if its ratio is noisy, since the rest would do worse."""
    blur = max(one.noise_penalty - _dominant_components(found)[0].noise_penalty, 0)
    return one.route.replace(log_credit=one.route.log_credit - blur)


def _defensive_component(route: MixtureComponent) -> MixtureComponent:
    """A guide that steers hard leaves the paths that dawdle with huge weights, but for this one."""
    weights = route.weights.copy()
    weights[:, :SHOCKS] *= 0.7
    return route.replace(name=f"{route.name}, steered gently", weights=weights)


def _with_shares(routes: list[MixtureComponent], shares: Floats) -> tuple[MixtureComponent, ...]:
    seen, named = Counter[str](), []
    for route, share in zip(routes, shares / shares.sum(), strict=True):
        seen[route.name] += 1
        name = route.name if seen[route.name] == 1 else f"{route.name} ({seen[route.name]})"
        named.append(route.replace(name=name, share=float(share)))
    return tuple(route for route in named if route.share)


def _best_shares(
    problem: RareEventProblem, routes: list[MixtureComponent], shares: Floats, options: Options
) -> Floats:
    """Those that would have given one pilot of the whole mixture the least variance."""
    tilted = problem.tilted.replace(routes=_with_shares(routes, shares))
    job = tilted.make_job(options.settings.with_other_seed(), options.resources)
    hits = run_paths(job, len(routes) * pilot_paths(options), options.resources)["hits"]
    hits = hits.reshape(-1, 2 + len(routes))
    hits = hits[np.isfinite(hits[:, 1])]
    if not hits.size:
        return shares
    drawn_by, weights = hits[:, 0].astype(int), np.exp(hits[:, 1] - hits[:, 1].max())
    # What each weight would be if all ratios were exact, on the same scale.
    exact = np.exp(-logsumexp(hits[:, 2:], axis=1, b=shares) - hits[:, 1].max())
    # By hit and route: its density over that of the pilot's mixture.
    densities = np.exp(hits[:, 2:] - logsumexp(hits[:, 2:], axis=1, b=shares, keepdims=True))
    least = min(LEAST_SHARE, 0.5 / len(routes))

    def shares_at(logits: Floats) -> Floats:
        return least + (1 - least * len(routes)) * softmax(logits)

    def log_variance(logits: Floats) -> float:
        tried = shares_at(logits)
        density = densities @ tried
        seen = weights * (tried / shares)[drawn_by] / density**2
        # That alone would favour a route whose rare, heavy paths the pilot happened not to draw.
        return math.log(weights @ (seen + np.minimum(exact, 1e100) / density))

    best = minimize(log_variance, np.log(shares), method="L-BFGS-B", options={"maxiter": 30}).x
    best = shares_at(best)
    # Each route slows every path down, so one goes if the others can draw nearly all of its paths.
    for route in np.flatnonzero(best[:-1] < 1.2 * least):
        is_its_own = best[route] * densities[:, route] > 0.5 * (densities @ best)
        best[route] *= weights @ is_its_own > 10 * NEGLIGIBLE * weights.sum()
    return np.asarray(np.where(best > 0, 0.8 * best + 0.2 * shares, 0))

"""Find the routes to an event, and how to share the paths between them."""

import math
from collections import Counter

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from .._base.checks import Floats
from ..reserves import euler
from ..reserves.system import BankSystem
from ..runs.options import Options
from ..runs.runner import run_paths
from .bounds import lower_bounds, unknown_tails
from .polish import MOST_ROUNDS, Found, pilot_paths, polished
from .problem import Problem
from .route import Route
from .starts import Starts
from .tilt import SHOCKS
from .tilted import TiltedSystem

# What a route gets at least, in case the pilots have underrated it.
LEAST_SHARE = 0.02
# A route with less than this share of the probability only costs time.
NEGLIGIBLE = 1e-4


def best_mixture(system: BankSystem, options: Options, defaults: int) -> TiltedSystem:
    """All pilots have other seeds than the run, whose paths must not have shaped its tilt."""
    euler.prepared(system, options.settings, options.resources)
    problem, found = Problem(system, options.settings, defaults), list[Found]()
    bounds = list(lower_bounds(problem))
    for number, start in enumerate(Starts(problem), 1):
        seed = options.settings.apart(number * MOST_ROUNDS).seed
        rival = max(
            [-math.inf, *(each.log_estimate for each in found), *(low for low, _ in bounds)]
        )
        found += filter(None, [polished(problem, start, options.aside(seed=seed), rival)])
    log_unit = max((each.log_estimate for each in found), default=0.0)
    found = [each for each in found if each.log_estimate > log_unit + math.log(NEGLIGIBLE)]
    routes = [each.route for each in found]
    if defaults:
        main = [each for each in found if each.log_estimate > log_unit - 1.5]
        routes += [
            _softened(each.route)
            for each in sorted(main, key=lambda each: -each.effective_size)[:2]
        ]
    routes.append(problem.untilted("no tilt"))
    shares = np.append(np.ones(len(routes) - 1), 1 if log_unit > math.log(1e-3) else LEAST_SHARE)
    if len(routes) > 2 or (found and shares[-1] == 1):
        shares = _best_shares(problem, routes, shares / shares.sum(), options.aside())
    floors = [
        (each.log_floor, f"a pilot found at least {{}} by {each.route.name} alone; use more paths")
        for each in found
        if math.isfinite(each.log_floor)
    ]
    return problem.tilted.replace(
        routes=_shared(routes, shares),
        log_unit=log_unit,
        floors=(*floors, *unknown_tails(problem), *bounds),
    )


def _softened(route: Route) -> Route:
    """A guide that steers hard leaves the paths that dawdle with huge weights, but for this one."""
    weights = route.weights.copy()
    weights[:, :SHOCKS] *= 0.7
    return route.replace(name=f"{route.name}, steered gently", weights=weights)


def _shared(routes: list[Route], shares: Floats) -> tuple[Route, ...]:
    seen, named = Counter[str](), []
    for route, share in zip(routes, shares / shares.sum(), strict=True):
        seen[route.name] += 1
        name = route.name if seen[route.name] == 1 else f"{route.name} ({seen[route.name]})"
        named.append(route.replace(name=name, share=float(share)))
    return tuple(route for route in named if route.share)


def _best_shares(problem: Problem, routes: list[Route], shares: Floats, options: Options) -> Floats:
    """Those that would have given one pilot of the whole mixture the least variance."""
    tilted = problem.tilted.replace(routes=_shared(routes, shares))
    job = tilted._job(options.settings.apart(), options.resources)
    hits = run_paths(job, len(routes) * pilot_paths(options), options.resources)["hits"]
    hits = hits.reshape(-1, 2 + len(routes))
    hits = hits[np.isfinite(hits[:, 1])]
    if not hits.size:
        return shares
    drawn_by, squares = hits[:, 0].astype(int), np.exp(2 * (hits[:, 1] - hits[:, 1].max()))
    # By hit and route: its density over that of the pilot's mixture.
    densities = np.exp(hits[:, 2:] - logsumexp(hits[:, 2:], axis=1, b=shares, keepdims=True))
    least = min(LEAST_SHARE, 0.5 / len(routes))

    def shares_at(logits: Floats) -> Floats:
        return least + (1 - least * len(routes)) * softmax(logits)

    def log_variance(logits: Floats) -> float:
        tried = shares_at(logits)
        return math.log(squares @ ((tried / shares)[drawn_by] / (densities @ tried) ** 2))

    best = minimize(log_variance, np.log(shares), method="L-BFGS-B", options={"maxiter": 30}).x
    best = shares_at(best)
    # Each route slows every path down, so one goes if the others can draw nearly all of its paths.
    weights = np.sqrt(squares) / np.sqrt(squares).sum()
    for route in np.flatnonzero(best[:-1] < 1.2 * least):
        is_its_own = best[route] * densities[:, route] > 0.5 * (densities @ best)
        best[route] *= weights @ is_its_own > 10 * NEGLIGIBLE
    return np.asarray(np.where(best > 0, 0.8 * best + 0.2 * shares, 0))

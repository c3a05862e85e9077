"""Find the routes to an event, and how to share the paths between them."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from .._base.checks import Floats
from ..reserves import euler
from ..reserves.system import BankSystem
from ..runs.options import Options
from ..runs.runner import run_paths
from .bounds import lower_bounds, plain_paths, unknown_tails
from .polish import CONVINCING, MOST_ROUNDS, Found, pilot_paths, polished
from .problem import Problem
from .route import Route
from .starts import Start, Starts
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
    for number, start in enumerate(_starts(problem, found), 1):
        seed = options.settings.apart(number * MOST_ROUNDS).seed
        rival = max(
            [-math.inf, *(each.log_estimate for each in found), *(low for low, _ in bounds)]
        )
        found += filter(None, [polished(problem, start, options.aside(seed=seed), rival)])
    log_unit = max((each.log_estimate for each in found), default=0.0)
    found = [each for each in found if each.log_estimate > log_unit + math.log(NEGLIGIBLE)]
    routes = [_credited(each, found) for each in found]
    if defaults:
        routes += [_softened(_credited(each, found)) for each in _main(found)[:2]]
    routes.append(problem.untilted("no tilt"))
    shares = np.append(np.ones(len(routes) - 1), 1 if log_unit > math.log(1e-3) else LEAST_SHARE)
    if len(routes) > 2 or (found and shares[-1] == 1):
        shares = _best_shares(problem, routes, shares / shares.sum(), options.aside())
    floors = [
        (each.log_floor, f"a pilot found at least {{}} by {each.route.name} alone; use more paths")
        for each in found
        if math.isfinite(each.log_floor)
    ]
    if found:
        floors += plain_paths(problem, _main(found)[0].log_estimate, options)
    return problem.tilted.replace(
        routes=_shared(routes, shares),
        log_unit=log_unit,
        floors=(*floors, *unknown_tails(problem), *bounds),
    )


def _starts(problem: Problem, found: list[Found]) -> Iterator[Start]:
    """`found` grows meanwhile."""
    starts = Starts(problem)
    yield from starts
    if not found or _main(found)[0].effective_size < CONVINCING:
        yield starts.from_nothing()


def _main(found: list[Found]) -> list[Found]:
    """The routes that carry most of the probability, the steadiest first."""
    # An estimate from a few paths may be far too high.
    level = max((each.log_estimate - 3 / each.effective_size**0.5 for each in found), default=0)
    main = [each for each in found if each.log_estimate > level - 1.2]
    return sorted(main, key=lambda each: -each.effective_size)


def _credited(one: Found, found: list[Found]) -> Route:
    """The best route keeps its paths even if its ratio is noisy, since the rest would do worse."""
    blur = max(one.blur - _main(found)[0].blur, 0)
    return one.route.replace(log_credit=one.route.log_credit - blur)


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

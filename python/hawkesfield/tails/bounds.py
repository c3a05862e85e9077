"""Cheap lower bounds on the event's probability, against which an estimate is checked."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import log_ndtr

from .._base.banks import broadcast_to_banks
from .._base.checks import Floats
from .._base.errors import muted_warnings
from .._base.model import is_continuous
from ..reserves.factor import BrownianFactor, FactorPaths
from ..runs.options import Options
from ..runs.runner import run
from .problem import RareEventProblem

# A plain path costs about this much less than a tilted one with its share of the pilots.
PLAIN_PATHS = 50
FEWEST_HITS, MOST_HITS = 50, 2000
_MISSED = "{} makes it at least {{}}, so the sampling has missed a route; please report this model"


def lower_bounds(problem: RareEventProblem) -> Iterator[tuple[float, str]]:
    """Each as a logarithm, with the words that say what is wrong with an estimate below it."""
    events = problem.classes.events_by_bank
    helpful = sum(
        events[sign * problem.sizes > 0].sum()
        * problem.marks.chances[problem.marks.furthest(sign) > 0].sum()
        for sign in (-1, 1)
    )
    # Both bounds hold on the paths without a shock that raises a reserve.
    if helpful < 1:
        for name, bound in (("a fatal shock", _fatal_shock_bound), ("the noise", _diffusion_bound)):
            if math.isfinite(found := bound(problem) + math.log1p(-helpful)):
                yield found, _MISSED.format(f"{name} alone")


def plain_monte_carlo_bounds(
    problem: RareEventProblem, log_estimate: float, options: Options
) -> Iterator[tuple[float, str]]:
    """The same from a plain run, where one that costs about as much can see the event."""
    hits = min(PLAIN_PATHS * options.settings.paths * math.exp(min(log_estimate, 0)), MOST_HITS)
    if hits >= FEWEST_HITS:
        paths = math.ceil(hits / math.exp(min(log_estimate, 0)))
        with muted_warnings():
            plain = run(
                problem.system,
                options.for_side_run(paths=paths, seed=options.settings.with_other_seed(2).seed),
            )
        found = plain.at_least(problem.defaults) if problem.defaults else plain.systemic_event
        if (least := found.value - 2 * found.stderr) > 0:
            yield math.log(least), f"plain paths give {found}; hf.simulate suits so common an event"


def truncation_bounds(problem: RareEventProblem) -> Iterator[tuple[float, str]]:
    """The same, for an estimate that the marks beyond their table could change."""
    law, marks = problem.system.mark_law, problem.marks
    if problem.has_shocks and is_continuous(law.given):
        for sign, end, last in ((-1, law.low, 0), (1, law.high, -1)):
            if math.isinf(end) and (sign * problem.sizes < 0).any():
                beyond = 100 * marks.weights[last] * problem.events
                yield math.log(beyond + 1e-300), "the tail of shock_marks is not known below {}"


def _log_joint_probability(log_chances: Floats, count: int) -> float:
    """Of banks that do not hinder each other's default."""
    return float(np.sort(log_chances)[-max(count, 1) :].sum())


def _fatal_shock_bound(problem: RareEventProblem) -> float:
    """One that reaches the level from wherever lending and the factor's drift can take a bank."""
    system, marks, count = problem.system, problem.marks, problem.system.bank_count
    reserves, factor = broadcast_to_banks(system.reserves, count), system.factor
    # On a grid, the exponential scheme may pull a bank back before it is looked at.
    may_recover = (problem.settings.monitoring, problem.settings.scheme) == ("grid", "exponential")
    if may_recover or (problem.defaults > 1 and factor):
        return -math.inf
    lift = reserves.max() - reserves
    if not np.any(system.peak_lending_rate) or not (
        problem.defaults or np.ptp(system.peak_lending_rate)
    ):
        lift *= 0
    if factor:
        levels = (
            factor.paths if isinstance(factor, FactorPaths) else factor.mean_levels(problem.edges)
        )
        lift += np.abs(system.factor_loading).max() * np.ptp(levels)
    distances = problem.classes.distances + lift
    distances = distances if problem.defaults else np.full(count, distances.sum())
    chances = np.zeros(count)
    for sign in (-1, 1):
        hurt = sign * problem.sizes < 0
        least, order = -marks.furthest(-sign), slice(None, None, sign)
        beyond = np.searchsorted(least[order], distances[hurt] / np.abs(problem.sizes[hurt]))
        chances[hurt] = np.append(marks.tails(sign)[order], 0)[beyond]
    rates = chances * problem.immigrants.sum(axis=0)
    rates = rates if problem.defaults > 1 else rates.sum(keepdims=True)
    # The noise is as likely to be down as up at that moment, or nearly so under a skewed factor.
    with np.errstate(divide="ignore"):
        return _log_joint_probability(
            np.log(-np.expm1(-rates) / (4 if factor else 2)), problem.defaults
        )


def _diffusion_bound(problem: RareEventProblem) -> float:
    """The chance of being below the level at the horizon, where that is a normal one."""
    system, horizon = problem.system, problem.settings.horizon
    factor, shared = system.factor or BrownianFactor(0), system.common_noise**2
    is_pulled = (
        np.any(system.peak_lending_rate) if problem.defaults else np.ptp(system.peak_lending_rate)
    )
    if (
        is_pulled
        or not isinstance(factor, BrownianFactor)
        or (system.factor and problem.defaults > 1)
    ):
        return -math.inf
    volatility, loading = problem.volatilities, problem.factor_loadings
    distances, variances = (
        problem.classes.distances + loading * factor.drift * horizon,
        volatility**2,
    )
    if not problem.defaults:
        variances = (1 - shared) * variances.sum(keepdims=True) + shared * volatility.sum() ** 2
        distances, loading = distances.sum(keepdims=True), loading.sum(keepdims=True)
    deviations = np.sqrt(horizon * (variances + (loading * factor.volatility) ** 2))
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(deviations > 0, log_ndtr(-distances / deviations), -np.inf)
    return _log_joint_probability(logs, problem.defaults)

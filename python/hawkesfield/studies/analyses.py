"""What the analysis sections of a scenario show."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping

from .._base.banks import count_of
from .._base.errors import InputError
from ..decisions.comparison import Comparison
from ..decisions.sensitivity import Sensitivities
from ..limit.fluctuations import Fluctuations
from ..limit.random_limit import RandomLimit
from ..limit.solve import Limit
from ..reliability import Optimum
from ..runs.defaults import DefaultsResult, crisis_size
from ..runs.progress import phase
from ..runs.result import AnyResult
from ..scenarios.scenario import Scenario
from ..tails.large_deviations import LargeDeviations
from ..tails.probability import TailEstimate
from .answers import within
from .figures import as_json, each_as_json, plain
from .finding import Finding, Says, plotter
from .words import percent

_LEVELS = (0.05, 0.5, 0.95, 0.99)


def analysis_findings(
    scenario: Scenario, result: AnyResult, solved: Mapping[str, object]
) -> Iterator[Finding]:
    """`solved` holds those that the headline needed already."""
    for name in filter(_FINDINGS.__contains__, scenario.analyses):
        heading, finding_of = _FINDINGS[name]
        try:
            with phase(f"Computing [{name}]", scenario.settings.get("progress")):
                found = solved.get(name) or scenario.analyse(name, seed=result.seed)
        except InputError as error:
            raise type(error)(f"[{name}]: {error}") from None
        says = _rare_chance(found, result) if isinstance(found, TailEstimate) else {}
        yield dataclasses.replace(finding_of(found), _heading=heading, _says=says)


def _rare_chance(found: TailEstimate, result: AnyResult) -> Says:
    """It takes the place of a plain run's chance of a crisis only where that is a mere bound."""
    if not (isinstance(result, DefaultsResult) and found.trusted and found.value):
        return {}
    count = count_of(result.banks)
    if result.at_least(crisis_size(count)).value:
        return {}
    event = "the banks' mean reserve falls to their default level"
    if found.defaults:
        event = f"at least {found.defaults:,} of the {count:,} banks default"
    return {
        "chance": f"{within(result)}, the chance of a crisis, in which {event}, is "
        f"{percent(found.value, found.stderr)}, which is too rare for a plain run to meet."
    }


def _limit(limit: Limit | RandomLimit) -> Finding:
    plots = {"limit": plotter("systemic_risk_over_time", limit)}
    notes = [f"The numerical error of the limit's systemic risk is about {limit.error:.1g}."]
    if limit.jumps == "drift":
        notes.append("It approximates shocks by a drift.")
    if isinstance(limit, Limit):
        return Finding(notes=notes, plots=plots)
    quantiles = limit.quantile(_LEVELS)
    return Finding(
        ["share defaulting, in the limit", ""],
        [[f"{level:.0%} quantile", str(quantiles[row])] for row, level in enumerate(_LEVELS)],
        notes,
        figures=lambda: {
            "random_limit": {
                "systemic_risk": as_json(limit.systemic_risk),
                "error": limit.error,
                "quantiles": {"levels": _LEVELS, **as_json(quantiles)},
                "jumps": limit.jumps,
            }
        },
        plots=plots | {"default_fraction": plotter("default_fraction", limit)},
    )


def _fluctuations(found: Fluctuations) -> Finding:
    figures = {
        "systemic_risk": found.systemic_risk,
        "systemic_risk_variance": found.systemic_risk_variance,
        "final_mean_reserve_variance": float(found.mean_reserve_variance[-1]),
    }
    low, high = found.default_fraction().interval(0.95)
    return Finding(
        ["fluctuations around the limit", "M times the variance"],
        [
            ["share defaulting", f"{found.systemic_risk_variance:.4g}"],
            ["final mean reserve", f"{found.mean_reserve_variance[-1]:.4g}"],
        ],
        [f"By the normal approximation, {max(low, 0):.1%} to {min(high, 1):.1%} default (95%)."],
        figures=lambda: {"fluctuations": figures},
    )


def _large_deviations(found: LargeDeviations) -> Finding:
    exact = found.log_probability
    logarithm = found.approximate_log_probability if exact is None else exact
    kind = "approximate" if exact is None else "exact"
    fields = dataclasses.asdict(found).items()
    return Finding(
        ["large deviations", ""],
        [
            ["V_T^2", f"{found.v_squared:.6g}"],
            ["rate", f"{found.rate:.6g}"],
            [f"log10 P(systemic event), {kind}", f"{logarithm / math.log(10):.4f}"],
        ],
        figures=lambda: {
            "large_deviations": {key: value and plain(value) for key, value in fields}
        },
    )


def _tail(found: TailEstimate) -> Finding:
    event = f"{found.defaults:,} or more defaults" if found.defaults else "systemic event"
    figures = {
        "defaults": found.defaults,
        **as_json(found),
        "log_value": plain(found.log_value),
        "effective_sample_size": found.effective_sample_size,
        "trusted": found.trusted,
    }
    return Finding(
        ["importance sampling", "", "effective sample size"],
        [[f"P({event})", str(found), f"{found.effective_sample_size:,.0f} of {found.paths:,}"]],
        [] if found.trusted else ["Do not trust this figure: a few paths carry it."],
        figures=lambda: {"tail": figures},
    )


def _sensitivities(found: Sensitivities) -> Finding:
    return Finding(
        ["parameter", f"derivative of {found._words()}"],
        [[name, str(derivative)] for name, derivative in found.items()],
        figures=lambda: {"sensitivities": each_as_json(found)},
        tables={"sensitivities": found.summary},
        plots={"tornado": plotter("tornado", found)},
    )


def _compare(found: Comparison) -> Finding:
    differences = found.differences.items()
    return Finding(
        ["", "with the changes", "without", "difference"],
        [
            [key.replace("_", " "), *map(str, (found.a._figure(key), found.b._figure(key), each))]
            for key, each in differences
        ],
        figures=lambda: {"compare": each_as_json(found.differences)},
        tables={"compare": lambda: found.summary().rename_axis("figure")},
    )


def _optimum(found: Optimum) -> Finding:
    return Finding(
        ["maintenance of", "best interval"],
        [[name, f"{interval:.4g}"] for name, interval in found.intervals.items()],
        [f"On fresh paths these intervals gain {found.gain}."],
        figures=lambda: {"optimise": {"intervals": found.intervals, "gain": as_json(found.gain)}},
    )


_FINDINGS: dict[str, tuple[str, Callable[..., Finding]]] = {
    "limit": ("The limit of infinitely many banks", _limit),
    "fluctuations": ("Fluctuations around the limit", _fluctuations),
    "large_deviations": ("How fast a systemic event grows rare", _large_deviations),
    "tail": ("The far tail", _tail),
    "sensitivities": ("What drives the risk", _sensitivities),
    "compare": ("What the changes would do", _compare),
    "optimise": ("The best maintenance", _optimum),
}

"""What the analysis sections of a scenario show."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping

from .._base.errors import InputError
from ..decisions.comparison import Comparison
from ..decisions.sensitivity import Sensitivities
from ..limit.fluctuations import Fluctuations
from ..limit.random_limit import RandomLimit
from ..limit.solve import Limit
from ..reliability import Optimum
from ..reserves.result import SystemResult
from ..runs.defaults import DefaultsResult
from ..runs.progress import phase
from ..runs.result import AnyResult
from ..scenarios.scenario import Scenario, chosen_crisis
from ..tails.large_deviations import LargeDeviations
from ..tails.probability import TailEstimate
from .answers import Crisis
from .finding import Finding, plotter
from .quantities import Cell, Quantity, exact
from .tabulation import as_json, each_as_json, json_numbers
from .wording import Wording

_LEVELS = (0.05, 0.5, 0.95, 0.99)


def analysis_findings(
    scenario: Scenario, result: AnyResult, solved: Mapping[str, object]
) -> Iterator[Finding]:
    """`solved` holds those that the headline needed already."""
    for name in filter(_FINDINGS.__contains__, scenario.analyses):
        try:
            with phase(f"Computing [{name}]", scenario.settings.get("progress")):
                found = solved.get(name) or scenario.analyse(name, seed=result.seed)
        except InputError as error:
            raise type(error)(f"[{name}]: {error}") from None
        yield (
            _tail_finding(found, result, chosen_crisis(scenario))
            if isinstance(found, TailEstimate)
            else _FINDINGS[name](found)
        )


def _limit_finding(limit: Limit | RandomLimit) -> Finding:
    plots = {"limit": plotter("systemic_risk_over_time", limit)}
    wording = Wording("limit", limit=limit)
    if isinstance(limit, Limit):
        return Finding(wording=wording, plots=plots)
    quantiles = limit.quantile(_LEVELS)
    return Finding(
        ["share defaulting, in the limit", ""],
        cells=[[f"{level:.0%} quantile", quantiles[row]] for row, level in enumerate(_LEVELS)],
        wording=wording,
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


def _fluctuations_finding(found: Fluctuations) -> Finding:
    figures = {
        "systemic_risk": found.systemic_risk,
        "systemic_risk_variance": found.systemic_risk_variance,
        "final_mean_reserve_variance": float(found.mean_reserve_variance[-1]),
    }
    low, high = found.default_fraction().interval(0.95)
    return Finding(
        ["fluctuations around the limit", "M times the variance"],
        cells=[
            ["share defaulting", exact(found.systemic_risk_variance, ".4g")],
            ["final mean reserve", exact(found.mean_reserve_variance[-1], ".4g")],
        ],
        wording=Wording("fluctuations", low=max(low, 0), high=min(high, 1)),
        figures=lambda: {"fluctuations": figures},
    )


def _large_deviations_finding(found: LargeDeviations) -> Finding:
    logarithm, kind = found.log_probability, "exact"
    if logarithm is None:
        logarithm, kind = found.approximate_log_probability, "approximate"
    fields = dataclasses.asdict(found).items()
    return Finding(
        ["large deviations", ""],
        cells=[
            ["V_T^2", exact(found.v_squared, ".6g")],
            ["rate", exact(found.rate, ".6g")],
            [f"log10 P(systemic event), {kind}", exact(logarithm / math.log(10), ".4f")],
        ],
        heading="How fast a systemic event grows rare",
        figures=lambda: {
            "large_deviations": {key: value and json_numbers(value) for key, value in fields}
        },
    )


def _tail_finding(found: TailEstimate, result: AnyResult, chosen: int | None) -> Finding:
    event = f"{found.defaults:,} or more defaults" if found.defaults else "systemic event"
    figures = {
        "defaults": found.defaults,
        **as_json(found),
        "log_value": json_numbers(found.log_value),
        "effective_sample_size": found.effective_sample_size,
        "trusted": found.trusted,
    }
    sample = Quantity(found.effective_sample_size, pattern=f"{{:,.0f}} of {found.paths:,}")
    crisis = Crisis.of(result, chosen) if isinstance(result, DefaultsResult) else None
    probability = Quantity.of(found, kind="share")
    return Finding(
        ["importance sampling", "", "effective sample size"],
        cells=[[f"P({event})", found, sample]],
        wording=Wording("tail", tail=found, probability=probability, crisis=crisis, result=result),
        figures=lambda: {"tail": figures},
    )


def _sensitivities_finding(found: Sensitivities) -> Finding:
    return Finding(
        ["parameter", f"derivative of {found.figure_words()}"],
        cells=list(found.items()),
        heading="What drives the risk",
        figures=lambda: {"sensitivities": each_as_json(found)},
        tables={"sensitivities": found.summary},
        plots={"tornado": plotter("tornado", found)},
    )


def _comparison_finding(found: Comparison[AnyResult]) -> Finding:
    cells: list[list[Cell]] = [
        [key.replace("_", " "), found.a.figure_named(key), found.b.figure_named(key), each]
        for key, each in found.differences.items()
    ]
    systems = [side for side in (found.a, found.b) if isinstance(side, SystemResult)]
    if any(side.model.support for side in systems):
        # It is not tallied path by path, so its difference has no paired error.
        cells.append(["support cost", *(side.support_cost for side in systems), ""])
    return Finding(
        ["", "with the changes", "without", "difference"],
        cells=cells,
        heading="What the changes would do",
        figures=lambda: {"compare": each_as_json(found.differences)},
        tables={"compare": lambda: found.summary().rename_axis("figure")},
    )


def _optimum_finding(found: Optimum) -> Finding:
    return Finding(
        ["maintenance of", "best interval"],
        cells=[[name, exact(interval, ".4g")] for name, interval in found.intervals.items()],
        wording=Wording("optimum", gain=found.gain),
        figures=lambda: {"optimise": {"intervals": found.intervals, "gain": as_json(found.gain)}},
    )


_FINDINGS: dict[str, Callable[..., Finding]] = {
    "limit": _limit_finding,
    "fluctuations": _fluctuations_finding,
    "large_deviations": _large_deviations_finding,
    "tail": _tail_finding,
    "sensitivities": _sensitivities_finding,
    "compare": _comparison_finding,
    "optimise": _optimum_finding,
}

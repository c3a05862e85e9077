"""What the optional tallies of a banking system's run show."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._base.banks import bank_index, name_of
from .._base.durations import unit_plural
from .._base.errors import InputError
from .._base.lazy import pd
from ..reserves.result import SystemResult
from ..scenarios.scenario import Scenario
from .answers import largest_first
from .finding import Finding, plotter
from .quantities import Cell, exact
from .tabulation import as_json, each_as_json, estimate_frame, json_numbers
from .wording import Wording

MOST_PRINTED_BANKS = 5


def indicator_findings(result: SystemResult, scenario: Scenario) -> Iterator[Finding]:
    analyses = scenario.analyses
    if "losses" in result.indicators:
        yield _risk_finding(result, **analyses.get("risk", {}))
    if "default_times" in result.indicators:
        yield _default_times_finding(result)
    if "joint_defaults" in result.indicators:
        yield _conditional_defaults_finding(result)
    if "final_reserves" in result.indicators and result.model.bank_count > 1:
        yield _dependence_finding(result, **analyses.get("dependence", {}))
    if (distance := result.settings.flocking_distance) is not None:
        yield _flocking_finding(result, distance)


def _risk_finding(result: SystemResult, level: float = 0.99, weighted: bool = False) -> Finding:
    tails = {
        "value_at_risk": result.value_at_risk(level, weighted=weighted),
        "expected_shortfall": result.expected_shortfall(level, weighted=weighted),
    }
    parts = result.shortfall_contributions(level, weighted=weighted)
    cells: list[list[Cell]] = [[name.replace("_", " "), figure] for name, figure in tails.items()]
    for bank in largest_first(parts.value, MOST_PRINTED_BANKS):
        cells.append([f"  of which {name_of(result.banks, bank)}", parts[bank]])
    return Finding(
        [f"defaulted share, by {'size' if weighted else 'count'}", f"at {100 * level:g}%"],
        cells=cells,
        figures=lambda: {
            "risk": {"level": level, "weighted": weighted, "contributions": as_json(parts)}
            | each_as_json(tails)
        },
        tables={
            "contributions": lambda: estimate_frame(bank_index(result.banks), contribution=parts)
        },
        wording=Wording("risk", level=level),
    )


def _default_times_finding(result: SystemResult) -> Finding:
    curve, name = result.systemic_risk_over_time, "systemic_risk_over_time"
    first, unit = result.any_default_over_time, unit_plural(result.model.time_unit)
    steps = sorted({max(result.steps * quarter // 4, 1) for quarter in range(1, 5)})
    return Finding(
        [f"by time ({unit})" if unit else "by time", "share defaulted", "P(any default)"],
        cells=[[exact(result.times[at], ".4g"), curve[at], first[at]] for at in steps],
        figures=lambda: {name: as_json(curve), "default_times": as_json(result.default_times)},
        tables={name: lambda: estimate_frame("time", result.times, systemic_risk=curve)},
        plots={name: plotter(name, result)},
        heading="When banks default",
    )


def _conditional_defaults_finding(result: SystemResult) -> Finding:
    chances, banks = result.conditional_default, result.banks
    # Lower bounds, so that a pair seen once does not lead the list.
    ranked = np.where(np.eye(len(chances), dtype=bool), -1, chances.interval()[0])
    firsts = largest_first(ranked.ravel(), MOST_PRINTED_BANKS)
    pairs = [divmod(flat, len(chances)) for flat in firsts if ranked.flat[flat] > 0]

    def table() -> "pd.DataFrame":
        index = pd.MultiIndex.from_product([bank_index(banks)] * 2, names=["given", "bank"])
        return estimate_frame(index, probability=chances)

    return Finding(
        ["if this bank defaults", "so does", "with probability"],
        cells=[[name_of(banks, i), name_of(banks, j), chances[i, j]] for i, j in pairs],
        figures=lambda: {"conditional_default": as_json(chances)},
        tables={"conditional_default": table},
        heading="Banks that default together",
    )


def _dependence_finding(
    result: SystemResult,
    banks: tuple[int | str, int | str] = (0, 1),
    q: Sequence[float] = (0.01, 0.05, 0.2),
) -> Finding:
    levels = np.atleast_1d(q)
    chances = result.tail_dependence(levels, banks)
    names = " and ".join(name_of(result.banks, bank) for bank in result.pair_positions(banks))
    return Finding(
        [f"tail dependence of {names}", "p(q)"],
        cells=[[f"q = {level:g}", chances[row]] for row, level in enumerate(levels)],
        notes=["Independent banks have p(q) = q."],
        figures=lambda: {
            "dependence": {"banks": banks, "q": json_numbers(levels), **as_json(chances)}
        },
        plots={name: plotter(name, result, banks=banks) for name in ("tail_dependence", "scatter")},
        heading="How two banks fare together",
    )


def _flocking_finding(result: SystemResult, distance: float) -> Finding:
    chance, parameter, notes = result.flocking_probability, None, []
    cells: list[list[Cell]] = [[f"P(a bank strays {distance:g} from the mean)", chance]]
    try:
        found = result.model.flocking_parameter
    except InputError as error:
        notes.append(f"The {error}.")
    else:
        cells.append(["flocking parameter", exact(found, ".4g")])
        parameter = json_numbers(found)
    return Finding(
        ["flocking", ""],
        cells=cells,
        notes=notes,
        figures=lambda: {"flocking": {"probability": as_json(chance), "parameter": parameter}},
        heading="How closely the banks keep together",
    )

"""Real banks on one day: their simulation, and their ranking."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._base.estimate import Estimate
from .._base.lazy import pd
from ..market.model import Market, MarketResult
from ..market.risk import CRISIS_DAYS, CRISIS_FALL, FEWEST_PATHS, MarketRisk, market_risk
from ..scenarios.scenario import Scenario
from .figures import Either, each_as_json, frame, records
from .finding import Finding, plotter
from .simulation import Simulation, findings_of, saved

USUAL_HORIZON, USUAL_PATHS = 21, 20_000
MOST_PRINTED_BANKS = 30
# The ranking holds its paths in memory, so it takes fewer than a long run.
MOST_CRISES, MOST_CRISIS_RETURNS = 200_000, 10_000_000
_HEADERS = {
    "default_probability": "P(default)",
    "marginal_shortfall": "marginal shortfall",
    "delta_covar": "Delta CoVaR",
    "srisk": "SRISK",
}


@findings_of.register
def _(market: Market, scenario: Scenario) -> Iterator[Finding]:
    settings = {"horizon": USUAL_HORIZON, **scenario.settings}
    if not any(settings.get(key) is not None for key in ("paths", "target_stderr", "tolerance")):
        settings["paths"] = USUAL_PATHS
    study = Simulation(market, replace(scenario, settings=settings))
    result, resources = study.result, study.options.resources
    study.runs = {"forecast": result}
    yield saved(result)
    yield replace(
        study.headline("systemic_risk", notes=[_event(result)]),
        rows=_rows(result),
        plots={"default_counts": plotter("default_counts", result)},
    )
    risk = market_risk(
        market,
        paths=max(
            min(result.paths, MOST_CRISES, MOST_CRISIS_RETURNS // market.bank_count), FEWEST_PATHS
        ),
        seed=result.seed,
        threads=resources.threads,
        progress=resources.progress,
    )
    yield _ranking(result, risk)
    yield from study.analyses()


def _event(result: MarketResult) -> str:
    falls = -100 * np.expm1(np.asarray(result.model.default_level))
    if np.ptp(falls) == 0:
        return (
            f"A bank defaults once its price closes {falls[0]:.4g}% or more below the first day's."
        )
    return (
        "A bank defaults once its market value falls to its minimum leverage. The fall that this "
        "takes is in the ranking."
    )


def _rows(result: MarketResult) -> list[list[str]]:
    count = result.model.bank_count
    rows = {"systemic risk (share defaulting)": result.systemic_risk}
    for defaults in sorted({1, *(max(round(count * share), 1) for share in (0.2, 0.5))}):
        rows[f"P({defaults:,} or more defaults)"] = result.at_least(defaults)
    return [[title, str(figure)] for title, figure in rows.items()]


def _ranking(result: MarketResult, risk: MarketRisk) -> Finding:
    names = ["marginal_shortfall", "delta_covar", *["srisk"] * risk.has_money]
    by_bank = {"default_probability": result.default_probability}
    by_bank |= {name: getattr(risk, name) for name in names}
    falls = result._given_by_bank()["fall_to_default"]
    table = pd.DataFrame({"fall_to_default": falls}, pd.Index(list(risk.banks), name="bank"))
    for name, estimate in by_bank.items():
        table[name], table[f"{name}_stderr"] = estimate.value, estimate.stderr
    key = "srisk" if risk.has_money else "default_probability"
    order = np.lexsort((-risk.marginal_shortfall.value, -by_bank[key].value))
    table, are_unequal = table.iloc[order], bool(np.ptp(falls))
    rows = [
        [
            risk.banks[bank],
            *[f"{falls[bank]:.1%}" if falls[bank] > 0 else "none"] * are_unequal,
            *(_cell(name, each[bank]) for name, each in by_bank.items()),
        ]
        for bank in order[:MOST_PRINTED_BANKS].tolist()
    ]
    totals: dict[str, Either] = {"crisis_probability": risk.crisis_probability}
    notes = [
        f"A crisis is a fall of the sector by {CRISIS_FALL:.0%} or more over {CRISIS_DAYS} days. "
        f"Its probability is {risk.crisis_probability}.",
        "Marginal shortfall is the share of its price that a bank is expected to lose in a crisis.",
        "Delta CoVaR is the change in the sector's 5% quantile when the bank is in its worst 5%.",
    ]
    if risk.has_money:
        totals["total_srisk"] = risk.total_srisk
        notes += [
            "SRISK is the capital that a bank would lack in a crisis, in the money of your tables. "
            "Below zero it has some to spare.",
            f"The positive ones sum to {_cell('srisk', risk.total_srisk)}.",
        ]
    else:
        notes.append("SRISK needs the banks' market values and balance sheets.")
    if len(table) > MOST_PRINTED_BANKS:
        notes.append(f"{len(table) - MOST_PRINTED_BANKS:,} more banks are in --json and --out.")
    return Finding(
        ["bank", *["fall to default"] * are_unequal, *map(_HEADERS.__getitem__, by_bank)],
        rows,
        notes,
        f"The banks on {risk.date}, ranked by {_HEADERS[key]}",
        lambda: {"date": risk.date, "ranking": records(table), **each_as_json(totals)},
        {
            "ranking": lambda: table,
            "default_counts": lambda: frame("defaults", probability=result.default_counts),
        },
        {
            "default_probability": plotter("default_probability", result),
            **{name: plotter("market_risk", risk, figure=name) for name in names},
        },
    )


def _cell(name: str, figure: Estimate[float]) -> str:
    if name == "srisk" and 10 <= figure.stderr < np.inf:
        return f"{figure.value:,.0f} ± {figure.stderr:,.0f}"
    return str(figure)

"""Real banks on one day: their simulation, and their ranking."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from .._base.estimate import Estimate, with_error
from .._base.lazy import pd
from ..market.contagion import DRAWS, SIGNIFICANCE, clustering_effect
from ..market.fit import resume_null_fit
from ..market.law import FAST, SLOW
from ..market.model import Market, MarketResult
from ..market.risk import CRISIS_DAYS, CRISIS_FALL, FEWEST_PATHS, MarketRisk, market_risk
from ..runs.defaults import crisis_size
from ..scenarios.scenario import Scenario
from .answers import LEADING, crisis_chance, differ_clearly, leaders, tail_rows
from .contagion import HEADING, change
from .figures import Either, each_as_json, frame, records
from .finding import ByBank, Column, Finding, Picture, Says, plotter
from .simulation import Simulation, findings_of, saved
from .words import Money, chance, counted, percent, rounded

USUAL_HORIZON, USUAL_PATHS = 21, 20_000
MOST_PRINTED_BANKS = 30
# The ranking holds its paths in memory, so it takes fewer than a long run.
MOST_CRISES, MOST_CRISIS_RETURNS = 200_000, 10_000_000
_HEADERS = {
    "default_probability": "P(fall)",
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
    rows, meanings = tail_rows([result], is_named=False)
    rows = {"systemic risk (share that falls)": [result.systemic_risk], **rows}
    yield replace(
        study.headline("systemic_risk", notes=[_event(result)], says=_forecast(market, study)),
        rows=[[title, str(figure)] for title, (figure,) in rows.items()],
        plots={name: _of_falls(name, result) for name in LEADING},
        _heading="The forecast",
        _meanings=[result._meanings["systemic_risk"], *meanings],
        _leads=LEADING,
    )
    yield _contagion(market, study)
    risk = market_risk(
        market,
        paths=max(
            min(result.paths, MOST_CRISES, MOST_CRISIS_RETURNS // market.bank_count), FEWEST_PATHS
        ),
        seed=result.seed,
        threads=resources.threads,
        progress=resources.progress,
        max_memory=resources.max_memory,
        checkpoint=resources.checkpoint,
        client=resources.client,
    )
    yield _ranking(result, risk, study.money)
    yield from study.analyses()


def _of_falls(name: str, result: MarketResult) -> Picture:
    return Picture(f"{name}.falls", plotter(name, result))


def _event(result: MarketResult) -> str:
    falls = -100 * np.expm1(np.asarray(result.model.default_level))
    event = "market value drops to its minimum leverage; the ranking has the fall that this takes"
    if np.ptp(falls) == 0:
        event = f"price closes {falls[0]:.4g}% or more below the first day's"
    return f"A bank falls once its {event}. That need not be its default."


def _forecast(market: Market, study: Simulation[MarketResult]) -> Says:
    result, count = study.result, market.bank_count
    falls = -np.expm1(market.default_level)
    verb = "fall to their minimum leverage"
    if np.ptp(falls) == 0:
        verb = f"lose {percent(falls[0])} of {'its' if count == 1 else 'their'} share price"
    when = f"Within {counted(result.steps, 'trading day')} of {market.date}"
    return {
        "title": f"Systemic risk of {counted(count, 'bank')} on {market.date}, from share prices",
        "chance": crisis_chance(result, when, verb, is_named=False),
    }


def _contagion(market: Market, study: Simulation[MarketResult]) -> Finding:
    result, source, count = study.result, market._source, market.bank_count
    if market.independent_jumps or not (market.sector_law[[FAST, SLOW]].any()):
        return Finding(
            _says={"contagion": "None of this is contagion: here no jump excites another."}
        )
    if source is None:
        text = "Without its fit, one cannot tell whether this market's prices show contagion."
        return Finding(_says={"contagion": text})
    resume_null_fit(source.fit, study.options.resources)
    p_value = source.fit.excitation_p_value
    test = "a test against the same model without excitation has a p-value " + (
        "below 0.001" if p_value < 0.001 else f"of {p_value:.2g}"
    )
    if p_value >= SIGNIFICANCE:
        text = (
            f"The prices give no evidence of contagion between jumps: {test}, so the fitted "
            "excitation is mostly the prior's."
        )
        return Finding(figures=lambda: {"excitation_p_value": p_value}, _says={"contagion": text})
    aside = study.options.aside(
        **vars(result._settings.plain().first(min(result.paths, USUAL_PATHS)))
    )
    found = clustering_effect(market, source, aside)
    added = Estimate(found.added.value, found.error, found.added.paths)
    many = f"the chance that at least {crisis_size(count):,} banks fall"
    effects = [change(added[0], "the expected number of falls", count, "", "s")]
    effects += [change(added[1], many, 100, " points", "s")] * (count > 1)
    text = (
        f"The prices show that jumps excite further jumps: {test}. Against as many independent "
        f"jumps, at the same everyday volatility, this contagion {' and '.join(effects)}, with the "
        "parameters' error in the ±."
    )
    table = pd.DataFrame(
        {
            "added": added.value,
            "stderr": added.stderr,
            "simulation_stderr": found.added.stderr,
            "parameter_stderr": found.parameter_error,
        },
        pd.Index(["systemic_risk", "many_falls"], name="figure"),
    )
    labels = "share that falls", f"P({crisis_size(count):,} or more falls)"
    return Finding(
        ["", "contagion adds", "error of the simulation", "of the parameters"],
        [
            [label, with_error(value, error), f"{own:.2g}", f"{fitted:.2g}"]
            for label, (value, error, own, fitted) in zip(labels, table.to_numpy(), strict=True)
        ],
        [
            "This is the forecast less one in which each intensity follows its expected path, "
            f"whatever jumps come. The parameters' error is from {DRAWS} draws of them.",
            "Prices cannot tell excitation from other causes of turbulent spells, such as a run of "
            "bad news.",
        ],
        figures=lambda: {"excitation_p_value": p_value, "contagion_split": records(table)},
        tables={"contagion_split": lambda: table},
        _says={"contagion": text},
        _heading=HEADING,
    )


def _crisis(result: MarketResult, risk: MarketRisk, money: Money) -> Says:
    event = (
        f"a crisis, in which the sector falls by {CRISIS_FALL:.0%} or more over {CRISIS_DAYS} days "
        f"(a chance of {chance(risk.crisis_probability)})"
    )
    if not risk.has_money:
        losses, chances = risk.marginal_shortfall, result.default_probability
        named = leaders(
            risk.banks, losses.value, lambda at: percent(losses.value[at], losses.stderr[at])
        )
        likeliest = leaders(risk.banks, chances.value, lambda at: chance(chances[at]))
        lost = f"the shares that lose most are {named or 'none'}"
        if not differ_clearly(losses.value, losses.stderr):
            lost = f"each share loses about {percent(float(losses.value.mean()))}"
        return {
            "cost": f"In {event}, {lost}; a cost in money needs market values and balance sheets.",
            "banks": f"Such a fall is likeliest for {likeliest}."
            if differ_clearly(chances.value, chances.stderr)
            else "These paths show no bank to be likelier to fall than another.",
        }
    total, parts = risk.total_srisk, risk.srisk
    named = leaders(risk.banks, parts.value, lambda at: money(parts.value[at], parts.stderr[at]))
    return {
        "cost": f"In {event}, the banks would lack capital of {money(total.value, total.stderr)}"
        f"{money.aside}.",
        "banks": f"The largest shortfalls would be at {named}."
        if named
        else "Each bank would still be expected to have capital to spare.",
    }


def _ranking(result: MarketResult, risk: MarketRisk, money: Money) -> Finding:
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
        notes.append(f"All {len(table):,} banks are in --json and --out.")
    columns = [Column("fall needed", falls, style="percent")] * are_unequal
    for name, each in by_bank.items():
        header = money.header("SRISK") if name == "srisk" else _HEADERS[name]
        style: Literal["number", "percent"] = "number" if name == "srisk" else "percent"
        columns.append(Column(header, each.value, each.stderr, style, leads=name == key))
    return Finding(
        ["bank", *["fall needed"] * are_unequal, *map(_HEADERS.__getitem__, by_bank)],
        rows,
        notes,
        f"The banks on {risk.date}, ranked by {_HEADERS[key]}",
        lambda: {"date": risk.date, "ranking": records(table), **each_as_json(totals)},
        {
            "ranking": lambda: table,
            "default_counts": lambda: frame("defaults", probability=result.default_counts),
        },
        {
            "default_probability": _of_falls("default_probability", result),
            **{name: plotter("market_risk", risk, figure=name) for name in names},
        },
        _says=_crisis(result, risk, money),
        _leads=["default_probability", *names[-1:] * risk.has_money, "marginal_shortfall"],
        _by_bank=lambda: ByBank(risk.banks, columns),
    )


def _cell(name: str, figure: Estimate[float]) -> str:
    return rounded(figure.value, figure.stderr, error_digits=2) if name == "srisk" else str(figure)

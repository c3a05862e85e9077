"""Real banks on one day: their simulation, and their ranking."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.estimate import EitherEstimate, Estimate
from .._base.lazy import pd
from ..market.contagion import DRAWS, SIGNIFICANCE, clustering_effect
from ..market.fit import resume_null_fit
from ..market.model import Market, MarketResult
from ..market.parameters import FAST, SLOW
from ..market.risk import CRISIS_DAYS, CRISIS_FALL, FEWEST_PATHS, MarketRisk, market_risk
from ..runs.defaults import crisis_size
from ..scenarios.scenario import Scenario
from .answers import CRISIS_PLOTS, Crisis, differ_clearly, leaders, tail_rows
from .finding import ByBank, CaptionedDrawing, Finding, plotter
from .quantities import Money, Quantity, exact, number
from .simulation import Simulation, findings_of, result_file_finding
from .tabulation import each_as_json, estimate_frame, json_records
from .wording import Wording

USUAL_HORIZON, USUAL_PATHS = 21, 20_000
MOST_PRINTED_BANKS = 30
# The ranking holds its paths in memory, so it takes fewer than a long run.
MOST_CRISES, MOST_CRISIS_RETURNS = 200_000, 10_000_000


@findings_of.register
def _market_findings(market: Market, scenario: Scenario) -> Iterator[Finding]:
    settings = {"horizon": USUAL_HORIZON, **scenario.settings}
    if not any(settings.get(key) is not None for key in ("paths", "target_stderr", "tolerance")):
        settings["paths"] = USUAL_PATHS
    study = Simulation(market, replace(scenario, settings=settings))
    result, resources = study.result, study.options.resources
    study.runs = {"forecast": result}
    yield result_file_finding(result)
    rows, meanings = tail_rows([result], is_named=False)
    falls = -np.expm1(market.default_level)
    fall = None if np.ptp(falls) else Quantity(falls[0], kind="share")
    yield study.headline(
        "systemic_risk",
        Wording("market", crisis=Crisis.of(result), fall=fall),
        cells=[["systemic risk (share that falls)", result.systemic_risk], *rows],
        plots={name: _falls_plot(name, result) for name in CRISIS_PLOTS},
        row_meanings=[result.figure_meanings["systemic_risk"], *meanings],
        leading_plots=CRISIS_PLOTS,
    )
    yield _contagion_finding(market, study)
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
    yield _ranking_finding(result, risk, study.money)
    yield from study.analyses()


def _falls_plot(name: str, result: MarketResult) -> CaptionedDrawing:
    return CaptionedDrawing(f"{name}.falls", plotter(name, result))


def _contagion_finding(market: Market, study: Simulation[MarketResult]) -> Finding:
    result, source, count = study.result, market.market_source, market.bank_count
    has_excitation = not market.independent_jumps and market.sector_law[[FAST, SLOW]].any()
    wording = partial(Wording, "market_contagion", has_excitation=has_excitation)
    if not has_excitation or source is None:
        return Finding(wording=wording())
    resume_null_fit(source.fit, study.options.resources)
    p_value = source.fit.excitation_p_value
    if p_value >= SIGNIFICANCE:
        return Finding(
            figures=lambda: {"excitation_p_value": p_value}, wording=wording(p_value=p_value)
        )
    aside = study.options.for_side_run(
        **vars(result.settings.plain().first(min(result.paths, USUAL_PATHS)))
    )
    found = clustering_effect(market, source, aside)
    added = Estimate(found.added.value, found.error, found.added.paths)
    many = f"the chance that at least {crisis_size(count):,} banks fall"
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
        cells=[
            [label, Quantity(value, error, "points"), exact(own, ".2g"), exact(fitted, ".2g")]
            for label, (value, error, own, fitted) in zip(labels, table.to_numpy(), strict=True)
        ],
        figures=lambda: {"excitation_p_value": p_value, "contagion_split": json_records(table)},
        tables={"contagion_split": lambda: table},
        wording=wording(
            p_value=p_value,
            banks=count,
            falls=number(added[0], count),
            many_falls=Quantity.of(added[1], many, "points"),
            draws=DRAWS,
        ),
    )


def _ranking_wording(risk: MarketRisk, columns: dict[str, Quantity], money: Money) -> Wording:
    chances, losses = columns["default_probability"], columns["marginal_shortfall"]
    total = risk.total_srisk if risk.has_money else None
    return Wording(
        "market_ranking",
        crisis_fall=CRISIS_FALL,
        crisis_days=CRISIS_DAYS,
        crisis_probability=Quantity.of(risk.crisis_probability),
        total_srisk=None if total is None else money.amount(total.value, total.stderr),
        leaders=leaders(risk.banks, columns.get("srisk", losses)),
        common_loss=None if differ_clearly(losses) else Quantity(losses.value.mean(), kind="share"),
        likeliest=leaders(risk.banks, chances) if differ_clearly(chances) else [],
        banks=len(risk.banks),
        printed_banks=MOST_PRINTED_BANKS,
    )


def _ranking_finding(result: MarketResult, risk: MarketRisk, money: Money) -> Finding:
    columns = {
        "default_probability": Quantity.of(result.default_probability, "P(fall)"),
        "marginal_shortfall": Quantity.of(risk.marginal_shortfall, "marginal shortfall", "share"),
        "delta_covar": Quantity.of(risk.delta_covar, "Delta CoVaR", "share"),
    }
    totals: dict[str, EitherEstimate] = {"crisis_probability": risk.crisis_probability}
    if risk.has_money:
        columns["srisk"] = money.amount(risk.srisk.value, risk.srisk.stderr, "SRISK")
        totals["total_srisk"] = risk.total_srisk
    falls = result.inputs_by_bank()["fall_to_default"]
    table = pd.DataFrame({"fall_to_default": falls}, pd.Index(list(risk.banks), name="bank"))
    for name, each in columns.items():
        table[name], table[f"{name}_stderr"] = each.value, each.stderr
    key = columns.get("srisk", columns["default_probability"])
    order = np.lexsort((-risk.marginal_shortfall.value, -key.value))
    table = table.iloc[order]
    needed = [Quantity(falls, None, "share", "fall needed", pattern="{:.1%}")] * bool(np.ptp(falls))
    shown = [*needed, *columns.values()]
    return Finding(
        ["bank", *(each.label for each in shown)],
        title=f"The banks on {risk.date}, ranked by {key.label}",
        cells=[
            [
                risk.banks[bank],
                *(each.at(bank) if falls[bank] > 0 else "none" for each in needed),
                *(each.at(bank) for each in columns.values()),
            ]
            for bank in order[:MOST_PRINTED_BANKS].tolist()
        ],
        figures=lambda: {"date": risk.date, "ranking": json_records(table), **each_as_json(totals)},
        tables={
            "ranking": lambda: table,
            "default_counts": lambda: estimate_frame("defaults", probability=result.default_counts),
        },
        plots={
            "default_probability": _falls_plot("default_probability", result),
            **{name: plotter("market_risk", risk, figure=name) for name in list(columns)[1:]},
        },
        wording=_ranking_wording(risk, columns, money),
        leading_plots=["default_probability", *["srisk"] * risk.has_money, "marginal_shortfall"],
        by_bank=lambda: ByBank(risk.banks, shown, key),
    )

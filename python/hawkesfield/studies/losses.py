"""What a system on the ratio scale loses in money, and who bears it. All is of the main run."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.banks import bank_index, broadcast_to_banks, name_of
from .._base.checks import Floats, Frame
from .._base.durations import unit_plural
from .._base.estimate import Estimate
from .._base.lazy import pd
from .._base.quantiles import paths_for_level
from ..reserves.engine import failed_before_losses
from ..reserves.loss_distribution import HEADLINE_LOSSES, LossDistribution, exceedance_amounts
from ..reserves.money import fan_levels
from ..reserves.resolution import NO_RESOLUTION
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem
from .answers import largest_first
from .assumptions import Caveats
from .finding import ByBank, Figures, Finding, Opening, plotter
from .formatting import format_percent
from .quantities import Cell, Money, Quantity
from .simulation import names_of
from .stress_path import stress_columns, stress_findings
from .tabulation import as_json, estimate_columns, json_numbers
from .wording import Wording

LEVELS = (0.99, 0.999)
MOST_PRINTED_BANKS = 5
_CREDITORS = {
    "bail_in_loss": "holders of bail-in debt",
    "fund_loss": "the deposit guarantee fund",
    "uninsured_loss": "uninsured creditors",
}
_ROWS = {
    "equity_loss": "equity of the banks",
    "creditor_loss": "creditors of failed banks",
    "bail_in_loss": "of which bail-in debt",
    "fund_loss": "of which deposit guarantee fund",
    "uninsured_loss": "of which uninsured creditors",
    "capital_shortfall": "capital shortfall of survivors",
}
_SHAREHOLDERS = "shareholders, after the failures"
_TAIL_COLUMNS = {"equity_loss": "equity loss", "creditor_loss": "creditors' loss"}


class Measure(NamedTuple):
    """The last two are by level."""

    distribution: LossDistribution
    mean: Quantity
    value_at_risk: Mapping[float, Quantity]
    expected_shortfall: Mapping[float, Quantity]

    @classmethod
    def of(cls, loss: LossDistribution, levels: list[float], money: Money) -> "Measure":
        return cls(
            loss,
            money.estimate(loss.mean, _CREDITORS.get(loss.measure, "")),
            {level: money.estimate(loss.value_at_risk(level)) for level in levels},
            {level: money.estimate(loss.expected_shortfall(level)) for level in levels},
        )

    def columns(self) -> Iterator[tuple[str, str, Quantity]]:
        """Each figure with its key and its words."""
        yield "mean", "expected", self.mean
        for name in ("value_at_risk", "expected_shortfall"):
            for level, figure in getattr(self, name).items():
                words = f"{format_percent(level)} {name.replace('_', ' ')}"
                yield f"{name}_{100 * level:g}", words, figure


def loss_findings(result: SystemResult, money: Money) -> Iterator[Finding]:
    system = result.model
    if not system.is_ratio:
        return
    levels = [level for level in LEVELS if result.paths >= paths_for_level(level)]
    needed = {level: paths_for_level(level) for level in LEVELS if level not in levels}
    names = [name for name in _ROWS if name in system.paired_figures]
    measures = {name: Measure.of(result.loss(name), levels, money) for name in names}
    facts = _facts(result, money) | {"levels": levels, "needed": needed, **measures}
    facts["shareholders"] = shareholders = _shareholder_loss(result, measures, money)
    facts["classes"] = classes = [measures[name].mean for name in _creditor_classes(system)]
    hidden = _CREDITORS.keys() - (_creditor_classes(system) if len(classes) > 1 else ())
    shown = {_ROWS[name]: each for name, each in measures.items() if name not in hidden}
    curves = [name for name in HEADLINE_LOSSES if exceedance_amounts(result.loss(name)).size]
    plots = {
        f"exceedance_of_{name}": plotter("exceedance", result, measure=name, currency=money.text)
        for name in curves
    }
    cells: list[list[Cell]] = [
        [words, each.mean, *each.value_at_risk.values()] for words, each in shown.items()
    ]
    cells.insert(1, [_SHAREHOLDERS, shareholders])
    yield Opening(
        [
            money.header("amount"),
            "expected",
            *(f"{format_percent(at)} value at risk" for at in levels),
        ],
        cells=cells,
        wording=Wording("losses", **facts),
        figures=lambda: {
            "losses": _figures(system, measures, needed, money)
            | {"shareholder_loss": {"mean": _as_json(shareholders)}}
        },
        tables={"losses": partial(_table, measures, shareholders, money)},
        plots=plots,
        leading_plots=list(plots),
    )
    yield Finding(
        [money.header("amount"), *(f"{format_percent(at)} expected shortfall" for at in levels)],
        cells=[[words, *at.expected_shortfall.values()] for words, at in shown.items() if levels],
        tables={"exceedance": partial(_exceedance_table, result, money)},
    )
    wording = Wording("loss_caveats", **facts)
    yield Caveats(wording=wording, figures=lambda: {"loss_notes": wording.parts["note"]})
    yield from stress_findings(result, money)
    yield from _fan_findings(result)
    yield _bank_finding(result, measures, levels, money)


def _shareholder_loss(
    result: SystemResult, measures: Mapping[str, Measure], money: Money
) -> Quantity:
    """Its mean. The run keeps no covariances, so the error is the sum of three, which bounds it.

    A failed bank's shareholders keep max(0, E - cost) = E - cost + hole of its equity E. So all
    shareholders lose equity_loss + the costs of the failures - creditor_loss.
    """
    system, resolution = result.model, result.model.resolution or NO_RESOLUTION
    assert system.balance_sheets is not None
    equity, assets = (broadcast_to_banks(at, system.bank_count) for at in system.balance_sheets[:2])
    factors, law = resolution.cost_factors(assets)
    costs, chances = factors * law.mean * assets, result.default_probability
    cost_error = float(costs @ chances.stderr)
    if not np.ptp(factors):
        cost_error = float(np.max(factors)) * law.mean * result.loss("failed_assets").mean.stderr
    lost, holes = measures["equity_loss"].mean, measures["creditor_loss"].mean
    # Equity that starts below zero was never theirs to lose.
    mean = lost.value + float((costs + np.maximum(-equity, 0)) @ chances.value) - holes.value
    return money.estimate(Estimate(mean, lost.stderr + cost_error + holes.stderr, result.paths))


def _creditor_classes(system: BankSystem) -> list[str]:
    """The measures of those that the banks have."""
    resolution = system.resolution or NO_RESOLUTION
    debts = resolution.bail_in_debt, resolution.insured_deposits, 1.0
    return [name for name, amounts in zip(_CREDITORS, debts, strict=True) if np.any(amounts)]


def _facts(result: SystemResult, money: Money) -> Figures:
    system, resolution = result.model, result.model.resolution or NO_RESOLUTION
    assert system.balance_sheets is not None
    equity, assets = (broadcast_to_banks(at, system.bank_count) for at in system.balance_sheets[:2])
    factors, law = resolution.cost_factors(assets)
    least, most = float(np.min(factors * law.low)), float(np.max(factors * law.high))
    target = 0.0 if system.target_leverage is None else system.target_leverage
    lacking, has_failed = np.maximum(target * assets - equity, 0), failed_before_losses(system)
    spent = result.support_cost if system.support and not system.support.is_idle else None
    return {
        "result": result,
        "unit": money.text,
        "equity": money.amount(float(equity.sum())),
        "has_cost": most > 0,
        "cost": most if least == most else None,
        "has_bail_in": bool(np.any(resolution.bail_in_debt)),
        "has_insured": bool(np.any(resolution.insured_deposits)),
        "has_loans": "CounterpartyLoss" in system.features(),
        "target": None if np.ptp(target) else float(np.max(target)),
        "first_shortfall": money.amount(float(lacking[~has_failed].sum())),
        "has_first_defaults": bool(has_failed.any()),
        "goes_on_to_fail": bool(
            lacking[~has_failed] @ result.default_probability.value[~has_failed]
        ),
        "can_fail": bool(result.at_least(1).value),
        "support": money.estimate(spent) if spent is not None and spent.value else None,
    }


def _as_json(figure: Quantity) -> Figures:
    assert figure.estimate is not None
    return as_json(figure.estimate)


def _figures(
    system: BankSystem, measures: Mapping[str, Measure], needed: Mapping[float, int], money: Money
) -> Figures:
    found: Figures = {"currency": money.text or None, "time_unit": system.time_unit}
    for name, (_, mean, quantiles, tails) in measures.items():
        found[name] = {
            "mean": _as_json(mean),
            "value_at_risk": {str(at): _as_json(each) for at, each in quantiles.items()},
            "expected_shortfall": {str(at): _as_json(each) for at, each in tails.items()},
        }
    return found | {"paths_needed": {str(level): paths for level, paths in needed.items()}}


def _with_words(table: Frame, words: Mapping[str, str]) -> Frame:
    """For the workbook, in place of the keys of the CSV file."""
    errors = {f"{key}_stderr": f"{text}, standard error" for key, text in words.items()}
    table.attrs["words"] = {**words, **errors}
    return table


def _pair(key: str, figure: Quantity | Estimate[Floats]) -> dict[str, object]:
    return {key: figure.value, f"{key}_stderr": figure.stderr}


def _table(measures: Mapping[str, Measure], shareholders: Quantity, money: Money) -> Frame:
    rows = {
        name: {at: v for key, _, figure in each.columns() for at, v in _pair(key, figure).items()}
        for name, each in measures.items()
    }
    rows = {"equity_loss": {}, "shareholder_loss": _pair("mean", shareholders)} | rows
    words = {key: money.header(text) for key, text, _ in measures["equity_loss"].columns()}
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="measure"))
    return _with_words(table, words | _ROWS | {"shareholder_loss": _SHAREHOLDERS})


def _exceedance_table(result: SystemResult, money: Money) -> Frame:
    parts = []
    for loss in map(result.loss, HEADLINE_LOSSES):
        amounts = exceedance_amounts(loss)
        amounts = amounts if amounts.size else np.zeros(1)
        columns = {"amount": amounts, **estimate_columns(loss.exceedance(amounts), "probability")}
        parts.append(pd.DataFrame(columns, pd.Index([loss.measure] * amounts.size, name="measure")))
    words = {"amount": money.header("amount"), "probability": "probability of more"}
    return _with_words(pd.concat(parts), words | _ROWS)


def _fan_findings(result: SystemResult) -> Iterator[Finding]:
    fan = {level: result.capital_ratio(level) for level in fan_levels(result.paths)}
    if not fan:
        return
    times, unit = result.capital_ratio_times, unit_plural(result.model.time_unit)

    def table() -> Frame:
        keys = {f"quantile_{100 * level:g}": level for level in fan}
        columns = {at: each for key in keys for at, each in _pair(key, fan[keys[key]]).items()}
        words = {key: f"equity over assets, {format_percent(keys[key])} quantile" for key in keys}
        words["time"] = f"time ({unit})" if unit else "time"
        return _with_words(pd.DataFrame(columns, pd.Index(times, name="time")), words)

    yield Finding(
        figures=lambda: {
            "capital_ratio": {
                "times": json_numbers(times),
                "quantiles": {str(level): as_json(each) for level, each in fan.items()},
            }
        },
        tables={"capital_ratio": table},
        plots={"capital_ratio": plotter("capital_ratio", result)},
        leading_plots=["capital_ratio"],
    )


def _bank_finding(
    result: SystemResult, measures: Mapping[str, Measure], levels: list[float], money: Money
) -> Finding:
    banks, given = result.banks, stress_columns(result, money)
    if not levels:
        return Finding(by_bank=lambda: ByBank(names_of(banks), given))
    level, worst = levels[0], f"worst {format_percent(1 - levels[0])}"
    parts = {
        name: money.estimate(
            measures[name].distribution.contributions(level), f"part of {words}, {worst}"
        )
        for name, words in _TAIL_COLUMNS.items()
    }
    columns = list(parts.values())
    cells: list[list[Cell]] = [
        [name_of(banks, at), *(each.at(at) for each in columns)]
        for at in largest_first(columns[0].value, MOST_PRINTED_BANKS)
    ]

    def table() -> Frame:
        pairs = {at: each for name in parts for at, each in _pair(name, parts[name]).items()}
        words = {name: each.header for name, each in parts.items()}
        return _with_words(pd.DataFrame(pairs, bank_index(banks)), words)

    return Finding(
        [money.header("bank"), *(each.label for each in columns)],
        cells=cells,
        wording=Wording("loss_contributions", level=level),
        figures=lambda: {
            "loss_contributions": {"level": level} | {at: _as_json(parts[at]) for at in parts}
        },
        tables={"loss_contributions": table},
        by_bank=lambda: ByBank(names_of(banks), [*columns, *given], columns[0]),
    )

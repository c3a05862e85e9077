"""The failures and losses that a fit to reports expects, with their ranges."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from .._base.checks import Frame
from .._base.lazy import pd
from ..capital.fit import CapitalFit
from ..capital.omissions import find_late_reports, recovered_banks_note
from ..capital.predictive import DRAWS, CapitalForecast
from ..capital.us_banks import SMALL_BANK_DOLLARS, US_COSTS, dollars_in
from .assumptions import Caveats
from .capital_resolution import ResolutionTerms
from .finding import CaptionedDrawing, Finding, Opening
from .formatting import as_cell, format_significant
from .quantities import Cell, Money, Quantity, exact
from .tabulation import json_records
from .wording import Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS = {
    "failures": "number of failures",
    "failed_assets": "assets of the failed banks",
    "creditor_loss": "loss to their creditors",
    "bail_in_loss": "of which bail-in debt",
    "fund_loss": "of which deposit guarantee fund",
    "uninsured_loss": "of which uninsured creditors",
}


class Outlook(NamedTuple):
    """One row of the forecast's summary."""

    expected: Quantity
    parameters: tuple[Quantity, Quantity]
    outcome: tuple[Quantity, Quantity]

    @classmethod
    def of(cls, row: "pd.Series[float]", money: Money | None) -> Self:
        """Without `money` it is a count."""

        def ends(name: str) -> tuple[Quantity, Quantity]:
            low, high = row[f"{name}_low"], row[f"{name}_high"]
            if money:
                return money.amount(low), money.amount(high)
            # A rare failure's range needs its digits, and a large count's no decimals.
            is_whole = name == "outcome"
            first, last = (
                exact(at, ",.0f" if is_whole or at >= 10 else ".2g") for at in (low, high)
            )
            return first, last

        figure = row["expected"], row["stderr"]
        expected = money.amount(*figure) if money else Quantity(*figure)
        return cls(expected, ends("parameters"), ends("outcome"))

    @property
    def has_range(self) -> bool:
        """Not if the draws of the parameters differ by no more than their paths' noise."""
        return bool(self.parameters[0].value < self.parameters[1].value)

    def cells(self) -> list[Cell]:
        def span(ends: tuple[Quantity, Quantity]) -> str:
            texts = (as_cell(at) if at.pattern else format_significant(at.value) for at in ends)
            return " to ".join(texts)

        known = span(self.parameters) if self.has_range else "needs more paths"
        return [self.expected, known, span(self.outcome)]


def drawing(name: str, *shown: object) -> CaptionedDrawing:
    """A function of `plot.failures`, by name so that Matplotlib loads only when it draws."""

    def draw(ax: "Axes") -> object:
        from ..plot import failures

        return getattr(failures, name)(*shown, ax)

    return CaptionedDrawing(name, draw)


def _count_table(forecast: CapitalForecast) -> Frame:
    """The chance of each number of failures, as far as any path goes."""
    most = int(np.flatnonzero(forecast.pooled.default_counts.value)[-1])
    chances = forecast.with_group_error(lambda result: result.default_counts)[: most + 1]
    columns = {"probability": chances.value, "stderr": chances.stderr}
    return pd.DataFrame(columns).rename_axis("failures")


def forecast_findings(
    forecast: CapitalForecast, fit: CapitalFit, terms: ResolutionTerms, money: Money
) -> Iterator[Finding]:
    table, pooled, resolution = forecast.summary(), forecast.pooled, forecast.system.resolution
    assert resolution is not None
    debts = {"bail_in_loss": resolution.bail_in_debt, "fund_loss": resolution.insured_deposits}
    absent = [name for name, amounts in debts.items() if not np.any(amounts)]
    absent += ["uninsured_loss"] * (len(absent) == len(debts))
    rows = {
        name: Outlook.of(table.T[name], None if name == "failures" else money)
        for name in _ROWS
        if name in table.index and name not in absent
    }
    facts = {
        "date": forecast.date,
        "horizon": forecast.horizon,
        "banks": forecast.system.bank_count,
        "paths": pooled.paths,
        "seed": pooled.seed,
        "draws": DRAWS,
        "minimum": fit.minimum_leverage,
        "closed_since": int(np.sum(~np.isnat(fit.panel.closed[fit.at_risk]))),
        "late": find_late_reports(fit.panel, fit.minimum_leverage),
        "recovered": recovered_banks_note(fit.panel, fit.minimum_leverage),
        "doubts": fit.notes,
        "unit": money.text,
        "terms": terms,
        "us_cost": US_COSTS.mean,
        "small_bank": Money("USD", 0, "USD").amount(SMALL_BANK_DOLLARS),
        "is_in_dollars": dollars_in(money.text) is not None,
        **rows,
    }
    settings = {key: facts[key] for key in ("date", "horizon", "paths", "seed")}
    yield Opening(
        [money.text and f"amounts in {money.text}", "expected", "its 90% range", "90% of outcomes"],
        cells=[[_ROWS[name], *each.cells()] for name, each in rows.items()],
        figures=lambda: {
            **settings,
            "banks_at_risk": forecast.system.bank_count,
            "minimum_leverage": fit.minimum_leverage,
            "currency": money.text or None,
            "forecast": json_records(table),
        },
        tables={"forecast": lambda: table, "failure_counts": lambda: _count_table(forecast)},
        plots={"failure_counts": drawing("failure_distribution", forecast)},
        leading_plots=["failure_counts"],
        wording=Wording("capital_forecast", **facts),
    )
    caveats = Wording("capital_caveats", **facts)
    yield Caveats(wording=caveats, figures=lambda: {"assumptions": caveats.parts["note"]})

"""Each bank's chance of failure and its ratio, and how both have moved since the report before."""

import numpy as np

from .._base.checks import Frame
from .._base.lazy import pd
from ..capital.fit import CapitalFit
from ..capital.predictive import CapitalForecast
from .answers import differ_clearly, largest_first, leaders
from .capital_forecast import drawing
from .finding import ByBank, Figures, Finding
from .quantities import CLEAR, Cell, Money, Quantity, exact
from .tabulation import json_numbers
from .wording import Wording

MOST_PRINTED_BANKS = 10
_VERDICTS = {1: "up", 0: "within error", -1: "down"}


def watch_table(now: Frame, before: "Frame | None", fit: CapitalFit) -> Frame:
    """From two tables of `by_bank` with independent errors. The likeliest failure comes first."""
    panel, banks = fit.panel, fit.at_risk
    earlier = (now.iloc[:0] if before is None else before).reindex(now.index)
    change = now["default_probability"] - earlier["default_probability"]
    error = np.hypot(now["stderr"], earlier["stderr"])
    columns = {
        "name": [panel.labels[at] for at in banks],
        "default_probability": now["default_probability"],
        "stderr": now["stderr"],
        "change": change,
        "change_stderr": error,
        # NaN times 0 is NaN: a bank without an earlier forecast gets no verdict.
        "clear_change": np.sign(change) * (change.abs() > CLEAR * error) + 0.0,
        "leverage": now["leverage"],
        "leverage_change": panel.leverage[-1, banks] - panel.leverage[-2, banks],
        "total_assets": now["total_assets"],
    }
    table = pd.DataFrame(columns, now.index)
    return table.iloc[np.lexsort((table["leverage"], -table["default_probability"]))]


def _as_json(table: Frame) -> Figures:
    numbers = table.drop(columns="name")
    rows = json_numbers(numbers.to_numpy())
    assert isinstance(rows, list)
    return {
        str(bank): {"name": name, **dict(zip(numbers.columns, row, strict=True))}
        for bank, name, row in zip(table.index, table["name"], rows, strict=True)
    }


def watch_list_finding(
    forecast: CapitalForecast, earlier: CapitalForecast | str, fit: CapitalFit, money: Money
) -> Finding:
    """`earlier` is the forecast at the report before, or why there is none."""
    before = None if isinstance(earlier, str) else earlier.by_bank()
    table = watch_table(forecast.by_bank(), before, fit)
    names = tuple(
        name if name == bank else f"{name} ({bank})" for bank, name in table["name"].items()
    )
    column = {key: table[key].to_numpy(float) for key in table.columns[1:]}
    chances = Quantity(
        column["default_probability"], column["stderr"], "probability", "chance of failure"
    )
    changes = Quantity(
        100 * column["change"], 100 * column["change_stderr"], label="its change (points)"
    )
    verdicts = Quantity(column["clear_change"], None, "count", "clearly up (1) or down (-1)")
    ratios = Quantity(column["leverage"], None, "share", "equity over assets", pattern="{:.2%}")
    moves = Quantity(np.round(100 * column["leverage_change"], 2), label="ratio's change (points)")

    def row(at: int) -> list[Cell]:
        verdict, move = verdicts.value[at], moves.value[at]
        change = ["", ""] if np.isnan(verdict) else [changes.at(at), _VERDICTS[int(verdict)]]
        percent = Quantity(100 * chances.value[at], 100 * chances.stderr[at])
        moved = "" if np.isnan(move) else exact(move, "+.2f")
        return [names[at], percent, *change, ratios.at(at), moved]

    risen = np.where(verdicts.value == 1, column["change"], 0)
    previous = str(fit.panel.dates[-2])
    shown = [chances, changes, verdicts, ratios, moves]
    shown.append(money.amount(column["total_assets"], label="total assets"))
    return Finding(
        ["bank", "P(failure), %", "change, points", "", "equity/assets", "change, points"],
        cells=[row(at) for at in largest_first(chances.value, MOST_PRINTED_BANKS)],
        figures=lambda: {"previous_date": previous, "watch_list": _as_json(table)},
        tables={"watch_list": lambda: table},
        plots={"watch_list": drawing("likeliest_failures", names, chances.value, chances.stderr)},
        leading_plots=["watch_list"],
        by_bank=lambda: ByBank(names, shown, chances),
        wording=Wording(
            "watch_list",
            banks=len(names),
            printed_banks=MOST_PRINTED_BANKS,
            previous=previous,
            refusal=earlier if isinstance(earlier, str) else "",
            leaders=leaders(names, chances),
            is_clear=differ_clearly(chances),
            risers=leaders(names, Quantity(risen, column["change_stderr"], "points")),
            up=int(np.sum(verdicts.value == 1)),
            down=int(np.sum(verdicts.value == -1)),
            new=int(np.isnan(verdicts.value).sum()),
        ),
    )

"""Plots of where losses come from."""

import numpy as np
from matplotlib.axes import Axes

from .._base import checks
from .._base.banks import name_of
from .._base.checks import Frame
from .._base.errors import InputError
from .._base.model import is_frame
from ..network.stressed import StressClearing
from .canvas import add_unit, fallback_names, label_rows, prepare_axes, require_result
from .legends import legend
from .scales import amount_text, amount_ticks, percent_text
from .words import figure_ticks, figure_words, is_share

_FIGURES = "systemic_risk", "failed_size"
_NOT_CONTAGION = ("own noise", "own noise, or a start in default", "shocks")


def waterfall(table: Frame, ax: Axes | None = None, *, figure: str = "systemic_risk") -> Axes:
    """What each channel of loss adds to a figure.

    Each bar starts where those above it end, and the last is the total. Hatched bars are contagion
    between banks. Whiskers are 95% intervals. Channels strengthen each other, so only the Shapley
    split does not depend on their order.

    Args:
        table: From `hf.by_channel`.
        ax: The Matplotlib Axes to draw on. By default a new one.
        figure: "systemic_risk" is the percentage of banks that default, and "failed_size" their
            expected size, in the unit of the banks' sizes.

    Examples:
        >>> system = hf.BankSystem(10, 0.5, volatility=0.3, spillovers=[hf.SharedLoss(0.5)])
        >>> ax = hf.plot.waterfall(hf.by_channel(system, paths=200, seed=1))
        >>> ax.get_yticklabels()[-1].get_text()
        'total'
    """
    if not (is_frame(table) and "total" in table.attrs):
        raise InputError(
            f"this plot needs the table of hf.by_channel, not a {type(table).__name__}"
        )
    figure = checks.choice(figure, "figure", list(_FIGURES))
    is_shapley = table.attrs.get("method") == "shapley"
    ax = prepare_axes(
        ax,
        "What each channel adds, " + ("by the Shapley split" if is_shapley else "in this order"),
        f"{figure_words(figure)}, with 95% interval",
        "",
    )
    names = [*table.index, "total"]
    parts, errors = (
        np.append(table[key], table.attrs["total"][key]) for key in (figure, f"{figure}_stderr")
    )
    starts = np.append(np.cumsum(parts[:-1]) - parts[:-1], 0)
    kinds = np.array([*(int(name not in _NOT_CONTAGION) for name in table.index), 2])
    styles = ("without contagion", "C0", ""), ("contagion", "C3", "//"), (None, "0.45", "")
    for kind, (label, colour, hatch) in enumerate(styles):
        if (rows := np.flatnonzero(kinds == kind)).size:
            style = {"color": colour, "hatch": hatch, "edgecolor": "white", "label": label}
            ax.barh(rows, parts[rows], 0.65, starts[rows], xerr=1.96 * errors[rows], **style)  # type: ignore[arg-type]
    for row, (start, part, error) in enumerate(zip(starts, parts, errors, strict=True)):
        known = float(f"{part:.{_digits(part, error)}g}")
        text = (percent_text if is_share(figure) else amount_text)(known)
        end = max(start, start + part + 1.96 * error)
        ax.annotate(text, (end, row), (4, 0), textcoords="offset points", va="center")
    ax.use_sticky_edges = False
    ax.margins(x=0.15)
    ax.set_xlim(left=min(0, (starts + parts).min()))
    label_rows(ax, names)
    figure_ticks(ax.xaxis, figure)
    return legend(ax)


def _digits(value: float, error: float) -> int:
    """Up to three, and none after the first that the error touches."""
    if not (value and 0 < error < np.inf):
        return 3
    return int(np.clip(np.floor(np.log10(abs(value))) - np.floor(np.log10(error)) + 1, 1, 3))


def loss_parts(
    result: StressClearing,
    ax: Axes | None = None,
    *,
    most_banks: int = 20,
    currency: str | None = None,
) -> Axes:
    """The banks that lose the most in a stress test, each split by the source of its losses.

    The solid parts of a bar are what the test assumes: the credit loss, and in a paler colour the
    market loss from its price falls. A market gain lies left of zero. The striped part is lost on
    prices in fire sales, and the dotted part on loans to banks that default. Those two are
    contagion.

    Args:
        result: From `StressTest.clear`. Losses are in the money of its books.
        ax: The Matplotlib Axes to draw on. By default a new one.
        most_banks: How many banks get a bar.
        currency: What the axis calls the unit of money.

    Examples:
        >>> test = hf.StressTest(
        ...     total_assets=[500, 300, 200], equity=[16, 14, 9], interbank_assets=[40, 30, 25],
        ...     interbank_liabilities=[35, 30, 30], credit_loss=[25, 4, 2],
        ... )
        >>> hf.plot.loss_parts(test.clear()).get_yticklabels()[0].get_text()
        'bank 0'
    """
    found = require_result(result, StressClearing, "StressTest.clear")
    parts = [
        ("credit", found.credit_losses, "#17557f", ""),
        *[("market", found.market_losses, "#8fbfe0", "")] * bool(found.market_losses.any()),
        ("fire sale", found.fire_sale_losses, "#f5a04c", "///"),
        ("interbank", found.losses, "#cfe8c4", "..."),
    ]
    order = np.argsort(-np.sum([part[1] for part in parts], axis=0), kind="stable")
    shown = order[: checks.whole(most_banks, "most_banks", 1, 1000)]
    words = "loss" if currency else "loss, in the money of the books"
    ax = prepare_axes(ax, "The largest losses, by source", words, "")
    add_unit(ax, currency)
    rows, start = range(shown.size), np.zeros(shown.size)
    for label, by_bank, colour, hatch in parts:
        lost = by_bank[shown]
        left = np.where(lost < 0, 0, start) if label == "market" else start
        ax.barh(rows, lost, 0.75, left, label=label, color=colour, hatch=hatch)
        start = start + lost.clip(0)
    ax.set_xlim(1.03 * found.market_losses[shown].min(initial=0), 1.03 * start.max() or 1)
    label_rows(ax, [name_of(found.banks, bank) for bank in shown.tolist()], fallback_names(shown))
    amount_ticks(ax.xaxis, currency)
    # The names will take room from the Axes, and four entries would then run off the page.
    return legend(ax, 2 if len(parts) > 3 else None)

"""Plots of where losses come from."""

import numpy as np
from matplotlib.axes import Axes

from .._base import checks
from .._base.banks import name_of
from .._base.checks import Frame
from .._base.errors import InputError
from .._base.model import is_frame
from ..network.stressed import StressClearing
from .canvas import axes, expect, label_rows, legend

_FIGURES = {
    "systemic_risk": "share of the banks that default",
    "failed_size": "expected size of the banks that default",
}
_NOT_CONTAGION = ("own noise", "shocks")


def waterfall(table: Frame, ax: Axes | None = None, *, figure: str = "systemic_risk") -> Axes:
    """From `by_channel`: each channel's bar starts where those above it end, with 95% intervals."""
    if not (is_frame(table) and "total" in table.attrs):
        raise InputError(
            f"this plot needs the table of hf.by_channel, not a {type(table).__name__}"
        )
    figure = checks.choice(figure, "figure", list(_FIGURES))
    ax = axes(ax, "What each channel adds, in this order", _FIGURES[figure], "")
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
        text = f"{part:,.0f}" if abs(part) >= 100 else f"{part:.3g}"
        end = max(start, start + part + 1.96 * error)
        ax.annotate(text, (end, row), (4, 0), textcoords="offset points", va="center")
    ax.use_sticky_edges = False
    ax.margins(x=0.15)
    ax.set_xlim(left=min(0, (starts + parts).min()))
    label_rows(ax, names)
    return legend(ax)


def loss_parts(result: StressClearing, ax: Axes | None = None, *, most_banks: int = 20) -> Axes:
    """The banks that lose the most in a stress test, each split by the source of its losses."""
    found = expect(result, StressClearing, "StressTest.clear")
    parts = {
        "credit": found.credit_losses,
        "fire sale": found.fire_sale_losses,
        "interbank": found.losses,
    }
    order = np.argsort(-np.sum(list(parts.values()), axis=0), kind="stable")
    shown = order[: checks.whole(most_banks, "most_banks", 1, 1000)]
    ax, start = axes(ax, "The largest losses, by source", "loss", ""), np.zeros(shown.size)
    for (label, amounts), hatch in zip(parts.items(), ("", "//", ".."), strict=True):
        ax.barh(
            range(shown.size),
            amounts[shown],
            0.75,
            start,
            label=label,
            hatch=hatch,
            edgecolor="white",
        )
        start = start + amounts[shown]
    ax.set_xlim(0, 1.03 * start.max() or 1)
    label_rows(ax, [name_of(found.banks, bank) for bank in shown.tolist()])
    return legend(ax)

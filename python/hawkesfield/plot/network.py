"""Plots of clearing."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from .._base import checks
from .._base.banks import name_of
from ..network.clearing import Clearing
from ..network.results import CashResult, NetworksResult
from .canvas import axes, band, expect, legend, short

_MOST_ARROWS = 150


def cascade(
    result: Clearing, ax: Axes | None = None, *, scenario: int = 0, most_banks: int = 60
) -> Axes:
    """Banks by the round of their default, and arrows for the largest losses between them.

    An arrow runs from debtor to creditor. A bank's area grows with its debts.
    """
    one = expect(result, Clearing, "hf.clear").scenario(scenario)
    rounds, count = one.default_round, one.default_round.size
    order = np.lexsort((-one.losses, np.where(rounds > 0, rounds, count + 1)))
    shown = order[: checks.whole(most_banks, "most_banks", 1, 1000)]
    which = f", {shown.size} shown" if shown.size < count else ""
    ax = axes(ax, f"{one.defaulted.sum():,} of {count:,} banks default{which}", "", "")
    angles = np.pi / 2 - 2 * np.pi * (np.arange(shown.size) + 0.5) / shown.size
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    loans = one.liabilities[shown][:, shown].tocoo()
    lost = loans.data * one.shortfall[shown][loans.row] / one.owed[shown][loans.row]
    for link in np.lexsort((-loans.data, -lost))[:_MOST_ARROWS][::-1]:
        style = {"color": "0.85", "lw": 0.5}
        if lost[link] > 0:
            style = {"color": "C3", "alpha": 0.45, "lw": 0.3 + 2.5 * lost[link] / lost.max()}
        arrow = {"arrowstyle": "->", "shrinkA": 5, "shrinkB": 5, **style}
        ax.annotate("", places[loans.col[link]], places[loans.row[link]], arrowprops=arrow)
    areas = 15 + 150 * one.owed[shown] / (one.owed.max() or 1)
    stages = np.minimum(rounds[shown], 4)
    labels = "survives", "first default", "round 2", "round 3", "later"
    for stage in sorted(set(stages.tolist()), key=lambda each: each or 5):
        colour = colormaps["inferno"](0.2 * stage) if stage else "C0"
        own = stages == stage
        ax.scatter(
            places[own, 0],
            places[own, 1],
            s=areas[own],
            color=colour,
            zorder=4,
            label=labels[stage],
        )
    for bank, place, angle in zip(shown.tolist(), places, np.degrees(angles), strict=True):
        is_left = place[0] < 0
        ax.text(
            1.08 * place[0],
            1.08 * place[1],
            s=short(name_of(one.banks, bank), 18),
            rotation=angle + 180 * is_left,
            rotation_mode="anchor",
            ha="right" if is_left else "left",
            va="center",
            fontsize=6 if shown.size > 20 else 9,
            parse_math=False,
        )
    ax.set(xlim=(-2.7, 2.7), ylim=(-1.8, 1.8), aspect="equal")
    ax.set_axis_off()
    return legend(ax)


def cumulative_loss(
    result: CashResult, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """The expected unpaid debts so far, with their 95% band."""
    loss = expect(result, CashResult, "hf.simulate on a CashNetwork").cumulative_loss
    ax = axes(ax, "Expected loss through time, with 95% band", "time", "unpaid debts so far")
    band(ax, result.times, loss, label)
    return legend(ax)


def network_losses(
    result: NetworksResult, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """The distribution of the banks' losses over random networks."""
    losses = expect(result, NetworksResult, "hf.simulate on a StressTest").losses
    ax = axes(ax, f"Losses on {losses.size:,} random networks", "interbank losses", "networks")
    margin = 1e-6 * losses.max() or 1
    ax.hist(
        losses, 50, range=(losses.min() - margin, losses.max() + margin), alpha=0.7, label=label
    )
    return legend(ax)

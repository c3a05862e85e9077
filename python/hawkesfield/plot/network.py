"""Plots of clearing."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.markers import MarkerStyle

from .._base import checks
from .._base.banks import name_of
from .._base.checks import Floats, Integers
from ..network.clearing import Clearing
from ..network.results import CashResult, NetworksResult
from .canvas import fallback_names, prepare_axes, require_result
from .labels import drawable_labels, text_width
from .legends import axes_size, legend, legend_label
from .scales import amount_ticks, integer_ticks
from .series import draw_band
from .styles import next_style, register_series

_MOST_ARROWS = 120
# By the round of the default, from none.
_STAGES = (
    ("survives", "o", "white"),
    ("fails first", "s", "black"),
    ("fails in round 2", "^", "firebrick"),
    ("in round 3", "D", "darkorange"),
    ("later", "v", "gold"),
)


def cascade(
    result: Clearing, ax: Axes | None = None, *, scenario: int = 0, most_banks: int = 60
) -> Axes:
    """Banks on a ring in the order of their defaults, with arrows for the losses between them.

    Read clockwise from the top. A marker's shape gives the round in which the bank fails, and an
    open circle survives. Its area grows with the bank's debts. An arrow runs from debtor to
    creditor. Dark arrows are losses, and wider for larger ones. Pale arrows are debts paid in full.
    At most 120 arrows are drawn, the largest losses first.

    Args:
        result: From `hf.clear` or `StressTest.clear`.
        ax: The Matplotlib Axes to draw on. By default a new one.
        scenario: Which scenario to draw if several were cleared, counted from 0.
        most_banks: How many banks to draw. Those that fail come first, then those that lose most.

    Examples:
        >>> loans = [("A", "B", 30), ("B", "C", 20), ("C", "A", 5)]
        >>> hf.plot.cascade(hf.clear(loans, {"A": 5, "B": 5, "C": 5})).get_title()
        '2 of 3 banks default'
    """
    one = require_result(result, Clearing, "hf.clear").scenario(scenario)
    rounds, count = one.default_round, one.default_round.size
    order = np.lexsort((-one.losses, np.where(rounds > 0, rounds, count + 1)))
    shown = order[: checks.whole(most_banks, "most_banks", 1, 1000)]
    which = f", {shown.size:,} shown" if shown.size < count else ""
    ax = prepare_axes(ax, f"{one.defaulted.sum():,} of {count:,} banks default{which}", "", "")
    angles = np.pi / 2 - 2 * np.pi * (np.arange(shown.size) + 0.5) / shown.size
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    _draw_arrows(ax, one, shown, places)
    areas = (25 + 130 * one.owed[shown] / (one.owed.max() or 1)) * min(1, 20 / shown.size)
    stages = np.minimum(rounds[shown], 4)
    for stage in sorted(set(stages.tolist()), key=lambda each: each or 5):
        (label, marker, colour), own = _STAGES[stage], stages == stage
        ax.scatter(
            places[own, 0],
            places[own, 1],
            areas[own],
            marker=MarkerStyle(marker),
            facecolor=colour,
            edgecolor="black",
            lw=0.6,
            zorder=4,
        )
        ax.plot([], [], marker, mfc=colour, mec="black", mew=0.6, label=label)
    _draw_names(ax, [name_of(one.banks, bank) for bank in shown.tolist()], shown, angles)
    ax.set_axis_off()
    return legend(ax)


def _draw_arrows(ax: Axes, one: Clearing, shown: Integers, places: Floats) -> None:
    loans = one.liabilities[shown][:, shown].tocoo()
    lost = loans.data * one.shortfall[shown][loans.row] / one.owed[shown][loans.row]
    for link in np.lexsort((-loans.data, -lost))[:_MOST_ARROWS][::-1]:
        style = {"color": "0.85", "lw": 0.5}
        if lost[link] > 0:
            style = {"color": "darkred", "alpha": 0.6, "lw": 0.5 + 2.3 * lost[link] / lost.max()}
        arrow = {"arrowstyle": "->", "shrinkA": 5, "shrinkB": 6, **style}
        ends = places[loans.col[link]], places[loans.row[link]]
        ax.annotate("", *ends, arrowprops=arrow).set_in_layout(False)


def _draw_names(ax: Axes, names: list[str], shown: Integers, angles: Floats) -> None:
    """Around the ring, which takes the room that they leave. A few names can stand level."""
    is_level = len(names) <= 16
    size = 9 if len(names) <= 30 else 7
    texts, lettering = drawable_labels(ax, names, fallback_names(shown), 22 if is_level else 16)
    for text, angle in zip(texts, angles, strict=True):
        x, y = np.cos(angle), np.sin(angle)
        is_left, is_pole = x < 0, is_level and abs(x) < 0.01
        ax.text(
            1.12 * x,
            (1.12 + 0.06 * is_pole) * y,
            text,
            rotation=0 if is_level else np.degrees(angle) + 180 * is_left,
            rotation_mode="anchor",
            ha="center" if is_pole else "right" if is_left else "left",
            va="center",
            fontsize=size,
            **lettering,
        )
    across, down = axes_size(ax)
    longest = 0.6 * size * max(map(text_width, texts))
    radius = max(min(across / 2 - longest, down / 2 - (size if is_level else longest)) / 1.12, 30)
    x, y = across / 2 / radius, down / 2 / radius
    ax.set(xlim=(-x, x), ylim=(-y, y), aspect="equal")


def cumulative_loss(
    result: CashResult, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """The debts that are expected to have gone unpaid so far, over time.

    The curve is steep where losses come fastest. The band is the 95% interval of the simulation's
    error.

    Args:
        result: From `hf.simulate` on a `CashNetwork`. Losses are in the money of its cash.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> network = hf.CashNetwork(5, 1.0, hf.MeanFieldLending(10), volatility=1.0)
        >>> hf.plot.cumulative_loss(hf.simulate(network, paths=100, seed=1)).get_ylabel()
        'unpaid debts so far'
    """
    loss = require_result(result, CashResult, "hf.simulate on a CashNetwork").cumulative_loss
    ax = prepare_axes(
        ax, "Expected loss through time, with 95% band", "time", "unpaid debts so far"
    )
    draw_band(ax, result.times, loss, label)
    amount_ticks(ax.yaxis)
    return legend(ax)


def network_losses(
    result: NetworksResult, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """A histogram of the banks' total interbank losses, over random networks of loans.

    All networks fit the same balance sheets. A wide histogram means that the loss depends much on
    who lends to whom.

    Args:
        result: From `hf.simulate` on a `StressTest`. Losses are in the money of its books.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> test = hf.StressTest(
        ...     total_assets=[500, 300, 200], equity=[16, 14, 9], interbank_assets=[40, 30, 25],
        ...     interbank_liabilities=[35, 30, 30], asset_loss=0.04,
        ... )
        >>> hf.plot.network_losses(hf.simulate(test, paths=100, seed=1)).get_title()
        'Losses on 100 random networks'
    """
    losses = require_result(result, NetworksResult, "hf.simulate on a StressTest").losses
    title = f"Losses on {losses.size:,} random networks"
    ax = prepare_axes(
        ax, title, "interbank losses, in the money of the books", "number of networks"
    )
    margin, style = 1e-6 * losses.max() or 1, next_style(ax)
    ax.hist(
        losses,
        50,
        range=(max(losses.min() - margin, 0), losses.max() + margin),
        histtype="stepfilled",
        facecolor=to_rgba(style.colour, 0.45),
        edgecolor=style.colour,
        hatch=style.hatch,
        label=legend_label(label),
    )
    register_series(ax.patches[-1])
    amount_ticks(ax.xaxis)
    integer_ticks(ax.yaxis)
    return legend(ax)

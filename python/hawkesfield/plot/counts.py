"""The distribution of the number of defaults, for three banks or thousands."""

from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer

from .._base.checks import Floats, Integers
from .._base.estimate import Estimate, from_hits
from .._base.model import Model
from ..runs.defaults import DefaultsResult
from .canvas import prepare_axes, require_result
from .legends import legend
from .scales import integer_ticks, percent_ticks, use_log_scale
from .series import draw_band, draw_error_bars
from .styles import Style, next_style

_MOST_POINTS = 61
_ROUND = np.outer(10 ** np.arange(9), [1, 2, 5]).ravel()
# If the first of equal ranges holds this much, they would show a spike and nothing else.
_CROWDED = 0.8


class _Series(NamedTuple):
    chances: Estimate[Floats]
    label: str | None
    style: Style


# All results on an Axes must share their ranges, so a new one has the others drawn again.
_series_by_artist: WeakKeyDictionary[Artist, _Series] = WeakKeyDictionary()


def default_counts(
    result: DefaultsResult[Model],
    ax: Axes | None = None,
    *,
    label: str | None = None,
    log: bool = False,
) -> Axes:
    """How likely each number of defaults is, in percent, with 95% intervals.

    Weight on the far right means that banks fail together. If the outcomes span more than 60
    counts, a point is the probability of a range of counts. The ranges are equal, unless nearly all
    outcomes have few defaults. Then they widen from left to right, and the axis names each.

    Args:
        result: From `hf.simulate` on a `BankSystem`, a `CashNetwork` or a market.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The result's name in the legend, for when several share the Axes.
        log: Whether the probabilities get a logarithmic axis, which shows rare outcomes.

    Examples:
        >>> system = hf.BankSystem(10, reserves=0.5, volatility=0.5)
        >>> ax = hf.plot.default_counts(hf.simulate(system, paths=200, seed=1), label="alone")
        >>> tied = hf.simulate(system.replace(lending_rate=10), paths=200, seed=1)
        >>> ax = hf.plot.default_counts(tied, ax, label="lending")
        >>> [name.get_text() for name in ax.get_legend().get_texts()]
        ['alone', 'lending']
    """
    chances = require_result(result, DefaultsResult, "hf.simulate on banks").default_counts
    ax = prepare_axes(
        ax, f"How many banks {result.event_word}, with 95% intervals", "", "probability"
    )
    newest = _Series(chances, label, next_style(ax))
    series = [*_remove_series(ax), newest]
    edges = _bin_edges([each.chances.value for each in series])
    places = _label_ranges(ax, edges, result.event_word)
    if log:
        use_log_scale(ax)
    for each in series:
        _draw(ax, each, edges, places)
    if ax.get_yscale() == "linear":
        ax.update_datalim([(places[0], 0)])
    ax.autoscale_view()
    percent_ticks(ax.yaxis)
    return legend(ax)


def _remove_series(ax: Axes) -> list[_Series]:
    series = []
    for each in list(ax.containers):
        if isinstance(each, ErrorbarContainer) and each.lines[0] in _series_by_artist:
            series.append(_series_by_artist[each.lines[0]])
            each.remove()
            if each in ax.containers:
                ax.containers.remove(each)
    if series:
        ax.relim()
    return series


def _bin_edges(chances: list[Floats]) -> Integers:
    """Where each range of counts starts, and one past the end of the last."""
    seen = np.concatenate([np.flatnonzero(each) for each in chances])
    first, end = seen.min(), seen.max() + 1
    if end - first <= _MOST_POINTS:
        return np.arange(first, end + 1)
    step = _ROUND[np.searchsorted(_ROUND, (end - 1 - first) / 50)]
    if all(each[: max(step, end // 20)].sum() > _CROWDED for each in chances):
        return np.array([0, 1, *(_ROUND[end - 1 > _ROUND] + 1), end])
    edges = np.arange(first // step * step, end + step, step)
    if edges[-2] == end - 1:
        # A range that holds nothing but its first count, as for all of 5,000 banks, would be a dip.
        edges = np.append(edges[:-2], end)
    return edges


def _label_ranges(ax: Axes, edges: Integers, event: str) -> Floats:
    """Words the axis, and returns the place of each range on it."""
    words, step = f"number of banks that {event}", edges[1] - edges[0]
    if step == 1 and (np.diff(edges) > 1).any():
        names = [
            f"{low:,}" + f"\N{EN DASH}{end - 1:,}" * (end - low > 1)
            for low, end in pairwise(edges.tolist())
        ]
        ax.set_xticks(range(len(names)), names, rotation=40, ha="right", rotation_mode="anchor")
        ax.set_xlabel(f"{words}, in ranges that widen")
        return np.arange(len(names), dtype=float)
    integer_ticks(ax.xaxis)
    for name in ax.get_xticklabels():
        name.set(rotation=0, ha="center")
    ax.set_xlabel(words + f", in ranges of {step:,}" * int(step > 1))
    return np.asarray(edges[:-1] + (step - 1) / 2)


def _draw(ax: Axes, series: _Series, edges: Integers, places: Floats) -> None:
    chances = series.chances
    possible = edges[:-1] < len(chances)
    hits = np.rint(chances.value * chances.paths)[: edges[-1]]
    grouped = from_hits(np.add.reduceat(hits, edges[:-1][possible]), chances.paths)
    value, (low, high) = grouped.value, grouped.interval()
    if ax.get_yscale() == "log":
        value = np.where(value > 0, value, np.nan)
    errors = np.array([value - low, high - value])
    drawn = draw_error_bars(ax, places[possible], value, errors, series.label, series.style)
    _series_by_artist[drawn.lines[0]] = series


def default_tail(
    result: DefaultsResult[Model], ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """The chance that at least so many banks default, on a logarithmic axis with its 95% band.

    A curve that flattens to the right is a fat tail. It ends at the most defaults on any path.

    Args:
        result: From `hf.simulate` on a `BankSystem`, a `CashNetwork` or a market.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> system = hf.BankSystem(10, reserves=0.5, volatility=0.5, common_noise=0.7)
        >>> hf.plot.default_tail(hf.simulate(system, paths=200, seed=1)).get_yscale()
        'log'
    """
    counts = require_result(result, DefaultsResult, "hf.simulate on banks").totals["default_counts"]
    hits = np.trim_zeros(counts[::-1].cumsum()[::-1], "b")
    ax = prepare_axes(ax, "How bad it can get, with 95% band", "number of banks", "")
    ax.set_ylabel(f"probability that at least so many {result.event_word}")
    draw_band(ax, np.arange(float(hits.size)), from_hits(hits, result.paths), label)
    use_log_scale(ax)
    integer_ticks(ax.xaxis)
    percent_ticks(ax.yaxis)
    return legend(ax)

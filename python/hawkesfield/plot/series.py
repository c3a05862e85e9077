"""Curves, bands, points and bars. Dense ones are thinned or rasterised, to keep an SVG small."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.container import ErrorbarContainer
from numpy.typing import ArrayLike

from .._base.checks import Floats
from .._base.estimate import Estimate
from .canvas import label_rows
from .legends import legend_label
from .styles import Line, Style, next_style, register_series

_MOST_POINTS = 600
_MOST_POINTS_OF_ALL_BANKS = 3200
_MOST_MARKERS = 250
_MOST_ERROR_BARS = 60


def downsample(x: np.ndarray, y: ArrayLike, most: int = _MOST_POINTS) -> tuple[np.ndarray, Floats]:
    """The lowest and highest point of each stretch, so that no peak or dip is lost."""
    values = np.asarray(y, dtype=float)
    if values.size <= most:
        return x, values
    kept = {0, values.size - 1}
    for rows in np.array_split(np.arange(values.size), most // 2 - 1):
        if np.isnan(values[rows]).all():
            kept.add(rows[0])
        else:
            kept.update(rows[[np.nanargmin(values[rows]), np.nanargmax(values[rows])]])
    return x[sorted(kept)], values[sorted(kept)]


def draw_curve(
    ax: Axes,
    x: np.ndarray,
    y: ArrayLike,
    label: str | None,
    *,
    most: int = _MOST_POINTS,
    look: Line | None = None,
) -> Style:
    """One more series, in the next style, which `look` may change in part."""
    style = next_style(ax)
    (line,) = ax.plot(
        *downsample(x, y, most), label=legend_label(label), **(style.curve | (look or {}))
    )
    register_series(line)
    return style


def shade_between(
    ax: Axes, x: np.ndarray, low: Floats, high: Floats, colour: str, label: str | None = None
) -> None:
    if x.size > _MOST_POINTS // 2:
        starts = np.linspace(0, x.size - 1, _MOST_POINTS // 2).astype(int)
        x, low, high = x[starts], np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
    ax.fill_between(x, low, high, color=colour, alpha=0.22, lw=0, label=label)


def draw_band(ax: Axes, x: Floats, estimate: Estimate[Floats], label: str | None) -> None:
    """A curve with its 95% band."""
    shade_between(ax, x, *estimate.interval(), draw_curve(ax, x, estimate.value, label).colour)


def draw_paths(ax: Axes, x: Floats, columns: Floats, among: int, label: str, look: Line) -> None:
    """A thin line for each column, of `among` such lines on the Axes."""
    most = _MOST_POINTS_OF_ALL_BANKS // among
    for number, column in enumerate(columns.T):
        points = downsample(x, column, max(most, 102))
        ax.plot(*points, label=None if number else label, rasterized=most < 102, **look)


def draw_dots(ax: Axes, x: np.ndarray, y: ArrayLike, label: str | None, look: Line) -> None:
    style = look | {"linestyle": "none"}
    ax.plot(x, y, label=legend_label(label), rasterized=x.size > _MOST_MARKERS, zorder=2.5, **style)


def draw_scatter(
    ax: Axes, x: Floats, y: Floats, label: str | None, size: float, alpha: float
) -> None:
    """One more series of dots. Crosses of two kinds follow the first, as they differ when tiny."""
    number = (style := next_style(ax)).number
    marker = "ox+^sv"[number % 6]
    look: Line = {"color": style.colour, "marker": marker, "markersize": size + 2 * (number > 0)}
    draw_dots(ax, x, y, label, look)
    ax.lines[-1].set(alpha=alpha, markeredgewidth=0.7 * (marker in "x+"))
    register_series(ax.lines[-1])


def draw_error_bars(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    errors: ArrayLike | None,
    label: str | None,
    style: Style | None = None,
) -> ErrorbarContainer:
    """One more series: joined markers with error bars."""
    look = (style or next_style(ax)).points
    drawn = ax.errorbar(x, y, errors, lw=1.2, elinewidth=0.9, label=legend_label(label), **look)
    register_series(drawn.lines[0])
    series = [each for each in ax.containers if isinstance(each, ErrorbarContainer)]
    if sum(np.size(each.lines[0].get_xdata()) for each in series) > 6 * _MOST_ERROR_BARS:
        for artist in drawn.get_children():
            # Neighbours in the order of drawing share one image.
            artist.set(rasterized=True, zorder=2.2)
    return drawn


def draw_ranking(
    ax: Axes, names: Sequence[object], stand_ins: Sequence[str], values: Floats, errors: Floats
) -> None:
    """A bar for each name. A second ranking goes below the first, hatched."""
    style = next_style(ax)
    above = [label.get_text() for label in ax.get_yticklabels()] if style.number else []
    rows = len(above) + np.arange(len(names))
    bars = ax.barh(
        rows,
        values,
        xerr=errors,
        error_kw={"lw": 1},
        facecolor=to_rgba(style.colour, 0.65),
        hatch=style.hatch,
        rasterized=rows.size > _MOST_MARKERS,
    )
    register_series(bars[0])
    label_rows(ax, [*above, *names], [*above, *stand_ins])
    ax.grid(axis="x", color="0.9")
    ax.set_axisbelow(True)

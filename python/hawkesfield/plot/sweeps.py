"""Plots of a sweep."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from .._base import checks
from .._base.checks import Floats
from .._base.errors import InputError
from .canvas import fallback_names, label_rows, prepare_axes, require_result
from .labels import drawable_labels, text_width, truncate_text
from .legends import axes_size, legend
from .scales import amount_text, amount_ticks, integer_ticks, percent_text
from .series import draw_error_bars
from .words import figure_ticks, figure_words, is_share, parameter_words

_MOST_WRITTEN = 8, 12


def _layout(table: pd.DataFrame, figure: str | None) -> tuple[list[str], str]:
    """The parameters that vary, and the figure."""
    columns = list(map(str, require_result(table, pd.DataFrame, "hf.sweep").columns))
    if "paths" not in columns:
        raise InputError("this plot needs the table of hf.sweep")
    names = columns[: columns.index("paths")]
    figures = [name for name in columns if f"{name}_stderr" in columns]
    varied = [name for name in names if table[name].map(repr).nunique() > 1]
    return varied or names[:1], checks.choice(figure or figures[0], "figure", figures)


def _value_text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _label(names: list[str], values: tuple[object, ...]) -> str:
    return ", ".join(
        f"{parameter_words(name)} = {truncate_text(_value_text(value))}"
        for name, value in zip(names, values, strict=True)
    )


def _name_axis(ax: Axes, axis: Axis, name: str) -> None:
    (text,), lettering = drawable_labels(ax, [parameter_words(name)], ["parameter"], 60)
    axis.set_label_text(text, wrap=False, **lettering)


def _label_columns(ax: Axes, names: list[str]) -> None:
    """Slanted if they do not fit side by side, and every few if they are many."""
    texts, lettering = drawable_labels(ax, names, fallback_names(range(len(names)), "value"), 24)
    step = -(-len(texts) // 20)
    ax.set_xticks(range(0, len(texts), step), texts[::step], **lettering)
    if 7 * (max(map(text_width, texts)) + 1) * len(texts[::step]) > axes_size(ax)[0]:
        for text in ax.get_xticklabels():
            text.set(rotation=40, ha="right", rotation_mode="anchor")


def sweep(table: pd.DataFrame, ax: Axes | None = None, *, figure: str | None = None) -> Axes:
    """A figure against the first parameter that a sweep varies.

    There is one line for each combination of the other parameters. Whiskers are 95% intervals.
    Shares and probabilities are in percent.

    Args:
        table: From `hf.sweep`, or some of its rows.
        ax: The Matplotlib Axes to draw on. By default a new one.
        figure: The column to draw, such as "any_default". By default the first figure.

    Examples:
        >>> system = hf.BankSystem(5, reserves=0.5, volatility=0.5)
        >>> table = hf.sweep(system, {"lending_rate": [0, 1, 5]}, paths=200, seed=1)
        >>> hf.plot.sweep(table).get_xlabel()
        'lending rate'
    """
    (first, *others), figure = _layout(table, figure)
    ax = prepare_axes(ax, "Sweep, with 95% intervals", "", figure_words(figure))
    _name_axis(ax, ax.xaxis, first)
    x = table[first].to_numpy()
    if x.dtype.kind in "if":
        (integer_ticks if x.dtype.kind == "i" else amount_ticks)(ax.xaxis)
    else:
        x, names = pd.factorize(table[first].map(_value_text))
        _label_columns(ax, list(names))
    rows = table[others].itertuples(index=False)
    labels = np.array([_label(others, row) for row in rows] if others else [""] * len(table))
    values, errors = table[figure].to_numpy(), table[f"{figure}_stderr"].replace(np.inf, np.nan)
    for label in dict.fromkeys(labels.tolist()):
        own = np.flatnonzero(labels == label)
        # A grid in any other order would draw a line that doubles back.
        own = own[np.argsort(x[own], kind="stable")]
        draw_error_bars(ax, x[own], values[own], 1.96 * errors.to_numpy()[own], label or None)
    figure_ticks(ax.yaxis, figure)
    return legend(ax)


def heat_map(table: pd.DataFrame, ax: Axes | None = None, *, figure: str | None = None) -> Axes:
    """A figure over the two parameters that a sweep varies. Darker cells are higher.

    The first parameter runs down, and the second across. Up to 12 rows and 8 columns, each cell
    also shows its number. The title gives the largest standard error.

    Args:
        table: From `hf.sweep`, or those of its rows in which just two parameters vary.
        ax: The Matplotlib Axes to draw on. By default a new one.
        figure: The column to draw, such as "any_default". By default the first figure.

    Examples:
        >>> system = hf.BankSystem(5, reserves=0.5, volatility=0.5)
        >>> grid = {"lending_rate": [0, 5], "volatility": [0.3, 0.5]}
        >>> hf.plot.heat_map(hf.sweep(system, grid, paths=200, seed=1)).get_ylabel()
        'lending rate'
    """
    names, figure = _layout(table, figure)
    if len(names) != 2:
        raise InputError(
            f"a heat map needs two parameters that vary, not {len(names)}; select rows"
        )
    (rows, row_labels), (columns, column_labels) = (
        pd.factorize(table[name].map(_value_text)) for name in names
    )
    values = np.full((len(row_labels), len(column_labels)), np.nan)
    values[rows, columns] = table[figure]
    error = (percent_text if is_share(figure) else amount_text)(table[f"{figure}_stderr"].max(), 2)
    ax = prepare_axes(
        ax, f"{figure_words(figure).capitalize()}\n(standard errors up to {error})", "", ""
    )
    image = ax.imshow(values, aspect="auto", cmap="Blues", interpolation="nearest")
    figure_ticks(ax.figure.colorbar(image, ax=ax).ax.yaxis, figure)
    if len(column_labels) <= _MOST_WRITTEN[0] and len(row_labels) <= _MOST_WRITTEN[1]:
        _write_cells(ax, values, np.asarray(image.norm(values)), is_share(figure))
    label_rows(ax, list(row_labels))
    _label_columns(ax, list(column_labels))
    _name_axis(ax, ax.yaxis, names[0])
    _name_axis(ax, ax.xaxis, names[1])
    return ax


def _write_cells(ax: Axes, values: Floats, darkness: Floats, are_shares: bool) -> None:
    for row, column in np.argwhere(np.isfinite(values)):
        text = (percent_text if are_shares else amount_text)(values[row, column], 3)
        colour = "white" if darkness[row, column] > 0.6 else "black"
        ax.text(column, row, text, color=colour, ha="center", va="center", fontsize=9)

"""Plots of a sweep."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._base import checks
from .._base.errors import InputError
from .canvas import axes, expect, label_rows, legend, short


def _layout(table: pd.DataFrame, figure: str | None) -> tuple[list[str], str]:
    """The parameters that vary, and the figure."""
    columns = list(map(str, expect(table, pd.DataFrame, "hf.sweep").columns))
    if "paths" not in columns:
        raise InputError("this plot needs the table of hf.sweep")
    names = columns[: columns.index("paths")]
    figures = [name for name in columns if f"{name}_stderr" in columns]
    varied = [name for name in names if table[name].map(repr).nunique() > 1]
    return varied or names[:1], checks.choice(figure or figures[0], "figure", figures)


def _labels(table: pd.DataFrame, names: list[str]) -> list[str]:
    rows = table[names].itertuples(index=False)
    return [
        ", ".join(f"{name} = {short(value)}" for name, value in zip(names, row, strict=True))
        for row in rows
    ] or [""] * len(table)


def sweep(table: pd.DataFrame, ax: Axes | None = None, *, figure: str | None = None) -> Axes:
    """A figure against the first parameter, with 95% intervals, and a line for each of the rest."""
    (first, *others), figure = _layout(table, figure)
    ax = axes(ax, "Sweep, with 95% intervals", "", figure.replace("_", " "))
    ax.set_xlabel(first, parse_math=False)
    labels = _labels(table, others) if others else [""] * len(table)
    for label, rows in table.groupby(np.array(labels), sort=False):
        x = rows[first]
        if x.dtype.kind not in "if":
            x = pd.Series([short(value).replace("$", r"\$") for value in x], dtype=object)
        errors = 1.96 * rows[f"{figure}_stderr"].replace(np.inf, np.nan)
        ax.errorbar(x, rows[figure], errors, marker="o", ms=4, capsize=2, label=label or None)
    return legend(ax)


def heat_map(table: pd.DataFrame, ax: Axes | None = None, *, figure: str | None = None) -> Axes:
    """A figure over two parameters. The title gives the largest standard error."""
    names, figure = _layout(table, figure)
    if len(names) != 2:
        raise InputError(
            f"a heat map needs two parameters that vary, not {len(names)}; select rows"
        )
    (rows, row_labels), (columns, column_labels) = (
        pd.factorize(table[name].map(str)) for name in names
    )
    values = np.full((len(row_labels), len(column_labels)), np.nan)
    values[rows, columns] = table[figure]
    error = table[f"{figure}_stderr"].max()
    ax = axes(
        ax, f"{figure.replace('_', ' ').capitalize()}, standard errors up to {error:.2g}", "", ""
    )
    ax.figure.colorbar(ax.imshow(values, aspect="auto"), ax=ax)
    label_rows(ax, list(row_labels))
    ax.set_xticks(range(len(column_labels)), list(map(short, column_labels)), parse_math=False)
    ax.set_ylabel(names[0], parse_math=False)
    ax.set_xlabel(names[1], parse_math=False)
    return ax

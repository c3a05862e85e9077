"""The table of banks as cells: what each shows, and the number by which it sorts."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..studies.finding import ByBank, Column
from ..studies.words import exact, percent, rounded

# A browser takes about a second for this many rows.
MOST_ROWS = 20_000


class Cell(NamedTuple):
    text: str
    key: str


class Listing(NamedTuple):
    noun: str
    headers: list[str]
    rows: list[tuple[str, tuple[Cell, ...]]]
    # Whether the rows stand by the first column of figures, and how many there are in all.
    is_sorted: bool
    total: int


def _cells(column: Column, order: list[int]) -> Iterator[Cell]:
    values = column.values[order].tolist()
    errors = [0.0] * len(order) if column.errors is None else column.errors[order].tolist()
    for value, error in zip(values, errors, strict=True):
        if not math.isfinite(value):
            yield Cell("", "")
        elif column.style == "whole":
            yield Cell(f"{value:,.0f}", f"{value:.0f}")
        elif column.style == "number" and column.errors is None:
            # Enough to recognise one's own data.
            yield Cell(exact(value, 5), f"{value:.9g}")
        else:
            show = percent if column.style == "percent" else rounded
            yield Cell(show(value, error), f"{value:.9g}")


def listing_of(table: ByBank) -> Listing:
    # The leading column comes first, where a phone shows it.
    leading = next((each for each in table.columns if each.leads), None)
    columns = sorted(table.columns, key=lambda each: each is not leading)
    order = list(range(len(table.names)))
    if leading:
        order = np.argsort(-leading.values, kind="stable").tolist()
    order = order[:MOST_ROWS]
    cells = zip(*(_cells(column, order) for column in columns), strict=True)
    rows = [(table.names[at], row) for at, row in zip(order, cells, strict=True)]
    headers = [column.header for column in columns]
    return Listing(table.noun, headers, rows, bool(leading), len(table.names))

"""The table of banks as cells: what each shows, and the number by which it sorts."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..studies.finding import ByBank, Column
from ..studies.words import percent, rounded

# A browser takes about a second for this many rows.
MOST_ROWS = 20_000


class Cell(NamedTuple):
    text: str
    key: str


class Listing(NamedTuple):
    noun: str
    headers: list[str]
    rows: list[tuple[str, tuple[Cell, ...]]]
    # The position of the column by which the rows stand, and how many there are in all.
    sorted_by: int | None
    total: int


def _cells(column: Column, order: list[int]) -> Iterator[Cell]:
    values = column.values[order].tolist()
    errors = [0.0] * len(order) if column.errors is None else column.errors[order].tolist()
    for value, error in zip(values, errors, strict=True):
        if not math.isfinite(value):
            yield Cell("", "")
        elif column.style == "whole":
            yield Cell(f"{value:,.0f}", f"{value:.0f}")
        else:
            show = percent if column.style == "percent" else rounded
            yield Cell(show(value, error), f"{value:.9g}")


def listing_of(table: ByBank) -> Listing:
    leading = next((at for at, column in enumerate(table.columns) if column.leads), None)
    order = list(range(len(table.names)))
    if leading is not None:
        order = np.argsort(-table.columns[leading].values, kind="stable").tolist()
    order = order[:MOST_ROWS]
    cells = zip(*(_cells(column, order) for column in table.columns), strict=True)
    rows = [(table.names[at], row) for at, row in zip(order, cells, strict=True)]
    headers = [column.header for column in table.columns]
    return Listing(table.noun, headers, rows, leading, len(table.names))

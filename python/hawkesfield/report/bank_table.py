"""The table of banks as cells: what each shows, and the number by which it sorts."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..studies.answers import largest_first
from ..studies.finding import ByBank
from ..studies.formatting import format_percent, format_significant, format_with_error
from ..studies.quantities import Quantity

# A browser takes about a second for this many rows.
MOST_ROWS = 20_000


class SortableCell(NamedTuple):
    text: str
    key: str


def _column_cells(column: Quantity, order: list[int]) -> Iterator[SortableCell]:
    values = column.value[order].tolist()
    errors = [0.0] * len(order) if column.stderr is None else column.stderr[order].tolist()
    for value, error in zip(values, errors, strict=True):
        if not math.isfinite(value):
            yield SortableCell("", "")
        elif column.kind == "count":
            yield SortableCell(f"{value:,.0f}", f"{value:.0f}")
        elif column.kind in ("probability", "share"):
            yield SortableCell(format_percent(value, error), f"{value:.9g}")
        else:
            # Without an error, enough digits to recognise one's own data.
            text = (
                format_significant(value, 5)
                if column.stderr is None
                else format_with_error(value, error)
            )
            yield SortableCell(text, f"{value:.9g}")


def listing_of(table: ByBank) -> tuple[list[str], list[tuple[str, tuple[SortableCell, ...]]]]:
    """The headers, and each bank's name and cells."""
    # The leading column comes first, where a phone shows it.
    leading = table.sort_by
    columns = sorted(table.columns, key=lambda each: each is not leading)
    order = (largest_first(leading.value) if leading else list(range(len(table.names))))[:MOST_ROWS]
    cells = zip(*(_column_cells(column, order) for column in columns), strict=True)
    rows = [(table.names[at], row) for at, row in zip(order, cells, strict=True)]
    return [column.header for column in columns], rows

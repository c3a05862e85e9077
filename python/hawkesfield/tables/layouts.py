"""Tables that are long, or transposed, turned into one with a row for each thing."""

import numpy as np

from .._base.errors import InputError
from .._base.lazy import pd
from .cells import Column, object_array
from .names import as_unit
from .sizes import require_grid
from .table import Table


def _units_by_row(table: Table) -> Column | None:
    found = (
        each for each in table.columns_mentioning(("unit", "units", "einheit")) if each.is_text
    )
    return next(found, None)


def transpose(table: Table, labels: Column, corner: str) -> None:
    """The cells of `labels` become the headers. The new first column is called `corner`."""
    units = _units_by_row(table)
    olds = [each for each in table.columns if each not in (labels, units, table.index())]
    origins = object_array([each.header for each in olds])
    cells = np.column_stack([each.cells.astype(object) for each in olds])
    top = np.full(len(olds), min(table.reading.header_rows, default=0))
    columns = [Column(corner, object_array([each.label for each in olds]), top, origins=origins)]
    for row, header in enumerate(labels.texts()):
        lines = np.full(len(olds), labels.lines[row])
        unit = as_unit(str(units.cells[row])) if units else None
        if any(cells[row] != ""):
            columns.append(Column(header, cells[row], lines, unit=unit, origins=origins))
    if len({each.unit and each.unit[1:] for each in olds if each.unit and each.unit.exponent}) > 1:
        raise InputError(f"{table.path} has its columns in different units; give them one")
    table.unit = next((each.unit for each in olds if each.unit), table.unit)
    table.lay_out(columns)
    table.has_header, table.reading.layout = True, "its columns are taken as rows"


def pivot(table: Table, names: Column, items: Column, values: Column, remedy: str) -> None:
    """A row for each name, and a column for each item."""
    rows, labels = pd.factorize(object_array(table.text(names)))
    kinds, headers = pd.factorize(object_array(table.text(items)))
    require_grid(table.path, len(labels), len(headers), 24)
    for row in np.flatnonzero(pd.Index(rows * len(headers) + kinds).duplicated())[:1]:
        if table.names.key_of(headers[kinds[row]]):
            raise InputError(
                f"{table.place(int(row), items)} repeats {headers[kinds[row]]!r} for "
                f"{labels[rows[row]]!r}; {remedy}"
            )
    firsts, units = names.lines[np.unique(rows, return_index=True)[1]], _units_by_row(table)
    columns = [Column(names.header if names.key else "name", object_array(labels.tolist()), firsts)]
    for kind, header in enumerate(headers):
        own = np.flatnonzero(kinds == kind)
        if table.names.key_of(header) and own.size < len(labels):
            missing = labels[np.setdiff1d(np.arange(len(labels)), rows[own])[0]]
            raise InputError(f"{table.path} has no row of {header!r} for {missing!r}; add it")
        column = Column(header, np.full(len(labels), "", object), firsts.copy(), unit=values.unit)
        column.cells[rows[own]], column.lines[rows[own]] = values.cells[own], values.lines[own]
        column.origins = np.full(len(labels), values.header, object)
        if units and table.names.key_of(header):
            if len(texts := set(map(str, units.cells[own]))) > 1:
                raise InputError(f"{table.path} has {header!r} in several units; give it in one")
            column.unit = as_unit(texts.pop())
        columns.append(column)
    layout = f"long, by {items.header!r} with the figures in {values.header!r}"
    table.lay_out(columns)
    table.has_header, table.reading.layout = True, layout

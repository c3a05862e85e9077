"""A sheet as columns: its header found, and its titles and footnotes left out."""

import re
from bisect import bisect_left
from collections import Counter
from itertools import zip_longest
from operator import itemgetter

import numpy as np

from .._base.dates import is_date
from .._base.errors import InputError, warn
from .cells import (
    Column,
    Row,
    Sheet,
    UnreadableCell,
    as_name,
    is_counting,
    is_gap,
    is_value,
    object_array,
    text_of,
    width_of,
)
from .names import ColumnNames, as_unit
from .numerals import is_numeral
from .options import TableOptions
from .reading import Reading
from .sizes import require_grid
from .units import Unit, split_unit

SEARCHED_ROWS = 100
MAX_CELLS = 300_000_000
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?|\.\.\.\d+")


def main_header(rows: list[Row], names: ColumnNames) -> int:
    """The row with most of the expected names, or else the first that is as wide as the table."""
    usual = Counter(map(width_of, rows[len(rows) // 2 :])).most_common(1)[0][0]
    # A square table may leave its corner empty, and a bare matrix any of its cells.
    is_bare = all(is_value(cell) or is_gap(cell) for row in rows[:5] for cell in row[:100])
    fits = [
        is_bare or width_of(row) + (row[0] == "" and usual == 2) >= min(usual, max(usual - 1, 2))
        for row in rows
    ]
    first = fits.index(True)

    def matches(at: int) -> int:
        row = rows[at][:1000]
        keys = set(filter(None, map(names.key_of, row)))
        # A lone name above the table is a title, and one beside a value is a row of data.
        is_odd = (usual > 1 and width_of(row) < 2) or (at != first and any(map(is_value, row)))
        return 0 if is_odd and len(keys) < 2 else len(keys)

    found = [matches(at) for at in range(min(first + 30, len(rows)))]
    best = max(range(len(found)), key=lambda at: (found[at], fits[at]))
    return best if found[best] > found[first] else first


def columns_of(
    sheet: Sheet, options: TableOptions, names: ColumnNames, reading: Reading
) -> list[Column]:
    rows, lines, path = sheet.rows, sheet.lines, reading.source
    top = main_header(rows[:SEARCHED_ROWS], names) if rows else 0
    if options.header_row is not None:
        top = bisect_left(lines, options.header_row)
    has_header = bool(options.header_row)
    if options.header_row is None and rows:
        has_header = not _is_data(rows[top : top + SEARCHED_ROWS], names, path)
    start, end = _header_block(sheet, top, names) if has_header else (top, top)
    last = _before_footnotes(sheet, end)
    if last <= end:
        raise InputError(f"{path} needs a row of column names and at least one row of values")
    reading.header_rows = lines[start:end]
    outside = {"above": lines[:start], "below": lines[last:]}
    reading.left_out += [f"{_rows(at)} {side} the table" for side, at in outside.items() if at]
    body, header = rows[end:last], [list(row) for row in rows[start:end]]
    lengths = set(map(len, body))
    if has_header and len(header) == 1 and _lacks_row_names(header[0], body, lengths, sheet):
        header[0].insert(0, "")
    width = max(map(len, header or body))
    if max(lengths) > width:
        _require_width(body, lines[end:last], width, path, sheet.delimiter)
    if width * len(body) > MAX_CELLS:
        raise InputError(f"{path} has over {MAX_CELLS:,} cells, empty ones included")
    if lengths != {width}:
        if 2 * sum(map(len, body)) < width * len(body):
            require_grid(path, len(body), width, 8)
        body = [(*row, *[""] * (width - len(row))) for row in body]
    numbers = np.array(lines[end:last])
    columns = [
        Column(f"column {at + 1}", object_array(list(map(itemgetter(at), body))), numbers)
        for at in range(width)
    ]
    if has_header:
        for line, row in zip(reading.header_rows, header, strict=True):
            for cell in (cell for cell in row if isinstance(cell, UnreadableCell)):
                raise InputError(f"{path}, row {line} has a header that {cell}")
        name_columns(columns, header, top - start)
    else:
        reading.layout = "no header"
        if width == len(body):
            return columns
    return [each for each in columns if (has_header and each.header) or any(each.cells != "")]


def title_unit(sheet: Sheet, reading: Reading) -> Unit | None:
    """As in "Balance sheets (EUR m)" above the table."""
    above = sheet.rows[: bisect_left(sheet.lines, min(reading.header_rows, default=0))]
    cells = [cell for row in above for cell in row if type(cell) is str and cell]
    units = (as_unit(cell) or split_unit(cell)[1] for cell in cells)
    return next((unit for unit in units if unit and unit.exponent and unit.currency), None)


def _rows(lines: list[int]) -> str:
    return f"row {lines[0]}" if len(lines) == 1 else f"rows {lines[0]} to {lines[-1]}"


def _is_data(rows: list[Row], names: ColumnNames, path: str) -> bool:
    """Whether the first row is like the others, so that there is no header."""
    first, below = rows[0], rows[1:]
    if not any(map(is_value, first)) or any(map(names.key_of, first[:1000])):
        return False
    labels = [text_of(cell) for cell in first]
    if len(labels) == 1 and labels[0] == "0":
        if all(is_value(row[0]) and not re.search(r"\d[-/:]", text_of(row[0])) for row in below):
            warn(f"{path}: the 0 in its first row counts as a value; if it is a header, rename it")
            return True
        return False
    if len(labels) > 1 and below:
        firsts = [text_of(row[0]) for row in below]
        is_square = len(labels) > 2 and set(firsts) <= set(labels[1:]) and len({*firsts}) > 1
        is_square &= len(set(firsts)) == len(firsts) and len(set(labels[1:])) == len(labels) - 1
        # A bare matrix may start with an empty diagonal.
        has_diagonal = all(at >= len(row) or row[at] == "" for at, row in enumerate(rows))
        if (is_square and labels[0] != "0") or (not labels[0] and all(firsts) and not has_diagonal):
            return False
        if labels[0] == "0" and is_counting(labels) and len(labels) != len(rows):
            return False
    kinds = zip(first, zip_longest(*below, fillvalue=""), strict=False)
    return all(
        is_gap(cell) or is_value(cell) == any(map(is_value, others)) or all(map(is_gap, others))
        for cell, others in kinds
    )


def _header_block(sheet: Sheet, top: int, names: ColumnNames) -> tuple[int, int]:
    """With the rows of groups, units and tickers around the main one."""
    rows, lines = sheet.rows, sheet.lines
    firsts = [row[0] for row in rows[top + 1 : top + SEARCHED_ROWS]]
    starts_with_values = 2 * sum(map(is_value, firsts)) > len(firsts) or is_value(rows[-1][0])
    has_values = any(any(map(is_value, row)) for row in rows[top + 1 : top + SEARCHED_ROWS])

    keys = list(filter(None, map(names.key_of, rows[top][:1000])))

    def continues(row: Row) -> bool:
        rest = [cell for cell in row[1:] if cell != ""]
        # Dates tell apart the columns under one name, as in a row of "equity" over its quarters.
        is_below = row is rows[top + 1] and len(keys) > len(set(keys)) and not is_value(row[0])
        if is_below and len(rest) > 1 and all(type(at) is str and is_date(at) for at in rest):
            return not any(map(is_numeral, rest))
        if not has_values or any(is_value(cell) and not _is_unit(cell) for cell in row):
            return False
        if rest and all(map(_is_unit, rest)):
            return True
        if len(rows[top]) == 1 or (rest and all(map(is_gap, rest))):
            return len(row) == 1 and _is_unit(row[0])
        return row[0] == "" or bool(names.key_of(row[0])) or starts_with_values

    def leads(row: Row) -> bool:
        rest = [cell for cell in row[1:] if cell != ""]
        return bool(rest) and (row[0] == "" or (len(rest) > 1 and len(row) == len(rows[top])))

    start, end = top, top + 1
    while (
        start > max(top - 2, 0) and lines[start - 1] == lines[start] - 1 and leads(rows[start - 1])
    ):
        start -= 1
    while end < min(top + 4, len(rows) - 1) and continues(rows[end]):
        end += 1
    return start, end


def _is_unit(cell: object) -> bool:
    return type(cell) is str and cell != "1000" and bool(as_unit(cell))


def name_columns(columns: list[Column], header: list[list[object]], main: int) -> None:
    """From the rows of a header, of which `main` gives the names unless they repeat."""
    width = len(columns)
    texts = [
        [*(_UNNAMED.sub("", as_name(text_of(cell))) for cell in row), *[""] * width][:width]
        for row in header
    ]
    levels: list[tuple[int, list[str]]] = []
    for number, row in enumerate(texts):
        filled = [cell for cell in row[1:] or row if cell]
        if number != main and filled and _are_units(filled, row):
            for column, cell in zip(columns, row, strict=True):
                is_remark = column is columns[0] or is_gap(cell)
                column.unit = as_unit(cell) or (None if is_remark else Unit(cell, None))
            continue
        if any(any(lower[1:]) for lower in texts[number + 1 :]):
            # A merged cell stands over the empty ones on its right.
            for at in range(2, width):
                has_lower = any(lower[at] for lower in texts[number + 1 :])
                row[at] = row[at] or (row[at - 1] if has_lower and number != main else "")
        if (
            len(texts) > 1
            and width > 2
            and len(set(row[1:])) == 1
            and len(levels) + len(texts) > number + 1
        ):
            row[1:] = [""] * (width - 1)
        levels.append((number, row))
    own = dict(levels).get(main, [""] * width)
    repeated = {name for name, times in Counter(own).items() if times > 1}
    for at, column in enumerate(columns):
        column.parts = tuple(row[at] for _, row in levels if row[at])
        is_plain = own[at] and own[at] not in repeated and (at or len(column.parts) == 1)
        column.header = own[at] if is_plain else " ".join(column.parts[0 if at else -1 :])


def _are_units(filled: list[str], row: list[str]) -> bool:
    """Tickers such as T and MS are not."""
    units = [as_unit(cell) for cell in filled]
    plain = sum(
        bool(unit and (unit.currency or unit.is_share or len(unit.text) > 2)) for unit in units
    )
    return (all(units) and not row[0].istitle()) or (plain > 0 and (not row[0] or all(units)))


def _lacks_row_names(header: Row, body: list[Row], lengths: set[int], sheet: Sheet) -> bool:
    """As R's write.table leaves them. A decimal comma among commas also gives one cell too many."""
    if lengths != {len(header) + 1} or not any(row[-1] != "" for row in body):
        return False
    firsts = [text_of(row[0]) for row in body]
    is_square = set(firsts) == set(map(text_of, header))
    return is_square or is_counting(firsts) or sheet.delimiter in (" ", "\t")


def _require_width(body: list[Row], lines: list[int], width: int, path: str, mark: str) -> None:
    for line, row in zip(lines, body, strict=True):
        if width_of(row[width:]):
            raise InputError(
                f"{path}, row {line} has {len(row)} cells under {width} column names; name every "
                f"column, and quote cells with {mark or ','!r}"
            )


def _before_footnotes(sheet: Sheet, first: int) -> int:
    """Those are lone texts at the end: after an empty row, or starting like a note."""
    rows, lines, end = sheet.rows, sheet.lines, len(sheet.rows)
    if end - first < 2:
        return end
    # A bare matrix may leave all but one cell of its first row empty.
    is_bare = first == 0 and all(cell == "" or is_value(cell) for cell in rows[0])
    if max(map(width_of, rows[max(first - 1, 0) : first + 1 + is_bare])) < 2:
        return end
    is_spaced = lines[first + 1] > lines[first] + 1 and width_of(rows[first + 1]) > 1
    for at in range(end - 1, first, -1):
        cells = [cell for cell in rows[at] if cell != ""]
        if len(cells) > 1 or is_value(cells[0]):
            break
        is_apart = lines[at] > lines[at - 1] + 1 and not is_spaced
        end = at if is_apart or re.match(r"[*†#]|\(?\d\)|\w+ ?:", cells[0]) else end
    return end

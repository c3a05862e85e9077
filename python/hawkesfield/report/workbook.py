"""All of a study's tables in one workbook."""

import datetime
import math
import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from io import BytesIO
from itertools import islice
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from xlsxwriter import Workbook  # type: ignore[import-untyped]
from xlsxwriter.exceptions import FileCreateError  # type: ignore[import-untyped]

from .._base.checks import Frame
from .._base.estimate import Estimate
from ..studies.assumptions import assumptions
from ..studies.finding import ByBank, Finding
from ..studies.quantities import Cell, Quantity
from .contents import Contents
from .legacy_folders import AUTHOR

# The first two are Excel's. The third takes about half a minute to write.
MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 1_048_575, 16_384, 5_000_000
MOST_NAME_LETTERS, WIDEST = 31, 50
# The parts of a CSV file's headers that are not words, in the order in which they are replaced.
_WORDS = {
    "^poisson_": "without excitation: ",
    r"\bstderr$": "standard error",
    "_stderr$": ", standard error",
    r"(low|high)_95$": r"\1 end of the 95% interval",
    "srisk": "SRISK",
    "delta_covar": "Delta CoVaR",
    "_": " ",
}


class Sheet(NamedTuple):
    name: str
    headers: Sequence[str]
    rows: Iterable[Sequence[object]]
    length: int

    @property
    def room(self) -> int:
        return min(MOST_ROWS, MOST_CELLS // min(len(self.headers), MOST_COLUMNS))


def _in_words(header: str) -> str:
    for pattern, words in _WORDS.items():
        header = re.sub(pattern, words, header)
    return header


def _cell_values(cell: Cell) -> dict[str, object]:
    """A cell's values, by what each adds to the heading of its column."""
    if isinstance(cell, tuple):
        return {", published": cell[0].value} | _cell_values(cell[1])
    if not isinstance(cell, Quantity | Estimate):
        return {"": cell}
    return {"": cell.value} | ({} if cell.stderr is None else {", standard error": cell.stderr})


def _frame_sheet(name: str, table: Frame, banks: Container[str]) -> Sheet:
    """Banks and the parameters of a sweep keep their names. `attrs` may have words for keys."""
    words = table.attrs.get("words", {})
    flat = table.rename(
        columns=lambda at: words.get(at) or (at if at in banks else _in_words(str(at)))
    )
    if flat.index.name == "measure":
        flat = flat.rename(index=words)
    flat = flat.reset_index().rename(columns=words)
    return Sheet(name, list(map(str, flat)), flat.itertuples(index=False, name=None), len(flat))


def _bank_sheet(table: ByBank) -> Sheet:
    named = {table.noun: table.names}
    for column in table.columns:
        named |= {
            column.header + key: np.asarray(at).tolist() for key, at in _cell_values(column).items()
        }
    return Sheet(
        f"by {table.noun}", list(named), zip(*named.values(), strict=True), len(table.names)
    )


def _finding_sheet(finding: Finding) -> Sheet:
    rows = [
        {
            (at, key): value
            for at, cell in enumerate(row)
            for key, value in _cell_values(cell).items()
        }
        for row in finding.cells or finding.rows
    ]
    columns = sorted(dict.fromkeys(key for row in rows for key in row), key=itemgetter(0))
    headers = [(finding.headers[at] or ("value" if at else "figure")) + key for at, key in columns]
    values = [[row.get(key, math.nan) for key in columns] for row in rows]
    return Sheet(finding.heading or finding.title, headers, values, len(rows))


def _sheets(contents: Contents, tables: Mapping[str, Frame]) -> Iterator[Sheet]:
    if by_bank := contents.by_bank():
        yield _bank_sheet(by_bank)
    banks = set(by_bank.names if by_bank else ())
    yield from (_frame_sheet(name, table, banks) for name, table in tables.items())
    for each in contents.with_figures:
        if each.rows and not (each.tables or each.by_bank):
            yield _finding_sheet(each)
    if contents.model:
        rows = [
            (
                at.parameter,
                at.value if type(at.value) in (int, float) else at.text,
                at.origin,
                at.meaning,
            )
            for at in assumptions(contents.model)
        ]
        yield Sheet("assumptions", ["parameter", "value", "origin", "meaning"], rows, len(rows))


def _unique_sheet_name(wanted: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\']", " ", wanted).strip() or "table"
    name, copies = stem[:MOST_NAME_LETTERS], 1
    while name.lower() in taken:
        copies += 1
        name = f"{stem[: MOST_NAME_LETTERS - 4]} {copies}"
    taken.add(name.lower())
    return name


def _write_sheet(book: Workbook, name: str, sheet: Sheet) -> None:
    """Text is written as text, so that no name becomes a formula or a link."""
    page, bold = book.add_worksheet(name), book.add_format({"bold": True})
    dates = book.add_format({"num_format": "yyyy-mm-dd"})
    for at, header in enumerate(sheet.headers[:MOST_COLUMNS]):
        page.write_string(0, at, header, bold)
        page.set_column(at, at, min(max(len(header) + 4, 14 if at else 30), WIDEST))
    for row, values in enumerate(islice(sheet.rows, sheet.room), 1):
        for at, value in enumerate(values[:MOST_COLUMNS]):
            if isinstance(value, bool):
                page.write_boolean(row, at, value)
            elif isinstance(value, float | int) and math.isfinite(value):
                page.write_number(row, at, value)
            elif isinstance(value, datetime.datetime) and value.year > 1900:
                page.write_datetime(row, at, value.replace(tzinfo=None), dates)
            elif value == value:
                page.write_string(row, at, str(value))
    page.freeze_panes(1, 1)
    page.autofilter(0, 0, min(sheet.length, sheet.room), min(len(sheet.headers), MOST_COLUMNS) - 1)


class _OpenBuffer(BytesIO):
    """After an error XlsxWriter's archive is left to the collector, and still writes here."""

    def close(self) -> None:
        pass


@contextmanager
def _open_workbook(file: BytesIO, scratch: Path) -> Iterator[Workbook]:
    """XlsxWriter keeps its rows in files, which it neither closes nor removes after an error."""
    with TemporaryDirectory(dir=scratch) as folder:
        book = Workbook(file, {"constant_memory": True, "tmpdir": folder})
        try:
            yield book
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for part in book.worksheets():
                with suppress(OSError):
                    part.row_data_fh.close()


def as_workbook(contents: Contents, tables: Mapping[str, Frame], scratch: Path) -> bytes:
    """It needs room in the folder `scratch` meanwhile."""
    sheets, file = list(_sheets(contents, tables)), _OpenBuffer()
    lines = [contents.title, *contents.notices, *contents.answer, *contents.caveats]
    lines += [f"Warning: {warning}" for warning in contents.warnings]
    lines += [
        f"The table {each.name} is too large for a sheet and is cut. Its CSV file has all of it."
        for each in sheets
        if each.length > each.room or len(each.headers) > MOST_COLUMNS
    ]
    with _open_workbook(file, scratch) as book:
        # A fixed date, so that a run gives the same bytes each time.
        book.set_properties({"author": AUTHOR, "created": datetime.datetime(2000, 1, 1)})
        first, wrapped = book.add_worksheet("answer"), book.add_format({"text_wrap": True})
        first.set_column(0, 0, 120, wrapped)
        for row, line in enumerate(lines):
            first.write_string(row, 0, line, wrapped if row else book.add_format({"bold": True}))
        taken = {"answer"}
        for sheet in sheets:
            _write_sheet(book, _unique_sheet_name(sheet.name, taken), sheet)
    return file.getvalue()

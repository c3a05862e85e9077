"""All of a study's tables in one workbook."""

import datetime
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from io import BytesIO
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from xlsxwriter import Workbook  # type: ignore[import-untyped]
from xlsxwriter.exceptions import FileCreateError  # type: ignore[import-untyped]

from .._base.checks import Frame
from ..studies.assumptions import assumptions
from ..studies.finding import ByBank
from .contents import Contents
from .unlisted import AUTHOR

# The first two are Excel's. The third takes about half a minute to write.
MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 1_048_575, 16_384, 5_000_000
MOST_NAME_LETTERS, WIDEST = 31, 50


class Sheet(NamedTuple):
    name: str
    headers: Sequence[str]
    rows: Iterable[Sequence[object]]
    length: int

    @property
    def room(self) -> int:
        return min(MOST_ROWS, MOST_CELLS // min(len(self.headers), MOST_COLUMNS))


def _of_rows(name: str, headers: Sequence[str], rows: Sequence[Sequence[object]]) -> Sheet:
    return Sheet(name, headers, rows, len(rows))


def _of_frame(name: str, table: Frame) -> Sheet:
    flat = table.reset_index()
    return Sheet(name, list(map(str, flat)), flat.itertuples(index=False, name=None), len(flat))


def _of_banks(table: ByBank) -> Sheet:
    named: dict[str, Iterable[object]] = {table.noun: table.names}
    for column in table.columns:
        named[column.header] = column.values.tolist()
        if column.errors is not None:
            named[f"{column.header}, standard error"] = column.errors.tolist()
    return Sheet(
        f"by {table.noun}", list(named), zip(*named.values(), strict=True), len(table.names)
    )


def _sheets(contents: Contents, tables: Mapping[str, Frame]) -> Iterator[Sheet]:
    if by_bank := contents.by_bank():
        yield _of_banks(by_bank)
    yield from (_of_frame(name, table) for name, table in tables.items())
    for each in contents.tabled:
        if each.rows and not (each.tables or each._by_bank):
            yield _of_rows(each._heading or each.title, each.headers, each.rows)
    if contents.model:
        rows = [
            (at.parameter, at.value, at.origin, at.meaning) for at in assumptions(contents.model)
        ]
        yield _of_rows("assumptions", ["parameter", "value", "origin", "meaning"], rows)


def _free_name(wanted: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\']", " ", wanted).strip() or "table"
    name, copies = stem[:MOST_NAME_LETTERS], 1
    while name.lower() in taken:
        copies += 1
        name = f"{stem[: MOST_NAME_LETTERS - 4]} {copies}"
    taken.add(name.lower())
    return name


def _write(book: Workbook, name: str, sheet: Sheet) -> None:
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
def _workbook(file: BytesIO, scratch: Path) -> Iterator[Workbook]:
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
    lines = [contents.title, *contents.notices, *contents.answer]
    lines += [f"Warning: {warning}" for warning in contents.warnings]
    lines += [
        f"The table {each.name} is too large for a sheet and is cut. Its CSV file has all of it."
        for each in sheets
        if each.length > each.room or len(each.headers) > MOST_COLUMNS
    ]
    with _workbook(file, scratch) as book:
        # A fixed date, so that a run gives the same bytes each time.
        book.set_properties({"author": AUTHOR, "created": datetime.datetime(2000, 1, 1)})
        first, wrapped = book.add_worksheet("answer"), book.add_format({"text_wrap": True})
        first.set_column(0, 0, 120, wrapped)
        for row, line in enumerate(lines):
            first.write_string(row, 0, line, wrapped if row else book.add_format({"bold": True}))
        taken = {"answer"}
        for sheet in sheets:
            _write(book, _free_name(sheet.name, taken), sheet)
    return file.getvalue()

"""The rows of a text file, a workbook or a DataFrame, as cells of text."""

import csv
import dataclasses
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Frame
from .._base.dates import DATE_ORDERS, DateOrder
from .._base.errors import InputError, LimitError, suggestion
from .._base.files import read_bytes
from .text import decoded

MAX_TABLE_BYTES = 512 * 2**20
MAX_WORKBOOK_CELLS = 20_000_000

# Each row that is not empty, with its number from 1.
Rows: TypeAlias = list[tuple[int, list[str]]]
Score: TypeAlias = Callable[[Rows], tuple[float, ...]]


class Exact(str):
    """A number that its source stored as one, so that its point is surely a decimal point."""

    __slots__ = ()


@dataclasses.dataclass(frozen=True)
class TableOptions:
    """What a file cannot always say for itself. `columns` maps our names to the file's."""

    columns: Mapping[str, str] = dataclasses.field(default_factory=dict)
    decimal: str | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    # How this caller spells an option and its value, for messages.
    spelling: str = dataclasses.field(default="{0}={1!r}", compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise InputError(
                'columns must be like {"equity": "CET1"}, from our name to the file\'s'
            )
        if self.decimal is not None:
            checks.choice(self.decimal, "decimal", (".", ","))
        if self.dates is not None:
            checks.choice(self.dates, "dates", DATE_ORDERS)
        if self.header_row is not None:
            checks.whole(self.header_row, "header_row", 1, 10**6)

    def advice(self, option: str, *values: object) -> str:
        if isinstance(values[0], dict) and self.spelling != TableOptions.spelling:
            ((ours, theirs),) = values[0].items()
            is_flag = self.spelling.startswith("--")
            return (
                f"say --column {ours}={theirs!r}"
                if is_flag
                else self.advice(f"columns.{ours}", theirs)
            )
        return "say " + " or ".join(self.spelling.format(option, value) for value in values)


def _cell(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float | np.floating):
        return Exact(repr(float(value)).removesuffix(".0"))
    return Exact(value) if checks.is_number(value) else str(value)


def _filled(rows: Iterable[tuple[int, list[str]]]) -> Rows:
    return [(number, row) for number, row in rows if "".join(row).strip()]


def frame_rows(frame: Frame) -> Rows:
    """An index with a name, or with labels, counts as the first column."""
    if frame.index.name is not None or frame.index.dtype.kind != "i":
        frame = frame.reset_index(names=frame.index.name or "", allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [
        (0, list(map(str, frame.columns))),
        *_filled((number, list(map(_cell, row))) for number, row in enumerate(cells, 1)),
    ]


def file_rows(path: Path, options: TableOptions, score: Score) -> tuple[Rows, str, bool]:
    """Also the delimiter, and whether the code page is a guess. `score` rates a way to split."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(b"PK\3\4"):
        return _workbook_rows(path, data, options, score), "", False
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted workbook; save it as plain .xlsx or CSV")
    text, is_guess = decoded(path, data, options.encoding)
    delimiters = ";,\t|"
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiters, text = declared[1], text[declared.end() - 1 :]

    def rows(part: str, delimiter: str, most: int | None) -> Rows:
        reader = csv.reader(
            io.StringIO(part), delimiter=delimiter, skipinitialspace=delimiter != " "
        )
        try:
            return _filled((reader.line_num, row) for row in islice(reader, most))
        except csv.Error as error:
            if most:
                return []
            raise InputError(f"{path}, row {reader.line_num}: {error}; check its quotes") from None

    delimiter = max(delimiters, key=lambda each: score(rows(text[: 2**22], each, 100)))
    return rows(text, delimiter, None), delimiter, is_guess


def _workbook_rows(path: Path, data: bytes, options: TableOptions, score: Score) -> Rows:
    import openpyxl

    def rows(sheet: Any, most: int | None) -> Rows:
        # The size that a sheet declares is often wrong.
        sheet.reset_dimensions()
        found, cells = [], 0
        for number, row in enumerate(islice(sheet.iter_rows(values_only=True), most), 1):
            if (cells := cells + len(row) + 1) > MAX_WORKBOOK_CELLS:
                raise LimitError(f"{path} has over {MAX_WORKBOOK_CELLS:,} cells; save it as CSV")
            found += _filled([(number, list(map(_cell, row)))])
        return found

    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(part.file_size for part in parts) > MAX_TABLE_BYTES:
            raise LimitError(f"{path} unpacks to more than {MAX_TABLE_BYTES // 2**20} MiB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            if options.sheet is not None:
                if options.sheet not in sheets:
                    advice = suggestion(options.sheet, sheets)
                    raise InputError(f"{path} has no sheet {options.sheet!r}; {advice}")
                return rows(sheets[options.sheet], None)
            scores = {name: score(rows(sheet, 100))[:2] for name, sheet in sheets.items()}
            best = [name for name in sheets if scores[name] == max(scores.values())]
            if len(best) > 1:
                raise InputError(
                    f"{path} has several likely sheets; {options.advice('sheet', *best[:4])}"
                )
            return rows(sheets[best[0]], None)
    except InputError:
        raise
    except Exception as error:
        # The library raises whatever a damaged part happens to cause.
        raise InputError(
            f"{path} is not a readable .xlsx workbook ({error}); save it again"
        ) from None

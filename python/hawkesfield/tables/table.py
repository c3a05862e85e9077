"""The one reader of tables."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Floats, Frame, Range
from .._base.dates import DATE_ORDERS, parsed_dates
from .._base.errors import InputError, listing, suggestion, warn
from .._base.files import PathLike, checked_path
from .._base.model import is_frame
from . import numerals
from .sheets import Exact, Rows, TableOptions, file_rows, frame_rows

TableSource: TypeAlias = "PathLike | Frame"

# Another code page read as Windows-1252 gives runs of accents, or symbols inside words.
_GARBLED = re.compile(r"[¡-ÿ]{4}|[\x80-\x9f]|[^\W\d][£¥¹³¿¯¾¼±¶¦ˆ‡‚„]|[£¥¹³¯¾¼±¶¦ˆ‡][^\W\d]")  # noqa: RUF001
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")


def column_key(header: str) -> str:
    return re.sub(r"[\s_-]+", "_", str(header).replace("\ufeff", "").strip().lower())


def _is_value(cell: str) -> bool:
    return bool(re.match(r"\s*[-+(]?[$€£]?[.,]?\d", cell))


def _width(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


class Table:
    """Cells stay text until a column is asked for, so a bank called NA keeps its name.

    `expected` are likely column names. They tell the header from titles above it.
    """

    def __init__(
        self, source: TableSource, options: TableOptions | None = None, expected: Iterable[str] = ()
    ) -> None:
        self.options = options = options or TableOptions()
        self._renamed = {
            column_key(theirs): column_key(ours) for ours, theirs in options.columns.items()
        }
        self._expected = {*expected, *self._renamed}
        self.path: Path | str = "the table"
        if is_frame(source):
            rows, self._delimiter, self._is_guessed, top = frame_rows(source), "", False, 0
        else:
            self.path = checked_path(source)
            rows, self._delimiter, self._is_guessed = file_rows(self.path, options, self._score)
            top = self._header(rows[:100] if options.header_row is None else rows)
        rows = _without_footnotes(rows[top:])
        if len(rows) < 2 or (
            options.header_row is None and rows[0][0] and all(map(_is_value, rows[0][1]))
        ):
            raise InputError(
                f"{self.path} needs a row of column names and at least one row of values"
            )
        self._lines, self._rows = map(list, zip(*rows[1:], strict=True))
        headers = [header.strip() for header in rows[0][1]]
        for line, row in rows:
            if len(row) > len(headers) and _width(row[len(headers) :]):
                raise InputError(
                    f"{self.path}, row {line} has {len(row)} cells under {len(headers)} column "
                    f"names; name every column, and quote cells with {self._delimiter or ','!r}"
                )
        self._places = [at for at, header in enumerate(headers) if header or any(self._cells(at))]
        self.headers = [headers[at] for at in self._places]
        own = [column_key(header) for header in self.headers]
        # A column that the user has named takes the place of one that has that name already.
        taken = {self._renamed[key] for key in own if key in self._renamed}
        self.keys = [self._renamed.get(key, "" if key in taken else key) for key in own]

    def _matches(self, row: list[str]) -> int:
        return len(self._expected & set(map(column_key, row[:1000])))

    def _header(self, rows: Rows) -> int:
        if self.options.header_row is not None:
            return sum(line < self.options.header_row for line, _ in rows)
        if not rows:
            return 0
        usual = Counter(_width(row) for _, row in rows[len(rows) // 2 :]).most_common(1)[0][0]
        # A square table may leave its corner empty.
        fits = [_width(row) >= min(usual, max(usual - 1, 2)) for _, row in rows]
        matches = [self._matches(row) for _, row in rows]
        first = fits.index(True)
        best = max(range(min(first + 3, len(rows))), key=lambda at: (matches[at], fits[at]))
        return best if matches[best] > matches[first] else first

    def _score(self, rows: Rows) -> tuple[int, bool, float, int]:
        """How much like a table these rows look."""
        top = self._header(rows)
        if top + 1 >= len(rows):
            return -1, False, 0, 0
        header = rows[top][1]
        even = np.mean([len(row) == len(header) for _, row in rows[top + 1 :]])
        is_split = len(header) > 1 and not _is_value(header[0])
        return self._matches(header), is_split, float(even), len(header) if is_split else -top

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, *keys: str) -> int | None:
        """The column with the first of these names that the table has."""
        for key in sorted(keys, key=lambda each: each not in self._renamed.values()):
            if self.keys.count(key) > 1:
                raise InputError(f"{self.path} has two columns called {key!r}; rename one")
            if key in self.keys:
                return self.keys.index(key)
        return None

    def require(self, *keys: str) -> int:
        column = self.find(*keys)
        if column is None:
            advice = self.options.advice("columns", {keys[0]: "its name"})
            raise InputError(
                f"{self.path} needs a column {keys[0]!r}, but has only {listing(self.headers)}; "
                + advice
            )
        return column

    def require_mapped(self, keys: Iterable[str]) -> None:
        """The user's names for these columns must be in the table."""
        for ours, theirs in self.options.columns.items():
            if column_key(ours) in keys and column_key(theirs) not in map(column_key, self.headers):
                raise InputError(
                    f"{self.path} has no column {theirs!r}; {suggestion(theirs, self.headers)}"
                )

    def place(self, row: int, column: int) -> str:
        return f"{self.path}, row {self._lines[row]}, column {self.headers[column]!r}"

    def _cells(self, at: int) -> list[str]:
        cells = (row[at] if at < len(row) else "" for row in self._rows)
        return [cell if isinstance(cell, Exact) else cell.strip() for cell in cells]

    def cells(self, column: int) -> list[str]:
        """Empty ones too."""
        return self._cells(self._places[column])

    def fill_if_empty(self, row: int, column: int) -> None:
        """With zero, for a diagonal that is left blank or dashed."""
        cells, at = self._rows[row], self._places[column]
        cells += [""] * (at + 1 - len(cells))
        cells[at] = "0" if cells[at].strip() in ("", "-") else cells[at]

    def keep(self, wanted: np.ndarray) -> None:
        """Drop the rows that are not wanted, so that their cells need not be readable."""
        rows = np.flatnonzero(wanted)
        self._lines, self._rows = (
            [each[row] for row in rows] for each in (self._lines, self._rows)
        )

    def _filled(self, column: int) -> list[str]:
        cells = self.cells(column)
        if "" in cells:
            raise InputError(f"{self.place(cells.index(''), column)} is empty; fill it in")
        return cells

    def text(self, column: int) -> list[str]:
        cells = [cell.replace("\xa0", " ") for cell in map(str, self._filled(column))]
        for row, cell in enumerate(cells if self._is_guessed else ()):
            if _GARBLED.search(cell):
                advice = self.options.advice("encoding", "cp1250", "cp1251", "cp1252")
                raise InputError(
                    f"{self.place(row, column)} reads as {cell!r}, so the code page is unclear; "
                    f"save the file as UTF-8, or {advice}"
                )
        return cells

    def names(self, column: int) -> list[str]:
        names = self.text(column)
        for name, times in Counter(names).most_common(1):
            if times > 1:
                again = names.index(name, names.index(name) + 1)
                raise InputError(f"{self.place(again, column)} repeats {name!r}; give each once")
        if names[-1].lower() in ("total", "sum", "grand total"):
            warn(f"{self.place(len(names) - 1, column)}: {names[-1]!r} counts as a bank")
        return names

    @cached_property
    def _mark(self) -> str | None:
        return numerals.shown_mark(
            cell.strip() for row in self._rows for cell in row if not isinstance(cell, Exact)
        )

    def numbers(self, column: int, allowed: Range = checks.ANY) -> Floats:
        cells = self._filled(column)
        mark = self.options.decimal or numerals.shown_mark(cells)
        if mark is None:
            mark = self._unshown_mark(cells, column)
        values = [numerals.number(cell, mark) for cell in cells]
        if None in values:
            row = values.index(None)
            raise InputError(
                f"{self.place(row, column)} is {checks.shown(cells[row])}, not a number; write it "
                f"like 1234{mark}5, without units"
            )
        array = np.array(values, dtype=np.float64)
        for at in np.flatnonzero((array < allowed.low) | (array > allowed.high))[:1]:
            raise allowed.complaint(self.place(int(at), column), float(array[at]))
        return array

    def _unshown_mark(self, cells: list[str], column: int) -> str:
        """The other columns decide. A lone point is a decimal one, except between semicolons."""
        for row, cell in enumerate(cells):
            if ("," in cell or "." in cell) and numerals.number(cell, ".") != numerals.number(
                cell, ","
            ):
                if self._mark and (self._mark == "." or "," in cell or self._delimiter != ","):
                    return self._mark
                if "," in cell or self._delimiter == ";" or self._mark:
                    raise InputError(
                        f"{self.place(row, column)} is {cell!r}, which could mean decimals or "
                        f"thousands; {self.options.advice('decimal', '.', ',')}"
                    )
        return "."

    def times(self, column: int) -> np.ndarray:
        """Numbers, or datetime64 for dates."""
        cells = self._filled(column)
        if numerals.is_numeral(cells[0]) and not all(map(_COMPACT_DATE.fullmatch, cells)):
            return self.numbers(column, checks.TIME)
        advice = self.options.advice("dates", *DATE_ORDERS)
        return parsed_dates(cells, lambda row: self.place(row, column), self.options.dates, advice)


def _without_footnotes(rows: Rows) -> Rows:
    """Lone cells at the end, after an empty row."""
    end = len(rows)
    for at in range(len(rows) - 1, 1, -1):
        if _width(rows[at][1]) > 1 or _is_value("".join(rows[at][1])) or _width(rows[0][1]) < 2:
            break
        end = (
            at
            if rows[at][0] > rows[at - 1][0] + 1 and at > 1 and rows[2][0] == rows[1][0] + 1
            else end
        )
    return rows[:end]

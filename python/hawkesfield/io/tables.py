"""Read and write tables of text."""

import csv
import io
import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.checks import Floats, Range
from .._base.errors import InputError, listing
from .files import read_text, replacing

if TYPE_CHECKING:
    import pandas as pd

MAX_TABLE_BYTES = 512 * 2**20

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def column_key(header: str) -> str:
    return re.sub(r"[\s_-]+", "_", header.strip().lower())


class Table:
    """Cells stay text until a column is asked for, so a bank called NA keeps its name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text = read_text(path, MAX_TABLE_BYTES)
        first_line = re.sub(r'"[^"]*"', "", text.lstrip("\n ").partition("\n")[0])
        self._delimiter = max(",;\t", key=first_line.count)
        self._lines: list[int] = []
        self._rows: list[list[str]] = []
        reader = csv.reader(io.StringIO(text), delimiter=self._delimiter, skipinitialspace=True)
        try:
            for row in reader:
                if any(cell.strip() for cell in row):
                    self._lines.append(reader.line_num)
                    self._rows.append(row)
        except csv.Error as error:
            raise InputError(f"{path}, row {reader.line_num}: {error}; check its quotes") from None
        if len(self._rows) < 2:
            raise InputError(f"{path} needs a row of column names and at least one row of values")
        del self._lines[0]
        self.headers = [header.strip() for header in self._rows.pop(0)]
        self.keys = [column_key(header) for header in self.headers]
        for line, row in zip(self._lines, self._rows, strict=True):
            if any(cell.strip() for cell in row[len(self.headers) :]):
                raise InputError(
                    f"{path}, row {line} has {len(row)} cells under {len(self.headers)} column "
                    f"names; start with the column names, and quote cells with {self._delimiter!r}"
                )

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, *keys: str) -> int | None:
        """The column with the first of these names that the table has."""
        for key in keys:
            if self.keys.count(key) > 1:
                raise InputError(f"{self.path} has two columns called {key!r}; rename one")
            if key in self.keys:
                return self.keys.index(key)
        return None

    def require(self, *keys: str) -> int:
        column = self.find(*keys)
        if column is None:
            raise InputError(
                f"{self.path} needs a column {keys[0]!r}, but has only {listing(self.headers)}"
            )
        return column

    def place(self, row: int, column: int) -> str:
        return f"{self.path}, row {self._lines[row]}, column {self.headers[column]!r}"

    def text(self, column: int) -> list[str]:
        cells = [row[column].strip() if column < len(row) else "" for row in self._rows]
        if "" in cells:
            raise InputError(f"{self.place(cells.index(''), column)} is empty; fill it in")
        return cells

    def names(self, column: int) -> list[str]:
        names = self.text(column)
        for name, times in Counter(names).most_common(1):
            if times > 1:
                again = names.index(name, names.index(name) + 1)
                raise InputError(f"{self.place(again, column)} repeats {name!r}; give each once")
        return names

    def numbers(self, column: int, allowed: Range = checks.ANY) -> Floats:
        cells = self.text(column)
        if self._has_decimal_commas(cells, column):
            cells = [cell.replace(",", ".") if "." not in cell else f"{cell} " for cell in cells]
        for row, cell in enumerate(cells):
            if not _NUMBER.fullmatch(cell):
                raise InputError(
                    f"{self.place(row, column)} is {checks.shown(cell.strip())}, not a plain "
                    "number; write it like 1234.5, without units or thousands separators"
                )
        values = np.array(cells, dtype=np.float64)
        for row in np.flatnonzero((values < allowed.low) | (values > allowed.high))[:1]:
            raise allowed.complaint(self.place(int(row), column), float(values[row]))
        return values

    def _has_decimal_commas(self, cells: list[str], column: int) -> bool:
        marked = [row for row, cell in enumerate(cells) if "," in cell or "." in cell]
        has_commas = any("," in cells[row] for row in marked)
        is_open = marked and all(_MAYBE_THOUSANDS.fullmatch(cells[row]) for row in marked)
        if is_open and (has_commas or self._delimiter == ";"):
            raise InputError(
                f"{self.place(marked[0], column)} is {cells[marked[0]]!r}, which could mean "
                "decimals or thousands; drop thousands separators, or add a fourth decimal"
            )
        return has_commas


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    """The index becomes the first column. Text that a spreadsheet would run gets an apostrophe."""

    def as_text(value: object) -> object:
        is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    flat = table.reset_index().rename(columns=as_text)
    for name in flat.select_dtypes(exclude="number"):
        flat[name] = flat[name].astype(object).map(as_text)
    with replacing(path) as file:
        file.write(flat.to_csv(index=False, lineterminator="\r\n").encode())

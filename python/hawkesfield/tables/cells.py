"""Cells and columns. A cell is text, or the number, date or time that its source stored."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np

from .._base.checks import Floats, Integers
from .._base.dates import is_date
from .units import Unit

Row: TypeAlias = Sequence[Any]

DASHES = frozenset(["-", "--", "\u2013", "\u2014", "\u2212", "$-", "$ -", "€ -", "- €"])
_GAPS = {"", ".", "..", "...", ":", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "nd", "null", "none"}
_STARTS_LIKE_A_NUMBER = re.compile(r"[-+\u2212(]?[$€£¥]?\s?-?[.,]?\d[^A-Za-z]*([eE][-+]?\d+)?$")


class UnreadableCell(str):
    """A cell whose value the workbook lacks. The text says why, and what to do."""

    __slots__ = ()


class Percent(float):
    """A fraction that its workbook shows as a percentage."""

    __slots__ = ()


def text_of(cell: object) -> str:
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else str(cell)


def as_name(text: str) -> str:
    """So that texts that look the same are the same."""
    return unicodedata.normalize("NFC", text.replace("\xa0", " "))


def is_value(cell: object) -> bool:
    """A number or a time, and not a name."""
    if type(cell) is not str:
        return True
    return bool(_STARTS_LIKE_A_NUMBER.match(cell[:100])) or (len(cell) > 5 and is_date(cell))


def is_gap(cell: object) -> bool:
    """Empty, or one of the ways to say so."""
    if isinstance(cell, UnreadableCell):
        return "#N/A" in cell
    return isinstance(cell, str) and (cell.lower() in _GAPS or cell in DASHES)


def width_of(row: Row) -> int:
    return sum(cell != "" for cell in row)


def object_array(cells: Row) -> np.ndarray:
    return np.fromiter(cells, object, len(cells))


def is_counting(labels: Sequence[str]) -> bool:
    """Like 0, 1, 2 or V1, V2, V3, which programs write where there are no names."""
    found = [re.fullmatch(r"(?:V|X|\[,?|column[ _])?(\d{1,9}),?]?", label) for label in labels]
    numbers = [int(each[1]) if each else -1 for each in found]
    return any(numbers == list(range(first, first + len(labels))) for first in (0, 1))


@dataclass(eq=False)
class Column:
    """`lines` has each cell's row in the file, and `parts` each row of its header."""

    header: str
    cells: np.ndarray
    lines: Integers
    parts: tuple[str, ...] = ()
    # Our name for it, if it has one, and what is left of its header beside that name and the unit.
    key: str = ""
    label: str = ""
    unit: Unit | None = None
    is_mapped: bool = False
    # In a table that was turned, each cell's column in the file.
    origins: np.ndarray | None = None
    # Once read: NaN where a cell is no number, the decimal mark, and a power of ten for money.
    numbers: Floats | None = field(default=None, repr=False)
    mark: str = "."
    shift: int | None = None

    def texts(self) -> list[str]:
        cells = self.cells.tolist()
        return cells if set(map(type, cells)) == {str} else list(map(text_of, cells))

    def sample(self) -> list[object]:
        """Some cells that are no gaps, to judge its kind by."""
        some = self.cells[:: len(self.cells) // 200 + 1].tolist()
        return [cell for cell in some if not is_gap(cell)]

    @property
    def has_values(self) -> bool:
        some = self.sample()
        return 2 * sum(map(is_value, some)) > len(some)

    @property
    def is_text(self) -> bool:
        return bool(self.sample()) and not self.has_values

    def only(self, rows: np.ndarray) -> Self:
        kept = {name: getattr(self, name) for name in ("cells", "lines", "origins", "numbers")}
        return replace(
            self, **{name: each[rows] for name, each in kept.items() if each is not None}
        )


@dataclass
class Sheet:
    """The rows that are not empty, and their numbers from 1."""

    rows: list[Row]
    lines: list[int]
    format: str
    name: str | None = None
    delimiter: str = ""
    is_encoding_guessed: bool = False

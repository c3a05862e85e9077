"""A table's columns, found by name and read as text or numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Floats, Range
from .._base.errors import InputError, listing, suggestion, warn
from . import numerals
from .cells import DASHES, Column, UnreadableCell, as_name, is_counting, is_gap, text_of
from .names import ColumnNames, normalize_name, words_of
from .options import TableOptions
from .reading import Reading
from .units import Unit, unit_of

# Which cells that are no numbers may pass: dashes and also blanks as zero, or any gap as NaN.
Lenience: TypeAlias = Literal["none", "dashes", "blanks", "gaps"]

# Another code page read as Windows-1252 gives runs of accents, or symbols inside words.
_GARBLED = re.compile(r"[¡-ÿ]{4}|[\x80-\x9f]|[^\W\d][£¥¹³¿¯¾¼±¶¦ˆ‡‚„]|[£¥¹³¯¾¼±¶¦ˆ‡][^\W\d]")  # noqa: RUF001


class Table:
    """Cells stay as they came until a column is asked for, so a bank called NA keeps its name."""

    delimiter = ""
    is_encoding_guessed = False
    # Of the amounts whose columns state none.
    unit: Unit | None = None

    def __init__(
        self, columns: list[Column], options: TableOptions, names: ColumnNames, reading: Reading
    ) -> None:
        self.options, self.names, self.reading, self.path = options, names, reading, reading.source
        self.has_header = reading.layout != "no header"
        self.lay_out(columns)

    def lay_out(self, columns: list[Column]) -> None:
        self.names.assign(columns)
        self.columns, self._used, self._marks = columns, set[Column](), dict[Column, str | None]()
        self.reading.rows, self.reading.columns = len(self), {}
        self.reading.unused_columns = [column.header for column in columns if column.header]

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    @property
    def unused(self) -> list[Column]:
        return [column for column in self.columns if column not in self._used]

    def has_keys(self) -> bool:
        return any(column.key for column in self.columns)

    def use(self, column: Column, meaning: str) -> Column:
        self._used.add(column)
        self.reading.columns[column.header or "(no name)"] = meaning
        return column

    def find(self, *keys: str) -> Column | None:
        """The column with the first of these names that the table has. A mapped one comes first."""
        found = [column for column in self.columns if column.key in keys]
        found.sort(key=lambda column: (not column.is_mapped, keys.index(column.key)))
        if len(found) > 1 and found[0].key == found[1].key:
            advice = self.options.advice("columns", {found[0].key: found[0].header})
            advice = "" if found[0].header == found[1].header else f", or {advice}"
            raise InputError(
                f"{self.path} has two columns called {found[0].key!r}, {found[0].header!r} and "
                f"{found[1].header!r}; rename one{advice}"
            )
        return found[0] if found else None

    def columns_mentioning(self, words: Iterable[str]) -> list[Column]:
        wanted = set(words)
        return [column for column in self.unused if wanted & set(words_of(column.header))]

    def missing_column_message(self, key: str) -> str:
        """What to say of a column that is not there."""
        advice = self.options.advice("columns", {key: "its name"})
        seen = listing([repr(header) for header in self.headers], 20)
        lack = "" if self.has_header else " and no header"
        return f"{self.path} needs a column {key!r}, but has only {seen}{lack}; {advice}"

    def require(self, *keys: str) -> Column:
        if (column := self.find(*keys)) is None:
            raise InputError(self.missing_column_message(keys[0]))
        return self.use(column, keys[0])

    def require_mapped(self, keys: Iterable[str]) -> None:
        """The user's names for these columns must be in the table."""
        known, present = set(keys), {column.key for column in self.columns}
        seen = set(map(normalize_name, self.headers))
        for ours, theirs in self.options.columns.items():
            key = self.names.own(ours)
            is_by_stem = any(each.key == key and each.unit for each in self.columns)
            if (
                key in known
                and normalize_name(str(theirs)) not in seen
                and not (key in present and is_by_stem)
            ):
                advice = suggestion(theirs, self.headers)
                raise InputError(f"{self.path} has no column {theirs!r}; {advice}")

    def index(self) -> Column | None:
        """A first column that only numbers the rows, as pandas and R write it."""
        first = self.columns[0]
        if len(self.columns) < 2 or first.key:
            return None
        if first.header:
            is_index = self.has_header and normalize_name(first.header) in (
                "index",
                "x",
                "no",
                "nr",
                "row",
                "",
            )
            return first if is_index and is_counting(first.texts()) else None
        return first if all(map(str.isdigit, first.texts())) else None

    def place(self, row: int, column: Column) -> str:
        header = column.header if column.origins is None else column.origins[row]
        return f"{self.path}, row {column.lines[row]}, column {header!r}"

    def keep(self, wanted: np.ndarray, reason: str = "") -> None:
        """Drop the other rows, so that their cells need not be readable."""
        if not wanted.all():
            for column in self.columns:
                vars(column).update(vars(column.only(wanted)))
            self.reading.rows = len(self)
            self.reading.left_out += [reason] * bool(reason)

    def drop(self, column: Column) -> None:
        self.columns.remove(column)
        self.reading.columns.pop(column.header, None)
        self.reading.unused_columns = [
            at for at in self.reading.unused_columns if at != column.header
        ]

    def complaint(self, row: int, column: Column, wanted: str) -> InputError:
        cell = column.cells[row : row + 1].tolist()[0]
        if isinstance(cell, UnreadableCell) or cell == "":
            return InputError(f"{self.place(row, column)} {cell or 'is empty; fill it in'}")
        return InputError(
            f"{self.place(row, column)} is {checks.short_repr(text_of(cell))}, not {wanted}"
        )

    def nonempty_texts(self, column: Column) -> list[str]:
        texts = column.texts()
        if not all(texts):
            raise self.complaint(texts.index(""), column, "")
        if not self.delimiter and UnreadableCell in (
            kinds := list(map(type, column.cells.tolist()))
        ):
            raise self.complaint(kinds.index(UnreadableCell), column, "")
        return texts

    def text(self, column: Column) -> list[str]:
        cells = [cell if cell.isascii() else as_name(cell) for cell in self.nonempty_texts(column)]
        for row, cell in enumerate(cells if self.is_encoding_guessed else ()):
            if _GARBLED.search(cell):
                advice = self.options.advice("encoding", "cp1250", "cp1251", "cp1252")
                raise InputError(
                    f"{self.place(row, column)} reads as {cell!r}, so the code page is unclear; "
                    f"save the file as UTF-8, or {advice}"
                )
        return cells

    def unique_texts(self, column: Column, remedy: str = "give each once") -> list[str]:
        names = self.text(column)
        for name, times in Counter(names).most_common(1):
            if times > 1:
                again = names.index(name, names.index(name) + 1)
                raise InputError(f"{self.place(again, column)} repeats {name!r}; {remedy}")
        return names

    def raw_numbers(self, column: Column, is_money: bool = False) -> Floats:
        """As they are written, with NaN for any other cell."""
        if column.numbers is None:
            column.mark = self.options.decimal or self._decimal_mark(column, is_money)
            column.numbers = numerals.parse_numbers(column.cells, column.mark)
        return column.numbers

    def numbers(
        self, column: Column, allowed: Range = checks.ANY, lenience: Lenience = "none"
    ) -> Floats:
        values = self.raw_numbers(column, allowed.is_money).copy()
        odd = np.flatnonzero(np.isnan(values))
        for cell in dict.fromkeys(column.cells[odd].tolist()):
            is_zero = (cell in DASHES and lenience != "none") or (cell, lenience) == ("", "blanks")
            if not (is_gap(cell) if lenience == "gaps" else is_zero):
                row = int(odd[column.cells[odd].tolist().index(cell)])
                raise self.complaint(
                    row, column, f"a number; write it like 1234{column.mark}5, without units"
                )
        values[odd] = np.nan if lenience == "gaps" else 0
        values = (
            self._as_money(column, values) if allowed.is_money else self._as_share(column, values)
        )
        for at in np.flatnonzero((values < allowed.low) | (values > allowed.high))[:1]:
            raise allowed.complaint(self.place(int(at), column), float(values[at]))
        is_written = any(type(cell) is str for cell in column.cells[:20])
        format = f"like 1234{column.mark}5" if is_written else "as stored"
        if format not in self.reading.number_formats and not (
            is_written and self._is_whole(column)
        ):
            self.reading.number_formats.append(format)
        return values

    def _is_whole(self, column: Column) -> bool:
        return not (self._detected_decimal_mark(column) or numerals.first_ambiguous(column))

    def unify_money_units(self, columns: Sequence[Column]) -> None:
        """Before they are read, so that they come in one unit."""
        stated = self._stated_unit()
        for column in columns:
            column.unit = column.unit or stated
        self.options.ledger.settle(columns, self.path)
        if (unit := self.options.ledger.unit) and any(column.unit for column in columns):
            others = {each.unit.text for each in columns if each.unit and each.shift}
            self.reading.unit = unit.text + f", converted from {listing(sorted(others))}" * bool(
                others
            )

    def _stated_unit(self) -> Unit | None:
        """In a title, or in a column of units."""
        for column in self.columns_mentioning(
            ("unit", "units", "currency", "einheit", "wahrung", "devise")
        ):
            texts = sorted(set(column.texts()) - {""})
            units = [unit for unit in map(unit_of, texts) if unit]
            if len({unit[1:] for unit in units}) > 1:
                problem = f"{self.path}: the column {column.header!r} has {listing(texts, 3)}"
                if any(unit.exponent for unit in units):
                    raise InputError(f"{problem}; give all amounts in one unit")
                warn(f"{problem}, but all amounts are taken to be in one currency")
            elif units and units[0].exponent:
                return units[0]
        return self.unit

    def _as_money(self, column: Column, values: Floats) -> Floats:
        if column.shift is None:
            self.unify_money_units([column])
        for row in np.flatnonzero(numerals.are_percentages(column))[:1]:
            raise InputError(
                f"{self.place(int(row), column)} is a percentage, and not an amount of money; "
                "give the amount"
            )
        if len(signs := numerals.currency_signs(column)) > 1:
            raise InputError(
                f"{self.path}: the column {column.header!r} mixes {listing(signs)}; convert it "
                "to one currency"
            )
        return _scale_by_power_of_ten(values, column.shift or 0)

    def _as_share(self, column: Column, values: Floats) -> Floats:
        if not (column.unit and column.unit.is_share):
            return values
        self.reading.columns[column.header] = f"{column.key or 'values'} from {column.unit.text}"
        shifted = _scale_by_power_of_ten(values, column.unit.exponent or 0)
        return np.where(numerals.are_percentages(column), values, shifted)

    def _detected_decimal_mark(self, column: Column) -> str | None:
        if column not in self._marks:
            self._marks[column] = numerals.detect_decimal_mark(column)
        return self._marks[column]

    def _decimal_mark(self, column: Column, is_money: bool) -> str:
        """By its own cells first, then by the columns in use, and last by the rest."""
        if own := self._detected_decimal_mark(column):
            return own
        if (cell := numerals.first_ambiguous(column)) is None:
            return "."
        sign = "," if "," in cell else "."
        witnesses = [each for each in self.columns if each in self._used and each.has_values]
        used = set(map(self._detected_decimal_mark, witnesses)) - {None}
        shown = used or set(map(self._detected_decimal_mark, self.unused)) - {None}
        if shown == {sign} or (not shown and sign == "." and self.delimiter != ";"):
            # A column that plays no part must not shrink amounts a thousand times.
            is_usual = sign == "." and self.delimiter != ";"
            may_be_large = not shown and (is_money or self.reading.date_format is not None)
            if (used or is_usual or not is_money) and not numerals.looks_grouped(
                column, may_be_large
            ):
                if may_be_large:
                    warn(
                        f"{self.path}: each point is taken as a decimal one, though it could part "
                        f"thousands; {self.options.advice('decimal', '.', ',')}"
                    )
                return sign
        elif len(shown) == 1 and (sign == "," or self.delimiter != ","):
            return "." if sign == "," else ","
        raise InputError(
            f"{self.place(column.cells.tolist().index(cell), column)} is {cell!r}, which could "
            f"mean decimals or thousands; {self.options.advice('decimal', '.', ',')}"
        )


def _scale_by_power_of_ten(values: Floats, exponent: int) -> Floats:
    return values * 10.0**exponent if exponent >= 0 else values / 10.0**-exponent

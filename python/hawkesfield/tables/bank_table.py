"""A table of banks, whose columns set parameters by bank."""

import re
from collections.abc import Mapping
from difflib import get_close_matches

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._base.clock import Clock, format_time, timestamps
from .._base.errors import InputError, listing, warn
from . import layouts, totals
from .cells import Column, UnreadableCell, is_counting, text_of
from .names import ColumnNames
from .options import TableOptions
from .table import Table
from .table_loader import TableSource, open_table
from .times import TIME_COLUMNS, TimeColumns, has_times, holds_dates

NAME_COLUMNS = ("name", "bank", "bank_name")
AMOUNT_COLUMNS = ("amount", "value", "exposure")


def name_column(table: Table, keys: tuple[str, ...] = NAME_COLUMNS) -> Column | None:
    """By its header, or else the first text that differs in every row."""
    if found := table.find(*keys):
        return found
    for column in table.unused:
        if (
            not column.key
            and column.is_text
            and len(set(column.texts()) - {""}) >= max(sum(column.cells != ""), len(table) / 2)
        ):
            return column
    first = table.columns[0]
    return first if not first.header and not is_counting(first.texts()) else None


def amount_column(table: Table, *keys: str) -> Column:
    """The column with one of these names, or else the one column of numbers that is left."""
    index = table.index()
    numeric = [
        at for at in table.unused if at.has_values and at is not index and not holds_dates(at)
    ]
    if table.find(*keys) is None and len(numeric) == 1:
        return table.use(numeric[0], keys[0])
    return table.require(*keys)


class BankTable:
    def __init__(
        self, source: TableSource, ranges: Mapping[str, checks.Range], options: TableOptions
    ) -> None:
        self._ranges = {**ranges, "baseline": checks.NON_NEGATIVE}
        known = [*NAME_COLUMNS, *self._ranges]
        expected = (*known, *AMOUNT_COLUMNS, *TIME_COLUMNS)
        self._table = table = open_table(source, options, expected, self._has_parameters)
        self.path = table.path
        self._keep_date()
        self._reshape()
        table.require_mapped(set(known) - {"baseline"})
        found = filter(
            None, map(table.find, dict.fromkeys(at.key for at in self._parameter_columns(table)))
        )
        self._columns = {column.key: column for column in found if self._has_numbers(column)}
        self.keys = list(self._columns)
        if not self.keys and not table.find(*NAME_COLUMNS):
            raise InputError(
                f"{self.path} has no column of names or parameters, only {listing(table.headers)}; "
                f"its first row must name columns such as name, {listing(list(ranges)[:3])}, or "
                + options.advice("columns", {"name": table.headers[0]})
            )
        names = name_column(table)
        if names:
            table.use(names, "name")
        for key, column in self._columns.items():
            table.use(column, key)
        self._leave_out_totals(names)
        self.banks: int | list[str] = (
            table.unique_texts(names, self._remedy) if names else len(table)
        )
        table.unify_money_units(self._money)
        present = {column.key for column in table.columns}
        for column in (each for each in table.unused if not each.key):
            key = table.names.own(column.label)
            for meant in get_close_matches(key, set(known) - present, n=1, cutoff=0.85):
                warn(
                    f"{self.path}: the column {column.header!r} is not used; "
                    f"did you mean {meant!r}?"
                )

    def _parameter_columns(self, table: Table) -> list[Column]:
        return [column for column in table.columns if column.key in self._ranges]

    def _items(self, table: Table) -> Column | None:
        """A column whose cells name parameters."""
        texts = (column for column in table.columns[:20] if column.is_text)
        keys = table.names.key_of
        return next(
            (
                at
                for at in texts
                if any(keys(cell) in self._ranges for cell in set(at.cells[:5000]))
            ),
            None,
        )

    def _has_parameters(self, table: Table) -> bool:
        has_values = any(column.has_values for column in table.columns)
        return bool(self._parameter_columns(table) or (has_values and self._items(table)))

    @property
    def _money(self) -> list[Column]:
        return [column for key, column in self._columns.items() if self._ranges[key].is_money]

    @property
    def _remedy(self) -> str:
        table = self._table
        if table.options.date is None and has_times(table):
            return f"give each once, or choose a date: {table.options.advice('date', '2008-06-30')}"
        return "give each once"

    def _keep_date(self) -> None:
        table, date = self._table, self._table.options.date
        if date is None or not has_times(table):
            return
        times = TimeColumns(table).read()
        clock = Clock(times[0], "day")
        gaps = clock.read(times, "date") - clock.read(timestamps(date, "date"), "date")
        if gaps.all():
            nearest = format_time(times[np.abs(gaps).argmin()])
            raise InputError(
                f"{self.path} has no rows of the date {date}; the nearest is {nearest}"
            )
        table.keep(gaps == 0, f"the rows of other dates than {date}")

    def _reshape(self) -> None:
        table = self._table
        if self._parameter_columns(table) or (items := self._items(table)) is None:
            return
        texts = [at for at in table.unused if at.is_text and at is not items]
        is_long = len(set(items.texts()) - {""}) < sum(items.cells != "")
        names = table.find(*NAME_COLUMNS)
        names = names if names is not items else None
        if names or (texts and is_long):
            names = table.use(names or texts[0], "name")
            layouts.pivot(table, names, items, amount_column(table, *AMOUNT_COLUMNS), self._remedy)
        else:
            layouts.transpose(table, items, "name")

    def _has_numbers(self, column: Column) -> bool:
        """A column such as size may hold words, and then means something else."""
        cells = column.cells[:1000].tolist()
        if any(isinstance(at, UnreadableCell) or re.search(r"\d", text_of(at)) for at in cells):
            return True
        if column.is_mapped or not column.is_text:
            return True
        warn(f"{self.path}: the column {column.header!r} holds no numbers, and is not used")
        return False

    def _leave_out_totals(self, names: Column | None) -> None:
        table = self._table
        figures = [table.raw_numbers(each, True) for each in self._money]
        figures = figures or [table.raw_numbers(each) for each in self._columns.values()]
        values = np.column_stack(figures or [np.full(len(table), np.nan)])
        labels = names.texts() if names else [f"number {at + 1}" for at in range(len(table))]
        found = totals.totals_among(table, values, labels, "row", warns=bool(self._money))
        totals.leave_out_rows(table, found, labels)

    def missing_column_message(self, key: str) -> str:
        return self._table.missing_column_message(key)

    def warn_if_unused(self, key: str, reason: str) -> None:
        """Of a column that is named like a parameter, but was not among the ranges."""
        table, names = self._table, ColumnNames([key], {})
        for column in (each for each in table.unused if names.key_of(each.header)):
            advice = table.options.advice("columns", {key: column.header})
            warn(
                f"{self.path}: the column {column.header!r} is not used, because {reason}; "
                f"to use it, {advice}"
            )

    def not_used(self, key: str) -> None:
        if key in self._columns:
            self._table.reading.columns.pop(self._columns[key].header, None)

    def column(self, key: str) -> Floats | None:
        if (column := self._columns.get(key)) is None:
            return None
        allowed, table = self._ranges[key], self._table
        if column.unit and column.unit.exponent is None and not allowed.is_money:
            warn(f"{self.path}: {column.header!r} is read as {key}, with its numbers as they are")
        may_be_nil = allowed.is_money and allowed.low == 0
        return table.numbers(table.use(column, key), allowed, "dashes" if may_be_nil else "none")

    def columns(self) -> dict[str, Floats | None]:
        return {key: self.column(key) for key in self.keys}

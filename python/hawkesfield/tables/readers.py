"""Every kind of table, from a file or a DataFrame to what the models take."""

from typing import TypedDict, Unpack

import numpy as np

from .._base import checks
from .._base.banks import bank_index, checked_banks
from .._base.checks import BanksLike, Frame
from .._base.clock import Clock, Moment, moments, shown
from .._base.dates import DateOrder
from .._base.errors import InputError, listing, suggestion
from .._base.lazy import pd
from .._base.matrices import entries_of
from .._base.model import Model, Stored
from . import matrix_table, numerals
from .bank_table import NAME_COLUMNS, BankTable
from .sheets import TableOptions
from .table import Table, TableSource, column_key

TIME_COLUMNS = ("time", "date", "timestamp", "datetime", "day")
VALUE_COLUMNS = ("value", "reserves", "close", "price")


class Options(TypedDict, total=False):
    columns: dict[str, str]
    decimal: str
    dates: DateOrder
    encoding: str
    sheet: str
    header_row: int


def _options(given: Options) -> TableOptions:
    for key in given.keys() - {*Options.__annotations__, "spelling"}:
        raise InputError(
            f"a table has no option {key!r}; {suggestion(key, Options.__annotations__)}"
        )
    return TableOptions(**given)


def read_banks(source: TableSource, **options: Unpack[Options]) -> Frame:
    """A row for each bank, with the columns that are named like a parameter of some model."""
    models = (kind for kind in Stored._stored_classes.values() if issubclass(kind, Model))
    columns = [column for kind in models for column in kind._columns.items()]
    # Where models differ, the widest range counts.
    widest = dict(columns) | dict(sorted(columns, key=lambda each: each[1].high - each[1].low))
    table = BankTable(source, widest, _options(options))
    return pd.DataFrame(table.columns(), bank_index(checked_banks(table.banks)))


def read_holdings(source: TableSource, **options: Unpack[Options]) -> Frame:
    """For `Hawkes.from_holdings`: the columns name, asset and amount, or one for each asset."""
    return matrix_table.read_holdings(source, _options(options))


def read_liabilities(
    source: TableSource, banks: BanksLike | None = None, **options: Unpack[Options]
) -> Frame:
    """For `clear`: a square table as it is, or the columns debtor, creditor and amount."""
    known = None if banks is None else checked_banks(banks)
    ends = "debtor", "creditor"
    matrix, known = matrix_table.read_matrix(source, "liabilities", known, _options(options), ends)
    index = bank_index(known)
    if isinstance(matrix, np.ndarray):
        return pd.DataFrame(matrix, index, index)
    debtors, creditors, amounts = entries_of(matrix)
    return pd.DataFrame({"debtor": index[debtors], "creditor": index[creditors], "amount": amounts})


def _time_column(table: Table) -> int:
    column = table.find(*TIME_COLUMNS)
    if column is not None:
        return column
    likely = [at for at, key in enumerate(table.keys) if {"date", "time"} & set(key.split("_"))]
    if len(likely) > 1:
        names = [table.headers[at] for at in likely]
        advice = table.options.advice("columns", {"time": names[0]})
        raise InputError(f"{table.path} has several columns of times, {listing(names)}; {advice}")
    if likely:
        return likely[0]
    return 0 if len(table.keys) == 1 or not table.headers[0] else table.require("time")


def _between(table: Table, start: Moment | None, end: Moment | None) -> tuple[int, np.ndarray]:
    """The column of times and its values, in a table that has lost its rows outside the two."""
    table.require_mapped(("time", "bank", "value"))
    column = _time_column(table)
    times = table.times(column)
    wanted = np.ones(times.size, dtype=bool)
    for name, limit, side in (("start", start, 1), ("end", end, -1)):
        if limit is not None:
            clock = Clock(times[0], "day")
            wanted &= side * (clock.read(times, name) - clock.read(moments(limit, name), name)) >= 0
    if not wanted.any():
        span = f"{shown(times.min())} to {shown(times.max())}"
        raise InputError(f"{table.path} has no rows between start and end; it runs from {span}")
    table.keep(wanted)
    return column, times[wanted]


def read_events(
    source: TableSource,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    **options: Unpack[Options],
) -> Frame:
    """For `fit_hawkes`: the column time or date, and bank if there is one, from start to end."""
    table = Table(source, _options(options), (*TIME_COLUMNS, "bank"))
    events = pd.DataFrame({"time": _between(table, start, end)[1]})
    if (banks := table.find("bank")) is not None:
        events["bank"] = table.text(banks)
    return events


def read_series(
    source: TableSource,
    values: str | list[str] | None = None,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    **options: Unpack[Options],
) -> Frame:
    """Values by time, in order, from start to end.

    Args:
        values: The columns to take. By default one called value, reserves, close or price, and
            else all that hold numbers. With a column of banks, each bank becomes a column.
    """
    table = Table(source, _options(options), (*TIME_COLUMNS, *VALUE_COLUMNS, *NAME_COLUMNS))
    time, times = _between(table, start, end)
    banks, usual = table.find(*NAME_COLUMNS), table.find(*VALUE_COLUMNS)
    if values is not None:
        wanted = [values] if isinstance(values, str) else values
        columns = [table.require(column_key(name)) for name in wanted]
    elif usual is not None:
        columns = [usual]
    else:
        others = (at for at, name in enumerate(table.headers) if name and at not in (time, banks))
        columns = [at for at in others if any(map(numerals.is_numeral, table.cells(at)))]
    if not columns or (banks is not None and len(columns) > 1):
        columns = [table.require("value")]
    levels: list[np.ndarray | list[str]] = [times] if banks is None else [times, table.text(banks)]
    index = pd.MultiIndex.from_arrays(levels, names=["time", "bank"][: len(levels)])
    for row in np.flatnonzero(index.duplicated())[:1]:
        raise InputError(f"{table.place(int(row), time)} repeats a time; give each once")
    names = checked_banks([table.headers[at] for at in columns], f"the first row of {table.path}")
    names = ("value",) if [table.keys[at] for at in columns] == ["value"] else names
    numbers = np.column_stack([table.numbers(at, checks.ANY) for at in columns])
    if banks is None:
        return pd.DataFrame(numbers, pd.Index(times, name="time"), pd.Index(names)).sort_index()  # type: ignore[arg-type]
    wide = pd.Series(numbers[:, 0], index).unstack()
    for row, bank in np.argwhere(wide.isna().to_numpy())[:1]:
        missing = shown(wide.index.to_numpy()[row])
        raise InputError(
            f"{table.path} has no value for {wide.columns[bank]!r} at {missing}; add it"
        )
    return wide

"""Every kind of table, from a file or a DataFrame to what the models take.

Each result says in `attrs["reading"]` what was decided on the way.
"""

from typing import TypedDict, Unpack

import numpy as np

from .._base.banks import bank_index, checked_banks
from .._base.checks import BanksLike, Frame
from .._base.clock import Moment, shown
from .._base.errors import InputError, suggestion
from .._base.lazy import pd
from .._base.matrices import entries_of
from .._base.model import Model, Stored
from . import holdings_table, keyed_tables, timed_tables
from .bank_table import BankTable
from .matrix_table import LOANS, read_matrix
from .opening import TableSource
from .options import DateForm, TableOptions


class Options(TypedDict, total=False):
    columns: dict[str, str]
    decimal: str
    dates: DateForm
    encoding: str
    sheet: str
    header_row: int
    totals: bool
    date: Moment


def checked_options(given: Options) -> TableOptions:
    for key in given.keys() - {*Options.__annotations__, "spelling"}:
        raise InputError(
            f"a table has no option {key!r}; {suggestion(key, Options.__annotations__)}"
        )
    return TableOptions(**given)


def recorded(frame: Frame, options: TableOptions) -> Frame:
    frame.attrs["reading"] = options.readings[-1].decisions()
    return frame


def read_banks(source: TableSource, **options: Unpack[Options]) -> Frame:
    """A row for each bank, with the columns that are named like a parameter of some model."""
    models = (kind for kind in Stored._stored_classes.values() if issubclass(kind, Model))
    columns = [column for kind in models for column in kind._columns.items()]
    # Where models differ, the widest range counts.
    widest = dict(columns) | dict(sorted(columns, key=lambda each: each[1].high - each[1].low))
    table = BankTable(source, widest, checked := checked_options(options))
    return recorded(pd.DataFrame(table.columns(), bank_index(checked_banks(table.banks))), checked)


def read_holdings(
    source: TableSource, banks: BanksLike | None = None, **options: Unpack[Options]
) -> Frame:
    """For `Hawkes.from_holdings`: the columns name, asset and amount, or one for each asset.

    The names in `banks` show whether the banks are the table's rows or its columns.
    """
    known, checked = None if banks is None else checked_banks(banks), checked_options(options)
    names = known if isinstance(known, tuple) else ()
    return recorded(holdings_table.read_holdings(source, checked, names), checked)


def read_liabilities(
    source: TableSource, banks: BanksLike | None = None, **options: Unpack[Options]
) -> Frame:
    """For `clear`: a square table as it is, or the columns debtor, creditor and amount.

    A matrix without names is taken to be in the order of `banks`.
    """
    known, checked = None if banks is None else checked_banks(banks), checked_options(options)
    matrix, known = read_matrix(source, "liabilities", known, checked, LOANS)
    index = bank_index(known)
    if isinstance(matrix, np.ndarray):
        return recorded(pd.DataFrame(matrix, index, index), checked)
    debtors, creditors, amounts = entries_of(matrix)
    loans = {"debtor": index[debtors], "creditor": index[creditors], "amount": amounts}
    return recorded(pd.DataFrame(loans), checked)


def read_markets(source: TableSource, **options: Unpack[Options]) -> Frame:
    """For `FireSales`: a row for each asset, with its daily_volume and daily_volatility."""
    checked = checked_options(options)
    return recorded(keyed_tables.read_markets(source, checked), checked)


def read_events(
    source: TableSource,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    **options: Unpack[Options],
) -> Frame:
    """For `fit_hawkes`: the column time or date, and bank if there is one, from start to end.

    With a column count, each row stands for that many events.
    """
    checked = checked_options(options)
    return recorded(timed_tables.read_events(source, checked, start, end), checked)


def read_series(
    source: TableSource,
    values: str | list[str] | None = None,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    **options: Unpack[Options],
) -> Frame:
    """Values by time, in order, from start to end. A row without any value is left out.

    Args:
        values: The columns to take. By default one called value, reserves, close or price, and
            else all that hold numbers. With a column of banks, each bank becomes a column.
    """
    checked = checked_options(options)
    series = timed_tables.read_series(source, checked, values, start, end)
    for row, column in np.argwhere(series.isna().to_numpy())[:1]:
        raise InputError(
            f"{checked.readings[-1].source} has no value for {series.columns[column]!r} at "
            f"{shown(series.index.to_numpy()[row])}; add it"
        )
    return recorded(series, checked)

"""Every kind of table, from a file or a DataFrame to what the models take.

Each result says in `attrs["reading"]` what was decided on the way.
"""

from typing import TypedDict, Unpack

import numpy as np

from .._base.banks import bank_index, checked_banks
from .._base.checks import BanksLike, Frame
from .._base.clock import Moment, format_time
from .._base.errors import InputError, suggestion
from .._base.lazy import pd
from .._base.matrices import entries_of
from .._base.model import Model, Stored
from . import holdings_table, keyed_tables, timed_tables
from .bank_table import BankTable
from .matrix_table import LOANS, read_matrix
from .options import DateForm, TableOptions
from .table_loader import TableSource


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


def attach_reading(frame: Frame, options: TableOptions) -> Frame:
    frame.attrs["reading"] = options.readings[-1].decisions()
    return frame


def read_banks(source: TableSource, **options: Unpack[Options]) -> Frame:
    """Read a table of banks, with the columns that are named like a parameter of some model.

    Like every reader, it says in the result's `attrs["reading"]` what it decided. Money in several
    units is converted to the smallest, percentages become shares, and totals are left out with a
    warning. The columns of further terms, such as `drift`, are read only if `columns` names them.

    Args:
        source: A file (delimited text, xlsx, xls, ods or Parquet, which may be compressed), a
            DataFrame of pandas or Polars, or an Arrow table. `book.xlsx#Banks` names a sheet.
        **options: What a file cannot always say for itself. Every reader takes those below.

    Other Parameters:
        columns (dict[str, str]): From our name for a column to the file's, such as `{"equity": "CET
            1"}`.
        decimal (str): The decimal mark, "." or ",", where no cell shows it.
        dates (str): "day-first" or "month-first" for 03/04/2008, "months" for 200811, or "numbers"
            to keep times that look like dates.
        encoding (str): The code page of a text file, such as "cp1250".
        sheet (str): The name of a workbook's sheet, or of a file in a zip.
        header_row (int): The number of the header's row, from 1, or 0 for none.
        totals (bool): False keeps every row and column. True also leaves out doubtful totals.
        date (Moment): Which rows to take from a table of banks that has several dates.

    Returns:
        A row for each bank, and a column for each parameter.

    Raises:
        InputError: If the table is flawed or ambiguous. The message says what settles it.

    Examples:
        >>> import pandas as pd
        >>> sheet = pd.DataFrame({"Bank": ["North", "South"], "CET 1": ["1.234,5", "987"]})
        >>> hf.read_banks(sheet, columns={"equity": "CET 1"})["equity"].to_dict()
        {'North': 1234.5, 'South': 987.0}
    """
    checked = checked_options(options)
    models = [kind for kind in Stored.stored_classes.values() if issubclass(kind, Model)]
    unasked = {key for kind in models for key in kind.opt_in_columns} - checked.columns.keys()
    columns = [at for kind in models for at in kind.bank_columns.items() if at[0] not in unasked]
    # Where models differ, the widest range counts.
    widest = dict(columns) | dict(sorted(columns, key=lambda each: each[1].high - each[1].low))
    table = BankTable(source, widest, checked)
    for key in sorted(unasked):
        table.warn_if_unused(key, f"{key} is read only on request")
    return attach_reading(
        pd.DataFrame(table.columns(), bank_index(checked_banks(table.banks))), checked
    )


def read_holdings(
    source: TableSource, banks: BanksLike | None = None, **options: Unpack[Options]
) -> Frame:
    """Read the money that each bank holds in each asset, for `FireSales` or `Hawkes.from_holdings`.

    Args:
        source: A file or a DataFrame, as for `read_banks`. It has the columns name, asset and
            amount, or a column for each asset, or one for each bank.
        banks: Their names, which show whether the banks are the table's rows or its columns.
        **options: How to read the table, as listed under `read_banks`.

    Returns:
        The columns name, asset and amount for a long table. For any other, a row for each bank and
            a column for each asset.

    Examples:
        >>> import pandas as pd
        >>> sheet = pd.DataFrame({"Bank": ["North", "South"], "Bonds": [40, 25], "Loans": [7, "-"]})
        >>> hf.read_holdings(sheet).loc["South"].to_dict()
        {'Bonds': 25.0, 'Loans': 0.0}
    """
    known, checked = None if banks is None else checked_banks(banks), checked_options(options)
    names = known if isinstance(known, tuple) else ()
    return attach_reading(holdings_table.read_holdings(source, checked, names), checked)


def read_liabilities(
    source: TableSource, banks: BanksLike | None = None, **options: Unpack[Options]
) -> Frame:
    """Read the money that each bank owes each other, for `clear`.

    Args:
        source: A file or a DataFrame, as for `read_banks`. It is square, with a row for each
            debtor, or has the columns debtor (or borrower), creditor (or lender) and amount.
        banks: Their names, or their count. A matrix without names is taken to be in this order.
        **options: How to read the table, as listed under `read_banks`.

    Returns:
        A square table with a row for each debtor, or for a list of loans the columns debtor,
            creditor and amount.

    Examples:
        >>> import pandas as pd
        >>> sheet = pd.DataFrame({"Lender": ["B", "C"], "Borrower": ["A", "B"], "Amount": [30, 25]})
        >>> hf.read_liabilities(sheet).to_dict("list")
        {'debtor': ['A', 'B'], 'creditor': ['B', 'C'], 'amount': [30.0, 25.0]}
    """
    known, checked = None if banks is None else checked_banks(banks), checked_options(options)
    matrix, known = read_matrix(source, "liabilities", known, checked, LOANS)
    index = bank_index(known)
    if isinstance(matrix, np.ndarray):
        return attach_reading(pd.DataFrame(matrix, index, index), checked)
    debtors, creditors, amounts = entries_of(matrix)
    loans = {"debtor": index[debtors], "creditor": index[creditors], "amount": amounts}
    return attach_reading(pd.DataFrame(loans), checked)


def read_markets(source: TableSource, **options: Unpack[Options]) -> Frame:
    """Read how much each asset trades and moves in a day, for `FireSales`.

    Args:
        source: A file or a DataFrame, as for `read_banks`, with a row for each asset.
        **options: How to read the table, as listed under `read_banks`.

    Returns:
        By asset, the `daily_volume` in units of money, and the `daily_volatility` as a share of the
            price from 0 to 1.

    Examples:
        >>> import pandas as pd
        >>> sheet = pd.DataFrame({"Asset": ["Bonds"], "Volume": [300], "Volatility (%)": [0.5]})
        >>> hf.read_markets(sheet).loc["Bonds"].to_dict()
        {'daily_volume': 300.0, 'daily_volatility': 0.005}
    """
    checked = checked_options(options)
    return attach_reading(keyed_tables.read_markets(source, checked), checked)


def read_events(
    source: TableSource,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    **options: Unpack[Options],
) -> Frame:
    """Read the times of events, for `fit_hawkes`.

    Args:
        source: A file or a DataFrame, as for `read_banks`. It has a column time or date, and may
            have bank and count. With a count, each row stands for that many events.
        start: The first time to keep, a number or a date like those of the table.
        end: The last time to keep.
        **options: How to read the table, as listed under `read_banks`.

    Returns:
        A row for each event, with the column time, and bank if the table has one.

    Examples:
        >>> import pandas as pd
        >>> sheet = pd.DataFrame({"Date": ["15.09.2008", "29.09.2008"], "Count": [2, 1]})
        >>> hf.read_events(sheet)["time"].dt.strftime("%Y-%m-%d").tolist()
        ['2008-09-15', '2008-09-15', '2008-09-29']
    """
    checked = checked_options(options)
    return attach_reading(timed_tables.read_events(source, checked, start, end), checked)


def read_series(
    source: TableSource,
    values: str | list[str] | None = None,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    **options: Unpack[Options],
) -> Frame:
    """Read values by time, for `fit_mean_reserve` or `fit_system`.

    A row without any value is left out with a warning. Any other gap is refused.

    Args:
        source: A file or a DataFrame, as for `read_banks`, with a column time or date.
        values: The columns to take. By default one called value, reserves, close or price, and else
            all that hold numbers. With a column of banks, each bank becomes a column.
        start: The first time to keep, a number or a date like those of the table.
        end: The last time to keep.
        **options: How to read the table, as listed under `read_banks`.

    Returns:
        A row for each time, in order, and a column for each series.

    Examples:
        >>> import pandas as pd
        >>> sheet = pd.DataFrame({"Date": ["2020-03-03", "2020-03-02"], "Close": [98.5, 101.0]})
        >>> hf.read_series(sheet)["Close"].tolist()
        [101.0, 98.5]
    """
    checked = checked_options(options)
    series = timed_tables.read_series(source, checked, values, start, end)
    for row, column in np.argwhere(series.isna().to_numpy())[:1]:
        raise InputError(
            f"{checked.readings[-1].source} has no value for {series.columns[column]!r} at "
            f"{format_time(series.index.to_numpy()[row])}; add it"
        )
    return attach_reading(series, checked)

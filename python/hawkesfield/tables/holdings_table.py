"""What each bank holds of each asset, from a long or a wide table."""

from collections.abc import Collection

import numpy as np

from .._base import checks
from .._base.banks import checked_banks
from .._base.checks import Frame
from .._base.errors import InputError
from .._base.lazy import pd
from . import layouts, totals
from .bank_table import AMOUNT_COLUMNS, NAME_COLUMNS, amount_column, name_column
from .options import TableOptions
from .table import Table
from .table_loader import TableSource, open_table

ASSET_COLUMNS = ("asset", "asset_class", "security", "market")


def read_holdings(source: TableSource, options: TableOptions, banks: Collection[str] = ()) -> Frame:
    """A DataFrame in long form, or else with a row for each bank and a column for each asset."""
    table = open_table(source, options, (*NAME_COLUMNS, *ASSET_COLUMNS, *AMOUNT_COLUMNS))
    table.require_mapped(("asset",))
    if (index := table.index()) and table.columns[1].is_text:
        table.drop(index)
    assets, texts = table.find(*ASSET_COLUMNS), [at for at in table.columns if at.is_text]
    assets = assets if assets and (assets.key == "asset" or assets.is_text) else None
    first = texts[0].texts() if texts else []
    is_long = len(texts) == 2 and len(table.columns) == 3 and len(set(first)) < len(first)
    if (assets and (len(texts) > 1 or table.find(*NAME_COLUMNS, "amount"))) or is_long:
        return _long(table, banks)
    if assets or (banks and set(banks) <= set(table.headers)):
        layouts.transpose(table, assets or table.columns[0], "name")
    elif table.find("amount") and len(table.columns) > 2:
        raise InputError(table.missing_column_message("asset"))
    return _wide(table, banks)


def _long(table: Table, banks: Collection[str]) -> Frame:
    names, assets = table.find(*NAME_COLUMNS), table.find(*ASSET_COLUMNS)
    others = [at for at in table.columns if at.is_text and at not in (names, assets)]
    if len(others) == (names is None) + (assets is None):
        if not (names or assets) and banks and set(others[1].texts()) >= set(banks):
            others.reverse()
        names, assets = names or others[0], assets or others[-1]
    ends = [
        table.use(names, "name") if names else table.require("name"),
        table.use(assets, "asset") if assets else table.require("asset"),
    ]
    amount = amount_column(table, *AMOUNT_COLUMNS)
    totals.leave_out_of_list(table, ends, amount, banks)
    table.reading.layout = "a row for each bank and asset"
    columns = {"name": table.text(ends[0]), "asset": table.text(ends[1])}
    return pd.DataFrame(columns | {"amount": table.numbers(amount, checks.AMOUNT, "dashes")})


def _wide(table: Table, banks: Collection[str]) -> Frame:
    names = name_column(table) or (table.columns[0] if table.has_header else None)
    if names is None or (names.header and not names.key and not names.is_text and not banks):
        raise InputError(table.missing_column_message("name"))
    table.use(names, "name")
    columns = [table.use(each, "asset") for each in table.unused if not each.is_text]
    if not columns:
        raise InputError(table.missing_column_message("amount"))
    values = np.nan_to_num(np.column_stack([table.raw_numbers(each, True) for each in columns]))
    values[-1, -1] = values[-1, -1] or np.nan
    table.unify_money_units(columns)
    values *= 10.0 ** np.array([each.shift for each in columns])
    labels = names.texts()
    rows = totals.totals_among(table, values, labels, "row", banks)
    found = totals.totals_among(table, values[~rows].T, [each.label for each in columns], "column")
    totals.leave_out_rows(table, rows, labels)
    columns = totals.leave_out_columns(table, found, columns)
    amounts = [table.numbers(column, checks.AMOUNT, "blanks") for column in columns]
    assets = checked_banks([each.label for each in columns], f"the first row of {table.path}")
    assert isinstance(assets, tuple)
    table.reading.layout = table.reading.layout or "a column for each asset"
    return pd.DataFrame(np.transpose(amounts), table.unique_texts(names), list(assets))

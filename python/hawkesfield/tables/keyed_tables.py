"""Small tables with a row for each name: markets, and one figure by bank."""

from .._base import checks
from .._base.checks import Frame
from .._base.errors import InputError
from .._base.lazy import pd
from . import totals
from .bank_table import AMOUNT_COLUMNS, NAME_COLUMNS, amount_column, name_column
from .holdings_table import ASSET_COLUMNS
from .options import TableOptions
from .table_loader import TableSource, open_table

_MARKETS = {
    "daily_volume": (("volume", "turnover", "adv"), checks.POSITIVE_AMOUNT),
    "daily_volatility": (
        ("volatility",),
        checks.Range(0, 1, "between 0 and 1 (write 0.01 for 1%)"),
    ),
}


def read_markets(source: TableSource, options: TableOptions) -> Frame:
    others = [name for names, _ in _MARKETS.values() for name in names]
    expected = (*ASSET_COLUMNS, "name", *_MARKETS, *others)
    table = open_table(source, options, expected, lambda each: bool(each.find(*_MARKETS, *others)))
    table.require_mapped(_MARKETS)
    columns = {key: table.require(key, *names) for key, (names, _) in _MARKETS.items()}
    if (assets := name_column(table, (*ASSET_COLUMNS, "name"))) is None:
        raise InputError(table.missing_column_message("asset"))
    names = table.unique_texts(table.use(assets, "asset"))
    try:
        figures = {key: table.numbers(columns[key], _MARKETS[key][1]) for key in columns}
    except InputError as error:
        rows = (name for row, name in enumerate(names) if f"row {assets.lines[row]}," in str(error))
        raise InputError(f"{error}" + "".join(f" (the market {name!r})" for name in rows)) from None
    return pd.DataFrame(figures, pd.Index(names, name="asset"))


def read_amounts(source: TableSource, key: str, options: TableOptions) -> dict[str, float]:
    """By bank: the column `key`, or else the table's one column of numbers."""
    table = open_table(source, options, (*NAME_COLUMNS, key, *AMOUNT_COLUMNS))
    if (names := name_column(table)) is None:
        raise InputError(table.missing_column_message("name"))
    labels = table.use(names, "name").texts()
    column = amount_column(table, key, *AMOUNT_COLUMNS)
    values = table.raw_numbers(column, True)[:, None]
    totals.leave_out_rows(table, totals.totals_among(table, values, labels, "row"), labels)
    amounts = table.numbers(column, checks.AMOUNT, "dashes").tolist()
    return dict(zip(table.unique_texts(names), amounts, strict=True))

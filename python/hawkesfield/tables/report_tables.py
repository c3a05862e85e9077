"""Banks' reports over time, long or wide, and lists of failures."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Floats, Integers
from .._base.dates import Dates, is_date
from .._base.errors import InputError, listing
from .._base.lazy import pd
from . import totals
from .bank_table import AMOUNT_COLUMNS, NAME_COLUMNS
from .cells import Column, as_name, object_array
from .names import ColumnNames, normalize_name
from .options import TableOptions
from .reading import Reading
from .table import Table
from .table_loader import TableSource, open_table
from .times import TIME_COLUMNS, TimeColumns, has_times, holds_dates
from .units import split_unit

ReportSource: TypeAlias = "TableSource | Mapping[str, TableSource]"

# Each figure's usual names. Ours comes first.
FIGURES = {
    "equity": ("equity", "total_equity", "book_equity", "equity_capital", "eq", "eqtot"),
    "total_assets": ("total_assets", "assets", "asset"),
}
_RANGES = {"equity": checks.SIGNED_AMOUNT, "total_assets": checks.AMOUNT}
_FIGURE_OF = {normalize_name(name): ours for ours, names in FIGURES.items() for name in names}
_IDS = ("id", "bank_id", "cert", "idrssd", "rssd", "rssd_id", "lei", "lei_code", "bank_code")
_BANKS = (*_IDS, "bank", "ticker", "symbol", "name", "bank_name", "institution")
_REPORT_DATES = ("report_date", "reporting_date", "repdte", "period_end", "period", "fiscal_year")
_CLOSING_DATES = ("closed", "closing_date", "failure_date", "fail_date", "date_closed", "failed")
_YEAR_LABEL = re.compile(r"(?:FY ?)?((?:18|19|20)\d\d)(?:\.0)?", re.IGNORECASE)
_HALF_LABEL = re.compile(r"(?<![A-Za-z])[HS]([12])(?!\d)|(?<!\d)([12])H(?![A-Za-z])")


class Figures(NamedTuple):
    """Equity or total assets, with an entry for each cell. A gap is NaN.

    `place` says where an entry stands in its file.
    """

    ids: np.ndarray
    days: Dates
    values: Floats
    place: Callable[[int], str]
    reading: Reading
    names: np.ndarray | None = None


def read_reports(source: ReportSource, options: TableOptions) -> list[Figures]:
    """Equity and total assets, from one table or from a table for each."""
    if not isinstance(source, Mapping):
        return _figures_of(_open_reports(source, options), list(FIGURES))
    if set(source) != set(FIGURES):
        raise InputError(
            "reports must be one table, or one for each of 'equity' and 'total_assets', but has "
            f"the keys {listing([repr(key) for key in source]) or 'none'}"
        )
    return [_figures_of(_open_reports(source[key], options), [key])[0] for key in FIGURES]


def _open_reports(source: TableSource, options: TableOptions) -> Table:
    figures = [name for names in FIGURES.values() for name in names]
    expected = (*figures, *_BANKS, *TIME_COLUMNS, *_REPORT_DATES, *AMOUNT_COLUMNS)
    table = open_table(source, options, expected)
    if dated := table.find("time", "date", *_REPORT_DATES):
        dated.key = "time" if dated.key in _REPORT_DATES else dated.key
    return table


def _figures_of(table: Table, wanted: list[str]) -> list[Figures]:
    split = {each: pair for each in table.columns if (pair := _split_header(table, each))}
    dated_figures = {each: at[0] for each, at in split.items() if _is_time_label(at[1])}
    if dated_figures and not has_times(table):
        for column in dated_figures:
            column.label = split[column][1]
        return _with_dates_above(table, wanted, dated_figures)
    if len(dated := [each for each in table.columns if _is_time_label(each.label)]) > 1:
        return _with_dates_above(table, wanted, dict.fromkeys(dated, ""))
    _leave_out_last_total(table)
    days = _report_days(table)
    by_figure = {key: {at[1] for at in split.values() if at[0] == key} for key in wanted}
    has_banks = any(each.key in _BANKS for each in table.columns)
    if not has_banks and set.intersection(*by_figure.values()):
        return _with_banks_above(table, wanted, split, days)
    table.require_mapped(("time", "id", "bank", "name", "value"))
    items = None if all(table.find(*FIGURES[key]) for key in wanted) else _item_column(table)
    if not has_banks and (items or len(wanted) == 1) and not table.find(*AMOUNT_COLUMNS):
        above = {each: ("", each.label) for each in _value_columns(table)}
        return _with_banks_above(table, wanted, above, days, items)
    if items or (len(wanted) == 1 and not table.find(*FIGURES[wanted[0]])):
        columns = [table.require("value", *AMOUNT_COLUMNS)] * len(wanted)
    else:
        table.require_mapped(wanted)
        columns = [table.require(*FIGURES[key]) for key in wanted]
    ids, names = _ids_and_names(table)
    table.unify_money_units(columns)
    found = []
    for key, column in zip(wanted, columns, strict=True):
        rows = _rows_of(table, items, key)
        values, place = _amounts(table, [column], rows, key)
        own_names = None if names is None else names[rows]
        found.append(Figures(ids[rows], days[rows], values, place, table.reading, own_names))
    return found


def _leave_out_last_total(table: Table) -> None:
    """A row that has a word such as "Total" in place of its date."""
    labels = TimeColumns(table).column.texts()
    if len(labels) > 1 and totals.is_summary(labels[-1]):
        totals.leave_out_rows(table, np.arange(len(labels)) == len(labels) - 1, labels)


def _with_banks_above(
    table: Table,
    wanted: list[str],
    split: dict[Column, tuple[str, str]],
    days: Dates,
    items: Column | None = None,
) -> list[Figures]:
    """`split` has each column's figure, if its header tells, and its bank."""
    table.reading.layout = "wide, with the banks across"
    table.unify_money_units(list(split))
    found = []
    for key in wanted:
        columns = [
            table.use(at, split[at][0] or "bank") for at in split if split[at][0] in ("", key)
        ]
        rows = _rows_of(table, items, key)
        values, place = _amounts(table, columns, rows, key)
        ids = np.repeat(object_array([split[each][1] for each in columns]), days[rows].size)
        times = np.tile(days[rows], len(columns))
        found.append(Figures(ids, times, values, place, table.reading))
    return found


def _with_dates_above(table: Table, wanted: list[str], dated: dict[Column, str]) -> list[Figures]:
    """`dated` has each column's figure, if its header tells."""
    table.reading.layout = "wide, with the dates across"
    for column, key in dated.items():
        table.use(column, key or "reports")
    items = None if all(dated.values()) else _item_column(table)
    if items is None and len(wanted) > 1 and not set(wanted) <= set(dated.values()):
        raise InputError(
            f"{table.path} has dates across, and no column that says which rows hold equity and "
            "which total_assets; add one, or give a table for each, as in "
            "{'equity': ..., 'total_assets': ...}"
        )
    ids, names = _ids_and_names(table)
    table.unify_money_units(list(dated))
    found = []
    for key in wanted:
        columns = [each for each in dated if dated[each] in ("", key)]
        rows = _rows_of(table, items, key)
        values, place = _amounts(table, columns, rows, key)
        days = _header_days(table, columns)
        figures = Figures(
            np.tile(ids[rows], len(columns)),
            np.repeat(days, ids[rows].size),
            *(values, place, table.reading),
            None if names is None else np.tile(names[rows], len(columns)),
        )
        found.append(figures)
    return found


def _is_time_label(text: str) -> bool:
    return bool(
        _YEAR_LABEL.fullmatch(text)
        or re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text)
        or (not text.isdigit() and is_date(_HALF_LABEL.sub("Q1", text)))
    )


def _figure_named(table: Table, text: str) -> str:
    return _FIGURE_OF.get(normalize_name(table.names.key_of(text)), "")


def _split_header(table: Table, column: Column) -> tuple[str, str] | None:
    """A figure and the rest, from a header of two rows or one like "North equity"."""
    if key := _FIGURE_OF.get(normalize_name(column.key)):
        return (key, column.label) if len(column.parts) > 1 else None
    for part in column.parts if len(column.parts) > 1 else ():
        if key := _figure_named(table, part):
            return key, " ".join(each for each in column.parts if each != part)
    text = column.label[:200]
    gaps = re.finditer(r"[\s_.:/|-]+", text)
    halves = [(text[: gap.start()], text[gap.end() :]) for gap in gaps]
    # The longest name first, or "North total assets" would be the assets of "North total".
    for name, rest in sorted([*halves, *(at[::-1] for at in halves)], key=lambda at: -len(at[0])):
        if rest and (key := _figure_named(table, name)):
            return key, rest
    return None


def _value_columns(table: Table) -> list[Column]:
    index = table.index()
    if columns := [at for at in table.unused if at is not index and at.header and not at.is_text]:
        return columns
    raise InputError(table.missing_column_message("value"))


def _item_column(table: Table) -> Column | None:
    """The column whose cells say which figure a row holds."""
    for column in (each for each in table.unused if each.is_text):
        if any(_figure_named(table, text) for text in set(column.texts()[:5000])):
            return table.use(column, "figure")
    return None


def _rows_of(table: Table, items: Column | None, key: str) -> "Integers | slice":
    if items is None:
        return slice(None)
    codes, texts = pd.factorize(object_array(items.texts()))
    own = [at for at, text in enumerate(texts) if _figure_named(table, text) == key]
    own = [at for at in own if table.names.key_of(texts[at]) == key] or own
    if not own:
        raise InputError(
            f"{table.path} has no rows of {key!r} in the column {items.header!r}, only "
            f"{listing(list(map(repr, texts)))}; "
            f"{table.options.advice('columns', {key: 'its name'})}"
        )
    if len({table.names.key_of(texts[at]) for at in own}) > 1:
        raise InputError(
            f"{table.path} has {listing([repr(texts[at]) for at in own])}, which could each be "
            f"the {key}; {table.options.advice('columns', {key: texts[own[0]]})}"
        )
    if (
        len(
            {
                split_unit(texts[at])[1]
                for at in range(len(texts))
                if _figure_named(table, texts[at])
            }
        )
        > 1
    ):
        raise InputError(f"{table.path} has its figures in different units; give them one")
    return np.flatnonzero(np.isin(codes, own))


def _amounts(
    table: Table, columns: list[Column], rows: "Integers | slice", key: str
) -> tuple[Floats, Callable[[int], str]]:
    """Column after column, and the place of each."""
    parts = columns if isinstance(rows, slice) else [each.only(rows) for each in columns]
    values = np.concatenate([table.numbers(each, _RANGES[key], "gaps") for each in parts])
    path, lines, headers = table.path, parts[0].lines, [each.header for each in parts]
    return (
        values,
        lambda at: f"{path}, row {lines[at % lines.size]}, column {headers[at // lines.size]!r}",
    )


def _ids_and_names(table: Table) -> tuple[np.ndarray, np.ndarray | None]:
    """An id ranks above a name, since banks share names and change them."""
    mapped = [key for key in ("id", "bank") if (at := table.find(key)) and at.is_mapped]
    column = table.find(*mapped) or table.find(*_IDS) or table.find(*_BANKS)
    if column is None:
        rest = [at for at in table.unused if at is not table.index() and not holds_dates(at)]
        rest = [each for each in rest if each.is_text] or rest
        if len(rest) != 1:
            raise InputError(table.missing_column_message("bank"))
        column = rest[0]
    ids = _shared_texts(table.text(table.use(column, "bank")))
    names = next((at for at in table.unused if at.key in (*NAME_COLUMNS, "institution")), None)
    return ids, _shared_texts(table.use(names, "name").texts()) if names else None


def _shared_texts(texts: list[str]) -> np.ndarray:
    """With one object for each text, and 9 for the 9.0 of a column that once had gaps."""
    codes, distinct = pd.factorize(object_array(texts))
    # They are copies. A few cells that lived on would keep the memory of all from being freed.
    copies = (as_name(f"{text} "[:-1]) for text in distinct)
    return object_array([re.sub(r"^(\d+)\.0$", r"\1", text) for text in copies])[codes]


def _header_days(table: Table, columns: list[Column]) -> Dates:
    labels = object_array([each.label for each in columns])
    lines = np.full(len(columns), max(table.reading.header_rows, default=0))
    column = Column("time", labels, lines, origins=labels)
    headers = Table([column], table.options, table.names, Reading(table.path, ""))
    found = _report_days(headers)
    table.reading.date_format = headers.reading.date_format
    return found


def _report_days(table: Table) -> Dates:
    """A label, such as Q3 2008, 2008-09 or 2008, gives the last day of its period."""
    times = TimeColumns(table)
    column = times.column
    if is_whole := not times.parts:
        codes, distinct = pd.factorize(column.cells)
        texts = Column("", np.asarray(distinct), column.lines).texts()
        if all(years := list(map(_YEAR_LABEL.fullmatch, texts))):
            table.reading.date_format = "years"
            starts = np.array([at[1] for at in years if at], "datetime64[Y]")
            return last_days(starts.astype("datetime64[M]") + 11)[codes]
        if all(map(_HALF_LABEL.search, texts)):
            ends = [
                _HALF_LABEL.sub(lambda at: f"Q{2 * int(at[1] or at[2])}", each) for each in texts
            ]
            column.cells = object_array(ends)[codes]
    read = times.read()
    if read.dtype.kind != "M":
        raise table.complaint(0, column, "a date like 2008-09-30, Q3 2008 or 2008")
    days = read.astype("datetime64[D]")
    form = (table.reading.date_format or "").removeprefix("from ")
    has_day = "D" in form or "day" in form or (is_whole and not re.search("Q|YY", form))
    if has_day:
        return days
    is_quarter = "Q" in form or ("quarter" in form and "month" not in form)
    return last_days(days.astype("datetime64[M]") + 2 * is_quarter)


def day_of_label(text: str, name: str) -> np.datetime64:
    """An argument, read as the date of a report is."""
    options = TableOptions()
    column = Column("time", object_array([text.strip()]), np.ones(1, np.int64))
    try:
        table = Table([column], options, ColumnNames(["time"], {}), Reading(name, ""))
        return np.datetime64(_report_days(table)[0])
    except InputError:
        raise InputError(
            f"{name} must be a date like '2008-12-31' or 'Q4 2008', not {checks.short_repr(text)}"
        ) from None


def last_days(months: np.ndarray) -> Dates:
    return np.asarray((months + 1).astype("datetime64[D]") - 1)


class Failures(NamedTuple):
    """`banks` are positions, for the rows that match a bank."""

    banks: Integers
    days: Dates
    column: str
    reading: Reading


def read_failures(source: TableSource, banks: Sequence[str], options: TableOptions) -> Failures:
    """Matched by the column that holds most of `banks`."""
    ours = {key: at for key, at in options.columns.items() if key in ("closed", "failed_bank")}
    own = replace(options, columns=ours, sheet=None, header_row=None)
    expected = (*_BANKS, "failed_bank", *_CLOSING_DATES, *TIME_COLUMNS)
    table = open_table(source, own, expected)
    table.require_mapped(ours)
    named = [each for each in table.columns if each.key in _CLOSING_DATES]
    if dated := table.find(*(at.key for at in named if at.is_mapped or holds_dates(at))):
        for column in table.columns:
            column.key = "" if column.key in TIME_COLUMNS else column.key
        dated.key, dated.is_mapped = "time", True
    else:
        dates = [each.header for each in table.columns if holds_dates(each)]
        if len(dates) > 1 or not (dates or has_times(table) or named):
            raise InputError(
                f"{table.path} needs one column of closing dates, but has "
                f"{listing(list(map(repr, dates))) or 'none'}; "
                f"{options.advice('columns', {'closed': 'its name'})}"
            )
        for column in named[:1] if not dates and not has_times(table) else ():
            column.key = "time"
    TimeColumns(table)
    column, positions = _matching_column(table, banks)
    unmatched = np.count_nonzero(positions < 0)
    table.keep(positions >= 0, f"{unmatched:,} of the failures, which match no bank of the reports")
    # As for the reports, the reading counts the rows that it then says are left out.
    table.reading.rows = positions.size
    days = _report_days(table)
    return Failures(positions[positions >= 0], days, column.header, table.reading)


def _match_key(text: str) -> str:
    """A spreadsheet groups digits and drops leading zeros, and people vary their capitals."""
    text = " ".join(as_name(text).casefold().split())
    if re.fullmatch(r"\d{1,3}([,. ']\d{3})+", text):
        text = re.sub(r"\D", "", text)
    return re.sub(r"^0*(\d+?)(\.0)?$", r"\1", text)


def _matching_column(table: Table, banks: Sequence[str]) -> tuple[Column, Integers]:
    exact = {bank: at for at, bank in enumerate(banks)}
    loose: dict[str, int] = {}
    for at, key in enumerate(map(_match_key, banks)):
        loose[key] = -1 if key in loose else at
    chosen, index = table.find("failed_bank"), table.index()
    columns = [chosen] if chosen else [each for each in table.unused if each is not index]
    matches = {
        column: np.array([exact.get(at, loose.get(_match_key(at), -1)) for at in column.texts()])
        for column in columns or table.unused
    }
    counts = {each: np.unique(at[at >= 0]).size for each, at in matches.items()}
    # Other numbers, such as those of an insurance fund, match some ids by chance.
    has_ids = any(each.key in _IDS for each in counts)
    likely = [each for each in counts if counts[each] and each.key in _BANKS]
    likely = likely or [each for each in counts if each.is_text or not has_ids]
    best = max(likely, key=counts.__getitem__, default=None)
    if best is None or not counts[best]:
        raise InputError(
            f"no column of {table.path} holds a bank of the reports, such as "
            f"{listing([repr(bank) for bank in banks[:3]])}; use the same ids in both"
        )
    for rival in likely:
        if counts[rival] == counts[best] and (matches[rival] != matches[best]).any():
            raise InputError(
                f"{table.path}: both {best.header!r} and {rival.header!r} hold banks of the "
                f"reports; {table.options.advice('columns', {'failed_bank': best.header})}"
            )
    return table.use(best, "bank"), matches[best]

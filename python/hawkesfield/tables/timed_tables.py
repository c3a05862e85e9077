"""Tables with a row for each time: events, and series of values."""

from itertools import permutations

import numpy as np

from .._base import checks
from .._base.banks import checked_banks
from .._base.checks import Floats, Frame
from .._base.clock import Clock, Moment, are_dates, format_time, timestamps
from .._base.errors import InputError, LimitError, listing, warn
from .._base.lazy import pd
from . import layouts, totals
from .bank_table import NAME_COLUMNS
from .cells import Column, is_counting, is_value
from .names import normalize_name
from .numerals import is_numeral
from .options import TableOptions
from .sizes import require_grid
from .table import Table
from .table_loader import TableSource, open_table
from .times import TIME_COLUMNS, TimeColumns, has_times, holds_dates

MAX_COUNTED_EVENTS = 100_000_000
COUNT_COLUMNS = ("count", "counts", "n", "freq", "frequency", "events", "anzahl", "nombre")
VALUE_COLUMNS = (
    *("value", "reserves", "close", "price", "close_last", "closing_price", "last", "px_last"),
    *("adj_close", "adjusted_close", "schluss", "schlusskurs", "dernier", "cloture", "cierre"),
    *("ultimo", "chiusura", "fechamento"),
)
_SERIES_NAMES = (*NAME_COLUMNS, "ticker", "symbol")
_VOLUME = ("volume", "vol", "volumen", "volumi", "turnover", "umsatz", "stuck")


def _times_between(
    table: Table, times: TimeColumns, start: Moment | None, end: Moment | None
) -> np.ndarray:
    """The times of a table that has lost its rows outside the two, and a row of totals."""
    labels = times.column.texts() if (is_label := times.are_labels()).any() else []
    for row in np.flatnonzero(is_label):
        numeric = [table.raw_numbers(each) for each in table.unused if each.has_values]
        values = np.column_stack(numeric or [np.full(len(table), np.nan)])
        is_label[row] = totals.totals_among(table, values, labels, "row")[row]
    totals.leave_out_rows(table, is_label, labels)
    limits = {
        name: timestamps(at, name)
        for name, at in (("start", start), ("end", end))
        if at is not None
    }
    read = times.read(keeps_numbers=any(not are_dates(limit) for limit in limits.values()))
    wanted, clock = np.ones(read.size, dtype=bool), Clock(read[0], "day")
    for name, limit in limits.items():
        gaps = clock.read(read, name) - clock.read(limit, name)
        wanted &= gaps >= 0 if name == "start" else gaps <= 0
    if not wanted.any():
        span = f"{format_time(read.min())} to {format_time(read.max())}"
        raise InputError(f"{table.path} has no rows between start and end; it runs from {span}")
    table.keep(wanted, f"{np.count_nonzero(~wanted):,} rows outside start and end")
    return np.asarray(read[wanted])


def read_events(
    source: TableSource, options: TableOptions, start: Moment | None, end: Moment | None
) -> Frame:
    table = open_table(source, options, (*TIME_COLUMNS, "bank", *COUNT_COLUMNS), has_times)
    table.require_mapped(("time", "bank", "count"))
    events = pd.DataFrame(
        {"time": _times_between(table, TimeColumns(table, alone=True), start, end)}
    )
    if banks := table.find("bank"):
        events["bank"] = table.text(table.use(banks, "bank"))
    counts = table.find(*COUNT_COLUMNS)
    if counts and counts.has_values and (counts.is_mapped or not _is_numbering(counts)):
        return events.loc[events.index.repeat(_counts(table, counts))].reset_index(drop=True)
    if not table.has_header and (rest := [each for each in table.unused if each.is_text]):
        advice = options.advice("columns", {"bank": rest[0].header})
        warn(
            f"{table.path} has no header, and its {rest[0].header} is not used; for banks, {advice}"
        )
    if table.unused and not events.duplicated().any():
        _refuse_unnamed_counts(table, events["time"].to_numpy())
    return events


def _is_numbering(column: Column) -> bool:
    return column.key == "n" and len(column.cells) > 2 and is_counting(column.texts())


def _counts(table: Table, column: Column) -> np.ndarray:
    counts = table.numbers(table.use(column, "count of events"), checks.NON_NEGATIVE, "dashes")
    for row in np.flatnonzero(counts % 1)[:1]:
        raise table.complaint(int(row), column, "a whole count of events")
    if counts.sum() > MAX_COUNTED_EVENTS:
        raise LimitError(f"{table.path} counts more than {MAX_COUNTED_EVENTS:,} events")
    return counts.astype(int)


def _refuse_unnamed_counts(table: Table, times: np.ndarray) -> None:
    """Small whole numbers beside times that come once each, with zeros or on a calendar."""
    gaps = np.diff(np.unique(times)).astype(float)
    is_calendar = gaps.size > 1 and np.median(gaps) <= 1.11 * gaps.min()
    for column in table.unused:
        if column is table.index() or column.is_mapped or not column.sample():
            continue
        if all(str(cell).removesuffix(".0").isdigit() for cell in column.sample()):
            values = table.raw_numbers(column)
            is_small = np.nanmax(values) < 1000 and not is_counting(column.texts())
            if is_small and (is_calendar or 0 in values) and (values != 1).any():
                advice = (
                    table.options.advice("columns", {key: column.header})
                    for key in ("count", "other")
                )
                raise InputError(
                    f"{table.path}: the column {column.header!r} may count the events of each "
                    "row; if so, {}, and if not, {}".format(*advice)
                )


def read_series(
    source: TableSource,
    options: TableOptions,
    values: str | list[str] | None,
    start: Moment | None,
    end: Moment | None,
    adjusted: bool = False,
    remedy: str = "give one of them as values",
) -> Frame:
    """NaN stands for a gap in a row that has other values. `adjusted` prefers such prices.

    `remedy` says what to do if the table lacks one of `values`.
    """
    wanted = [values] if isinstance(values, str) else list(values or ())
    table = open_table(source, options, (*TIME_COLUMNS, *VALUE_COLUMNS, *_SERIES_NAMES), _is_series)
    table.require_mapped(("time", "bank", "value"))
    if not has_times(table) and _has_dates_above(table):
        layouts.transpose(table, table.columns[0], "time")
    found = TimeColumns(table)
    times = _times_between(table, found, start, end)
    banks = _bank_column(table, times)
    columns = [_column_by_name(table, name, remedy) for name in wanted] or _value_columns(
        table, adjusted
    )
    if not columns or (banks and len(columns) > 1):
        columns = [table.require("value")]
    for column in columns:
        table.use(column, "values")
    if len(units := {at.unit[1:] for at in columns if at.unit and (at.unit.exponent or 0) > 0}) > 1:
        raise InputError(f"{table.path} has its series in {len(units)} units; give them one")
    numbers = np.column_stack([table.numbers(each, checks.ANY, "gaps") for each in columns])
    is_open = np.asarray(~np.isnan(numbers).all(axis=1))
    if not is_open.any():
        raise table.complaint(0, columns[0], "a number")
    if not is_open.all():
        closed = [format_time(time) for time in times[~is_open][:4]]
        skipped = (
            f"{np.count_nonzero(~is_open):,} of the rows, without values ({listing(closed, 3)})"
        )
        table.keep(is_open, skipped.replace(" and 1 more", ", ..."))
        warn(f"{table.path}: left out {table.reading.left_out[-1]}")
    levels: list[np.ndarray | list[str]] = [times[is_open], *([table.text(banks)] if banks else [])]
    index = pd.MultiIndex.from_arrays(levels, names=["time", "bank"][: len(levels)])
    for row in np.flatnonzero(index.duplicated())[:1]:
        raise InputError(f"{table.place(int(row), found.column)} repeats a time; give each once")
    if banks:
        periods, series = map(len, index.levels)
        require_grid(table.path, periods, series, 8)
        return _without_totals(table, pd.Series(numbers[is_open, 0], index).unstack(), wanted[1:])
    names = checked_banks(
        [_series_name(each, columns) for each in columns], f"the first row of {table.path}"
    )
    assert isinstance(names, tuple)
    frame = pd.DataFrame(numbers[is_open], pd.Index(times[is_open], name="time"), list(names))
    return _without_totals(table, frame.sort_index(), wanted)


def _has_dates_above(table: Table) -> bool:
    return (
        len(table.columns) > 2
        and table.columns[0].is_text
        and all(map(is_value, table.headers[1:]))
    )


def _is_series(table: Table) -> bool:
    return len(table.columns) > 1 and (has_times(table) or _has_dates_above(table))


def _bank_column(table: Table, times: np.ndarray) -> Column | None:
    """A ticker, or any one column of text, names the series if the times repeat."""
    found = table.find(*NAME_COLUMNS)
    if found is None and not pd.Index(times).is_unique:
        texts = [each for each in table.unused if each.is_text]
        found = table.find(*_SERIES_NAMES) or (texts[0] if len(texts) == 1 else None)
    return found and table.use(found, "bank")


def _column_by_name(table: Table, name: str, remedy: str) -> Column:
    for field in ("header", "key", "label"):
        texts = {each: getattr(each, field) for each in table.columns}
        found = [each for each in texts if texts[each] == name]
        found = found or [
            each for each in texts if normalize_name(texts[each]) == normalize_name(name)
        ]
        if len(found) == 1:
            return found[0]
    raise InputError(f"{table.missing_column_message(name).rpartition(';')[0]}; {remedy}")


def _series_name(column: Column, columns: list[Column]) -> str:
    if len(columns) > 1:
        return column.label
    return "value" if column.key == "value" else column.header or "value"


def _value_columns(table: Table, adjusted: bool) -> list[Column]:
    """Under a header of several rows, each ticker has its own column of one name."""
    named = [each for each in table.unused if each.key in VALUE_COLUMNS]
    named = [at for at in named if adjusted and (at.is_mapped or "adj" in at.key)] or named
    for first in sorted(named, key=lambda at: (not at.is_mapped, VALUE_COLUMNS.index(at.key)))[:1]:
        return [each for each in named if each.key == first.key]
    index = table.index()
    numeric = [
        each
        for each in table.unused
        if each is not index and any(map(is_numeral, each.sample())) and not holds_dates(each)
    ]
    numeric = [each for each in numeric if each.header or len(numeric) == 1]
    closes = [each for each in table.columns_mentioning(("close",)) if each in numeric]
    if closes and table.columns_mentioning(("open", "high", "low", *_VOLUME)):
        return closes
    volumes = [at for at in table.columns_mentioning(_VOLUME) if at in numeric]
    for column in volumes or filter(None, [_volume_by_figures(table, numeric)]):
        warn(f"{table.path}: the column {column.header!r} is taken for a volume, and left out")
        numeric.remove(column)
    if 3 <= len(numeric) <= 6 and _has_high_and_low(table, numeric):
        raise InputError(
            f"{table.path} looks like the open, high, low and close of one price; give the one "
            f"that you mean as values, from {listing([repr(each.header) for each in numeric])}"
        )
    return numeric


def _volume_by_figures(table: Table, columns: list[Column]) -> Column | None:
    """Whole numbers that are far larger than the prices beside them, and far more restless."""
    if not 2 <= len(columns) <= 7:
        return None
    values = np.column_stack([table.raw_numbers(each) for each in columns])
    if len(values := values[(values > 0).all(axis=1)]) < 2:
        return None
    sizes, moves = np.median(values, axis=0), np.abs(np.diff(np.log(values), axis=0)).mean(axis=0)
    top, is_whole = int(sizes.argmax()), (values % 1 == 0).all(axis=0)
    rest = np.arange(len(columns)) != top
    stands_out = sizes[top] > 100 * sizes[rest].max() and moves[top] > max(
        2 * moves[rest].max(), 0.08
    )
    return columns[top] if stands_out and is_whole[top] else None


def _has_high_and_low(table: Table, columns: list[Column]) -> bool:
    """Two columns enclose two others, closely and on every row."""
    values: Floats = np.column_stack([table.raw_numbers(each)[:500] for each in columns])
    values = values[np.isfinite(values).all(axis=1)]
    for high, low in permutations(values.T, 2) if len(values) > 1 else ():
        is_inside = ((high >= values.T) & (low <= values.T)).all(axis=1)
        if is_inside.sum() >= 4 and np.median(high - low) < 0.2 * np.median(low):
            inner = values[:, is_inside]
            ranks = np.argsort(inner, axis=1, kind="stable")
            if (ranks != ranks[0]).any():
                return True
    return False


def _without_totals(table: Table, frame: Frame, chosen: list[str]) -> Frame:
    if chosen or frame.shape[1] < 3:
        return frame
    labels = list(map(str, frame.columns))
    found = totals.totals_among(table, frame.to_numpy()[:2000].T, labels, "series")
    totals.report_left_out(
        table, "column", [label for label, is_total in zip(labels, found, strict=True) if is_total]
    )
    for label in np.array(labels)[found]:
        table.reading.columns.pop(label, None)
    return frame.loc[:, ~found]

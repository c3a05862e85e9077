"""Which columns of a table hold its times, and what those are."""

import datetime
import re

import numpy as np

from .._base import checks
from .._base.checks import Integers
from .._base.dates import DATE_ORDERS, Dates, compose_dates, is_date, parsed_dates
from .._base.errors import InputError, listing, warn
from .._base.months import month_of
from .cells import Column, is_value, text_of
from .names import words_of
from .numerals import is_numeral
from .table import Table

_TIME = ("time", "date", "timestamp", "datetime", "day")
_PARTS = {
    "year": ("year", "yr", "yyyy", "jahr", "annee", "ano", "anno", "jaar"),
    "quarter": ("quarter", "qtr", "quartal", "trimestre"),
    "month": ("month", "mon", "mm", "monat", "mois", "mes", "mese", "maand"),
    "day": ("day", "dd", "tag", "jour", "dia", "giorno", "dag"),
    "hour": ("hour", "hh", "stunde", "heure", "hora"),
    "minute": ("minute", "min"),
    "second": ("second", "sec"),
}
_ZONE = ("timezone", "tz", "utc_offset")
TIME_COLUMNS = (*_TIME, *(name for names in _PARTS.values() for name in names), *_ZONE)

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?(?![\d/.]).{0,30}")
_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_COMPACT = re.compile(rf"{_YEAR}{_MONTH}{_DAY}(?:[0-2]\d(?:[0-5]\d){{0,2}})?")
_SIX_DIGITS = re.compile(_YEAR + _MONTH)
_SHORT_DATE = re.compile(rf"\d\d{_MONTH}{_DAY}")
_POINTED_MONTH = re.compile(rf"(?:{_MONTH}|[1-9])\.{_YEAR}|(?:18\d\d|{_YEAR})\.{_MONTH}")
# From 1973 to 2103, in each unit that systems count from 1970.
_UNIX = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}


def holds_dates(column: Column) -> bool:
    some = column.sample()
    dated = sum(
        isinstance(cell, datetime.date)
        or (type(cell) is str and not is_numeral(cell) and is_date(cell))
        or bool(_COMPACT.fullmatch(text_of(cell)))
        for cell in some
    )
    return 2 * dated > len(some)


def _holds_clocks(column: Column) -> bool:
    some = column.sample()
    return bool(some) and all(
        _CLOCK.fullmatch(text_of(at)) and not is_date(text_of(at)) for at in some
    )


def has_times(table: Table) -> bool:
    return any(each.key in TIME_COLUMNS or holds_dates(each) for each in table.columns)


class TimeColumns:
    """`column` is the main one. `alone` says that a table may hold nothing but its times."""

    def __init__(self, table: Table, alone: bool = False) -> None:
        self._table = table
        found = {name: table.find(*names) for name, names in _PARTS.items()}
        self._parts = {name: each for name, each in found.items() if each and not holds_dates(each)}
        named = table.find(*_TIME)
        is_whole = named and (named.is_mapped or named.key != "day") and not _holds_clocks(named)
        if is_whole or "year" not in self._parts or len(self._parts) == 1:
            self._parts = {}
        for name, column in self._parts.items():
            table.use(column, name)
        self.column = self._parts.get("year") or table.use(self._main(alone), "time")
        self._clock = self._clock_column()

    @property
    def parts(self) -> tuple[str, ...]:
        """Such as the year and the quarter, if the times are spread over columns."""
        return tuple(self._parts)

    def _main(self, alone: bool) -> Column:
        table, index = self._table, self._table.index()
        named = [each for each in table.columns if each.key in _TIME and not _holds_clocks(each)]
        if dated := [each for each in named if each.is_mapped] or list(filter(holds_dates, named)):
            return (
                table.find(*(key for key in _TIME if key in {at.key for at in dated})) or dated[0]
            )
        others = [each for each in table.columns if each is not index and not _holds_clocks(each)]
        dated = list(filter(holds_dates, others))
        # A weekday, or a count of days, yields to dates.
        if named and not (dated and all(each.key == "day" for each in named)):
            return (
                table.find(*(key for key in _TIME if key in {at.key for at in named})) or named[0]
            )
        worded = [each for each in others if {*_TIME[:4]} & set(words_of(each.header))]
        likely = [each for each in worded if each in dated] or dated or worded
        likely = likely or [each for each in others if each.key in TIME_COLUMNS]
        if len(likely) > 1:
            names = [each.header for each in likely]
            advice = table.options.advice("columns", {"time": names[0]})
            raise InputError(
                f"{table.path} has several columns of times, {listing(names)}; {advice}"
            )
        numeric = [each for each in others if not each.key and not each.is_text]
        if likely or (alone and len(numeric) == 1 and (len(others) == 1 or not table.has_header)):
            return (likely or numeric)[0]
        first = table.columns[0]
        if first is index and not alone:
            warn(f"{table.path} has no column of times, so the numbers of its rows stand for them")
        elif first is index or (first.header and (table.has_header or alone)):
            raise InputError(table.missing_column_message("time"))
        return first

    def _clock_column(self) -> Column | None:
        table = self._table
        clocks = list(filter(_holds_clocks, table.unused))
        clocks = [each for each in clocks if each.key == "time"] or clocks
        if len(clocks) > 1:
            advice = table.options.advice("columns", {"time": clocks[0].header})
            raise InputError(f"{table.path} has several columns with a time of day; {advice}")
        other = next((each for each in table.unused if each.key == "time"), None)
        if other and not clocks and self.column.key == "date" and not holds_dates(other):
            # It ranks above a date, as the one time of its table.
            table.reading.columns.pop(self.column.header)
            self.column = table.use(other, "time")
            if all(re.fullmatch(r"[0-2]?\d([0-5]\d){1,2}", text_of(at)) for at in other.sample()):
                raise table.complaint(0, other, "a time of day like 09:30, to go with the date")
        return table.use(clocks[0], "time of day") if clocks else None

    def are_labels(self) -> np.ndarray:
        """The rows whose cell has no digit, as that of a total."""
        cells = self.column.cells
        found = np.zeros(len(cells), dtype=bool)
        for row in {0, len(cells) - 1} if cells.dtype == object else ():
            found[row] = not is_value(cells[row])
        return found

    def read(self, keeps_numbers: bool = False) -> np.ndarray:
        """Numbers, or datetime64 for dates."""
        table, column = self._table, self.column
        zone = table.find(*_ZONE)
        if self._parts:
            dates, format = self._compose_dates(), "from " + ", ".join(self._parts)
        elif column.cells.dtype.kind == "M":
            dates, format = column.cells, "as stored"
        else:
            dates, format = self._read_single_column(keeps_numbers)
        if (self._clock or zone) and dates.dtype.kind == "M":
            dates, format = self._with_clock(dates, zone)
        table.reading.date_format = format
        return dates

    def _parse_dates(self, texts: list[str]) -> tuple[Dates, str]:
        table = self._table
        order = next((each for each in DATE_ORDERS if each == table.options.dates), None)
        advice = table.options.advice("dates", *DATE_ORDERS)
        if 10 * len(set(texts)) > len(texts):
            return parsed_dates(texts, lambda row: table.place(row, self.column), order, advice)
        # A panel repeats a few dates for every bank.
        codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        distinct = list(codes)
        dates, format = parsed_dates(
            distinct, lambda at: table.place(texts.index(distinct[at]), self.column), order, advice
        )
        return dates[np.fromiter(map(codes.__getitem__, texts), np.intp, len(texts))], format

    def _with_clock(self, dates: Dates, zone: Column | None) -> tuple[Dates, str]:
        table = self._table
        if self._clock and (dates != dates.astype("datetime64[D]")).any():
            table.reading.columns.pop(self._clock.header)
            self._clock = None
        extra = [self._clock, zone and table.use(zone, "time zone")]
        texts = np.datetime_as_string(dates, "D" if self._clock else "us").tolist()
        dates, format = self._parse_dates(
            list(
                map(
                    " ".join,
                    zip(texts, *(table.nonempty_texts(at) for at in extra if at), strict=True),
                )
            )
        )
        return dates, format

    def _compose_dates(self) -> Dates:
        table, parts = self._table, dict[str, Integers]()
        for name, column in self._parts.items():
            texts = table.nonempty_texts(column)
            known = {text: _parse_date_part(name, text) for text in set(texts)}
            parts[name] = np.array([known[text] for text in texts])
            for row in np.flatnonzero(parts[name] < 0)[:1]:
                raise table.complaint(int(row), column, f"a {name}")
        parts["year"] += np.select([parts["year"] < 69, parts["year"] < 100], [2000, 1900])
        if "month" in parts:
            parts.pop("quarter", None)
        elif "day" in parts:
            raise InputError(table.missing_column_message("month"))
        dates = compose_dates(parts)
        for row in np.flatnonzero(np.isnat(dates))[:1]:
            raise InputError(
                f"{table.place(int(row), self.column)} starts a date that does not exist"
            )
        return dates

    def _read_single_column(self, keeps_numbers: bool) -> tuple[np.ndarray, str]:
        table, column = self._table, self.column
        form, first = table.options.dates, column.cells[:1].tolist()[0]
        if not is_numeral(first):
            dates, format = self._parse_dates(table.nonempty_texts(column))
            return dates, format if isinstance(first, str) else "as stored"
        if form != "numbers" and (dates_and_format := self._in_digits(isinstance(first, str))):
            return dates_and_format
        values = table.numbers(column, checks.TIME)
        low, high = values.min(), values.max()
        if form != "numbers" and not keeps_numbers:
            for unit, size in _UNIX.items():
                if 1e8 * size < low and high < 4.2e9 * size and high - low < 3 * low:
                    return _dates_after("1970", values * (1e6 / size)), f"Unix {unit}, in UTC"
            if "date" in words_of(column.header) and low > 20_000 and high < 60_000:
                return _dates_after(
                    "1899-12-30", values * 86_400e6
                ), "a spreadsheet's count of days"
        return values, "plain numbers"

    def _in_digits(self, is_text: bool) -> tuple[Dates, str] | None:
        """Dates that would also pass for numbers."""
        table, column = self._table, self.column
        patterns = _COMPACT, _SIX_DIGITS, _SHORT_DATE, _POINTED_MONTH
        if not any(each.fullmatch(text_of(column.cells[:1].tolist()[0])) for each in patterns):
            return None
        texts, words = table.nonempty_texts(column), words_of(column.header)
        if all(map(_COMPACT.fullmatch, texts)) or (
            is_text and all(map(_POINTED_MONTH.fullmatch, texts))
        ):
            return self._parse_dates(texts)
        could_be_days = all(map(_SHORT_DATE.fullmatch, texts))
        if all(map(_SIX_DIGITS.fullmatch, texts)):
            is_said = table.options.dates == "months" or {*_PARTS["month"], "yyyymm"} & {*words}
            if is_said or not could_be_days or len(set(texts)) > 24:
                return self._parse_dates([f"{text[:4]}-{text[4:]}" for text in texts])[0], "YYYYMM"
        elif not (could_be_days and "date" in words):
            return None
        raise InputError(
            f"{table.place(0, column)} is {texts[0]}, which could be a month, a day or a number; "
            f"write it like 2008-09-15, or {table.options.advice('dates', 'months', 'numbers')}"
        )


def _parse_date_part(name: str, text: str) -> int:
    if found := re.fullmatch(r"(?:[Qq](?=\d$))?(\d{1,4})(\.0)?", text):
        return int(found[1])
    return (name == "month" and month_of(text.rstrip("."))) or -1


def _dates_after(start: str, microseconds: np.ndarray) -> Dates:
    return np.asarray(np.datetime64(start, "us") + np.round(microseconds).astype("timedelta64[us]"))

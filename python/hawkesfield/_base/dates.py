"""Dates as people write them."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import checks
from .errors import InputError

Dates: TypeAlias = NDArray[np.datetime64]
DateOrder: TypeAlias = Literal["day-first", "month-first"]
DATE_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first")

_NUMERIC = re.compile(r"(\d{1,2})[/.-] ?(\d{1,2})[/.-] ?(?:\d{4}|\d{2})(?!\d)")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")


def parsed_dates(
    texts: Sequence[str], place: Callable[[int], str], order: DateOrder | None, remedy: str
) -> Dates:
    """In UTC where they have a zone. `remedy` says how to give the order of day and month."""
    if all(map(_ISO.fullmatch, texts)):
        try:
            return np.array(texts, dtype="datetime64[us]")
        except ValueError:
            pass
    firsts = {text: row for row, text in reversed(list(enumerate(texts)))}
    distinct = sorted(firsts, key=firsts.__getitem__)
    order = order or _order_of(distinct, lambda text: place(firsts[text]), remedy)
    read = _reader(order)
    found = {}
    for text in distinct:
        try:
            found[text] = read(text)
        except (ValueError, OverflowError):
            raise InputError(
                f"{place(firsts[text])} is {checks.shown(text)}, not a date like 2008-09-15"
            ) from None
    return np.array([found[text] for text in texts], dtype="datetime64[us]")


def _order_of(texts: list[str], place: Callable[[str], str], remedy: str) -> DateOrder:
    pairs = [(text, int(at[1]), int(at[2])) for text in texts if (at := _NUMERIC.match(text))]
    for _, first, second in pairs:
        if max(first, second) > 12:
            return "day-first" if first > 12 else "month-first"
    for text, first, second in pairs:
        if first != second:
            raise InputError(
                f"{place(text)} is {text!r}, and no date shows whether the day or the month comes "
                f"first; {remedy}"
            )
    return "month-first"


def _reader(order: DateOrder) -> Callable[[str], datetime.datetime]:
    from dateutil import parser

    class FixedCentury(parser.parserinfo):
        """The library's own choice depends on today's date."""

        def convertyear(self, year: int, century_specified: bool = False) -> int:
            return year if year > 99 or century_specified else year + (2000 if year < 69 else 1900)

    def zone(name: str | None, offset: int | None) -> datetime.timezone | None:
        if offset is None and name is not None:
            raise ValueError(name)
        return None if offset is None else datetime.timezone(datetime.timedelta(seconds=offset))

    reader, unset = parser.parser(FixedCentury()), datetime.datetime(4, 1, 1)

    def read(text: str) -> datetime.datetime:
        numeric = _NUMERIC.match(text)
        is_day_first = bool(numeric) and order == "day-first"
        date = reader.parse(text[:100], unset, dayfirst=is_day_first, tzinfos=zone)
        # The library guesses a missing year, and swaps a day and month that do not fit.
        if date.year == unset.year or (numeric and date.day != int(numeric[2 - is_day_first])):
            raise ValueError(text)
        return date.replace(tzinfo=None) - (date.utcoffset() or datetime.timedelta())

    return read

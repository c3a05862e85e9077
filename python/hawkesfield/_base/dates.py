"""Dates as people write them, read for all rows of one shape at a time."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import checks
from .checks import Integers
from .date_shapes import Shape, shape_of
from .errors import InputError
from .lazy import pd

Dates: TypeAlias = NDArray[np.datetime64]
DateOrder: TypeAlias = Literal["day-first", "month-first"]
DATE_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first")
Place: TypeAlias = Callable[[int], str]

_ZEROS = str.maketrans("123456789", "0" * 9)
_RANGES = {"month": (1, 12), "hour": (0, 23), "minute": (0, 59), "second": (0, 60)}
_RANGES |= {"year": (1, 9999), "offset_hour": (0, 14), "offset_minute": (0, 59)}
_MICROSECONDS = {"hour": 3600 * 10**6, "minute": 60 * 10**6, "second": 10**6, "fraction": 1}


class _Group(NamedTuple):
    shape: Shape
    rows: Integers
    parts: dict[str, Integers]


def is_date(text: str) -> bool:
    """By its shape alone."""
    return shape_of(text.translate(_ZEROS)) is not None


def parsed_dates(
    texts: Sequence[str], place: Place, order: DateOrder | None, remedy: str
) -> tuple[Dates, str]:
    """In UTC where they have a zone, and their format. `remedy` says how to give the order."""

    def cell(row: int) -> str:
        return f"{place(int(row))} is {checks.short_repr(texts[row])}"

    groups = _groups(texts, cell)
    zoned = {group.shape.has_zone: int(group.rows[0]) for group in reversed(groups)}
    if len(zoned) > 1:
        raise InputError(
            f"{cell(zoned[False])}, without a time zone, but {cell(zoned[True])}; give every time "
            "its zone, or none"
        )
    is_day_first = (order or _order_of(groups, cell, remedy)) == "day-first"
    dates = np.empty(len(texts), "datetime64[us]")
    for shape, rows, parts in groups:
        if "first" in parts:
            pair = parts.pop("first"), parts.pop("middle")
            parts["day"], parts["month"] = pair if is_day_first else pair[::-1]
        dates[rows] = _in_utc(compose_dates(parts), shape, parts)
    for row in np.flatnonzero(np.isnat(dates))[:1]:
        raise InputError(f"{cell(row)}, not a date like 2008-09-15")
    usual = max(groups, key=lambda group: (len(group.shape.text), group.rows.size)).shape
    return dates, usual.pattern(is_day_first) + ", converted to UTC" * usual.has_zone


def _groups(texts: Sequence[str], cell: Place) -> list[_Group]:
    joined = "\0".join(texts)
    if joined.count("\0") >= len(texts):
        joined = "\0".join(text.replace("\0", "?") for text in texts)
    # One byte for each letter, so that positions agree.
    letters = np.frombuffer(joined.encode("ascii", "replace"), np.uint8)
    starts = np.append(0, np.flatnonzero(letters == 0) + 1)
    zeroed = joined.encode("utf-8", "replace").translate(bytes.maketrans(b"123456789", b"0" * 9))
    numbers: dict[bytes, int] = {}
    codes = np.array([numbers.setdefault(each, len(numbers)) for each in zeroed.split(b"\0")])
    by_shape = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    groups = []
    for text, rows in zip(numbers, by_shape, strict=True):
        if (shape := shape_of(text.decode())) is None:
            raise InputError(f"{cell(rows[0])}, not a date like 2008-09-15 or 2008-09-15 09:30+02")
        groups.append(_Group(shape, rows, _parts(shape, letters, starts[rows])))
    return groups


def _parts(shape: Shape, letters: NDArray[np.uint8], starts: Integers) -> dict[str, Integers]:
    parts = {"month": np.full(starts.size, shape.month)}
    for name, (start, end) in shape.spans.items():
        value = np.zeros(starts.size, np.int64)
        for at in range(start, min(end, start + 6)):
            value = 10 * value + (letters[starts + at] - ord("0"))
        if name == "fraction":
            value *= 10 ** max(6 - (end - start), 0)
        elif name == "year" and end - start == 2:
            value += np.where(value < 69, 2000, 1900)
        elif name == "hour" and shape.half:
            value = np.where(value > 12, value, value % 12 + 12 * (shape.half == "p"))
        parts[name] = value
    return parts


def _order_of(groups: list[_Group], cell: Place, remedy: str) -> DateOrder:
    unsettled = [group for group in groups if "first" in group.parts]
    for _, _, parts in unsettled:
        for at in np.flatnonzero(np.maximum(parts["first"], parts["middle"]) > 12)[:1]:
            return "day-first" if parts["first"][at] > 12 else "month-first"
    for _, rows, parts in unsettled:
        for row in rows[parts["first"] != parts["middle"]][:1]:
            raise InputError(
                f"{cell(row)}, and no date shows whether the day or the month comes first; {remedy}"
            )
    return "month-first"


def compose_dates(parts: dict[str, Integers]) -> Dates:
    """From a year, and any of a quarter, month, day and so on. NaT where there is no such date."""
    if "quarter" in parts:
        parts = parts | {"month": 3 * parts["quarter"] - 2}
    is_real = np.ones(parts["year"].size, dtype=bool)
    for name in parts.keys() & _RANGES:
        is_real &= (parts[name] >= _RANGES[name][0]) & (parts[name] <= _RANGES[name][1])
    count = 12 * (parts["year"] - 1970) + parts.get("month", 1) - 1
    months = np.where(is_real, count, 0).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (parts.get("day", 1) - 1)
    is_real &= days.astype("datetime64[M]") == months
    clock = sum(parts[name] * size for name, size in _MICROSECONDS.items() if name in parts)
    return np.where(is_real, days.astype("datetime64[us]") + clock, np.datetime64("NaT", "us"))


def _in_utc(local: Dates, shape: Shape, parts: dict[str, Integers]) -> Dates:
    if shape.sign:
        minutes = shape.sign * (60 * parts["offset_hour"] + parts.get("offset_minute", 0))
        return np.asarray(local - minutes.astype("timedelta64[m]"))
    if not isinstance(shape.zone, str):
        return local - np.timedelta64(shape.zone or 0, "h")
    try:
        there = pd.DatetimeIndex(local).tz_localize(shape.zone, ambiguous="NaT", nonexistent="NaT")
    except (KeyError, ValueError):
        raise InputError(f"the time zone {shape.zone!r} is unknown; give an offset") from None
    return there.tz_convert(None).to_numpy("datetime64[us]")

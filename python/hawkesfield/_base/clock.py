"""Times that are numbers or dates, as distances from a start."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from typing_extensions import TypeAliasType

from . import checks
from .checks import Floats, HasArray, Integers
from .dates import parsed_dates
from .errors import InputError
from .lazy import pd

Moment = TypeAliasType("Moment", "float | str | datetime.date | np.datetime64")
Times = TypeAliasType("Times", "Moment | HasArray | Sequence[Moment]")
# Once read: floats or datetime64, one or many.
Read: TypeAlias = np.ndarray | np.float64 | np.datetime64

_DAYS = {
    "second": 1 / 86400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1,
    "week": 7,
    "year": 365.25,
}


def timestamps(value: object, name: str) -> np.ndarray:
    """An array of floats or of datetime64."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(
            f"{name} must be a flat list, and not nested like {checks.short_repr(value)}"
        ) from None
    first = array.flat[0] if array.size else None
    if isinstance(first, str):
        remedy = "write it like 2008-09-15, or read the file with hf.read_events(..., dates=...)"
        texts = [str(text).strip() for text in array.flat]
        return parsed_dates(texts, lambda at: f"{name}[{at}]", None, remedy)[0].reshape(array.shape)
    if not isinstance(first, datetime.date | np.datetime64):
        return checks.floats(array, name, checks.TIME)
    if (
        array.dtype == object
        and len({getattr(at, "tzinfo", None) is None for at in array.flat}) > 1
    ):
        raise InputError(f"{name} has times with and without a zone; give each its zone, or none")
    dates = pd.to_datetime(array.ravel(), utc=True, errors="coerce").tz_localize(None)
    if dates.hasnans:
        raise InputError(
            f"{name}[{int(dates.isna().argmax())}] is not a date; fill it in or drop it"
        )
    return dates.to_numpy("datetime64[us]").reshape(array.shape)


def are_dates(values: Read) -> bool:
    return values.dtype.kind == "M"


def checked_unit(unit: str, *more: str) -> str:
    return checks.choice(str(unit).removesuffix("s"), "unit", [*_DAYS, *more])


class Clock(NamedTuple):
    """`start` is time 0. `unit` applies only to dates."""

    start: Read
    unit: str

    def read(self, values: np.ndarray, name: str) -> Floats:
        if values.size and are_dates(values) != are_dates(self.start):
            wanted = "dates" if are_dates(self.start) else "numbers"
            raise InputError(f"{name} must be in {wanted}, like the other times")
        if not are_dates(values):
            return np.asarray(values - (self.start if values.size else 0))
        return np.asarray((values - self.start) / np.timedelta64(1, "D") / _DAYS[self.unit])


def series_times(times: Times, count: int, unit: str) -> tuple[Floats, Integers, np.ndarray]:
    """The sorted times from the first, the order that sorts the rows, and the given times in it."""
    given = timestamps(times, "times")
    if given.shape != (count,):
        raise InputError(f"there are {given.size:,} times for {count:,} rows; give one for each")
    order = np.argsort(given, kind="stable")
    given = given[order]
    for row in np.flatnonzero(given[1:] == given[:-1])[:1]:
        raise InputError(f"the time {format_time(given[row])} comes twice; give each once")
    if checked_unit(unit, "row") == "row":
        return np.arange(float(count)), order, given
    return Clock(given[0], checked_unit(unit)).read(given, "times"), order, given


def format_time(moment: Read) -> str:
    at: np.ndarray = np.asarray(moment)
    return str(np.datetime_as_string(at, "auto")) if are_dates(at) else f"{moment:.10g}"

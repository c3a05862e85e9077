"""Observed events, checked and put in order."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from typing_extensions import TypeAliasType

from .. import _core
from .._base import checks
from .._base.banks import Banks, checked_banks, count_of, order_for
from .._base.checks import Floats, Integers
from .._base.clock import Clock, Read, Times, are_dates, checked_unit, format_time, timestamps
from .._base.errors import InputError, warn
from .._base.model import as_frame, is_frame
from ..shocks.events import Events

History: TypeAlias = "Times | Sequence[Times] | Mapping[str, Times]"
Observed = TypeAliasType("Observed", "History | Sequence[History] | Events")


class Histories(NamedTuple):
    """As in likelihood.hpp. `banks` is None for a single process."""

    banks: Banks | None
    times: Floats
    owners: np.ndarray
    ends: Integers
    horizons: Floats
    # Of time, if dates were given.
    unit: str | None = None
    # What time 0 of each history was in the given times. Empty if it was 0.
    starts: tuple[Read, ...] = ()

    @property
    def bank_count(self) -> int:
        return count_of(self.banks or 1)

    def engine(self) -> _core.Histories:
        return _core.Histories(self.bank_count, self.times, self.owners, self.ends, self.horizons)

    def pooled(self) -> "Histories":
        return self._replace(banks=None, owners=np.zeros_like(self.owners))

    def one(self, history: int) -> "Histories":
        at = checks.whole(history, "history", 0, self.ends.size - 1)
        own, alone = slice(self.ends[at - 1] if at else 0, self.ends[at]), slice(at, at + 1)
        return self._replace(
            times=self.times[own],
            owners=self.owners[own],
            ends=self.ends[alone] - own.start,
            horizons=self.horizons[alone],
            starts=self.starts[alone],
        )

    def head(self, events: int) -> "Histories":
        """The same, cut off after this many events."""
        if events >= self.times.size:
            return self
        last = int(np.searchsorted(self.ends, events))
        ends, horizons = np.append(self.ends[:last], events), self.horizons[: last + 1].copy()
        horizons[-1] = self.times[events - 1] or horizons[-1]
        return Histories(self.banks, self.times[:events], self.owners[:events], ends, horizons)

    def gaps(self) -> Floats:
        """Between neighbours. It is infinite from one history to the next."""
        gaps = np.diff(self.times)
        gaps[self.ends[(self.ends > 0) & (self.ends < self.times.size)] - 1] = np.inf
        return gaps


def _is_list(value: object) -> bool:
    return (
        isinstance(value, list | tuple | Mapping)
        or bool(getattr(value, "ndim", 0))
        or is_frame(value)
    )


def _times_by_bank(history: object) -> tuple[Banks | None, list[np.ndarray]]:
    if is_frame(history := as_frame(history)):
        if "time" not in history:
            raise InputError("a table of events needs a column 'time'; hf.read_events makes one")
        groups = history.groupby("bank", dropna=False)["time"] if "bank" in history else None
        history = history["time"] if groups is None else {key: rows for key, rows in groups}  # noqa: C416
    if isinstance(history, Mapping):
        return checked_banks(list(history)), [
            timestamps(history[key], f"times[{key!r}]") for key in history
        ]
    if isinstance(history, np.ndarray) and history.ndim == 2 and len(history) > history.shape[1]:
        if history.shape[1] > 1:
            raise InputError(
                f"times has shape {history.shape}, so its rows or its columns could be the banks; "
                "give a list with one flat array for each bank"
            )
        history = history[:, 0]
    if isinstance(history, np.ndarray) and (history.ndim > 1 or history.dtype == object):
        history = list(history) if history.ndim else [history.item()]
    if isinstance(history, list | tuple) and history and _is_list(history[0]):
        return len(history), [
            timestamps(each, f"times[{bank}]") for bank, each in enumerate(history)
        ]
    return None, [timestamps(history, "times")]


def _limit_by_history(value: Times | None, name: str, count: int) -> list[Read | None]:
    if value is None:
        return [None] * count
    given = timestamps(value, name)
    if given.shape not in ((), (count,)):
        raise InputError(f"{name} must be one time, or one for each of the {count:,} histories")
    return list(np.broadcast_to(given, count))


def _check_origin(times: Floats, horizon: Read | None) -> None:
    """Numbers count from 0, which years and Unix timestamps do not mean."""
    first, span = times.min(), np.ptp(times)
    if times.size < 10 or first <= span:
        return
    problem = f"the observation would start at 0, long before the first event at {first:.10g}"
    if first > 1e8 and horizon is None:
        raise InputError(f"{problem}; give start, or give Unix timestamps as dates")
    if first > 10 * span or horizon is None:
        warn(f"{problem}; give start, even if it is 0")


def _merge_banks(
    arrays: list[np.ndarray], start: Read | None, horizon: Read | None, unit: str
) -> tuple[Floats, np.ndarray, float, Read]:
    if any(array.ndim != 1 for array in arrays):
        raise InputError("times must be flat lists; for several histories say histories=True")
    seen = [array for array in arrays if array.size]
    if start is None and seen and not any(map(are_dates, seen)):
        _check_origin(np.concatenate(seen), horizon)
    if start is None:
        dates = [
            array.min() for array in [*seen, horizon] if array is not None and are_dates(array)
        ]
        start = min(dates) if seen and are_dates(seen[0]) else dates[0] if dates else np.float64(0)
    clock = Clock(start, checked_unit(unit))
    times = np.concatenate([clock.read(array, "each bank's times") for array in arrays])
    owners = np.repeat(np.arange(len(arrays), dtype=np.int32), [array.size for array in arrays])
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times, kind="stable")
        times, owners = times[order], owners[order]
    end = float(
        times.max(initial=0) if horizon is None else clock.read(np.asarray(horizon), "horizon")
    )
    if times.size and times[0] < 0:
        first = format_time(min(array.min() for array in seen))
        raise InputError(
            f"an event at {first} is before the start, {format_time(start)}; lower start"
        )
    if horizon is not None and times.size and times[-1] > end:
        last = format_time(max(array.max() for array in seen))
        raise InputError(
            f"an event at {last} is after the horizon, {format_time(horizon)}; raise it"
        )
    return times, owners, end, start


def checked_histories(
    times: object, horizon: Times | None, start: Times | None, unit: str, several: bool
) -> Histories:
    if isinstance(times, Events):
        if horizon is not None or start is not None:
            raise InputError("simulated events know their start and horizon; leave both out")
        banks = None if times.known_banks == 1 else times.known_banks
        events = times.totals["event_times"], times.totals["event_banks"]
        found = Histories(
            banks, *events, times.total_counts.cumsum(), np.full(times.paths, times.horizon)
        )
    else:
        histories = times if several and isinstance(times, Iterable) else [times]
        given = [_times_by_bank(history) for history in histories]
        if len({frozenset(at) if isinstance(at, tuple) else at for at, _ in given}) != 1:
            raise InputError("give at least one history, and the same banks in each")
        if isinstance(names := given[0][0], tuple):
            orders = (order_for(names, cast(tuple[str, ...], at), "times") for at, _ in given)
            given = [
                (names, [each[1][at] for at in order])
                for each, order in zip(given, orders, strict=True)
            ]
        limits = zip(
            _limit_by_history(start, "start", len(given)),
            _limit_by_history(horizon, "horizon", len(given)),
            strict=True,
        )
        parts = [
            _merge_banks(arrays, *ends, unit)
            for (_, arrays), ends in zip(given, limits, strict=True)
        ]
        joined, owners = (np.concatenate([part[column] for part in parts]) for column in (0, 1))
        ends = np.cumsum([part[0].size for part in parts])
        found = Histories(given[0][0], joined, owners, ends, np.array([part[2] for part in parts]))
        found = found._replace(starts=tuple(part[3] for part in parts))
        if any(are_dates(array) for _, arrays in given for array in arrays):
            found = found._replace(unit=checked_unit(unit))
    if not found.times.size:
        raise InputError("times holds no events; a fit needs at least one")
    checks.floats(found.horizons, "the time from start to horizon", checks.POSITIVE)
    return found

"""What a fit says given one observed history: the intensity, and the process that follows.

`tables` holds a table of `likelihood` for each scale. Their intensities add up.
"""

import datetime

import numpy as np
from scipy.special import exprel

from .._base import checks
from .._base.checks import Floats
from .._base.clock import Clock, Moment, Times, are_dates, format_time, timestamps
from .._base.errors import InputError
from ..shocks.baseline import Piecewise
from .histories import Histories

# For each scale. They delay the events that the past causes by about 1e-4 / decay on average.
PERIODS = 128

Duration = datetime.timedelta | np.timedelta64


def _clock(history: Histories) -> Clock:
    return Clock(history.starts[0] if history.starts else np.float64(0), history.unit or "day")


def _elapsed_times(history: Histories, given: np.ndarray, name: str) -> Floats:
    clock = _clock(history)
    return given if are_dates(clock.start) and not are_dates(given) else clock.read(given, name)


def intensity_at(history: Histories, tables: Floats, times: Times) -> Floats:
    """By time and bank, from the events strictly before each time."""
    given, end = timestamps(times, "times"), history.horizons[0]
    at = _elapsed_times(history, given, "times").ravel()
    for index in np.flatnonzero((at < 0) | (at > end))[:1]:
        problem = f"times has {format_time(given.flat[index])}, which is"
        if at[index] < 0:
            raise InputError(f"{problem} before the start of the observation")
        raise InputError(
            f"{problem} after the end of the observation; use forecast, or fit with a later "
            "horizon if no events came"
        )
    order, banks = np.argsort(at), history.bank_count
    owners, ends = np.zeros(at.size, np.int32), np.array([at.size])
    asked = history._replace(times=at[order], owners=owners, ends=ends).engine()
    engine, values = history.engine(), np.zeros((at.size, banks))
    for table in tables:
        faded = engine.faded_sums(asked, table[0, -1]).reshape(-1, 2, banks)[:, 0]
        values[order] += table[:, 0] + faded @ table[:, 1:-1].T
    return values.reshape(*given.shape, banks)


def time_ahead(history: Histories, horizon: Moment | Duration) -> float:
    """From the end of the observation."""
    clock = _clock(history)
    if isinstance(horizon, Duration):
        if not are_dates(clock.start):
            raise InputError("horizon must be a number, because the events had no dates")
        length = np.asarray(horizon, "timedelta64")
        if np.datetime_data(length.dtype)[0] in ("Y", "M", "generic"):
            raise InputError(f"horizon must have a fixed length, such as days, but is {horizon!r}")
        horizon = float(clock.read(np.add(clock.start, length), "horizon"))
    given = timestamps(horizon, "horizon")
    if given.ndim:
        raise InputError(
            f"horizon must be one length of time or date, not {checks.short_repr(horizon)}"
        )
    if not are_dates(given):
        return checks.number(float(given), "horizon", checks.POSITIVE)
    ahead = float(clock.read(given, "horizon") - history.horizons[0])
    if ahead <= 0:
        raise InputError(
            f"horizon must be after the end of the observation, but is {format_time(given)}"
        )
    return ahead


def baseline_ahead(history: Histories, tables: Floats, ahead: float, sharing: int) -> Piecewise:
    """The baseline plus what is left of the observed events, averaged over short periods.

    The process is linear, so with this baseline and no past it is the fitted one given the past.
    Each period has the exact integral. `sharing` banks divide the rates of pooled events.
    """
    decays = tables[:, 0, -1]
    # Lengths that grow as exp(decay t / 3) make the least delay for their number.
    shares = np.arange(1, PERIODS)[:, None] / PERIODS
    breaks = np.unique(-3 * np.log1p(shares * np.expm1(-decays * ahead / 3)) / decays)
    edges = np.concatenate([[0], breaks, [ahead]])
    rates = np.tile(tables[0, :, 0], (breaks.size + 1, 1))
    for table, decay in zip(tables, decays, strict=True):
        # An event at the very end counts here, though not in the intensity at that instant.
        kept = np.exp(-decay * (history.horizons[0] - history.times))
        left = table[:, 1:-1] @ np.bincount(history.owners, kept, history.bank_count)
        means = np.exp(-decay * edges[:-1]) * exprel(-decay * np.diff(edges))
        rates += np.outer(means, left)
    return Piecewise(breaks, (rates[:, 0] if history.bank_count == 1 else rates) / sharing)

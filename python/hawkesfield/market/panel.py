"""Daily prices, checked. Banks may list late, pause, merge and fail."""

import re
from typing import NamedTuple, TypeAlias

import numpy as np

from .._base import checks
from .._base.banks import checked_banks
from .._base.checks import Floats, Frame
from .._base.clock import Moment, are_dates, timestamps
from .._base.errors import InputError, LimitError, listing, suggestion, warn
from .._base.files import PathLike
from .._base.lazy import pd
from .._base.model import ForeignTable, as_frame, is_frame, is_labelled
from ..tables import timed_tables
from ..tables.bundled import resolve_bundled
from ..tables.readers import Options, attach_reading, checked_options
from ..tables.reading import Decisions, readings_of

Prices: TypeAlias = "Frame | PathLike | ForeignTable"
IndexLike: TypeAlias = "str | pd.Series | Frame | PathLike"

MAX_PRICES = 50_000_000
_INDEX = re.compile(
    r"\^.*|.*\b(index|stoxx\d*|ftse\d*|msci|nikkei\d*|topix|nasdaq)\b.*|s ?&? ?p ?500|spx|gspc|dax"
    r"|cac ?40|djia|bkx|sx[57][ep]|market",
    re.IGNORECASE,
)


class Panel(NamedTuple):
    """Dated `days` count from 1970. A missing price is NaN, and one after a failure is 0."""

    days: Floats
    is_dated: bool
    banks: tuple[str, ...]
    prices: Floats
    market_index: Floats | None = None
    readings: tuple[Decisions, ...] = ()

    def head(self, rows: int) -> "Panel":
        index = None if self.market_index is None else self.market_index[:rows]
        return self._replace(days=self.days[:rows], prices=self.prices[:rows], market_index=index)

    def labels(self, days: Floats) -> "pd.Index":
        return pd.Index(
            days.astype(np.int64).astype("datetime64[D]") if self.is_dated else days, name="date"
        )

    def label(self, day: float) -> str:
        return str(np.datetime64(int(day), "D")) if self.is_dated else f"{day:.10g}"

    def day_of(self, moment: Moment, name: str) -> float:
        days, is_dated = days_of(getattr(moment, "date", lambda: moment)(), name)
        if is_dated != self.is_dated or days.ndim:
            raise InputError(
                f"{name} must be one {'date' if self.is_dated else 'number'}, as in the prices"
            )
        return float(days)

    def rows_until(self, moment: Moment | None, name: str = "date") -> int:
        if moment is None:
            return self.days.size
        day = self.day_of(moment, name)
        # A weekend may follow the last price.
        if not self.days[0] <= day <= self.days[-1] + 4 * self.is_dated:
            span = " to ".join(map(self.label, self.days[[0, -1]]))
            raise InputError(f"{name} is {self.label(day)}, but the prices run from {span}")
        return int(np.searchsorted(self.days, day, "right"))


def days_of(given: object, name: str) -> tuple[Floats, bool]:
    is_dated = are_dates(times := timestamps(given, name))
    return (times.astype("datetime64[D]") if is_dated else times).astype(np.float64), is_dated


def read_daily_table(source: object, options: Options, values: str | None = None) -> Frame:
    """A column for each series, with NaN for its gaps."""
    source = as_frame(resolve_bundled(source))
    source = source.to_frame() if is_labelled(source) and not is_frame(source) else source
    if is_frame(source) and not options and values is None and _is_plain(source):
        index = (
            source.index.tz_localize(None)
            if isinstance(source.index, pd.DatetimeIndex)
            else source.index
        )
        return source.set_axis(index).sort_index()
    checked = checked_options(options)
    # `MarketFit.at` takes no options, so its caller can only change the table.
    remedy = checked.advice("columns", {values: "its name"}) if options else "rename one of them"
    table = timed_tables.read_series(
        source, checked, values, None, None, adjusted=True, remedy=remedy
    )
    return attach_reading(table, checked)


def _is_plain(frame: Frame) -> bool:
    names = {str(name).lower() for name in frame.columns}
    are_numbers = (
        all(kind.kind in "iuf" for kind in frame.dtypes) and frame.index.dtype.kind in "iufM"
    )
    return (
        are_numbers
        and frame.columns.nlevels == 1
        and not names & {"date", "time", "close", "volume"}
    )


def checked_panel(
    prices: Prices,
    index: "IndexLike | None",
    are_returns: bool,
    options: Options,
    known: tuple[str, ...] = (),
) -> Panel:
    """`known` are columns that are banks whatever they are called."""
    table = read_daily_table(prices, options)
    readings, names = readings_of(table), checked_banks(list(map(str, table.columns)), "the prices")
    assert isinstance(names, tuple)
    table = table.set_axis(list(names), axis=1)
    if isinstance(index, str) and index in table:
        index, table = table[index], table.drop(columns=index)
    elif isinstance(index, str) and "." not in index:
        raise InputError(
            f"the prices have no column {index!r} for the index; {suggestion(index, names)}"
        )
    if indices := [
        name
        for name in table
        if _INDEX.fullmatch(str(name).replace("_", " ")) and name not in known
    ]:
        warn(
            f"{listing(list(map(repr, indices)))} is taken for a market index and no bank, and "
            "is left out; name it as the index to use it in place of the banks' mean, or rename it"
        )
        table = table.drop(columns=indices)
    if table.size > MAX_PRICES or not table.size:
        raise LimitError(f"the prices must hold from 1 to {MAX_PRICES:,} values")
    days, is_dated = days_of(table.index.to_numpy(), "the times of the prices")
    panel = Panel(
        days,
        is_dated,
        tuple(map(str, table.columns)),
        table.to_numpy(np.float64, na_value=np.nan),
        None,
        readings,
    )
    for row in np.flatnonzero(np.diff(days) <= 0)[:1]:
        raise InputError(
            f"the day {panel.label(days[row])} comes twice; give one closing price for each day"
        )
    if is_dated and days.size > 2 and np.median(np.diff(days)) > 3:
        warn("the prices are not daily, so each row counts as a day in horizons and in all figures")
    if index is not None:
        panel = _with_index(panel, read_daily_table(index, {}))
    return _checked_values(_as_prices(panel) if are_returns else panel)


def _with_index(panel: Panel, table: Frame) -> Panel:
    if table.shape[1] != 1:
        raise InputError(
            f"the index must be one series, but has the columns {listing(list(table))}"
        )
    days, is_dated = days_of(table.index.to_numpy(), "the times of the index")
    given = pd.Series(table.to_numpy(np.float64)[:, 0], days)
    levels = given[~given.index.duplicated()].reindex(panel.days).to_numpy()
    if is_dated != panel.is_dated or np.isnan(levels).mean() > 0.2:
        raise InputError(
            "the index has no value on many days of the prices; give it for the same days"
        )
    return panel._replace(market_index=levels, readings=(*panel.readings, *readings_of(table)))


def _as_prices(panel: Panel) -> Panel:
    """Each series starts at 1, on the row before its first simple return."""

    def grown(returns: Floats) -> Floats:
        padded = np.concatenate([np.full_like(returns[:1], np.nan), returns])
        levels = np.where(np.isnan(padded), np.nan, np.cumprod(1 + np.nan_to_num(padded), axis=0))
        is_before = np.cumsum(~np.isnan(returns), axis=0) == 1
        levels[:-1][is_before & ~np.isnan(returns)] = 1
        return levels

    for row, bank in np.argwhere(panel.prices < -1)[:1]:
        raise InputError(
            f"the return of {panel.banks[bank]!r} on {panel.label(panel.days[row])} is "
            f"{panel.prices[row, bank]:g}, below -1; give simple returns, with 0.01 for 1%"
        )
    index = None if panel.market_index is None else grown(panel.market_index)
    days = np.append(panel.days[0] - 1, panel.days)
    return panel._replace(days=days, prices=grown(panel.prices), market_index=index)


def _checked_values(panel: Panel) -> Panel:
    for row, bank in np.argwhere((panel.prices < 0) | np.isinf(panel.prices))[:1]:
        raise InputError(
            f"the price of {panel.banks[bank]!r} on {panel.label(panel.days[row])} is "
            f"{panel.prices[row, bank]:g}; if these are returns, say returns=True (--returns)"
        )
    if (
        panel.market_index is not None
        and ((panel.market_index <= 0) | np.isinf(panel.market_index)).any()
    ):
        raise InputError("the index must be above zero on every day")
    # A zero before the first price only says that the bank was not yet listed.
    is_listed = np.cumsum(panel.prices > 0, axis=0) > 0
    prices = np.where(is_listed, panel.prices, np.nan)
    has_failed = np.cumsum(prices == 0, axis=0) > 0
    for row, bank in np.argwhere(has_failed & (prices > 0))[:1]:
        raise InputError(
            f"{panel.banks[bank]!r} has a price on {panel.label(panel.days[row])}, after a price "
            "of 0, which means a failure; leave a missing price empty"
        )
    return panel._replace(prices=checks.read_only(np.where(has_failed, 0, prices)))

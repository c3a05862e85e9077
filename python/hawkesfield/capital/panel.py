"""The reports of many banks over time. Banks may enter, skip a report, merge and be closed."""

import re
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.banks import checked_banks
from .._base.checks import Floats, Integers
from .._base.clock import Moment, are_dates, timestamps
from .._base.dates import Dates
from .._base.errors import InputError, LimitError, listing, warn
from .._base.model import Model
from ..tables.report_tables import day_of_label, last_days

MAX_CELLS = 50_000_000
PERIODS_PER_YEAR = (12, 4, 2, 1)
MINIMUM_LEVERAGE = checks.Range(0.0, 1 - 1e-16, "zero or more, and below 1")
NEVER = np.datetime64("NaT", "D")


def last_periods(is_marked: np.ndarray) -> Integers:
    """By bank, its last marked row in a table of periods by banks."""
    return np.asarray(len(is_marked) - 1 - is_marked[::-1].argmax(axis=0))


class ReportPanel(Model):
    """Each bank's equity and total assets at the end of each period, and the day it was closed.

    Args:
        banks: The ids.
        labels: The names for display.
        first_date: The end of the first period, like "2008-09-30".
        periods_per_year: 12, 4, 2 or 1.
        equity: By period and bank, with NaN where there is no report.
        total_assets: Likewise.
        closed_days: By bank, in days from 1970, or NaN if it was never closed.

    Attributes:
        dates: The end of each period.
        closed: `closed_days` as dates, with NaT. No bank reports after its closure, which may come
            any number of periods after its last report, and after the last of `dates`.
    """

    banks: tuple[str, ...]
    labels: tuple[str, ...]
    first_date: str
    periods_per_year: int
    equity: Floats
    total_assets: Floats
    closed_days: Floats
    dates: Dates
    closed: Dates

    def __init__(
        self,
        banks: Sequence[str],
        labels: Sequence[str] | None,
        first_date: str,
        periods_per_year: int,
        equity: ArrayLike,
        total_assets: ArrayLike,
        closed_days: ArrayLike | None = None,
    ) -> None:
        ids = checked_banks(banks)
        ids = ids if isinstance(ids, tuple) else tuple(map(str, range(ids)))
        names = ids if labels is None else tuple(map(str, labels))
        if periods_per_year not in PERIODS_PER_YEAR:
            raise InputError(f"periods_per_year must be 12, 4, 2 or 1, not {periods_per_year!r}")
        closed_days = np.full(len(ids), np.nan) if closed_days is None else closed_days
        # One pattern of bits for NaN, since models are compared by their bytes.
        capital, assets, days = (
            checks.read_only(np.where(np.isnan(at), np.nan, at))
            for at in (np.asarray(each, np.float64) for each in (equity, total_assets, closed_days))
        )
        shapes = {capital.shape[1:], assets.shape[1:], days.shape, (len(names),)}
        if shapes != {(len(ids),)} or capital.shape != assets.shape or not capital.size:
            raise InputError(
                "equity and total_assets need a row for each period and a column for each bank, "
                "and labels and closed_days a value for each bank"
            )
        months = np.datetime64(first_date, "M") + 12 // periods_per_year * np.arange(len(capital))
        dates = checks.read_only(last_days(months))
        is_sound = np.isfinite(capital) & np.isfinite(assets) & (assets > 0)
        is_sound &= ~(dates.astype(np.float64)[:, None] > days)
        for row, bank in np.argwhere(~is_sound & ~(np.isnan(capital) & np.isnan(assets)))[:1]:
            raise InputError(
                f"the report of {ids[bank]!r} for {dates[row]} needs a finite equity, total_assets "
                "above zero, and a bank that is still open; make both NaN for no report"
            )
        self._set_fields(
            banks=ids,
            labels=names,
            first_date=str(dates[0]),
            periods_per_year=int(periods_per_year),
            equity=capital,
            total_assets=assets,
            closed_days=days,
        )
        closed = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]")
        self.set_derived(
            dates=dates, closed=checks.read_only(np.where(np.isnan(days), NEVER, closed))
        )

    @property
    def leverage(self) -> Floats:
        """Equity over total assets, by period and bank."""
        return self.equity / self.total_assets

    def until(self, date: Moment) -> Self:
        """What was known on that day: no later reports, closures or banks."""
        day = checked_day(date, "date")
        periods = int(np.searchsorted(self.dates, day, "right"))
        if not periods:
            raise InputError(f"there are no reports by {day}; the first are for {self.dates[0]}")
        return self.with_reports(
            self.equity[:periods],
            self.total_assets[:periods],
            np.where(self.closed <= day, self.closed_days, np.nan),
        )

    def with_reports(self, equity: Floats, total_assets: Floats, closed_days: Floats) -> Self:
        """Less the reports after a closure, then the banks and the outer periods without any."""
        dates = self.dates[: len(equity)]
        has_report = ~np.isnan(equity) & ~(dates.astype(np.float64)[:, None] > closed_days)
        rows, kept = np.flatnonzero(has_report.any(axis=1)), np.flatnonzero(has_report.any(axis=0))
        if not rows.size:
            raise InputError(f"there are no reports by {dates[-1]}")
        span = slice(rows[0], rows[-1] + 1)
        return type(self)(
            [self.banks[at] for at in kept],
            [self.labels[at] for at in kept],
            str(dates[rows[0]]),
            self.periods_per_year,
            np.where(has_report, equity, np.nan)[span].take(kept, axis=1),
            np.where(has_report, total_assets, np.nan)[span].take(kept, axis=1),
            closed_days[kept],
        )

    def failure_periods(self, minimum_leverage: float) -> Integers:
        """By bank, the first index into `dates` at which it has failed, or else -1.

        It has failed once it is closed, or has reported a leverage at or below the minimum.
        """
        minimum = checks.number(minimum_leverage, "minimum_leverage", MINIMUM_LEVERAGE)
        has_failed = (self.leverage <= minimum) | (self.closed <= self.dates[:, None])
        return np.where(has_failed.any(axis=0), has_failed.argmax(axis=0), -1)

    def extended(self, other: "ReportPanel") -> Self:
        """With the other's reports, banks and closures. Where both have one, the other's counts."""
        step = 12 // self.periods_per_year
        own, new = (each.dates.astype("datetime64[M]").astype(np.int64) for each in (self, other))
        is_alike = other.periods_per_year == self.periods_per_year or new.size == 1
        if not is_alike or (new[0] - own[0]) % step:
            raise InputError(
                f"the new reports are for {listing(list(other.dates), 3)}, which do not continue "
                f"the {self.periods_per_year} a year that end on {self.dates[-1]}"
            )
        banks = sorted({*self.banks, *other.banks}, key=id_order)
        position = {bank: at for at, bank in enumerate(banks)}
        first = min(own[0], new[0])
        shape = (max(own[-1], new[-1]) - first) // step + 1, len(banks)
        require_cells(*shape)
        equity, assets = np.full((2, *shape), np.nan)
        closed, labels, restated = np.full(len(banks), np.nan), list(banks), [0, 0]
        for panel, months in ((self, own), (other, new)):
            columns = np.array([position[bank] for bank in panel.banks])
            rows, own_columns = np.nonzero(~np.isnan(panel.equity))
            cells = (months[rows] - first) // step, columns[own_columns]
            given = panel.equity[rows, own_columns], panel.total_assets[rows, own_columns]
            differs = (equity[cells] != given[0]) | (assets[cells] != given[1])
            restated[0] += int(np.sum(differs & ~np.isnan(equity[cells])))
            restated[1] += int(np.sum(np.abs(closed[columns] - panel.closed_days) > 0))
            equity[cells], assets[cells] = given
            closed[columns] = np.where(np.isnat(panel.closed), closed[columns], panel.closed_days)
            for at, label in zip(columns, panel.labels, strict=True):
                labels[at] = label if labels[at] == banks[at] else labels[at]
        for count, kind in zip(restated, ("reports", "closing dates"), strict=True):
            if count:
                warn(f"the new data restates {count:,} of the earlier {kind}, and replaces them")
        start = str(np.datetime64(int(first), "M"))
        merged = type(self)(banks, labels, start, self.periods_per_year, equity, assets)
        return merged.with_closures(closed)

    def with_closures(self, closed_days: Floats) -> Self:
        """Reports after a closure are left out, with a warning."""
        is_late = ~np.isnan(self.equity) & (self.dates.astype(np.float64)[:, None] > closed_days)
        if late := [repr(self.banks[at]) for at in np.flatnonzero(is_late.any(axis=0))]:
            warn(
                f"left out {np.count_nonzero(is_late):,} of the reports, which are for periods "
                f"that end after the closure of {listing(late, 5)}"
            )
        return self.with_reports(self.equity, self.total_assets, closed_days)


def id_order(bank: str) -> tuple[int, str, str]:
    """Numbers by their size, and then names. So the order of a file's rows plays no part."""
    digits = bank.lstrip("0")
    return (len(digits), digits, bank) if re.fullmatch(r"[0-9]+", bank) else (2**31, bank, bank)


def checked_day(moment: Moment, name: str) -> np.datetime64:
    """A label, such as Q3 2008, stands for the last day of its period."""
    if isinstance(moment, str):
        return day_of_label(moment, name)
    read = timestamps(getattr(moment, "date", lambda: moment)(), name)
    if not are_dates(read) or read.ndim:
        raise InputError(
            f"{name} must be one date like '2008-12-31', not {checks.short_repr(moment)}"
        )
    return np.datetime64(str(read.astype("datetime64[D]")))


def require_cells(periods: int, banks: int) -> None:
    if periods * banks > MAX_CELLS:
        raise LimitError(
            f"the reports spread over {periods:,} periods and {banks:,} banks, more than the limit "
            f"of {MAX_CELLS:,} cells; check the columns of dates and of banks, or leave some out"
        )

"""From tables of reports and of failures to a panel."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats, Integers
from .._base.dates import Dates
from .._base.errors import InputError, listing, warn
from .._base.lazy import pd
from .._base.model import is_frame
from ..tables import bundled
from ..tables.options import TableOptions
from ..tables.readers import Options, checked_options
from ..tables.reading import Decisions, Reading
from ..tables.report_tables import Figures, ReportSource, last_days, read_failures, read_reports
from ..tables.table_loader import TableSource
from ..tables.totals import is_summary
from .panel import PERIODS_PER_YEAR, ReportPanel, id_order, last_periods, require_cells

# A report up to this day of a month is for the month before, as in a year of 52 weeks.
LATE_DAYS = 7
# No real bank's assets and equity both change by this factor from one report to the next.
UNIT_FACTOR = 300


class Calendar(NamedTuple):
    """Periods of `step` months. They end with the months that leave `phase` modulo `step`."""

    step: int
    phase: int

    def periods(self, months: Integers) -> Integers:
        """The first that ends with or after each month, so that no report is known too early."""
        return -((self.phase - months) // self.step)

    def end(self, period: int) -> np.datetime64:
        months = np.array([self.phase + self.step * period], "datetime64[M]")
        day: np.datetime64 = last_days(months)[0]
        return day


def read_report_panel(
    reports: "ReportSource | ReportPanel | None",
    failures: "TableSource | None" = None,
    options: Options | None = None,
    earlier: ReportPanel | None = None,
) -> tuple[ReportPanel, tuple[Decisions, ...]]:
    """The panel, and how each table was read.

    With `earlier`, the result extends that panel. The reports then follow its calendar and may be
    None, and the failures may name its banks too.
    """
    if isinstance(reports, str) and reports == bundled.REPORTS and not Path(reports).is_file():
        failures = bundled.CLOSURES if failures is None else failures
    reports, failures = bundled.resolve_bundled(reports), bundled.resolve_bundled(failures)
    checked = checked_options(options or {})
    if checked.date is not None:
        raise InputError("the option date picks one day's rows, but a panel of reports needs all")
    if isinstance(reports, ReportPanel):
        panel = earlier.extended(reports) if earlier else reports
    elif reports is None and earlier:
        panel = earlier
    elif reports is None:
        raise InputError("reports is missing; give a table or a file")
    else:
        panel, zeros = _panel_of(read_reports(reports, checked), checked, earlier)
        panel = earlier.extended(panel) if earlier else panel
        _check_units(panel, checked.readings[0].source)
    if failures is not None and not (is_frame(failures) and failures.empty):
        panel = _with_failures(panel, failures, checked)
    if reports is not None and not isinstance(reports, ReportPanel):
        _warn_of_final_zeros(panel, zeros)
    return panel, tuple(reading.decisions() for reading in checked.readings)


def _panel_of(
    figures: list[Figures], options: TableOptions, earlier: ReportPanel | None
) -> tuple[ReportPanel, dict[str, np.datetime64]]:
    """And the last day on which each bank has zeros in place of a report."""
    reading = figures[0].reading
    entries = [np.flatnonzero(~np.isnan(each.values)) for each in figures]
    if not all(each.size for each in entries):
        raise InputError(f"{reading.source} has no row with both equity and total_assets")
    banks = sorted({bank for each in figures for bank in pd.unique(each.ids)}, key=id_order)
    index = pd.Index(banks, dtype=object)
    columns = [index.get_indexer(each.ids[at]) for each, at in zip(figures, entries, strict=True)]
    months, calendar = _months_and_calendar(figures, entries, columns[0], earlier)
    periods = [calendar.periods(each) for each in months]
    first = min(int(each.min()) for each in periods)
    shape = max(int(each.max()) for each in periods) - first + 1, len(banks)
    require_cells(*shape)
    cells = [(at - first) * len(banks) + own for at, own in zip(periods, columns, strict=True)]
    equity, assets = (_grid(*each, shape) for each in zip(figures, entries, cells, strict=True))
    is_zero, is_half = assets == 0, np.isnan(equity) != np.isnan(assets)
    last_zeros = first + last_periods(is_zero)
    zeros = {banks[at]: calendar.end(last_zeros[at]) for at in np.flatnonzero(is_zero.any(axis=0))}
    has_report = ~(is_zero | is_half | np.isnan(equity))
    _leave_out(reading, is_zero.sum(), "reports, whose total_assets are zero")
    if halves := np.count_nonzero(is_half & ~is_zero):
        _leave_out(reading, halves, "reports, which lack equity or total_assets")
        warn(f"{reading.source}: left out {reading.left_out[-1]}")
    if not has_report.any():
        raise InputError(
            f"{reading.source} has no report with equity and with total_assets above zero"
        )
    if (typical := np.median(equity[has_report] / assets[has_report])) >= 1:
        raise InputError(
            f"{reading.source}: equity is typically {typical:.3g} times total_assets; check that "
            "the two are not swapped, and that they have one unit"
        )
    has_report[:, _are_totals(banks, assets, options, reading)] = False
    equity[~has_report] = assets[~has_report] = np.nan
    labels = _labels(banks, figures[0], entries[0], columns[0])
    start = str(calendar.end(first))
    panel = ReportPanel(banks, labels, start, 12 // calendar.step, equity, assets)
    return panel.with_reports(equity, assets, panel.closed_days), zeros


def _leave_out(reading: Reading, count: int | np.integer, what: str) -> None:
    if count and (note := f"{count:,} of the {what}") not in reading.left_out:
        reading.left_out.append(note)


def _months_and_calendar(
    figures: list[Figures], entries: list[Integers], banks: Integers, earlier: ReportPanel | None
) -> tuple[list[Integers], Calendar]:
    """The month, counted from 1970, at whose end each report stands."""
    days = [each.days[at] for each, at in zip(figures, entries, strict=True)]
    months, source = list(map(_months_of, days)), figures[0].reading.source
    if earlier:
        step = 12 // earlier.periods_per_year
    else:
        step = _usual_step(months[0], days[0], banks, source)
    for at, own in enumerate(days):
        if (own == own.astype("datetime64[M]")).all():
            # As pandas and FRED date a period. The other reading would know reports too early.
            starts = months[at] + 1
            months[at] = starts + (step - 1) * (not (starts % step).any())
            warn(
                f"{figures[at].reading.source}: every date is the first of a month, so "
                f"{own[0]} is taken for the period that ends on "
                f"{Calendar(1, 0).end(months[at][0])}; if not, give each period's last day"
            )
    if earlier:
        return months, Calendar(step, int(_months_of(earlier.dates[0])) % step)
    counts = np.bincount(months[0] % step, minlength=step)
    # Among equals the latest, which is the calendar's own.
    return months, Calendar(step, step - 1 - int(counts[::-1].argmax()))


def _months_of(days: Dates) -> Integers:
    return np.asarray((days - LATE_DAYS).astype("datetime64[M]").astype(np.int64))


def _usual_step(months: Integers, days: Dates, banks: Integers, source: str) -> int:
    """The commonest number of months from a bank's report to its next."""
    order = np.lexsort((days, banks))
    follows = (np.diff(banks[order]) == 0) & (np.diff(days[order]).astype(np.int64) > 0)
    gaps = np.diff(months[order])[follows]
    step = int(np.bincount(gaps).argmax()) if gaps.size else 3
    if step not in [12 // each for each in PERIODS_PER_YEAR]:
        apart = f"{step} months" if step else "less than a month"
        raise InputError(
            f"{source}: a bank's reports are mostly {apart} apart; give monthly, quarterly, "
            "half-yearly or yearly ones"
        )
    return step


def _grid(figures: Figures, entries: Integers, cells: Integers, shape: tuple[int, int]) -> Floats:
    """A bank's last report in each period. A row that is repeated counts once."""
    order = np.lexsort((figures.days[entries], cells))
    entries, cells = entries[order], cells[order]
    days, values = figures.days[entries], figures.values[entries]
    shares_period = cells[1:] == cells[:-1]
    shares_day = shares_period & (days[1:] == days[:-1])
    for at in np.flatnonzero(shares_day & (values[1:] != values[:-1]))[:1]:
        raise InputError(
            f"{figures.place(entries[at + 1])} has {values[at + 1]:.15g} for "
            f"{figures.ids[entries[at]]!r} on {days[at]}, but {figures.place(entries[at])} has "
            f"{values[at]:.15g}; keep one, and give different banks different ids"
        )
    _leave_out(figures.reading, shares_day.sum(), "reports, which repeat another")
    superseded = np.count_nonzero(shares_period & ~shares_day)
    _leave_out(figures.reading, superseded, "reports, which have a later one in the same period")
    grid, is_last = np.full(shape, np.nan), np.append(~shares_period, True)
    grid.ravel()[cells[is_last]] = values[is_last]
    return grid


def _are_totals(
    banks: list[str], assets: Floats, options: TableOptions, reading: Reading
) -> np.ndarray:
    """A bank that is called a total, or whose assets always are the sum of three or more."""
    found = np.array([is_summary(bank) for bank in banks])
    has_report = assets > 0
    is_sum = np.isclose(2 * assets, np.nansum(assets, axis=1, keepdims=True), rtol=1e-4, atol=0)
    is_sum &= has_report.sum(axis=1, keepdims=True) > 3
    found |= (is_sum == has_report).all(axis=0) & (is_sum.sum(axis=0) > 3)
    found &= options.totals is not False and not found.all()
    if names := [repr(bank) for bank, is_total in zip(banks, found, strict=True) if is_total]:
        reading.left_out.append(f"the total {listing(names)}")
        advice = options.advice("totals", False)
        warn(f"{reading.source}: left out {reading.left_out[-1]}; to keep it, {advice}")
    return found


def _labels(banks: list[str], figures: Figures, entries: Integers, columns: Integers) -> list[str]:
    """The name in each bank's first report, which no later one changes."""
    labels = list(banks)
    if figures.names is not None:
        order = np.lexsort((figures.days[entries], columns))
        for at in order[np.unique(columns[order], return_index=True)[1]]:
            labels[columns[at]] = figures.names[entries[at]] or banks[columns[at]]
    return labels


def _check_units(panel: ReportPanel, source: str) -> None:
    """A change of unit would pass for a gain or a loss of all of a bank's capital."""
    banks, rows = np.nonzero(~np.isnan(panel.equity.T))
    follows = np.diff(banks) == 0
    growth = np.diff(np.log(panel.total_assets[rows, banks]))[follows]
    sizes = np.maximum(np.abs(panel.equity[rows, banks]), 1e-300)
    equity_growth = np.diff(np.log(sizes))[follows]
    banks, rows = banks[1:][follows], rows[1:][follows]
    for name, change in (("total_assets", growth), ("equity", equity_growth)):
        by_period = pd.Series(change).groupby(rows).agg(["median", "size"])
        jumps = by_period[
            (by_period["median"].abs() > np.log(UNIT_FACTOR)) & (by_period["size"] > 2)
        ]
        for row, factor in np.exp(jumps["median"][:1]).items():
            raise InputError(
                f"{source}: most banks' {name} change by a factor of about {factor:.3g} on "
                f"{panel.dates[row]}; give all reports in one unit"
            )
    is_odd = (np.abs(growth) > np.log(UNIT_FACTOR)) & (np.abs(growth - equity_growth) < 0.5)
    pairs = zip(banks[is_odd], rows[is_odd], strict=True)
    if odd := [f"{panel.banks[bank]!r} on {panel.dates[row]}" for bank, row in pairs]:
        warn(
            f"{source}: equity and total_assets both change by a factor above {UNIT_FACTOR} for "
            f"{listing(odd, 3)}; if that is a change of unit, give all reports in one"
        )


def _with_failures(panel: ReportPanel, source: TableSource, options: TableOptions) -> ReportPanel:
    banks, days, column, reading = read_failures(source, panel.banks, options)
    has_report = ~np.isnan(panel.equity)
    firsts = panel.dates[has_report.argmax(axis=0)][banks]
    lasts = panel.dates[last_periods(has_report)][banks]
    if banks.size >= 10 and np.mean(lasts > days + 366) > 0.5:
        raise InputError(
            f"{reading.source}: most of the banks in the column {column!r} still report a year "
            "after their failure, so it may not hold the ids of the reports; check it, or "
            + options.advice("columns", {"failed_bank": "its name"})
        )
    if early := [repr(panel.banks[at]) for at in banks[days < firsts]]:
        _leave_out(reading, len(early), f"failures, before the first report of {listing(early, 3)}")
        warn(f"{reading.source}: left out {reading.left_out[-1]}; the id may have been reused")
    banks, days = banks[days >= firsts], days[days >= firsts]
    _leave_out(reading, banks.size - np.unique(banks).size, "failures, of banks that failed before")
    closed = np.full(len(panel.banks), np.nan)
    np.fmin.at(closed, banks, days.astype(np.float64))
    if restated := np.count_nonzero(np.abs(closed - panel.closed_days) > 0):
        warn(f"the new data restates {restated:,} of the earlier closing dates, and replaces them")
    return panel.with_closures(np.where(np.isnan(closed), panel.closed_days, closed))


def _warn_of_final_zeros(panel: ReportPanel, zeros: dict[str, np.datetime64]) -> None:
    lasts = panel.dates[last_periods(~np.isnan(panel.equity))]
    rows = zip(panel.banks, lasts, np.isnat(panel.closed), strict=True)
    if ended := [repr(at) for at, last, is_open in rows if is_open and zeros.get(at, last) > last]:
        warn(
            f"the reports of {listing(ended, 5)} end in zeros, which count as an exit like a "
            "merger; list those that were closed in failures"
        )

"""A panel as the filter's rows: each bank's moves of capital, from its first report to its last."""

from enum import IntEnum

import numpy as np

from .._base.checks import Floats
from .._base.errors import InputError, LimitError
from .law import HIGHEST_MOVE, LOWEST_MOVE
from .panel import ReportPanel, last_periods

FEWEST_PERIODS, MOST_PERIODS, FEWEST_MOVES = 4, 400, 100
# A bank above this ratio, and above this multiple of the median, is hardly a lender.
HIGHEST_RATIO, HIGHEST_MULTIPLE = 0.25, 1.5
# A failing bank may miss its last reports: for a year, or else for this many periods.
PERIODS_TO_CLOSURE = 2
# In typical moves: room for the earnings within the tables' window, and the losses that count.
ROOM, LOSS_RANGE = 2.0, (1.0, 15.0)
# The share of a past loss that is remembered after a year.
LOSS_MEMORY = 0.7**4


class Observation(IntEnum):
    """As in filter.hpp."""

    NOTHING = 0
    EXACT = 1
    AT_MOST = 2
    AT_LEAST = 3


class Moves:
    """A move is (next equity - equity) / total assets, less `median` and over `typical`.

    Attributes:
        starts: By bank, its first row. The arrays `periods`, `observations`, `values`,
            `recent_losses` and `gaps` are by row.
        recent_losses: The fading mean of the logarithms of the bank's earlier losses.
        last_losses: The same by bank, after the last report.
        gaps: How far the ratio is below that of all banks together, in typical moves.
        sudden_closures: Those of the `failures` that came long after the bank's last report, or
            from a ratio so high that no usual loss leads to the minimum.
        asset_growth: The median growth of a bank's total assets, in a year.
        is_year_end: By period, whether it is the last of its year.
    """

    def __init__(self, panel: ReportPanel, minimum_leverage: float) -> None:
        self.period_count, self.periods_per_year = panel.dates.size - 1, panel.periods_per_year
        _require_periods(self.period_count, panel)
        ratios, failed_in = panel.leverage, panel.failure_periods(minimum_leverage)
        reports, ends = ~np.isnan(ratios), np.arange(1, panel.dates.size)[:, None]
        last = last_periods(reports)
        failed_in = np.where(failed_in < 0, np.iinfo(np.int32).max, failed_in)
        longest = max(PERIODS_TO_CLOSURE, panel.periods_per_year)
        is_closed = (failed_in > last) & (failed_in <= last + longest)
        is_row = (ends > reports.argmax(axis=0)) & (ends <= np.minimum(last + is_closed, failed_in))
        highest = max(HIGHEST_RATIO, HIGHEST_MULTIPLE * float(np.nanmedian(ratios)))
        is_closure = is_closed & (ends == last + 1)
        moves = np.diff(panel.equity, axis=0) / panel.total_assets[:-1]
        moves[~(is_row & (ratios[:-1] <= highest))] = np.nan
        self.median, self.typical = _median_and_typical(moves[~np.isnan(moves)])
        moves = np.where(
            is_closure & (ratios[:-1] <= highest), minimum_leverage - ratios[:-1], moves
        )
        moves = (moves - self.median) / self.typical
        has_failed = failed_in <= self.period_count
        self.failures = int(np.count_nonzero(has_failed))
        explained = np.count_nonzero(is_closure & (moves >= -LOSS_RANGE[1]))
        self.sudden_closures = int(np.count_nonzero(has_failed & (failed_in > last)) - explained)
        growth = np.nanmedian(panel.total_assets[1:] / panel.total_assets[:-1])
        self.asset_growth = float(growth**panel.periods_per_year - 1)
        recent = _recent_losses(moves, panel.periods_per_year)
        is_open = reports[:-1] & (ends <= failed_in)
        totals = [
            np.where(is_open, at[:-1], 0).sum(axis=1) for at in (panel.equity, panel.total_assets)
        ]
        gaps = (totals[0] / np.maximum(totals[1], 1e-300))[:, None] - ratios[:-1]

        def by_row(table: np.ndarray) -> np.ndarray:
            return np.asarray(table.T[is_row.T])

        values, lowest, most = by_row(moves), LOWEST_MOVE + ROOM, HIGHEST_MOVE - ROOM
        self.observations = np.select(
            [np.isnan(values), by_row(is_closure) | (values < lowest), values > most],
            [Observation.NOTHING, Observation.AT_MOST, Observation.AT_LEAST],
            Observation.EXACT,
        ).astype(np.uint8)
        self.beyond_window = int(np.count_nonzero((values < lowest) & ~by_row(is_closure)))
        self.values = np.nan_to_num(values).clip(lowest, most)
        self.starts = np.append(0, np.cumsum(is_row.sum(axis=0), dtype=np.int64))
        self.periods = np.nonzero(is_row.T)[1].astype(np.int32)
        self.recent_losses, self.last_losses = by_row(recent[:-1]), recent[-1]
        self.gaps = np.nan_to_num(by_row(gaps)) / self.typical
        self.is_year_end = are_year_ends(panel, 1, self.period_count)


def are_year_ends(panel: ReportPanel, first: int, count: int) -> np.ndarray:
    """For the periods that end at `count` dates from this index on. Yearly reports have none."""
    step = 12 // panel.periods_per_year
    month = int(panel.dates[0].astype("datetime64[M]").astype(np.int64))
    return np.asarray(
        ((month + step * np.arange(first, first + count)) % 12 + step > 11) & (step < 12)
    )


def _require_periods(periods: int, panel: ReportPanel) -> None:
    if periods < FEWEST_PERIODS:
        raise InputError(
            f"a fit needs reports for at least {FEWEST_PERIODS + 1} dates, but by "
            f"{panel.dates[-1]} there are {periods + 1}; with fewer, use the scenario us-banks"
        )
    if periods > MOST_PERIODS:
        raise LimitError(f"a fit takes at most {MOST_PERIODS} periods; leave out the earliest")


def _median_and_typical(moves: Floats) -> tuple[float, float]:
    """The second is the median absolute deviation, scaled as a normal's standard deviation."""
    if moves.size < FEWEST_MOVES:
        raise InputError(
            f"a fit needs at least {FEWEST_MOVES} pairs of consecutive reports of banks above the "
            f"minimum_leverage, but there are {moves.size}"
        )
    median = float(np.median(moves))
    typical = 1.4826 * float(np.median(np.abs(moves - median)))
    if typical < 1e-9:
        raise InputError(
            "equity moves by the same share of assets between most reports, so their noise cannot "
            "be fitted; leave out reports that only repeat the one before"
        )
    return median, typical


def _recent_losses(moves: Floats, periods_per_year: int) -> Floats:
    """By date and bank. A quarter without a loss stands before the first report."""
    kept = LOSS_MEMORY ** (1 / periods_per_year)
    found = np.zeros((len(moves) + 1, moves.shape[1]))
    total = weight = found[0]
    for period, row in enumerate(moves, 1):
        total = kept * total + np.nan_to_num(np.log(np.clip(-row, *LOSS_RANGE)))
        weight = kept * weight + ~np.isnan(row)
        found[period] = total / (weight + periods_per_year / 4)
    return found

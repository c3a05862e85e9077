"""From prices to the sector's moves and each bank's own. Nothing here looks ahead of its day."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Floats, Integers
from .._base.errors import InputError, listing, warn
from .._base.lazy import scipy
from .panel import Panel

# In days.
LOADING_HALF_LIFE = 60
SCALE_HALF_LIFE = 500
TREND_HALF_LIFE = 125
GEARING, MOST_GEARING = 0.7, 1.0
# A bank's loading starts at 1, with the weight of this many days.
PRIOR_DAYS = 10
# A price that has stood for this many rows is paused, and one missing for so many is gone.
PAUSED_ROWS, DELISTED_ROWS = 5, 10
MOST_MOVING_ON_A_HOLIDAY = 0.2
_SPLITS = np.log([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100])


class Returns(NamedTuple):
    """Log moves by trading day. The first column of `moves` and `scales` is the sector's.

    The others are those known before each day, and have one more row for the next. A trend is the
    log price over its own slow average.
    """

    rows: Integers
    moves: Floats
    loadings: Floats
    scales: Floats
    trends: Floats

    @property
    def scaled(self) -> Floats:
        return np.asarray(self.moves / self.scales[:-1])


def forward_fill(prices: Floats) -> tuple[Floats, Integers]:
    """A missing price repeats the last. Also the row of that last one, or -1."""
    rows = np.where(np.isnan(prices), -1, np.arange(len(prices))[:, None])
    lasts = np.maximum.accumulate(rows, axis=0)
    return np.where(lasts < 0, np.nan, np.take_along_axis(prices, lasts, axis=0)), lasts


def is_trading(prices: Floats) -> np.ndarray:
    """By row and bank: whether it is listed, and has neither failed nor gone."""
    last, lasts = forward_fill(prices)
    return np.asarray((last > 0) & (np.arange(len(prices))[:, None] - lasts < DELISTED_ROWS))


def trading_rows(prices: Floats) -> Integers:
    """The first row, and those that are no holidays."""
    last, is_live = forward_fill(prices)[0], is_trading(prices)[:-1]
    moving = (is_live & (last[1:] != last[:-1])).sum(axis=1)
    is_open = (moving > MOST_MOVING_ON_A_HOLIDAY * is_live.sum(axis=1)) | ~is_live.any(axis=1)
    return np.append(0, 1 + np.flatnonzero(is_open))


def _without_pauses(prices: Floats) -> Floats:
    rows, (last, _) = np.arange(len(prices))[:, None], forward_fill(prices)
    has_changed = np.vstack([np.ones((1, prices.shape[1]), dtype=bool), last[1:] != last[:-1]])
    return np.where(
        rows - np.maximum.accumulate(rows * has_changed, axis=0) >= PAUSED_ROWS, np.nan, prices
    )


def _exponential_sums(values: Floats, half_life: float) -> Floats:
    """Before each day, and after the last."""
    sums = scipy.signal.lfilter(
        [1.0], [1.0, -(0.5 ** (1 / half_life))], np.nan_to_num(values), axis=0
    )
    return np.concatenate([np.zeros_like(sums[:1]), sums])


def returns_of(panel: Panel) -> Returns:
    rows = trading_rows(panel.prices)
    prices = _without_pauses(panel.prices[rows])
    last, lasts = forward_fill(prices)
    gaps = np.arange(1, rows.size)[:, None] - lasts[:-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = prices[1:] / last[:-1]
        logs = np.where(ratios > 0, np.log(ratios), np.nan)
        # A failure is no move that a jump could make, so it is left to the forecast's level.
        daily = np.where((gaps == 1) & (ratios > 0), ratios, np.nan)
        sector = np.log(np.nansum(daily, axis=1) / np.isfinite(daily).sum(axis=1))
    if panel.market_index is not None:
        index = panel.market_index[rows]
        sector = np.log(index[1:] / forward_fill(index[:, None])[0][:-1, 0])
    # A move after a gap goes with the sector's over the same days.
    level = np.append(0, np.nancumsum(sector))
    spanned = np.where(
        np.isnan(logs + sector[:, None]), np.nan, level[1:, None] - level[lasts[:-1]]
    )
    loadings = _loadings(logs, spanned)
    moves = np.column_stack([sector, (logs - loadings[:-1] * spanned) / np.sqrt(gaps)])
    trends = _exponential_sums(np.column_stack([sector, logs]), TREND_HALF_LIFE)
    gearing = _leverage_effect(trends)
    return Returns(rows[1:], moves, loadings, _scales(moves / gearing[:-1]) * gearing, trends)


def _leverage_effect(trends: Floats) -> Floats:
    """A share that has fallen is a thinner claim on the same assets, and so moves more."""
    return np.exp(np.clip(-GEARING * trends, -MOST_GEARING, MOST_GEARING))


def _loadings(moves: Floats, sector: Floats) -> Floats:
    cross, square = (
        _exponential_sums(sector * each, LOADING_HALF_LIFE) for each in (moves, sector)
    )
    days = np.vstack([np.zeros(moves.shape[1]), np.isfinite(sector).cumsum(axis=0)])
    slopes = np.divide(cross, square, out=np.ones_like(cross), where=square > 0)
    return np.asarray(1 + (slopes - 1) * days / (days + PRIOR_DAYS))


def _scales(moves: Floats) -> Floats:
    """A slow average of the moves' sizes. Their square roots keep a crash from ruling it."""
    roots, is_seen = np.sqrt(np.abs(moves)), np.isfinite(moves)
    sums, weights = (
        _exponential_sums(roots, SCALE_HALF_LIFE),
        _exponential_sums(1.0 * is_seen, SCALE_HALF_LIFE),
    )
    # A new series starts from the others, and the first of all from a typical share's.
    usual = (sums.sum(axis=1, keepdims=True) + 0.09) / (weights.sum(axis=1, keepdims=True) + 1)
    fading = 0.9 ** np.vstack([np.zeros(moves.shape[1]), is_seen.cumsum(axis=0)])
    mean = (sums + PRIOR_DAYS * fading * usual) / (weights + PRIOR_DAYS * fading + 1e-300)
    # The root of the size of a standard normal number has the mean 0.822.
    return np.asarray(np.maximum((mean / 0.822) ** 2, 1e-9))


def require_own_moves(panel: Panel, returns: Returns, fewest: int) -> None:
    if (days := int(np.isfinite(returns.moves[:, 0]).sum())) < fewest:
        raise InputError(f"the prices move on {days:,} days, but a fit needs at least {fewest}")
    if len(panel.banks) < 2 and panel.market_index is None:
        raise InputError("one bank is its own sector; give more banks, or an index")


def warn_of_splits(panel: Panel, returns: Returns, first_row: int = 0) -> None:
    """A move by a simple ratio, out of the blue, after which all is calm again."""
    sizes, found = np.abs(returns.moves[:, 1:]), []
    for day, bank in np.argwhere((sizes > 0.25) & (returns.rows >= first_row)[:, None]):
        own, row = sizes[:, bank][np.isfinite(sizes[:, bank])], returns.rows[day]
        at = np.isfinite(sizes[:day, bank]).sum()
        before, after = own[max(at - 20, 0) : at], own[at + 1 : at + 6]
        calm = before.mean() if before.size else 0.01
        ratio = panel.prices[row, bank] / forward_fill(panel.prices[:row, bank, None])[0][-1, 0]
        miss = np.abs(np.subtract.outer([own[at], abs(np.log(ratio))], _SPLITS)).min()
        if miss < 0.06 and own[at] > 25 * calm and after.sum() < 0.4 * own[at]:
            found.append(
                f"{panel.banks[bank]!r} on {panel.label(panel.days[row])} (times {ratio:.3g})"
            )
    if found:
        warn(
            f"these moves look like unadjusted splits, and count as real: {listing(found)}; "
            "use adjusted prices"
        )

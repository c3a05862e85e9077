"""Plots of real banks: their fit and their risk."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._base import checks
from .._base.banks import position_of
from .._base.clock import Moment
from ..market.fit import MarketFit
from ..market.risk import MarketRisk
from .canvas import fallback_names, prepare_axes, require_result
from .labels import drawable_labels
from .legends import legend
from .scales import amount_ticks, date_ticks, percent_ticks, use_log_scale
from .series import draw_curve, draw_ranking, shade_between

_RISKS = {
    "marginal_shortfall": ("Marginal shortfall", "share of market value lost in a crisis"),
    "delta_covar": ("Delta CoVaR", "change in the sector's worst-5% return"),
    "srisk": ("SRISK", "capital missing in a crisis, in the money of the books"),
}
_MOST_POINTS = 3600


def market_intensity(
    fit: MarketFit,
    ax: Axes | None = None,
    *,
    banks: Sequence[str | int] = (),
    until: Moment | None = None,
) -> Axes:
    """How many sudden price jumps the fit expected for the next day, at each close.

    The solid black line is for jumps of the whole sector. Its peaks are times of stress. The dashed
    line is the median over banks for their own jumps, and the band runs from the calmest bank to
    the most troubled. The vertical axis is logarithmic.

    Args:
        fit: From `hf.fit_market`.
        ax: The Matplotlib Axes to draw on. By default a new one.
        banks: Banks that get a line each, in place of the median. By name or by position from 0.
        until: The last day to draw. By default the last day of the prices.

    Examples:
        >>> prices = "synthetic-prices"
        >>> fit = hf.fit_market(prices, until="2016-12-30")
        >>> hf.plot.market_intensity(fit, banks=["Synthetic Alder"]).get_ylabel()
        'expected jumps on the next day'
    """
    table = require_result(fit, MarketFit, "hf.fit_market").intensity
    table = table[
        : np.searchsorted(fit.daily_returns.rows, fit.price_panel.rows_until(until, "until"))
    ]
    title = "Risk of price jumps, as known at each close"
    ax = prepare_axes(ax, title, "", "expected jumps on the next day")
    closes, own = table.index.to_numpy(), table.iloc[:, 1:]
    chosen = [
        position_of(fit.banks, bank) for bank in ([banks] if isinstance(banks, str) else banks)
    ]
    most = min(max(_MOST_POINTS // (len(chosen) + 1), 100), 1200)
    draw_curve(
        ax,
        closes,
        table.iloc[:, 0],
        "sector",
        most=most,
        look={"color": "black", "linewidth": 1, "zorder": 3},
    )
    names, _ = drawable_labels(ax, [fit.banks[bank] for bank in chosen], fallback_names(chosen))
    for bank, name in zip(chosen, names, strict=True):
        draw_curve(ax, closes, own.iloc[:, bank], name, most=most, look={"linewidth": 1})
    if not chosen:
        words = "banks' own jumps, median"
        style = draw_curve(ax, closes, own.median(axis=1), words, look={"linewidth": 1.2})
        low, high = own.min(axis=1).to_numpy(), own.max(axis=1).to_numpy()
        shade_between(ax, closes, low, high, style.colour, "their range")
    use_log_scale(ax)
    amount_ticks(ax.yaxis)
    date_ticks(ax.xaxis, closes)
    return legend(ax)


def market_risk(
    risk: MarketRisk,
    ax: Axes | None = None,
    *,
    figure: str = "marginal_shortfall",
    most_banks: int = 25,
) -> Axes:
    """The banks by a measure of systemic risk, the worst on top.

    A bar is a bank's figure, and its whisker is the 95% interval of the simulation's error.

    Args:
        risk: From `hf.market_risk`.
        ax: The Matplotlib Axes to draw on. By default a new one.
        figure: "marginal_shortfall" is the percentage of its market value that a bank loses in a
            crisis. "delta_covar" is the change in the 5% quantile of the sector's return when the
            bank is in distress, in percentage points, and lower is worse. "srisk" is the capital
            that the bank lacks in a crisis, in the money of its balance sheet.
        most_banks: How many banks get a bar.

    Examples:
        >>> prices = "synthetic-prices"
        >>> market = hf.fit_market(prices, until="2016-12-30").at("2016-12-30")
        >>> risk = hf.market_risk(market, paths=2000, seed=1, crisis_fall=0.1)
        >>> hf.plot.market_risk(risk).get_title()
        'Marginal shortfall on 2016-12-30'
    """
    risk = require_result(risk, MarketRisk, "hf.market_risk")
    title, meaning = _RISKS[checks.choice(figure, "figure", list(_RISKS))]
    estimate = getattr(risk, figure)
    value, (low, high) = estimate.value, estimate.interval()
    harm = -value if figure == "delta_covar" else value
    worst = np.argsort(-harm, kind="stable")[: checks.whole(most_banks, "most_banks", 1, 1000)]
    which = f", {worst.size:,} worst of {value.size:,}" if worst.size < value.size else ""
    ax = prepare_axes(ax, f"{title} on {risk.date}{which}", f"{meaning}, with 95% interval", "")
    errors = np.nan_to_num([value - low, high - value], posinf=0).clip(0)[:, worst]
    draw_ranking(
        ax, [risk.banks[bank] for bank in worst], fallback_names(worst), value[worst], errors
    )
    ax.axvline(0, color="black", lw=0.8)
    (amount_ticks if figure == "srisk" else percent_ticks)(ax.xaxis)
    return ax

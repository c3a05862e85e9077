"""Plots of a banking system's losses in money."""

import numpy as np
from matplotlib.axes import Axes

from .._base.banks import broadcast_to_banks
from .._base.durations import unit_plural
from ..reserves.loss_distribution import exceedance_amounts
from ..reserves.money import fan_levels
from ..reserves.result import SystemResult
from .canvas import add_unit, prepare_axes, require_result
from .legends import legend
from .scales import amount_ticks, percent_ticks, use_log_scale
from .series import draw_band, draw_curve
from .styles import REFERENCE

_MAKER = 'hf.simulate on a BankSystem with reserve_scale="ratio"'
_AMOUNTS = {
    "equity_loss": "equity that the banks lose",
    "creditor_loss": "loss to the creditors of failed banks",
    "bail_in_loss": "loss on bail-in debt",
    "fund_loss": "loss to the deposit guarantee fund",
    "uninsured_loss": "loss to uninsured creditors",
    "capital_shortfall": "capital shortfall of the survivors",
    "failed_assets": "total assets of the failed banks",
}


def exceedance(
    result: SystemResult,
    ax: Axes | None = None,
    *,
    measure: str = "equity_loss",
    label: str | None = None,
    currency: str | None = None,
) -> Axes:
    """The exceedance curve: the chance of more than each amount, with its 95% band.

    The chances are on a logarithmic axis, and the curve passes 1% at the 99% value at risk. It ends
    near the largest amount on any path.

    Args:
        result: From `hf.simulate` on a `BankSystem` on the ratio scale.
        ax: The Matplotlib Axes to draw on. By default a new one.
        measure: One of those of `SystemResult.loss`.
        label: The curve's name in the legend, for when several share the Axes.
        currency: What the axis calls the unit of money. By default the system's `currency`.

    Examples:
        >>> result = hf.load_scenario("losses").run(paths=2000)
        >>> hf.plot.exceedance(result, measure="fund_loss", currency="EUR m").get_xlabel()
        'loss to the deposit guarantee fund (EUR m)'
    """
    loss = require_result(result, SystemResult, _MAKER).loss(measure)
    amounts = exceedance_amounts(loss)
    title = f"{_AMOUNTS[measure].capitalize()}, with 95% band"
    ax = prepare_axes(ax, title, _AMOUNTS[measure], "probability of more than this")
    add_unit(ax, currency or result.model.currency)
    if amounts.size:
        draw_band(ax, amounts, loss.exceedance(amounts), label)
        use_log_scale(ax)
        ax.grid(axis="y", color="0.9")
    else:
        ax.text(0.5, 0.5, "none on any path", ha="center", transform=ax.transAxes)
    amount_ticks(ax.xaxis, currency or result.model.currency)
    percent_ticks(ax.yaxis)
    return legend(ax)


def capital_ratio(result: SystemResult, ax: Axes | None = None) -> Axes:
    """The fan of all banks' equity over their total assets, through time.

    The line is the median. At each time the bands hold the middle 50%, 90% and 98% of the first
    2,000 paths, so they show the range of outcomes and not the simulation's error. A band with
    under 20 paths beyond it is left out. The minimum and the target are means by total assets: a
    single bank can fail while the system is far above them.

    Args:
        result: From `hf.simulate` on a `BankSystem` on the ratio scale.
        ax: The Matplotlib Axes to draw on. By default a new one.

    Examples:
        >>> result = hf.load_scenario("losses").run(paths=2000)
        >>> hf.plot.capital_ratio(result).get_xlabel()
        'time (years)'
    """
    median = require_result(result, SystemResult, _MAKER).capital_ratio()
    system, times = result.model, result.capital_ratio_times
    ax = prepare_axes(ax, "Capital ratio of all banks", "time", "equity over total assets")
    add_unit(ax, unit_plural(system.time_unit))
    colour = draw_curve(ax, times, median.value, "median").colour
    lower = [level for level in fan_levels(result.paths) if level < 0.5]
    for level, alpha in zip(reversed(lower), (0.4, 0.22, 0.1), strict=False):
        low, high = (result.capital_ratio(each).value for each in (level, 1 - level))
        words = f"middle {1 - 2 * level:.0%}"
        ax.fill_between(times, low, high, color=colour, alpha=alpha, lw=0, label=words)
    lines = (("minimum", system.minimum_leverage, "-"), ("target", system.target_leverage, ":"))
    for name, ratios, dashes in lines:
        if ratios is not None and system.total_assets is not None:
            assets = broadcast_to_banks(system.total_assets, system.bank_count)
            mean = float(np.sum(ratios * assets) / assets.sum())
            ax.axhline(mean, label=name, **(REFERENCE | {"linestyle": dashes}))
    percent_ticks(ax.yaxis)
    return legend(ax)

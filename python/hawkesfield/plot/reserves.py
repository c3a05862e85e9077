"""Plots of a simulated banking system."""

import numpy as np
from matplotlib.axes import Axes

from .._base import checks
from .._base.banks import broadcast_to_banks, name_of
from .._base.durations import unit_plural
from .._base.model import Model
from ..reserves.result import SystemResult
from ..runs.defaults import DefaultsResult
from .canvas import add_unit, fallback_names, prepare_axes, require_result
from .legends import legend
from .scales import amount_ticks, percent_ticks
from .series import draw_band, draw_curve, draw_dots, draw_paths, draw_ranking
from .styles import REFERENCE, Line

_MAKER = "hf.simulate on a BankSystem"
_SURVIVES: Line = {"color": "0.72", "linewidth": 0.7}
_DEFAULTS: Line = {"color": "darkred", "linewidth": 0.8, "linestyle": (0, (5, 1.2))}


def _word_axes(ax: Axes, result: SystemResult) -> None:
    """Of reserves over time."""
    add_unit(ax, unit_plural(result.model.time_unit))
    if result.model.is_ratio:
        ax.set_ylabel(f"{ax.get_ylabel()}, as a share of assets")
    (percent_ticks if result.model.is_ratio else amount_ticks)(ax.yaxis)


def trajectories(
    result: SystemResult, ax: Axes | None = None, *, path: int = 0, most_banks: int = 30
) -> Axes:
    """The first banks' reserves on one simulated path, with their shocks and the default level.

    A pale line is a bank that survives, and a dark dashed one a bank that defaults. The thick line
    is the mean of all banks. Triangles mark shocks, and the dotted line is the default level. One
    path shows how the model behaves, and not how likely that is.

    Args:
        result: From `hf.simulate` on a `BankSystem`, with `keep_paths` of 1 or more.
        ax: The Matplotlib Axes to draw on. By default a new one.
        path: Which kept path to draw, counted from 0.
        most_banks: How many banks get a line.

    Examples:
        >>> system = hf.BankSystem(5, reserves=0.5, volatility=0.5)
        >>> result = hf.simulate(system, paths=10, seed=1, keep_paths=1)
        >>> hf.plot.trajectories(result).get_title()
        'Reserves of all banks on one simulated path'
    """
    kept = require_result(result, SystemResult, _MAKER).kept_paths
    shock_times, shock_banks, _ = kept.shock_columns(path)
    count = result.model.bank_count
    shown = min(count, checks.whole(most_banks, "most_banks", 1, 10_000))
    which = f"{shown:,} of {count:,} banks" if shown < count else "all banks"
    ax = prepare_axes(ax, f"Reserves of {which} on one simulated path", "time", "reserves")
    reserves, defaulted = kept.reserves[path], kept.defaulted[path, :shown]
    draw_paths(ax, kept.times, reserves[:, :shown][:, ~defaulted], shown, "survives", _SURVIVES)
    draw_paths(ax, kept.times, reserves[:, :shown][:, defaulted], shown, "defaults", _DEFAULTS)
    thick: Line = {"color": "black", "linewidth": 2.2, "zorder": 3}
    draw_curve(ax, kept.times, reserves.mean(axis=1), "mean of all banks", most=300, look=thick)
    hit = shock_banks < shown
    if hit.any():
        # A shock shows at the end of the step in which it fell.
        ends = np.clip(np.searchsorted(kept.times, shock_times[hit], side="right"), 1, result.steps)
        look: Line = {"color": "C0", "marker": "v", "markersize": 5 if ends.size < 100 else 3}
        draw_dots(ax, kept.times[ends], reserves[ends, shock_banks[hit]], "shock", look)
    for index, level in enumerate(
        np.unique(broadcast_to_banks(result.model.default_level, count)[:shown])
    ):
        ax.axhline(level, label=None if index else "default level", **REFERENCE)
    _word_axes(ax, result)
    return legend(ax)


def mean_reserve(result: SystemResult, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The expected mean of the banks' reserves over time.

    A falling curve says that the system loses more than it gains. The band is the 95% interval of
    the simulation's error, and not the range of outcomes.

    Args:
        result: From `hf.simulate` on a `BankSystem`. The plot is in its units of time and reserves.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> system = hf.BankSystem(5, reserves=0.5, shocks=hf.Poisson(1), shock_size=-0.2)
        >>> hf.plot.mean_reserve(hf.simulate(system, paths=200, seed=1)).get_ylabel()
        'reserves of the average bank'
    """
    estimate = require_result(result, SystemResult, _MAKER).mean_reserve
    ax = prepare_axes(
        ax, "Expected reserves, with 95% band", "time", "reserves of the average bank"
    )
    draw_band(ax, result.times, estimate, label)
    _word_axes(ax, result)
    return legend(ax)


def default_probability(
    result: DefaultsResult[Model], ax: Axes | None = None, *, most_banks: int = 25
) -> Axes:
    """The banks that are most likely to default by the horizon, the riskiest on top.

    A bar is a bank's probability, in percent, and its whisker is the 95% interval. Where two
    whiskers overlap, the order of the two banks may be chance.

    Args:
        result: From `hf.simulate` on a `BankSystem`, a `CashNetwork` or a market.
        ax: The Matplotlib Axes to draw on. By default a new one.
        most_banks: How many banks get a bar.

    Examples:
        >>> system = hf.BankSystem(["Ash", "Oak"], reserves=[0.9, 0.3], volatility=0.5)
        >>> ax = hf.plot.default_probability(hf.simulate(system, paths=200, seed=1))
        >>> [name.get_text() for name in ax.get_yticklabels()]
        ['Oak', 'Ash']
    """
    estimate = require_result(result, DefaultsResult, "hf.simulate on banks").default_probability
    value, (low, high) = estimate.value, estimate.interval()
    worst = np.argsort(-value, kind="stable")[: checks.whole(most_banks, "most_banks", 1, 1000)]
    which = f", {worst.size:,} highest of {value.size:,}" if worst.size < value.size else " by bank"
    title = f"{result.event_word.capitalize()} probability{which}"
    ax = prepare_axes(ax, title, f"probability of {result.event_word}, with 95% interval", "")
    names = [name_of(result.banks, bank) for bank in worst.tolist()]
    errors = np.array([value - low, high - value])[:, worst]
    draw_ranking(ax, names, fallback_names(worst), value[worst], errors)
    percent_ticks(ax.xaxis)
    return ax

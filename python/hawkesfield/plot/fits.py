"""Plots of fits."""

import numpy as np
from matplotlib.axes import Axes

from ..calibration.hawkes import HawkesFit
from ..calibration.mean_reserve import MeanReserveFit
from ..calibration.panel import SystemFit
from .canvas import prepare_axes, require_result
from .legends import legend
from .scales import amount_text, amount_ticks
from .series import draw_curve, draw_dots, draw_paths, draw_scatter
from .styles import REFERENCE, Line, next_style

_MOST_POINTS = 2000
_MOST_BANKS = 30


def qq(fit: HawkesFit, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The waits between events, against those that the fitted model expects.

    Each wait is measured in the number of events that the model expected during it. The sorted
    waits stand against the quantiles of the unit exponential law, so a right model follows the
    dotted diagonal. The title has the p-value of the Kolmogorov-Smirnov test. A small one speaks
    against the model.

    Args:
        fit: From `hf.fit_hawkes`.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> times = hf.simulate_events(hf.MeanFieldHawkes(0.5, 0.9, 1.5), 300, seed=1).times(0)
        >>> hf.plot.qq(hf.fit_hawkes(times, horizon=300)).get_title()
        'Waits between events (test of fit: p = ...)'
    """
    gaps = np.sort(require_result(fit, HawkesFit, "hf.fit_hawkes").rescaled_gaps)
    unit = "in expected events"
    ax = prepare_axes(ax, "", f"wait under the model, {unit}", f"observed wait, {unit}")
    is_first = not next_style(ax).number
    # With several fits, no one p-value belongs in the title.
    test = f" (test of fit: p = {fit.rescaling_test.p_value:.2g})" * is_first
    ax.set_title(f"Waits between events{test}")
    # Every point of the tail, and fewer where they crowd.
    ranks = gaps.size - np.unique(np.geomspace(1, gaps.size, _MOST_POINTS).round().astype(int))
    expected = -np.log1p(-(ranks + 0.5) / gaps.size)
    draw_scatter(ax, expected, gaps[ranks], label, 3.5, 1)
    if is_first:
        ax.axline((0, 0), slope=1, label="a right model", **REFERENCE)
    return legend(ax)


def mean_reserve_fit(fit: MeanReserveFit, ax: Axes | None = None) -> Axes:
    """An observed series, with the curves that clustered and steady shocks fit to it.

    Dots are the series. The solid curve is the fit with Hawkes shocks, and the dashed line is the
    fit with Poisson shocks. The legend gives each one's root mean square error, in the units of
    the series.

    Args:
        fit: From `hf.fit_mean_reserve`. Time is in its unit.
        ax: The Matplotlib Axes to draw on. By default a new one.

    Examples:
        >>> values = [1.0, 0.97, 0.95, 0.9, 0.86, 0.8, 0.75, 0.68, 0.62, 0.55]
        >>> hf.plot.mean_reserve_fit(hf.fit_mean_reserve(range(10), values)).get_title()
        'Fitted mean reserve'
    """
    times = require_result(fit, MeanReserveFit, "hf.fit_mean_reserve").times
    unit = f", in {fit._unit}s" if fit._given_times.dtype.kind == "M" else ""
    ax = prepare_axes(
        ax, "Fitted mean reserve", f"time since the first value{unit}", "mean reserve"
    )
    draw_dots(ax, times, fit.values, "observed", {"color": "0.45", "marker": ".", "markersize": 5})
    for name, predict, error in (
        ("Hawkes", fit.predict, fit.rmse),
        ("Poisson", fit.predict_poisson, fit.poisson_rmse),
    ):
        words = f"{name}, typical error {amount_text(error, 3)}"
        draw_curve(ax, times, predict(fit._given_times), words, look={"zorder": 3})
    amount_ticks(ax.yaxis)
    return legend(ax)


def system_fit(fit: SystemFit, ax: Axes | None = None) -> Axes:
    """The first 30 banks' observed reserves, with the moves that the fit took for shocks.

    Each pale line is a bank, the thick line is the mean of all banks, and a triangle is a shock.

    Args:
        fit: From `hf.fit_system`. The plot is in its units of time and reserves.
        ax: The Matplotlib Axes to draw on. By default a new one.

    Examples:
        >>> system = hf.BankSystem(4, 5.0, 0.5, 0.1, shocks=hf.Poisson(0.5), shock_size=-0.5)
        >>> kept = hf.simulate(system, 20, steps=200, paths=1, seed=1, keep_paths=1).kept_paths
        >>> hf.plot.system_fit(hf.fit_system(kept.times, kept.reserves[0])).get_title()
        'Reserves and the shocks found in them'
    """
    reserves = require_result(fit, SystemFit, "hf.fit_system").reserves
    ax = prepare_axes(
        ax, "Reserves and the shocks found in them", "time since the first row", "reserves"
    )
    shown, count = reserves[:, :_MOST_BANKS], reserves.shape[1]
    which = f"first {_MOST_BANKS} of {count:,} banks" if count > _MOST_BANKS else "each bank"
    draw_paths(ax, fit.times, shown, shown.shape[1], which, {"color": "0.7", "linewidth": 0.6})
    thick: Line = {"color": "black", "linewidth": 2, "zorder": 3}
    draw_curve(ax, fit.times, reserves.mean(axis=1), "mean of all banks", most=300, look=thick)
    periods, banks = np.nonzero(fit.shocked[:, :_MOST_BANKS])
    look: Line = {"color": "C0", "marker": "v", "markersize": 4}
    draw_dots(ax, fit.times[periods + 1], reserves[periods + 1, banks], "shock", look)
    amount_ticks(ax.yaxis)
    return legend(ax)

"""Forecasts of failures from banks' reports, and past ones against what came."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._base.checks import Floats
from .._base.lazy import pd
from ..capital.backtest import CapitalBacktest
from ..capital.fit import CapitalFit
from ..capital.predictive import CapitalForecast
from .canvas import fallback_names, prepare_axes
from .legends import legend, legend_label
from .scales import date_ticks, integer_ticks, percent_ticks
from .series import draw_curve, draw_dots, draw_ranking
from .styles import REFERENCE, Line, next_style

# Groups of forecasts. Most banks are far safer over a year than a share price is over a month.
FAILURE_EDGES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6)
MOST_BANKS = 20


def failure_counts(test: CapitalBacktest, ax: Axes | None, label: str | None) -> Axes:
    counts, name = test.by_origin, label or test.model
    title = f"Banks that failed within {test.horizon:g} year{'s' * (test.horizon != 1)}"
    ax = prepare_axes(ax, title, "forecast at the last report of", "number of banks")
    years = pd.DatetimeIndex(counts.index).year.to_numpy()
    if not next_style(ax).number:
        look: Line = {"color": "black", "marker": "o", "markersize": 5}
        draw_dots(ax, years, counts["failed"], "observed", look)
    # A lone forecast would be a line and a band of no width.
    times = years if years.size > 1 else years + np.array([-0.2, 0.2])
    shown = counts if years.size > 1 else counts.iloc[[0, 0]]
    style = draw_curve(ax, times, shown["expected"], f"{name}, expected", look={"linewidth": 2})
    ax.fill_between(
        times,
        shown["quantile_05"],
        shown["quantile_95"],
        color=style.colour,
        alpha=0.2,
        hatch=style.hatch,
        linewidth=0,
        label=legend_label(f"{name}, 5% to 95%"),
    )
    ax.set_xticks(years[:: years.size // 12 + 1])
    integer_ticks(ax.yaxis)
    return legend(ax)


def failure_distribution(forecast: CapitalForecast, ax: Axes) -> Axes:
    chances, found = forecast.pooled.default_counts.value, forecast.range()
    ax = prepare_axes(
        ax, "How many banks fail", "number of failures", "probability of so many or more"
    )
    counts = np.arange(np.flatnonzero(chances)[-1] + 2)
    tail = np.append(chances[::-1].cumsum()[::-1], 0)[counts]
    ax.step(counts, tail, where="pre", linewidth=2, color=next_style(ax).colour)
    ax.axvspan(*found.outcome, color="0.92", zorder=0, label="90% of outcomes")
    ax.axvspan(*found.parameters, color="0.78", zorder=0, label="90% range of the expected number")
    ax.axvline(found.expected.value, label="expected", **REFERENCE)
    # The last outcomes in a thousand would squeeze all the others.
    ax.set(xlim=(0, np.count_nonzero(tail > 0.001)), ylim=(0, 1.02))
    integer_ticks(ax.xaxis)
    percent_ticks(ax.yaxis)
    return legend(ax)


def likeliest_failures(names: Sequence[str], chances: Floats, errors: Floats, ax: Axes) -> Axes:
    """The banks come in order, the likeliest first."""
    shown = np.arange(min(len(names), MOST_BANKS))
    which = f", {shown.size} highest of {len(names):,}" if shown.size < len(names) else ""
    ax = prepare_axes(ax, f"Chance of failure{which}", "with the simulation's 95% interval", "")
    value = chances[shown]
    whiskers = np.minimum(1.96 * errors[shown], [value, 1 - value])
    draw_ranking(ax, list(names[: shown.size]), fallback_names(shown), value, whiskers)
    percent_ticks(ax.xaxis)
    return ax


def frailty_history(fit: CapitalFit, ax: Axes) -> Axes:
    frailty = fit.common_effects["frailty"]
    ax = prepare_axes(ax, "The frailty that all banks share", "", "times the usual rate of shocks")
    days = frailty.index.to_numpy()
    draw_curve(ax, days, frailty, None)
    ax.axhline(1, **REFERENCE)
    date_ticks(ax.xaxis, days)
    return ax

"""Forecasts of the number of failures, against what came."""

import numpy as np
from matplotlib.axes import Axes

from .._base.lazy import pd
from ..capital.backtest import CapitalBacktest
from .canvas import prepare_axes
from .legends import legend, legend_label
from .scales import integer_ticks
from .series import draw_curve, draw_dots
from .styles import Line, next_style

# Groups of forecasts. Most banks are far safer over a year than a share price is over a month.
FAILURE_EDGES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6)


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

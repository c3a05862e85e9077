"""Plots of forecasts against what then happened."""

import numpy as np
from matplotlib.axes import Axes

from ..capital.backtest import CapitalBacktest
from ..market.backtest import Backtest
from .canvas import prepare_axes, require_result
from .failures import FAILURE_EDGES, failure_counts
from .legends import legend, legend_label
from .scales import date_ticks, integer_ticks, percent_ticks
from .series import downsample, draw_curve, draw_dots, draw_error_bars
from .styles import REFERENCE, Line, next_style

# Most forecasts of a large fall are small probabilities.
_EDGES = (0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7)
_MAKERS = "hf.backtest or hf.backtest_capital"
_MOST_POINTS = 300


def backtest_counts(
    test: Backtest | CapitalBacktest, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """How many banks fell after each forecast, against how many the model expected.

    Dots are what happened. The thick line is the expected number, and the thin steps are the 95%
    quantile of the forecast. With a right model, at most about one dot in 20 lies above the steps.

    For a backtest of failures, the band runs from the 5% to the 95% quantile, and should hold about
    nine dots in ten.

    Args:
        test: From `hf.backtest` or `hf.backtest_capital`.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The model's name in the legend. By default the one that the backtest has.

    Examples:
        >>> prices = "synthetic-prices"
        >>> test = hf.backtest(prices, "gaussian", start="2020-01-01", paths=200, seed=1)
        >>> hf.plot.backtest_counts(test).get_title()
        'Banks that fell by 25% within 21 days'
    """
    if isinstance(test, CapitalBacktest):
        return failure_counts(test, ax, label)
    counts = require_result(test, Backtest, _MAKERS).counts
    title = f"Banks that fell by {100 * test.fall:g}% within {test.horizon:,} days"
    ax = prepare_axes(ax, title, "day of the forecast", "number of banks")
    origins, name = counts.index.to_numpy(), label or test.model
    if not next_style(ax).number:
        look: Line = {"color": "black", "marker": "o", "markersize": 3}
        draw_dots(ax, origins, counts["observed"], "observed", look)
    words = f"{name}, expected"
    style = draw_curve(
        ax, origins, counts["expected"], words, most=_MOST_POINTS, look={"linewidth": 2}
    )
    ax.step(
        *downsample(origins, counts["quantile_95"], _MOST_POINTS),
        where="mid",
        label=legend_label(f"{name}, 95% quantile"),
        **(style.curve | {"linewidth": 0.7}),
    )
    date_ticks(ax.xaxis, origins)
    integer_ticks(ax.yaxis)
    return legend(ax)


def calibration(
    test: Backtest | CapitalBacktest, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """How often a fall came, for each group of forecasts that gave it a like probability.

    A right model is on the dotted diagonal. Points above it are falls that came more often than
    forecast. Whiskers are 95% intervals over the days of the forecasts, because banks fall
    together. Both axes are in percent, and logarithmic above 1%, or above 0.1% for a backtest of
    failures.

    Args:
        test: From `hf.backtest` or `hf.backtest_capital`.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The model's name in the legend. By default the one that the backtest has.

    Examples:
        >>> prices = "synthetic-prices"
        >>> test = hf.backtest(prices, "gaussian", start="2020-01-01", paths=200, seed=1)
        >>> hf.plot.calibration(test).get_xlabel()
        'forecast probability of the fall'
    """
    edges: tuple[float, ...]
    if isinstance(test, CapitalBacktest):
        event, edges, ticks = "failure", FAILURE_EDGES, [0, 0.001, 0.01, 0.1, 1]
    else:
        require_result(test, Backtest, _MAKERS)
        event, edges, ticks = "the fall", _EDGES, [0, 0.01, 0.03, 0.1, 0.3, 1]
    chances = test.probabilities.to_numpy()
    title = "Forecasts against outcomes, with 95% intervals"
    ax = prepare_axes(ax, title, f"forecast probability of {event}", f"how often {event} came")
    if not next_style(ax).number:
        ax.plot([0, 1], [0, 1], label="a right model", **REFERENCE)
    groups = np.where(np.isnan(chances), -1, np.digitize(chances, edges))
    fell = test.outcomes.to_numpy() == 1
    forecast, share, low, high = np.array(
        [
            (chances[groups == group].mean(), *_frequency_with_interval(fell, groups == group))
            for group in np.unique(groups[groups >= 0])
        ]
    ).T
    errors = np.array([share - low, high - share]).clip(0)
    draw_error_bars(ax, forecast, share, errors, label or test.model)
    for scale, axis in ((ax.set_xscale, ax.xaxis), (ax.set_yscale, ax.yaxis)):
        scale("symlog", linthresh=ticks[1], linscale=0.5)
        axis.set_ticks(ticks)
        percent_ticks(axis)
    ax.set(xlim=(-ticks[1] / 10, 1.1), ylim=(-ticks[1] / 10, 1.1))
    return legend(ax)


def _frequency_with_interval(fell: np.ndarray, chosen: np.ndarray) -> tuple[float, float, float]:
    """With Wilson's interval, for as many independent cases as the spread over days is worth."""
    hits, cases = (fell & chosen).sum(axis=1), chosen.sum(axis=1)
    share = hits.sum() / cases.sum()
    variance = ((hits - share * cases) ** 2).sum() / cases.sum() ** 2
    worth = share * (1 - share) / variance if variance > 1e-20 else np.count_nonzero(cases)
    weight = 1.96**2 / min(worth, cases.sum())
    middle, half = share + weight / 2, np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return share, (middle - half) / (1 + weight), (middle + half) / (1 + weight)

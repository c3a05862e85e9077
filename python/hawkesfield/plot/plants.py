"""Plots of a simulated plant."""

import numpy as np
from matplotlib.axes import Axes

from .._base import checks
from ..reliability.result import PlantResult
from .canvas import fallback_names, prepare_axes, require_result
from .legends import legend
from .scales import percent_ticks
from .series import draw_band, draw_ranking

_MAKER = "hf.simulate on a Plant"
_MOST_COMPONENTS = 25
_MEASURES = {
    "birnbaum": "probability that it decides whether the plant works",
    "criticality": "probability that it is the cause of a stoppage",
    "differential": "its share of a change in the plant's downtime",
}


def reliability(result: PlantResult, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The chance that the plant has not yet failed, in percent, with its 95% band.

    The curve can only fall, because a repair does not undo the first failure.

    Args:
        result: From `hf.simulate` on a `Plant`. Time is in the unit of its lifetimes.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> from scipy import stats
        >>> pump = hf.reliability.Component("pump", stats.expon(scale=50), repair_time=5)
        >>> plant = hf.reliability.Plant([pump], hf.reliability.series("pump"))
        >>> result = hf.simulate(plant, horizon=100, paths=200, seed=1)
        >>> hf.plot.reliability(result).get_ylabel()
        'probability of no failure so far'
    """
    curve = require_result(result, PlantResult, _MAKER).reliability
    ax = prepare_axes(ax, "Reliability, with 95% band", "time", "probability of no failure so far")
    draw_band(ax, result.times, curve, label)
    percent_ticks(ax.yaxis)
    return legend(ax)


def availability(result: PlantResult, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The chance that the plant works at each time, in percent, with its 95% band.

    Failures and maintenance lower the curve, and repairs raise it again.

    Args:
        result: From `hf.simulate` on a `Plant`. Time is in the unit of its lifetimes.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> from scipy import stats
        >>> pump = hf.reliability.Component("pump", stats.expon(scale=50), repair_time=5)
        >>> plant = hf.reliability.Plant([pump], hf.reliability.series("pump"))
        >>> result = hf.simulate(plant, horizon=100, paths=200, seed=1)
        >>> hf.plot.availability(result).get_ylabel()
        'probability that the plant works'
    """
    curve = require_result(result, PlantResult, _MAKER).availability
    ax = prepare_axes(ax, "Availability, with 95% band", "time", "probability that the plant works")
    draw_band(ax, result.times, curve, label)
    percent_ticks(ax.yaxis)
    return legend(ax)


def importance(result: PlantResult, ax: Axes | None = None, *, measure: str = "birnbaum") -> Axes:
    """The 25 components that matter most at the horizon, the most important on top.

    A bar is a component's measure, in percent, and its whisker is the 95% interval.

    Args:
        result: From `hf.simulate` on a `Plant`.
        ax: The Matplotlib Axes to draw on. By default a new one.
        measure: "birnbaum" is the chance that the component alone decides whether the plant works.
            "criticality" is the chance that it does so and is stopped, given that the plant is.
            "differential" is its share of the change in the plant's unavailability, if that of
            every component changes by one factor.

    Examples:
        >>> from scipy import stats
        >>> pump = hf.reliability.Component("pump", stats.expon(scale=50), repair_time=5)
        >>> plant = hf.reliability.Plant([pump], hf.reliability.series("pump"))
        >>> result = hf.simulate(plant, horizon=100, paths=200, seed=1)
        >>> hf.plot.importance(result, measure="criticality").get_title()
        'Criticality importance at the horizon'
    """
    name = checks.choice(measure, "measure", list(_MEASURES))
    table = require_result(result, PlantResult, _MAKER).importance()
    top = np.argsort(-table[name].to_numpy(), kind="stable")[:_MOST_COMPONENTS]
    value, error = (table[key].to_numpy()[top] for key in (name, f"{name}_stderr"))
    title = f"{name.capitalize()} importance at the horizon"
    ax = prepare_axes(ax, title, f"{_MEASURES[name]}, with 95% interval", "")
    errors = np.minimum(1.96 * error, [value, 1 - value]).clip(0)
    draw_ranking(ax, list(table.index[top]), fallback_names(top, "component"), value, errors)
    percent_ticks(ax.xaxis)
    return ax

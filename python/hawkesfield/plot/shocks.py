"""Plots of shock processes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._base import checks
from .._base.banks import position_of
from ..runs.settings import checked_horizon
from ..shocks.contagion import DynamicContagion
from ..shocks.events import Events
from .canvas import prepare_axes, require_result
from .legends import legend
from .scales import amount_ticks, percent_ticks
from .series import downsample, draw_curve, draw_dots
from .styles import REFERENCE, Line

_MOST_VALUES = 4_000_000
_MOST_POINTS = 3000


def events(
    result: Events, ax: Axes | None = None, *, path: int = 0, bank: int | str | None = None
) -> Axes:
    """The events of one simulated path, and the rate at which they were due.

    The curve is that rate, the intensity, in events per unit of time. Where events excite each
    other, it leaps at each and then fades. The dotted line is its expectation over all paths, where
    that is known, and the marks along the bottom are the events.

    Args:
        result: From `hf.simulate_events`.
        ax: The Matplotlib Axes to draw on. By default a new one.
        path: Which path to draw, counted from 0.
        bank: One bank, by name or by position from 0. By default the sum over all banks.

    Examples:
        >>> found = hf.simulate_events(hf.MeanFieldHawkes(0.5, 0.9, 1.5), horizon=20, seed=1)
        >>> hf.plot.events(found).get_ylabel()
        'expected events per unit of time'
    """
    result = require_result(result, Events, "hf.simulate_events")
    banks = slice(None) if bank is None else [position_of(result.known_banks, bank)]
    whose = "all banks together" if bank is None and result.bank_count > 1 else "one bank"
    title = f"Events of {whose} on one simulated path"
    ax = prepare_axes(ax, title, "time", "expected events per unit of time")
    room = max(_MOST_VALUES // result.bank_count, 20)
    grid = times = np.linspace(0, result.horizon, min(room, 1000))
    jumps = result.intensity_jumps(path).times
    if jumps.size <= min(room, 10_000):
        # Both sides of every jump, so that it is drawn upright and to its full height.
        times = np.union1d(grid, [jumps, np.nextafter(jumps, result.horizon)])
    rate = result.intensity(times, path)[:, banks].sum(axis=1)
    style = draw_curve(ax, times, rate, "this path", most=_MOST_POINTS, look={"linewidth": 1})
    if result.model.has_exact_means:
        expected = result.model.mean_intensity(grid, result.known_banks)[:, banks].sum(axis=1)
        ax.plot(*downsample(grid, expected), label="expectation", **REFERENCE)
    own = result.times(path, bank)
    if own.size > _MOST_POINTS:
        # Marks closer than this fall on one another.
        own = own[np.unique((own / result.horizon * _MOST_POINTS).round(), return_index=True)[1]]
    marker = style.marker if style.number else "|"
    look: Line = {"color": style.colour, "marker": marker, "markersize": 4 if style.number else 12}
    draw_dots(ax, own, np.zeros_like(own), "event", look)
    amount_ticks(ax.yaxis)
    return legend(ax)


def survival(
    process: DynamicContagion,
    ax: Axes | None = None,
    *,
    horizon: float = 5.0,
    default_probability: float | Sequence[float] = (0.02, 0.1, 0.2, 1.0),
    label: str | None = None,
) -> Axes:
    """The chance of no default so far, in percent, if each event may cause one.

    There is one exact curve for each chance that an event causes a default. With several banks, it
    is their average.

    Args:
        process: An `hf.DynamicContagion`.
        ax: The Matplotlib Axes to draw on. By default a new one.
        horizon: The last time to draw, in the unit of the process's rates.
        default_probability: The chances that an event causes a default, each from 0 to 1.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> process = hf.DynamicContagion(0.7, 2.0, 0.5, 0.5, 0.6)
        >>> ax = hf.plot.survival(process, horizon=3, default_probability=0.1)
        >>> ax.get_legend().get_texts()[0].get_text()
        '10% of events cause default'
    """
    process = require_result(process, DynamicContagion, "hf.DynamicContagion")
    times = np.linspace(0, checked_horizon(horizon), 200)
    chances = checks.floats(default_probability, "default_probability", checks.FRACTION).ravel()
    ax = prepare_axes(ax, "Survival", "time", "probability of no default so far")
    for chance in chances:
        mean = process.survival(times, chance).reshape(times.size, -1).mean(axis=1)
        words = f"{100 * chance:g}% of events cause default"
        draw_curve(ax, times, mean, f"{label}, {words}" if label else words)
    percent_ticks(ax.yaxis)
    return legend(ax)

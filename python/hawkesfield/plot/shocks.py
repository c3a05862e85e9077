"""Plots of shock processes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._base import checks
from .._base.banks import position_of
from ..runs.settings import checked_horizon
from ..shocks.contagion import DynamicContagion
from ..shocks.events import Events
from .canvas import axes, expect, legend

_MOST_VALUES = 4_000_000


def events(
    result: Events, ax: Axes | None = None, *, path: int = 0, bank: int | str | None = None
) -> Axes:
    """One path's events and intensity against its expectation, for one bank or all together."""
    result = expect(result, Events, "hf.simulate_events")
    banks = slice(None) if bank is None else [position_of(result._banks, bank)]
    whose = "all banks together" if bank is None and result.bank_count > 1 else "one bank"
    ax = axes(ax, f"Events and intensity of {whose} on one path", "time", "intensity")
    room = max(_MOST_VALUES // result.bank_count, 20)
    grid = times = np.linspace(0, result.horizon, min(room, 1000))
    jumps = result._jumps(path).times
    if jumps.size <= min(room, 10_000):
        # Both sides of every jump, so that it is drawn upright and to its full height.
        times = np.union1d(grid, [jumps, np.nextafter(jumps, result.horizon)])
    ax.plot(times, result.intensity(times, path)[:, banks].sum(axis=1), lw=1, label="this path")
    expected = result.model.mean_intensity(grid, result._banks)[:, banks].sum(axis=1)
    ax.plot(grid, expected, "k--", label="expectation")
    own = result.times(path, bank)
    ax.plot(own, np.zeros_like(own), "|", color="C3", ms=12, label="event")
    return legend(ax)


def survival(
    process: DynamicContagion,
    ax: Axes | None = None,
    *,
    horizon: float = 5.0,
    default_probability: float | Sequence[float] = (0.02, 0.1, 0.2, 1.0),
    label: str | None = None,
) -> Axes:
    """Survival over time, for each chance that an event causes a default. Banks are averaged."""
    process = expect(process, DynamicContagion, "hf.DynamicContagion")
    times = np.linspace(0, checked_horizon(horizon), 200)
    chances = checks.floats(default_probability, "default_probability", checks.FRACTION).ravel()
    ax = axes(ax, "Survival", "time", "probability of no default")
    for chance in chances:
        curve = process.survival(times, chance).reshape(times.size, -1).mean(axis=1)
        words = f"{100 * chance:g}% of events cause default"
        ax.plot(times, curve, label=f"{label}, {words}" if label else words)
    return legend(ax)

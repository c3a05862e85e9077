"""Plots of a simulated plant."""

from matplotlib.axes import Axes

from .._base import checks
from ..reliability.result import PlantResult
from .canvas import axes, band, expect, label_rows, legend

_MAKER = "hf.simulate on a Plant"
_MOST_COMPONENTS = 25


def reliability(result: PlantResult, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The chance of no failure so far, with its 95% band."""
    curve = expect(result, PlantResult, _MAKER).reliability
    ax = axes(ax, "Reliability, with 95% band", "time", "probability of no failure so far")
    band(ax, result.times, curve, label)
    return legend(ax)


def availability(result: PlantResult, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The chance that the plant works, with its 95% band."""
    curve = expect(result, PlantResult, _MAKER).availability
    ax = axes(ax, "Availability, with 95% band", "time", "probability that the plant works")
    band(ax, result.times, curve, label)
    return legend(ax)


def importance(result: PlantResult, ax: Axes | None = None, *, measure: str = "birnbaum") -> Axes:
    """The components that matter most, by "birnbaum", "criticality" or "differential"."""
    name = checks.choice(measure, "measure", ("birnbaum", "criticality", "differential"))
    table = expect(result, PlantResult, _MAKER).importance()
    table = table.sort_values(name, ascending=False, kind="stable")[:_MOST_COMPONENTS]
    ax = axes(ax, f"{name.capitalize()} importance at the horizon", "with 95% interval", "")
    ax.barh(range(len(table)), table[name], xerr=(1.96 * table[f"{name}_stderr"]).clip(upper=1))
    label_rows(ax, list(table.index))
    return ax

"""Plots of dependence, of defaults over time and of sensitivities."""

import numpy as np
from matplotlib.axes import Axes

from .._base import checks
from .._base.banks import name_of
from ..decisions.sensitivity import Sensitivities
from ..limit.random_limit import RandomLimit
from ..limit.solve import Limit
from ..reserves.result import SystemResult
from .canvas import axes, band, expect, label_rows, legend, short

_MAKER = "hf.simulate on a BankSystem"
_Pair = tuple[int | str, int | str]


def tail_dependence(
    result: SystemResult, ax: Axes | None = None, *, banks: _Pair = (0, 1), label: str | None = None
) -> Axes:
    """p(q) of two banks' final reserves, with its 95% band, against independence."""
    paths = expect(result, SystemResult, _MAKER).paths
    levels = np.geomspace(min(max(20 / paths, 1e-3), 0.5), 1, 30)
    chances = result.tail_dependence(levels, banks)
    is_first = ax is None or not getattr(ax, "lines", True)
    ax = axes(ax, "Tail dependence, with 95% band", "q", "P(one bank is low | the other is)")
    if is_first:
        ax.plot([0, 1], [0, 1], "k--", lw=1, label="independence")
    band(ax, levels, chances, label or "simulated")
    return legend(ax)


def scatter(
    result: SystemResult,
    ax: Axes | None = None,
    *,
    banks: _Pair = (0, 1),
    most_paths: int = 5000,
    label: str | None = None,
) -> Axes:
    """Two banks' final reserves, one point for each of the first paths."""
    pair = expect(result, SystemResult, _MAKER)._pair(banks)
    points = result.final_reserves[: checks.whole(most_paths, "most_paths", 1, 10**6), pair]
    ax = axes(ax, f"Final reserves on {len(points):,} paths", "", "")
    for axis, bank in zip((ax.xaxis, ax.yaxis), pair, strict=True):
        axis.set_label_text(short(name_of(result.banks, bank)), parse_math=False, usetex=False)
    ax.plot(*points.T, ".", ms=2.5, alpha=0.4, label=label)
    return legend(ax)


def systemic_risk_over_time(
    result: SystemResult | Limit | RandomLimit, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """The share of banks that have defaulted so far, in a run or a limit."""
    if not isinstance(result, Limit | RandomLimit):
        expect(result, SystemResult, f"{_MAKER}, or of hf.mean_field_limit")
    curve = result.systemic_risk_over_time
    ax = axes(ax, "Defaults over time", "time", "expected share of banks")
    if isinstance(curve, np.ndarray):
        ax.plot(result.times, curve, label=label)
    else:
        band(ax, result.times[1:], curve[1:], label)
    return legend(ax)


def default_fraction(
    limit: RandomLimit, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """The chance that more than each share of the banks default, with its 95% band."""
    maker = "hf.mean_field_limit with common noise or a factor"
    shares = np.linspace(0, expect(limit, RandomLimit, maker).default_fractions.max(), 200)[:-1]
    ax = axes(ax, "Defaults in the limit, with 95% band", "share of banks", "P(more default)")
    band(ax, shares, limit.exceedance(shares), label)
    if limit.default_fractions.any():
        ax.set_yscale("log")
    return legend(ax)


def tornado(result: Sensitivities, ax: Axes | None = None, *, figure: str | None = None) -> Axes:
    """To first order, what 10% more and 10% less of each parameter do, with 95% intervals."""
    table = expect(result, Sensitivities, "hf.sensitivities").summary(figure)
    table = table.sort_values("effect", key=np.abs, ascending=False)
    title = f"What moves {result._words(figure)}"
    ax = axes(ax, title, "change to first order, with 95% interval", "")
    errors = 1.96 * table["effect_stderr"]
    for sign, colour, label in ((1, "C3", "10% more"), (-1, "C0", "10% less")):
        ax.barh(range(len(table)), sign * table["effect"], xerr=errors, color=colour, label=label)
    ax.axvline(0, color="black", lw=0.8)
    label_rows(ax, list(table.index))
    return legend(ax)

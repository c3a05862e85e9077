"""Plots of dependence, of defaults over time and of sensitivities."""

import numpy as np
from matplotlib.axes import Axes

from .._base import checks
from .._base.banks import name_of
from .._base.durations import unit_plural
from ..decisions.sensitivity import Sensitivities
from ..limit.random_limit import RandomLimit
from ..limit.solve import Limit
from ..reserves.result import SystemResult
from .canvas import add_unit, fallback_names, label_rows, prepare_axes, require_result
from .labels import drawable_labels
from .legends import legend
from .scales import amount_ticks, percent_ticks, use_log_scale
from .series import draw_band, draw_curve, draw_scatter
from .styles import REFERENCE, next_style
from .words import figure_ticks, figure_words, is_share, parameter_words

_MAKER = "hf.simulate on a BankSystem"
_Pair = tuple[int | str, int | str]


def tail_dependence(
    result: SystemResult, ax: Axes | None = None, *, banks: _Pair = (0, 1), label: str | None = None
) -> Axes:
    """How often one bank ends badly when another does, with a 95% band.

    At 5% on the horizontal axis, the curve is the chance that one bank's final reserves are among
    its worst 5%, given that the other's are. Independent banks follow the dotted diagonal. A curve
    that stays high on the left means that the two banks meet their worst outcomes together.

    Args:
        result: From `hf.simulate` on a `BankSystem`, with the indicator "final_reserves".
        ax: The Matplotlib Axes to draw on. By default a new one.
        banks: The two banks, by name or by position from 0.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> system = hf.BankSystem(2, reserves=1.0, volatility=0.3, common_noise=0.7)
        >>> result = hf.simulate(system, paths=500, seed=1, indicators=["final_reserves"])
        >>> hf.plot.tail_dependence(result).get_title()
        'How often two banks end badly together, with 95% band'
    """
    paths = require_result(result, SystemResult, _MAKER).paths
    levels = np.geomspace(min(max(20 / paths, 1e-3), 0.5), 1, 30)
    chances = result.tail_dependence(levels, banks)
    ax = prepare_axes(
        ax,
        "How often two banks end badly together, with 95% band",
        "one bank is among this share of its worst outcomes",
        "probability that the other is too",
    )
    if not next_style(ax).number:
        ax.plot([0, 1], [0, 1], label="independence", **REFERENCE)
    draw_band(ax, levels, chances, label or "simulated")
    percent_ticks(ax.xaxis)
    percent_ticks(ax.yaxis)
    return legend(ax)


def scatter(
    result: SystemResult,
    ax: Axes | None = None,
    *,
    banks: _Pair = (0, 1),
    most_paths: int = 5000,
    label: str | None = None,
) -> Axes:
    """Two banks' final reserves, with one point for each simulated path.

    A cloud that stretches towards the lower left means that the two banks lose together.

    Args:
        result: From `hf.simulate` on a `BankSystem`, with the indicator "final_reserves".
        ax: The Matplotlib Axes to draw on. By default a new one.
        banks: The banks of the horizontal and the vertical axis, by name or by position from 0.
        most_paths: How many of the first paths get a point.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> system = hf.BankSystem(["Ash", "Oak"], reserves=1.0, volatility=0.3, common_noise=0.7)
        >>> result = hf.simulate(system, paths=500, seed=1, indicators=["final_reserves"])
        >>> hf.plot.scatter(result, banks=("Oak", "Ash")).get_xlabel()
        'Oak'
    """
    pair = require_result(result, SystemResult, _MAKER).pair_positions(banks)
    points = result.final_reserves[: checks.whole(most_paths, "most_paths", 1, 10**6), pair]
    ax = prepare_axes(ax, f"Final reserves of two banks on {len(points):,} paths", "", "")
    names, lettering = drawable_labels(
        ax, [name_of(result.banks, bank) for bank in pair], fallback_names(pair)
    )
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
        # To wrap a text, Matplotlib measures it as mathematics if it has dollar signs.
        axis.set_label_text(name, wrap=False, **lettering)
        amount_ticks(axis)
    draw_scatter(ax, points[:, 0], points[:, 1], label, 2.2, 0.5)
    return legend(ax)


def systemic_risk_over_time(
    result: SystemResult | Limit | RandomLimit, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """The expected share of banks that have defaulted so far, in percent.

    The curve ends at the systemic risk, and is steep where defaults come fastest. A simulated curve
    has a 95% band.

    Args:
        result: From `hf.mean_field_limit`, or from `hf.simulate` on a `BankSystem` with the
            indicator "default_times". Time is in its unit.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> system = hf.BankSystem(10, reserves=0.5, volatility=0.5)
        >>> result = hf.simulate(system, paths=200, seed=1, indicators=["default_times"])
        >>> hf.plot.systemic_risk_over_time(result).get_title()
        'Defaults over time'
    """
    if not isinstance(result, Limit | RandomLimit):
        require_result(result, SystemResult, f"{_MAKER}, or of hf.mean_field_limit")
    shares = result.systemic_risk_over_time
    ax = prepare_axes(ax, "Defaults over time", "time", "expected share of banks in default")
    if isinstance(result, SystemResult):
        add_unit(ax, unit_plural(result.model.time_unit))
    if isinstance(shares, np.ndarray):
        draw_curve(ax, result.times, shares, label)
    else:
        draw_band(ax, result.times[1:], shares[1:], label)
    percent_ticks(ax.yaxis)
    return legend(ax)


def default_fraction(
    limit: RandomLimit, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """The chance that more than each share of the banks default, in a very large system.

    Pick a share on the horizontal axis, and read the probability of a worse outcome. The vertical
    axis is logarithmic, and the band is the 95% interval.

    Args:
        limit: From `hf.mean_field_limit`, for a system with common noise, a factor or frailty.
        ax: The Matplotlib Axes to draw on. By default a new one.
        label: The result's name in the legend, for when several share the Axes.

    Examples:
        >>> system = hf.BankSystem(100, reserves=0.5, volatility=0.5, common_noise=0.3)
        >>> limit = hf.mean_field_limit(system, steps=20, paths=100, seed=1)
        >>> hf.plot.default_fraction(limit).get_yscale()
        'log'
    """
    maker = "hf.mean_field_limit with common noise or a factor"
    shares = np.linspace(0, require_result(limit, RandomLimit, maker).default_fractions.max(), 200)[
        :-1
    ]
    title = "Defaults in a very large system, with 95% band"
    ax = prepare_axes(ax, title, "share of banks", "probability that more than this default")
    draw_band(ax, shares, limit.exceedance(shares), label)
    if limit.default_fractions.any():
        use_log_scale(ax)
    percent_ticks(ax.xaxis)
    percent_ticks(ax.yaxis)
    return legend(ax)


def tornado(result: Sensitivities, ax: Axes | None = None, *, figure: str | None = None) -> Axes:
    """What 10% more and 10% less of each parameter do to a figure, the largest effect on top.

    The solid bar is the change for 10% more, and the hatched bar for 10% less. Both come from the
    derivative, so they mirror each other. Whiskers are 95% intervals. Changes of a share or a
    probability are in percentage points.

    Args:
        result: From `hf.sensitivities`.
        ax: The Matplotlib Axes to draw on. By default a new one.
        figure: Any figure that `hf.compare` gives for the model. By default its main one.

    Examples:
        >>> system = hf.BankSystem(5, reserves=0.5, volatility=0.5)
        >>> found = hf.sensitivities(system, parameters=["volatility"], paths=500, seed=1)
        >>> hf.plot.tornado(found).get_title()
        'What moves the expected share of banks that default'
    """
    table = require_result(result, Sensitivities, "hf.sensitivities").summary(figure)
    table = table.sort_values("effect", key=np.abs, ascending=False)
    figure = figure or result._model.paired_figures[0]
    unit = " in percentage points" * is_share(figure)
    title = f"What moves the {figure_words(figure)}"
    ax = prepare_axes(ax, title, f"approximate change{unit}, with 95% interval", "")
    rows, errors = range(len(table)), 1.96 * table["effect_stderr"]
    for sign, colour, hatch, label in (
        (1, "C3", "", "10% more"),
        (-1, "#a6cee3", "///", "10% less"),
    ):
        ax.barh(rows, sign * table["effect"], xerr=errors, color=colour, hatch=hatch, label=label)
    ax.axvline(0, color="black", lw=0.8)
    label_rows(ax, list(map(parameter_words, table.index)))
    figure_ticks(ax.xaxis, figure)
    return legend(ax)

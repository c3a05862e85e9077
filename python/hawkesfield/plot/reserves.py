"""Plots of a simulated banking system."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._base import checks
from .._base.banks import spread
from .._base.model import Model
from ..reserves.result import SystemResult
from ..runs.defaults import DefaultsResult
from .canvas import axes, band, expect, label_rows, legend

_MAKER = "hf.simulate on a BankSystem"
_MOST_MARKERS = 60


def trajectories(
    result: SystemResult, ax: Axes | None = None, *, path: int = 0, most_banks: int = 30
) -> Axes:
    """The first banks' reserves on one kept path, with their shocks and the default level."""
    kept = expect(result, SystemResult, _MAKER).kept_paths
    shock_times, shock_banks, _ = kept._shock_columns(path)
    count = result.model.bank_count
    shown = min(count, checks.whole(most_banks, "most_banks", 1, 10_000))
    which = f"{shown} of {count:,} banks" if shown < count else "all banks"
    ax = axes(ax, f"Reserves of {which} on one path", "time", "reserves")
    reserves, defaulted = kept.reserves[path], kept.defaulted[path, :shown]
    for banks, colour, label in ((~defaulted, "0.65", "survives"), (defaulted, "C3", "defaults")):
        if banks.any():
            lines = ax.plot(
                kept.times, reserves[:, :shown][:, banks], color=colour, lw=0.7, alpha=0.8
            )
            lines[0].set_label(label)
    ax.plot(kept.times, reserves.mean(axis=1), color="black", lw=2, label="mean of all banks")
    hit = shock_banks < shown
    if hit.any():
        # A shock shows at the end of the step in which it fell.
        ends = np.clip(np.searchsorted(kept.times, shock_times[hit], side="right"), 1, result.steps)
        after = reserves[ends, shock_banks[hit]]
        ax.plot(kept.times[ends], after, "v", color="C0", ms=5, label="shock")
    for index, level in enumerate(np.unique(spread(result.model.default_level, count)[:shown])):
        ax.axhline(level, color="black", ls="--", lw=1, label=None if index else "default level")
    return legend(ax)


def default_counts(
    result: DefaultsResult[Model],
    ax: Axes | None = None,
    *,
    label: str | None = None,
    log: bool = False,
) -> Axes:
    """The distribution of the number of defaults, with 95% intervals. `log` shows the tail."""
    estimate = expect(result, DefaultsResult, "hf.simulate on banks").default_counts
    ax = axes(ax, "Number of defaults, with 95% intervals", "banks that default", "probability")
    seen = np.flatnonzero(estimate.value)
    counts = np.arange(seen[0], seen[-1] + 1)
    value = estimate.value[counts]
    low, high = (bound[counts] for bound in estimate.interval())
    if log:
        ax.set_yscale("log")
        value, low, high = (np.where(value > 0, part, np.nan) for part in (value, low, high))
    if counts.size <= _MOST_MARKERS:
        errors = np.array([value - low, high - value])
        ax.errorbar(counts, value, errors, marker="o", ms=4, lw=1, capsize=2, label=label)
    else:
        (line,) = ax.plot(counts, value, lw=1.2, label=label)
        ax.fill_between(counts, low, high, color=line.get_color(), alpha=0.25, lw=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return legend(ax)


def mean_reserve(result: SystemResult, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The expected mean reserve over time, with its 95% band."""
    estimate = expect(result, SystemResult, _MAKER).mean_reserve
    ax = axes(ax, "Expected mean reserve, with 95% band", "time", "mean reserve")
    band(ax, result.times, estimate, label)
    return legend(ax)


def default_probability(
    result: DefaultsResult[Model], ax: Axes | None = None, *, most_banks: int = 25
) -> Axes:
    """The riskiest banks' default probabilities, with 95% intervals."""
    table = expect(result, DefaultsResult, "hf.simulate on banks").by_bank()
    most_banks = checks.whole(most_banks, "most_banks", 1, 1000)
    worst = table.sort_values("default_probability", ascending=False, kind="stable")[:most_banks]
    which = f"{len(worst)} highest of {len(table):,}" if len(worst) < len(table) else "by bank"
    ax = axes(ax, f"Default probability, {which}", "probability, with 95% interval", "")
    value = worst["default_probability"].to_numpy()
    errors = np.array([value - worst["low_95"], worst["high_95"] - value])
    ax.barh(range(len(worst)), value, xerr=errors, error_kw={"lw": 1})
    is_named = isinstance(result.banks, tuple)
    label_rows(ax, [name if is_named else f"bank {name}" for name in worst.index])
    return ax

"""Plots of real banks: their fit, their risk and their backtest."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from .._base import checks
from .._base.banks import position_of
from .._base.clock import Moment
from ..market.backtest import Backtest
from ..market.fit import MarketFit
from ..market.risk import MarketRisk
from .canvas import axes, expect, label_rows, legend, short

_RISKS = {
    "marginal_shortfall": ("Marginal shortfall", "share of the price lost in a crisis"),
    "delta_covar": ("Delta CoVaR", "change in the sector's 5% quantile"),
    "srisk": ("SRISK", "capital missing in a crisis, in the money of the books"),
}
# Most forecasts of a large fall are small probabilities.
_EDGES = (0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7)
_LINEAR_BELOW = 0.01


def market_intensity(
    fit: MarketFit,
    ax: Axes | None = None,
    *,
    banks: Sequence[str | int] = (),
    until: Moment | None = None,
) -> Axes:
    """The sector's intensity at each close, with that of `banks`, or else the banks' median."""
    table = expect(fit, MarketFit, "hf.fit_market").intensity
    table = table[: np.searchsorted(fit._returns.rows, fit._panel.rows_until(until, "until"))]
    ax = axes(
        ax, "Intensity of jumps, as known at each close", "", "expected jumps on the next day"
    )
    days, own = table.index.to_numpy(), table.iloc[:, 1:]
    ax.plot(days, table.iloc[:, 0], color="black", lw=1, label="sector", zorder=3)
    chosen = [
        position_of(fit.banks, bank) for bank in ([banks] if isinstance(banks, str) else banks)
    ]
    for bank in chosen:
        # Matplotlib hides a label that starts with an underscore.
        label = short(fit.banks[bank])
        ax.plot(days, own.iloc[:, bank], lw=0.8, label=" " * label.startswith("_") + label)
    if not chosen:
        ax.plot(days, own.median(axis=1), lw=1, label="banks' own jumps, median")
        ax.fill_between(
            days, own.min(axis=1), own.max(axis=1), alpha=0.25, lw=0, label="their range"
        )
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    return legend(ax)


def market_risk(
    risk: MarketRisk,
    ax: Axes | None = None,
    *,
    figure: str = "marginal_shortfall",
    most_banks: int = 25,
) -> Axes:
    """The banks by "marginal_shortfall", "delta_covar" or "srisk", with 95% intervals."""
    risk = expect(risk, MarketRisk, "hf.market_risk")
    title, meaning = _RISKS[checks.choice(figure, "figure", list(_RISKS))]
    estimate = getattr(risk, figure)
    value, (low, high) = estimate.value, estimate.interval()
    harm = np.abs(value) if figure == "delta_covar" else value
    worst = np.argsort(-harm, kind="stable")[: checks.whole(most_banks, "most_banks", 1, 1000)]
    which = f", {worst.size} worst of {value.size:,}" if worst.size < value.size else ""
    ax = axes(ax, f"{title} on {risk.date}{which}", f"{meaning}, with 95% interval", "")
    errors = np.nan_to_num([value - low, high - value], posinf=0).clip(0)[:, worst]
    ax.barh(range(worst.size), value[worst], xerr=errors, error_kw={"lw": 1})
    ax.axvline(0, color="black", lw=0.8)
    label_rows(ax, [risk.banks[bank] for bank in worst])
    return ax


def backtest_counts(test: Backtest, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """How many banks fell after each forecast, against its expectation and its 95% quantile."""
    counts = expect(test, Backtest, "hf.backtest").counts
    is_first = ax is None or not getattr(ax, "lines", True)
    title = f"Banks that fell by {100 * test.fall:g}% within {test.horizon:,} days"
    ax = axes(ax, title, "day of the forecast", "banks")
    days, name = counts.index.to_numpy(), label or test.model
    if is_first:
        ax.plot(days, counts["observed"], "o", color="black", ms=3.5, label="observed", zorder=3)
    (line,) = ax.plot(days, counts["expected"], lw=1.5, label=f"{name}, expected")
    colour, words = line.get_color(), f"{name}, 95% quantile"
    ax.step(days, counts["quantile_95"], "--", where="mid", color=colour, lw=0.9, label=words)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return legend(ax)


def calibration(test: Backtest, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """How often the fall came, for forecasts of like probability. A right model is on the diagonal.

    The bars are 95% intervals over the days of forecasts, because banks fall together.
    """
    chances = expect(test, Backtest, "hf.backtest").probabilities.to_numpy()
    is_first = ax is None or not getattr(ax, "lines", True)
    title = "Calibration, with 95% intervals"
    ax = axes(ax, title, "forecast probability of the fall", "share that fell")
    if is_first:
        ax.plot([0, 1], [0, 1], "k--", lw=1, label="a right model")
    groups = np.where(np.isnan(chances), -1, np.digitize(chances, _EDGES))
    fell = test.outcomes.to_numpy() == 1
    forecast, share, low, high = np.array(
        [
            (chances[groups == group].mean(), *_share(fell, groups == group))
            for group in np.unique(groups[groups >= 0])
        ]
    ).T
    errors = np.array([share - low, high - share]).clip(0)
    ax.errorbar(
        forecast, share, errors, marker="o", ms=4, lw=1, capsize=2, label=label or test.model
    )
    for scale, axis in ((ax.set_xscale, ax.xaxis), (ax.set_yscale, ax.yaxis)):
        scale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
        axis.set_ticks([0, 0.01, 0.03, 0.1, 0.3, 1])
        axis.set_major_formatter(StrMethodFormatter("{x:.0%}"))
    ax.set(xlim=(-0.001, 1.1), ylim=(-0.001, 1.1))
    return legend(ax)


def _share(fell: np.ndarray, chosen: np.ndarray) -> tuple[float, float, float]:
    """With Wilson's interval, for as many independent cases as the spread over days is worth."""
    hits, cases = (fell & chosen).sum(axis=1), chosen.sum(axis=1)
    share = hits.sum() / cases.sum()
    variance = ((hits - share * cases) ** 2).sum() / cases.sum() ** 2
    worth = share * (1 - share) / variance if variance > 1e-20 else np.count_nonzero(cases)
    weight = 1.96**2 / min(worth, cases.sum())
    middle, half = share + weight / 2, np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return share, (middle - half) / (1 + weight), (middle + half) / (1 + weight)

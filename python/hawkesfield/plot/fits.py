"""Plots of fits."""

import numpy as np
from matplotlib.axes import Axes

from ..calibration.hawkes import HawkesFit
from ..calibration.mean_reserve import MeanReserveFit
from ..calibration.panel import SystemFit
from .canvas import axes, expect, legend

_MOST_POINTS = 2000
_MOST_BANKS = 30


def qq(fit: HawkesFit, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The rescaled gaps against the unit exponential law. A right model follows the diagonal."""
    gaps = np.sort(expect(fit, HawkesFit, "hf.fit_hawkes").rescaled_gaps)
    title = f"Time-rescaled gaps (Kolmogorov-Smirnov p = {fit.rescaling_test.p_value:.2g})"
    ax = axes(ax, title, "quantile of the unit exponential", "rescaled gap")
    # Every point of the tail, and fewer where they crowd.
    ranks = gaps.size - np.unique(np.geomspace(1, gaps.size, _MOST_POINTS).round().astype(int))
    expected = -np.log1p(-(ranks + 0.5) / gaps.size)
    ax.plot(expected, gaps[ranks], ".", ms=4, label=label)
    ax.plot([0, expected.max()], [0, expected.max()], "k--", lw=1)
    return legend(ax)


def mean_reserve_fit(fit: MeanReserveFit, ax: Axes | None = None) -> Axes:
    """The series, the fitted Q1 and the straight line of Poisson shocks."""
    times = expect(fit, MeanReserveFit, "hf.fit_mean_reserve").times
    ax = axes(ax, "Fitted mean reserve", "time from the first value", "mean reserve")
    ax.plot(times, fit.values, ".", color="0.4", label="observed")
    ax.plot(times, fit.predict(fit._given_times), label=f"Hawkes, RMSE {fit.rmse:.4g}")
    line = fit.predict_poisson(fit._given_times)
    ax.plot(times, line, "--", label=f"Poisson, RMSE {fit.poisson_rmse:.4g}")
    return legend(ax)


def system_fit(fit: SystemFit, ax: Axes | None = None) -> Axes:
    """The first banks' reserves, with the moves that were taken for shocks."""
    reserves = expect(fit, SystemFit, "hf.fit_system").reserves
    ax = axes(ax, "Reserves and the shocks found in them", "time from the first row", "reserves")
    ax.plot(fit.times, reserves[:, :_MOST_BANKS], color="0.65", lw=0.6)
    ax.plot(fit.times, reserves.mean(axis=1), "k", lw=2, label="mean of all banks")
    periods, banks = np.nonzero(fit.shocked[:, :_MOST_BANKS])
    ax.plot(fit.times[periods + 1], reserves[periods + 1, banks], "v", ms=4, label="shock")
    return legend(ax)

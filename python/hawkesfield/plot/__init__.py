"""Plots. Each takes a Matplotlib Axes, or makes one, and returns it.

Calling one again on the same Axes, with a `label`, lays a second result over the first. The two
differ in dashes, marker or hatch as well as in colour. Names in any script are drawn with the
installed fonts. A name that none of them covers is labelled by its position, with a warning.
"""

from .backtests import backtest_counts, calibration
from .counts import default_counts, default_tail
from .fits import mean_reserve_fit, qq, system_fit
from .indicators import default_fraction, scatter, systemic_risk_over_time, tail_dependence, tornado
from .market import market_intensity, market_risk
from .money import capital_ratio, exceedance
from .network import cascade, cumulative_loss, network_losses
from .plants import availability, importance, reliability
from .reserves import default_probability, mean_reserve, trajectories
from .shocks import events, survival
from .spillovers import loss_parts, waterfall
from .sweeps import heat_map, sweep

__all__ = [
    "availability",
    "backtest_counts",
    "calibration",
    "capital_ratio",
    "cascade",
    "cumulative_loss",
    "default_counts",
    "default_fraction",
    "default_probability",
    "default_tail",
    "events",
    "exceedance",
    "heat_map",
    "importance",
    "loss_parts",
    "market_intensity",
    "market_risk",
    "mean_reserve",
    "mean_reserve_fit",
    "network_losses",
    "qq",
    "reliability",
    "scatter",
    "survival",
    "sweep",
    "system_fit",
    "systemic_risk_over_time",
    "tail_dependence",
    "tornado",
    "trajectories",
    "waterfall",
]

"""The features of a banking system, and groups of them from which methods list their support."""

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from .._base.features import features_of
from ..shocks.baseline import Periods, Piecewise

if TYPE_CHECKING:
    from .system import BankSystem

LEAVES = 'after_default="leaves"'
NOISE = frozenset({"common_noise"})
DRIFT = frozenset({"drift"})
CHANGES_IN_TIME = frozenset(
    f"a Piecewise {name}" for name in ("lending_rate", "volatility", "drift")
)
WEIGHTED_MEAN, GRAPH = "a vector of lending_weights", "a matrix of lending_weights"
WEIGHTS = frozenset({WEIGHTED_MEAN, GRAPH})
STRESS_LOSSES = "the losses of a StressPath"
FACTORS = frozenset({"BrownianFactor", "OrnsteinUhlenbeckFactor", "CIRFactor", "FactorPaths"})
MEAN_FIELD_SHOCKS = frozenset({"Poisson", "MatchedPoisson", "MeanFieldHawkes"})
SHOCKS = MEAN_FIELD_SHOCKS | {"self_excitation", "Hawkes", "DynamicContagion"}
LOSS_SPILLOVERS = frozenset({"SharedLoss", "CounterpartyLoss", "FireSales"})


def system_features(system: "BankSystem") -> Iterator[str]:
    """What has no effect is left out."""
    yield from islice(features_of(system), 1, None)
    if system.common_noise and np.any(system.peak_volatility):
        yield "common_noise"
    for name in ("lending_rate", "volatility", "drift"):
        if isinstance(getattr(system, name), Piecewise):
            yield f"a Piecewise {name}"
    if Periods.of(system.drift).rates.any():
        yield "drift"
    if isinstance(system.lending_weights, np.ndarray) and np.any(system.peak_lending_rate):
        yield WEIGHTED_MEAN
        if system.is_ratio and getattr(system.lending_rate, "banks", None):
            yield "lending weights that change in time"
    if system.stress and system.stress.losses is not None:
        yield STRESS_LOSSES
    factor = system.factor if np.any(system.factor_loading) else None
    for part in filter(None, (system.shocks, factor, *system.active_spillovers, *system.terms)):
        yield from features_of(part)
    if system.banks_leave:
        yield LEAVES

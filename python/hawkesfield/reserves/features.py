"""The features of a banking system, and groups of them from which methods list their support."""

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from .._base.features import features_of

if TYPE_CHECKING:
    from .system import BankSystem

LEAVES = 'after_default="leaves"'
NOISE = frozenset({"common_noise"})
FACTORS = frozenset({"BrownianFactor", "OrnsteinUhlenbeckFactor", "CIRFactor", "FactorPaths"})
MEAN_FIELD_SHOCKS = frozenset({"Poisson", "MatchedPoisson", "MeanFieldHawkes"})
SHOCKS = MEAN_FIELD_SHOCKS | {"self_excitation", "Hawkes", "DynamicContagion"}
LOSS_SPILLOVERS = frozenset({"SharedLoss", "CounterpartyLoss", "FireSales"})


def system_features(system: "BankSystem") -> Iterator[str]:
    """What has no effect is left out."""
    yield from islice(features_of(system), 1, None)
    if system.common_noise and np.any(system.volatility):
        yield "common_noise"
    factor = system.factor if np.any(system.factor_loading) else None
    for part in filter(None, (system.shocks, factor, *system.active_spillovers)):
        yield from features_of(part)
    if system.banks_leave:
        yield LEAVES

"""Systemic risk in banking systems under self-exciting shocks.

The public interface is `__all__` here, in `plot` and in `reliability`. The rest is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._base.errors import HawkesfieldWarning, InputError, LimitError
from ._base.estimate import Estimate
from ._base.laws import Empirical
from ._core import VERSION as _VERSION
from .decisions.comparison import Comparison, compare
from .decisions.sensitivity import Sensitivities, sensitivities
from .network.assistance import Assistance
from .network.cash import CashNetwork
from .network.clearing import Clearing, clear
from .network.lending import FitnessLending, FixedLending, Lending, MeanFieldLending
from .network.policies import compare_policies
from .network.ranking import debt_rank, rank_by_damage
from .network.results import CashResult, NetworksResult
from .network.stress import StressTest
from .network.totals import Reconstruction, max_entropy_network
from .reserves.factor import BrownianFactor, CIRFactor, Factor, FactorPaths, OrnsteinUhlenbeckFactor
from .reserves.kept import KeptPaths
from .reserves.reduction import systemic_risk
from .reserves.result import SystemResult
from .reserves.system import BankSystem
from .runs.build import BuildInfo, build_info
from .runs.simulate import simulate
from .runs.sweep import sweep
from .shocks.baseline import Piecewise
from .shocks.contagion import DynamicContagion
from .shocks.events import Events, simulate_events
from .shocks.fading import ExponentialSum, PowerLaw
from .shocks.hawkes import Hawkes
from .shocks.mean_field import MeanFieldHawkes, Poisson
from .shocks.process import ShockProcess

__version__ = _VERSION

# These need SciPy, pandas or Matplotlib, which take longer to import than most runs take.
_LAZY = {
    "Fluctuations": ".limit.fluctuations",
    "LargeDeviations": ".tails.large_deviations",
    "Limit": ".limit.solve",
    "RandomLimit": ".limit.random_limit",
    "Scenario": ".io.scenario",
    "TailEstimate": ".tails.probability",
    "HawkesFit": ".calibration.hawkes",
    "fit_hawkes": ".calibration.hawkes",
    "MeanReserveFit": ".calibration.mean_reserve",
    "fit_mean_reserve": ".calibration.mean_reserve",
    "SystemFit": ".calibration.panel",
    "fit_system": ".calibration.panel",
    "read_banks": ".io.readers",
    "read_events": ".io.readers",
    "read_holdings": ".io.readers",
    "read_liabilities": ".io.readers",
    "read_series": ".io.readers",
    "fluctuations": ".limit.fluctuations",
    "large_deviations": ".tails.large_deviations",
    "load": ".io.results",
    "load_scenario": ".io.scenario",
    "mean_field_limit": ".limit.solve",
    "tail_probability": ".tails.probability",
}

if _TYPE_CHECKING:
    from . import plot, reliability
    from .calibration.hawkes import HawkesFit, fit_hawkes
    from .calibration.mean_reserve import MeanReserveFit, fit_mean_reserve
    from .calibration.panel import SystemFit, fit_system
    from .io.readers import read_banks, read_events, read_holdings, read_liabilities, read_series
    from .io.results import load
    from .io.scenario import Scenario, load_scenario
    from .limit.fluctuations import Fluctuations, fluctuations
    from .limit.random_limit import RandomLimit
    from .limit.solve import Limit, mean_field_limit
    from .tails.large_deviations import LargeDeviations, large_deviations
    from .tails.probability import TailEstimate, tail_probability
else:

    def __getattr__(name: str) -> object:
        if name in ("plot", "reliability"):
            return _import_module(f".{name}", __name__)
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(_LAZY[name], __name__), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "Assistance",
    "BankSystem",
    "BrownianFactor",
    "BuildInfo",
    "CIRFactor",
    "CashNetwork",
    "CashResult",
    "Clearing",
    "Comparison",
    "DynamicContagion",
    "Empirical",
    "Estimate",
    "Events",
    "ExponentialSum",
    "Factor",
    "FactorPaths",
    "FitnessLending",
    "FixedLending",
    "Fluctuations",
    "Hawkes",
    "HawkesFit",
    "HawkesfieldWarning",
    "InputError",
    "KeptPaths",
    "LargeDeviations",
    "Lending",
    "Limit",
    "LimitError",
    "MeanFieldHawkes",
    "MeanFieldLending",
    "MeanReserveFit",
    "NetworksResult",
    "OrnsteinUhlenbeckFactor",
    "Piecewise",
    "Poisson",
    "PowerLaw",
    "RandomLimit",
    "Reconstruction",
    "Scenario",
    "Sensitivities",
    "ShockProcess",
    "StressTest",
    "SystemFit",
    "SystemResult",
    "TailEstimate",
    "build_info",
    "clear",
    "compare",
    "compare_policies",
    "debt_rank",
    "fit_hawkes",
    "fit_mean_reserve",
    "fit_system",
    "fluctuations",
    "large_deviations",
    "load",
    "load_scenario",
    "max_entropy_network",
    "mean_field_limit",
    "plot",
    "rank_by_damage",
    "read_banks",
    "read_events",
    "read_holdings",
    "read_liabilities",
    "read_series",
    "reliability",
    "sensitivities",
    "simulate",
    "simulate_events",
    "sweep",
    "systemic_risk",
    "tail_probability",
]

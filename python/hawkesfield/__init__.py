"""Systemic risk in banking systems under self-exciting shocks.

The public interface is `__all__` here, in `plot` and in `reliability`. The rest is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import reliability
from ._base.errors import HawkesfieldWarning, InputError, LimitError
from ._base.estimate import Estimate
from ._base.laws import Empirical
from ._core import VERSION as _VERSION
from .capital.backtest import CapitalBacktest, backtest_capital
from .capital.fit import CapitalFit, fit_capital
from .capital.predictive import CapitalForecast, forecast_failures
from .capital.us_banks import resolution_by_size
from .decisions.comparison import Comparison, compare
from .decisions.sensitivity import Sensitivities, sensitivities
from .decisions.sweep import sweep
from .market.backtest import Backtest, backtest
from .market.fit import MarketFit, fit_market
from .market.model import Market, MarketResult
from .market.risk import MarketRisk, market_risk
from .network.assistance import Assistance
from .network.cash import CashNetwork
from .network.clearing import Clearing, clear
from .network.fire_sales import FireSales
from .network.lending import FitnessLending, FixedLending, Lending, MeanFieldLending
from .network.policies import compare_policies
from .network.ranking import debt_rank, rank_by_damage
from .network.results import CashResult, NetworksResult
from .network.spillovers import CounterpartyLoss, SharedLoss, Spillover
from .network.stress import StressTest
from .network.stressed import StressClearing
from .network.totals import Reconstruction, max_entropy_network
from .reserves.attribution import by_channel, rank_by_failure
from .reserves.default_excitation import DefaultExcitation
from .reserves.factor import BrownianFactor, CIRFactor, Factor, FactorPaths, OrnsteinUhlenbeckFactor
from .reserves.kept import KeptPaths
from .reserves.loss_distribution import LossDistribution
from .reserves.path_batch import PathBatch
from .reserves.reduction import systemic_risk
from .reserves.resolution import Resolution
from .reserves.result import SystemResult
from .reserves.streaming import iterate_paths
from .reserves.stress_path import StressPath
from .reserves.support import Recapitalisation
from .reserves.system import BankSystem
from .runs.build import BuildInfo, build_info
from .runs.loading import load
from .runs.simulate import simulate
from .shocks.baseline import Piecewise
from .shocks.contagion import DynamicContagion
from .shocks.events import Events
from .shocks.frailty import Frailty
from .shocks.hawkes import Hawkes
from .shocks.kernels import ExponentialSum, PowerLaw
from .shocks.mean_field import MeanFieldHawkes
from .shocks.poisson import MatchedPoisson, Poisson
from .shocks.process import ShockProcess
from .shocks.sampling import simulate_events
from .tables.readers import (
    read_banks,
    read_events,
    read_holdings,
    read_liabilities,
    read_markets,
    read_series,
)
from .tails.probability import TailEstimate, tail_probability

__version__ = _VERSION

# These need SciPy, pandas or Matplotlib, which take longer to import than most runs take. No model
# or result is among them, because a file can be opened only once its classes are defined.
_LAZY = {
    "calibration.hawkes": ("HawkesFit", "fit_hawkes"),
    "calibration.mean_reserve": ("MeanReserveFit", "fit_mean_reserve"),
    "calibration.panel": ("SystemFit", "fit_system"),
    "limit.fluctuations": ("Fluctuations", "fluctuations"),
    "limit.random_limit": ("RandomLimit",),
    "limit.solve": ("Limit", "mean_field_limit"),
    "report.study": ("reproduce", "study"),
    "report.views": ("Study",),
    "scenarios.scenario": ("Scenario", "load_scenario"),
    "studies.finding": ("Finding",),
    "tails.large_deviations": ("LargeDeviations", "large_deviations"),
}

if _TYPE_CHECKING:
    from . import plot
    from .calibration.hawkes import HawkesFit, fit_hawkes
    from .calibration.mean_reserve import MeanReserveFit, fit_mean_reserve
    from .calibration.panel import SystemFit, fit_system
    from .limit.fluctuations import Fluctuations, fluctuations
    from .limit.random_limit import RandomLimit
    from .limit.solve import Limit, mean_field_limit
    from .report.study import reproduce, study
    from .report.views import Study
    from .scenarios.scenario import Scenario, load_scenario
    from .studies.finding import Finding
    from .tails.large_deviations import LargeDeviations, large_deviations
else:

    def __getattr__(name: str) -> object:
        if name == "plot":
            return _import_module(".plot", __name__)
        for module, names in _LAZY.items():
            if name in names:
                value = globals()[name] = getattr(_import_module(f".{module}", __name__), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "Assistance",
    "Backtest",
    "BankSystem",
    "BrownianFactor",
    "BuildInfo",
    "CIRFactor",
    "CapitalBacktest",
    "CapitalFit",
    "CapitalForecast",
    "CashNetwork",
    "CashResult",
    "Clearing",
    "Comparison",
    "CounterpartyLoss",
    "DefaultExcitation",
    "DynamicContagion",
    "Empirical",
    "Estimate",
    "Events",
    "ExponentialSum",
    "Factor",
    "FactorPaths",
    "Finding",
    "FireSales",
    "FitnessLending",
    "FixedLending",
    "Fluctuations",
    "Frailty",
    "Hawkes",
    "HawkesFit",
    "HawkesfieldWarning",
    "InputError",
    "KeptPaths",
    "LargeDeviations",
    "Lending",
    "Limit",
    "LimitError",
    "LossDistribution",
    "Market",
    "MarketFit",
    "MarketResult",
    "MarketRisk",
    "MatchedPoisson",
    "MeanFieldHawkes",
    "MeanFieldLending",
    "MeanReserveFit",
    "NetworksResult",
    "OrnsteinUhlenbeckFactor",
    "PathBatch",
    "Piecewise",
    "Poisson",
    "PowerLaw",
    "RandomLimit",
    "Recapitalisation",
    "Reconstruction",
    "Resolution",
    "Scenario",
    "Sensitivities",
    "SharedLoss",
    "ShockProcess",
    "Spillover",
    "StressClearing",
    "StressPath",
    "StressTest",
    "Study",
    "SystemFit",
    "SystemResult",
    "TailEstimate",
    "backtest",
    "backtest_capital",
    "build_info",
    "by_channel",
    "clear",
    "compare",
    "compare_policies",
    "debt_rank",
    "fit_capital",
    "fit_hawkes",
    "fit_market",
    "fit_mean_reserve",
    "fit_system",
    "fluctuations",
    "forecast_failures",
    "iterate_paths",
    "large_deviations",
    "load",
    "load_scenario",
    "market_risk",
    "max_entropy_network",
    "mean_field_limit",
    "plot",
    "rank_by_damage",
    "rank_by_failure",
    "read_banks",
    "read_events",
    "read_holdings",
    "read_liabilities",
    "read_markets",
    "read_series",
    "reliability",
    "reproduce",
    "resolution_by_size",
    "sensitivities",
    "simulate",
    "simulate_events",
    "study",
    "sweep",
    "systemic_risk",
    "tail_probability",
]

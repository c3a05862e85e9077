"""The banks as they stood on one day, ready to be simulated."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import Floats, PerBank
from .._base.errors import InputError, warn
from .._base.record import Record
from ..reserves import engine
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem
from ..runs.build import instruction_set
from ..runs.settings import Resources, SchemeName, Settings
from ..runs.simulable import Simulable
from ..runs.tally import Totals
from .returns import GEARING, MOST_GEARING, TREND_HALF_LIFE

if TYPE_CHECKING:
    from .fitted import MarketSource

MAX_DAYS = 100_000
# Of a fall, a leverage or a capital ratio.
SHARE = checks.Range(1e-9, 1 - 1e-9, "above 0 and below 1 (write 0.25 for 25%)")


def checked_days(horizon: float, steps: int | None) -> int:
    if horizon != math.floor(horizon) or horizon > MAX_DAYS:
        raise InputError(
            f"horizon must be a whole number of trading days up to {MAX_DAYS:,}, but is {horizon:g}"
        )
    if steps not in (None, horizon):
        raise InputError("a market takes one step a day; leave steps out")
    return int(horizon)


class MarketResult(SystemResult):
    """What `simulate` found for a `Market`. It has all that a `SystemResult` has.

    Its reserves are the logs of prices over those of the first day, and its times are trading days.
    What its names call a default is a fall of the share price, which need not be a failure.
    The errors are those of the simulation, and not those of the model.

    Attributes:
        model: The `Market` that was simulated.
        horizon: How far it looks ahead, in trading days.
        paths: The number of paths.
        seed: The seed that repeats it.

    Examples:
        >>> fit = hf.fit_market("synthetic-prices", until="2017-01-31")
        >>> result = hf.simulate(fit.at(fall=0.1), horizon=21, paths=2000, seed=1)
        >>> risk = result.systemic_risk  # the share of the banks that fall by 10%
        >>> print(f"{risk.value:.2f} ± {risk.stderr:.3f}")
        0.16 ± 0.006
    """

    stored_as = "MarketResult"
    event_word = "fall"
    figure_meanings: ClassVar = {
        **SystemResult.figure_meanings,
        "systemic_risk": "The share of the banks whose price is expected to fall that far.",
        "any_default": "The chance that at least one bank's price falls that far.",
        "systemic_event": "The chance that the banks' mean log price falls to their mean level.",
        "final_mean_reserve": "The banks' expected mean log return.",
    }

    @cached_property
    def _rare_moves(self) -> Floats:
        return np.zeros(self.steps + 1)

    def inputs_by_bank(self) -> dict[str, Floats]:
        return {"fall_to_default": -np.expm1(self.model.default_level)}

    def title(self) -> str:
        return (
            f"{self.model.bank_count:,} banks on {cast(Market, self.model).date}, over "
            f"{self.steps:,} trading days, {self.paths:,} paths, seed {self.seed}"
        )


class Market(Simulable[MarketResult], Record):
    """The banks as they stood on one day, from `MarketFit.at`.

    `hf.simulate(market, horizon=days)` looks at each trading day's close, and gives a
    `MarketResult`. `market_risk` ranks the banks.

    Attributes:
        banks: The names of those that trade on the day.
        date: The day, as text.
        default_level: By bank, the log return that counts as its fall.
        sector_law: The sector's parameters, which `MarketFit.summary` names and explains.
        bank_law: Those that all banks share.
        beliefs: What the filter knows of the excitation: the sector's, and then each bank's.
        scales: Of a day's log return: the sector's, and then each bank's own.
        loadings: By bank, the factor on the sector's log return in its own.
        trends: The log prices of the sector and the banks over their slow averages.
        market_cap: By bank, in units of money, or None if it was not given.
        debt: By bank, total assets less equity as last published, or None likewise.
        notes: What to know before using its figures. They also warn in each run.
        independent_jumps: True if it comes from `without_clustering`.

    Examples:
        >>> fit = hf.fit_market("synthetic-prices", until="2017-01-31")
        >>> market = fit.at("2019-06-28", fall=0.1)
        >>> market.bank_count, round(float(market.default_level[0]), 3)  # log(0.9)
        (8, -0.105)
    """

    banks: tuple[str, ...]
    date: str
    default_level: Floats
    sector_law: Floats
    bank_law: Floats
    beliefs: Floats
    scales: Floats
    loadings: Floats
    trends: Floats
    market_cap: Floats | None = None
    debt: Floats | None = None
    notes: tuple[str, ...] = ()
    independent_jumps: bool | None = None

    offered_indicators = BankSystem.offered_indicators
    probability_figures = BankSystem.probability_figures
    paired_figures = BankSystem.paired_figures
    split_indicator = BankSystem.split_indicator
    only_monitoring = "grid"
    fitted_arguments = ("sector_law", "bank_law", "beliefs", "scales", "loadings", "trends")
    fixed_arguments = ("sector_law", "bank_law", "beliefs", "trends", "market_cap", "debt")
    caveat = (
        "Prices follow the fitted jumps and their excitation, which already hold the contagion "
        "that markets have seen. The errors are those of the simulation, and not of the model."
    )
    # Only `MarketFit.at` sets it, so a market that was changed or stored has none.
    market_source = cast("MarketSource | None", None)
    # As a BankSystem has them, for its results.
    reserves, shocks, factor, support, active_spillovers, terms = 0.0, None, None, None, (), ()
    has_shocks = False

    is_ratio = False

    @property
    def bank_count(self) -> int:
        """The number of banks that trade on the day."""
        return len(self.banks)

    @property
    def size(self) -> PerBank:
        """Each bank's weight in losses: its assets at market value, or else its equity's."""
        if self.market_cap is None:
            return 1.0
        return self.market_cap if self.debt is None else self.market_cap + self.debt

    def without_clustering(self) -> "Market":
        """The same banks with as many jumps and the same everyday volatility, but no excitation.

        Each intensity follows the path that it is expected to take, whatever jumps come.
        """
        return self.replace(independent_jumps=True)

    @cached_property
    def _engine(self) -> _core.MarketModel:
        return _core.MarketModel(
            self.sector_law,
            self.bank_law,
            self.beliefs,
            self.scales,
            self.loadings,
            self.trends,
            GEARING,
            MOST_GEARING,
            0.5 ** (1 / TREND_HALF_LIFE),
            bool(self.independent_jumps),
        )

    @cached_property
    def _system(self) -> BankSystem:
        """One that stands still but for the prices' moves."""
        return BankSystem(self.banks, 0.0, default_level=self.default_level)

    def choose_steps(self, horizon: float, steps: int | None, scheme: SchemeName) -> int:
        return checked_days(horizon, steps)

    def warn_of_notes(self) -> None:
        for note in self.notes:
            warn(note)

    def bytes_per_path(self, settings: Settings) -> int:
        return self._system.bytes_per_path(settings)

    def make_job(self, settings: Settings, resources: Resources) -> _core.Job:
        self.warn_of_notes()
        cells = settings.steps * self.bank_count * (8 + 16 * _core.slots_for(self.bank_count))
        resources.require_memory(
            resources.threads * cells, "use a shorter horizon or fewer threads"
        )
        return _core.market_job(
            self._engine,
            *engine.job_arguments(self._system, replace(settings, monitoring="grid"), resources),
        )

    def returns_job(self, days: int, seed: int, level: float, tries: int) -> _core.Job:
        return _core.ReturnsJob(self._engine, days, seed, level, tries, instruction_set())

    def figures_by_path(self, outcomes: Floats) -> Floats:
        return self._system.figures_by_path(outcomes)

    def split_figures(self, records: Totals, crisis: int | None = None) -> Floats:
        """The share of the banks that fall, and whether many do."""
        return self._system.split_figures(records, crisis)[:2]

    def make_result(self, settings: Settings, totals: Totals) -> MarketResult:
        return MarketResult(cast(BankSystem, self), settings, totals)

    def __repr__(self) -> str:
        return "\n".join([f"Market of {self.bank_count:,} banks on {self.date}", *self.notes])

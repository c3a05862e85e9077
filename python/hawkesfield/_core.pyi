"""The private C++ engine. Python checks every value before it gets here."""

from collections.abc import Sequence
from enum import Enum
from typing import ClassVar, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Integers: TypeAlias = NDArray[np.int64]

VERSION: str
STREAM_VERSION: int

class LimitError(Exception): ...

class Job:
    @property
    def batch_paths(self) -> int: ...
    def run(
        self, first: int, last: int, threads: int, record_bytes: int
    ) -> tuple[dict[str, _Integers], dict[str, _Integers], dict[str, np.ndarray]]: ...

def exact_values(limbs: _Integers) -> _Floats: ...
def exact_sums(terms: _Floats) -> _Integers: ...
def has_openmp() -> bool: ...
def default_threads() -> int: ...
def instruction_sets() -> list[str]: ...

class Family(Enum):
    uniform = ...
    exponential = ...
    normal = ...
    lognormal = ...
    gamma = ...
    beta = ...
    weibull = ...
    pareto = ...

class Distribution:
    @overload
    def __init__(self, value: float) -> None: ...
    @overload
    def __init__(
        self, family: Family, shapes: Sequence[float], location: float, scale: float
    ) -> None: ...
    @staticmethod
    def cells(lefts: _Floats, widths: _Floats, weights: _Floats) -> Distribution: ...
    def sample(self, count: int, seed: int) -> _Floats: ...

def normal_rows(
    seed: int, first_path: int, slots: int, rows: int, instruction_set: str
) -> NDArray[np.float32]: ...
def draw_normals(rows: int, instruction_set: str) -> None: ...
def portable_exp(x: float | _Floats) -> float | _Floats: ...
def portable_log(x: float | _Floats) -> float | _Floats: ...

class ShockProcess: ...

class Term:
    def __init__(
        self,
        hops: Sequence[tuple[ArrayLike, ArrayLike, ArrayLike]] | None,
        fading: Sequence[tuple[float, float]],
        power_law: tuple[float, float] | None = None,
        entry_decays: _Floats | None = None,
    ) -> None: ...

class Frailty:
    def __init__(
        self,
        volatility: float,
        persistence: float,
        period: float,
        start: float,
        season: list[float],
        ceiling: float,
    ) -> None: ...
    def draw(self, horizon: float, seed: int, path: int) -> _Floats: ...

class InitialExcitation:
    def __init__(
        self,
        banks: int,
        means: _Floats | float,
        variances: _Floats | float,
        shape: Term,
        decays: _Floats,
    ) -> None: ...
    def draw(self, seed: int, path: int) -> _Floats: ...

def hawkes_process(
    banks: int,
    baseline: Sequence[tuple[float, _Floats]],
    terms: Sequence[Term],
    initial: InitialExcitation | None = None,
    frailty: Frailty | None = None,
) -> ShockProcess: ...
def contagion_process(
    baselines: _Floats,
    initial_intensities: _Floats,
    decay: float,
    external_rate: float,
    external_jump: Distribution,
    self_jump: Distribution,
) -> ShockProcess: ...
def follow_traces(
    traces: tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike],
    jumps: tuple[ArrayLike, ArrayLike, ArrayLike],
    times: _Floats,
) -> tuple[_Floats, _Floats]: ...

class EventJob(Job):
    def __init__(
        self,
        process: ShockProcess,
        horizon: float,
        max_events: int,
        seed: int,
        expected_events: float,
        keeps_jumps: bool,
    ) -> None: ...

class MarkedShocks:
    @overload
    def __init__(self) -> None: ...
    @overload
    def __init__(
        self, process: ShockProcess, sizes: _Floats | float, marks: Distribution, max_events: int
    ) -> None: ...

class Factor:
    @overload
    def __init__(self) -> None: ...
    @overload
    def __init__(self, levels: _Floats) -> None: ...
    @overload
    def __init__(
        self, square_root: bool, start: float, inflow: float, rate: float, volatility: float
    ) -> None: ...

class ExposureMatrix:
    def __init__(
        self, columns: int, starts: np.ndarray, ends: np.ndarray, amounts: _Floats
    ) -> None: ...

class Spillover: ...

class SharedLoss(Spillover):
    def __init__(self, impact: float, banks: int, /) -> None: ...

class CounterpartyLoss(Spillover):
    def __init__(self, losses: ExposureMatrix | None, claims: ExposureMatrix | None, /) -> None: ...

class DefaultExcitation(Spillover):
    def __init__(self, fading: Sequence[tuple[float, float]], shares: _Floats, /) -> None: ...

class FireSales(Spillover):
    def __init__(
        self, holdings: ExposureMatrix, holders: ExposureMatrix, price_impact: list[float], /
    ) -> None: ...

class ReserveTerm: ...

class LendingGraph(ReserveTerm):
    def __init__(self, weights: ExposureMatrix, lending_rates: _Floats, /) -> None: ...

class Recapitalisation(ReserveTerm):
    def __init__(
        self,
        triggers: _Floats,
        targets: _Floats,
        units: _Floats,
        is_logarithmic: bool,
        budget: float,
        /,
    ) -> None: ...

class CapitalStructure:
    def __init__(
        self,
        total_assets: _Floats,
        opening_reserves: _Floats | float,
        target_reserves: _Floats | float,
        minimum_leverage: _Floats | float,
        bail_in_debt: _Floats | float,
        insured_deposits: _Floats | float,
        costs: _Floats | float,
        cost_law: Distribution,
        depositor_preference: bool,
    ) -> None: ...

class Coefficients:
    def __init__(
        self,
        banks: int,
        lending_rates: _Floats | float,
        volatilities: _Floats | float,
        drifts: _Floats | float,
        lending_weights: _Floats,
    ) -> None: ...

class BankModel:
    def __init__(
        self,
        banks: int,
        reserves: _Floats | float,
        periods: list[Coefficients],
        breaks: list[tuple[int, float]],
        default_levels: _Floats | float,
        common_noise: float,
        shocks: MarkedShocks,
        factor: Factor,
        factor_loadings: _Floats | float,
        spillovers: list[Spillover],
        terms: list[ReserveTerm],
        leaves: bool,
        capital: CapitalStructure | None = None,
    ) -> None: ...

class Scheme:
    euler: ClassVar[Scheme]
    exponential: ClassVar[Scheme]

class Noise:
    plain: ClassVar[Noise]
    antithetic: ClassVar[Noise]
    coarsened: ClassVar[Noise]

class ReserveSettings:
    def __init__(
        self,
        horizon: float,
        steps: int,
        continuous: bool,
        seed: int,
        keep_paths: int,
        indicators: set[str],
        flocking_distance: float,
        scheme: Scheme,
        noise: Noise,
        tallies_losses: bool,
    ) -> None: ...

class ReserveJob(Job):
    def __init__(
        self, model: BankModel, settings: ReserveSettings, instruction_set: str
    ) -> None: ...

class CapitalFilter(Job):
    def __init__(
        self,
        starts: np.ndarray,
        periods: np.ndarray,
        observations: np.ndarray,
        positions: _Floats,
        tables: _Floats,
        table_slopes: _Floats,
        transitions: _Floats,
        initial: _Floats,
        scores: _Floats,
        states: _Floats,
    ) -> None: ...

class PathJob(Job):
    def __init__(
        self,
        run: ReserveJob,
        first: int,
        paths: int,
        default_times: _Floats | None,
        final_reserves: _Floats | None,
        reserves: _Floats | None,
        has_shocks: bool,
    ) -> None: ...

def coarse_bins_for(banks: int) -> int: ...
def slots_for(banks: int) -> int: ...

class ConditionalJob(Job):
    def __init__(
        self,
        starts: tuple[_Floats, _Floats],
        jump: tuple[_Floats, _Floats],
        kept: _Floats,
        own_variances: _Floats,
        early_shares: _Floats,
        near: tuple[float, int],
        far: tuple[float, int],
        expected_jumps: _Floats,
        shifts: _Floats,
        variances: _Floats,
    ) -> None: ...

class BinnedLaw:
    def __init__(
        self, bins: Sequence[Distribution], chances: _Floats, values: _Floats, /
    ) -> None: ...

class Mixture:
    def __init__(
        self,
        classes: _Integers,
        influence: _Floats,
        tables: Sequence[BinnedLaw],
        external_rate: float,
        most_proposals: float,
        routes: Sequence[object],
        /,
    ) -> None: ...

class TailJob(Job):
    def __init__(
        self,
        model: BankModel,
        settings: ReserveSettings,
        instruction_set: str,
        defaults: int,
        mixture: Mixture,
        log_unit: float | None,
    ) -> None: ...

_Loans: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]

class Network:
    def __init__(self, loans: _Loans, outside_debts: _Floats, /) -> None: ...
    @property
    def owed(self) -> _Floats: ...
    @property
    def claims(self) -> _Floats: ...
    def clear(
        self,
        external: _Floats,
        largest: float,
        recovery: tuple[float, float],
        threads: int,
        instruction_set: str,
        /,
    ) -> tuple[_Floats, _Floats, _Floats, NDArray[np.int32]] | None: ...

_Cleared: TypeAlias = tuple[_Floats, _Floats, _Floats, _Floats, _Floats, NDArray[np.int32]]

class DamageJob(Job):
    def __init__(
        self,
        network: Network,
        recovery: tuple[float, float],
        cleared: _Cleared,
        failures: tuple[ArrayLike, _Floats],
        /,
    ) -> None: ...

class ProductRankingJob(Job):
    def __init__(
        self,
        borrowing: _Floats,
        lending: _Floats,
        recovery: tuple[float, float],
        cleared: _Cleared,
        failures: tuple[ArrayLike, _Floats],
        equity: _Floats,
        values: _Floats,
        /,
    ) -> None: ...

class DebtRankJob(Job):
    def __init__(
        self,
        network: Network,
        equity: _Floats,
        values: _Floats,
        scenarios: int,
        distress: _Loans,
        iterates: bool,
        /,
    ) -> None: ...

class RandomNetworkJob(Job):
    def __init__(
        self,
        lent: _Floats,
        borrowed: _Floats,
        external: _Floats,
        outside_debts: _Floats,
        link_chances: _Floats,
        recovery: tuple[float, float],
        seed: int,
        keep_paths: int,
        total_assets: _Floats,
        headroom: _Floats,
        /,
    ) -> None: ...

class LendingRule:
    @staticmethod
    def fixed(loans: _Loans, /) -> LendingRule: ...
    @staticmethod
    def mean_field(rate: float, /) -> LendingRule: ...
    @staticmethod
    def fitness(
        rate: float,
        selectivity: float,
        max_haircut: float,
        opportunity_cost: float,
        recovery: float,
        /,
    ) -> LendingRule: ...

class CashJob(Job):
    def __init__(
        self,
        cash: _Floats,
        volatilities: _Floats,
        loan_rates: _Floats,
        sizes: _Floats,
        interest_rate: float,
        default_cost: float,
        lending: LendingRule,
        assistance: tuple[float, int, float],
        shocks: MarkedShocks,
        run: tuple[float, int, int, int, bool],
        instruction_set: str,
        /,
    ) -> None: ...

class Histories:
    def __init__(
        self, banks: int, times: _Floats, owners: ArrayLike, ends: ArrayLike, horizons: _Floats, /
    ) -> None: ...
    def terms(
        self, baselines: _Floats, excitation: _Floats, decay: float, with_curvatures: bool, /
    ) -> tuple[float, _Floats, _Floats, _Floats]: ...
    def faded_sums(self, at: Histories, decay: float) -> _Floats: ...
    def rescaled_gaps(
        self, baselines: _Floats, excitation: _Floats, decay: float, /
    ) -> _Floats: ...

def panel_terms(
    moves: _Floats, mixtures: _Floats, kinds: _Integers, /
) -> tuple[_Floats, _Floats, _Floats]: ...

SEQUENCE_PATHS: int

class Lifetime:
    def __init__(
        self,
        shape: float,
        location: float,
        scale: float,
        ages: _Floats,
        hazards: _Floats,
        known_until: float,
        /,
    ) -> None: ...

class Component:
    def __init__(
        self,
        lifetime: Lifetime,
        repair_time: Distribution,
        initial_age: float,
        age_reduction: float,
        repair_cost: float,
        shock_probability: float,
        maintenance_age: float,
        maintenance_period: float,
        maintenance_time: Distribution,
        maintenance_cost: float,
        /,
    ) -> None: ...

class PlantJob(Job):
    def __init__(
        self,
        components: Sequence[Component],
        blocks: Sequence[tuple[int, Sequence[int]]],
        downtime_cost: float,
        shocks: ShockProcess | None,
        horizon: float,
        steps: int,
        seed: int,
        max_events: int,
        keeps_outcomes: bool,
        instruction_set: str,
        /,
    ) -> None: ...

class Moves:
    def __init__(self, values: _Floats, sector: _Floats) -> None: ...
    def filtered(self, law: _Floats) -> tuple[float, _Floats, _Floats]: ...

class ScoreJob(Job):
    def __init__(self, moves: Moves, law: _Floats, peers: _Floats) -> None: ...
    @property
    def groups(self) -> int: ...

class MarketModel:
    def __init__(
        self,
        sector: _Floats,
        own: _Floats,
        beliefs: _Floats,
        scales: _Floats,
        loadings: _Floats,
        trends: _Floats,
        power: float,
        most: float,
        kept: float,
        independent_jumps: bool,
    ) -> None: ...

def market_job(
    market: MarketModel, model: BankModel, settings: ReserveSettings, instruction_set: str
) -> ReserveJob: ...

class ReturnsJob(Job):
    def __init__(
        self,
        market: MarketModel,
        days: int,
        seed: int,
        level: float,
        tries: int,
        instruction_set: str,
    ) -> None: ...

"""The private C++ engine. Python checks every value before it gets here."""

from collections.abc import Sequence
from enum import Enum
from typing import Any, TypeAlias, overload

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
    ) -> tuple[dict[str, _Integers], dict[str, _Integers], dict[str, NDArray[Any]]]: ...

def exact_values(limbs: _Integers) -> _Floats: ...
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

def hawkes_process(
    banks: int, baseline: Sequence[tuple[float, _Floats]], terms: Sequence[Term]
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
        self, process: ShockProcess, sizes: _Floats, marks: Distribution, max_events: int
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

class BankModel:
    def __init__(
        self,
        reserves: _Floats,
        lending_rates: _Floats,
        volatilities: _Floats,
        default_levels: _Floats,
        common_noise: float,
        shocks: MarkedShocks,
        factor: Factor,
        factor_loadings: _Floats,
    ) -> None: ...

class EulerSettings:
    def __init__(
        self,
        horizon: float,
        steps: int,
        continuous: bool,
        seed: int,
        keep_paths: int,
        indicators: set[str],
        flocking_distance: float,
    ) -> None: ...

class EulerJob(Job):
    def __init__(self, model: BankModel, settings: EulerSettings, instruction_set: str) -> None: ...

def slots_for(banks: int) -> int: ...

class ConditionalJob(Job):
    def __init__(
        self,
        starts: tuple[_Floats, _Floats],
        jump: tuple[_Floats, _Floats],
        kept: float,
        own_variance: float,
        spacing: float,
        bins: int,
        expected_jumps: _Floats,
        shifts: _Floats,
        variances: _Floats,
    ) -> None: ...

class Guide:
    def __init__(
        self, spacings: _Floats, values: _Floats, slopes: _Floats, value_of_default: float
    ) -> None: ...

class Tilt:
    def __init__(
        self,
        classes: _Integers,
        influence: _Floats,
        contagiousness: _Floats,
        weights: _Floats,
        boosts: _Floats,
        typical: _Floats,
        most_proposals: int,
        guide: Guide | None,
    ) -> None: ...

class TailJob(Job):
    def __init__(
        self,
        model: BankModel,
        settings: EulerSettings,
        instruction_set: str,
        defaults: int,
        tilt: Tilt,
        log_unit: float | None,
    ) -> None: ...

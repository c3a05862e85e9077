"""A system under a change of measure, and the estimate that its weighted paths give."""

import math

from .. import _core
from .._base.checks import Floats, Integers
from .._base.estimate import Estimate, from_moments, with_error
from .._base.record import Record
from ..reserves import euler
from ..reserves.system import BankSystem
from ..runs.settings import Resources, Settings
from ..runs.simulable import Simulable
from ..runs.tally import Totals

# The arguments of the engine's Tilt and Guide.
Tables = tuple[Integers, Floats, Floats, Floats, Floats, Floats, int]
Guide = tuple[Floats, Floats, Floats, float]

_LOG_10 = math.log(10)
FEWEST_EFFECTIVE_PATHS = 100
# The share of the variance that the variance's own error may be, squared.
MOST_VARIANCE_OF_VARIANCE = 0.25


class TailEstimate(Estimate[float]):
    """An unbiased estimate for the simulated scheme, with what says whether to trust it.

    Attributes:
        log_value: The logarithm of `value`, which does not underflow.
        relative_stderr: `stderr` over `value`.
        hits: The tilted paths on which the event happened.
        effective_sample_size: The number of equally weighted hits that would be as informative.
        trusted: False if a few paths carry the estimate or its variance. It then also warns.
    """

    def __init__(
        self, totals: Totals, log_unit: float, settings: Settings, defaults: int | None
    ) -> None:
        total, squares, fourths = totals["weight_powers"].tolist()
        scaled = from_moments(total, squares, settings.paths)
        self.hits = int(totals["hits"][0])
        self.log_value = log_unit + math.log(scaled.value) if squares else -math.inf
        self.relative_stderr: float = scaled.stderr / scaled.value if squares else math.inf
        self.effective_sample_size: float = total**2 / squares if squares else 0.0
        is_steady = fourths <= MOST_VARIANCE_OF_VARIANCE * squares**2
        self.trusted: bool = is_steady and self.effective_sample_size >= FEWEST_EFFECTIVE_PATHS
        self.defaults = defaults
        self.horizon, self.steps, self.seed = settings.horizon, settings.steps, settings.seed
        self.monitoring = settings.monitoring
        self.stream_version = _core.STREAM_VERSION
        value = math.exp(self.log_value)
        stderr = value * self.relative_stderr if self.relative_stderr < math.inf else math.inf
        super().__init__(value, stderr, settings.paths)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        low, high = super().interval(level)
        return max(low, 0.0), min(high, 1.0)

    def __str__(self) -> str:
        if self.value < 1e-300 and self.hits:
            return f"10^({with_error(self.log_value / _LOG_10, self.relative_stderr / _LOG_10)})"
        return super().__str__()

    def __repr__(self) -> str:
        verdict = "" if self.trusted else ", not to be trusted"
        size = f"effective sample size {self.effective_sample_size:,.0f}"
        return f"TailEstimate({self}, {size}{verdict})"


class TiltedSystem(Simulable[TailEstimate], Record):
    """`defaults` is 0 for the systemic event. A pilot has no `log_unit` for its weights."""

    system: BankSystem
    defaults: int
    tables: Tables
    guide: Guide | None = None
    log_unit: float | None = None

    def _job(self, settings: Settings, resources: Resources) -> _core.Job:
        tilt = _core.Tilt(*self.tables, None if self.guide is None else _core.Guide(*self.guide))
        run = euler.prepared(self.system, settings, resources)
        return _core.TailJob(*run, self.defaults, tilt, self.log_unit)

    def _result(self, settings: Settings, totals: Totals) -> TailEstimate:
        return TailEstimate(totals, self.log_unit or 0.0, settings, self.defaults or None)

"""The probability of a rare event, by importance sampling."""

import math

from .. import _core
from .._base import checks
from .._base.errors import warn
from .._base.estimate import Estimate, from_moments, with_error
from ..reserves.system import BankSystem, checked_system
from ..runs import settings as run
from ..runs.runner import run_paths
from ..runs.simulate import checked_settings
from ..runs.tally import Totals
from .search import Search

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
        self, totals: Totals, log_unit: float, settings: run.Settings, defaults: int | None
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


@checks.checked_keywords
def tail_probability(
    system: BankSystem,
    horizon: float = 1.0,
    defaults: int | None = None,
    *,
    steps: int | None = None,
    paths: int = 20_000,
    seed: int | None = None,
    monitoring: run.Monitoring = "continuous",
    threads: int | None = None,
    progress: run.Progress = None,
    max_events: int = run.DEFAULT_MAX_EVENTS,
    max_memory: int = run.DEFAULT_MAX_MEMORY,
) -> TailEstimate:
    """The probability of the systemic event, or with `defaults=k` of at least k defaults.

    The drift of every Brownian motion and the intensity of the shocks are tilted towards the event,
    and each path is weighted back. Pilot runs, which do not count in `paths`, pick the tilt. The
    other arguments are those of `simulate`.
    """
    settings = checked_settings(checked_system(system), horizon, steps, paths, seed, monitoring)
    resources = run.checked_resources(threads, progress, max_events, max_memory)
    if defaults is not None:
        defaults = checks.whole(defaults, "defaults", 1, system.bank_count)
    search = Search(system, settings, resources, defaults or 0)
    found = search.best()
    log_unit = found.log_estimate if math.isfinite(found.log_estimate) else 0.0
    totals = run_paths(search.job(found.tilt, settings.seed, log_unit), settings.paths, resources)
    estimate = TailEstimate(totals, log_unit, settings, defaults)
    if not estimate.hits:
        warn("no tilted path reached the event, so nothing is known of it; it may be impossible")
    elif not estimate.trusted:
        warn(
            f"do not trust this tail probability or its error: a few paths carry it (effective "
            f"sample size {estimate.effective_sample_size:,.0f}), and it may be far too low; use "
            "more paths, and compare seeds"
        )
    return estimate

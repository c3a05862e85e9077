"""A system under a change of measure, and the estimate that its weighted paths give."""

import math
from typing import Any, overload

from .. import _core
from .._base.checks import Floats, Integers
from .._base.estimate import Estimate, from_moments, with_error
from .._base.record import Record
from ..reserves import engine
from ..reserves.system import BankSystem
from ..runs.settings import Resources, Settings
from ..runs.simulable import Simulable
from ..runs.tally import Totals
from ..shocks.contagion import DynamicContagion
from .bins import Bins
from .mixture_component import MixtureComponent

_LOG_10 = math.log(10)
# With about 120, estimates under explosive shocks have been half the truth.
FEWEST_EFFECTIVE_PATHS = 200
# The share of the variance that the variance's own error may be, squared.
MOST_VARIANCE_OF_VARIANCE = 0.25
MISSED_PATHS = 2


class TailEstimate(Estimate[float]):
    """What `tail_probability` found: an unbiased estimate for the simulated scheme.

    It is an `Estimate` of a probability, with what says whether to trust it. It also records the
    run's `horizon`, `steps`, `seed`, `monitoring`, `scheme` and `stream_version`.

    Attributes:
        log_value: The natural logarithm of `value`, which does not underflow.
        relative_stderr: `stderr` over `value`.
        hits: The number of tilted paths on which the event happened.
        effective_sample_size: The number of equally weighted hits that would be as informative.
        routes: By name, the share of the paths that each route to the event was given.
        trusted: False if a few paths carry the estimate or its variance, or if it is below what
            other evidence shows. It then also warns.
        defaults: The least number of defaults in the event. None for the systemic event.

    Examples:
        >>> system = hf.BankSystem(10, reserves=1.5, volatility=1.0)
        >>> rare = hf.tail_probability(system, paths=2000, steps=20, seed=1)
        >>> round(rare.log_value), rare.relative_stderr < 0.1, rare.trusted
        (-13, True, True)
    """

    log_value: float
    relative_stderr: float
    trusted: bool
    # About the share of the estimate that its heaviest path carries.
    _heaviest = 0.0

    @overload
    def __init__(self, totals: Totals, settings: Settings, tilted: "TiltedSystem") -> None: ...
    @overload
    def __init__(
        self, totals: Totals, log_unit: float, settings: Settings, defaults: int | None
    ) -> None: ...
    def __init__(self, totals: Totals, *given: Any, **named: Any) -> None:
        is_mixture = len(given) + len(named) == 2
        (self._read_mixture if is_mixture else self._read_weights)(totals, *given, **named)

    def _read_mixture(self, totals: Totals, settings: Settings, tilted: "TiltedSystem") -> None:
        self._read_weights(totals, tilted.log_unit or 0.0, settings, tilted.defaults or None)
        self.routes = {route.name: route.share for route in tilted.routes}
        for log_floor, reason in tilted.floors:
            if self.log_value + min(4 * self.relative_stderr, 1) < log_floor:
                self._doubt = reason.format(f"10^{log_floor / _LOG_10:.1f}")
        self.trusted = not self._doubt

    def _read_weights(
        self, totals: Totals, log_unit: float, settings: Settings, defaults: int | None
    ) -> None:
        total, squares, fourths = totals["weight_powers"].tolist()
        scaled = from_moments(total, squares, settings.paths)
        self.hits = int(totals["hits"][0])
        self.log_value = log_unit + math.log(scaled.value) if squares else -math.inf
        # Where all weights agree, another path could still have missed the event.
        spread = max(scaled.stderr, scaled.value / settings.paths)
        self.relative_stderr = spread / scaled.value if squares else math.inf
        self.effective_sample_size: float = total**2 / squares if squares else 0.0
        self.routes = {}
        self._heaviest = fourths**0.25 / total if squares else 0.0
        is_steady = fourths <= MOST_VARIANCE_OF_VARIANCE * squares**2
        self._doubt = ""
        if not (is_steady and self.effective_sample_size >= FEWEST_EFFECTIVE_PATHS):
            self._doubt = (
                f"a few paths carry it (effective sample size {self.effective_sample_size:,.0f}), "
                "and it may be far too low; use more paths, and compare seeds"
            )
        self.trusted = not self._doubt
        self.defaults = defaults
        self.horizon, self.steps, self.seed = settings.horizon, settings.steps, settings.seed
        self.monitoring, self.scheme = settings.monitoring, settings.scheme
        self.stream_version = _core.STREAM_VERSION
        value = math.exp(min(self.log_value, 0))
        stderr = value * self.relative_stderr if self.relative_stderr < math.inf else math.inf
        super().__init__(value, stderr, settings.paths)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Wider above, because a run that is too low has missed a few paths of great weight.

        Args:
            level: The confidence level, above 0 and below 1.

        Returns:
            The lower end.
            The upper end.
        """
        low, high = super().interval(level)
        return max(low, 0.0), min(high + MISSED_PATHS * self._heaviest * self.value, 1.0)

    def __str__(self) -> str:
        if self.value < 1e-300 and self.hits:
            return f"10^({with_error(self.log_value / _LOG_10, self.relative_stderr / _LOG_10)})"
        return super().__str__()

    def __repr__(self) -> str:
        verdict = "" if self.trusted else ", not to be trusted"
        size = f"effective sample size {self.effective_sample_size:,.0f}"
        return f"TailEstimate({self}, {size}{verdict})"


class TiltedSystem(Simulable[TailEstimate], Record):
    """A system under a mixture of routes, as in cpp/tails/mixture_component.hpp.

    Attributes:
        defaults: 0 for the systemic event.
        tables: Each law, with the range within which the search counts its values.
        log_unit: Of the weights. A pilot has none.
        floors: Logarithms below which an estimate is not to be trusted, each with the reason.
    """

    system: BankSystem
    defaults: int
    classes: Integers
    influence: Floats
    tables: tuple[tuple[Bins, tuple[float, float]], ...]
    most_proposals: float
    routes: tuple[MixtureComponent, ...] = ()
    log_unit: float | None = None
    floors: tuple[tuple[float, str], ...] = ()

    def make_job(self, settings: Settings, resources: Resources) -> _core.Job:
        shocks = self.system.shocks
        rate = shocks.jump_laws.rate if isinstance(shocks, DynamicContagion) else 0.0
        tables = [bins.engine(reach) for bins, reach in self.tables]
        mixture = _core.Mixture(
            self.classes, self.influence, tables, rate, self.most_proposals, self.routes
        )
        run = engine.job_arguments(self.system, settings, resources)
        return _core.TailJob(*run, self.defaults, mixture, self.log_unit)

    def make_result(self, settings: Settings, totals: Totals) -> TailEstimate:
        return TailEstimate(totals, settings, self)

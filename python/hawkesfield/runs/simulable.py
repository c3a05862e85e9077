"""The base of every model that runs over paths."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from .. import _core
from .._base.checks import Floats, short_repr
from .._base.errors import InputError
from .._base.estimate import Estimate
from .._base.model import Model
from .._base.parameters import Parameters
from .settings import Monitoring, Resources, SchemeName, Settings
from .tally import Job, Tally, Totals

if TYPE_CHECKING:
    from .options import Options

Outcome = TypeVar("Outcome", covariant=True)


class BiasPilot(Protocol):
    """The trial run that chose the steps for a tolerance."""

    @property
    def bias(self) -> Estimate[float]: ...


class StepPlan(NamedTuple):
    settings: Settings
    pilot: BiasPilot | None = None


class Simulable(Model, Generic[Outcome]):
    """What a model gives the runner, the decisions and the studies."""

    # The optional tallies that it offers.
    offered_indicators: ClassVar[tuple[str, ...]] = ()
    # The schemes that it offers. The last is the default for continuous monitoring.
    schemes: ClassVar[tuple[SchemeName, ...]] = ("euler",)
    # The only monitoring that it has, if it has no choice.
    only_monitoring: ClassVar[Monitoring | None] = None
    # The figures that it can compare path by path, and those of them that are probabilities.
    paired_figures: ClassVar[tuple[str, ...]] = ()
    probability_figures: ClassVar[tuple[str, ...]] = ()
    # The indicator whose records `split_figures` reads.
    split_indicator: ClassVar[str] = "outcomes"
    # By stream version: the earlier ones under which a seed gave this model the same numbers.
    _unchanged_from: ClassVar[Mapping[int, tuple[int, ...]]] = {4: (3, 2)}
    # Whether its run needs short chunks even unwatched, for `stops_early`.
    may_stop_early: ClassVar[bool] = False
    # What a report must say about its assumptions.
    caveat: ClassVar[str] = ""

    def equal_stream_versions(self) -> tuple[int, ...]:
        return self._unchanged_from.get(_core.STREAM_VERSION, ())

    def named_parameters(self) -> Parameters[Self]:
        return Parameters(self)

    def figures_by_path(self, outcomes: Floats) -> Floats:
        """By figure and path, from the record that the indicator "outcomes" asks for."""
        raise NotImplementedError

    def split_figures(self, records: Totals, crisis: int | None = None) -> Floats:
        """By figure and path, what a split into channels explains: the main figure comes first.

        `crisis` is the number of defaults that make one, if the user has set it.
        """
        return self.figures_by_path(records["outcomes"])[:1]

    def choose_steps(self, horizon: float, steps: int | None, scheme: SchemeName) -> int:
        """Pick the number of steps, or vet the one that was given."""
        return steps or 100

    def step_times(self, horizon: float, steps: int) -> Floats:
        """The start, and the end of each step."""
        return np.linspace(0, horizon, steps + 1)

    def plan_steps(
        self, settings: Settings, resources: Resources, tolerance: float | None
    ) -> StepPlan:
        """Refine automatic steps by a pilot. Under a tolerance, the given paths are the cap."""
        if tolerance is not None:
            raise InputError("tolerance is for a BankSystem; give target_stderr or paths")
        return StepPlan(settings)

    def bytes_per_path(self, settings: Settings) -> int:
        """The memory that grows with the paths."""
        return 0

    def make_job(self, settings: Settings, resources: Resources) -> Job:
        """Check the run against the limits, and build what simulates a range of paths."""
        raise NotImplementedError

    def stops_early(self, tally: Tally, done: int) -> bool:
        """Whether the first `done` paths are all that the result will use."""
        return False

    def make_result(self, settings: Settings, totals: Totals) -> Outcome:
        raise NotImplementedError

    def finish_run(self, settings: Settings, totals: Totals, options: "Options") -> Outcome:
        """The result that a user gets, with what is known of the bias of its steps."""
        return self.make_result(settings, totals)


def checked_model(model: Simulable[Outcome]) -> Simulable[Outcome]:
    if not isinstance(model, Simulable):
        raise InputError(f"expected a model such as hf.BankSystem, but got {short_repr(model)}")
    return model

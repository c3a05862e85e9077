"""The base of every model that runs over paths."""

from typing import ClassVar, Generic, TypeVar

from .. import _core
from .._base.checks import Floats
from .._base.model import Model
from .settings import Resources, Settings
from .tally import Totals

Outcome = TypeVar("Outcome")


class Simulable(Model, Generic[Outcome]):
    """What a model gives the runner."""

    # The optional tallies that it offers.
    _indicators: ClassVar[tuple[str, ...]] = ()
    # The figures that it can compare path by path, and those of them that are probabilities.
    _figures: ClassVar[tuple[str, ...]] = ()
    _probabilities: ClassVar[tuple[str, ...]] = ()

    def _figures_by_path(self, outcomes: Floats) -> Floats:
        """By figure and path, from the record that the indicator "outcomes" asks for."""
        raise NotImplementedError

    def _steps(self, horizon: float, steps: int | None) -> int:
        """Pick the number of steps, or vet the one that was given."""
        raise NotImplementedError

    def _bytes_per_path(self, settings: Settings) -> int:
        """The memory that grows with the paths."""
        return 0

    def _job(self, settings: Settings, resources: Resources) -> _core.Job:
        """Check the run against the limits, and build what simulates a range of paths."""
        raise NotImplementedError

    def _result(self, settings: Settings, totals: Totals) -> Outcome:
        raise NotImplementedError

"""The base of a further term of the equation, or of a policy that acts on the reserves."""

import math
from typing import TYPE_CHECKING, ClassVar

from .. import _core
from .._base.model import Model
from ..runs.settings import Settings

if TYPE_CHECKING:
    from .system import BankSystem


class Term(Model):
    """Each argument of a `BankSystem` that is a term takes part in its steps."""

    # The order that a scheme keeps with it at best. See `Scheme`, also for the pulls.
    weak_order: ClassVar[float] = 1.0
    coarse_pull: ClassVar[float] = math.inf
    unstable_pull: ClassVar[float] = math.inf
    # What goes wrong with fewer steps than `steps_for_order`.
    coarse_effect: ClassVar[str] = ""
    # As in term.hpp.
    acts_between_steps: ClassVar[bool] = False
    needs_full_rows: ClassVar[bool] = False

    def to_engine(self, system: "BankSystem", settings: Settings) -> _core.ReserveTerm:
        """Its C++ class."""
        raise NotImplementedError

    def steps_for_order(self, system: "BankSystem", horizon: float) -> float:
        """The fewest from which `weak_order` holds. Coarser runs may agree and be wrong."""
        return 0

    @property
    def is_idle(self) -> bool:
        return False

    def engine_bytes(self) -> int:
        """Beside what grows with the banks."""
        return 0

    def expected_sizes(self) -> dict[str, int]:
        """Of the totals that it reports."""
        return {}

"""The base of a further term of the equation, or of a policy that acts on the reserves."""

from typing import TYPE_CHECKING

from .. import _core
from .._base.model import Model
from ..runs.settings import Settings

if TYPE_CHECKING:
    from .system import BankSystem


class Term(Model):
    """Each argument of a `BankSystem` that is a term takes part in its steps."""

    def to_engine(self, system: "BankSystem", settings: Settings) -> _core.ReserveTerm:
        """Its C++ class, as in term.hpp."""
        raise NotImplementedError

"""What a model uses beyond the basics, and which of that a method supports."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from .errors import InputError
from .model import Model


def part_name(part: Model) -> str:
    """A subclass from outside counts as its base, unless it gives the engine something else."""
    return next(
        str(vars(kind).get("feature_name", kind.__name__))
        for kind in type(part).__mro__
        if kind.__module__.startswith("hawkesfield.") or "to_engine" in vars(kind)
    )


def features_of(part: Model) -> Iterator[str]:
    """Its class, and each argument that is in use and not among its `basic_arguments`."""
    yield part_name(part)
    for name, value in part.arguments.items() if part.basic_arguments else ():
        is_zero = isinstance(value, float | np.ndarray) and not np.any(value)
        if name not in part.basic_arguments and value is not None and not is_zero:
            yield part_name(value) if isinstance(value, Model) else name


@dataclass(frozen=True)
class Support:
    """The features that a method allows for. It refuses any other, and so any that is new.

    Attributes:
        remedy: What to do instead.
        reasons: For some of the others, why not.
    """

    method: str
    features: frozenset[str]
    remedy: str = "simulate"
    reasons: Mapping[str, str] = field(default_factory=dict)

    def lacks(self, model: Model) -> list[str]:
        return [name for name in model.features() if name not in self.features]

    def require(self, model: Model) -> None:
        if lacking := self.lacks(model):
            why = next((f": {self.reasons[name]}" for name in lacking if name in self.reasons), "")
            raise InputError(
                f"{self.method} does not allow for {' or '.join(lacking)}{why}; "
                f"remove that, or {self.remedy}"
            )

"""A model's numerical parameters by dotted name, and small changes to them."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from .._base.errors import InputError, suggestion
from .._base.model import Model, is_sparse
from ..shocks.baseline import Piecewise
from ..shocks.holdings import LowRank

Changed = TypeVar("Changed", bound=Model)

# These have no natural zero, so they move by an amount and not by a factor.
_LOCATIONS = ("reserves", "default_level")


def replaced(model: Changed, name: str, value: Any) -> Changed:
    key, _, rest = name.partition(".")
    return model.replace(**{key: replaced(getattr(model, key), rest, value) if rest else value})


def value_of(model: Model, name: str) -> Any:
    value: Any = model
    for key in name.split("."):
        value = getattr(value, key)
    return value


def _names(model: Model, prefix: str) -> Iterator[str]:
    for key in model._arguments:
        value = getattr(model, key)
        if isinstance(value, float | np.ndarray | Piecewise | LowRank) or is_sparse(value):
            yield prefix + key
        elif isinstance(value, Model) and key in (
            "shocks",
            "factor",
            "decay",
            "lending",
            "assistance",
        ):
            yield from _names(value, f"{prefix}{key}.")


def typical_value(value: Any) -> float:
    """The mean of its entries, which for a matrix is the mean of its row totals."""
    if isinstance(value, Piecewise):
        return float(value.rates.mean())
    if isinstance(value, LowRank):
        return float((value.left @ value.right.sum(axis=1)).mean()) + value.own
    if np.ndim(value) > 1 or is_sparse(value):
        return float(value.sum() / value.shape[-1])
    return float(np.mean(value))


class Parameters:
    def __init__(self, model: Any) -> None:
        self.model = model

    def names(self) -> list[str]:
        unused = ["size", "shock_marks", "factor.paths", "factor.times"]
        unused += [] if getattr(self.model, "shocks", None) else ["shock_size"]
        unused += [] if getattr(self.model, "factor", None) else ["factor_loading"]
        return [name for name in _names(self.model, "") if name not in unused]

    def value(self, name: str) -> float:
        return typical_value(value_of(self.model, name))

    def scale(self, name: str) -> float:
        """100% of a parameter: its own size, or for a level the mean distance to default."""
        if name in _LOCATIONS:
            return (
                typical_value(np.abs(np.subtract(self.model.reserves, self.model.default_level)))
                or 1.0
            )
        return abs(self.value(name)) or 1.0

    def replaced(self, name: str, value: Any) -> Any:
        owner = self.model
        for key in str(name).split("."):
            known = getattr(owner, "_arguments", {})
            if key not in known:
                advice = suggestion(key, known or self.names())
                raise InputError(f"there is no parameter {name!r}; {advice}")
            owner = getattr(owner, key)
        return replaced(self.model, name, value)

    def nudged(self, name: str, by: float) -> Any:
        return _nudged(self.model, name, by)


def parameters_of(model: Any) -> Parameters:
    """A model whose parameters are not plain attributes brings its own."""
    own: Parameters = model._parameters() if hasattr(model, "_parameters") else Parameters(model)
    return own


def _nudged(system: Changed, name: str, by: float) -> Changed:
    """With the parameter's typical value raised by `by`. Entries grow in proportion if they can."""
    value = value_of(system, name)
    typical = typical_value(value)
    is_mixed = isinstance(value, np.ndarray) and value.min() < 0 < value.max()
    if isinstance(value, Piecewise):
        changed: Any = value.replace(
            rates=value.rates * (1 + by / typical) if typical else value.rates + by
        )
    elif isinstance(value, float) or name in _LOCATIONS or is_mixed:
        changed = value + by
    elif not typical:
        changed = np.zeros(value.shape) + by / (value.shape[-1] if len(value.shape) > 1 else 1)
    elif isinstance(value, LowRank):
        changed = value.replace(
            left=value.left * (1 + by / typical), own=value.own * (1 + by / typical)
        )
    else:
        changed = value * (1 + by / typical)
    return replaced(system, name, changed)

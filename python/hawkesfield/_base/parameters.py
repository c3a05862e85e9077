"""A model's numerical parameters by dotted name, and small changes to them."""

import copy
from collections.abc import Iterator
from operator import attrgetter
from typing import Any, Generic, Self, TypeVar

import numpy as np

from .checks import Values
from .errors import InputError, suggestion
from .model import AnySparse, Composite, Model, is_sparse

Changed = TypeVar("Changed", bound=Model, covariant=True)


def _names(model: Model, prefix: str) -> Iterator[str]:
    for key in (key for key in model.arguments if key not in model.fixed_arguments):
        value = getattr(model, key)
        if isinstance(value, float | np.ndarray | Composite) or is_sparse(value):
            yield prefix + key
        elif isinstance(value, Model):
            yield from _names(value, f"{prefix}{key}.")


def typical_value(value: "Values | AnySparse | Composite", horizon: float = 1.0) -> float:
    """The mean of its entries, which for a matrix is the mean of its row totals."""
    if isinstance(value, Composite):
        return value.typical_value(horizon)
    if is_sparse(value) or (isinstance(value, np.ndarray) and value.ndim > 1):
        return float(value.sum() / value.shape[-1])
    return float(np.mean(value))


class Parameters(Generic[Changed]):
    # These have no natural zero, so they move by an amount and not by a factor.
    locations: tuple[str, ...] = ()
    # A parameter that changes in time counts by its mean until then.
    horizon = 1.0

    def __init__(self, model: Changed) -> None:
        self.model = model

    def until(self, horizon: float) -> Self:
        changed = copy.copy(self)
        changed.horizon = horizon
        return changed

    def names(self) -> list[str]:
        return list(_names(self.model, ""))

    def given(self, name: str) -> Any:
        return attrgetter(name)(self.model)

    def value(self, name: str) -> float:
        return typical_value(self.given(name), self.horizon)

    def magnitude(self, name: str) -> float:
        """The value with each entry's sign dropped, so that entries cannot cancel."""
        value = self.given(name)
        if isinstance(value, Composite):
            return value.typical_magnitude(self.horizon)
        return typical_value(abs(value))

    def scale(self, name: str) -> float:
        """100% of a parameter."""
        return self.magnitude(name) or 1.0

    def has_scale(self, name: str) -> bool:
        return name in self.locations or bool(self.magnitude(name))

    def first_scale(self, name: str, horizon: float) -> float:
        """Where the search for a step starts. A zero may be a rate, which is costly if too high."""
        return self.scale(name) if self.has_scale(name) else min(1.0, 1 / horizon)

    def with_value(self, name: str, value: object) -> Changed:
        owners = [self.model]
        keys = str(name).split(".")
        for key in keys:
            known = getattr(owners[-1], "arguments", {})
            if key not in known:
                advice = suggestion(key, known or self.names())
                raise InputError(f"there is no parameter {name!r}; {advice}")
            owners.append(getattr(owners[-1], key))
        for owner, key in zip(owners[-2:0:-1], keys[:0:-1], strict=True):
            value = owner.replace(**{key: value})
        return self.model.replace(**{keys[0]: value})

    def with_rise(self, name: str, by: float) -> Changed:
        """With its typical value raised by `by`. Entries grow in proportion if they can."""
        value = self.given(name)
        if isinstance(value, Composite):
            return self.with_value(name, value.with_rise(by, self.horizon))
        is_mixed = isinstance(value, np.ndarray) and value.min() < 0 < value.max()
        if isinstance(value, float) or name in self.locations or is_mixed:
            return self.with_value(name, value + by)
        if typical := typical_value(value):
            return self.with_value(name, value * (1 + by / typical))
        row = value.shape[-1] if value.ndim > 1 else 1
        return self.with_value(name, np.full(value.shape, by / row))

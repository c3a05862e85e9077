"""A plant's parameters for `sensitivities`. A random time stretches, and counts by its mean."""

from operator import attrgetter
from typing import TYPE_CHECKING, TypeVar

from .._base.laws import Empirical, Law, RandomQuantity
from .._base.model import Continuous, is_continuous
from .._base.parameters import Parameters
from .components import Component

if TYPE_CHECKING:
    from .plant import Plant

Changed = TypeVar("Changed", bound="Plant", covariant=True)

_KEYS = "lifetime", "repair_time", "initial_age", "age_reduction", "repair_cost"
_MAINTENANCE_KEYS = "maintenance.interval", "maintenance.duration", "maintenance.cost"


def _scale_time(value: "Empirical | Continuous", factor: float) -> RandomQuantity:
    if isinstance(value, Empirical):
        return value.replace(sample=value.sample * factor)
    shapes, location, scale = Law(value, "a time").parameters
    return value.dist(*shapes, loc=location * factor, scale=scale * factor)


class PlantParameters(Parameters[Changed]):
    def __init__(self, plant: Changed) -> None:
        super().__init__(plant)
        self._owners: dict[str, tuple[Component, str]] = {
            f"{part.name}.{key}": (part, key)
            for part in plant.components
            for key in (*_KEYS, *(_MAINTENANCE_KEYS if part.maintenance else ()))
            if self._can_move(attrgetter(key)(part))
        }

    @staticmethod
    def _can_move(value: object) -> bool:
        return isinstance(value, float | Empirical) or (
            is_continuous(value) and value.mean() < 1e15
        )

    def names(self) -> list[str]:
        return [*self._owners, *super().names()]

    def value(self, name: str) -> float:
        if name not in self._owners:
            return super().value(name)
        part, key = self._owners[name]
        return Law(attrgetter(key)(part), name).mean

    def magnitude(self, name: str) -> float:
        return abs(self.value(name)) if name in self._owners else super().magnitude(name)

    def with_value(self, name: str, value: object) -> Changed:
        for part in self.model.components:
            if str(name).startswith(f"{part.name}."):
                changed = Parameters(part).with_value(name.removeprefix(f"{part.name}."), value)
                return self.model.replace_component(part.name, **changed.arguments)
        return super().with_value(name, value)

    def with_rise(self, name: str, by: float) -> Changed:
        if name not in self._owners:
            return super().with_rise(name, by)
        part, key = self._owners[name]
        value = attrgetter(key)(part)
        moved = (
            value + by
            if isinstance(value, float)
            else _scale_time(value, 1 + by / self.scale(name))
        )
        return self.with_value(name, moved)

"""A plant's parameters for `sensitivities`. A random time stretches, and counts by its mean."""

from typing import TYPE_CHECKING, Any

from .._base.laws import Empirical, Law
from ..decisions.parameters import Parameters, value_of
from .components import Component

if TYPE_CHECKING:
    from .plant import Plant

_KEYS = "lifetime", "repair_time", "initial_age", "age_reduction", "repair_cost"
_MAINTENANCE_KEYS = "maintenance.interval", "maintenance.duration", "maintenance.cost"


def _stretched(value: Any, factor: float) -> Any:
    if isinstance(value, Empirical):
        return value.replace(sample=value.sample * factor)
    shapes, location, scale = Law(value, "a time").parameters
    return value.dist(*shapes, loc=location * factor, scale=scale * factor)


class PlantParameters(Parameters):
    def __init__(self, plant: "Plant") -> None:
        super().__init__(plant)
        self._owners: dict[str, tuple[Component, str]] = {
            f"{part.name}.{key}": (part, key)
            for part in plant.components
            for key in (*_KEYS, *(_MAINTENANCE_KEYS if part.maintenance else ()))
            if self._can_move(value_of(part, key))
        }

    @staticmethod
    def _can_move(value: Any) -> bool:
        is_continuous = hasattr(getattr(value, "dist", None), "pdf")
        return isinstance(value, float | Empirical) or (is_continuous and value.mean() < 1e15)

    def names(self) -> list[str]:
        return [*self._owners, *super().names()]

    def value(self, name: str) -> float:
        if name not in self._owners:
            return super().value(name)
        return Law(value_of(*self._owners[name]), name).mean

    def replaced(self, name: str, value: Any) -> Any:
        for part in self.model.components:
            if str(name).startswith(f"{part.name}."):
                changed = Parameters(part).replaced(name.removeprefix(f"{part.name}."), value)
                return self.model.replace_component(part.name, **changed._arguments)
        return super().replaced(name, value)

    def nudged(self, name: str, by: float) -> Any:
        if name not in self._owners:
            return super().nudged(name, by)
        part, key = self._owners[name]
        value = value_of(part, key)
        moved = (
            value + by if isinstance(value, float) else _stretched(value, 1 + by / self.scale(name))
        )
        return self.replaced(name, moved)

"""The parameters of a banking system by name, those of its spillovers among them."""

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from .._base.errors import InputError
from .._base.parameters import Parameters
from .spillovers import channel_names, locate_parameter

if TYPE_CHECKING:
    from .system import BankSystem

System = TypeVar("System", bound="BankSystem", covariant=True)


class SystemParameters(Parameters[System]):
    locations = ("reserves", "default_level")

    def names(self) -> list[str]:
        channels = self.model.spillovers
        named = zip(channel_names(channels), channels, strict=True)
        own = (f"{owner}.{key}" for owner, each in named for key in Parameters(each).names())
        return [*super().names(), *own]

    def given(self, name: str) -> object:
        place = locate_parameter(self.model.spillovers, name)
        return getattr(self.model.spillovers[place[0]], place[1]) if place else super().given(name)

    def with_value(self, name: str, value: object) -> System:
        if (place := locate_parameter(self.model.spillovers, name)) is None:
            return super().with_value(name, value)
        channels = list(self.model.spillovers)
        channels[place[0]] = Parameters(channels[place[0]]).with_value(place[1], value)
        return self.model.replace(spillovers=channels)

    def scale(self, name: str) -> float:
        """For a level, the mean distance to default."""
        if name not in self.locations:
            return super().scale(name)
        return float(np.mean(np.abs(self.model.reserves - self.model.default_level))) or 1.0

    def first_scale(self, name: str, horizon: float) -> float:
        """Banks that are far from default must not set the step for one that is near it."""
        if name not in self.locations:
            return super().first_scale(name, horizon)
        distances = np.abs(self.model.reserves - self.model.default_level)
        reaches = np.atleast_1d(np.maximum(distances, self.model.peak_volatility * horizon**0.5))
        return float(np.min(2 * reaches[reaches > 0], initial=self.scale(name)))

    def with_rise(self, name: str, by: float) -> System:
        """The figures have a kink where a bank starts at its level, so no step may cross it."""
        changed = super().with_rise(name, by)
        before, after = (each.reserves > each.default_level for each in (self.model, changed))
        if np.any(np.greater(before, after)):
            raise InputError(f"moving {name} by {by:g} starts a bank in default")
        return changed

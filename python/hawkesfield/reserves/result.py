"""What a simulation of a banking system found."""

from typing import ClassVar

import numpy as np

from .._base.banks import average, spread
from .._base.checks import Floats
from .._base.estimate import Estimate, from_hits, from_moments
from ..runs.result import ThroughTime
from ..runs.settings import Monitoring
from .indicators import Indicators, indicator_sizes
from .kept import KeptPaths


class SystemResult(Indicators, ThroughTime):
    """A banking system through time."""

    _arrays = (*Indicators._arrays, "mean_reserve")
    _meanings: ClassVar = {
        **Indicators._meanings,
        "systemic_event": "The chance that the banks' mean reserve falls to their mean default "
        "level.",
        "final_mean_reserve": "The banks' expected mean reserve at the horizon.",
        "final_distance_to_default": "The same, less their mean default level.",
    }

    @property
    def monitoring(self) -> Monitoring:
        return self._settings.monitoring

    @property
    def systemic_event(self) -> Estimate[float]:
        """The probability that the mean reserve reaches the mean default level."""
        return from_hits(self._totals["systemic_events"][0], self.paths)

    @property
    def mean_reserve(self) -> Estimate[Floats]:
        """ADD(t): the expected mean reserve at each of `times`."""
        moves, squares = (
            np.append(0.0, self._totals[name]) for name in ("mean_moves", "mean_squared_moves")
        )
        return from_moments(moves, squares, self.paths)._shifted(average(self.model.reserves))

    @property
    def distance_to_default(self) -> Estimate[Floats]:
        """The mean reserve less the mean default level."""
        return self.mean_reserve._shifted(-average(self.model.default_level))

    @property
    def kept_paths(self) -> KeptPaths:
        """The first `keep_paths` trajectories, with their shocks."""
        return KeptPaths(self._totals, self.times, self.banks)

    def _given_by_bank(self) -> dict[str, Floats]:
        return {"reserves": spread(self.model.reserves, self.model.bank_count)}

    def _headline(self) -> dict[str, Estimate[float]]:
        return {
            "systemic_risk": self.systemic_risk,
            "systemic_event": self.systemic_event,
            "any_default": self.at_least(1),
            "final_mean_reserve": self.mean_reserve[-1],
            "final_distance_to_default": self.distance_to_default[-1],
        }

    def _title(self) -> str:
        return (
            f"{self.model.bank_count:,} banks, horizon {self.horizon:g}, {self.steps:,} steps, "
            f"{self.paths:,} paths, {self.monitoring} monitoring, seed {self.seed}"
        )

    def _expected_sizes(self) -> dict[str, int]:
        banks, kept = self.model.bank_count, self._settings.keep_paths
        sizes = super()._expected_sizes() | {
            "systemic_events": 1,
            "mean_moves": self.steps,
            "mean_squared_moves": self.steps,
        }
        if kept:
            shocks = int(np.sum(self._totals.get("kept_shock_counts", 0)))
            sizes |= {
                "kept_reserves": kept * (self.steps + 1) * banks,
                "kept_defaults": kept * banks,
                "kept_shock_counts": kept,
                **{f"kept_shock_{column}": shocks for column in ("times", "banks", "sizes")},
            }
            if self.model.factor:
                sizes["kept_factor"] = kept * (self.steps + 1)
        for indicator in self.indicators:
            sizes |= indicator_sizes(banks, self.steps, self.paths)[indicator]
        if self._settings.flocking_distance is not None:
            sizes |= {"strays_by_bank": banks, "stray_counts": banks + 1}
        return sizes

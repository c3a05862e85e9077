"""What a simulation of a banking system found."""

from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.banks import Banks, average, bank_index, spread
from .._base.checks import Floats
from .._base.estimate import Estimate, from_hits, from_moments, mean_share
from ..runs.settings import Monitoring
from .indicators import Indicators, indicator_sizes
from .kept import KeptPaths

if TYPE_CHECKING:
    import pandas as pd


class SystemResult(Indicators):
    """Banks on one path are dependent, so every standard error comes from the spread of paths."""

    @property
    def steps(self) -> int:
        return self._settings.steps

    @property
    def monitoring(self) -> Monitoring:
        return self._settings.monitoring

    @property
    def banks(self) -> Banks:
        return self.model.banks

    @property
    def times(self) -> Floats:
        """The steps + 1 grid times."""
        return np.linspace(0, self.horizon, self.steps + 1)

    @property
    def systemic_risk(self) -> Estimate[float]:
        """SR: the expected fraction of banks that default."""
        return mean_share(self._totals["default_counts"])

    @property
    def systemic_event(self) -> Estimate[float]:
        """The probability that the mean reserve reaches the mean default level."""
        return from_hits(self._totals["systemic_events"][0], self.paths)

    @property
    def default_counts(self) -> Estimate[Floats]:
        """P(exactly k banks default), for k from 0 to the number of banks."""
        return from_hits(self._totals["default_counts"], self.paths)

    def at_least(self, defaults: int) -> Estimate[float]:
        """The probability that at least this many banks default."""
        defaults = checks.whole(defaults, "defaults", 0, self.model.bank_count)
        return from_hits(self._totals["default_counts"][defaults:].sum(), self.paths)

    @property
    def default_probability(self) -> Estimate[Floats]:
        """By bank. Index it by position or by name."""
        return from_hits(self._totals["defaults_by_bank"], self.paths, self._names)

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

    def by_bank(self) -> "pd.DataFrame":
        """Each bank's start and default probability."""
        import pandas as pd

        probability = self.default_probability
        low, high = probability.interval()
        columns = {
            "reserves": spread(self.model.reserves, self.model.bank_count),
            "default_probability": probability.value,
            "stderr": probability.stderr,
            "low_95": low,
            "high_95": high,
        }
        return pd.DataFrame(columns, index=bank_index(self.banks))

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
        sizes = {
            "default_counts": banks + 1,
            "defaults_by_bank": banks,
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

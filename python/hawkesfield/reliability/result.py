"""What a simulation of a plant found."""

from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import Floats, Frame
from .._base.estimate import Estimate, from_hits, from_moment_pairs
from .._base.lazy import pd
from ..runs.result import Result, ThroughTime
from .rare_failures import FailureImpact, failure_impact

if TYPE_CHECKING:
    from .plant import Plant  # noqa: F401


class PlantResult(Result["Plant"], ThroughTime):
    """What `hf.simulate` found for a `Plant`.

    The plant fails when a component's failure stops it. Maintenance is only downtime. Times and
    costs are in the units of the components.

    Attributes:
        model: The `Plant` that was simulated.
        horizon: The end of each path, in units of time.
        paths: The number of paths.
        seed: The seed that repeats it.

    Examples:
        >>> from scipy import stats
        >>> pump = hf.reliability.Component("pump", stats.expon(scale=90), repair_time=10)
        >>> result = hf.simulate(hf.reliability.Plant([pump]), horizon=500, paths=2000, seed=1)
        >>> print(result.failures, result.downtime, sep=", ")
        5.022 ± 0.045, 49.66 ± 0.45
    """

    figure_meanings: ClassVar = {
        "final_reliability": "The chance that the plant never fails up to the horizon.",
        "final_availability": "The chance that the plant works at the horizon.",
        "time_to_failure": "The mean time to the first failure, counting the horizon if there is "
        "none.",
        "failures": "The expected number of the plant's failures.",
        "downtime": "The expected time in which the plant is stopped.",
        "cost": "The expected cost of repairs, maintenance and downtime.",
    }

    @property
    def reliability(self) -> Estimate[Floats]:
        """The probability of no failure up to each of `times`."""
        return from_hits(self.paths - self.totals["first_failures"].cumsum(), self.paths)

    @property
    def availability(self) -> Estimate[Floats]:
        """The probability that the plant works at each of `times`."""
        return from_hits(self.paths - self.totals["stoppages"].cumsum(), self.paths)

    @cached_property
    def _failure_impact(self) -> FailureImpact:
        return failure_impact(self.model, self.horizon, self.paths)

    def _final(self, index: int) -> Estimate[float]:
        return from_moment_pairs(self.totals["finals"], self.paths)[index]

    @property
    def time_to_failure(self) -> Estimate[float]:
        """The mean time to the first failure, censored: a path without one counts the horizon."""
        time = self._final(0)
        return time.with_error_floor(self._failure_impact.failures * time.value, 0.0, self.horizon)

    @property
    def censored(self) -> Estimate[float]:
        """The share of the paths without a failure."""
        return self.reliability[-1]

    @property
    def failures(self) -> Estimate[float]:
        """The expected number of the plant's failures up to the horizon."""
        return self._final(1).with_error_floor(self._failure_impact.failures, 0.0)

    @property
    def downtime(self) -> Estimate[float]:
        """The expected time for which the plant is stopped, up to the horizon."""
        return self._final(2).with_error_floor(self._failure_impact.downtime, 0.0, self.horizon)

    @property
    def cost(self) -> Estimate[float]:
        """The expected cost of repairs, maintenance and downtime up to the horizon."""
        return self._final(3).with_error_floor(self._failure_impact.cost, 0.0)

    def sequences(self, most: int = 10) -> Frame:
        """The likeliest first failures, by the components behind them in the order of stopping.

        Only the first 20,000 paths count.

        Args:
            most: The greatest number of sequences to list.
        """
        flat, names = self.totals["sequences"], self.model.names
        pieces = np.split(flat, np.flatnonzero(flat < 0) + 1)[:-1]
        seen = Counter(tuple(names[at] for at in piece[:-1].tolist()) for piece in pieces)
        top = seen.most_common(checks.whole(most, "most", 1, 10**6))
        chances = from_hits([hits for _, hits in top], min(self.paths, _core.SEQUENCE_PATHS))
        index = pd.Index([" > ".join(order) for order, _ in top], name="sequence")
        return pd.DataFrame({"probability": chances.value, "stderr": chances.stderr}, index)

    def importance(self) -> Frame:
        """By component at the horizon, each measure with its standard error.

        `birnbaum` is the chance that the component alone decides whether the plant works.
        `criticality` is the chance that it does so and is stopped, given that the plant is.
        `differential` is its share of the change in unavailability if all components' change by one
        factor. If the plant was never stopped, the last two are 0 with infinite errors.
        """
        critical, causes, joint = self.totals["critical"].reshape(3, -1).astype(float)
        stopped, all_causes = self.totals["stoppages"].sum(), causes.sum()
        birnbaum, criticality = from_hits(critical, self.paths), from_hits(causes, max(stopped, 1))
        share = causes / max(all_causes, 1)
        squares = causes - 2 * share * joint + share**2 * self.totals["squared_causes"]
        columns = {
            "birnbaum": birnbaum.value,
            "birnbaum_stderr": birnbaum.stderr,
            "criticality": criticality.value,
            "criticality_stderr": criticality.stderr,
            "differential": share,
            "differential_stderr": np.sqrt(squares.clip(1)) / all_causes if all_causes else np.inf,
        }
        return pd.DataFrame(columns, pd.Index(self.model.names, name="component"))

    def headline_figures(self) -> dict[str, Estimate[float]]:
        finals = {"final_reliability": self.censored, "final_availability": self.availability[-1]}
        others = "time_to_failure", "failures", "downtime", "cost"
        return finals | {key: getattr(self, key) for key in others}

    def title(self) -> str:
        return (
            f"Plant of {len(self.model.names):,} components, horizon {self.horizon:g} (which "
            f"censors the time to failure), {self.paths:,} paths, seed {self.seed}"
        )

    def expected_sizes(self) -> dict[str, int]:
        curves = dict.fromkeys(("first_failures", "stoppages"), self.steps + 1)
        return curves | {"finals": 8, "critical": 3 * len(self.model.names), "squared_causes": 1}

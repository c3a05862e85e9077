"""How many events one rare cause can bring, for the errors of a run that has seen few."""

from typing import TYPE_CHECKING

import numpy as np

from .._base.errors import warn
from .._base.laws import Law

if TYPE_CHECKING:
    from .process import ShockProcess

# Up to this size, a cheap upper bound on a cluster will do.
SMALL_CLUSTER = 5


def events_and_cluster(process: "ShockProcess", count: int, horizon: float) -> tuple[float, float]:
    """Roughly the events on a path, and those that come of one cause. No events give zeros."""
    # The runs of a derivative or a sweep mostly share one process, whose mean can be costly.
    known: dict[tuple[int, float], tuple[float, float]] = vars(process).setdefault("_clusters", {})
    if (count, horizon) not in known:
        known[count, horizon] = _events_and_cluster(process, count, horizon)
    return known[count, horizon]


def _events_and_cluster(process: "ShockProcess", count: int, horizon: float) -> tuple[float, float]:
    firsts = process.expected_baseline_events(count, horizon)
    events = process.expected_events(count, horizon, SMALL_CLUSTER * firsts)
    if not events:
        return 0.0, 0.0
    own, external = events, 0.0
    if rate := getattr(process, "external_rate", 0.0):
        events = process.expected_events(count, horizon, 0)
        own = process.replace(external_rate=0).expected_events(count, horizon, 0)
        external = (events - own) / (rate * horizon)
    # An intensity that starts above its baseline has first events of its own.
    firsts = max(firsts, min(np.mean(getattr(process, "initial_intensity", 0)) * horizon, own))
    burst = max(process.rare_burst(count, horizon), 1.0)
    return events, max(burst * own / firsts if firsts else 0, external, 1.0)


def jump_laws(process: "ShockProcess") -> list[Law]:
    """Of the random jumps in its intensity."""
    return [each for each in getattr(process, "jump_laws", ()) if isinstance(each, Law)]


def warn_without_variance(laws: list[Law], figure: str) -> None:
    for law in laws:
        if not np.isfinite(law.mean_square):
            warn(
                f"{law.name} has no finite variance, so the standard error of {figure} is too "
                "small, however many paths are run; use a lighter tail, or go by probabilities"
            )

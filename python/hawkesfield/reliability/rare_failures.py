"""What one more failure would do to a plant's figures, for a run that has seen few."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.laws import Law
from .._base.model import is_frozen_distribution
from .components import Component

if TYPE_CHECKING:
    from .plant import Plant


class FailureImpact(NamedTuple):
    """On one path. All are zero for a plant in which nothing is random."""

    failures: float = 0.0
    downtime: float = 0.0
    cost: float = 0.0


def failure_impact(plant: "Plant", horizon: float, paths: int) -> FailureImpact:
    if not (plant.shocks or any(map(_is_random, plant.components))):
        return FailureImpact()
    downtime = cost = 0.0
    for part in plant.components:
        is_exposed = plant.shocks and part.shock_probability
        chance = 1.0 if is_exposed else _chance_below(part.life_law, part.initial_age + horizon)
        # A part that is all but sure to last must not swamp the errors of those that fail.
        share = np.sqrt(np.clip(chance * paths, 1e-12, 1))
        stop = _usual_length(part.repair_law, horizon)
        downtime = max(downtime, share * stop)
        cost = max(cost, share * (part.repair_cost + plant.downtime_cost * stop))
        if plan := part.maintenance:
            # A failure shifts the maintenance that follows it.
            stop = _usual_length(plan.duration_law, horizon)
            downtime = max(downtime, share * stop)
            cost = max(cost, share * (plan.cost + plant.downtime_cost * stop))
    return FailureImpact(1.0, float(downtime), float(cost))


def _is_random(part: Component) -> bool:
    laws = (
        part.life_law,
        part.repair_law,
        part.maintenance.duration_law if part.maintenance else None,
    )
    return any(law and law.constant is None for law in laws)


def _chance_below(law: Law, age: float) -> float:
    if is_frozen_distribution(law.given):
        with np.errstate(all="ignore"):
            return float(law.given.cdf(age))
    lefts, _, weights = law.cells
    return float(weights[lefts <= age].sum() / weights.sum())


def _usual_length(law: Law | None, horizon: float) -> float:
    """Of a stop. Without a law it never ends."""
    return float(np.fmin(np.sqrt(law.mean_square), horizon)) if law else horizon

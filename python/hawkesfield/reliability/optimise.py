"""The best intervals of maintenance."""

from dataclasses import dataclass
from typing import Literal, Unpack

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._base.errors import InputError
from .._base.estimate import Estimate
from .._base.lazy import scipy
from ..decisions.comparison import Comparison, compare_checked
from ..runs.options import RunKeywords, takes
from ..runs.planning import plan_run
from ..runs.runner import run
from .plant import Plant
from .result import PlantResult

# An interval is sought within this factor of the given one.
REACH = 16
OBJECTIVES = "cost", "downtime"


@dataclass(frozen=True)
class Optimum:
    """The best intervals of maintenance that `optimise_maintenance` found.

    Attributes:
        plant: The plant with those intervals.
        intervals: By the component's name, in units of time.
        gain: The objective's fall from the given intervals, in units of money or of time. It is
            measured on paths that the search never saw.
        comparison: All figures on those paths: the given plant's less this one's.

    Examples:
        >>> from scipy import stats
        >>> from hawkesfield.reliability import Component, Maintenance, Plant, optimise_maintenance
        >>> wear, plan = stats.weibull_min(3, scale=100), Maintenance(200, duration=1)
        >>> plant = Plant([Component("pump", wear, repair_time=10, maintenance=plan)])
        >>> best = optimise_maintenance(plant, 500, "downtime", paths=200, seed=1)
        >>> print(f"{best.gain.value:.0f} ± {best.gain.stderr:.1f}")  # less downtime
        27 ± 0.7
    """

    plant: Plant
    intervals: dict[str, float]
    gain: Estimate[float]
    comparison: Comparison[PlantResult]


@takes(RunKeywords)
def optimise_maintenance(
    plant: Plant,
    horizon: float,
    objective: Literal["cost", "downtime"] = "cost",
    **settings: Unpack[RunKeywords],
) -> Optimum:
    """Search the interval of each maintained component, on common random numbers.

    A scan of each interval picks the start for Nelder-Mead. The optimum is local, and within a
    factor of 16 of each given interval.

    Args:
        plant: One in which at least one component has a `maintenance`.
        horizon: The time over which the objective adds up, in units of time.
        objective: The expected figure to minimise, "cost" or "downtime".
        **settings: Those of `simulate`, such as `paths` and `seed`, but not `target_stderr`.

    Returns:
        The intervals, the plant that has them, and what they gain.

    Examples:
        >>> from scipy import stats
        >>> from hawkesfield.reliability import Component, Maintenance, Plant, optimise_maintenance
        >>> wear, plan = stats.weibull_min(3, scale=100), Maintenance(200, cost=10)
        >>> plant = Plant([Component("pump", wear, 1, repair_cost=100, maintenance=plan)])
        >>> best = optimise_maintenance(plant, horizon=500, paths=200, seed=1)
        >>> round(best.intervals["pump"], -1)
        40.0
    """
    figure = checks.choice(objective, "objective", OBJECTIVES)
    parts = plant.components if isinstance(plant, Plant) else ()
    plans = {part.name: part.maintenance for part in parts if part.maintenance}
    if not plans:
        raise InputError("plant must be a Plant in which some component has a maintenance")
    options = plan_run([plant], horizon, **settings)
    if options.targets:
        raise InputError(
            "the search needs the same paths throughout; give paths, not target_stderr"
        )

    def intervals(logs: Floats) -> dict[str, float]:
        return {
            name: float(plans[name].interval * np.exp(log))
            for name, log in zip(plans, logs, strict=True)
        }

    def planned(logs: Floats) -> Plant:
        changed = plant
        for name, interval in intervals(logs).items():
            changed = changed.replace_component(
                name, maintenance=plans[name].replace(interval=interval)
            )
        return changed

    def loss(logs: Floats) -> float:
        return run(planned(logs), options.for_side_run()).figure_named(figure).value

    reach, best, units = np.log(REACH), np.zeros(len(plans)), np.eye(len(plans))
    for unit in units:
        best = min((best + step * unit for step in np.linspace(-reach, reach, 9)), key=loss)
    simplex = np.vstack([best, best - 0.3 * units * np.where(best < 0, -1, 1)])
    best = scipy.optimize.minimize(
        loss,
        best,
        method="Nelder-Mead",
        bounds=[(-reach, reach)] * len(plans),
        options={"initial_simplex": simplex, "xatol": 0.01, "fatol": np.inf},
    ).x
    fresh = options.with_settings(seed=options.settings.with_other_seed().seed)
    comparison = compare_checked(plant, planned(best), fresh)
    return Optimum(planned(best), intervals(best), comparison.differences[figure], comparison)

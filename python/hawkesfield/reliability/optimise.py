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
from ..runs.options import Options, RunKeywords, takes
from ..runs.runner import run
from .plant import Plant
from .result import PlantResult

# An interval is sought within this factor of the given one.
REACH = 16


@dataclass(frozen=True)
class Optimum:
    """`gain` is the objective's fall from the given intervals, on paths that the search never saw.

    `comparison` has all figures on those paths: the given plant's less this one's.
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

    A scan of each interval picks the start for Nelder-Mead. The optimum is local. The other
    keywords are those of `simulate`.
    """
    figure = checks.choice(objective, "objective", ("cost", "downtime"))
    parts = plant.components if isinstance(plant, Plant) else ()
    plans = {part.name: part.maintenance for part in parts if part.maintenance}
    if not plans:
        raise InputError("plant must be a Plant in which some component has a maintenance")
    options = Options.checked([plant], horizon, **settings)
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
        return run(planned(logs), options.aside())._figure(figure).value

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
    fresh = options.changed(seed=options.settings.apart().seed)
    comparison = compare_checked(plant, planned(best), fresh)
    return Optimum(planned(best), intervals(best), comparison.differences[figure], comparison)

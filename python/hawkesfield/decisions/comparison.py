"""The difference between two systems."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.errors import warn
from .._base.estimate import Estimate
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem, checked_system
from ..runs import settings as run
from ..runs.simulate import checked_settings
from .paired import FIGURES, run_paired

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Comparison:
    """Each figure is a's less b's, with a paired standard error. `a` and `b` are the results."""

    a: SystemResult
    b: SystemResult
    systemic_risk: Estimate[float]
    systemic_event: Estimate[float]
    any_default: Estimate[float]
    final_mean_reserve: Estimate[float]

    def summary(self) -> "pd.DataFrame":
        import pandas as pd

        first, second = self.a._headline(), self.b._headline()
        differences = {name: getattr(self, name) for name in FIGURES}
        rows = [
            (first[name].value, second[name].value, each.value, each.stderr, *each.interval())
            for name, each in differences.items()
        ]
        return pd.DataFrame(
            rows, list(FIGURES), ["a", "b", "difference", "stderr", "low_95", "high_95"]
        )

    def __repr__(self) -> str:
        return f"a - b: {self.a._title()}\n{self.summary().to_string(float_format='{:.4g}'.format)}"


def compare_checked(
    a: BankSystem, b: BankSystem, settings: run.Settings, resources: run.Resources
) -> Comparison:
    """Only `a` keeps paths and indicators."""
    plain = dataclasses.replace(settings, keep_paths=0, indicators=(), flocking_distance=None)
    (first, second), differences = run_paired(
        [(a, settings), (b, plain)], np.array([[1.0, -1.0]]), resources
    )
    return Comparison(first, second, *(differences[0, figure] for figure in range(len(FIGURES))))


@checks.checked_keywords
def compare(
    a: BankSystem,
    b: BankSystem,
    horizon: float = 1.0,
    *,
    steps: int | None = None,
    paths: int = run.DEFAULT_PATHS,
    seed: int | None = None,
    monitoring: run.Monitoring = "continuous",
    threads: int | None = None,
    progress: run.Progress = None,
    max_events: int = run.DEFAULT_MAX_EVENTS,
    max_memory: int = run.DEFAULT_MAX_MEMORY,
) -> Comparison:
    """Simulate two systems on common random numbers, and give a's figures less b's.

    Banks are paired by position. The other arguments are those of `simulate`.
    """
    systems = checked_system(a, "a"), checked_system(b, "b")
    if (
        isinstance(a.banks, tuple)
        and isinstance(b.banks, tuple)
        and a.banks != b.banks
        and set(a.banks) == set(b.banks)
    ):
        warn("the systems list their banks in different orders, so they share less noise")
    options = [
        checked_settings(system, horizon, steps, paths, seed, monitoring) for system in systems
    ]
    settings = max(options, key=lambda each: each.steps)
    return compare_checked(
        a, b, settings, run.checked_resources(threads, progress, max_events, max_memory)
    )

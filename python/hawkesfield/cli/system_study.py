"""A banking system beside the same system without contagion, and beside its limit."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._base.errors import InputError, warn
from ..io.scenario import Scenario
from ..limit.field import MeanField, is_random
from ..limit.random_limit import RandomLimit
from ..limit.solve import Limit, mean_field_limit
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem
from ..runs.simulate import checked_settings
from .indicator_parts import indicator_parts
from .outputs import frame, plain
from .parts import Part, overlay, plotter
from .shared_parts import Contagion, beside_poisson, headline_part, riskiest_banks

# Beyond these, a trajectory to draw or a limit to print would cost more than the run.
MOST_DRAWN_VALUES = 20_000_000
MOST_TYPES = 20


def study_system(scenario: Scenario, out: Path | None) -> Iterator[Part]:
    study = _Study(scenario, out)
    yield study.headline()
    yield riskiest_banks(study.runs)
    yield from indicator_parts(study.result, scenario.analyses)
    yield from study.analyses(scenario, study.limit)


class _Study(Contagion):
    def __init__(self, scenario: Scenario, out: Path | None) -> None:
        system: BankSystem = scenario.model
        settings = dict(scenario.settings)
        if out is not None and "keep_paths" not in settings:
            settings["keep_paths"] = _paths_to_draw(system, settings)
        super().__init__(system, settings, out)
        self.limit: Limit | RandomLimit | None = None
        try:
            self.limit = _limit(scenario, self.result)
        except InputError as error:
            self.no_limit = str(error)

    def headline(self) -> Part:
        result, runs = self.result, self.runs
        count = result.model.bank_count
        rows = {
            "systemic risk (share defaulting)": [run.systemic_risk for run in runs.values()],
            "P(systemic event)": [run.systemic_event for run in runs.values()],
        }
        for defaults in sorted({1, *(max(round(count * share), 1) for share in (0.2, 0.5))}):
            rows[f"P({defaults:,} or more defaults)"] = [
                run.at_least(defaults) for run in runs.values()
            ]
        rows["final mean reserve"] = [run.mean_reserve[-1] for run in runs.values()]
        cells = [[title, *map(str, figures)] for title, figures in rows.items()]
        if self.limit:
            style = ".5f" if isinstance(self.limit, Limit) else ""
            cells[0].append(format(self.limit.systemic_risk, style))
            cells[-1].append(format(self.limit.mean_reserve[-1], style))
        plots = {name: overlay(name, runs) for name in ("default_counts", "mean_reserve")}
        if len(result.kept_paths):
            plots["trajectories"] = plotter("trajectories", result)
        part = headline_part(runs)
        return dataclasses.replace(
            part,
            headers=["", *runs, *(["limit"] if self.limit else [])],
            rows=cells,
            notes=[*part.notes, *self._notes()],
            figures=lambda: part.figures() | self.figures() | self._own_figures(),
            tables=part.tables
            | {
                "default_counts": lambda: beside_poisson(
                    runs, frame("defaults", probability=result.default_counts), "default_counts"
                ),
                "mean_reserve": lambda: beside_poisson(
                    runs,
                    frame("time", result.times, mean_reserve=result.mean_reserve),
                    "mean_reserve",
                ),
            },
            plots=plots,
        )

    def _notes(self) -> list[str]:
        notes = self.notes("systemic_risk", "the systemic risk")
        if not self.limit:
            return [*notes, f"No limit is shown: {self.no_limit}."]
        notes.append("The limit has infinitely many banks and monitors continuously.")
        if self.result.monitoring == "grid":
            notes.append("The runs look only at the ends of steps, so they count fewer defaults.")
        return notes

    def _own_figures(self) -> dict[str, Any]:
        limit, figures = self.limit, {"times": plain(self.result.times), "limit": None}
        if isinstance(limit, Limit):
            figures["limit"] = {
                "systemic_risk": limit.systemic_risk,
                "error": limit.error,
                "final_mean_reserve": float(limit.mean_reserve[-1]),
                "jumps": limit.jumps,
                "monitoring": "continuous",
            }
        return figures


def _paths_to_draw(system: BankSystem, settings: dict[str, Any]) -> int:
    horizon, steps = settings.get("horizon", 1.0), settings.get("steps")
    steps = checked_settings(system, horizon, steps, 1, 0, "grid").steps
    if system.bank_count * steps <= MOST_DRAWN_VALUES:
        return 1
    warn("the system is too large to draw its trajectories unasked; set run.keep_paths=1 for them")
    return 0


def _limit(scenario: Scenario, result: SystemResult) -> Limit | RandomLimit:
    """Without a [limit] section, only one that is quick to solve."""
    if "limit" in scenario.analyses:
        limit: Limit | RandomLimit = scenario.analyse("limit", seed=result.seed)
        return limit
    types = MeanField(result.model, result.horizon).types.count
    if is_random(result.model):
        raise InputError("with common noise or a factor it is random; add a [limit] section for it")
    if types > MOST_TYPES:
        raise InputError(f"with {types} types of bank it is slow; add a [limit] section for it")
    return mean_field_limit(result.model, result.horizon)

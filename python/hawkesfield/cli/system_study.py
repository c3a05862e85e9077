"""A banking system beside the same system without contagion, and beside its limit."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import InputError, warn
from ..decisions.comparison import Comparison, compare_checked
from ..decisions.paired import FIGURES
from ..io.scenario import Scenario
from ..limit.field import MeanField, is_random
from ..limit.random_limit import RandomLimit
from ..limit.solve import Limit, mean_field_limit
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem
from ..runs.simulate import checked_run, checked_settings, simulate
from ..shocks.contagion import DynamicContagion
from ..shocks.mean_field import Poisson
from .indicator_parts import indicator_parts
from .outputs import as_json, columns, frame, plain
from .parts import Part, overlay, plotter

if TYPE_CHECKING:
    import pandas as pd

# Beyond these, a trajectory to draw or a limit to print would cost more than the run.
MOST_DRAWN_VALUES = 20_000_000
MOST_TYPES = 20
_HEADINGS = {
    type(None): "no shocks",
    Poisson: "Poisson shocks",
    DynamicContagion: "dynamic contagion",
}


def study_system(scenario: Scenario, out: Path | None) -> Iterator[Part]:
    study = _Study(scenario, out)
    yield study.headline()
    yield study.riskiest_banks()
    yield from indicator_parts(study.result, scenario.analyses)
    if scenario.analyses:
        from .analyses import analysis_parts

        yield from analysis_parts(scenario, study.result.seed, study.limit)


class _Study:
    def __init__(self, scenario: Scenario, out: Path | None) -> None:
        system: BankSystem = scenario.model
        settings = dict(scenario.settings)
        if out is not None and "keep_paths" not in settings:
            settings["keep_paths"] = _paths_to_draw(system, settings)
        self.contagion: Comparison | None = None
        if system.shocks and not isinstance(system.shocks, Poisson):
            calm = system.replace(shocks=system.shocks.without_contagion())
            self.contagion = compare_checked(system, calm, *checked_run(system, **settings))
        self.result = self.contagion.a if self.contagion else simulate(system, **settings)
        if out is not None:
            self.result.save(out / "result.npz")
        self.poisson = self.contagion.b if self.contagion else None
        self.runs = {_HEADINGS.get(type(system.shocks), "Hawkes shocks"): self.result}
        self.runs |= {"Poisson shocks": self.poisson} if self.poisson else {}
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
        return Part(
            ["", *runs, *(["limit"] if self.limit else [])],
            cells,
            self._notes(),
            result._title(),
            self._figures,
            {
                "summary": self._summary,
                "default_counts": lambda: self._beside_poisson(
                    frame("defaults", probability=result.default_counts), "default_counts"
                ),
                "mean_reserve": lambda: self._beside_poisson(
                    frame("time", result.times, mean_reserve=result.mean_reserve), "mean_reserve"
                ),
            },
            plots,
        )

    def riskiest_banks(self) -> Part:
        result, rows = self.result, []
        if isinstance(result.banks, tuple):
            worst = np.argsort(-result.default_probability.value, kind="stable")[:5].tolist()
            by_run = [run.default_probability for run in self.runs.values()]
            rows = [[result.banks[bank], *(str(each[bank]) for each in by_run)] for bank in worst]
        name = "default_probability"
        return Part(
            ["most likely to default", *self.runs],
            rows,
            tables={name: lambda: self._beside_poisson(result.by_bank(), name)},
            plots={name: plotter(name, result)},
        )

    def _notes(self) -> list[str]:
        notes = ["± is one standard error, and < or > a 95% bound where all paths agree."]
        if self.contagion:
            notes.append(
                "Poisson shocks come at the baseline rate, with the same noise. Contagion adds "
                f"{self.contagion.systemic_risk} to the systemic risk."
            )
        if not self.limit:
            return [*notes, f"No limit is shown: {self.no_limit}."]
        notes.append("The limit has infinitely many banks and monitors continuously.")
        if self.result.monitoring == "grid":
            notes.append("The runs look only at the ends of steps, so they count fewer defaults.")
        return notes

    def _figures(self) -> dict[str, Any]:
        result, limit, contagion = self.result, self.limit, self.contagion
        figures = {
            **dataclasses.asdict(result._settings),
            "banks": result.banks,
            "times": plain(result.times),
            **_figures_of(result),
            "poisson": _figures_of(self.poisson) if self.poisson else None,
            "contagion": contagion and {key: as_json(getattr(contagion, key)) for key in FIGURES},
            "limit": None,
        }
        if isinstance(limit, Limit):
            figures["limit"] = {
                "systemic_risk": limit.systemic_risk,
                "error": limit.error,
                "final_mean_reserve": float(limit.mean_reserve[-1]),
                "jumps": limit.jumps,
                "monitoring": "continuous",
            }
        return figures

    def _summary(self) -> "pd.DataFrame":
        table = self.result.summary().rename_axis("figure")
        return table.join(self.poisson.summary().add_prefix("poisson_")) if self.poisson else table

    def _beside_poisson(self, table: "pd.DataFrame", figure: str) -> "pd.DataFrame":
        if not self.poisson:
            return table
        name = "probability" if figure == "default_counts" else figure
        return table.assign(**columns(getattr(self.poisson, figure), name, "poisson_"))


def _figures_of(result: SystemResult) -> dict[str, Any]:
    arrays = {
        "default_counts": result.default_counts,
        "default_probability": result.default_probability,
        "mean_reserve": result.mean_reserve,
    }
    return {name: as_json(estimate) for name, estimate in (result._headline() | arrays).items()}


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

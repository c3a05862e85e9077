"""A banking system beside the same system without contagion, and beside its limit."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError, warn
from ..io.scenario import Scenario
from ..io.tables import write_csv
from ..limit.field import MeanField
from ..limit.solve import Limit, mean_field_limit
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem
from ..runs.simulate import checked_settings, simulate
from ..shocks.contagion import DynamicContagion
from ..shocks.mean_field import Poisson
from .outputs import as_json, columns, picture, plain
from .terminal import print_table

# Beyond these, a trajectory to draw or a limit to print would cost more than the run.
MOST_DRAWN_VALUES = 20_000_000
MOST_TYPES = 20
_HEADINGS = {
    type(None): "no shocks",
    Poisson: "Poisson shocks",
    DynamicContagion: "dynamic contagion",
}


class SystemStudy:
    def __init__(self, scenario: Scenario, out: Path | None) -> None:
        system: BankSystem = scenario.model
        settings = dict(scenario.settings)
        if out is not None and "keep_paths" not in settings:
            settings["keep_paths"] = _paths_to_draw(system, settings)
        self.result: SystemResult = simulate(system, **settings)
        if out is not None:
            self.result.save(out / "result.npz")
        self.poisson: SystemResult | None = None
        if system.shocks and not isinstance(system.shocks, Poisson):
            calm = system.replace(shocks=system.shocks.without_contagion())
            settings.update(seed=self.result.seed, keep_paths=0)
            self.poisson = simulate(calm, **settings)
        self.limit: Limit | None = None
        try:
            self.limit, self.no_limit = _quick_limit(system, self.result.horizon), None
        except InputError as error:
            self.no_limit = str(error)

    @property
    def _runs(self) -> dict[str, SystemResult]:
        """By their headings."""
        shocks = self.result.model.shocks
        runs = {_HEADINGS.get(type(shocks), "Hawkes shocks"): self.result}
        return runs | ({"Poisson shocks": self.poisson} if self.poisson else {})

    def figures(self) -> dict[str, Any]:
        result, limit = self.result, self.limit
        figures = {
            **dataclasses.asdict(result._settings),
            "banks": result.banks,
            "times": plain(result.times),
            **_figures_of(result),
            "poisson": _figures_of(self.poisson) if self.poisson else None,
            "limit": None,
        }
        if limit:
            figures["limit"] = {
                "systemic_risk": limit.systemic_risk,
                "error": limit.error,
                "final_mean_reserve": float(limit.mean_reserve[-1]),
                "jumps": limit.jumps,
                "monitoring": "continuous",
            }
        return figures

    def print(self) -> None:
        result, runs = self.result, self._runs
        print(result._title())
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
        headers = ["", *runs]
        if self.limit:
            headers.append("limit")
            cells[0].append(f"{self.limit.systemic_risk:.5f}")
            cells[-1].append(f"{self.limit.mean_reserve[-1]:.5f}")
        print_table(headers, cells)
        if isinstance(result.banks, tuple):
            worst = np.argsort(-result.default_probability.value, kind="stable")[:5].tolist()
            by_run = [run.default_probability for run in runs.values()]
            banks = [[result.banks[bank], *(str(each[bank]) for each in by_run)] for bank in worst]
            print_table(["most likely to default", *runs], banks)
        print("", *self._notes(), sep="\n")

    def _notes(self) -> list[str]:
        notes = ["± is one standard error, and < or > a 95% bound where all paths agree."]
        if self.poisson:
            notes.append("Poisson shocks come at the baseline rate, with the same noise.")
        if not self.limit:
            return [*notes, f"No limit is shown: {self.no_limit}."]
        notes.append("The limit has infinitely many banks and monitors continuously.")
        if self.result.monitoring == "grid":
            notes.append("The runs look only at the ends of steps, so they count fewer defaults.")
        return notes

    def write(self, out: Path) -> None:
        self._write_tables(out)
        self._write_plots(out)

    def _write_tables(self, out: Path) -> None:
        import pandas as pd

        result = self.result
        tables = {
            "summary": result.summary().rename_axis("figure"),
            "banks": result.by_bank(),
            "default_counts": pd.DataFrame(
                columns(result.default_counts, "probability")
            ).rename_axis("defaults"),
            "mean_reserve": pd.DataFrame(
                columns(result.mean_reserve, "mean_reserve"), index=result.times
            ).rename_axis("time"),
        }
        if poisson := self.poisson:
            tables["summary"] = tables["summary"].join(poisson.summary().add_prefix("poisson_"))
            for table, name, estimate in (
                ("banks", "default_probability", poisson.default_probability),
                ("default_counts", "probability", poisson.default_counts),
                ("mean_reserve", "mean_reserve", poisson.mean_reserve),
            ):
                tables[table] = tables[table].assign(**columns(estimate, name, "poisson_"))
        tables["default_probability"] = tables.pop("banks")
        for name, frame in tables.items():
            write_csv(frame, out / f"{name}.csv")

    def _write_plots(self, out: Path) -> None:
        from .. import plot

        if len(self.result.kept_paths):
            with picture(out / "trajectories.png") as ax:
                plot.trajectories(self.result, ax)
        for draw in (plot.default_counts, plot.mean_reserve):
            with picture(out / f"{draw.__name__}.png") as ax:
                for label, run in self._runs.items():
                    draw(run, ax, label=label)
        with picture(out / "default_probability.png") as ax:
            plot.default_probability(self.result, ax)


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


def _quick_limit(system: BankSystem, horizon: float) -> Limit:
    types = MeanField(system, horizon).types.count
    if types > MOST_TYPES:
        raise InputError(f"with {types} types of bank it is slow; call hf.mean_field_limit for it")
    return mean_field_limit(system, horizon)

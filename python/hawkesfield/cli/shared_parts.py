"""What the studies of different models have in common."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.banks import name_of
from ..decisions.comparison import Comparison, compare_checked
from ..io.scenario import Scenario
from ..runs.simulate import checked_run, simulate
from ..shocks.contagion import DynamicContagion
from ..shocks.mean_field import Poisson
from .outputs import as_json, columns
from .parts import Part, plotter

if TYPE_CHECKING:
    import pandas as pd

ERROR_NOTE = "± is one standard error, and < or > a 95% bound where all paths agree."
_HEADINGS = {
    type(None): "no shocks",
    Poisson: "Poisson shocks",
    DynamicContagion: "dynamic contagion",
}


class Contagion:
    """A run, beside the same one with Poisson shocks if its shocks are contagious."""

    def __init__(self, model: Any, settings: dict[str, Any], out: Path | None) -> None:
        self.effect: Comparison | None = None
        if model.shocks and not isinstance(model.shocks, Poisson):
            calm = model.replace(shocks=model.shocks.without_contagion())
            plan, resources = checked_run(model, **settings)
            self.effect = compare_checked(model, calm, plan.settings, resources, plan.targets)
        self.result: Any = self.effect.a if self.effect else simulate(model, **settings)
        if out is not None:
            self.result.save(out / "result.npz")
        self.runs = {_HEADINGS.get(type(model.shocks), "Hawkes shocks"): self.result}
        self.runs |= {"Poisson shocks": self.effect.b} if self.effect else {}

    def notes(self, figure: str, words: str) -> list[str]:
        if not self.effect:
            return []
        return [
            "Poisson shocks come at the baseline rate, with the same noise. Contagion adds "
            f"{self.effect.differences[figure]} to {words}."
        ]

    def figures(self) -> dict[str, Any]:
        if not self.effect:
            return {"poisson": None, "contagion": None}
        differences = {name: as_json(each) for name, each in self.effect.differences.items()}
        return {"poisson": figures_of(self.effect.b), "contagion": differences}

    def analyses(self, scenario: Scenario, limit: Any = None) -> Iterator[Part]:
        if scenario.analyses:
            from .analyses import analysis_parts

            yield from analysis_parts(scenario, self.result.seed, limit)


def figures_of(result: Any) -> dict[str, Any]:
    names = "default_counts", "default_probability", "mean_reserve", "cumulative_loss"
    arrays = {name: getattr(result, name) for name in names if hasattr(result, name)}
    return {name: as_json(estimate) for name, estimate in (result._headline() | arrays).items()}


def beside_poisson(runs: dict[str, Any], table: "pd.DataFrame", figure: str) -> "pd.DataFrame":
    name = "probability" if figure == "default_counts" else figure
    for poisson in list(runs.values())[1:]:
        table = table.assign(**columns(getattr(poisson, figure), name, "poisson_"))
    return table


def headline_part(runs: dict[str, Any], key: str | None = None) -> Part:
    """`runs` are by heading. In JSON the first stands at the top, or else under `key`."""
    result, *others = runs.values()
    headlines = [run._headline() for run in runs.values()]

    def figures() -> dict[str, Any]:
        own = dataclasses.asdict(result._settings) | figures_of(result)
        own |= {"banks": result.banks} if hasattr(result, "banks") else {}
        return {key: own} if key else own

    def summary() -> "pd.DataFrame":
        table: pd.DataFrame = result.summary().rename_axis("figure")
        return table.join(others[0].summary().add_prefix("poisson_")) if others else table

    rows = [
        [name.replace("_", " "), *(str(each[name]) for each in headlines)] for name in headlines[0]
    ]
    return Part(
        ["", *runs],
        rows,
        [ERROR_NOTE],
        result._title(),
        figures,
        {"summary": summary},
        headline=headlines[0],
    )


def _has_unequal_banks(model: Any) -> bool:
    return any(isinstance(value, np.ndarray) for value in model._arguments.values())


def riskiest_banks(runs: dict[str, Any]) -> Part:
    result, rows, name = next(iter(runs.values())), [], "default_probability"
    if isinstance(result.banks, tuple) or _has_unequal_banks(result.model):
        worst = np.argsort(-result.default_probability.value, kind="stable")[:5].tolist()
        by_run = [run.default_probability for run in runs.values()]
        rows = [
            [name_of(result.banks, bank), *(str(each[bank]) for each in by_run)] for bank in worst
        ]
    return Part(
        ["most likely to default", *runs],
        rows,
        tables={name: lambda: beside_poisson(runs, result.by_bank(), name)},
        plots={name: plotter(name, result)},
    )

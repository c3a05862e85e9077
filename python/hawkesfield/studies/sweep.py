"""A scenario's grid of parameters."""

from collections.abc import Iterator

import numpy as np

from .._base.checks import Frame
from .._base.model import Model, is_sparse
from ..scenarios.scenario import Scenario, written_sweep
from .finding import Figures, Finding, plotter
from .quantities import Cell, Quantity
from .tabulation import json_records
from .wording import Wording

MOST_PRINTED_ROWS = 100


def _wording(table: Frame, names: list[str], figure: str, is_share: bool) -> Wording:
    values, errors, label = table[figure], table[f"{figure}_stderr"], figure.replace("_", " ")
    found = Quantity(values.to_numpy(), errors.to_numpy(), "share" if is_share else "number", label)

    def point(row: int) -> Figures:
        parameters = {name: str(table[name].iloc[row]) for name in names}
        return {"figure": found.at(row), "parameters": parameters}

    spans = {name: np.ptp(values.groupby(table[name].map(repr)).mean()) for name in names}
    return Wording(
        "sweep",
        points=len(table),
        dates_differ="dates_differ" in table.attrs,
        highest=point(int(values.argmax())),
        lowest=point(int(values.argmin())),
        strongest=max(spans, key=spans.__getitem__),
    )


def _label_points(table: Frame, scenario: Scenario) -> None:
    """What was read from a file or a piecewise table is shown as it was written."""
    grid = scenario.analyses["sweep"]["grid"]
    for name, written in written_sweep(scenario).items():
        if any(is_sparse(each) or isinstance(each, Model) for each in grid.get(name, ())):
            sizes = [len(values) for values in grid.values()]
            places = np.unravel_index(np.arange(len(table)), sizes)[list(grid).index(name)]
            table[name] = [str(written[at]) for at in places]


def sweep_findings(scenario: Scenario) -> Iterator[Finding]:
    table = scenario.analyse("sweep")
    names, seed = table.attrs["parameters"], table.attrs["seed"]
    _label_points(table, scenario)
    numbers = table.drop(columns=names)
    figures = [name for name in numbers if f"{name}_stderr" in numbers][:3]
    figures += ["support_cost"] * ("support_cost" in numbers)
    cells: list[list[Cell]] = [
        [
            *(str(row[name]) for name in names),
            *(Quantity(row[name], row[f"{name}_stderr"]) for name in figures),
        ]
        for row in table[:MOST_PRINTED_ROWS].to_dict("records")
    ]
    plots = {"sweep": plotter("sweep", table)}
    if sum(table[name].map(repr).nunique() > 1 for name in names) == 2:
        plots["heat_map"] = plotter("heat_map", table)
    points = zip(table[names].to_dict("records"), json_records(numbers).values(), strict=True)
    listed = [given | found for given, found in points]
    yield Finding(
        [*names, *(name.replace("_", " ") for name in figures)],
        title=f"Sweep of {len(table):,} points, seed {seed}",
        cells=cells,
        figures=lambda: {"seed": seed, "sweep": listed},
        tables={"sweep": lambda: table.set_index(names)},
        plots=plots,
        wording=_wording(
            table, names, figures[0], figures[0] in scenario.model.probability_figures
        ),
        leading_plots=list(plots),
    )

"""A scenario's grid of parameters."""

from collections.abc import Iterator

from .._base.estimate import with_error
from ..scenarios.scenario import Scenario
from .figures import records
from .finding import Finding, plotter
from .simulation import ERROR_NOTE

MOST_PRINTED_ROWS = 100


def sweep_findings(scenario: Scenario) -> Iterator[Finding]:
    table = scenario.analyse("sweep")
    names, seed = table.attrs["parameters"], table.attrs["seed"]
    numbers = table.drop(columns=names)
    figures = [name for name in numbers if f"{name}_stderr" in numbers][:3]
    rows = [
        [
            *(str(row[name]) for name in names),
            *(with_error(row[name], row[f"{name}_stderr"]) for name in figures),
        ]
        for row in table[:MOST_PRINTED_ROWS].to_dict("records")
    ]
    plots = {"sweep": plotter("sweep", table)}
    if sum(table[name].map(repr).nunique() > 1 for name in names) == 2:
        plots["heat_map"] = plotter("heat_map", table)
    points = zip(table[names].to_dict("records"), records(numbers).values(), strict=True)
    listed = [given | found for given, found in points]
    yield Finding(
        [*names, *(name.replace("_", " ") for name in figures)],
        rows,
        [ERROR_NOTE.partition(",")[0] + ". All points share their random numbers."],
        f"Sweep of {len(table):,} points, seed {seed}",
        lambda: {"seed": seed, "sweep": listed},
        {"sweep": lambda: table.set_index(names)},
        plots,
    )

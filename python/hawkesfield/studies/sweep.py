"""A scenario's grid of parameters."""

from collections.abc import Iterator

import numpy as np

from .._base.checks import Frame
from .._base.estimate import with_error
from ..scenarios.scenario import Scenario
from .figures import records
from .finding import Finding, Says, plotter
from .simulation import ERROR_NOTE
from .words import counted, joined, percent, rounded

MOST_PRINTED_ROWS = 100


def _answer(table: Frame, names: list[str], figure: str, is_share: bool) -> Says:
    values, words = table[figure], figure.replace("_", " ")
    show = percent if is_share else rounded

    def at(row: int) -> str:
        place = joined(f"{name} is {table[name].iloc[row]}" for name in names)
        return f"{show(values.iloc[row], table[f'{figure}_stderr'].iloc[row])}, where {place}"

    spans = {name: np.ptp(values.groupby(table[name].map(repr)).mean()) for name in names}
    strongest = max(spans, key=spans.__getitem__)
    return {
        "title": f"How the {words} depends on {joined(names)}",
        "chance": f"Over the {counted(len(table), 'point')} tried, the {words} is highest at "
        f"{at(int(values.argmax()))}.",
        "cost": f"It is lowest at {at(int(values.argmin()))}.",
        "banks": f"Over these ranges, {strongest} moves it the most."
        if len(names) > 1
        else f"All else is held fixed, so the difference is that of {strongest} alone.",
    }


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
        _says=_answer(table, names, figures[0], figures[0] in scenario.model._probabilities),
        _heading="The points",
        _leads=list(plots),
    )

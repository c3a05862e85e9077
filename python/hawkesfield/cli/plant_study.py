"""A plant, its failure sequences and its important components."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._base.estimate import with_error
from ..io.scenario import Scenario
from .outputs import as_json, frame, plain, records
from .parts import Part, overlay, plotter
from .shared_parts import Contagion, headline_part

MOST_PRINTED_ROWS = 8
_CURVES = "reliability", "availability"


def study_plant(scenario: Scenario, out: Path | None) -> Iterator[Part]:
    contagion = Contagion(scenario.model, dict(scenario.settings), out)
    result, part = contagion.result, headline_part(contagion.runs)

    def curve(name: str) -> Any:
        return lambda: frame("time", result.times, **{name: getattr(result, name)})

    yield dataclasses.replace(
        part,
        notes=[*part.notes, *contagion.notes("failures", "the expected failures")],
        figures=lambda: (
            part.figures()
            | contagion.figures()
            | {"times": plain(result.times)}
            | {name: as_json(getattr(result, name)) for name in _CURVES}
        ),
        tables=part.tables | {name: curve(name) for name in _CURVES},
        plots={name: overlay(name, contagion.runs) for name in _CURVES},
    )
    yield _listed("sequences", result.sequences(100), ["first failure, through", "probability"])
    table = result.importance().sort_values("birnbaum", ascending=False, kind="stable")
    listed = _listed("importance", table, ["importance", "Birnbaum", "criticality", "differential"])
    yield dataclasses.replace(listed, plots={"importance": plotter("importance", result)})
    yield from contagion.analyses(scenario)


def _listed(name: str, table: Any, headers: list[str]) -> Part:
    rows = [
        [label, *map(with_error, row[::2], row[1::2])]
        for label, *row in table[:MOST_PRINTED_ROWS].itertuples()
    ]
    return Part(headers, rows, figures=lambda: {name: records(table)}, tables={name: lambda: table})

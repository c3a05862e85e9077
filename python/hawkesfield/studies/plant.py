"""A plant, its failure sequences and its important components."""

from collections.abc import Iterator
from functools import partial

from ..reliability import Plant
from ..scenarios.scenario import Scenario
from .figures import each_as_json, frame, listed, plain
from .finding import Finding, overlay, plotter
from .simulation import Simulation, findings_of, saved


@findings_of.register
def _(plant: Plant, scenario: Scenario) -> Iterator[Finding]:
    study = Simulation(plant, scenario)
    result = study.result
    curves = {"reliability": result.reliability, "availability": result.availability}
    yield saved(result)
    yield study.headline("failures", "expected failures")
    yield Finding(
        figures=lambda: {"times": plain(result.times), **each_as_json(curves)},
        tables={key: partial(frame, "time", result.times, **{key: curves[key]}) for key in curves},
        plots={name: overlay(name, study.runs) for name in curves},
    )
    yield listed("sequences", result.sequences(100), ["first failure, through", "probability"])
    table = result.importance().sort_values("birnbaum", ascending=False, kind="stable")
    yield listed("importance", table, ["importance", "Birnbaum", "criticality", "differential"])
    yield Finding(plots={"importance": plotter("importance", result)})
    yield from study.analyses()

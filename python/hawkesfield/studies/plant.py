"""A plant, its failure sequences and its important components."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from .._base.checks import Frame
from ..reliability import Plant, PlantResult
from ..scenarios.scenario import Scenario
from .answers import differ_clearly, leaders, within
from .contagion import Counted, excitation_finding
from .figures import each_as_json, frame, listed, plain
from .finding import ByBank, Column, Finding, Says, overlay, plotter
from .simulation import Simulation, findings_of, saved
from .words import chance, counted, number, percent


def _answer(study: Simulation[PlantResult]) -> Says:
    result = study.result
    cost = f", at a cost of {number(result.cost)}" if result.cost.value else ""
    return {
        "title": f"Reliability of a plant with {counted(len(result.model.names), 'component')}",
        "chance": f"{within(result)}, the chance that the plant never fails is "
        f"{chance(result.censored)}.",
        "cost": f"It is expected to fail {number(result.failures)} times and to stand still for "
        f"{number(result.downtime)} time units{cost}.",
    }


def _importance(table: Frame) -> Finding:
    names, measures = tuple(table.index), ("Birnbaum", "criticality", "differential")
    figures = table.to_numpy().T
    columns = [
        Column(name, figures[2 * at], figures[2 * at + 1], "percent", leads=True)
        for at, name in enumerate(measures)
    ]
    named = leaders(names, figures[0], lambda at: percent(*figures[:2, at]))
    text = f"The plant depends most on {named}, by the chance that it alone decides if it works."
    if len(names) > 1 and not differ_clearly(*figures[:2]):
        text = "These paths show no component to matter more than another."
    return replace(
        listed("importance", table, ["importance", *measures], ""),
        notes=[
            "Birnbaum is the chance that a component alone decides whether the plant works at the "
            "horizon. Criticality is the chance that it is the cause, if the plant is stopped. The "
            "differential is its share of the change if all components grew less available alike."
        ],
        _says={"banks": text if named else "No single component ever decided if the plant works."},
        _by_bank=lambda: ByBank(names, columns, "component"),
    )


@findings_of.register
def _(plant: Plant, scenario: Scenario) -> Iterator[Finding]:
    study = Simulation(plant, scenario)
    result = study.result
    curves = {"reliability": result.reliability, "availability": result.availability}
    yield saved(result)
    yield study.headline("failures", "expected failures", says=_answer(study))
    yield Finding(
        figures=lambda: {"times": plain(result.times), **each_as_json(curves)},
        tables={key: partial(frame, "time", result.times, **{key: curves[key]}) for key in curves},
        plots={name: overlay(name, study.runs) for name in curves},
        _leads=list(curves),
    )
    nothing = "None of this is contagion between shocks: in this model a shock excites no other."
    yield excitation_finding(
        study, Counted("failures", "failures", cause="Contagion between shocks"), nothing
    )
    headers = ["first failure, through", "probability"]
    yield listed("sequences", result.sequences(100), headers, "How the plant first fails")
    yield _importance(result.importance().sort_values("birnbaum", ascending=False, kind="stable"))
    yield Finding(plots={"importance": plotter("importance", result)}, _leads=["importance"])
    yield from study.analyses()

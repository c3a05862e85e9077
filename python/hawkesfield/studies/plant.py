"""A plant, its failure sequences and its important components."""

from collections.abc import Iterator
from functools import partial

from .._base.checks import Frame
from ..reliability import Plant
from ..scenarios.scenario import Scenario
from .answers import differ_clearly, leaders
from .contagion import MainFigure, excitation_findings
from .finding import ByBank, Finding, overlay, plotter
from .quantities import Quantity, number
from .simulation import Simulation, findings_of, result_file_finding
from .tabulation import each_as_json, estimate_frame, json_numbers, table_finding
from .wording import Wording


def _importance_finding(table: Frame) -> Finding:
    names, measures = tuple(table.index), ("Birnbaum", "criticality", "differential")
    figures = table.to_numpy().T
    columns = [
        Quantity(figures[2 * at], figures[2 * at + 1], "share", name)
        for at, name in enumerate(measures)
    ]
    is_clear = len(names) == 1 or differ_clearly(columns[0])
    return table_finding(
        "importance",
        table,
        ["importance", *measures],
        wording=Wording("importance", leaders=leaders(names, columns[0]), is_clear=is_clear),
        by_bank=lambda: ByBank(names, columns, columns[0], "component"),
    )


@findings_of.register
def _plant_findings(plant: Plant, scenario: Scenario) -> Iterator[Finding]:
    study = Simulation(plant, scenario)
    result = study.result
    curves = {"reliability": result.reliability, "availability": result.availability}
    yield result_file_finding(result)
    figures = {key: number(getattr(result, key)) for key in ("failures", "downtime", "cost")}
    wording = Wording("plant", censored=Quantity.of(result.censored), **figures)
    yield study.headline("failures", wording, "expected failures")
    yield Finding(
        figures=lambda: {"times": json_numbers(result.times), **each_as_json(curves)},
        tables={
            key: partial(estimate_frame, "time", result.times, **{key: curves[key]})
            for key in curves
        },
        plots={name: overlay(name, study.runs) for name in curves},
        leading_plots=list(curves),
    )
    counted = MainFigure("failures", "failures", cause="Contagion between shocks")
    yield from excitation_findings(study, counted)
    headers = ["first failure, through", "probability"]
    yield table_finding(
        "sequences", result.sequences(100), headers, heading="How the plant first fails"
    )
    yield _importance_finding(
        result.importance().sort_values("birnbaum", ascending=False, kind="stable")
    )
    yield Finding(plots={"importance": plotter("importance", result)}, leading_plots=["importance"])
    yield from study.analyses()

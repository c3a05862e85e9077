"""The study that suits any model, and the pieces from which richer ones are made."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import singledispatch
from typing import Generic, Unpack

import numpy as np

from .._base.banks import Banks, count_of, name_of
from .._base.checks import Floats
from .._base.lazy import pd
from .._base.model import Model
from ..decisions.comparison import Comparison, compare_checked
from ..reserves.default_excitation import DefaultExcitation
from ..runs.defaults import DefaultsResult
from ..runs.planning import plan_run
from ..runs.result import AnyResult, Found
from ..runs.runner import run
from ..runs.simulable import Simulable
from ..scenarios.scenario import Scenario, chosen_crisis
from .answers import are_alike, differ_clearly, largest_first, leaders
from .finding import ByBank, Figures, Finding, FindingFields, plotter
from .quantities import Money, Quantity
from .tabulation import as_json, each_as_json, estimate_columns
from .wording import Wording


@singledispatch
def findings_of(model: Simulable[AnyResult], scenario: Scenario) -> Iterator[Finding]:
    """A kind of model that has more to show registers its own function."""
    study = Simulation(model, scenario)
    yield result_file_finding(study.result)
    figures = [
        Quantity.of(figure, study.result.figure_meanings.get(name, name).removesuffix("."))
        for name, figure in study.result.headline_figures().items()
    ]
    wording = Wording("any_model", figures=figures, run_title=study.result.title())
    yield study.headline(next(iter(model.paired_figures), ""), wording)
    of_banks = {name: each for name, each in study.runs.items() if isinstance(each, DefaultsResult)}
    if of_banks:
        yield riskiest_banks(of_banks, calm=study.calm)
    yield from study.analyses()


class Simulation(Generic[Found]):
    """A run, beside the same one without excitation if its shocks can have any.

    Attributes:
        crisis: The number of defaults that make one, if the user has set it.
        excitation: The run less that other one.
        runs: By heading, those that are shown. With spillovers, the gap between the two would be
            a second figure for excitation beside its Shapley share, so the other is left out.
    """

    def __init__(self, model: Simulable[Found], scenario: Scenario) -> None:
        self.money = Money.of(scenario.readings, getattr(model, "currency", None))
        self._scenario, self.options = scenario, plan_run([model], **scenario.settings)
        self.crisis = chosen_crisis(scenario)
        self.excitation: Comparison[Found] | None = None
        shocks = getattr(model, "shocks", None)
        calm = shocks and shocks.without_contagion()
        if calm != shocks and model.paired_figures:
            self.excitation = compare_checked(model, model.replace(shocks=calm), self.options, 1)
        self.result = (
            self.excitation.a if self.excitation else run(model, self.options, finish=True)
        )
        spillovers = getattr(model, "spillovers", ())
        is_excited = any(isinstance(each, DefaultExcitation) for each in spillovers)
        plain = "no outside shocks" if is_excited else "no shocks"
        self.runs = {shocks.column_heading if shocks else plain: self.result}
        if calm and self.excitation and not spillovers:
            heading = (
                calm.column_heading if calm.column_heading not in self.runs else "no excitation"
            )
            self.runs[heading] = self.excitation.b

    @property
    def calm(self) -> Found | None:
        return self.excitation.b if self.excitation else None

    def headline(
        self, figure: str, wording: Wording, /, label: str = "", **fields: Unpack[FindingFields]
    ) -> Finding:
        """Its template extends headline.jinja, which says what contagion adds to this figure."""
        effect, facts = self.excitation, {"result": self.result, **wording.facts}
        more: Figures = {
            "poisson": figures_of(effect.b) if effect else None,
            "contagion": each_as_json(effect.differences) if effect else None,
        }
        if effect and len(self.runs) > 1:
            facts["contagion"] = Quantity.of(
                effect.differences[figure], label or figure.replace("_", " ")
            )
        if (bias := getattr(self.result, "step_bias", None)) is not None:
            facts["step_bias"], more["step_bias"] = bias, as_json(bias)
        own: FindingFields = {
            "wording": Wording(wording.template, **facts),
            "figures": lambda: run_figures(self.result) | more,
        }
        return headline(self.runs, self.calm, self.crisis, **own | fields)

    def analyses(self, **solved: object) -> Iterator[Finding]:
        if self._scenario.analyses:
            from .analyses import analysis_findings

            yield from analysis_findings(self._scenario, self.result, solved)


def result_file_finding(result: AnyResult) -> Finding:
    """It comes first, so that nothing that fails later costs the run."""
    return Finding(files={"result.npz": result.save})


def figures_of(result: AnyResult) -> Figures:
    arrays = {name: getattr(result, name) for name in result.array_figures}
    return each_as_json(result.headline_figures() | arrays)


def add_poisson_columns(calm: object | None, table: "pd.DataFrame", figure: str) -> "pd.DataFrame":
    name = "probability" if figure == "default_counts" else figure
    return (
        table.assign(**estimate_columns(getattr(calm, figure), name, "poisson_")) if calm else table
    )


def run_figures(result: AnyResult) -> Figures:
    banks = {"banks": result.banks} if isinstance(result, DefaultsResult) else {}
    return asdict(result.settings) | figures_of(result) | banks


def _summary(result: AnyResult, crisis: int | None) -> "pd.DataFrame":
    """With a row for the crisis, if the user has set one."""
    table = result.summary()
    if crisis and isinstance(result, DefaultsResult):
        chance = result.at_least(crisis)
        table.loc["crisis"] = [chance.value, chance.stderr, *chance.interval()]
    return table


def headline(
    runs: Mapping[str, AnyResult],
    calm: AnyResult | None = None,
    crisis: int | None = None,
    **fields: Unpack[FindingFields],
) -> Finding:
    """`runs` are by heading. `fields` are those of the finding, and outrank the usual ones."""
    result = next(iter(runs.values()))
    headlines = [each.headline_figures() for each in runs.values()]

    def summary() -> "pd.DataFrame":
        table = _summary(result, crisis).rename_axis("figure")
        return table.join(_summary(calm, crisis).add_prefix("poisson_")) if calm else table

    usual: FindingFields = {
        "headers": ["", *runs],
        "cells": [[key.replace("_", " "), *(at[key] for at in headlines)] for key in headlines[0]],
        "row_meanings": [result.figure_meanings.get(key, "") for key in headlines[0]],
        "title": result.title(),
        "tables": {"summary": summary},
    }
    return Finding(result=result, **usual | fields)


def names_of(banks: Banks) -> list[str]:
    return [name_of(banks, bank) for bank in range(count_of(banks))]


def row_name(banks: Banks, label: int | str) -> str:
    """A table of banks without names is indexed by position."""
    return label if isinstance(label, str) else name_of(banks, label)


def riskiest_banks(
    runs: Mapping[str, DefaultsResult[Model]],
    given: Sequence[Quantity] = (),
    sizes: Floats | None = None,
    calm: object | None = None,
    **fields: Unpack[FindingFields],
) -> Finding:
    """`given` are further columns for the page. `fields` outrank the finding's usual ones."""
    result, name = next(iter(runs.values())), "default_probability"
    banks, is_alike = result.banks, are_alike(result.model, count_of(result.banks))
    chances = [
        Quantity.of(
            each.default_probability, "chance of default" + f", {key}" * (each is not result)
        )
        for key, each in runs.items()
    ]
    own, heaviest = chances[0], None
    if sizes is not None and np.ptp(sizes):
        weighted = Quantity(sizes * own.value, sizes * own.stderr)
        heaviest = (
            name_of(banks, int(weighted.value.argmax())) if differ_clearly(weighted) else None
        )
    are_unequal = any(isinstance(each, np.ndarray) for each in result.model.arguments.values())
    is_ranked = isinstance(banks, tuple) or are_unequal or not is_alike
    worst = largest_first(own.value, 5) if is_ranked else []
    usual: FindingFields = {
        "wording": Wording(
            "riskiest_banks",
            banks=count_of(banks),
            paths=result.paths,
            are_alike=is_alike,
            mean_probability=Quantity.of(result.systemic_risk),
            leaders=leaders(banks, own),
            certain=int(np.sum(own.value == 1)),
            is_clear=differ_clearly(own),
            heaviest=heaviest,
        ),
        "leading_plots": [] if is_alike else [name],
        "by_bank": lambda: ByBank(names_of(banks), [*chances, *given], own),
        "headers": ["most likely to default", *runs],
        "cells": [[name_of(banks, at), *(each.at(at) for each in chances)] for at in worst],
        "tables": {name: lambda: add_poisson_columns(calm, result.by_bank(), name)},
        "plots": {name: plotter(name, result)},
    }
    return Finding(**usual | fields)

"""The study that suits any model, and the pieces from which richer ones are made."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import singledispatch
from typing import Generic

import numpy as np

from .._base.banks import Banks, count_of, name_of
from .._base.checks import Floats
from .._base.lazy import pd
from .._base.model import Model
from ..decisions.comparison import Comparison, compare_checked
from ..runs.defaults import DefaultsResult
from ..runs.planning import plan_run
from ..runs.result import AnyResult, Found
from ..runs.runner import run
from ..runs.simulable import Simulable
from ..scenarios.scenario import Scenario
from .answers import are_alike, likeliest_banks
from .figures import columns, each_as_json
from .finding import ByBank, Column, Figures, Finding, Says, Topic, plotter
from .words import Money, chance, number

ERROR_NOTE = "± is one standard error, and < or > a 95% bound where all paths agree."


@singledispatch
def findings_of(model: Simulable[AnyResult], scenario: Scenario) -> Iterator[Finding]:
    """A kind of model that has more to show registers its own function."""
    study = Simulation(model, scenario)
    yield saved(study.result)
    yield study.headline(next(iter(model._figures), ""), says=_any_answer(study.result))
    of_banks = {name: each for name, each in study.runs.items() if isinstance(each, DefaultsResult)}
    if of_banks:
        yield riskiest_banks(of_banks, calm=study.calm)
    yield from study.analyses()


def _any_answer(result: AnyResult) -> Says:
    """The first headline figures, in words."""
    topics: tuple[Topic, ...] = "chance", "cost", "banks"
    sentences = (
        f"{result._meanings.get(name, name).removesuffix('.')}: "
        f"{chance(figure) if figure._is_probability else number(figure)}."
        for name, figure in result._headline().items()
    )
    return dict(zip(topics, sentences, strict=False))


class Simulation(Generic[Found]):
    """A run, beside the same one without excitation if its shocks can have any.

    Attributes:
        excitation: The run less that other one.
        runs: By heading, those that are shown. With spillovers, the gap between the two would be
            a second figure for excitation beside its Shapley share, so the other is left out.
    """

    def __init__(self, model: Simulable[Found], scenario: Scenario) -> None:
        self._scenario, self.options = scenario, plan_run([model], **scenario.settings)
        self.money = Money.of(scenario.readings)
        self.excitation: Comparison[Found] | None = None
        shocks = getattr(model, "shocks", None)
        calm = shocks and shocks.without_contagion()
        if calm != shocks and model._figures:
            self.excitation = compare_checked(model, model.replace(shocks=calm), self.options, 1)
        self.result = (
            self.excitation.a if self.excitation else run(model, self.options, finish=True)
        )
        self.runs = {shocks._heading if shocks else "no shocks": self.result}
        if calm and self.excitation and not getattr(model, "spillovers", ()):
            heading = calm._heading if calm._heading not in self.runs else "no excitation"
            self.runs[heading] = self.excitation.b

    @property
    def calm(self) -> Found | None:
        return self.excitation.b if self.excitation else None

    def headline(
        self, figure: str, words: str = "", notes: Sequence[str] = (), says: Says | None = None
    ) -> Finding:
        """Its note says what contagion adds to this figure."""
        found, effect = headline(self.runs, calm=self.calm), self.excitation
        if effect and len(self.runs) > 1:
            words = words or figure.replace("_", " ")
            notes = [
                "In the second column no shock excites another, and all else is the same. "
                f"Contagion adds {effect.differences[figure]} to the {words}.",
                *notes,
            ]

        if (bias := getattr(self.result, "step_bias", None)) is not None:
            notes = [*notes, f"A pilot put the bias of the steps in the systemic risk at {bias}."]

        def figures() -> Figures:
            poisson = figures_of(effect.b) if effect else None
            contagion = each_as_json(effect.differences) if effect else None
            measured = each_as_json({"step_bias": bias}) if bias is not None else {}
            return {**found.figures(), "poisson": poisson, "contagion": contagion, **measured}

        return replace(found, notes=[*found.notes, *notes], figures=figures, _says=says or {})

    def analyses(self, **solved: object) -> Iterator[Finding]:
        if self._scenario.analyses:
            from .analyses import analysis_findings

            yield from analysis_findings(self._scenario, self.result, solved)


def saved(result: AnyResult) -> Finding:
    """It comes first, so that nothing that fails later costs the run."""
    return Finding(files={"result.npz": result.save})


def figures_of(result: AnyResult) -> Figures:
    arrays = {name: getattr(result, name) for name in result._arrays}
    return each_as_json(result._headline() | arrays)


def beside_poisson(calm: object | None, table: "pd.DataFrame", figure: str) -> "pd.DataFrame":
    name = "probability" if figure == "default_counts" else figure
    return table.assign(**columns(getattr(calm, figure), name, "poisson_")) if calm else table


def headline(
    runs: Mapping[str, AnyResult], key: str | None = None, calm: AnyResult | None = None
) -> Finding:
    """`runs` are by heading. In JSON the first stands at the top, or else under `key`."""
    result = next(iter(runs.values()))
    headlines = [each._headline() for each in runs.values()]

    def figures() -> Figures:
        own = asdict(result._settings) | figures_of(result)
        own |= {"banks": result.banks} if isinstance(result, DefaultsResult) else {}
        return {key: own} if key else own

    def summary() -> "pd.DataFrame":
        table = result.summary().rename_axis("figure")
        return table.join(calm.summary().add_prefix("poisson_")) if calm else table

    rows = [
        [name.replace("_", " "), *(str(each[name]) for each in headlines)] for name in headlines[0]
    ]
    return Finding(
        ["", *runs],
        rows,
        [ERROR_NOTE],
        result._title(),
        figures,
        {"summary": summary},
        result=result,
        _heading="The main figures",
        _meanings=[result._meanings.get(name, "") for name in headlines[0]],
    )


def names_of(banks: Banks) -> list[str]:
    return [name_of(banks, bank) for bank in range(count_of(banks))]


def riskiest_banks(
    runs: Mapping[str, DefaultsResult[Model]],
    given: Sequence[Column] = (),
    sizes: Floats | None = None,
    calm: object | None = None,
) -> Finding:
    """`given` are further columns for the page."""
    result, rows, name = next(iter(runs.values())), [], "default_probability"
    are_unequal = any(isinstance(each, np.ndarray) for each in result.model._arguments.values())
    if isinstance(result.banks, tuple) or are_unequal:
        worst = np.argsort(-result.default_probability.value, kind="stable")[:5].tolist()
        by_run = [each.default_probability for each in runs.values()]
        rows = [
            [name_of(result.banks, bank), *(str(each[bank]) for each in by_run)] for bank in worst
        ]

    def by_bank() -> ByBank:
        chances = [
            Column.of(
                "chance of default" + f", {heading}" * (each is not result),
                each.default_probability,
                leads=True,
            )
            for heading, each in runs.items()
        ]
        return ByBank(names_of(result.banks), [*chances, *given])

    return Finding(
        ["most likely to default", *runs],
        rows,
        tables={name: lambda: beside_poisson(calm, result.by_bank(), name)},
        plots={name: plotter(name, result)},
        _says={"banks": likeliest_banks(result, sizes)},
        _leads=[] if are_alike(result.model, count_of(result.banks)) else [name],
        _by_bank=by_bank,
    )

"""A cash network through time."""

from collections.abc import Iterator

from .._base.banks import broadcast_to_banks, count_of
from ..network.cash import CashNetwork
from ..network.policies import compare_policies
from ..scenarios.scenario import Scenario
from .answers import CRISIS_PLOTS, Crisis
from .contagion import MainFigure, excitation_findings
from .finding import Finding, overlay
from .quantities import Quantity, number
from .simulation import Simulation, findings_of, result_file_finding, riskiest_banks
from .tabulation import estimate_frame, json_numbers, table_finding
from .wording import Wording


@findings_of.register
def _cash_network_findings(network: CashNetwork, scenario: Scenario) -> Iterator[Finding]:
    study = Simulation(network, scenario)
    result, runs = study.result, study.runs
    yield result_file_finding(result)
    crisis = Crisis.of(result, study.crisis)
    wording = Wording(
        "cash",
        crisis=crisis,
        defaults=number(result.defaults),
        loss=study.money.amount(result.loss.value, result.loss.stderr),
        loss_ratio=Quantity.of(result.loss_ratio, kind="share"),
    )
    yield study.headline("defaults", wording, "expected defaults")
    yield Finding(
        figures=lambda: {"times": json_numbers(result.times), **crisis.figures()},
        tables={
            "default_counts": lambda: estimate_frame("defaults", probability=result.default_counts),
            "cumulative_loss": lambda: estimate_frame(
                "time", result.times, loss=result.cumulative_loss
            ),
        },
        plots={name: overlay(name, runs) for name in (*CRISIS_PLOTS, "cumulative_loss")},
        leading_plots=[*CRISIS_PLOTS, "cumulative_loss"],
    )
    cash = broadcast_to_banks(network.cash, count_of(network.banks))
    yield riskiest_banks(
        runs, [study.money.amount(cash, label="cash at the start")], calm=study.calm
    )
    counted = MainFigure("defaults", "defaults", cause="Contagion between shocks")
    yield from excitation_findings(study, counted)
    if network.assistance:
        budget, buffer = network.assistance.budget, network.assistance.buffer
        settings = {**scenario.settings, "seed": result.seed, "keep_paths": 0}
        table = compare_policies(network, budget, buffer=buffer, **settings)
        first = f"assistance of {budget:g} goes first to the"
        headers = [first, "cost", "defaults avoided", "loss avoided"]
        yield table_finding("policies", table, headers, heading="Whom to rescue first")
    yield from study.analyses()

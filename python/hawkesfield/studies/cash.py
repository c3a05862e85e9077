"""A cash network through time."""

from collections.abc import Iterator

from .._base.banks import count_of, spread
from ..network.cash import CashNetwork
from ..network.policies import compare_policies
from ..scenarios.scenario import Scenario
from .answers import LEADING, Crisis
from .contagion import Counted, excitation_findings
from .figures import frame, listed, plain
from .finding import Finding, overlay
from .quantities import Quantity, number
from .simulation import Simulation, findings_of, riskiest_banks, saved
from .wording import Wording


@findings_of.register
def _cash_network_findings(network: CashNetwork, scenario: Scenario) -> Iterator[Finding]:
    study = Simulation(network, scenario)
    result, runs = study.result, study.runs
    yield saved(result)
    wording = Wording(
        "cash",
        crisis=Crisis.of(result),
        defaults=number(result.defaults),
        loss=study.money.amount(result.loss.value, result.loss.stderr),
        loss_ratio=Quantity.of(result.loss_ratio, kind="share"),
    )
    yield study.headline("defaults", wording, "expected defaults")
    yield Finding(
        figures=lambda: {"times": plain(result.times)},
        tables={
            "default_counts": lambda: frame("defaults", probability=result.default_counts),
            "cumulative_loss": lambda: frame("time", result.times, loss=result.cumulative_loss),
        },
        plots={name: overlay(name, runs) for name in (*LEADING, "cumulative_loss")},
        leading_plots=[*LEADING, "cumulative_loss"],
    )
    cash = spread(network.cash, count_of(network.banks))
    yield riskiest_banks(
        runs, [study.money.amount(cash, label="cash at the start")], calm=study.calm
    )
    counted = Counted("defaults", "defaults", cause="Contagion between shocks")
    yield from excitation_findings(study, counted)
    if network.assistance:
        budget, buffer = network.assistance.budget, network.assistance.buffer
        settings = {**scenario.settings, "seed": result.seed, "keep_paths": 0}
        table = compare_policies(network, budget, buffer=buffer, **settings)
        first = f"assistance of {budget:g} goes first to the"
        headers = [first, "cost", "defaults avoided", "loss avoided"]
        yield listed("policies", table, headers, heading="Whom to rescue first")
    yield from study.analyses()

"""A cash network through time."""

from collections.abc import Iterator

from .._base.banks import count_of, spread
from ..network.cash import CashNetwork
from ..network.policies import compare_policies
from ..network.results import CashResult
from ..scenarios.scenario import Scenario
from .answers import LEADING, crisis_chance, within
from .contagion import Counted, excitation_finding
from .figures import frame, listed, plain
from .finding import Column, Finding, Says, overlay
from .simulation import Simulation, findings_of, riskiest_banks, saved
from .words import counted, number, percent


def _answer(study: Simulation[CashResult]) -> Says:
    result, money = study.result, study.money
    loss, ratio = result.loss, result.loss_ratio
    return {
        "title": f"Defaults in a lending network of {counted(count_of(result.banks), 'bank')}",
        "chance": crisis_chance(result, within(result)),
        "cost": f"The expected number of defaults is {number(result.defaults)}, and they leave "
        f"debts of {money(loss.value, loss.stderr)}{money.aside} unpaid, or "
        f"{percent(ratio.value, ratio.stderr)} of what the banks owe each other.",
    }


@findings_of.register
def _(network: CashNetwork, scenario: Scenario) -> Iterator[Finding]:
    study = Simulation(network, scenario)
    result, runs = study.result, study.runs
    yield saved(result)
    yield study.headline("defaults", "expected defaults", says=_answer(study))
    yield Finding(
        figures=lambda: {"times": plain(result.times)},
        tables={
            "default_counts": lambda: frame("defaults", probability=result.default_counts),
            "cumulative_loss": lambda: frame("time", result.times, loss=result.cumulative_loss),
        },
        plots={name: overlay(name, runs) for name in (*LEADING, "cumulative_loss")},
        _leads=[*LEADING, "cumulative_loss"],
    )
    cash = spread(network.cash, count_of(network.banks))
    yield riskiest_banks(
        runs, [Column(study.money.header("cash at the start"), cash)], calm=study.calm
    )
    yield excitation_finding(
        study,
        Counted("defaults", "defaults", cause="Contagion between shocks"),
        "No shock excites another here, so contagion runs only through those unpaid debts.",
    )
    if network.assistance:
        budget, buffer = network.assistance.budget, network.assistance.buffer
        settings = {**scenario.settings, "seed": result.seed, "keep_paths": 0}
        table = compare_policies(network, budget, buffer=buffer, **settings)
        first = f"assistance of {budget:g} goes first to the"
        headers = [first, "cost", "defaults avoided", "loss avoided"]
        yield listed("policies", table, headers, "Whom to rescue first")
    yield from study.analyses()

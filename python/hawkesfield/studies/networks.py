"""A stress test of balance sheets, and a cash network through time."""

from collections.abc import Iterator

import numpy as np

from .._base.banks import count_of, name_of
from .._base.lazy import pd
from ..network.cash import CashNetwork
from ..network.clearing import Clearing
from ..network.policies import compare_policies
from ..network.ranking import insolvent_lenders
from ..network.spillovers import MOST_EVEN
from ..network.stress import StressTest
from ..network.stressed import StressClearing
from ..scenarios.scenario import Scenario, asks_for_paths
from .figures import frame, listed, plain
from .finding import Finding, overlay, plotter
from .simulation import Simulation, findings_of, headline, riskiest_banks, saved

MOST_PRINTED_BANKS = 10
# Each bank's failure is a clearing of its own.
MOST_RANKED_BANKS = 2000


@findings_of.register
def _stress_test(test: StressTest, scenario: Scenario) -> Iterator[Finding]:
    found = test.clear()
    yield _cleared(test, found)
    yield from _split_losses(test, found)
    yield _ranking(test, found, scenario.settings.get("threads"))
    if asks_for_paths(scenario.settings):
        result = scenario.run()
        yield saved(result)
        yield headline({"over random networks": result}, "random_networks")
        yield Finding(plots={"losses": plotter("network_losses", result)})
        yield riskiest_banks({"over random networks": result})


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e5 else f"{value:,.5g}"


def _cleared(test: StressTest, found: Clearing) -> Finding:
    totals = {
        "defaults": int(found.defaulted.sum()),
        "contagious_defaults": int(found.contagious.sum()),
        "rounds": int(found.default_round.max()),
        "interbank_losses": float(found.losses.sum()),
        "unpaid_debts": float(found.shortfall.sum()),
    }
    notes = list(test.assumptions)
    if test.liabilities is None and test._lent.any():
        notes.append(MOST_EVEN)
    lost = f"{100 * np.mean(test.asset_loss):.4g}% of their external assets on average"
    if test.credit_loss is not None:
        lost = f"{_amount(test._credit.sum())} on credit"
    by_bank = "payments", "equity", "losses", "default_round"
    return Finding(
        ["after clearing", ""],
        [[name.replace("_", " "), _amount(total)] for name, total in totals.items()],
        notes,
        f"Stress test of {count_of(test.banks):,} banks, which lose {lost}",
        lambda: {
            "banks": test.banks,
            **totals,
            **{name: getattr(found, name).tolist() for name in by_bank},
            "assumptions": notes,
        },
        {"clearing": found.summary},
        {"cascade": plotter("cascade", found)},
    )


def _split_losses(test: StressTest, found: StressClearing) -> Iterator[Finding]:
    if not found._is_split:
        return
    if test.fire_sales:
        prices = pd.DataFrame(
            {"price_fall": found.price_falls, "greatest": found.greatest_price_falls}
        )
        yield Finding(
            ["asset", "price falls by"],
            [
                [str(name), f"{fall:.2%}"]
                for name, fall in found.price_falls.nlargest(MOST_PRINTED_BANKS).items()
            ],
            [
                f"{np.count_nonzero(found.sold):,} banks sell, to keep their assets within "
                f"{test.fire_sales.maximum_leverage:g} times their equity."
            ],
            figures=lambda: {
                "price_falls": {str(name): fall for name, fall in found.price_falls.items()},
                "greatest_price_falls": {
                    str(name): fall for name, fall in found.greatest_price_falls.items()
                },
            },
            tables={"price_falls": lambda: prices},
        )
    parts = np.array([found.credit_losses, found.fire_sale_losses, found.losses])
    worst = np.argsort(-parts.sum(axis=0), kind="stable")[:MOST_PRINTED_BANKS].tolist()
    rows = [
        [name_of(test.banks, at), *map(_amount, parts[:, at]), f"{found.sold[at]:.0%}"]
        for at in worst
    ]
    by_bank = "credit_losses", "fire_sale_losses", "sold"
    yield Finding(
        ["largest losses", "credit", "fire sale", "interbank", "share sold"],
        [*rows, ["all banks", *map(_amount, parts.sum(axis=1)), ""]],
        figures=lambda: {name: getattr(found, name).tolist() for name in by_bank},
        plots={"loss_parts": plotter("loss_parts", found)},
    )


def _ranking(test: StressTest, found: Clearing, threads: int | None) -> Finding:
    largest = np.argsort(-test._borrowed, kind="stable")[:MOST_RANKED_BANKS]
    table = test.rank_by_damage(candidates=np.sort(largest).tolist(), threads=threads)
    notes = ["Each bank in turn pays nothing. Losses and defaults are the others', and additional."]
    if largest.size < count_of(test.banks):
        notes.append(f"Only the {largest.size:,} largest borrowers were tried.")
    if insolvent := insolvent_lenders(found).size:
        notes.append(
            f"DebtRank stops at lenders that have no equity left to lose ({insolvent:,} here). "
            "The losses include what passes through them."
        )

    def label(bank: int | str) -> str:
        return bank if isinstance(bank, str) else name_of(test.banks, bank)

    return Finding(
        ["if this bank fails", "losses", "defaults", "DebtRank"],
        [
            [label(bank), _amount(losses), f"{defaults:,}", f"{rank:.4f}"]
            for bank, losses, defaults, rank in table[:MOST_PRINTED_BANKS].itertuples()
        ],
        notes,
        figures=lambda: {"ranking": table.reset_index().to_dict("records")},
        tables={"ranking": lambda: table},
    )


@findings_of.register
def _cash_network(network: CashNetwork, scenario: Scenario) -> Iterator[Finding]:
    study = Simulation(network, scenario)
    result, runs = study.result, study.runs
    yield saved(result)
    yield study.headline("defaults", "expected defaults")
    yield Finding(
        figures=lambda: {"times": plain(result.times)},
        tables={
            "default_counts": lambda: frame("defaults", probability=result.default_counts),
            "cumulative_loss": lambda: frame("time", result.times, loss=result.cumulative_loss),
        },
        plots={name: overlay(name, runs) for name in ("default_counts", "cumulative_loss")},
    )
    yield riskiest_banks(runs)
    if network.assistance:
        budget, buffer = network.assistance.budget, network.assistance.buffer
        settings = {**scenario.settings, "seed": result.seed, "keep_paths": 0}
        table = compare_policies(network, budget, buffer=buffer, **settings)
        first = f"assistance of {budget:g} goes first to the"
        yield listed("policies", table, [first, "cost", "defaults avoided", "loss avoided"])
    yield from study.analyses()

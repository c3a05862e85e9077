"""A stress test of balance sheets."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._base.banks import count_of, name_of, spread
from .._base.lazy import pd
from ..network.clearing import Clearing
from ..network.ranking import insolvent_lenders
from ..network.results import NetworksResult
from ..network.spillovers import MOST_EVEN
from ..network.stress import StressTest
from ..network.stressed import StressClearing
from ..runs.options import DEFAULT_MAX_MEMORY
from ..scenarios.scenario import Scenario, asks_for_paths
from .answers import differ_clearly, leaders
from .figures import for_every_bank
from .finding import ByBank, Column, Finding, Says, plotter
from .simulation import findings_of, headline, names_of, riskiest_banks, saved
from .words import Money, counted, joined, number, percent

MOST_PRINTED_BANKS, MOST_NAMED_BANKS = 10, 8
# On a given network, each failure may reach every loan. These bound the banks that are tried.
MOST_BANKS_TIMES_LOANS = 500_000_000
FEWEST_RANKED_BANKS = 2000
_MEANINGS = (
    "The banks that cannot pay all their debts.",
    "Those of them that default only because others do, or because of the fire sale.",
    "The waves of defaults. The first comes even if all other banks pay.",
    "What the banks lose on their loans to each other.",
    "All that is not paid, to banks and to outsiders.",
)


@findings_of.register
def _stress_test(test: StressTest, scenario: Scenario) -> Iterator[Finding]:
    found = test.clear(max_memory=scenario.settings.get("max_memory", DEFAULT_MAX_MEMORY))
    money = Money.of(scenario.readings)
    yield replace(_cleared(test, found), _says=_answer(test, found, money))
    yield Finding(_by_bank=lambda: _outcomes(test, found, money))
    yield from _split_losses(test, found, money)
    yield _ranking(test, found, money, scenario.settings.get("threads"))
    if asks_for_paths(scenario.settings):
        result, heading = scenario.run(), "over random networks"
        yield saved(result)
        yield replace(
            headline({heading: result}, "random_networks"),
            _says={"chance": _defaults(test, found, money, result)},
            _heading="Over random networks with the same totals",
        )
        yield Finding(plots={"losses": plotter("network_losses", result)})
        chances = Column.of(f"chance of default {heading}", result.default_probability)
        yield replace(
            riskiest_banks({heading: result}),
            _says={},
            _leads=(),
            _by_bank=lambda: ByBank(names_of(test.banks), [chances]),
        )


def _defaults(
    test: StressTest, found: Clearing, money: Money, networks: NetworksResult | None = None
) -> str:
    count, failed = count_of(test.banks), int(found.defaulted.sum())
    who = f"{failed:,} of the {count:,} banks default{'s' * (failed == 1)}"
    if failed:
        who += f" ({_named(test, found.defaulted, found)})"
    else:
        who = f"none of the {count:,} banks defaults"
    lost = test._credit.sum()
    cause = f"If the banks lose {money(lost)}{money.aside}" if lost else "Before any loss"
    if networks is None:
        return f"{cause}, {who}; a stress test does not say how likely that is."
    return (
        f"{cause}, {who}, or {number(networks.defaults)} on average over random networks of loans; "
        "a stress test does not say how likely that loss is."
    )


def _named(test: StressTest, chosen: np.ndarray, found: Clearing) -> str:
    """Those with the largest shortfall first."""
    banks = np.flatnonzero(chosen)[np.argsort(-found.shortfall[chosen], kind="stable")].tolist()
    names = [name_of(test.banks, bank) for bank in banks[:MOST_NAMED_BANKS]]
    return joined([*names, *[f"{len(banks) - len(names):,} more"] * (len(banks) > len(names))])


def _contagion(test: StressTest, found: StressClearing) -> str:
    failed, contagious = int(found.defaulted.sum()), int(found.contagious.sum())
    if not failed:
        sales = "; the fire sale brings no bank down" * bool(found.fire_sale_losses.any())
        return f"With no default, there is no contagion through loans{sales}."
    spared = "if all others paid" + " and no price fell" * bool(test.fire_sales)
    if not contagious:
        return f"No default is contagion: each would come even {spared}."
    by_sales = found.contagious & (found.default_round == 1)
    causes = {
        "the fire sale brings down": by_sales,
        "unpaid loans bring down": found.contagious & ~by_sales,
    }
    felled = "; ".join(
        f"{cause} {_named(test, banks, found)}" for cause, banks in causes.items() if banks.any()
    )
    return (
        f"Contagion accounts for {contagious:,} of the {counted(failed, 'default')} "
        f"({percent(contagious / failed)}): {felled}. Such a bank would survive {spared}."
    )


def _answer(test: StressTest, found: StressClearing, money: Money) -> Says:
    cost = "Every debt is paid in full"
    if found.defaulted.any():
        cost = (
            f"Their creditors are left {money(found.shortfall.sum())} short, of which "
            f"{money(found.losses.sum())} falls on the other banks"
        )
    if test.fire_sales:
        cost += f", and fire sales cost the banks {money(found.fire_sale_losses.sum())}"
    return {
        "title": f"Stress test of {counted(count_of(test.banks), 'bank')}",
        "chance": _defaults(test, found, money),
        "cost": f"{cost}.",
        "contagion": _contagion(test, found),
    }


def _outcomes(test: StressTest, found: Clearing, money: Money) -> ByBank:
    columns = [
        Column(
            "defaults in round",
            np.where(found.defaulted, found.default_round, np.nan),
            style="whole",
        ),
        Column(money.header("equity left"), found.equity),
        Column(money.header("loss on other banks"), found.losses),
    ]
    if test.total_assets is not None:
        sizes = spread(test.total_assets, count_of(test.banks))
        columns.insert(0, Column(money.header("total assets"), sizes))
    return ByBank(names_of(test.banks), columns)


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
        _heading="After clearing",
        _meanings=_MEANINGS,
        _leads=["cascade"],
    )


def _split_losses(test: StressTest, found: StressClearing, money: Money) -> Iterator[Finding]:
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
            _heading="Fire sales",
        )
    parts = np.array([found.credit_losses, found.fire_sale_losses, found.losses])
    worst = np.argsort(-parts.sum(axis=0), kind="stable")[:MOST_PRINTED_BANKS].tolist()
    rows = [
        [name_of(test.banks, at), *map(_amount, parts[:, at]), f"{found.sold[at]:.0%}"]
        for at in worst
    ]
    by_bank = "credit_losses", "fire_sale_losses", "sold"
    columns = [Column(money.header("credit loss"), found.credit_losses)]
    if test.fire_sales:
        columns += [
            Column(money.header("fire sale loss"), found.fire_sale_losses),
            Column("share sold", found.sold, style="percent"),
        ]
    yield Finding(
        ["largest losses", "credit", "fire sale", "interbank", "share sold"],
        [*rows, ["all banks", *map(_amount, parts.sum(axis=1)), ""]],
        figures=lambda: {name: getattr(found, name).tolist() for name in by_bank},
        plots={"loss_parts": plotter("loss_parts", found)},
        _leads=["loss_parts"],
        _by_bank=lambda: ByBank(names_of(test.banks), columns),
    )


def _ranking(test: StressTest, found: Clearing, money: Money, threads: int | None) -> Finding:
    largest = np.argsort(-test._borrowed, kind="stable")
    if test._product is None:
        affordable = MOST_BANKS_TIMES_LOANS // max(found.liabilities.nnz, 1)
        largest = largest[: max(affordable, FEWEST_RANKED_BANKS)]
    table = test._ranked(found, candidates=np.sort(largest).tolist(), threads=threads)
    notes = [
        "For a failure, each bank in turn pays nothing. Losses and defaults are the others', and "
        "additional. DebtRank is the share of the system's value that its distress reaches."
    ]
    if largest.size < count_of(test.banks):
        notes.append(f"Only the {largest.size:,} largest borrowers were tried.")
    if insolvent := insolvent_lenders(found).size:
        notes.append(
            f"DebtRank stops at lenders that have no equity left to lose ({insolvent:,} here). "
            "The losses include what passes through them."
        )

    figures = for_every_bank(table, test.banks)
    columns = [
        Column(money.header("if it fails: losses"), figures[0], leads=True),
        Column("if it fails: defaults", figures[1], style="whole"),
        Column("DebtRank", figures[2], style="percent"),
    ]
    named = leaders(test.banks, np.nan_to_num(figures[0]), lambda at: money(figures[0, at]))
    text = f"A failure would do the most harm at {named}, by what the other banks would lose."
    if not differ_clearly(figures[0]):
        text = f"Any one of these failures would cost the others {money(np.nanmax(figures[0]))}."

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
        _says={"banks": text if named else "No bank's failure would cost the others any more."},
        _by_bank=lambda: ByBank(names_of(test.banks), columns),
    )

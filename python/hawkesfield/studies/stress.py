"""A stress test of balance sheets."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._base.banks import broadcast_to_banks, count_of, name_of
from .._base.checks import Floats
from .._base.lazy import pd
from ..network.clearing import Clearing
from ..network.price_falls import PriceFalls
from ..network.ranking import insolvent_lenders
from ..network.spillovers import MOST_EVEN
from ..network.stress import StressTest
from ..network.stressed import StressClearing
from ..runs.options import DEFAULT_MAX_MEMORY
from ..scenarios.scenario import Scenario, asks_for_paths
from .answers import differ_clearly, largest_first, leaders
from .finding import ByBank, Figures, Finding, plotter
from .minimum import minimum_findings, random_minimum_finding, with_usual_minimum
from .quantities import Cell, Money, Quantity, exact, number
from .simulation import (
    findings_of,
    headline,
    names_of,
    result_file_finding,
    riskiest_banks,
    row_name,
    run_figures,
)
from .tabulation import reindex_by_bank
from .wording import Wording

MOST_PRINTED_BANKS = 10
# On a given network, each failure may reach every loan. These bound the banks that are tried.
MOST_BANKS_TIMES_LOANS = 500_000_000
FEWEST_RANKED_BANKS = 2000


@findings_of.register
def _stress_test_findings(test: StressTest, scenario: Scenario) -> Iterator[Finding]:
    max_memory = scenario.settings.get("max_memory", DEFAULT_MAX_MEMORY)
    is_usual, test = test.minimum_leverage is None, with_usual_minimum(test)
    found = test.clear(max_memory=max_memory)
    money = Money.of(scenario.readings)
    outcome = _outcome_facts(test, found, money, max_memory)
    yield _clearing_finding(test, found, money, outcome)
    yield Finding(by_bank=lambda: _outcome_columns(test, found, money))
    yield from _loss_findings(test, found, money)
    if test.minimum_ratio:
        yield from minimum_findings(test, found, money, outcome, is_usual)
    yield _ranking_finding(test, found, money, outcome, scenario.settings.get("threads"))
    if asks_for_paths(scenario.settings):
        result, heading = replace(scenario, model=test).run(), "over random networks"
        yield result_file_finding(result)
        yield headline(
            {heading: result},
            figures=lambda: {"random_networks": run_figures(result)},
            wording=Wording(
                "random_networks",
                outcome=outcome,
                mean=number(result.defaults),
                spread=number(
                    result.contagious_defaults.with_shift(-int(_by_own_sale(test, found).sum()))
                ),
                loss=money.amount(result.loss.value, result.loss.stderr),
            ),
        )
        yield Finding(plots={"losses": plotter("network_losses", result)})
        chances = Quantity.of(result.default_probability, f"chance of default {heading}")
        columns = ByBank(names_of(test.banks), [chances])
        yield riskiest_banks(
            {heading: result}, wording=None, leading_plots=(), by_bank=lambda: columns
        )
        if test.minimum_ratio:
            yield random_minimum_finding(result, found, money, outcome, is_usual)


def _by_own_sale(test: StressTest, found: StressClearing) -> np.ndarray:
    """The banks that the sale brings down, although no other bank sells what they hold."""
    sales = test.repriced_sales
    is_alone = sales is not None and ~sales.exposed_to(found.sold > 0)
    return np.asarray(found.contagious & (found.default_round == 1) & is_alone)


def _outcome_facts(
    test: StressTest, found: StressClearing, money: Money, max_memory: int
) -> Figures:
    def names(chosen: np.ndarray) -> list[str]:
        """Those with the largest shortfall first."""
        return [name_of(test.banks, at) for at in largest_first(found.shortfall) if chosen[at]]

    in_sale = found.contagious & (found.default_round == 1)
    is_own = _by_own_sale(test, found)
    without_sale = np.zeros_like(in_sale)
    if found.losses[in_sale].any():
        calm = test.replace(fire_sales=None, holdings=test.falls and test.falls.holdings)
        without_sale = calm.clear(max_memory=max_memory).defaulted
    return {
        "banks": count_of(test.banks),
        "has_loans": test.interbank_claims.any(),
        "is_given": test.liabilities is not None,
        "has_sales": test.fire_sales is not None,
        "defaulted": names(found.defaulted),
        "by_fire_sale": names(in_sale & ~is_own),
        "by_own_sale": names(is_own),
        "by_either": names(in_sale & without_sale),
        "by_loans": names(found.contagious & ~in_sale),
        "credit_loss": money.amount(test.credit_losses.sum()),
        "has_falls": test.falls is not None,
        "market_loss": money.amount(test.market_losses.sum()),
        "has_gains": (test.market_losses < 0).any(),
        "falls": _given_falls(test),
        "unpaid_debts": money.amount(found.shortfall.sum()),
        "interbank_losses": money.amount(found.losses.sum()),
        "fire_sale_losses": money.amount(found.fire_sale_losses.sum()),
    }


def _given_falls(test: StressTest) -> list[Quantity]:
    """Those that are not zero, the largest moves first. Each is labelled with its asset."""
    if not test.falls:
        return []
    shares = test.falls.shares
    names = test.falls.assets or [f"asset {at}" for at in range(shares.size)]
    order = (at for at in largest_first(np.abs(shares)) if shares[at])
    return [Quantity(shares[at], kind="share", label=names[at]) for at in order]


def _outcome_columns(test: StressTest, found: Clearing, money: Money) -> ByBank:
    rounds = np.where(found.defaulted, found.default_round, np.nan)
    columns = [
        Quantity(rounds, kind="count", label="defaults in round"),
        money.amount(found.equity, label="equity left"),
        money.amount(found.losses, label="loss on other banks"),
    ]
    if test.total_assets is not None:
        sizes = broadcast_to_banks(test.total_assets, count_of(test.banks))
        columns.insert(0, money.amount(sizes, label="total assets"))
    return ByBank(names_of(test.banks), columns)


def _clearing_finding(test: StressTest, found: Clearing, money: Money, outcome: Figures) -> Finding:
    totals = {
        "defaults": int(found.defaulted.sum()),
        "contagious_defaults": int(found.contagious.sum()),
        "rounds": int(found.default_round.max()),
        "interbank_losses": float(found.losses.sum()),
        "unpaid_debts": float(found.shortfall.sum()),
    }
    notes = list(test.assumptions)
    if test.liabilities is None and test.interbank_claims.any():
        notes.append(MOST_EVEN)
    by_bank = "payments", "equity", "losses", "default_round"
    return Finding(
        [f"after clearing (amounts in {money.text})" if money.text else "after clearing", ""],
        cells=[[name.replace("_", " "), Quantity(total)] for name, total in totals.items()],
        notes=notes,
        figures=lambda: {
            "banks": test.banks,
            **totals,
            **{name: getattr(found, name).tolist() for name in by_bank},
            "assumptions": notes,
        },
        tables={"clearing": found.summary},
        plots={"cascade": plotter("cascade", found)},
        wording=Wording(
            "stress_test", test=test, outcome=outcome, asset_loss=np.mean(test.asset_loss)
        ),
        leading_plots=["cascade"],
    )


def _market_finding(falls: PriceFalls, money: Money) -> Finding:
    held: Floats = falls.holdings.sum(axis=0)
    columns = {"price_fall": falls.shares, "holdings": held, "market_loss": held * falls.shares}
    table = pd.DataFrame(columns, falls.held.asset_index())[falls.shares != 0]
    shown = table.iloc[largest_first(np.abs(table["market_loss"].to_numpy()), MOST_PRINTED_BANKS)]
    return Finding(
        ["asset", "price falls by", *map(money.header, ("held by all banks", "market loss"))],
        cells=[
            [str(asset), exact(fall, ".2%"), money.amount(amount), money.amount(lost)]
            for asset, fall, amount, lost in shown.itertuples()
        ],
        figures=lambda: {"market_losses_by_asset": table.reset_index().to_dict("records")},
        tables={"market_losses": lambda: table},
        wording=Wording("market_losses", assets=len(table), shown=len(shown)),
    )


def _loss_findings(test: StressTest, found: StressClearing, money: Money) -> Iterator[Finding]:
    if not found._is_split:
        return
    if test.falls:
        yield _market_finding(test.falls, money)
    if test.fire_sales:
        falls = {"price_fall": found.price_falls, "greatest": found.greatest_price_falls}
        largest = found.price_falls.nlargest(MOST_PRINTED_BANKS)
        sellers, leverage = np.count_nonzero(found.sold), test.fire_sales.maximum_leverage
        yield Finding(
            ["asset", "price falls by a further" if test.falls else "price falls by"],
            cells=[[str(name), exact(fall, ".2%")] for name, fall in largest.items()],
            figures=lambda: {
                key: getattr(found, key).rename(str).to_dict()
                for key in ("price_falls", "greatest_price_falls")
            },
            tables={"price_falls": lambda: pd.DataFrame(falls)},
            wording=Wording(
                "fire_sales", sellers=sellers, leverage=leverage, has_falls=bool(test.falls)
            ),
        )
    sources = {
        "credit": found.credit_losses,
        **({"market": found.market_losses} if test.falls else {}),
        "fire sale": found.fire_sale_losses,
        "interbank": found.losses,
    }
    parts = np.array(list(sources.values()))
    cells: list[list[Cell]] = [
        [name_of(test.banks, at), *map(money.amount, parts[:, at]), exact(found.sold[at], ".0%")]
        for at in largest_first(parts.sum(axis=0), MOST_PRINTED_BANKS)
    ]
    by_bank = ["credit_losses", "fire_sale_losses", "sold"]
    columns = [money.amount(found.credit_losses, label="credit loss")]
    if test.falls:
        by_bank.append("market_losses")
        columns.append(money.amount(found.market_losses, label="market loss"))
    if test.fire_sales:
        columns.append(money.amount(found.fire_sale_losses, label="fire sale loss"))
        columns.append(Quantity(found.sold, kind="share", label="share sold"))
    yield Finding(
        [money.header("largest losses"), *sources, "share sold"],
        cells=[*cells, ["all banks", *map(money.amount, parts.sum(axis=1)), ""]],
        figures=lambda: {name: getattr(found, name).tolist() for name in by_bank},
        plots={"loss_parts": plotter("loss_parts", found, currency=money.text)},
        leading_plots=["loss_parts"],
        by_bank=lambda: ByBank(names_of(test.banks), columns),
    )


def _ranking_finding(
    test: StressTest, found: Clearing, money: Money, outcome: Figures, threads: int | None
) -> Finding:
    most = None
    if test.network_factors is None:
        most = max(MOST_BANKS_TIMES_LOANS // max(found.liabilities.nnz, 1), FEWEST_RANKED_BANKS)
    candidates = sorted(largest_first(test.interbank_debts, most))
    table = test.damage_table(found, candidates=candidates, threads=threads)
    figures = reindex_by_bank(table, test.banks)
    columns = [
        money.amount(figures[0], label="if it fails: losses"),
        Quantity(figures[1], kind="count", label="if it fails: defaults"),
        Quantity(figures[2], kind="share", label="DebtRank"),
    ]
    return Finding(
        ["if this bank fails", money.header("losses"), "defaults", "DebtRank"],
        cells=[
            [row_name(test.banks, bank), money.amount(lost), exact(count, ","), exact(rank, ".4f")]
            for bank, lost, count, rank in table[:MOST_PRINTED_BANKS].itertuples()
        ],
        figures=lambda: {"ranking": table.reset_index().to_dict("records")},
        tables={"ranking": lambda: table},
        wording=Wording(
            "stress_ranking",
            outcome=outcome,
            tried=len(candidates),
            banks=count_of(test.banks),
            insolvent=insolvent_lenders(found).size,
            leaders=leaders(test.banks, columns[0]),
            is_clear=differ_clearly(columns[0]),
        ),
        by_bank=lambda: ByBank(names_of(test.banks), columns, columns[0]),
    )

"""The report on losses in money, and the user's crisis. All but the EBA's banks are synthetic."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import hawkesfield as hf
from support import assert_agrees

NAMES = ["Ash", "Oak"]
# Oak fails for sure with an equity of 2, and Ash ends at 3.
SURE = hf.BankSystem(
    NAMES,
    equity=8,
    total_assets=100,
    minimum_leverage=0.02,
    reserve_scale="ratio",
    target_leverage=0.04,
    resolution=hf.Resolution(0.2, bail_in_debt=5, insured_deposits=29),
    stress=hf.StressPath([5, 10]),
    time_unit="year",
    currency="EUR m",
)
NOISY = SURE.replace(volatility=0.02, stress=None, shocks=hf.Poisson(0.5), shock_size=-0.05)


def said(model, overrides=None, **options):
    found = hf.study(model, overrides, **{"paths": 100, "seed": 1, "steps": 10} | options)
    return " ".join(str(found).split())


def test_a_sure_failure_is_counted_as_by_hand():
    study = hf.study(SURE, paths=100, seed=1)
    losses = study.summary["losses"]
    # Oak's hole is 20 - 2. After the bail-in of 5, insured deposits are 29 of its 87 senior debts.
    by_hand = {"equity_loss": 5 + 6, "shareholder_loss": 5 + 8, "creditor_loss": 18}
    by_hand |= {"bail_in_loss": 5, "fund_loss": 13 / 3, "uninsured_loss": 26 / 3}
    for name, amount in (by_hand | {"capital_shortfall": 1}).items():
        assert losses[name]["mean"]["value"] == pytest.approx(amount, rel=1e-5)
        assert study.tables["losses"]["mean"][name] == pytest.approx(amount, rel=1e-5)
    assert study.answer[0].startswith(
        "Within the horizon of 1 year, the banks are expected to lose"
    )
    assert "EUR 11 million of equity, from EUR 16 million" in study.answer[0]
    keys = list(study.summary)
    assert keys[keys.index("answer") + 1] == "losses"
    assert str(study).startswith("Losses within 1 year, in EUR m")


def test_shareholders_lose_no_more_than_they_had():
    """One sure shock sinks the bank far below zero, so its shareholders lose just their 8."""
    bank = NOISY.replace(banks=["Ash"], volatility=0, shocks=hf.Poisson(1), shock_size=-0.3)
    for cost in (0.1, [0.1], stats.uniform(0, 0.2)):
        resolved = bank.replace(resolution=hf.Resolution(cost))
        found = hf.study(resolved, paths=20_000, seed=1, steps=4).summary["losses"]
        mean, chance = found["shareholder_loss"]["mean"], 1 - np.exp(-1)
        estimate = hf.Estimate(mean["value"], mean["stderr"], 20_000)
        assert_agrees(estimate, 8 * chance, cap=0.3, unlike=30 * chance)


def test_all_figures_are_those_of_the_main_run(monkeypatch, tmp_path):
    monkeypatch.setattr("hawkesfield.studies.costs.run", None)
    system = NOISY.replace(total_assets=[100, 120])
    study = hf.study(system, paths=20_000, seed=1, steps=10)
    result, summary = study.result, study.summary
    fund = summary["losses"]["fund_loss"]
    for name in ("value_at_risk", "expected_shortfall"):
        own = getattr(result.loss("fund_loss"), name)(0.999)
        assert (fund[name]["0.999"]["value"], fund[name]["0.999"]["stderr"]) == (
            own.value,
            own.stderr,
        )
    assert summary["failed_size"]["value"] == result.loss("failed_assets").mean.value
    tail = summary["losses"]["creditor_loss"]["expected_shortfall"]["0.99"]["value"]
    assert sum(summary["loss_contributions"]["creditor_loss"]["value"]) == pytest.approx(tail)

    study.write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    order = [page.index(at) for at in ("who bears them", 'alt="capital_ratio"', "Bank by bank")]
    assert order == sorted(order)
    assert "Part of creditors&#39; loss, worst 1% (EUR m)" in page
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    headers, *rows = book["losses"].values
    row = next(dict(zip(headers, at, strict=True)) for at in rows if "fund" in at[0])
    assert row["99.9% value at risk (EUR m)"] == pytest.approx(
        fund["value_at_risk"]["0.999"]["value"]
    )
    assert any("do not add up" in line for (line,) in book["answer"].values)
    for name in ("losses", "exceedance", "capital_ratio", "loss_contributions"):
        assert not any("_" in header for header in next(book[name].values))


LOANS = [hf.CounterpartyLoss([[0, 0], [10, 0]], "resolution")]
HELD = pd.DataFrame({"IT": [10, 0], "ES": [0, 5]}, NAMES)
CALM = SURE.replace(stress=None)


def with_falls(**falls):
    return SURE.replace(stress=hf.StressPath(price_falls=falls, holdings=HELD))


@pytest.mark.parametrize(
    ("words", "true", "false"),
    [
        ("No cost of failure is assumed", SURE.replace(resolution=None), SURE),
        ("No cost of failure is assumed", SURE.replace(resolution=hf.Resolution(0)), CALM),
        ("destroy 20% of", SURE, SURE.replace(resolution=hf.Resolution([0.1, 0.2]))),
        ("All count as uninsured", SURE.replace(resolution=hf.Resolution(0.2)), SURE),
        ("no bail-in debt.", SURE.replace(resolution=hf.Resolution(0.2, 0, 30)), SURE),
        ("They include banks", SURE.replace(spillovers=LOANS), SURE),
        ("creditor loses on any of the 100 paths", CALM, SURE),
        ("Shareholders bear it all", SURE.replace(resolution=None), CALM.replace(drift=0.01)),
        ("expected to gain EUR 2 million", CALM.replace(drift=0.01), CALM.replace(drift=-0.01)),
        ("without a stress path", CALM, SURE),
        (
            "takes only part of it, with losses of EUR 6 million",
            SURE.replace(stress=hf.StressPath([[1, 2], [2, 4], [9, 9]], 2 / 3)),
            SURE.replace(stress=hf.StressPath([2, 4])),
        ),
        ("takes only part", SURE.replace(stress=hf.StressPath([1, 2], 3)), SURE),
        ("net gains of EUR 3 million", SURE.replace(stress=hf.StressPath([1, -4])), SURE),
        ("A bank that fails takes", SURE, SURE.replace(stress=hf.StressPath([1, 1]))),
        (
            "IT fall in price by 20% at the start: a market loss of EUR 2 million",
            with_falls(IT=0.2),
            with_falls(IT=-0.2),
        ),
        ("ES rise in price by 80% at the start: a market gain", with_falls(IT=0.2, ES=-0.8), SURE),
        ("lack EUR 1 million for a capital ratio of 4%", SURE, CALM),
        ("for their targets", SURE.replace(target_leverage=[0.04, 0.05]), SURE),
        ("Before any loss, the banks lack EUR 4 million", SURE.replace(target_leverage=0.1), SURE),
        ("set target_leverage", SURE.replace(target_leverage=None), SURE),
        (
            "lending does not conserve equity",
            hf.BankSystem(equity=[5, 9], total_assets=100, minimum_leverage=0.02, lending_rate=1),
            CALM.replace(lending_rate=1),
        ),
        ("1% of its assets", CALM, hf.BankSystem(2, 1.0)),
        (
            "5 of the 5 banks default on every path",
            hf.BankSystem(reserves=np.arange(1, 6), drift=-9),
            hf.BankSystem(reserves=np.arange(1, 6), drift=-2.5),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:steps=10 leaves a bias")
def test_a_sentence_is_said_only_where_it_is_true(words, true, false):
    assert words in said(true)
    assert words not in said(false)


def test_the_logarithmic_scale_points_to_the_ratio_scale():
    study = hf.study("balance-sheets", paths=100)
    assert 'reserve_scale="ratio"' in study.summary["assumptions"][0]
    assert "losses" not in study.summary
    assert str(hf.study("spillovers", paths=100)).count("does not conserve") == 1


@pytest.mark.parametrize(
    ("paths", "levels"), [(1, []), (1999, []), (2000, ["0.99"]), (20_000, ["0.99", "0.999"])]
)
def test_a_level_with_too_few_paths_is_left_out(paths, levels):
    study = hf.study(NOISY, paths=paths, seed=1, steps=4)
    assert list(study.summary["losses"]["equity_loss"]["value_at_risk"]) == levels
    assert ("99.9% loss needs 20,000 paths" in study.answer[0]) == (paths < 20_000)
    assert ("99% loss needs 2,000 paths" in study.answer[0]) == (paths < 2000)
    assert not study.warnings


def test_units_are_the_users_text(ax):
    text = said(SURE.replace(time_unit="Jahr", currency="Tsd. Taler"))
    assert "horizon of 1 time unit (Jahr)" in text
    assert "lose 11 Tsd. Taler of equity" in text
    plain = hf.BankSystem(2, -1.0, 0, 0, -1.5, drift=-1, size=[1, 2], time_unit="days")
    text = said(plain.replace(currency="USD bn"), horizon=2)
    assert "horizon of 2 days" in text
    assert "USD 3.00 ± 0.01 billion on average" in text
    odd = SURE.replace(currency="$x^$ <b>\x1b")
    study = hf.study(odd, paths=50, seed=1)
    assert "\x1b" not in str(study)
    study.plots["exceedance_of_equity_loss"](ax).figure.canvas.draw()


def test_a_currency_must_agree_with_the_tables(write):
    banks = write("banks.csv", "name,equity (EUR bn),total_assets (EUR bn)\nAsh,5,100\n")
    assert "from EUR 5 billion" in hf.study("losses", banks=banks, paths=50).answer[0]
    with pytest.raises(hf.InputError, match="currency is 'EUR m', but the tables are read in"):
        hf.study("losses", {"currency": "EUR m"}, banks=banks, paths=50)


@pytest.mark.parametrize(
    "changes", [{}, {"lending_rate": 2, "after_default": "stays"}, {"lending_rate": 2}]
)
def test_a_limit_beside_the_run_is_that_of_the_ratio_scale(changes):
    """Large banks are weak, so a plain mean in place of the weighted one would show."""
    assets = np.repeat([100.0, 900.0], 200)
    system = hf.BankSystem(
        equity=assets * np.repeat([0.07, 0.04], 200),
        total_assets=assets,
        minimum_leverage=0.02,
        volatility=0.02,
        reserve_scale="ratio",
        stress=hf.StressPath(price_falls=[0.1], holdings=assets[:, None] / 20),
        **changes,
    )
    study = hf.study(system, paths=200, seed=1, steps=100)
    limit = study.summary["limit"]
    unstressed = hf.mean_field_limit(system.replace(stress=None)).systemic_risk
    risk = study.result.systemic_risk
    assert_agrees(risk, limit["systemic_risk"], cap=0.004, slack=0.003, unlike=unstressed)


def test_no_limit_stands_beside_a_stress_path():
    assert hf.study(SURE, paths=10, seed=1).summary["limit"] is None


def test_the_plots_draw_the_run(ax):
    result = hf.simulate(NOISY, paths=500, seed=1, steps=10, indicators=["default_times"])
    amounts, chances = hf.plot.exceedance(result, ax, measure="failed_assets").lines[0].get_data()
    for count, part in ((1, amounts < 100), (2, amounts > 100)):
        assert chances[part] == pytest.approx(result.at_least(count).value)
    assert ax.get_xlabel().endswith("(EUR m)")
    ax.clear()
    hf.plot.capital_ratio(result, ax)
    assert [line.get_ydata()[0] for line in ax.lines] == pytest.approx([0.08, 0.02, 0.04])
    assert [band.get_label() for band in ax.collections] == ["middle 50%", "middle 90%"]
    ax.clear()
    hf.plot.exceedance(hf.simulate(CALM, paths=10, seed=1), ax, measure="creditor_loss")
    assert ax.texts[0].get_text() == "none on any path"
    with pytest.raises(hf.InputError, match='reserve_scale="ratio"'):
        hf.plot.capital_ratio(hf.simulate(hf.BankSystem(2, 1.0), paths=2), ax)


@pytest.mark.parametrize(
    ("size", "words"),
    [(1, "any of the 10 banks"), (7, "at least 7 of the 10"), (10, "all 10 banks")],
)
def test_the_crisis_is_the_users(size, words):
    study = hf.study("ten-banks", crisis=size, paths=2000)
    summary, chance = study.summary, study.result.at_least(size).value
    assert f"a crisis, in which {words}" in study.answer[0]
    assert (summary["crisis"]["defaults"], summary["crisis"]["value"]) == (size, chance)
    table = study.findings[0]
    named = [
        row[0] for row, at in zip(table.rows, table.row_meanings, strict=True) if "crisis" in at
    ]
    assert named == [f"P({size} or more defaults)"]
    calm = sum(summary["poisson"]["default_counts"]["value"][size:])
    added = sum(part["crisis"] for part in summary["contagion_split"].values())
    assert added == pytest.approx(chance - calm)
    assert f"[crisis]\ndefaults = {size}" in study._contents.repetition().code


def test_the_crisis_reaches_spillovers_the_fund_and_a_cash_network(command):
    summary = json.loads(command("run", "spillovers", "--crisis", 5, "--paths", 500, "--json")[1])
    assert summary["contagion_split"]["total"]["crisis"] == pytest.approx(
        summary["crisis"]["value"]
    )
    assert summary["crisis"]["value"] < sum(summary["default_counts"]["value"][2:])
    funded = hf.study("rescue-fund", crisis=1, paths=500)
    bare = hf.load_scenario("rescue-fund")
    without = hf.simulate(bare.model.replace(support=None), **{**bare.settings, "paths": 500})
    saved = funded.result.at_least(1).value - without.at_least(1).value
    assert funded.summary["support_effect"]["crisis"]["value"] == pytest.approx(saved)
    assert "any of the" in hf.study("cash-network", crisis=1, paths=50).answer[0]


def test_a_far_tail_of_another_event_is_not_called_the_crisis():
    system = hf.BankSystem(5, 1.0, volatility=0.3)
    for size, is_taken in ((3, True), (4, False)):
        study = hf.study(
            system,
            {"tail": {"defaults": 3, "paths": 20_000}},
            crisis=size,
            paths=2000,
            seed=1,
            steps=10,
        )
        assert f"at least {size} of the 5" in study.answer[0]
        assert ("too rare for a plain run" in study.answer[0]) == is_taken


@pytest.mark.parametrize(
    ("scenario", "size", "cause"),
    [("ten-banks", 0, "defaults"), ("ten-banks", 11, "10"), ("pump-station", 1, "does not go")],
)
def test_a_crisis_that_cannot_be_is_refused(command, scenario, size, cause):
    code, _, err = command("run", scenario, "--crisis", size)
    assert code == 2
    assert cause in err


@pytest.mark.parametrize("year", [2016, 2020])
@pytest.mark.filterwarnings("ignore:these banks start in default")
def test_the_eba_banks_lose_what_their_files_say(data, command, year):
    """Without noise, shocks or earnings, a bank's loss follows from its three rows."""
    banks, bonds = data / f"eba_{year}_banks.csv", data / f"eba_{year}_bonds.csv"
    losses = data / "eba_2016_credit_losses.csv" if year == 2016 else banks
    flags = ["--banks", banks, "--stress-losses", losses, "--holdings", bonds, "--paths", 40]
    for key in ("volatility", "shock_size", "drift"):
        flags += ["--set", f"{key}=0"]
    code, out, _ = command("run", "losses", *flags, "--price-fall", "IT=20%", "--json")
    assert code == 0
    sheet, held, lost = (pd.read_csv(at, index_col="name") for at in (banks, bonds, losses))
    start, least = sheet["equity"] - 0.2 * held["IT"], 0.02 * sheet["total_assets"]
    fails = start - lost["loss"] <= least
    end = np.maximum(start - lost["loss"], np.minimum(start, least))
    by_hand = {
        "equity_loss": sheet["equity"] - end,
        "shareholder_loss": sheet["equity"] - end * ~fails,
        "creditor_loss": (0.1 * sheet["total_assets"] - end) * fails,
        "capital_shortfall": np.maximum(2 * least - end, 0) * ~fails,
    }
    summary = json.loads(out)
    for name, amounts in by_hand.items():
        assert summary["losses"][name]["mean"]["value"] == pytest.approx(amounts.sum(), rel=1e-4)
    assert summary["stress"]["market_loss"] == pytest.approx(0.2 * held["IT"].sum())
    assert "spread evenly over 3 years" in summary["answer"][3]


def test_the_equity_loss_is_said_to_be_net_of_the_rescue_fund():
    """Of the 15 that the banks lose, the fund makes good the 4 that it has."""
    text = said(SURE.replace(support=hf.Recapitalisation(0.03, 0.08, 4), equity=[8, 9]))
    assert "lose EUR 11 million of equity" in text
    assert "net of what the rescue fund puts into the banks, which is expected to be EUR 4" in text
    assert "Shareholders bear it all" not in text
    assert "rescue fund" not in said(SURE)


@pytest.mark.filterwarnings("ignore:these banks start in default")
def test_the_first_shortfall_leaves_out_banks_that_start_in_default():
    assert "Before any loss" not in said(SURE.replace(equity=[1, 8], stress=None))
    text = said(SURE.replace(equity=[1, 3], stress=None))
    assert "the banks that do not start in default lack EUR 1 million." in text
    assert "lack EUR 1 million, counting those that go on" in said(SURE.replace(equity=[8, 3]))


def test_what_a_failed_lender_loses_is_said_to_be_left_out():
    assert "creditors' loss can be too low" in said(SURE.replace(spillovers=LOANS))
    assert "can be too low" not in said(SURE)


def test_stress_amounts_are_held_against_the_total_assets():
    def run(**stress):
        hf.simulate(SURE.replace(stress=hf.StressPath(**stress)), paths=10, seed=1)

    with pytest.raises(hf.InputError, match="'Oak' has holdings of 500, above its total assets"):
        run(price_falls=[0.001], holdings=[[0], [500]])
    with pytest.warns(hf.HawkesfieldWarning, match="'Ash' has stress losses of 120, above"):
        run(losses=[[60, 1], [60, 1]])
    with pytest.warns(hf.HawkesfieldWarning, match="from their market loss.*: 'Oak'$"):
        run(price_falls=[0.5], holdings=[[0], [100]])


def test_parts_of_nearly_equal_outcomes_warn_and_cover_the_exact_ones():
    """A bank's hole is 10% of its assets, so its 16 outcomes can be listed."""
    assets, rates = np.array([1000.0, 1010, 1020, 1030]), np.array([0.005, 0.03, 0.008, 0.001])
    system = hf.BankSystem(
        equity=0.05 * assets,
        total_assets=assets,
        minimum_leverage=0.02,
        reserve_scale="ratio",
        shocks=hf.Poisson(rates),
        shock_size=-0.05,
        resolution=hf.Resolution(0.1),
    )
    fails = np.arange(16)[:, None] >> np.arange(4) & 1
    fails = fails[np.argsort(-fails @ assets)]
    chances = np.where(fails, -np.expm1(-rates), np.exp(-rates)).prod(axis=1)
    exact = np.diff(np.minimum(chances.cumsum(), 0.01), prepend=0) @ fails * 0.1 * assets / 0.01
    loss = hf.simulate(system, steps=1, paths=100_000, seed=1).loss("creditor_loss")
    with pytest.warns(hf.HawkesfieldWarning, match="worst 1% of the creditor_loss are rough"):
        parts = loss.contributions(0.99)
    assert np.all(np.abs(parts.value - exact) < 2.5 * parts.stderr)
    assert np.all(parts.stderr < 0.1 * assets / 2)  # half a hole
    assert parts.value.sum() == pytest.approx(loss.expected_shortfall(0.99).value)


def test_ticks_do_not_repeat_the_size_that_the_currency_has():
    result = hf.simulate(NOISY.replace(equity=8e6, total_assets=1e8), paths=100, steps=4, seed=1)
    for currency, text in (("EUR thousand", "8,000,000"), ("EUR", "8 million")):
        ax = hf.plot.exceedance(result, currency=currency)
        assert ax.xaxis.get_major_formatter()(8e6) == text


def test_the_summary_table_has_the_chosen_crisis():
    study = hf.study(NOISY, crisis=1, paths=100, steps=4, seed=1)
    row = study.tables["summary"].loc["crisis"]
    assert row["value"] == study.result.at_least(1).value > 0

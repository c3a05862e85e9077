"""Resolution and stress paths, from scenarios, tables and flags. All figures are synthetic."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hawkesfield as hf

BANKS = "name,equity,total_assets\nAsh,60,1000\nOak,50,800\n"
RICH = """name,equity,total_assets,resolution_cost,bail_in_debt,insured_deposits,target_leverage,\
stress_loss\nAsh,60,1000,0.1,30,400,0.05,7\nOak,50,800,0.3,20,300,0.06,9\n"""
PLAIN = '[system]\nbanks = "banks.csv"\nminimum_leverage = 0.02\n'
RATIO = f'{PLAIN}reserve_scale = "ratio"\n'
# In another order than the banks.
BONDS = "name,IT,ES\nOak,100,10\nAsh,20,0\n"


def stress_of(write, text, banks=BANKS, **overrides):
    write("banks.csv", banks)
    write("losses.csv", text)
    scenario = write("s.toml", f'{RATIO}[stress]\nlosses = "losses.csv"\n')
    return hf.load_scenario(scenario, overrides).model.stress


def test_columns_count_with_their_sections(write):
    write("banks.csv", RICH)
    text = f"{RATIO}target_leverage = 0.04\n[resolution]\n[stress]\nperiod = 3\n"
    system = hf.load_scenario(write("s.toml", text)).model
    assert system.resolution == hf.Resolution([0.1, 0.3], [30, 20], [400, 300], banks=system.banks)
    assert system.stress == hf.StressPath([7, 9], 3, banks=system.banks)
    assert list(system.target_leverage) == [0.05, 0.06]


@pytest.mark.parametrize("text", [PLAIN, RATIO])
def test_without_them_a_scenario_stays_as_it_was_and_says_so(write, text):
    write("banks.csv", BANKS)
    before = hf.load_scenario(scenario := write("s.toml", text)).model
    banks = write("banks.csv", RICH)
    with pytest.warns(UserWarning, match="is not used") as warned:
        assert hf.load_scenario(scenario).model == before
    assert len(warned) == 5
    with pytest.warns(UserWarning, match="only on request"):
        assert list(hf.read_banks(banks)) == ["equity", "total_assets"]


def test_naming_a_column_brings_its_section(write):
    write("banks.csv", "name,equity,total_assets,adverse\nAsh,60,1000,7\nOak,50,800,9\n")
    changes = {"tables.columns.stress_loss": "adverse"}
    assert hf.load_scenario(write("s.toml", RATIO), changes).model.stress.losses.tolist() == [
        [7, 9]
    ]


@pytest.mark.parametrize(
    "text",
    [
        "name,2016,2017\nOak,2,-4\nAsh,1,3\n",
        "name,loss 2017,loss 2016,country\nOak,-4,2,DE\nAsh,3,1,FR\n",
        "Bank;Q1;Q2\nAsh;1;3\nOak;2;-4\n",
        "year,name,loss\n2017,Oak,-4\n2016,Ash,1\n2016,Oak,2\n2017,Ash,3\n",
        "name,quarter,amount\nAsh,2017Q1,3\nOak,2017Q1,-4\nAsh,2016Q4,1\nOak,2016Q4,2\n",
        "name,Q1 2017,Q4 2016\nOak,-4,2\nAsh,3,1\n",
        "period,Oak,Ash\n1,2,1\n2,-4,3\n",
    ],
)
def test_losses_by_period_and_bank_in_any_layout(write, text):
    assert stress_of(write, text).losses.tolist() == [[1, 2], [3, -4]]


def test_dates_that_run_backwards_are_refused(write):
    with pytest.raises(hf.InputError, match="years are out of order"):
        stress_of(write, "name,31.03.2017,31.12.2016\nOak,4,2\nAsh,3,1\n")


def test_losses_without_a_unit_beside_several_units_warn(write):
    banks = "name,equity (EUR m),total_assets (EUR bn)\nAsh,60,1\nOak,50,2\n"
    with pytest.warns(UserWarning, match="losses.csv has amounts without a unit.*in EUR m"):
        stress_of(write, "name,loss\nAsh,1\nOak,2\n", banks)
    assert stress_of(write, "name,loss (EUR bn)\nAsh,0.01\nOak,0\n", banks).losses[0, 0] == 10


def test_a_column_of_totals_is_no_period(write):
    text = "name,2016,2017,Total\nAsh,1.5,3.25,4.75\nOak,2.5,4.5,7\n"
    assert stress_of(write, text).losses.shape == (2, 2)


def test_files_share_a_unit(write):
    banks = BANKS.replace("equity,total_assets", "equity (EUR m),total_assets (EUR m)")
    bonds = write("bonds.csv", "name,asset,amount (EUR bn)\nOak,IT,0.1\nAsh,IT,0.02\n")
    text = "name,2016 (EUR bn),2017 (EUR m)\nAsh,0.001,3\nOak,0.002,4\n"
    stress = stress_of(write, text, banks, holdings=bonds, price_falls={"IT": 0.5})
    assert_allclose(stress.losses, [[1, 2], [3, 4]])
    assert_allclose(stress.market_losses, [10, 50])
    with pytest.raises(hf.InputError, match="one currency"):
        stress_of(write, "name,loss (USD m)\nAsh,1\nOak,2\n", banks)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,CET1,assets\nAsh,1,2\nOak,3,4\n", "needs a column 'loss'"),
        ("name,equity 2015,loss 2016\nAsh,1,2\nOak,3,4\n", "needs a column 'loss'"),
        ("name,loss\nAsh,1\n", "no value for 'Oak'"),
        ("name,loss\nAsh,1\nOak,\n", "row 3"),
        ("name,year,loss\nAsh,1,1\nOak,1,2\nAsh,2,5\n", "no loss of 'Oak' for 2"),
        ("name,year,loss\nAsh,1,1\nOak,1,2\nAsh,1,5\n", "repeats 'Ash' for 1"),
        ("name,2016,2017,2019\nAsh,1,2,7\nOak,3,4,1\n", "not evenly spaced"),
    ],
)
def test_a_flawed_file_of_losses_is_refused(write, text, cause):
    with pytest.raises(hf.InputError, match=cause):
        stress_of(write, text)


def test_doubtful_losses_are_not_taken_in_silence(write):
    with pytest.warns(UserWarning, match="only gains"):
        stress_of(write, "name,loss\nAsh,-1\nOak,-2\n")
    with pytest.raises(hf.InputError, match="drop one of them"):
        stress_of(
            write, "name,loss\nAsh,1\nOak,2\n", "name,equity,total_assets,stress_loss\nA,6,99,1"
        )


def test_a_column_of_losses_keeps_its_banks_beside_holdings_in_another_order(write):
    banks = pd.DataFrame({"name": ["Ash", "Oak"], "equity": 60, "total_assets": 900})
    changes = {"holdings": write("bonds.csv", BONDS), "price_falls": {"IT": 0.1}}
    stress = hf.load_scenario("losses", {"banks": banks.assign(stress_loss=[7, 9]), **changes})
    assert stress.model.stress.losses.tolist() == [[7, 9]]
    assert_allclose(stress.model.stress.market_losses, [2, 10])


def test_the_example_gives_your_banks_none_of_its_own_amounts(write):
    assert not hf.study("losses", paths=200).warnings
    assert "illustrative" not in hf.study("losses", paths=1).summary
    study = hf.study("losses", banks=write("banks.csv", BANKS), paths=200)
    system = study.result.model
    assert (system.stress, system.resolution.bail_in_debt) == (None, 0)
    assert "resolution.cost" in study.summary["illustrative"]
    assert not study.warnings


def test_the_usual_case_is_one_line(write, command):
    flags = ["--banks", write("banks.csv", BANKS), "--paths", 50, "--json"]
    flags += ["--holdings", write("bonds.csv", BONDS), "--price-fall", "IT=20%"]
    flags += ["--price-fall", "ES=0.5", "--stress-losses"]
    code, out, _ = command("run", "losses", *flags, write("a.csv", "name,loss\nOak,6\nAsh,3\n"))
    assert code == 0
    stress = json.loads(out)["stress"]
    assert (stress["losses"], stress["length"], stress["market_loss"]) == (9, 3, 29)
    flags.append(write("b.csv", "name,2016,2017\nOak,6,1\nAsh,3,1\n"))
    code, _, err = command("run", "losses", *flags)
    assert code == 2
    assert "say how long each is" in err
    out = command("run", "losses", *flags, "--set", "stress.period=2")[1]
    assert json.loads(out)["stress"]["within_horizon"] == 10


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["losses", "--price-fall", "IT=0.2"], "needs holdings"),
        (["losses", "--holdings", "bonds.csv"], "--price-fall"),
        (["losses", "--holdings", "bonds.csv", "--price-fall", "PT=0.2"], "'PT'"),
        (["balance-sheets", "--holdings", "bonds.csv", "--price-fall", "IT=0.2"], '"ratio"'),
    ],
)
def test_a_price_fall_says_what_it_lacks(write, command, monkeypatch, flags, cause):
    monkeypatch.chdir(write("bonds.csv", BONDS).parent)
    code, _, err = command("run", *flags, "--banks", write("banks.csv", BANKS))
    assert code == 2
    assert cause in err


def test_price_falls_and_fire_sales_share_their_holdings(write):
    files = {"banks": write("banks.csv", BANKS), "holdings": write("bonds.csv", BONDS)}
    files["markets"] = write("m.csv", "asset,daily_volume,daily_volatility\nIT,9,0.01\nES,5,0.01\n")
    system = hf.load_scenario("losses", {**files, "price_falls": {"IT": 0.1}}).model
    assert (system.spillovers[0].holdings != system.stress.holdings).nnz == 0
    changes = {"reserve_scale": "ratio", "price_falls": {"covered bonds": 0.1}}
    assert hf.load_scenario("spillovers", changes).model.stress.market_losses[0] == 9


def test_the_report_repeats_a_stress_path(write):
    files = {"holdings": write("bonds.csv", BONDS), "price_falls": {"IT": 0.1}, "period": 1}
    files["stress.losses"] = write("b.csv", "name,2016,2017\nOak,6,1\nAsh,3,2\n")
    study = hf.study("losses", files, banks=write("banks.csv", BANKS), paths=50)
    again = write("again.toml", study._contents.repetition().code)
    assert ".csv" not in again.read_text()
    assert hf.load_scenario(again).run() == study.result

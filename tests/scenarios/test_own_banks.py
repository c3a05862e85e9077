"""The user's figures, and no others, reach the model. All are synthetic."""

import json
import pickle

import numpy as np
import pandas as pd
import polars
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hawkesfield as hf

NAMES = ["Ash", "Oak", "Elm"]
BANKS = pd.DataFrame({"name": NAMES, "equity": [61, 43, 70], "total_assets": [1270, 910, 1500]})
OWED = pd.DataFrame([[0, 30, 0], [5, 0, 20], [10, 0, 0]], NAMES, NAMES)


def lenders(count, header):
    return header + "".join(f"\nLender {at},{21 + at},1000" for at in range(count))


@pytest.mark.parametrize(
    ("scenario", "text", "cause"),
    [
        ("balance-sheets", lenders(8, "name,CET1,total_assets"), "'equity', but has only .*'CET1'"),
        ("balance-sheets", lenders(3, "name,equity,Assets"), "tables.columns.total_assets="),
        ("fire-sales", lenders(5, "name,equity,total_assets"), "shocks.holdings is given for"),
        ("stress-test", lenders(6, "name,equity,total_assets"), "interbank_assets"),
    ],
)
def test_no_figure_by_bank_comes_from_an_example(write, scenario, text, cause):
    with pytest.raises(hf.InputError, match=cause):
        hf.load_scenario(scenario, {"banks": write("banks.csv", text)})


def test_a_scenarios_own_lists_follow_the_names(write):
    path = write("run.toml", '[system]\nbanks = ["Ash", "Oak"]\nreserves = [1, 2]\n')
    turned = hf.load_scenario(path, {"banks": pd.DataFrame({"name": ["Oak", "Ash"]})})
    assert list(turned.model.reserves) == [2, 1]
    with pytest.raises(hf.InputError, match="needs a column 'reserves'"):
        hf.load_scenario(path, {"banks": pd.DataFrame({"name": ["Elm", "Fir"]})})


def test_the_command_shows_and_keeps_what_it_read(write, command, tmp_path):
    text = "Report\n\nLEI;CET1 (EUR m);Total assets (EUR bn);Land\n"
    text += "X1;61;1,27;DE\nX2;-5;0,91;FR\n;56;2,18;\n"
    flags = "--banks", write("banks.csv", text), "--column", "equity=CET1", "--paths", 200
    code, out, err = command("run", "balance-sheets", *flags, "--out", tmp_path / "out")
    assert code == 0
    assert "start in default" in err
    assert "'X2'" in err
    report = (tmp_path / "out" / "report.html").read_text()
    for fact in ("header in row 3", "converted from EUR bn", "like 1234,5", "Land", "as a total"):
        assert fact in out
        assert fact in report
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["readings"][0]["columns"]["CET1 (EUR m)"] == "equity"
    survivor, failed = summary["default_probability"]["value"]
    assert survivor < failed == 1


def test_files_of_one_model_share_a_unit_and_need_names(write):
    owed = write("owed.csv", "debtor,creditor,amount (EUR bn)\nAsh,Oak,0.03\n")
    banks = BANKS.rename(columns=lambda name: name + " (EUR m)" * (name != "name"))
    test = hf.study(write("banks.csv", banks.to_csv()), {"liabilities": owed})._contents.model
    assert test.liabilities[0, 1] == 30
    nameless = write(
        "banks.csv", BANKS.assign(name=[7, 8, 9]).rename(columns={"name": "id"}).to_csv()
    )
    with pytest.raises(hf.InputError, match=r"names its banks, so .* needs a column 'name'"):
        hf.study(nameless, {"liabilities": write("owed.csv", OWED.to_csv())})


def test_a_matrix_and_the_totals_must_agree():
    books = dict(BANKS.set_index("name"), interbank_assets=[15, 30, 20.1])
    good = hf.StressTest(liabilities=OWED, **books)
    for matrix, cause in ((OWED.T, "transposed"), (OWED / 2, 'unmatched="outside"')):
        with pytest.raises(hf.InputError, match=f"interbank_assets of 15, .*{cause}"):
            hf.StressTest(liabilities=matrix, **books)
    assert hf.StressTest(liabilities=OWED / 2, unmatched="outside", **books).assumptions
    # What was stored before such models were refused still opens.
    good.arguments["interbank_assets"] = 99.0
    assert pickle.loads(pickle.dumps(good)).interbank_assets == 99


def test_labels_are_labels_even_if_the_banks_are_a_count():
    for values in (
        pd.Series([1.0, 2, 3]),
        pd.Series([1.0, 2, 3], NAMES),
        pd.Series([1.0, 2, 3], [7, 8, 9]),
    ):
        system = hf.BankSystem(3, values, volatility=values[::-1] / 10)
        assert_allclose(system.volatility, [0.1, 0.2, 0.3])
    numbered = pd.DataFrame(OWED.to_numpy())
    clean, turned = (hf.clear(at, [1, 2, 3], banks=3) for at in (numbered, numbered.iloc[::-1]))
    assert_allclose(turned.payments, clean.payments)


def test_masks_and_fixed_values_of_a_fit_go_by_label():
    events = hf.simulate_events(hf.Hawkes(0.5, [[0.3, 0.6], [0.3, 0.3]], 1.5), 300, seed=1)
    times = {name: events.times(0, bank) for bank, name in enumerate("AB")}
    mask = pd.DataFrame([[True, False], [True, True]], list("BA"), list("BA"))
    fixed = {"baseline": {"B": 0.4, "A": 0.6}, "decay": 1.5}
    fit = hf.fit_hawkes(times, 300, mask=mask, fixed=fixed)
    assert list(fit.baseline) == [0.6, 0.4]
    assert fit.excitation[1, 0] == 0 < fit.excitation[0, 1]


def test_the_shape_and_origin_of_event_times():
    times = hf.simulate_events(hf.MeanFieldHawkes(0.5, 0.6, 1.5), 400, seed=1).times(0)
    assert hf.fit_hawkes(times[:, None], 400).baseline == hf.fit_hawkes(times, 400).baseline
    with pytest.raises(hf.InputError, match="rows or its columns"):
        hf.fit_hawkes(np.column_stack([times, times]), 400)
    with pytest.raises(hf.InputError, match="Unix"):
        hf.fit_hawkes(1.3e9 + times)


def test_tables_of_polars_go_where_dataframes_do():
    loans = polars.DataFrame({"lender": ["Oak"], "borrower": ["Ash"], "amount": [30.0]})
    assert hf.clear(loans, {"Ash": 12, "Oak": 0}).payments[0] == 12
    scenario = hf.load_scenario(
        "balance-sheets", {"banks": polars.DataFrame(BANKS.to_dict("list"))}
    )
    assert list(scenario.model.equity) == [61, 43, 70]


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_the_new_random_variables_of_scipy(tmp_path):
    pairs = [
        (stats.Normal(mu=1.5, sigma=0.5), stats.norm(1.5, 0.5)),
        (stats.exp(stats.Normal() / 2), stats.lognorm(0.5)),
        (stats.Binomial(n=4, p=0.3), stats.binom(4, 0.3)),
    ]
    for pair in pairs:
        shocked = (
            hf.BankSystem(5, 0.5, shocks=hf.Poisson(1), shock_size=-0.2, shock_marks=at)
            for at in pair
        )
        new, old = (hf.simulate(system, paths=40_000, seed=1) for system in shocked)
        assert (
            abs(new.systemic_risk.value - old.systemic_risk.value)
            < 4 * old.systemic_risk.stderr
            < 0.005
        )
        new.save(tmp_path / "run.npz")
        assert hf.load(tmp_path / "run.npz").systemic_risk == new.systemic_risk
    pump = hf.reliability.Component("pump", stats.exp(stats.Normal()), stats.Uniform(a=0, b=0.1))
    assert 0 < hf.simulate(hf.reliability.Plant([pump]), paths=500, seed=1).failures.value < 2


def test_a_generator_is_a_seed():
    system = hf.BankSystem(5, 0.5, volatility=0.3)
    generator = np.random.default_rng(7)
    first, second = (hf.simulate(system, paths=500, seed=generator) for _ in range(2))
    assert first != second
    assert first == hf.simulate(system, paths=500, seed=np.random.default_rng(7))
    assert first == hf.simulate(system, paths=500, seed=first.seed)

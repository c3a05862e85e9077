import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from hawkesfield import plot
from hawkesfield.report.page import CAPTIONS
from hawkesfield.studies.formatting import format_with_error, in_words
from hawkesfield.studies.quantities import Money
from support import uneven_system

FIGURE = r"([\d,.]+)%? ± ([\d,.]*\d)"


def figures_in(sentence):
    return [[float(at.replace(",", "")) for at in pair] for pair in re.findall(FIGURE, sentence)]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.123456, 0.0042, "0.123 ± 0.004"),
        (1234567.0, 23456.0, "1,230,000 ± 20,000"),
        (5.4321, 0.096, "5.4 ± 0.1"),
        (-0.0004, 0.02, "0.00 ± 0.02"),
        (3.21e-12, 4e-13, "3.2e-12 ± 4e-13"),
        (1234.5, 0, "1,230"),
        (2.0, np.inf, "2 (with an unknown error)"),
    ],
)
def test_digits_stop_where_the_error_begins(value, error, text):
    assert format_with_error(value, error) == text


@given(st.floats(1e-30, 1e30), st.floats(1e-6, 10))
def test_rounding_never_moves_a_figure_by_more_than_its_error(value, share):
    shown, error = (
        float(at.replace(",", "")) for at in format_with_error(value, value * share).split(" ± ")
    )
    assert abs(shown - value) <= 0.53 * value * share
    assert 2 / 3 <= error / (value * share) <= 4 / 3 + 1e-9


def test_money_takes_the_unit_of_the_table():
    money = Money.of([{"unit": None}, {"unit": "EUR m, converted from EUR bn"}])
    assert in_words(money.amount(1_234_567, 23_456)) == "EUR 1.23 ± 0.02 trillion"
    assert in_words(money.amount(0.25)) == "EUR 250,000"
    assert in_words(Money.of([{"unit": None}]).amount(0.25)) == "0.25"


def test_a_weight_is_not_taken_for_money():
    banks = pd.DataFrame({"name": ["A", "B"], "equity (EUR m)": 3, "total_assets (EUR m)": 100})
    plain, weighted = (
        hf.study("balance-sheets", banks=each, paths=200).answer[1]
        for each in (banks, banks.assign(size=[1, 2]))
    )
    assert "EUR" in plain
    assert "EUR" not in weighted


def test_the_answer_is_that_of_independent_banks():
    sizes, starts = np.array([900.0, 300, 100, 50, 20]), np.array([0.9, 0.5, 0.7, 0.3, 1.2])
    chances = 2 * stats.norm.cdf(-starts / 0.5)
    system = hf.BankSystem(list("ABCDE"), starts, volatility=0.5, size=sizes)
    study = hf.study(system, paths=60_000, steps=4, seed=1)
    crisis, cost, banks, contagion = study.answer
    none = np.prod(1 - chances)
    two_or_more = 1 - none * (1 + np.sum(chances / (1 - chances)))
    for (value, error), exact in zip(figures_in(crisis), (two_or_more, 1 - none), strict=True):
        assert abs(value - 100 * exact) < 4 * error < 1
    found = study.summary["failed_size"]
    assert abs(found["value"] - sizes @ chances) < 4 * found["stderr"]
    exact_error = np.sqrt(sizes**2 @ (chances * (1 - chances)) / 60_000)
    assert found["stderr"] == pytest.approx(exact_error, rel=0.03)
    assert figures_in(cost)[0][0] == round(found["value"])
    assert re.findall(r"\b[A-E]\b", banks) == ["D", "B", "C", "B"]
    assert contagion.startswith("None of this is contagion")


@pytest.mark.filterwarnings("ignore:steps=.* leaves a bias")
@pytest.mark.parametrize("spillovers", [[], [hf.SharedLoss(0.5)]])
def test_the_share_of_contagion_has_an_honest_error(spillovers):
    shocks = hf.MeanFieldHawkes(1, 1.5, 2)
    system = hf.BankSystem(4, 0.6, 0, 0.3, 0, shocks=shocks, shock_size=-0.2, common_noise=0.5)
    asked = {"paths": 4000, "steps": 5}
    system = system.replace(spillovers=spillovers)
    answers = [hf.study(system, **asked, seed=seed).answer[-1] for seed in range(16)]
    shares, errors = np.transpose([figures_in(each)[0] for each in answers])
    calm = system.replace(shocks=hf.Poisson(1), spillovers=[])
    whole, rest = (hf.simulate(at, paths=400_000, steps=5, seed=99) for at in (system, calm))
    exact = 100 * (1 - rest.systemic_risk.value / whole.systemic_risk.value)
    assert abs(shares.mean() - exact) < errors.mean() < 2.5
    assert 0.3 < shares.std(ddof=1) / errors.mean() < 1.6


def test_a_run_without_a_default_claims_no_more_than_a_bound():
    answer = hf.study(uneven_system(reserves=50.0, size=[1, 2, 3]), paths=1000, seed=1).answer
    assert "is below 0.37%" in answer[0]
    assert "none can be ranked" in answer[2]
    assert answer[3].startswith("Too few")


def test_importance_sampling_answers_where_a_plain_run_sees_no_crisis():
    common, rare = (
        hf.study(hf.BankSystem(10, start, 0, 0.5), {"tail": {}}, paths=40_000, steps=10, seed=1)
        for start in (0.8, 2.0)
    )
    assert "at least 2 of the 10 banks" in common.answer[0]
    assert "too rare for a plain run" in rare.answer[0]
    value, error = map(float, re.search(r"is (\S+)% ± (\S+)%", rare.answer[0]).groups())
    assert abs(value - 200 * stats.norm.cdf(-4 * 10**0.5)) < 4 * error < value / 2


def test_a_stress_test_counts_its_cascade():
    chain = hf.StressTest(list("ABC"), liabilities=np.diag([10.0, 10], 1), assets=[4.0, 1, 0])
    chance, cost, _, contagion = hf.study(chain).answer
    assert "2 of the 3 banks default" in chance
    assert "left 11 short" in cost
    assert "1 of the 2 defaults (50%)" in contagion


def test_every_plot_has_a_caption():
    of_studies = {"curves", "failure_distribution", "frailty_history", "likeliest_failures"}
    assert {*plot.__all__, *of_studies} == {kind.partition(".")[0] for kind in CAPTIONS}


@pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
def test_a_warning_stands_beside_its_figures():
    page = hf.study(uneven_system(), {"risk.level": 0.999}, paths=500, seed=1).to_html()
    (section,) = [part for part in page.split("<section") if "too few to trust" in part]
    assert "expected shortfall" in section


def test_the_workbook_holds_every_table_and_no_formula(tmp_path):
    names = ["=1+1", "http://localhost/", "007", "銀行"]
    banks = pd.DataFrame({"name": names, "equity": [3, 4, 5, 6], "total_assets": 100})
    study = hf.study("balance-sheets", {"risk": {}}, banks=banks, paths=3000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hawkesfield.report.views.as_png", lambda _: b"")
        study.write(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert {"answer", "by bank", "assumptions", *study.tables} <= set(book.sheetnames)
    assert "illustrative" in book["answer"]["A2"].value
    for name, table in study.tables.items():
        values = np.array([row[1:] for row in book[name].values][1:], float)
        np.testing.assert_allclose(values, table.to_numpy(), rtol=1e-15)
    cells = book["by bank"]["A"][1:]
    assert [(at.value, at.data_type, at.hyperlink) for at in cells] == [
        (n, "s", None) for n in names
    ]
    assert not [at.value for sheet in book for at in sheet[1] if "_" in str(at.value)]
    header, average, _ = next(at for at in book if "banks that def" in str(at["A1"].value)).values
    found = study.summary["failed_size"]
    assert header[1:] == ("value", "value, standard error")
    assert average[1:] == pytest.approx((found["value"], found["stderr"]))
    assumed = {row[0]: row[1] for row in book["assumptions"].values}
    assert assumed["volatility"] == study.result.model.volatility

"""Drift, changes in time, lending weights and support, from a scenario to its report."""

import json
import re
from io import BytesIO
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import hawkesfield as hf
from hawkesfield.limit.field import LIMIT
from hawkesfield.limit.fluctuations import FLUCTUATIONS
from hawkesfield.report.contents import Contents
from hawkesfield.report.repetition import repetition_of_scenario
from hawkesfield.report.workbook import as_workbook
from hawkesfield.studies.answers import are_alike
from hawkesfield.studies.assumptions import assumptions
from hawkesfield.tails.large_deviations import LARGE_DEVIATIONS
from hawkesfield.tails.probability import TAILS

NAMES = ["A", "B", "C"]
PLAIN = """
[run]
steps = 20
paths = 400
seed = 1
monitoring = "grid"

[system]
banks = ["A", "B", "C"]
reserves = 0.5
lending_rate = 1.0
"""
EVERYTHING = f"""{PLAIN}
volatility = {{ breaks = [0.33], rates = [0.3, [0.4, 0.5, 0.6]] }}
drift = -0.1
lending_weights = [["A", "B", 3], ["A", "C", 1], ["B", "C", 2]]

[support]
trigger = 0.2
target = {{ A = 0.3, B = 0.4, C = 0.5 }}
budget = 0.6
"""
GRAPH = [[0, 3, 1], [0, 0, 2], [0, 0, 0]]
SYSTEM = hf.BankSystem(
    NAMES,
    0.5,
    1.0,
    hf.Piecewise([0.33], [0.3, [0.4, 0.5, 0.6]]),
    drift=-0.1,
    lending_weights=GRAPH,
    support=hf.Recapitalisation(0.2, {"A": 0.3, "B": 0.4, "C": 0.5}, 0.6),
)
RUN = {"steps": 20, "paths": 400, "seed": 1, "monitoring": "grid"}


def test_a_scenario_gives_the_model_of_python(write):
    assert hf.load_scenario(write("s.toml", EVERYTHING)).run() == hf.simulate(SYSTEM, **RUN)


def test_each_can_be_set(write, command):
    sets = [
        "volatility={ breaks = [0.33], rates = [0.3, [0.4, 0.5, 0.6]] }",
        *("drift=-0.1", f"lending_weights={GRAPH}", "support.trigger=0.2", "budget=0.6"),
        "support.target=[0.3, 0.4, 0.5]",
    ]
    flags = [word for each in sets for word in ("--set", each)]
    code, out, _ = command("run", write("s.toml", PLAIN), "--json", *flags)
    assert code == 0
    assert json.loads(out)["support_cost"]["value"] == hf.simulate(SYSTEM, **RUN).support_cost.value


@pytest.mark.parametrize(
    "text",
    [
        "debtor,creditor,amount\nA,B,2\nB,C,2\nA,C,1\nA,B,1\n",
        "lender,borrower,amount\nB,A,3\nC,A,1\nC,B,2\n",
        ",C,A,B\nB,2,0,0\nA,1,0,3\nC,0,0,0\n",
    ],
)
def test_weights_from_a_file(write, text):
    found = hf.load_scenario(write("s.toml", PLAIN), {"lending_weights": write("w.csv", text)})
    assert found.model.lending_weights.toarray().tolist() == GRAPH


TABLE = (
    "name,drift,lending_weights,trigger,target\nC,0.3,1,0.1,0.4\nA,0.1,2,0.2,0.5\nB,0.2,0,0.3,0.6\n"
)


def test_columns_count_once_the_scenario_asks_for_them(write):
    path = write("s.toml", f"{PLAIN}drift = 0\n[support]\nbudget = 1")
    asked = {"banks": write("b.csv", TABLE), "tables.columns.lending_weights": "lending_weights"}
    found = hf.load_scenario(path, asked).model
    assert found.drift.tolist() == [0.3, 0.1, 0.2]
    assert found.lending_weights.tolist() == [1, 2, 0]
    assert found.support.target.tolist() == [0.4, 0.5, 0.6]


@pytest.mark.parametrize("table", [TABLE, TABLE.replace("C,0.3,1,0.1", "C,,-1,x")])
def test_columns_do_not_change_an_earlier_scenario(write, table):
    path = write("s.toml", PLAIN)
    with pytest.warns(hf.HawkesfieldWarning) as caught:
        found = hf.load_scenario(path, {"banks": write("b.csv", table)})
    assert found.model == hf.BankSystem(["C", "A", "B"], 0.5, 1.0)
    assert "'drift' is not used, because [system] has no key drift" in str(caught[0].message)
    assert {"drift", "trigger", "target"} <= set(found.readings[0]["unused_columns"])


def test_read_banks_takes_them_only_when_asked(write):
    with pytest.warns(hf.HawkesfieldWarning, match="is not used, because"):
        found = hf.read_banks(write("b.csv", TABLE), columns={"target": "target"})
    assert list(found) == ["target"]


def test_values_by_bank_follow_their_names_or_are_refused(write):
    path, banks = write("s.toml", EVERYTHING), write("b.csv", "name,reserves\nC,1\nA,1\nB,1\n")
    found = hf.load_scenario(path, {"banks": banks}).model
    assert found.volatility.rates[1].tolist() == [0.6, 0.4, 0.5]
    dense = hf.load_scenario(write("m.toml", f"{PLAIN}lending_weights = {GRAPH}"), {"banks": banks})
    for each in (found, dense.model):
        assert each.lending_weights.toarray().tolist() == [[0, 0, 0], [1, 0, 3], [2, 0, 0]]
    with pytest.raises(hf.InputError, match="lending_weights is not that of your banks"):
        hf.load_scenario(path, {"banks": write("c.csv", "name,reserves\nC,1\nA,1\nZ,1\n")})


@pytest.mark.parametrize("graph", ['"loans.csv"', GRAPH])
def test_a_column_warns_if_it_replaces_a_graph(write, graph):
    write("loans.csv", "debtor,creditor,amount\nA,B,1\n")
    banks = write("b.csv", "name,lending_weights\nC,1\nA,2\nB,3\n")
    with pytest.warns(hf.HawkesfieldWarning, match="takes the place of system.lending_weights"):
        hf.load_scenario(write("s.toml", f"{PLAIN}lending_weights = {graph}"), {"banks": banks})


def test_numbered_loans_are_not_read_as_a_matrix(write):
    text = 'version = 1\n[system]\nbanks = ["1", "2", "3"]\nreserves = 1\nlending_weights = '
    with pytest.raises(hf.InputError, match="looks like a list of loans"):
        hf.load_scenario(write("s.toml", f"{text}[[1, 2, 5], [2, 3, 1], [3, 1, 2]]"))


def test_a_sweep_over_breaks_owns_up_to_the_dates():
    system = hf.BankSystem(1, 0.5, volatility=0.5, drift=hf.Piecewise([0.5], [0, 0]))
    with pytest.warns(hf.HawkesfieldWarning, match="monitored on different dates"):
        found = hf.study(system, {"sweep": {"drift.breaks": [[0.5], [0.01]]}}, **RUN | {"steps": 2})
    text = " ".join(str(found).split())
    assert "The points are monitored on different dates" in text
    assert "All else is held fixed" not in text


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"lending_weights": [1, 2, 3], "lending_rate": hf.Piecewise([0.5], [1, 2])},
        {"drift": hf.Piecewise([0.5], [{"A": 1, "B": 2, "C": 3}, 0])},
    ],
)
def test_the_report_writes_them_back(write, changes):
    scenario = hf.Scenario(SYSTEM.replace(**changes), RUN)
    assert (
        hf.load_scenario(write("again.toml", repetition_of_scenario(scenario, []).code)) == scenario
    )


SHOCKS = f"""{PLAIN}volatility = 0.3
shock_size = -0.2
[shocks]
kind = "mean-field-hawkes"
baseline = 0.5
excitation = 1.0
decay = 1.2
frailty = {{ volatility = 0.5, persistence = 0.8, period = 0.25, season = [0.1, -0.1] }}
[default_excitation]
excitation = 2.0
decay = 1.0
"""


def test_the_further_terms_of_shocks(write):
    path = write("s.toml", SHOCKS)
    table = {"banks": write("b.csv", "name,initial_excitation\nA,1\nB,2\nC,3\n")}
    with pytest.warns(hf.HawkesfieldWarning, match=r"\[shocks\] has no key initial_excitation"):
        assert hf.load_scenario(path, table).model == hf.load_scenario(path).model
    changes = {
        "tables.columns.initial_excitation": "initial_excitation",
        "initial_excitation_variance": 0.1,
        "shocks.frailty.start": 0.3,
    }
    found = hf.load_scenario(path, table | changes)
    assert found.model.shocks.initial_excitation.tolist() == [1, 2, 3]
    assert found.model.shocks.frailty == hf.Frailty(0.5, 0.8, 0.25, 0.3, [0.1, -0.1])
    assert found.model.spillovers == (hf.DefaultExcitation(2.0, 1.0),)
    assert hf.load_scenario(write("again.toml", repetition_of_scenario(found, []).code)) == found


def test_analyses_take_them(write):
    asked = """
[compare]
drift = { breaks = [0.5], rates = [0.0, 0.2] }
support.budget = 0.1
lending_weights = "w.csv"
[sensitivities]
parameters = ["drift", "volatility", "support.budget", "support.trigger"]
[channels]
"""
    write("w.csv", "debtor,creditor,amount\nC,A,1\n")
    path = write("s.toml", EVERYTHING + asked)
    with pytest.warns(hf.HawkesfieldWarning, match="different dates"):
        study = hf.study(path, paths=4000, flocking_distance=0.3, indicators=["default_times"])
    changed = SYSTEM.replace(
        drift=hf.Piecewise([0.5], [0.0, 0.2]),
        support=SYSTEM.support.replace(budget=0.1),
        lending_weights=[("C", "A", 1)],
    )
    with pytest.warns(hf.HawkesfieldWarning, match="different dates"):
        gap = hf.compare(changed, SYSTEM, **RUN | {"paths": 4000}).systemic_risk
    assert study.summary["compare"]["systemic_risk"]["value"] == gap.value
    signs = [np.sign(each["value"]) for each in study.summary["sensitivities"].values()]
    assert signs[:3] == [-1, 1, -1]
    assert study.summary["flocking"]["parameter"] is None
    assert 0.33 in study.tables["mean_reserve"].index
    assert "No row is for the drift and the support" in " ".join(str(study).split())
    assert "No row" not in hf.by_channel(hf.BankSystem(2, 1.0), paths=10).attrs["note"]


def test_a_sweep_shows_the_cost(write):
    grid = "[sweep]\nsupport.budget = [0, 0.6]\nvolatility.breaks = [[0.33], [0.9]]"
    with pytest.warns(hf.HawkesfieldWarning, match="different dates"):
        study = hf.study(write("s.toml", EVERYTHING + grid))
    cost = hf.simulate(SYSTEM, **RUN).support_cost.value
    assert [each["support_cost"] for each in study.summary["sweep"]][::2] == [0, cost]
    assert study.findings[-1].headers[-1] == "support cost"


def test_a_sweep_over_files_and_piecewise_values(write):
    write("a.csv", "debtor,creditor,amount\nC,A,1\n")
    write("b.csv", "debtor,creditor,amount\nA,B,3\nA,C,1\nB,C,2\n")
    grid = """[sweep]
lending_weights = ["a.csv", "b.csv"]
drift = [-0.1, { breaks = [0.33], rates = [0, -1] }]
"""
    points = json.loads(hf.study(write("s.toml", EVERYTHING + grid)).to_json())["sweep"]
    assert [each["lending_weights"] for each in points] == ["a.csv", "a.csv", "b.csv", "b.csv"]
    changed = SYSTEM.replace(lending_weights=[("C", "A", 1)], drift=hf.Piecewise([0.33], [0, -1]))
    risks = [hf.simulate(each, **RUN).systemic_risk.value for each in (changed, SYSTEM)]
    assert [each["systemic_risk"] for each in points[1:3]] == risks


def test_the_manual_says_which_method_takes_what():
    plain = hf.BankSystem(3, 0.5, 1.0, 0.5)

    def shocked(**terms):
        return {"shocks": hf.MeanFieldHawkes(0.5, 0.5, 1.0, **terms), "shock_size": -0.2}

    rows = [
        {"drift": 0.1},
        {"volatility": hf.Piecewise([0.5], [0.3, 0.5])},
        {"lending_weights": [1, 2, 3]},
        {"lending_weights": GRAPH},
        {"support": hf.Recapitalisation(0.2, 0.3, 1)},
        shocked(initial_excitation=0.3),
        shocked(initial_excitation=0.3, initial_excitation_variance=0.1),
        shocked(frailty=hf.Frailty(0.5, 0.8, 0.25)),
        {"spillovers": [hf.DefaultExcitation(1.0, 1.0)], "shock_size": -0.2},
    ]
    page = (Path(__file__).parents[2] / "docs" / "methods.md").read_text(encoding="utf-8")
    stated = re.findall(r"(?m)^\|[^|]*\|" + r" (yes|no) \|" * 4, page)
    methods = LIMIT, FLUCTUATIONS, TAILS, LARGE_DEVIATIONS
    assert stated == [
        tuple("no" if each.lacks(plain.replace(**row)) else "yes" for each in methods)
        for row in rows
    ]


def test_a_checkpoint_and_a_cluster_change_nothing(write, tmp_path):
    distributed = pytest.importorskip("distributed")
    path, folder = write("s.toml", EVERYTHING), tmp_path / "progress"
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, processes=False, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        spread = hf.study(path, client=client, checkpoint=folder).summary
    assert spread == hf.study(path, checkpoint=folder).summary == hf.study(path).summary


def test_what_the_fund_costs_and_saves(tmp_path):
    # It lifts both banks at once and is then dry, so they are independent Brownian motions.
    fund = hf.Recapitalisation(0.5, 1.0, budget=2.0)
    system = hf.BankSystem(2, 0.5, volatility=0.5, size=[1, 3], support=fund)
    study = hf.study(system, steps=10, paths=20_000, seed=1)
    helped, alone = 2 * stats.norm.cdf([-2, -1])
    truths = {"defaults": 2, "crisis": helped + alone, "failed_size": 4}
    for name, scale in truths.items():
        found = study.summary["support_effect"][name]
        assert abs(found["value"] - scale * (helped - alone)) < 4 * found["stderr"] < 0.05 * scale
    assert "spends 2" in study.answer[-1]
    assert "(in reserves times size), and the chance that it runs dry is above" in study.answer[-1]
    assert study.answer[-1].count("lowers") == 3
    book = as_workbook(Contents(study.findings, system, ()), {}, tmp_path)
    sheet = openpyxl.load_workbook(BytesIO(book))["What the rescue fund saves"]
    assert sheet["F2"].value == pytest.approx(study.summary["support_effect"]["defaults"]["value"])


def test_a_fund_that_saves_nothing_is_not_said_to():
    def sentence(reserves, budget):
        fund = hf.Recapitalisation(0.2, 0.3, budget)
        return hf.study(hf.BankSystem(3, reserves, support=fund), **RUN).answer[-1]

    unused = sentence(1.0, 1.0)
    assert "lowers" not in unused
    assert "runs dry is below" in unused
    assert "does not clearly change the expected defaults" in unused
    assert sentence(0.1, 0.0) == "The rescue fund has no budget, so it changes nothing."
    assert "fund" not in str(hf.study(hf.BankSystem(3, 1.0), **RUN))


def test_the_cost_is_in_the_money_of_the_table():
    banks = pd.DataFrame({"name": ["A", "B"], "equity (EUR m)": 2.5, "total_assets (EUR m)": 100})
    sentence = hf.study("rescue-fund", {"budget": 1}, banks=banks, paths=200).answer[-1]
    assert "of its EUR 1 million on average, and" in sentence


def test_banks_differ_through_a_piecewise_value_or_a_graph():
    system = hf.BankSystem(3, 0.5, 1.0, hf.Piecewise([0.2, 0.4], [0.1, 0.5, 0.1]))
    assert are_alike(system, 3)
    uneven = system.replace(volatility=hf.Piecewise([0.2], [0.1, [0.1, 0.9, 0.1]]))
    assert not are_alike(system.replace(lending_weights=GRAPH), 3)
    study = hf.study(uneven, **RUN)
    assert study.answer[2].startswith("Default is likeliest for bank 1")
    assert any("most likely to default" in each.headers and each.rows for each in study.findings)
    assert "towards the mean" in study.answer[3]
    weighted = hf.study(uneven.replace(lending_weights=GRAPH), **RUN)
    assert "towards the mean" not in weighted.answer[3]


def test_a_failure_reaches_only_the_debtors_and_gets_no_support():
    loans = [("A", "C", 1)]
    system = hf.BankSystem(NAMES, 0.5, 3.0, drift=[-0.2, 0, -0.2], lending_weights=loans)
    helped = system.replace(support=hf.Recapitalisation([-1, -1, 0.1], 0.5, 10))
    for each in (system, helped):
        table = hf.rank_by_failure(each, **RUN | {"steps": 40})
        assert table["further_defaults"].to_dict() == pytest.approx({"C": 1, "A": 0, "B": 0})


def test_steps_that_skip_the_trigger_are_refined_or_warn():
    # The fund never runs dry, so with short steps no bank defaults. Few steps barely see it act.
    system = hf.BankSystem(1, 0.5, volatility=0.5, support=hf.Recapitalisation(0.02, 0.5, 100))
    assert hf.simulate(system, tolerance=0.05, seed=1).systemic_risk.value < 0.1
    assert hf.simulate(system, paths=10, seed=1).steps == 1600
    with pytest.warns(hf.HawkesfieldWarning, match="steps=8 is too coarse .* use steps=5625"):
        assert hf.simulate(system, steps=8, paths=200, seed=1).systemic_risk.value > 0.2


@pytest.mark.parametrize("name", ["core-periphery", "rescue-fund"])
def test_the_examples_do_not_warn(name):
    study = hf.study(name)
    assert not study.warnings
    given = [at for at in assumptions(study.result.model) if at.origin == "given"]
    assert all(at.is_default for at in given)

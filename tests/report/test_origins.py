import json
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hawkesfield as hf
from hawkesfield._base.origins import provenance
from hawkesfield.reliability import Component, Maintenance, Plant, parallel
from hawkesfield.report.repetition import repetition_of_scenario
from hawkesfield.scenarios.origins import bundled_scenarios
from support import uneven_system

BANKS = "name,equity,total_assets,volatility\nAsh,4,100,0.2\nOak,9,150,0.4\n"


def scenario_in(study):
    return unescape(re.findall(r"<pre>(.*?)</pre>", study.to_html(), re.DOTALL)[-1])


def test_example_values_on_own_banks_are_announced_first(command, write, tmp_path):
    flags = "--banks", write("banks.csv", BANKS), "--paths", 200, "--set", "lending_rate=0.5"
    printed = command("run", "balance-sheets", *flags, "--out", tmp_path / "out")[1]
    assert printed.startswith("These figures are illustrative")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert next(iter(summary)) == "illustrative"
    assert "hawkesfield fit panel" in summary["illustrative"]
    assert {path for path, origin in summary["origins"].items() if origin == "example"} == {
        *("minimum_leverage", "common_noise", "shock_size"),
        *("shocks", "shocks.baseline", "shocks.excitation", "shocks.decay"),
    }
    again = hf.study(tmp_path / "out/result.npz").summary
    assert (again["illustrative"], again["origins"]) == (
        summary["illustrative"],
        summary["origins"],
    )


def test_no_notice_without_a_mixture(write):
    own = write("own.toml", '[system]\nbanks = "banks.csv"\nminimum_leverage = 0.02\n')
    write("banks.csv", BANKS)
    for source in (own, "balance-sheets", uneven_system()):
        study = hf.study(source, paths=100, seed=1)
        assert "illustrative" not in str(study) + study.to_json() + study.to_html()


def test_a_copy_of_an_example_is_one_until_its_values_are_edited(command, write):
    text = command("examples", "balance-sheets")[1].replace("decay = 1.2", "decay = 3")
    model = hf.load_scenario(write("copy.toml", text), {"banks": write("banks.csv", BANKS)}).model
    assert provenance(model)["shocks.excitation"] == "example"
    assert "shocks.decay" not in provenance(model)
    changed = model.replace(lending_rate=1.0, shocks=model.shocks.replace(excitation=2))
    assert provenance(model).keys() - provenance(changed).keys() == {
        "lending_rate",
        "shocks.excitation",
    }


def test_files_take_the_place_of_an_examples_values(write):
    files = {
        "banks": write("b.csv", "name,equity,total_assets,interbank_assets\nA,4,99,5\nB,9,99,5\n"),
        "holdings": write("h.csv", "name,bonds\nA,10\nB,20\n"),
        "markets": write("m.csv", "asset,daily_volume,daily_volatility\nbonds,50,0.01\n"),
    }
    marks = provenance(hf.load_scenario("spillovers", files).model)
    assert {path for path in marks if "." in path and not path.startswith("shocks")} == {
        "counterparty_loss.loss_given_default",
        "fire_sales.impact",
    }
    assert provenance(hf.load_scenario("fire-sales").model)["shocks.excitation"] == "example"


def test_fitted_values_stay_marked_in_a_model_and_a_scenario(tmp_path):
    times = hf.simulate_events(hf.MeanFieldHawkes(1, 1, 2), 400, seed=1).times()
    fit = hf.fit_hawkes(times, 400, fixed={"decay": 2})
    system = hf.BankSystem(1, 1.0, shocks=fit.process, shock_size=-0.1)
    assert provenance(system) == {"shocks.baseline": "fitted", "shocks.excitation": "fitted"}
    hf.study(fit).write(tmp_path)
    path = tmp_path / "scenario.toml"
    assert provenance(hf.load_scenario(path).model) == {
        "baseline": "fitted",
        "excitation": "fitted",
    }
    path.write_text(re.sub(r"\nbaseline = .*", "\nbaseline = 5.0", path.read_text()))
    assert provenance(hf.load_scenario(path).model) == {"excitation": "fitted"}


@pytest.mark.parametrize("name", bundled_scenarios())
def test_each_example_can_be_written_again(name, write):
    scenario = hf.load_scenario(name, {"run.paths": 7})
    again = hf.load_scenario(write("again.toml", repetition_of_scenario(scenario, []).code))
    assert again == scenario
    assert provenance(again.model) == provenance(scenario.model) != {}


PUMPS = [Component(name, stats.weibull_min(2), 0.1, maintenance=Maintenance(0.5)) for name in "ab"]


@pytest.mark.parametrize(
    ("model", "changes"),
    [
        (uneven_system(factor=hf.BrownianFactor(0.2)), {"compare.volatility": 0.1}),
        (uneven_system(), {"sweep.lending_rate": [0, 1]}),
        (hf.CashNetwork(4, 1.0, hf.MeanFieldLending(3), 0.5), {}),
        (Plant(PUMPS, parallel("a", "b")), {}),
        (hf.Hawkes([1, 2], np.eye(2) / 2, 1.0), {}),
    ],
    ids=["system", "sweep", "cash", "plant", "shocks"],
)
def test_the_printed_scenario_repeats_a_run_with_a_drawn_seed(model, changes, write):
    study = hf.study(model, changes, paths=100)
    assert hf.study(write("again.toml", scenario_in(study))).summary == study.summary


def test_a_model_too_large_to_print_is_repeated_from_its_files(write):
    count = 300
    loans = pd.DataFrame({"debtor": range(1, count), "creditor": range(count - 1), "amount": 1.0})
    write("loans.csv", loans.map("b{}".format).assign(amount=1.0).to_csv(index=False))
    path = write("big.toml", '[clearing]\nliabilities = "loans.csv"\nassets = 0.5\n')
    code = repetition_of_scenario(hf.load_scenario(path), []).code
    assert len(code) < 500
    assert hf.load_scenario(write("other/again.toml", code)).model == hf.load_scenario(path).model

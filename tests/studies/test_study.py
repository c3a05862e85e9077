import json

import numpy as np
import pandas as pd
import pytest

import hawkesfield as hf
from support import ten_banks, uneven_system

BANKS = pd.DataFrame({"name": ["N", "S"], "equity": [4, 9], "total_assets": [100, 150]})


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.suffix != ".npz"}


@pytest.mark.parametrize("name", ["fire-sales", "cash-network", "dynamic-contagion", "stress-test"])
def test_the_command_shows_what_the_call_returns(name, command, tmp_path):
    study = hf.study(name, {"run.paths": 300})
    assert json.loads(command("run", name, "--paths", 300, "--json")[1]) == study.summary
    printed = command("run", name, "--paths", 300, "--out", tmp_path / "command")[1]
    assert printed.startswith(f"{study}\n")
    study.write(tmp_path / "call")
    files = contents(tmp_path / "call")
    assert files == contents(tmp_path / "command")
    assert hf.load(tmp_path / "call/result.npz") == hf.load(tmp_path / "command/result.npz")
    assert files.keys() == {"summary.json", "report.html", "tables.xlsx"} | {
        *(f"{key}.csv" for key in study.tables),
        *(f"{key}.png" for key in study.plots),
    }
    assert study._repr_html_() in files["report.html"].decode()


def test_a_model_is_studied_with_changes_and_analyses(ax, tmp_path):
    system, run = uneven_system(), {"horizon": 2, "paths": 3000, "seed": 5}
    study = hf.study(system, {"shocks.decay": 3, "risk.level": 0.9}, **run)
    changed = system.replace(shocks=system.shocks.replace(decay=3))
    result = hf.simulate(changed, **run, indicators=["losses"])
    assert study.result == result
    assert study.summary["risk"]["value_at_risk"]["value"] == result.value_at_risk(0.9).value
    by_bank = study.tables["default_probability"]["default_probability"]
    assert by_bank["B"] == result.default_probability["B"].value
    assert study.findings[0].rows[0][1] == str(result.systemic_risk)
    assert study.plots["trajectories"](ax) is ax
    study.write(tmp_path)
    kept = hf.simulate(changed, **run, indicators=["losses"], keep_paths=1)
    assert hf.load(tmp_path / "result.npz") == kept
    assert hf.study(result).result == result


def test_banks_come_from_a_file_or_a_frame(tmp_path):
    BANKS.to_csv(tmp_path / "banks.csv", index=False)
    first, second = (
        hf.study("balance-sheets", banks=each, paths=200)
        for each in (tmp_path / "banks.csv", BANKS)
    )
    assert second.summary["readings"][0]["format"] == "DataFrame"
    assert first.summary | {"readings": []} == second.summary | {"readings": []}
    np.testing.assert_allclose(first.result.model.reserves, np.log([2, 3]))


def test_a_table_of_banks_is_cleared(command, tmp_path):
    BANKS.assign(interbank_assets=[15, 10]).to_csv(path := tmp_path / "banks.csv", index=False)
    summary = hf.study(path, {"asset_loss": 0.05}).summary
    assert summary["defaults"] == 1
    assert summary == json.loads(command("clear", path, "--asset-loss", 0.05, "--json")[1])


def test_a_fit_is_studied(command, tmp_path):
    times = hf.simulate_events(hf.MeanFieldHawkes(1, 1, 2), 200, seed=1).times()
    pd.DataFrame({"time": times}).to_csv(path := tmp_path / "events.csv", index=False)
    fit = hf.fit_hawkes(hf.read_events(path))
    study = hf.study(fit)
    assert study.summary == json.loads(command("fit", "events", path, "--json")[1])
    study.write(tmp_path / "fit")
    assert hf.load_scenario(tmp_path / "fit/scenario.toml").model == fit.process


def test_a_paper_is_a_study(command):
    assert hf.reproduce("dz").summary == json.loads(command("reproduce", "dz", "--json")[1])


@pytest.mark.filterwarnings("ignore")
def test_warnings_are_kept_once_whatever_the_filters():
    study = hf.study(uneven_system(reserves=[0.0, 1, 1]), paths=50, seed=1)
    (warning,) = study.summary["warnings"]
    assert "start in default" in warning
    assert "start in default" in study.to_html()
    assert not hf.study(uneven_system(), paths=50).warnings


def test_an_analysis_that_fails_does_not_cost_the_run():
    unequal = hf.BankSystem(reserves=[0.5, 1.0], volatility=0.5)
    with pytest.raises(hf.InputError, match=r"\[fluctuations\]") as failed:
        hf.study(unequal, {"fluctuations": {}}, paths=100, seed=1)
    assert failed.value.study.result == hf.simulate(unequal, paths=100, seed=1)


def test_one_folder_checkpoints_every_analysis(tmp_path):
    analyses = {"tail": {}, "sensitivities": {}, "compare.volatility": 0.5}
    study = hf.study(ten_banks(), analyses, paths=2000, steps=10, seed=1, checkpoint=tmp_path)
    assert len(list(tmp_path.glob("checkpoint-*"))) == 4
    again = hf.study(ten_banks(), analyses, paths=2000, steps=10, seed=study.result.seed)
    assert study.summary == again.summary


@pytest.mark.parametrize(
    ("source", "keywords", "message"),
    [
        (3, {}, "needs a scenario, a model or a fit"),
        ("ten-bank", {}, "did you mean 'ten-banks'"),
        ("ten-banks", {"path": 5}, "did you mean 'paths'"),
        ("ten-banks", {"overrides": ["paths"]}, "overrides must be like"),
        ("dynamic-contagion", {"steps": 5}, "no parameter 'steps'"),
        (ten_banks(), {"overrides": {"volatilty": 1}}, "did you mean 'volatility'"),
        (ten_banks(), {"overrides": {"optimise": {}}}, r"does not go with \[system\]"),
    ],
)
def test_bad_input_is_named(source, keywords, message):
    with pytest.raises(hf.InputError, match=message):
        hf.study(source, **keywords)

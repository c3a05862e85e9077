import csv
import json

import pytest

import hawkesfield as hf
from support import run_python


def test_the_summary_has_hawkes_poisson_and_the_limit(command):
    code, out, _ = command("run", "large-system", "--paths", "1e3", "--set", "monitoring=grid")
    expected = hf.load_scenario("large-system").run(paths=1000, monitoring="grid")
    assert code == 0
    for text in ("Hawkes shocks", "Poisson shocks", str(expected.systemic_risk), "0.29134"):
        assert text in out
    assert "monitors continuously" in out
    assert "count fewer defaults" in out


def test_json_is_one_object_and_warnings_go_to_standard_error(command):
    code, out, err = command(
        "run", "ten-banks", "--paths", 300, "--seed", 7, "--set", "steps=20", "--json"
    )
    summary = json.loads(out)
    scenario = hf.load_scenario("ten-banks")
    with pytest.warns(hf.HawkesfieldWarning):
        hawkes, poisson = (
            hf.simulate(system, steps=20, paths=300, seed=7, monitoring="grid").systemic_risk
            for system in (scenario.model, scenario.model.replace(shocks=hf.Poisson(1)))
        )
    assert code == 0
    assert summary["systemic_risk"]["value"] == hawkes.value
    assert summary["systemic_risk"]["stderr"] == hawkes.stderr
    assert summary["poisson"]["systemic_risk"]["value"] == poisson.value
    assert err.count("warning: steps=20 is coarse") == 1


def test_json_stays_valid_for_a_single_path(command):
    out = command("run", "ten-banks", "--paths", 1, "--json")[1]
    assert json.loads(out, parse_constant=pytest.fail)["systemic_risk"]["stderr"] is None


def test_out_writes_everything_and_names_stay_text(command, write, tmp_path):
    names = ["=1+1", "$x^$", "[bold]A&B[/oops]", "red\x1b[31m"]
    banks = write(
        "banks.csv", "name,equity,total_assets\n" + "".join(f"{n},3,100\n" for n in names)
    )
    out = tmp_path / "new" / "out"
    code, printed, _ = command(
        "run", "balance-sheets", "--banks", banks, "--paths", 500, "--out", out
    )
    assert code == 0
    assert "[bold]A&B[/oops]" in printed
    assert "\x1b" not in printed
    result = hf.load(out / "result.npz")
    assert list(result.banks) == json.loads((out / "summary.json").read_text())["banks"] == names
    with (out / "default_probability.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["bank"] for row in rows] == ["'=1+1", *names[1:]]
    assert float(rows[1]["default_probability"]) == result.default_probability.value[1]
    for name in ("trajectories", "default_counts", "mean_reserve", "default_probability"):
        assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_printed_example_runs_as_a_file(command, write):
    assert "ten-banks" in command("examples")[1]
    path = write("mine.toml", command("examples", "ten-banks")[1])
    assert command("run", path, "--paths", 50) == command("run", "ten-banks", "--paths", 50)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "tenbanks"], "did you mean 'ten-banks'"),
        (["run", "gone.toml"], "cannot read gone.toml"),
        (["examples", "large"], "did you mean 'large-system'"),
        (["run", "ten-banks", "--paths", "many"], "run.paths must be a number"),
        (["run", "ten-banks", "--set", "volatility"], "KEY=VALUE"),
        (["run", "ten-banks", "--set", "shocks.decai=1"], "did you mean 'decay'"),
        (["run", "ten-banks", "--set", "volatilty=1"], "did you mean 'volatility'"),
        (["run", "ten-banks", "--set", "excitation=99"], "max_events"),
        (["run", "ten-banks", "--out", f"{__file__}/out"], "cannot write to the folder"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(command, arguments, message):
    code, out, err = command(*arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_it_runs_as_a_module():
    code = "import runpy, sys; sys.argv[1:] = ['--version']; runpy.run_module('hawkesfield')"
    assert run_python(code).stdout.startswith(f"hawkesfield {hf.__version__}, stream version")


def test_a_scenario_of_shocks_alone_writes_its_events(command, tmp_path):
    code, out, _ = command("run", "dynamic-contagion", "--paths", 20, "--out", tmp_path, "--json")
    events = hf.load(tmp_path / "result.npz")
    assert code == 0
    assert json.loads(out)["events"]["value"] == events.counts.mean()
    assert len((tmp_path / "events.csv").read_text().splitlines()) == 1 + events.counts.sum()
    assert (tmp_path / "events.png").exists()

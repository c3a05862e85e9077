import json

import pandas as pd
import pytest

import hawkesfield as hf

SYSTEM = hf.load_scenario("ten-banks").model
GRID = {"lending_rate": [0, 1, 10], "shocks.excitation": [0, 1]}


def test_each_row_is_the_plain_run_with_shared_steps(ax):
    table = hf.sweep(SYSTEM, GRID, paths=500, seed=1)
    point = SYSTEM.replace(lending_rate=1, shocks=SYSTEM.shocks.replace(excitation=0))
    plain = hf.simulate(point, steps=400, paths=500, seed=1).systemic_risk
    assert table.iloc[2, :5].tolist() == [1, 0, 500, plain.value, plain.stderr]
    hf.plot.sweep(table, ax)
    assert ax.lines[0].get_ydata().tolist() == table["systemic_risk"][::2].tolist()
    assert hf.plot.heat_map(table, ax).images[0].get_array()[1, 0] == plain.value


@pytest.mark.parametrize(
    ("name", "key"), [("cash-network", "lending.rate"), ("pump-station", "valve.repair_cost")]
)
def test_other_models_sweep_too(name, key):
    scenario = hf.load_scenario(name, {"paths": 64})
    table = hf.sweep(scenario.model, {key: [0, 30]}, **scenario.settings)
    assert not table.iloc[0, 1:].equals(table.iloc[1, 1:])


def test_a_target_is_met_whatever_the_threads_or_else_the_cap_is_named():
    one, two = (
        hf.simulate(SYSTEM, seed=1, target_stderr=0.002, threads=count) for count in (1, None)
    )
    assert 0.0015 < one.systemic_risk.stderr <= 0.002
    assert one == two == hf.simulate(SYSTEM, seed=1, paths=one.paths)
    with pytest.warns(hf.HawkesfieldWarning, match="cap of 3,000 paths"):
        hf.simulate(SYSTEM, seed=1, paths=3000, target_stderr={"any_default": 1e-4})


def test_the_default_cap_is_what_fits_in_memory():
    options = {"seed": 1, "indicators": ["final_reserves"], "threads": 1}
    result = hf.simulate(SYSTEM, target_stderr=0.004, **options)
    assert result == hf.simulate(SYSTEM, paths=result.paths, **options)
    # Ten banks keep 160 bytes a path, in half of the memory.
    with pytest.warns(hf.HawkesfieldWarning, match="cap of 12,500 paths"):
        hf.simulate(SYSTEM, target_stderr=1e-5, max_memory=4 * 10**6, **options)
    with pytest.raises(hf.LimitError, match="max_memory"):
        hf.simulate(SYSTEM, target_stderr=0.004, paths=10**8, **options)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"shocks.decai": [1]}, "did you mean 'decay'"),
        ({"volatility": 1}, "list of values"),
        ({"volatility": [1, -1]}, "zero or more"),
    ],
)
def test_a_bad_grid_is_refused_before_any_run(grid, message):
    with pytest.raises(hf.InputError, match=message):
        hf.sweep(SYSTEM, grid, paths=10**12)


def test_a_sweep_section(command, write, tmp_path):
    text = (
        command("examples", "ten-banks")[1]
        + "[sweep]\nlending_rate = [0, 1]\nshocks.excitation = [0, 1]"
    )
    found = json.loads(
        command("run", write("sweep.toml", text), "--paths", 200, "--out", tmp_path, "--json")[1]
    )
    assert [row["shocks.excitation"] for row in found["sweep"]] == [0, 1, 0, 1]
    assert pd.read_csv(tmp_path / "sweep.csv")["systemic_risk"][3] == pytest.approx(
        found["sweep"][3]["systemic_risk"]
    )
    assert (tmp_path / "heat_map.png").exists()


def test_threadpoolctl_limits_the_threads():
    with pytest.importorskip("threadpoolctl").threadpool_limits(1, "openmp"):
        assert hf.build_info().threads == 1

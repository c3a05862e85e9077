import json

import pytest

import hawkesfield as hf

GAUSSIAN = """
[system]
banks = 10
reserves = 0.0
volatility = 1.0
default_level = -0.7
[run]
paths = 2000
seed = 1
"""


def test_every_section_gives_what_its_function_gives(command, write, tmp_path):
    sections = """
        indicators = ["default_times", "joint_defaults"]
        flocking_distance = 1.5
        [limit]
        [fluctuations]
        [large_deviations]
        [tail]
        defaults = 9
        paths = 3000
        [risk]
        level = 0.9
        [dependence]
        q = 0.1
        [sensitivities]
        parameters = ["volatility"]
        [compare]
        system.lending_rate = 1
    """
    path = write("all.toml", GAUSSIAN + sections)
    code, out, _ = command("run", path, "--out", tmp_path)
    found = json.loads((tmp_path / "summary.json").read_text())
    system, run = hf.load_scenario(path).model, {"paths": 2000, "seed": 1}
    result = hf.simulate(system, indicators=["final_reserves"], flocking_distance=1.5, **run)
    tail = hf.tail_probability(system, defaults=9, paths=3000, seed=1)
    slope = hf.sensitivities(system, parameters=["volatility"], **run)["volatility"]
    change = hf.compare(system.replace(lending_rate=1), system, **run).systemic_risk
    assert code == 0
    assert str(tail) in out
    assert found["tail"]["value"] == tail.value
    assert found["sensitivities"]["volatility"]["value"] == slope.value
    assert found["compare"]["systemic_risk"]["value"] == change.value
    assert found["risk"]["expected_shortfall"]["value"] == result.expected_shortfall(0.9).value
    assert found["dependence"]["value"] == [result.tail_dependence(0.1).value]
    assert found["flocking"]["probability"]["value"] == result.flocking_probability.value
    assert found["large_deviations"]["rate"] == pytest.approx(0.7**2 / 2)
    assert found["fluctuations"]["final_mean_reserve_variance"] == pytest.approx(1)
    for name in ("tornado.png", "scatter.png", "limit.png", "conditional_default.csv"):
        assert (tmp_path / name).stat().st_size


def test_a_factor_from_a_file_and_its_random_limit(command, write):
    write("factor.csv", "time,calm,crash\n0,0,0\n0.5,0,-1\n1,0,-1\n")
    sections = '[factor]\nkind = "paths"\npaths = "factor.csv"\n[limit]\npaths = 40'
    path = write("factor.toml", GAUSSIAN + sections)
    scenario = hf.load_scenario(path)
    assert scenario.model.factor == hf.FactorPaths([[0, 0, 0], [0, -1, -1]], [0, 0.5, 1])
    found = json.loads(command("run", path, "--json", "--paths", 10)[1])["random_limit"]
    assert found["systemic_risk"]["value"] == scenario.analyse("limit").systemic_risk.value


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("[tail]\ndefaults = 11", r"\[tail\]: defaults must be from 1 to 10"),
        ("[fluctuations]\nbanks = 3", "has no key 'banks'"),
        ("[sensitivities]\nparameters = ['volatilty']", "did you mean 'volatility'"),
        ("[compare]\npaths = 3", "only the model"),
        ("[compare]", "is empty"),
        ("[factor]\nkind = 'ou'", "choose from brownian"),
    ],
)
def test_slips_are_found_before_the_run(write, section, message):
    with pytest.raises(hf.InputError, match=message):
        hf.load_scenario(write("bad.toml", GAUSSIAN + section))


def test_an_analysis_that_cannot_take_the_model_is_refused_before_the_run(command, write):
    path = write("early.toml", GAUSSIAN + "[fluctuations]")
    code, out, err = command("run", path, "--set", "common_noise=0.5")
    assert (code, out) == (2, "")
    assert "[fluctuations]: fluctuations does not allow for common_noise" in err


def test_a_failed_analysis_does_not_cost_the_run(command, write, tmp_path):
    path = write("late.toml", GAUSSIAN + "[fluctuations]")
    code, out, err = command(
        "run", path, "--set", "banks=2", "--set", "reserves=[1, 2]", "--out", tmp_path
    )
    assert code == 2
    assert "[fluctuations]: fluctuations needs identical banks" in err
    assert str(hf.load(tmp_path / "result.npz").systemic_risk) in out
    assert (tmp_path / "summary.csv").exists()

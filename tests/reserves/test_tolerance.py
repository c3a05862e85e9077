import numpy as np
import pytest

import hawkesfield as hf
from oracles.known_risks import known_risks

KNOWN = known_risks()
MAIN = KNOWN["the main job"].system


@pytest.mark.parametrize("name", KNOWN)
def test_the_realised_error_is_about_the_tolerance(name):
    system, horizon, risk, tolerance = KNOWN[name]
    tolerance *= 2
    results = [hf.simulate(system, horizon, tolerance=tolerance, seed=seed) for seed in range(4)]
    figures = [each.systemic_risk for each in results]
    figures.append(hf.systemic_risk(system, horizon, tolerance=tolerance, seed=4))
    # Five squared normals pass 20 once in 800 times.
    assert sum(((each.value - risk) / tolerance) ** 2 for each in figures) < 20
    assert all(each.stderr < 1.3 * tolerance for each in figures)


def test_the_measured_bias_of_eulers_steps_bounds_their_true_bias():
    result = hf.simulate(MAIN, tolerance=0.03, steps=10, scheme="euler", seed=1)
    long = hf.simulate(MAIN, steps=result.steps, paths=10_000, scheme="euler", seed=2)
    true_bias = long.systemic_risk.value - 0.29142
    assert true_bias > 10 * long.systemic_risk.stderr
    assert result.step_bias.stderr < 0.25 * true_bias
    assert true_bias < result.step_bias.value < 2.5 * true_bias


def test_the_choice_depends_on_the_seed_alone(tmp_path):
    one, two = (hf.simulate(MAIN, tolerance=2e-3, seed=5, threads=n) for n in (1, 2))
    assert one == two
    assert one.steps <= 8
    one.save(tmp_path / "result.npz")
    assert hf.load(tmp_path / "result.npz").step_bias.value == one.step_bias.value
    by_hand = hf.simulate(MAIN, steps=one.steps, paths=one.paths, seed=5)
    assert by_hand.step_bias is None
    assert np.array_equal(by_hand.default_counts.value, one.default_counts.value)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tolerance": 1e-7}, r"needs about .* paths of .* steps"),
        ({"tolerance": 1e-15}, "ask for a larger tolerance"),
        ({"tolerance": 1e-3, "paths": 100}, "the limit is 100 paths"),
        ({"tolerance": 0}, "tolerance"),
        ({"tolerance": 1e-2, "monitoring": "grid"}, "continuous monitoring"),
        ({"tolerance": 1e-2, "target_stderr": 1e-2}, "not both"),
    ],
)
def test_what_cannot_be_met_is_refused(options, words):
    with pytest.raises(hf.InputError, match=words):
        hf.simulate(MAIN, seed=1, **options)


def test_a_scenario_asks_for_one_and_its_study_reports_the_bias(write):
    text = "version = 1\n[system]\nbanks = 5\nreserves = 0.5\nvolatility = 0.4\nlending_rate = 1\n"
    scenario = hf.load_scenario(write("a.toml", text + "[run]\ntolerance = 0.01\nseed = 1\n"))
    result = hf.study(scenario).result
    assert result.step_bias.stderr < 0.01
    assert 0.003 < result.systemic_risk.stderr < 0.011

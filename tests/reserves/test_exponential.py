"""The exponential scheme at few steps, where Euler's is plainly wrong."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import hawkesfield as hf
from hawkesfield import _core
from hawkesfield._base.errors import muted_warnings
from oracles.known_risks import brownian, known_risks, near_the_limit

KNOWN = known_risks() | near_the_limit()
STORED = Path(__file__).parent.parent / "stored"


def misses(estimate, truth, cap, uncertainty=0.0):
    assert estimate.stderr <= cap
    return abs(estimate.value - truth) > 4 * np.hypot(estimate.stderr, uncertainty)


@pytest.mark.parametrize(
    ("name", "steps", "paths", "uncertainty"),
    [
        ("the main job", 4, 40_000, 1.2e-4),
        ("Cramér-Lundberg", 10, 20_000, 0),
        ("unequal lending", 30, 400_000, 0),
        # 3,000 banks are about this far from infinitely many.
        ("strong lending", 50, 400, 3e-4),
        ("marks and lending", 12, 300, 3e-4),
    ],
)
def test_it_is_right_at_steps_where_euler_is_not(name, steps, paths, uncertainty):
    system, horizon, risk, tolerance = KNOWN[name]
    options = {"steps": steps, "paths": paths, "seed": 1}
    found = hf.simulate(system, horizon, **options)
    assert found.scheme == "exponential"
    assert not misses(found.systemic_risk, risk, tolerance, uncertainty)
    with muted_warnings():
        euler = hf.simulate(system, horizon, scheme="euler", **options)
    assert misses(euler.systemic_risk, risk, tolerance, uncertainty)


def test_ten_banks_under_runaway_shocks_reach_the_reference():
    shocks = hf.MeanFieldHawkes(1, 2, 0.2)
    system = hf.BankSystem(10, 0.7, 10, 1, common_noise=0.2, shocks=shocks, shock_size=-0.2)
    risk = hf.simulate(system, steps=40, paths=100_000, seed=1).systemic_risk
    assert not misses(risk, 0.683, 0.0013, 0.001)


def test_a_bank_that_recovers_within_the_step_has_defaulted():
    rising = hf.BrownianFactor(0, drift=1)
    system = hf.BankSystem(1, 0.1, shocks=hf.Poisson(0.1), shock_size=-0.6, factor=rising)
    # The first shock is fatal until time 0.5, and any two are by time 1.
    truth = 1 - np.exp(-0.1) * (1 + 0.05)
    result = hf.simulate(system, steps=1, paths=200_000, seed=1)
    assert not misses(result.systemic_risk, truth, 6e-4)
    assert result.systemic_event.value == result.systemic_risk.value


@pytest.mark.parametrize("shared", [{"common_noise": 1.0, "volatility": 0.3}, {}])
def test_banks_with_one_noise_default_together(shared):
    system = hf.BankSystem(30, 0.5, **(shared or {"factor": hf.BrownianFactor(0.3)}))
    result = hf.simulate(system, steps=4, paths=50_000, seed=1)
    for figure in (result.at_least(1), result.at_least(30), result.systemic_event):
        assert not misses(figure, brownian(0.5, 0.3), 0.0014)
    euler = hf.simulate(system, steps=4, paths=50_000, seed=1, scheme="euler")
    assert misses(euler.at_least(1), brownian(0.5, 0.3), 0.003)


@pytest.mark.parametrize("rho", [0.3, 0.8, -0.99])
def test_tied_crossings_leave_each_banks_own_chance_alone(rho):
    system = hf.BankSystem(2, [0.05, 0.9], 0, 0.3, common_noise=rho)
    chances = hf.simulate(system, steps=1, paths=1_000_000, seed=1).default_probability
    assert not misses(chances[0], brownian(0.05, 0.3), 4e-4)
    assert not misses(chances[1], brownian(0.9, 0.3), 6e-5)


def test_the_spread_between_banks_is_exact_for_any_step():
    system = hf.BankSystem(2000, 5.0, 8, 1.0)
    with pytest.warns(hf.HawkesfieldWarning, match="coarse"):
        result = hf.simulate(system, steps=2, paths=20, seed=1, keep_paths=20)
    variances = result.kept_paths.reserves[:, -1].var(axis=1, ddof=1)
    truth = integrate.quad(lambda time: np.exp(-16 * time), 0, 1)[0]
    assert abs(variances.mean() - truth) < 4 * stats.sem(variances) < 0.05 * truth


@given(st.integers(1, 40), st.floats(0, 3), st.integers(3, 9), st.integers(0, 2**32))
def test_without_noise_and_with_one_rate_the_path_is_exact(banks, rate, steps, seed):
    start = np.linspace(50, 60, banks)
    system = hf.BankSystem(banks, start, rate, shocks=hf.Poisson(2), shock_size=-0.3)
    kept = hf.simulate(system, steps=steps, paths=1, seed=seed, keep_paths=1).kept_paths
    shocks = kept.shocks(0)
    apart = (start - start.mean()) * np.exp(-rate)
    left = np.bincount(shocks["bank"], -0.3 * np.exp(-rate * (1 - shocks["time"])), banks)
    exact = start.mean() - 0.3 * len(shocks) / banks + apart + left - left.mean()
    np.testing.assert_allclose(kept.reserves[0, -1], exact, atol=1e-6)


def test_default_steps_follow_the_fastest_time_scale():
    def steps(system, **options):
        return hf.simulate(system, paths=1, seed=1, **options).steps

    assert steps(hf.BankSystem(2, 0.5, 0.5, 0.5)) == 100
    assert steps(hf.BankSystem(2, 0.5, 10, 0.5)) == 400
    assert steps(hf.BankSystem(2, 0.5, factor=hf.OrnsteinUhlenbeckFactor(50, 0, 0.1, 0))) == 500
    assert steps(hf.BankSystem(2, 0.1, 0, 1.0)) == 900
    assert steps(hf.BankSystem(2, 0.1, 0, 1.0), scheme="euler") == 100


def test_the_grid_stays_eulers_unless_asked():
    system = hf.BankSystem(2, 0.5, 0.5, 0.5)
    assert hf.simulate(system, paths=1, monitoring="grid").scheme == "euler"
    with pytest.raises(hf.InputError, match="scheme"):
        hf.simulate(system, scheme="milstein")


def test_what_was_stored_without_a_scheme_repeats_and_resumes_as_eulers(tmp_path, monkeypatch):
    stored = hf.load(STORED / "result-1-stream-2.npz")
    assert stored.scheme == "euler"
    again = hf.load_scenario(STORED / "result-1-stream-2.npz").run()
    assert again == stored
    system, options = hf.BankSystem(5, 0.5, 1, 0.5), {"paths": 500, "seed": 1}
    with monkeypatch.context() as patch:
        patch.setattr(_core, "STREAM_VERSION", 3)
        before = hf.simulate(system, scheme="euler", checkpoint=tmp_path, **options)
    assert hf.simulate(system, checkpoint=tmp_path, **options) == before
    assert hf.simulate(system, **options) != before

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from support import assert_agrees, table_system, ten_banks, uneven_system

ALL = ["losses", "joint_defaults", "default_times", "final_reserves"]
STARTS, SIZES = np.array([0.6, 0.8, 1.0, 1.2]), np.array([1.0, 2.0, 4.0, 9.0])
INDEPENDENT = hf.BankSystem(4, STARTS, 0.0, 0.5, size=SIZES)


def exact_tail(level):
    """Value at risk and contributions of the independent banks, over all 16 outcomes."""
    chances = 2 * stats.norm.cdf(-STARTS / 0.5)
    sets = np.array(sorted(itertools.product([0, 1], repeat=4), key=lambda each: each @ SIZES))
    below = np.cumsum(np.where(sets, chances, 1 - chances).prod(axis=1))
    tail = np.diff(np.maximum(below, level), prepend=level)
    return sets[np.searchsorted(below, level)] @ SIZES / 16, tail @ sets * SIZES / 16 / (1 - level)


def test_risk_measures_of_independent_banks():
    result = hf.simulate(INDEPENDENT, steps=1, paths=400_000, seed=1, indicators=["losses"])
    at_risk, parts = exact_tail(0.97)
    assert result.value_at_risk(0.97, weighted=True).value == pytest.approx(at_risk)
    by_count = result.expected_shortfall(0.97)
    assert_agrees(
        result.expected_shortfall(0.97, weighted=True), parts.sum(), cap=3e-3, unlike=by_count
    )
    assert_agrees(
        result.shortfall_contributions(0.97, weighted=True),
        parts,
        cap=4e-3,
        unlike=exact_tail(0.95)[1],
    )


def test_their_errors_match_the_spread_between_seeds():
    system = ten_banks(
        reserves=np.linspace(0, 1, 10), lending_rate=1, size=np.arange(1, 11) ** 1.37
    )
    runs = [
        hf.simulate(system, steps=10, paths=4000, seed=seed, indicators=ALL) for seed in range(200)
    ]
    for figure in (
        lambda run: run.value_at_risk(0.9, weighted=True),
        lambda run: run.expected_shortfall(0.9, weighted=True),
        lambda run: run.shortfall_contributions(0.9, weighted=True),
        lambda run: run.conditional_default[0, 1:],
        lambda run: run.systemic_risk_over_time[5:],
        lambda run: run.tail_dependence([0.1, 0.5]),
    ):
        values, errors = np.swapaxes(
            [(each.value, each.stderr) for each in map(figure, runs)], 0, 1
        )
        # The spread of 200 runs is itself uncertain by 5%.
        assert np.sqrt(np.mean(errors**2, axis=0)) / values.std(axis=0) == pytest.approx(1, abs=0.2)


@given(st.integers(1, 70), st.floats(0.01, 0.95), st.integers(0, 99), st.booleans())
def test_contributions_sum_to_the_shortfall(banks, level, seed, weighted):
    system = ten_banks(banks=banks, common_noise=0.5, size=np.arange(banks) % 7 + 0.5)
    result = hf.simulate(system, steps=3, paths=400, seed=seed, indicators=["losses"])
    total = result.expected_shortfall(level, weighted=weighted).value
    assert result.shortfall_contributions(level, weighted=weighted).value.sum() == pytest.approx(
        total
    )
    assert result.value_at_risk(level, weighted=weighted).value <= total + 1e-12


@pytest.mark.parametrize("system", [uneven_system(), table_system(banks=170, common_noise=0.5)])
def test_tallies_equal_a_count_over_the_kept_paths(system):
    options = {"paths": 301, "seed": 1, "monitoring": "grid"}
    result = hf.simulate(system, keep_paths=301, indicators=ALL, flocking_distance=0.8, **options)
    reserves, defaulted = result.kept_paths.reserves, result.kept_paths.defaulted.astype(float)
    so_far = np.maximum.accumulate(reserves <= system.default_level, axis=1)
    assert result.conditional_default.value == pytest.approx(
        defaulted.T @ defaulted / defaulted.sum(axis=0)[:, None]
    )
    assert result.systemic_risk_over_time.value == pytest.approx(so_far.mean(axis=(0, 2)))
    assert result.default_times.value.sum() == pytest.approx(result.systemic_risk.value)
    assert result.any_default_over_time.value == pytest.approx(so_far.any(axis=2).mean(axis=0))
    assert np.array_equal(result.final_reserves, reserves[:, -1])
    strays = np.abs(reserves - reserves.mean(axis=2, keepdims=True)).max(axis=1) > 0.8
    assert result.flocking_by_bank.value == pytest.approx(strays.mean(axis=0))
    assert result.flocking_probability.value == pytest.approx(strays.mean())
    assert result.default_counts == hf.simulate(system, **options).default_counts


def test_default_times_follow_the_reflection_principle():
    result = hf.simulate(
        hf.BankSystem(50, 0.5, 0.0, 0.5), steps=5, seed=1, indicators=["default_times"]
    )
    exact = np.diff(2 * stats.norm.cdf(-1 / np.sqrt(result.times[1:])), prepend=0)
    assert_agrees(result.default_times[1:], exact, cap=5e-4, unlike=np.roll(exact, 1))


def test_flocking_without_lending_is_the_exit_of_a_brownian_motion():
    odd = 2 * np.arange(50) + 1
    exact = 1 - 4 / np.pi * np.sum(
        (-1) ** (odd // 2) / odd * np.exp(-0.9 * (odd * np.pi / 1.2) ** 2 / 8)
    )
    continuous, grid = (
        hf.simulate(
            ten_banks(), steps=20, seed=1, flocking_distance=1.2, monitoring=way
        ).flocking_probability
        for way in ("continuous", "grid")
    )
    assert_agrees(continuous, exact, cap=2e-3, unlike=grid)
    assert ten_banks(lending_rate=10).flocking_parameter == pytest.approx(0.09)


def test_tail_dependence_of_normals():
    q = np.array([0.01, 0.1, 0.5])
    for loading, wrong in ((0.0, 2 * q), (0.7, q)):
        result = hf.simulate(
            ten_banks(banks=2, common_noise=loading), steps=1, paths=200_000, seed=1, indicators=ALL
        )
        law = stats.multivariate_normal(cov=[[1, loading**2], [loading**2, 1]], seed=1)
        assert_agrees(
            result.tail_dependence(q),
            law.cdf(np.outer(stats.norm.ppf(q), [1, 1])) / q,
            cap=0.01,
            unlike=wrong,
        )


def test_ties_do_not_look_like_dependence():
    system = hf.BankSystem(2, 9.0, shocks=hf.Poisson(0.1), shock_size=-1)
    result = hf.simulate(system, steps=1, seed=1, indicators=ALL)
    assert_agrees(result.tail_dependence(0.4), 0.4, cap=0.01, unlike=0.5)


def test_indicators_survive_a_file(tmp_path):
    system = uneven_system(factor=hf.FactorPaths([[0, 1], [0, -1]]))
    result = hf.simulate(system, paths=50, keep_paths=1, indicators=ALL, flocking_distance=1)
    result.save(tmp_path / "run.npz")
    assert hf.load(tmp_path / "run.npz") == result


def test_what_is_missing_is_named():
    result = hf.simulate(INDEPENDENT, paths=100, seed=1)
    with pytest.raises(hf.InputError, match=r"indicators=\['losses'\]"):
        result.value_at_risk(0.5, weighted=True)
    with pytest.raises(hf.InputError, match="flocking_distance"):
        _ = result.flocking_probability
    with pytest.raises(hf.InputError, match="did you mean 'losses'"):
        hf.simulate(INDEPENDENT, indicators=["loss"])
    with pytest.raises(hf.LimitError, match="fewer indicators"):
        hf.simulate(ten_banks(banks=10**5), indicators=["joint_defaults"])
    with pytest.warns(hf.HawkesfieldWarning, match="too few to trust"):
        result.expected_shortfall(0.99)

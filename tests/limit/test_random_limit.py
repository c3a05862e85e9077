import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from support import assert_agrees, mean_of, table_system


def test_without_lending_the_mean_is_one_banks_reflection_principle():
    system = hf.BankSystem(1, 0.5, 0.0, 0.5, common_noise=0.6, factor=hf.BrownianFactor(0.3))
    limit = hf.mean_field_limit(system, paths=4000, seed=1)
    right, without_factor = 2 * stats.norm.cdf(-0.5 / np.array([np.hypot(0.5, 0.3), 0.5]))
    assert_agrees(limit.systemic_risk, right, cap=6e-3, unlike=without_factor)
    assert limit.error < 3e-3


@pytest.mark.parametrize(
    "changes",
    [
        {"common_noise": 0.5},
        {
            "common_noise": -0.3,
            "lending_rate": np.repeat([0.2, 2.0], 2000),
            "volatility": np.tile([0.3, 0.6], 2000),
        },
        {
            "factor": hf.OrnsteinUhlenbeckFactor(2, 0, 0.4, start=0.2),
            "factor_loading": np.repeat([0.2, 1.0], 2000),
        },
        {
            "factor": hf.CIRFactor(1, 0.5, 0.5),
            "factor_loading": -0.7,
            "shock_marks": stats.expon(scale=3),
        },
        {"factor": hf.FactorPaths([[0, -0.4, 0], [0, 0.1, 0.3], [1, 1, 0.5]])},
    ],
)
def test_it_follows_a_large_simulation_common_path_by_common_path(changes):
    system = table_system(banks=4000, **changes)
    limit = hf.mean_field_limit(system, paths=100, seed=3)
    fractions = hf.simulate(system, paths=100, seed=3, indicators=["losses"])._by_count.by_path
    gaps = fractions - limit.default_fractions
    assert_agrees(mean_of(gaps), 0.0, cap=1.5e-3, slack=1e-3)
    assert gaps.std() < 0.015 < limit.default_fractions.std() / 5


def test_a_fixed_factor_path_is_a_drift():
    system = hf.BankSystem(1, 0.5, 0.0, 0.5, factor=hf.FactorPaths([0, -0.3]))
    expected = stats.norm.cdf(-0.4) + np.exp(2 * 0.3 * 0.5 / 0.25) * stats.norm.cdf(-1.6)
    limit = hf.mean_field_limit(system, paths=2, seed=1)
    assert limit.default_fractions == pytest.approx(expected, abs=3e-4)


def test_quantiles_exceedance_and_shortfall_describe_one_sample():
    limit = hf.mean_field_limit(table_system(common_noise=0.5), paths=400, seed=1)
    ordered = np.sort(limit.default_fractions)
    assert limit.quantile([0.5, 0.95]).value.tolist() == ordered[[199, 379]].tolist()
    assert limit.exceedance(ordered[379]).value == 0.05
    assert limit.expected_shortfall(0.95).value == pytest.approx(ordered[380:].mean())
    assert "quantile_99" in repr(limit)
    again = hf.mean_field_limit(limit.model, paths=400, seed=1, threads=1)
    assert np.array_equal(again.default_fractions, limit.default_fractions)


def test_wholly_common_noise_fails_all_banks_or_none():
    limit = hf.mean_field_limit(
        hf.BankSystem(1, 0.5, 1.0, 0.5, common_noise=1.0), paths=2000, seed=1
    )
    assert_agrees(limit.systemic_risk, 2 * stats.norm.cdf(-1), cap=0.011, unlike=stats.norm.cdf(-1))
    assert limit.quantile(0.5).value < 0.01 < 0.99 < limit.quantile(0.8).value

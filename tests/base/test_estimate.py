import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from support import table_system, ten_banks, uneven_system


def test_intervals_cover_the_truth_although_banks_are_dependent():
    system = ten_banks(common_noise=0.8)
    truths = {
        "systemic_risk": 2 * stats.norm.cdf(-0.7),
        "systemic_event": 2 * stats.norm.cdf(-0.7 / np.sqrt(0.64 + 0.036)),
        "default_probability": 2 * stats.norm.cdf(-0.7),
        "mean_reserve": 0.0,
    }
    runs, paths = 1500, 400
    results = [hf.simulate(system, steps=5, paths=paths, seed=seed) for seed in range(runs)]
    for name, truth in truths.items():
        estimates = [getattr(result, name) for result in results]
        estimates = [each[-1] if np.ndim(each.value) else each for each in estimates]
        covered = np.mean([low <= truth <= high for low, high in (e.interval() for e in estimates)])
        assert abs(covered - 0.95) < 4 * np.sqrt(0.95 * 0.05 / runs)
    # Counting each bank as an independent draw would cover far less often.
    risks = np.array([result.systemic_risk.value for result in results])
    naive = np.sqrt(risks * (1 - risks) / (10 * paths))
    assert np.mean(np.abs(risks - truths["systemic_risk"]) < 1.96 * naive) < 0.75


def test_intervals_of_default_counts_cover_the_binomial_law():
    truth = stats.binom(10, 2 * stats.norm.cdf(-0.7)).pmf(range(11))
    results = (hf.simulate(ten_banks(), steps=2, paths=2000, seed=seed) for seed in range(600))
    bounds = np.array([result.default_counts.interval() for result in results])
    covered = ((bounds[:, 0] <= truth) & (truth <= bounds[:, 1])).mean(axis=0)
    assert np.abs(covered - 0.95).max() < 4 * np.sqrt(0.95 * 0.05 / 600)


def test_an_event_never_seen_gets_an_upper_bound():
    result = hf.simulate(table_system(50.0, banks=5), paths=1000, seed=1)
    exact = stats.binomtest(0, 1000).proportion_ci().high
    for estimate in (result.systemic_risk, result.systemic_event, result.default_counts[3]):
        assert (estimate.value, estimate.stderr, str(estimate)) == (0, 0.001, "< 0.0037")
        assert estimate.interval() == pytest.approx((0, exact))
    assert str(result.default_counts[0]) == "> 0.9963"


def test_one_path_admits_that_it_has_no_error_estimate():
    result = hf.simulate(table_system(), paths=1, seed=1)
    assert result.systemic_risk.stderr == np.inf
    assert not result.summary().isna().any().any()


def test_an_estimate_converts_indexes_and_prints():
    result = hf.simulate(uneven_system(), paths=1000, seed=1)
    by_bank = result.default_probability
    assert by_bank["B"] == by_bank[1] != by_bank[0]
    assert float(by_bank["B"]) == np.asarray(by_bank)[1] == by_bank.value[1]
    assert f"{by_bank[0]:.2f}" == f"{by_bank.value[0]:.2f} ± {by_bank.stderr[0]:.2f}"
    assert "systemic_risk" in str(result)
    assert "<table" in result._repr_html_()
    with pytest.raises(hf.InputError, match="no bank 'D'"):
        by_bank["D"]
    with pytest.raises(hf.InputError, match="level must be above 0 and below 1"):
        by_bank.interval(95)

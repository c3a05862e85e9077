import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from differential import time_unit
from differential.systems import shocks_from
from support import assert_agrees

EXCITED = hf.MeanFieldHawkes(0.5, 1.5, 2.0)


def mean_count(time):
    """Of EXCITED, whose mean intensity is 2 - 1.5 exp(-t / 2)."""
    return 2 * time + 3 * np.expm1(-time / 2)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([1, 3, 8]))
def test_each_bank_keeps_its_expected_shocks_at_every_time(seed, banks):
    random = np.random.default_rng(seed)
    horizon = time_unit(random)
    process = shocks_from(random, banks, horizon)
    steps = hf.MatchedPoisson(process).until(horizon)
    last = process.mean_count(horizon, banks)
    for time in horizon * np.append(random.random(3), 1):
        gaps = steps.mean_count(time, banks) - process.mean_count(time, banks)
        assert np.all(np.abs(gaps) <= 2e-4 * last)


def test_the_count_is_poisson():
    counts, excited = (
        hf.simulate_events(each, 2.0, paths=40_000, seed=1, banks=2).counts.sum(axis=1)
        for each in (EXCITED.without_clustering(), EXCITED)
    )
    law = stats.poisson(2 * mean_count(2.0))
    expected = 40_000 * np.append(law.pmf(range(10)), law.sf(9))
    p_values = [
        stats.chisquare(np.bincount(each.clip(0, 10)), expected).pvalue
        for each in (counts, excited)
    ]
    assert p_values[0] > 1e-4 > 1e-50 > p_values[1]


def test_every_method_takes_them():
    system = hf.BankSystem(3, 0.5, 0, 0, shocks=EXCITED.without_clustering(), shock_size=-1.0)
    exact = -np.expm1(-mean_count(1.0))
    result = hf.simulate(system, paths=40_000, seed=1)
    assert_agrees(result.systemic_risk, exact, cap=2e-3, unlike=-np.expm1(-0.5))
    tail = hf.tail_probability(system, 0.1, defaults=3, paths=4000, seed=1)
    assert_agrees(
        tail, (-np.expm1(-mean_count(0.1))) ** 3, cap=1e-5, unlike=(-np.expm1(-0.05)) ** 3
    )
    assert hf.mean_field_limit(system.replace(volatility=0.05)).systemic_risk == pytest.approx(
        exact, abs=1e-3
    )


def test_a_result_with_them_is_stored(tmp_path):
    system = hf.BankSystem(3, 0.5, shocks=EXCITED.without_clustering(), shock_size=-1.0)
    hf.simulate(system, paths=10, seed=1).save(tmp_path / "run.npz")
    assert hf.load(tmp_path / "run.npz").model == system


def test_without_contagion_keeps_news_and_the_start():
    process = hf.DynamicContagion(0.3, 2.0, 1.5, 0.8, self_jump=1.0, initial_intensity=4.0)
    level = 0.3 + 1.5 * 0.8 / 2
    exact = level + (4 - level) * -np.expm1(-2) / 2
    assert process.without_contagion().mean_count(1.0) == pytest.approx(exact)
    assert process.has_excitation
    assert not process.without_contagion().has_excitation

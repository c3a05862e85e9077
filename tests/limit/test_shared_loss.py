import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hawkesfield as hf
from hawkesfield.limit.cascade import BankStates, after_cascade
from support import assert_agrees


def sharing(impact, banks=4000, **changes):
    system = hf.BankSystem(banks, 0.5, volatility=1.0, spillovers=[hf.SharedLoss(impact)])
    return system.replace(**changes)


@pytest.mark.parametrize(
    ("impact", "expected"),
    [(1e-9, [0.31731, 0.61708]), (0.3, [0.39483, 0.70688]), (0.5, [0.48052, 0.7806])],
)
def test_an_independent_solution(impact, expected):
    limit = hf.mean_field_limit(sharing(impact))
    assert_allclose(limit.systemic_risk_over_time[[25, 100]], expected, atol=3e-4)
    assert limit.error < 3e-4
    assert limit.jump_time is None


@pytest.mark.parametrize("after", ["stays", "leaves"])
def test_many_banks_approach_it(after):
    by_type = {"lending_rate": [0.5, 2.0] * 500, "reserves": [0.4, 0.4, 0.9, 0.7] * 250}
    shocks = {"shocks": hf.MeanFieldHawkes(0.4, 1, 2), "shock_size": -0.2}
    system = sharing(0.3, 1000, volatility=0.4, after_default=after, **by_type, **shocks)
    limit, run = hf.mean_field_limit(system), hf.simulate(system, steps=400, paths=400, seed=1)
    other = hf.mean_field_limit(system.replace(spillovers=[], after_default="stays"))
    # The slack is for the steps, and for the finite number of banks.
    assert_agrees(
        run.systemic_risk, limit.systemic_risk, cap=0.002, slack=0.002, unlike=other.systemic_risk
    )
    assert_agrees(run.mean_reserve[-1], limit.mean_reserve[-1], cap=0.002, slack=0.002)
    assert_allclose(
        run.default_probability.value.reshape(-1, 4).mean(0),
        limit.default_probability[:4],
        atol=0.012,
    )


@pytest.mark.filterwarnings("ignore:the numerical error")
def test_a_large_impact_makes_the_defaults_jump():
    system = sharing(1.0, volatility=0.5)
    limit = hf.mean_field_limit(system, 0.5)
    run = hf.simulate(system, 0.5, steps=1000, paths=40, seed=1, indicators=["default_times"])
    curve = run.systemic_risk_over_time.value
    assert limit.jump_size > 0.3
    assert run.times[np.searchsorted(curve, 0.6)] == pytest.approx(limit.jump_time, abs=0.02)
    assert limit.error < 0.002
    assert_agrees(run.systemic_risk, limit.systemic_risk, cap=0.003, slack=0.004, unlike=0.9)


def test_a_cascade_at_the_start_is_the_least_one():
    system = sharing(1.0, 5, reserves=[0, 0.2, 0.39, 0.7, 3], volatility=0.01)
    with pytest.warns(hf.HawkesfieldWarning, match="start in default"):
        limit = hf.mean_field_limit(system, 0.01)
    assert limit.systemic_risk == pytest.approx(0.6, abs=1e-6)
    assert (limit.jump_time, limit.jump_size) == (0, pytest.approx(0.4))


def three_groups(volatility, copies=1):
    """The first group's default takes 0.42 from the others, and the second's 0.28 from the last."""
    reserves = np.repeat([-0.4, 0.05, 1.0], copies * np.array([3, 2, 5]))
    return sharing(1.4, 10 * copies, reserves=reserves, lending_rate=5, volatility=volatility)


@pytest.mark.filterwarnings("ignore:these banks start in default")
def test_the_fallen_keep_their_losses_and_pull_the_rest_down():
    mean = -0.3 * 0.4 - 0.2 * 0.37 + 0.5 * 0.3
    end = np.log((0.3 - mean) / -mean) / 5
    limit = hf.mean_field_limit(three_groups(0))
    assert limit.mean_reserve[0] == pytest.approx(mean)
    assert_allclose(limit.systemic_risk_over_time, np.where(limit.times < end, 0.5, 1), atol=1e-9)
    assert (limit.jump_time, limit.jump_size) == pytest.approx((end, 0.5), abs=0.002)
    assert limit.default_probability.tolist() == [1] * 10
    with pytest.raises(hf.InputError, match="volatility"):
        limit.density([0.1], surviving=True)


@pytest.mark.filterwarnings("ignore:these banks start in default")
def test_noisy_banks_after_a_cascade_at_the_start():
    limit = hf.mean_field_limit(three_groups(0.3), 0.08)
    run = hf.simulate(three_groups(0.3, 500), 0.08, steps=400, paths=200, seed=1)
    assert limit.error < 3e-4
    assert_agrees(run.systemic_risk, limit.systemic_risk, cap=0.005, slack=3e-4)
    assert_agrees(run.mean_reserve[-1], limit.mean_reserve[-1], cap=0.001, slack=3e-4, unlike=0.03)


@pytest.mark.filterwarnings("ignore:these banks start in default")
def test_a_jump_that_the_grid_could_have_caused_warns():
    with pytest.warns(hf.HawkesfieldWarning, match="too little for its grid"):
        hf.mean_field_limit(three_groups(1e-3))


@pytest.mark.filterwarnings("ignore:the numerical error")
def test_the_mean_reserve_after_a_later_cascade():
    system = sharing(1.5, 20_000, volatility=0.5)
    limit = hf.mean_field_limit(system, 0.4)
    run = hf.simulate(system, 0.4, steps=500, paths=20, seed=1)
    assert limit.jump_size > 0.5
    assert_agrees(run.mean_reserve[-1], limit.mean_reserve[-1], cap=0.001, slack=0.002, unlike=0)


@given(st.lists(st.integers(-5, 40), min_size=1, max_size=12), st.integers(0, 10))
def test_a_cascade_is_its_rounds(distances, loss):
    plain = np.array(distances, float)
    is_alive, is_new = plain > 0, plain <= 0
    found = after_cascade(BankStates(plain, is_alive | is_new), is_new, loss * plain.size)
    while is_new.any():
        plain = plain - is_alive * loss * is_new.sum()
        is_new, is_alive = is_alive & (plain <= 0), is_alive & (plain > 0)
    assert_allclose(found.distances, plain, atol=1e-9)
    assert found.is_alive.tolist() == is_alive.tolist()

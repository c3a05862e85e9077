"""The solver given common paths: its bins, its error and its two schemes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from hawkesfield.limit import conditional_law
from hawkesfield.limit.conditional_law import CommonPaths, ConditionalSolver
from hawkesfield.limit.field import MeanField
from hawkesfield.limit.random_limit import random_limit
from hawkesfield.runs.options import Options, checked_resources
from support import assert_agrees


def crossing(distance, deviation):
    return 2 * stats.norm.cdf(-distance / deviation)


def without_common_moves(system, steps, scheme="euler", jumps="exact"):
    still = CommonPaths(np.linspace(0, 1, steps + 1), *np.zeros((2, 1, steps + 1)))
    solver = ConditionalSolver(MeanField(system, 1.0), still, scheme)
    return solver.default_curves(jumps, checked_resources(threads=1))[0, -1]


@pytest.mark.parametrize("common_noise", [0.3, 0.9999, 1])
@pytest.mark.parametrize("far", [100, 1e7])
def test_a_bank_far_from_default_does_not_blur_one_near_it(far, common_noise):
    system = hf.BankSystem(2, [0.04, far], volatility=0.03, common_noise=common_noise)
    limit = hf.mean_field_limit(system, steps=20, paths=600, seed=1, threads=1)
    only_common = crossing(0.04, 0.03 * 0.3) / 2
    assert_agrees(limit.systemic_risk, crossing(0.04, 0.03) / 2, cap=0.008, unlike=only_common)


def test_a_huge_jump_lands_with_the_noise_gathered_on_the_way():
    """The first shock leaves 0.05, as if the bank had started there and been watched only since."""
    system = hf.BankSystem(1, 500.05, 0, 0.05, shocks=hf.Poisson(0.1), shock_size=-500)
    random = np.random.default_rng(1)
    at = random.random(400_000)
    left = np.maximum(0.05 + 0.05 * np.sqrt(at) * random.normal(size=at.size), 0)
    after_one = crossing(left, 0.05 * np.sqrt(1 - at)).mean()
    exact = stats.poisson.pmf(1, 0.1) * after_one + stats.poisson.sf(1, 0.1)
    assert without_common_moves(system, 100, "exponential") == pytest.approx(exact, abs=2e-4)


def test_shocks_smaller_than_a_bin_keep_their_variance():
    marks = hf.Empirical([-1.0, 1.0])
    system = hf.BankSystem(
        1, 1, 0, 0.5, shocks=hf.Poisson(2500), shock_size=0.01, shock_marks=marks
    )
    # They double the variance. Their bridge is left out, which is what the slack is for.
    found = without_common_moves(system, 400)
    assert found == pytest.approx(crossing(1, 0.5**0.5), abs=0.005)


@pytest.mark.parametrize("distance", [0.55, 0.9])
def test_without_noise_the_share_of_fatal_marks_is_right(distance):
    shocks = {"shocks": hf.Poisson(0.01), "shock_size": -1, "shock_marks": stats.expon()}
    exact = stats.poisson.pmf([1, 2, 3], 0.01) @ stats.gamma.sf(distance, [1, 2, 3])
    found = without_common_moves(hf.BankSystem(1, distance, **shocks), 64)
    assert found == pytest.approx(exact, rel=0.003)


def test_the_error_covers_coarse_bins_and_warns(monkeypatch):
    system = hf.BankSystem(1, 0.5, volatility=0.5, common_noise=0.01)
    monkeypatch.setattr(conditional_law, "BINS", 30)
    with pytest.warns(hf.HawkesfieldWarning, match="large beside its standard error"):
        limit = hf.mean_field_limit(system, paths=50, seed=1)
    assert 4 * limit.systemic_risk.stderr < abs(limit.systemic_risk.value - crossing(1, 1))
    assert abs(limit.systemic_risk.value - crossing(1, 1)) < 2 * limit.error


def test_a_risk_that_rests_on_a_few_paths_warns_and_an_unseen_one_is_a_bound():
    system = hf.BankSystem(1, 4.5, volatility=1, common_noise=0.8)
    with pytest.warns(hf.HawkesfieldWarning, match="a few of the 100 common paths"):
        hf.mean_field_limit(system, paths=100, seed=1)
    safe = hf.mean_field_limit(system.replace(reserves=20), paths=100, seed=1).systemic_risk
    assert safe.value == 0 < crossing(20, 1) < safe.interval()[1]


@pytest.mark.parametrize("jumps", ["exact", "drift"])
def test_the_exponential_scheme_is_of_second_order(jumps):
    shocks = hf.MeanFieldHawkes(0.5, 1, 1.2)
    system = hf.BankSystem(2, [0.5, 1], [1, 4], [0.5, 0.8], shocks=shocks, shock_size=-0.3)
    exact = hf.mean_field_limit(system, jumps=jumps).systemic_risk
    coarse, fine, euler = (
        abs(without_common_moves(system, steps, scheme, jumps) - exact)
        for steps, scheme in [(8, "exponential"), (64, "exponential"), (64, "euler")]
    )
    assert fine < min(coarse / 32, euler / 10, 3e-4)


def test_the_exponential_scheme_is_exact_for_a_level_at_the_mean():
    """Seen from its own mean, an Ornstein-Uhlenbeck process is Brownian on another clock."""
    system = hf.BankSystem(2, [1, -1], 2.0, 0.5)
    exact = (1 + crossing(1, 0.5 * np.sqrt(np.expm1(4) / 4))) / 2
    assert without_common_moves(system, 4, "exponential") == pytest.approx(exact, abs=1e-3)
    assert without_common_moves(system, 4, "euler") != pytest.approx(exact, abs=1e-2)


def test_in_the_exponential_scheme_lending_leaves_common_moves_alone():
    """Alike banks with no noise of their own are their mean, however fast they lend."""
    system = hf.BankSystem(1, 0.5, 4.0, 0.3, common_noise=1, factor=hf.BrownianFactor(0.4))
    options = Options.checked([system], 1.0, steps=40, paths=3000, seed=1, threads=1)
    limit = random_limit(MeanField(system, 1.0), "exact", options)
    assert_agrees(limit.systemic_risk, crossing(1, 1), cap=0.009, unlike=crossing(0.5, 0.4))
    assert limit.mean_reserve.stderr[-1] == pytest.approx(0.5 / 3000**0.5, rel=0.05)


@settings(max_examples=15)
@given(
    st.floats(0.1, 3), st.floats(-9, 9), st.floats(1, 8), st.sampled_from(["euler", "exponential"])
)
def test_units_and_distant_banks_change_nothing(start, digits, distance, scheme):
    unit = 10**digits
    system = hf.BankSystem(2, [start * unit, 10 ** (distance + 1) * unit], 0, unit)
    found = 2 * without_common_moves(system, 20, scheme)
    assert found == pytest.approx(crossing(start, 1), abs=3e-4)

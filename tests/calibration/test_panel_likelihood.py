"""Panels that a regression and a threshold get wrong: few banks, few rows, hidden shocks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import hawkesfield as hf
from hawkesfield.calibration.panel_search import evaluate_panel
from hawkesfield.calibration.transition import Transition
from oracles.panel import exact_panel
from support import Measured, assert_agrees


def fitted(system, times, seed=1):
    return hf.fit_system(times, exact_panel(system, times, np.random.default_rng(seed)))


def assert_finds(fit, name, truth, cap, unlike):
    assert_agrees(Measured(fit.parameters[name], fit.stderr[name]), truth, cap=cap, unlike=unlike)


@pytest.mark.parametrize("banks", [3, 12])
def test_the_likelihood_and_its_slopes_are_those_of_a_plain_integral(banks):
    gaps = np.random.default_rng(1).standard_t(2, (6, banks))
    transition, shape = Transition(np.array([1, 0.5, 2, 1, 1]), gaps), (1, 12)
    at = np.array([0, np.log(0.5), np.log(0.3), -3, 0.2])
    shifts, counts = np.linspace(-60, 60, 3001), np.arange(13)[:, None, None]
    peak = evaluate_panel(transition, at, shape)
    for period, length in enumerate(transition.lengths):
        moves = np.diff(gaps, axis=0)[period] - shifts[:, None]
        normal = stats.norm(-3 * counts, 0.5 * np.sqrt(length + counts * np.expm1(0.2)))
        logs = special.logsumexp(
            stats.poisson.logpmf(counts, 0.3 * length) + normal.logpdf(moves), 0
        )
        plain = special.logsumexp(logs.sum(axis=1)) + np.log(0.04)
        assert peak.posterior.log_likelihood[period] == pytest.approx(plain, abs=1e-3)
    heights = [
        evaluate_panel(transition, at + step, shape).log_likelihood for step in 1e-6 * np.eye(5)
    ]
    slopes = (np.array(heights) - peak.log_likelihood) / 1e-6
    assert peak.scores.sum(axis=0) == pytest.approx(slopes, rel=1e-3, abs=1e-3)


def test_fast_lending_among_three_banks_at_uneven_times():
    times = np.random.default_rng(2).exponential(size=1500).cumsum()
    fit = fitted(hf.BankSystem(3, 5, 1.2, 0.3, common_noise=0.6), times)
    # The wrong answers are what Euler's step makes of one period.
    assert_finds(fit, "lending_rate", 1.2, cap=0.07, unlike=-np.expm1(-1.2))
    assert_finds(fit, "volatility", 0.3, cap=0.01, unlike=0.233)
    assert_finds(fit, "common_noise", 0.6, cap=0.03, unlike=0.76)
    assert fit.system.shocks is None


def test_shocks_that_hide_in_the_noise_are_counted():
    system = hf.BankSystem(10, 5, 0.05, 1.0, shocks=hf.Poisson(0.1), shock_size=-3.5)
    fit = fitted(system, np.arange(600.0))
    assert_finds(fit, "volatility", 1, cap=0.025, unlike=np.sqrt(1 + 0.1 * 3.5**2))
    assert_finds(fit, "baseline", 0.1, cap=0.01, unlike=0.05)
    assert_finds(fit, "shock_size", -3.5, cap=0.2, unlike=-5)


def test_shocks_that_fade_within_a_period_get_their_full_size():
    system = hf.BankSystem(6, 5, 1.0, 1.0, shocks=hf.Poisson(0.05), shock_size=-15)
    fit = fitted(system, np.arange(400.0))
    assert_finds(fit, "shock_size", -15, cap=0.5, unlike=15 * np.expm1(-1))
    assert_finds(fit, "lending_rate", 1, cap=0.03, unlike=-np.expm1(-1))


def test_what_a_panel_cannot_tell_is_refused_or_doubted():
    times = np.arange(200.0)
    with pytest.raises(hf.InputError, match="lending is too fast"):
        fitted(hf.BankSystem(5, 5, 30.0, 1.0), times)
    with pytest.raises(hf.InputError, match="all make the same moves"):
        fitted(hf.BankSystem(5, 5, 1.0, 1.0, common_noise=1), times)
    with pytest.warns(hf.HawkesfieldWarning, match="trend of -"):
        fitted(hf.BankSystem(5, 5, 0.1, 1.0, shocks=hf.Poisson(100), shock_size=-0.05), times)


@pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
@pytest.mark.parametrize("starts", [[1, 1, 1, 1], [3, 20, 100, 4000]])
def test_prices_are_known_by_moves_that_grow_with_their_level(starts):
    logs = np.random.default_rng(1).normal(0, 0.05, (300, 4)).cumsum(axis=0) + np.log(starts)
    with pytest.warns(hf.HawkesfieldWarning, match="share prices"):
        assert "share prices" in repr(hf.fit_system(range(300), np.exp(logs)))
    assert "price" not in repr(hf.fit_system(range(300), logs + 5))


@settings(max_examples=5, deadline=None)
@given(st.floats(-6, 8), st.floats(-6, 9))
def test_units_change_nothing(time_digits, money_digits):
    system, times = (
        hf.BankSystem(4, 0, 0.2, 1, shocks=hf.Poisson(0.1), shock_size=-9),
        np.arange(61.0),
    )
    reserves, time, money = (
        exact_panel(system, times, np.random.default_rng(1)),
        10**time_digits,
        10**money_digits,
    )
    plain, scaled = hf.fit_system(times, reserves), hf.fit_system(times * time, reserves * money)
    units = np.array([1 / time, money / time**0.5, 1, money, 1 / time])
    assert scaled.summary().to_numpy() / units[:, None] == pytest.approx(
        plain.summary().to_numpy(), rel=0.01
    )

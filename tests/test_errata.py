"""One test for each row of docs/papers.md: what is printed fails, and the correction holds."""

import numpy as np
import pytest

import hawkesfield as hf
import reference
from oracles.clearing import iterated
from support import (
    assert_agrees,
    figure_5_1_system,
    fss_groups,
    mean_of,
    table_3_system,
    table_system,
    ten_banks,
)


def on_grid(system, paths=5000):
    return hf.simulate(system, steps=100, paths=paths, seed=1, monitoring="grid")


def test_the_shock_size_is_not_divided_by_the_number_of_banks():
    divided = on_grid(table_system(shock_size=-0.2 / 300)).mean_reserve[-1]
    assert_agrees(
        on_grid(table_system()).mean_reserve[-1], 0.486, cap=5e-4, slack=5e-4, unlike=divided
    )


def test_the_mean_intensity_decays():
    without_decay = 0.5 - 0.2 * 0.05 * np.expm1(1)
    assert without_decay == pytest.approx(0.483, abs=5e-4)
    exact = hf.mean_field_limit(table_system()).mean_reserve[-1]
    assert_agrees(
        on_grid(table_system(), 20_000).mean_reserve[-1], exact, cap=3e-4, unlike=without_decay
    )


def test_jumps_stay_in_the_limit():
    system = figure_5_1_system(1.0, banks=1000)
    exact, drift = (
        hf.mean_field_limit(system, jumps=way).systemic_risk for way in ("exact", "drift")
    )
    assert_agrees(
        hf.simulate(system, paths=500, seed=1).systemic_risk, exact, cap=1e-3, unlike=drift
    )


def test_the_first_row_of_table_5_1_starts_at_a_hundredth():
    printed = on_grid(table_system(0.002, 0.01)).systemic_risk
    assert_agrees(
        on_grid(table_system(0.01, 0.01)).systemic_risk, 0.945, cap=3e-4, slack=5e-4, unlike=printed
    )


def test_table_3_1_means_losses_and_an_independent_first_row():
    shocked = ten_banks(lending_rate=10, common_noise=0.2, shocks=hf.Poisson(1), shock_size=0.2)
    for name, printed, meant in (
        ("no lending", ten_banks(common_noise=0.2), ten_banks()),
        ("Poisson shocks", shocked, shocked.replace(shock_size=-0.2)),
    ):
        wrong = on_grid(printed, 50_000).default_counts
        counts = on_grid(meant, 50_000).default_counts
        assert_agrees(counts, reference.FIGURE_3_2[name], cap=2.1e-3, slack=1e-3, unlike=wrong)


def test_the_mean_reserve_cannot_tell_shock_size_from_baseline():
    first, second = table_system(), table_system(baseline=0.5, shock_size=-0.02)
    limits = [hf.mean_field_limit(system) for system in (first, second)]
    assert limits[0].mean_reserve == pytest.approx(limits[1].mean_reserve, abs=1e-14)
    assert limits[0].systemic_risk - limits[1].systemic_risk > 0.002


def test_fluctuations_feed_back_through_the_intensity():
    system = figure_5_1_system(0.5, banks=50)
    means = hf.simulate(system, seed=1, indicators=["final_reserves"]).final_reserves.mean(axis=1)
    found = hf.fluctuations(system)
    # Noise, and shocks at the mean intensity that cause no others.
    without_feedback = 0.25 + (0.5 - found.mean_reserve[-1])
    variance = mean_of(50 * (means - found.mean_reserve[-1]) ** 2)
    assert_agrees(variance, found.mean_reserve_variance[-1], cap=0.02, unlike=without_feedback)


def test_the_reflection_formula_fails_for_unequal_lending_rates():
    row = reference.FSS_GROUPS[2]
    printed = hf.large_deviations(fss_groups(row)).approximate_probability
    assert printed == pytest.approx(0.64, abs=0.005)
    event = hf.simulate(
        fss_groups(row), steps=2000, paths=5000, seed=1, monitoring="grid"
    ).systemic_event
    assert_agrees(event, row.grid_event, cap=0.008, slack=2 * row.grid_event_stderr, unlike=printed)


def test_the_flocking_bound_holds_for_a_single_time_only():
    system = ten_banks(lending_rate=100)
    bound = 2 * np.exp(-(0.2**2) / system.flocking_parameter)
    assert bound == pytest.approx(0.023, abs=1e-3)
    result = hf.simulate(
        system, paths=1000, seed=1, flocking_distance=0.2, indicators=["final_reserves"]
    )
    gaps = result.final_reserves - result.final_reserves.mean(axis=1, keepdims=True)
    assert (np.abs(gaps) > 0.2).mean() < bound < 0.8 < result.flocking_probability.interval()[0]


def test_only_a_defaulted_bank_bears_the_default_cost():
    debts, assets = np.array([[0.0, 2], [2, 0]]), np.array([1.0, 1])
    assert hf.clear(debts, assets, 0.5, 0.5).payments.tolist() == [2, 2]
    assert iterated(debts, assets, (0.5, 0.5), charge_everyone=True)[0] == pytest.approx([1, 1])


def test_table_3_misprints_the_integral_and_not_the_expansion():
    found = hf.large_deviations(table_3_system(10))
    assert found.v_squared_expansion == pytest.approx(found.v_squared, rel=3e-4)
    assert found.v_squared - 7.341 > 0.5

"""One test for each row of docs/papers.md: what is printed fails, and the correction holds."""

import numpy as np
import pytest

import hawkesfield as hf
import reference
from support import assert_agrees, figure_5_1_system, table_system, ten_banks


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

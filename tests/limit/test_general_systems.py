"""The limit beyond identical banks: types, marks, kernels, densities and hard parameters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from support import Measured, assert_agrees, figure_5_1_system, table_system


def three_types(copies):
    def by_type(*values):
        return np.repeat(values, [2 * copies, copies, copies])

    return hf.BankSystem(
        reserves=by_type(0.4, 0.9, 0.7),
        lending_rate=by_type(0.2, 3.0, 1.0),
        volatility=by_type(0.3, 0.6, 0.5),
        default_level=by_type(0.0, 0.1, -0.1),
        shocks=hf.MeanFieldHawkes(by_type(0.2, 1.0, 0.5), 0.8, 1.5),
        shock_size=by_type(-0.2, -0.4, 0.1),
    )


def simulated(system, steps=200, paths=300, **options):
    return hf.simulate(system, steps=steps, paths=paths, seed=1, **options)


def test_types_share_one_mean_path_that_is_not_q1():
    system = three_types(500)
    limit, result = (
        hf.mean_field_limit(system, steps=200),
        simulated(system, indicators=["default_times"]),
    )
    equal_rates = hf.mean_field_limit(system.replace(lending_rate=1.1), steps=200)
    # The slack is for the steps and the finite number of banks.
    assert_agrees(
        result.mean_reserve,
        limit.mean_reserve,
        cap=8e-4,
        slack=5e-4,
        unlike=equal_rates.mean_reserve,
    )
    # Hardly a path has a default in the first step, so its error allows for an unseen cascade.
    first = result.systemic_risk_over_time.value[1]
    assert first == pytest.approx(limit.systemic_risk_over_time[1], abs=1e-3)
    assert_agrees(
        result.systemic_risk_over_time[2:],
        limit.systemic_risk_over_time[2:],
        cap=9e-4,
        slack=1e-3,
        unlike=equal_rates.systemic_risk_over_time[2:],
    )
    by_type = np.add.reduceat(result.default_probability.value, [0, 1000, 1500]) / [1000, 500, 500]
    assert by_type == pytest.approx(limit.default_probability[[0, 1000, 1500]], abs=0.006)
    assert limit.default_probability.mean() == pytest.approx(limit.systemic_risk, abs=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"shock_marks": stats.expon()},
        {"shock_marks": stats.norm(0.5, 1)},
        {"shock_marks": hf.Empirical([0.1, 3.0], [3, 1])},
        {"shocks": hf.MeanFieldHawkes(0.2, 3.0, hf.PowerLaw(0.3, 1.5))},
        {"shocks": hf.MeanFieldHawkes(0.2, 2.0, hf.ExponentialSum([0.5, 0.5], [6, 0.5]))},
        {"shocks": hf.Poisson(hf.Piecewise([0.6], [0.05, 1.0]))},
        {"volatility": 0.0},
    ],
)
def test_it_is_what_many_simulated_banks_do(changes):
    system = figure_5_1_system(1.0, banks=2000).replace(**changes)
    exact, drift = (hf.mean_field_limit(system, jumps=way) for way in ("exact", "drift"))
    assert exact.error < 5e-4
    assert_agrees(
        simulated(system).systemic_risk,
        exact.systemic_risk,
        cap=1.3e-3,
        slack=1e-3,
        unlike=drift.systemic_risk,
    )


@pytest.mark.parametrize("start", [1e-6, 1e-3, 0.05])
def test_a_start_next_to_the_barrier(start):
    limit = hf.mean_field_limit(hf.BankSystem(1, start, 0.0, 0.5))
    assert 1 - limit.systemic_risk == pytest.approx(1 - 2 * stats.norm.cdf(-start / 0.5), rel=1e-3)


def test_without_volatility_the_third_shock_defaults():
    limit = hf.mean_field_limit(hf.BankSystem(1, 0.5, shocks=hf.Poisson(2.0), shock_size=-0.2))
    assert limit.systemic_risk_over_time == pytest.approx(
        stats.poisson.sf(2, 2 * limit.times), abs=1e-4
    )


def test_a_lending_rate_of_100_matches_the_spectral_solution():
    """The survival of an Ornstein-Uhlenbeck process, from the eigenvectors of its generator."""
    from scipy.linalg import eigh_tridiagonal

    def survival(nodes):
        spacing = 0.75 / nodes
        gaps = np.arange(1, nodes) * spacing - 0.25
        # Symmetric after the substitution u = v exp(50 gap^2).
        diagonal = 1 / spacing**2 + 5000 * gaps**2 - 50
        rates, vectors = eigh_tridiagonal(
            diagonal, np.full(nodes - 2, -0.5 / spacing**2), select="i", select_range=(0, 3)
        )
        return vectors[nodes // 3 - 1] * np.exp(-rates) @ (np.exp(-50 * gaps**2) @ vectors)

    expected = 1 - (4 * survival(6000) - survival(3000)) / 3
    limit = hf.mean_field_limit(hf.BankSystem(1, 0.25, 100.0, 1.0))
    assert 0.1 < expected < 0.4
    assert abs(limit.systemic_risk - expected) <= max(3 * limit.error, 2e-6) < 1e-4


def test_densities_follow_the_method_of_images():
    limit, points = hf.mean_field_limit(hf.BankSystem(1, 0.5, 0.0, 0.5)), np.linspace(-1, 2, 31)
    free, image = (stats.norm.pdf(points, centre, 0.5 * np.sqrt(0.4)) for centre in (0.5, -0.5))
    assert limit.density(points, 0.4) == pytest.approx(free, abs=2e-4)
    assert limit.density(points, 0.4, surviving=True) == pytest.approx(
        (free - image) * (points > 0), abs=2e-4
    )


def test_the_density_under_shocks_is_the_simulated_one():
    system, edges = three_types(250), np.linspace(-1.5, 2, 15)
    limit = hf.mean_field_limit(system)
    finals = simulated(system, paths=100, indicators=["final_reserves"]).final_reserves
    shares = np.array([np.histogram(row, edges)[0] / row.size for row in finals])
    points = edges[:-1, None] + 0.25 * (np.arange(20) + 0.5) / 20
    everyone, survivors = (
        limit.density(points, surviving=way).mean(axis=1) / 4 for way in (False, True)
    )
    assert_agrees(
        Measured(shares.mean(axis=0), shares.std(axis=0) / 10),
        everyone,
        cap=2e-3,
        slack=1e-3,
        unlike=survivors,
    )


@given(st.floats(0.05, 1.5), st.floats(0, 5), st.floats(0.2, 1), st.floats(0.1, 30))
def test_the_unit_of_reserves_changes_nothing(start, rate, volatility, unit):
    small, large = (
        hf.mean_field_limit(hf.BankSystem(1, start * by + 3, rate, volatility * by, 3.0), steps=5)
        for by in (1, unit)
    )
    assert large.systemic_risk == pytest.approx(small.systemic_risk, abs=1e-5)
    assert (np.diff(small.systemic_risk_over_time) >= 0).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"banks": 2, "shocks": hf.Hawkes(1, np.eye(2), 2)}, "intensity stays random"),
        ({"shocks": hf.MeanFieldHawkes(1, 1, 2, 0.5)}, "self_excitation"),
        ({"shock_marks": stats.cauchy()}, "no finite mean"),
    ],
)
def test_a_system_outside_the_theory_is_told_why(changes, message):
    with pytest.raises(hf.InputError, match=message):
        hf.mean_field_limit(table_system(**changes))

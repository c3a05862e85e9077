import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
import reference
from support import assert_agrees, fss_groups, mean_of, table_3_system, table_system, ten_banks


@pytest.mark.parametrize("row", reference.FSS_GROUPS)
def test_fss_tables_1_and_2(row):
    found = hf.large_deviations(fss_groups(row))
    assert found.v_squared == pytest.approx(row.v_squared, abs=1e-6)
    assert found.rate == pytest.approx(0.49 / (2 * row.v_squared), rel=1e-5)
    assert found.probability is None


@pytest.mark.parametrize(("mean_rate", "integral", "published"), reference.FSS_TABLE_3)
def test_fss_table_3(mean_rate, integral, published):
    found = hf.large_deviations(table_3_system(mean_rate))
    assert found.v_squared == pytest.approx(integral, abs=1e-6)
    assert found.v_squared_expansion == pytest.approx(published, abs=1.5e-3)


def test_the_exact_probability_never_underflows():
    assert hf.large_deviations(ten_banks(banks=100, lending_rate=3)).probability == pytest.approx(
        2.5596e-12, rel=1e-4
    )
    far = hf.large_deviations(ten_banks(banks=10**6))
    assert far.log_probability == pytest.approx(
        -(700**2) / 2 - np.log(700 * np.sqrt(np.pi / 2)), abs=1e-4
    )


def test_common_noise_keeps_the_event_likely():
    system = ten_banks(banks=40, volatility=np.linspace(0.5, 1.5, 40), common_noise=0.5)
    exact, independent = (
        hf.large_deviations(each).probability for each in (system, system.replace(common_noise=0))
    )
    assert_agrees(
        hf.simulate(system, paths=20_000, seed=1).systemic_event,
        exact,
        cap=3e-3,
        unlike=independent,
    )


def test_v_squared_is_the_simulated_variance():
    system = ten_banks(
        lending_rate=np.linspace(0, 5, 10), volatility=np.linspace(2, 0.5, 10), common_noise=0.3
    )
    means = hf.simulate(
        system, steps=500, paths=20_000, seed=1, indicators=["final_reserves"]
    ).final_reserves.mean(axis=1)
    right, wrong = (
        hf.large_deviations(each).v_squared for each in (system, system.replace(lending_rate=2.5))
    )
    assert_agrees(mean_of(10 * means**2), right, cap=0.07, unlike=wrong)


@given(
    st.integers(1, 9), st.floats(0, 100), st.floats(0, 100), st.floats(0.1, 3), st.floats(0.1, 3)
)
def test_the_two_group_closed_form(first, slow, fast, volatility, horizon):
    sizes = [first, 10 - first]
    system = ten_banks(
        lending_rate=np.repeat([slow, fast], sizes), volatility=np.repeat([volatility, 1], sizes)
    )
    found = hf.large_deviations(system, horizon)
    assert found.v_squared_two_groups == pytest.approx(found.v_squared, rel=1e-7)


def test_the_expansions_error_is_of_third_order():
    def error(spread):
        found = hf.large_deviations(
            table_3_system(1).replace(lending_rate=3 + spread * np.repeat([-6, 0, 4], [2, 5, 3]))
        )
        return found.v_squared_expansion - found.v_squared

    assert error(0.02) / error(0.01) == pytest.approx(8, rel=0.1)


def test_certain_impossible_and_refused():
    assert hf.large_deviations(ten_banks(default_level=0.1)).probability == pytest.approx(
        2 * stats.norm.cdf(0)
    )
    assert hf.large_deviations(ten_banks(volatility=0)).probability == 0
    with pytest.raises(hf.InputError, match="tail_probability"):
        hf.large_deviations(table_system())

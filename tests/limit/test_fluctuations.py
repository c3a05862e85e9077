import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from support import assert_agrees, figure_5_1_system, mean_of, table_system

STRONG = hf.BankSystem(300, 0.8, 2.0, 0.4, shocks=hf.MeanFieldHawkes(1, 1.5, 1), shock_size=-0.3)


def scaled_variance(averages, banks):
    return mean_of(banks * (averages - averages.mean()) ** 2)


# From a solver that is independent of this project, and good to 2%.
@pytest.mark.parametrize(
    ("system", "expected"),
    [(table_system(), 0.261), (figure_5_1_system(0.5), 0.465), (STRONG, 1.05)],
)
def test_reference_variances(system, expected):
    found = hf.fluctuations(system)
    assert found.systemic_risk_variance == pytest.approx(expected, rel=0.02)
    assert found.systemic_risk == pytest.approx(hf.mean_field_limit(system).systemic_risk, abs=1e-5)
    assert found.error < 1e-3


def test_independent_banks_are_binomial():
    found, chance = hf.fluctuations(hf.BankSystem(400, 0.5, 0.0, 0.5)), 2 * stats.norm.cdf(-1)
    assert found.systemic_risk_variance == pytest.approx(chance * (1 - chance), abs=1e-5)
    assert found.default_counts() == pytest.approx(
        stats.binom.pmf(range(401), 400, chance), abs=6e-4
    )
    assert found.default_fraction(100).std() == pytest.approx(
        np.sqrt(chance * (1 - chance)) / 10, rel=1e-4
    )


def test_the_mean_reserves_variance_is_exact_for_five_banks():
    system = STRONG.replace(banks=5, shock_marks=stats.expon())
    finals = hf.simulate(
        system, paths=100_000, seed=1, indicators=["final_reserves"]
    ).final_reserves
    right, unmarked = (hf.fluctuations(each).mean_reserve_variance[-1] for each in (system, STRONG))
    assert_agrees(scaled_variance(finals.mean(axis=1), 5), right, cap=0.01, unlike=unmarked)


def test_the_identity_function_gives_the_closed_form():
    found = hf.fluctuations(STRONG.replace(shock_marks=stats.uniform(0, 2)), function=lambda x: x)
    assert found.function_mean == pytest.approx(found.mean_reserve[-1], abs=1e-4)
    assert found.function_variance == pytest.approx(found.mean_reserve_variance[-1], rel=1e-3)


def test_a_users_function_matches_simulation():
    finals = hf.simulate(
        STRONG, steps=200, paths=6000, seed=1, indicators=["final_reserves"]
    ).final_reserves
    found = hf.fluctuations(STRONG, function=lambda x: max(0.2 - x, 0))
    losses = np.maximum(0.2 - finals, 0)
    assert_agrees(
        scaled_variance(losses.mean(axis=1), 300),
        found.function_variance,
        cap=0.006,
        unlike=losses.var(),
    )


@pytest.mark.parametrize(
    ("system", "function", "message"),
    [
        (table_system(common_noise=0.1), None, "mean_field_limit gives its distribution"),
        (table_system([1, 2] * 150), None, "identical banks"),
        (table_system(), lambda x: np.where(x > 0, x, np.nan), "one finite number"),
        (table_system(), 3, "callable"),
    ],
)
def test_bad_input(system, function, message):
    with pytest.raises(hf.InputError, match=message):
        hf.fluctuations(system, function=function)

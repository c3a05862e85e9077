"""A bank that exactly covers its debts is solvent, whatever the rounding."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from support import assert_agrees

UNITS = st.sampled_from([0.1, 0.7, 1 / 3, 1.1e9])


@pytest.mark.parametrize("steps", [1, 50])
@pytest.mark.parametrize(("cash", "covered"), [(0.3, 3), (1.0, 10), (2.0, 20)])
def test_cash_of_exactly_zero_is_not_negative(cash, covered, steps):
    network = hf.CashNetwork(1, cash, shocks=hf.Poisson(covered), shock_size=-0.1)
    found = hf.simulate(network, steps=steps, paths=20_000, seed=1).defaults
    exact, hasty = stats.poisson.sf([covered, covered - 1], covered)
    assert_agrees(found, exact, cap=0.004, unlike=hasty)


@given(st.integers(0, 999), UNITS, st.sampled_from([1, 7]), st.booleans(), st.integers(0, 3))
def test_a_cash_network_is_the_same_in_any_unit(seed, unit, steps, lends, budget):
    """In whole units no sum is rounded."""
    cash = np.random.default_rng(seed).integers(0, 4, 4)

    def defaults(unit):
        network = hf.CashNetwork(
            cash=cash * unit,
            lending=hf.FixedLending(unit * np.eye(4, k=1)) if lends else None,
            shocks=hf.Poisson(6),
            shock_size=unit,
            shock_marks=hf.Empirical([-3, -1, 1, 2]),
            assistance=hf.Assistance(budget * unit),
            size=[4, 3, 2, 1],
        )
        result = hf.simulate(network, steps=steps, paths=64, seed=seed, threads=1)
        return result.default_probability.value.tolist()

    assert defaults(unit) == defaults(1)


@given(st.integers(0, 10**6), st.sampled_from([3, 8, 40]), UNITS)
def test_clearing_is_the_same_in_any_unit(seed, count, unit):
    random = np.random.default_rng(seed)
    loans = random.integers(0, 4, (count, count)) * (random.random((count, count)) < 2 / count)
    np.fill_diagonal(loans, 0)
    assets = random.integers(-1, 4, count)
    whole, scaled = (hf.clear(each * loans, each * assets).defaulted for each in (1, unit))
    assert scaled.tolist() == whole.tolist()


@given(st.integers(0, 10**6), st.sampled_from([0.03, 0.07, 0.999999]), st.sampled_from([1, 1e7]))
def test_a_loss_of_exactly_the_equity_is_no_default(seed, loss, hub):
    random = np.random.default_rng(seed)
    loans = random.exponential(size=(5, 5)) * (1 - np.eye(5))
    loans[0] *= hub
    loans[:, 0] = loans[0]
    lent, external = loans.sum(axis=0), 1e6 * loans.sum(axis=1) * random.uniform(1, 2, 5) ** 2
    external = external if loss > 0.5 else external / 1e5
    test = hf.StressTest(
        total_assets=external + lent,
        equity=loss * external,
        interbank_assets=lent,
        interbank_liabilities=loans.sum(axis=1),
        asset_loss=loss,
    )
    assert not test.clear().defaulted.any()
    assert hf.simulate(test, paths=5, seed=1, threads=1).defaults.value == 0
    assert test.replace(equity=test.equity * (1 - 1e-4)).clear().defaulted.all()

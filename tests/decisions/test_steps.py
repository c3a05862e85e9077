import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from hawkesfield.reliability import Component, Plant
from support import assert_agrees

RUN = {"steps": 1, "paths": 100_000, "seed": 1}
CROSSING = 2 * stats.norm.cdf(-1)


def slope(model, name, horizon=1.0, **options):
    return hf.sensitivities(model, horizon, [name], **RUN | options)[name]


@pytest.mark.parametrize("drift", [0, 1e-9])
@pytest.mark.parametrize(("horizon", "unit"), [(2500, 0.5), (1, 1e6), (0.01, 1e-4)])
def test_by_a_drift_at_or_near_zero_in_any_units(drift, horizon, unit):
    factor = hf.BrownianFactor(unit / horizon**0.5, drift * unit / horizon)
    truth = -CROSSING * horizon / unit
    found = slope(hf.BankSystem(1, unit, factor=factor), "factor.drift", horizon)
    assert_agrees(found, truth, cap=-0.05 * truth, unlike=truth / 2)


@pytest.mark.parametrize("horizon", [0.01, 3e7])
def test_by_a_rate_of_zero_where_nothing_else_can_happen(horizon):
    for kind in (hf.BankSystem, hf.CashNetwork):
        found = slope(kind(1, 1.0, shocks=hf.Poisson(0), shock_size=-2), "shocks.rate", horizon)
        assert_agrees(found, horizon, cap=0.05 * horizon, unlike=horizon / 2)


def test_by_an_age_of_zero():
    part = Component("a", stats.weibull_min(2, scale=1e4), 0, age_reduction=0, repair_cost=1)
    found = slope(Plant([part]), "a.initial_age", 1e4)
    assert_agrees(found, 2e-4, cap=1e-5, unlike=1e-4)


@pytest.mark.parametrize("near", [0.1, 0.3])
def test_a_distant_bank_does_not_set_the_step(near):
    truth = -stats.norm.pdf(near / 0.1) / 0.1
    found = slope(hf.BankSystem(2, [near, 1000], volatility=0.1), "reserves")
    assert_agrees(found, truth, cap=-0.1 * truth, unlike=0)


def test_a_step_is_shortened_where_the_figure_is_steep():
    """5% of the rate is two standard deviations of the count."""
    system = hf.BankSystem(1, 1599.5, shocks=hf.Poisson(1600), shock_size=-1)
    truth = stats.poisson.pmf(1599, 1600)
    found = slope(system, "shocks.rate", paths=2000)
    assert_agrees(found, truth, cap=0.1 * truth, unlike=0.95 / 160)


def test_a_straight_figure_keeps_the_step_that_was_asked_for():
    system = hf.BankSystem(1, 1.0, volatility=1.0)
    found = hf.sensitivities(system, relative_step=0.1, **RUN)
    assert found.summary()["step"].tolist() == pytest.approx([0.1, 0.1])
    assert not found.notes


def test_a_jump_warns():
    """The part fails just at the horizon, so a slightly longer life saves the whole repair."""
    plant = Plant([Component("a", 1.0, 5.0, repair_cost=1)])
    with pytest.warns(hf.HawkesfieldWarning, match="not to be trusted.*half that step"):
        found = hf.sensitivities(plant, 1.0, ["a.lifetime"], paths=100, seed=1)
    assert found.notes[0] in repr(found)
    assert found["a.lifetime"].stderr > 0.1 * abs(found["a.lifetime"].value)


def test_a_parameter_without_effect_ends_its_search():
    system = hf.BankSystem(1, 1.0, volatility=1.0, shocks=hf.Poisson(0), shock_size=0)
    found = hf.sensitivities(system, 1, ["shocks.rate", "lending_rate"], paths=400, seed=1)
    table = found.summary()
    assert np.all((table["derivative"] == 0) & (table["stderr"] > 0) & (table["step"] < 1))

"""Components that grow far older than a new one ever gets."""

import numpy as np
import pytest
from scipy import special, stats

import hawkesfield as hf
from hawkesfield.reliability import Component, Plant
from oracles.plants import HAZARDS
from support import assert_agrees, mean_of


class OnlyCdf(stats.rv_continuous):
    """Exponential, but nothing in it has digits beyond an age of 745."""

    def _cdf(self, age):
        return -np.expm1(-age)

    def _pdf(self, age):
        return np.exp(-age)

    def _ppf(self, chance):
        return -np.log1p(-chance)


def failures(law, horizon, repair=0, paths=400, **keywords):
    part = Component("a", law, repair, **{"age_reduction": 0} | keywords)
    return hf.simulate(Plant([part]), horizon, paths=paths, seed=1).failures


@pytest.mark.parametrize(
    ("name", "age", "span"),
    [("erlang", 0, 2000), ("chi2", 5000, 3000), ("halfnorm", 1e4, 0.1), ("lomax", 0, 1e4)],
)
def test_minimal_repair_past_the_underflow_of_the_survival_function(name, age, span):
    law, hazard = HAZARDS[name]
    exact = hazard(age + span) - hazard(age)
    found = failures(law(24), 24 * span, initial_age=24 * age)
    assert_agrees(found, exact, cap=2.5, unlike=1.02 * exact)


def test_a_first_life_from_a_great_age():
    law, hazard = HAZARDS["erlang"]
    result = hf.simulate(Plant([Component("a", law(1), initial_age=900)]), 2, paths=20_000, seed=1)
    assert_agrees(result.censored, np.exp(hazard(900) - hazard(902)), cap=0.003, unlike=0)


def test_imperfect_repair_settles_at_a_great_age():
    """For a Rayleigh law the next age has a closed form. Here it is in disguise, as a table."""
    random, count, age, clock = np.random.default_rng(1), 0, np.zeros(400), 0
    while np.min(clock) < 100:
        end = np.sqrt(age**2 + 2 * random.exponential(size=400))
        clock, age = clock + end - age, end * (1 - 4e-4)
        count += clock < 100
    found = failures(stats.chi(2), 100, age_reduction=4e-4)
    assert_agrees(found, mean_of(count), cap=3, unlike=5000)


def test_a_bounded_life_near_its_end():
    assert_agrees(failures(stats.beta(1, 300), 0.99), 300 * np.log(100), cap=2.5, unlike=745)
    # It uses up its life of 1, and from then on fails after each repair.
    assert failures(stats.uniform(), 100.5, repair=1).value == pytest.approx(100)


@pytest.mark.parametrize("law", [stats.uniform(), stats.binom(3, 0.5), hf.Empirical([1, 2]), 2])
def test_a_component_older_than_any_life_fails_at_once(law):
    assert failures(law, 9.5, repair=1, initial_age=5).value == 10


def test_a_discrete_life_has_one_chance_to_fail_at_each_value():
    assert_agrees(failures(stats.geom(0.3), 3000.5), 900, cap=1.5, unlike=800)
    ages = np.arange(1, 501)
    # The chance of k, given k or more.
    exact = np.sum(1 / special.hyp1f1(1, ages + 1, 20))
    assert_agrees(failures(stats.poisson(20), 500.5), exact, cap=0.5, unlike=480)
    tenths = hf.Empirical(0.1 * np.arange(1, 31))
    found = failures(tenths, 2.05, repair=1e-3, paths=20_000)
    assert_agrees(found, np.sum(1 / np.arange(11, 31)), cap=0.01, unlike=1.15)


def test_a_law_is_followed_as_far_as_it_has_digits_and_then_refused(tmp_path):
    law = OnlyCdf(a=0)()
    assert_agrees(failures(law, 600), 600, cap=1.5, unlike=37)
    with pytest.raises(hf.InputError, match="hazard cannot be computed"):
        failures(law, 800)
    assert_agrees(failures(law, 800, age_reduction=0.5), 800, cap=1.6, unlike=700)
    plant = Plant([Component("a", law, 0, age_reduction=0)])
    hf.simulate(plant, paths=2).save(tmp_path / "result.npz")
    with pytest.raises(hf.InputError, match="hazard cannot be computed"):
        hf.simulate(hf.load(tmp_path / "result.npz").model, 100, paths=2)

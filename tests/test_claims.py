"""The answer's sentences, on random models where each claim is known to be false."""

import re

import numpy as np
import pandas as pd
import pytest

import hawkesfield as hf
from differential import seed_from, time_unit
from differential.systems import shocks_from, system_from
from hawkesfield.market.contagion import _persistence_p_value
from hawkesfield.market.panel import checked_panel
from hawkesfield.market.returns import returns_of

pytestmark = pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")

CONTAGION = re.compile(r"accounts for|come from excitation|prices show that|\b(raise|lower)s? the")
BUNCHING = re.compile(r"bunching (raises|lowers)")
RANKING = re.compile(r"likeliest for|matters most|most harm at")
CASES = range(6)


def claims(pattern, model, horizon=1.0, **options):
    asked = {"horizon": horizon, "paths": 1500, "steps": 8, "seed": 1} | options
    asked = {key: value for key, value in asked.items() if value is not None}
    return [each for each in hf.study(model, **asked).answer if pattern.search(each)]


def random_system(number):
    random = np.random.default_rng([26, number])
    horizon = time_unit(random)
    system = system_from(random, horizon)
    shocks = shocks_from(random, system.bank_count, horizon)
    return system.replace(shocks=shocks, shock_size=-0.15), horizon, seed_from(random)


def test_each_claim_is_made_where_it_is_true():
    shocks = hf.MeanFieldHawkes(0.3, 2.5, 3)
    system = hf.BankSystem(3, [0.5, 0.6, 0.7], 0, 0.1, shocks=shocks, shock_size=-0.2)
    assert all(claims(pattern, system, paths=5000) for pattern in (CONTAGION, BUNCHING, RANKING))
    assert claims(
        CONTAGION, system.replace(shocks=None, volatility=1, spillovers=[hf.SharedLoss(1)])
    )
    assert claims(CONTAGION, shocks.replace(banks=3), steps=None)


@pytest.mark.parametrize("number", CASES)
def test_no_excitation_and_no_spillover(number):
    system, horizon, seed = random_system(number)
    calm = system.shocks.without_contagion()
    idle = [hf.SharedLoss(0.0)] * (number % 2)
    assert not claims(CONTAGION, system.replace(shocks=calm, spillovers=idle), horizon, seed=seed)


@pytest.mark.parametrize("number", CASES)
def test_excited_shocks_that_cost_nothing(number):
    system, horizon, seed = random_system(number)
    assert not claims(CONTAGION, system.replace(shock_size=0.0), horizon, seed=seed)


@pytest.mark.parametrize(
    "shocks",
    [
        hf.DynamicContagion(0.3, 2.0, 1.5, external_jump=3.0, self_jump=0.0),
        hf.DynamicContagion(0.1, 0.5, 0.0, 1.0, self_jump=0.0, initial_intensity=6.0),
        hf.MeanFieldHawkes(hf.Piecewise([0.5], [0.1, 5.0]), 0.0, 1.0),
        hf.Hawkes([1.0, 2, 3, 1], np.zeros((4, 4)), 1.0),
        hf.MeanFieldHawkes(1.0, 1.5, 2.0).without_clustering(),
    ],
    ids=["news", "a high start", "a stressed period", "no links", "no clustering"],
)
def test_shocks_that_come_in_spells_without_exciting_each_other(shocks):
    system = hf.BankSystem(4, 0.6, 0, 0.2, shocks=shocks, shock_size=-0.3)
    network = hf.CashNetwork(4, 1.0, hf.MeanFieldLending(0.5), 0.2, shocks=shocks, shock_size=-0.5)
    assert not claims(CONTAGION, system)
    assert not claims(CONTAGION, network)
    assert not claims(CONTAGION, shocks.replace(banks=4), steps=None)


def test_a_spillover_with_nobody_to_reach():
    assert not claims(CONTAGION, hf.BankSystem(1, 0.3, 0, 0.5, spillovers=[hf.SharedLoss(2.0)]))
    # The one lender is too rich to fall.
    loans = hf.CounterpartyLoss(np.array([[0.0, 1], [0, 0]]), 0.5)
    banks = {"equity": [2.5, 90], "total_assets": 100, "minimum_leverage": 0.02}
    assert not claims(CONTAGION, hf.BankSystem(2, volatility=0.3, spillovers=[loans], **banks))


@pytest.mark.parametrize("count", [2, 5])
def test_banks_that_are_alike_however_that_is_written(count):
    ones, even = np.ones(count), 1 - np.eye(count)
    names = [f"Bank {at}" for at in range(count)]
    plain = hf.BankSystem(names, 0.3 * ones, ones, 0.5 * ones, size=7 * ones)
    sheets = {"equity": 3 * ones, "total_assets": 100 * ones, "minimum_leverage": 0.02}
    systems = [
        plain,
        plain.replace(spillovers=[hf.SharedLoss(0.5)]),
        plain.replace(shocks=hf.Hawkes(ones, 0.3 * even + np.eye(count), 4.0), shock_size=-0.1),
        hf.BankSystem(names, volatility=0.4, spillovers=[hf.CounterpartyLoss(even, 0.5)], **sheets),
    ]
    assert [claims(RANKING, system) for system in systems] == [[]] * len(systems)


def test_a_stress_test_without_loans_or_sales():
    test = hf.StressTest(
        list("ABC"),
        equity=[1, 2, 9],
        total_assets=100,
        liabilities=np.zeros((3, 3)),
        asset_loss=0.05,
    )
    answer = hf.study(test).answer
    assert "2 of the 3 banks default (A and B)" in answer[0]
    assert not any(CONTAGION.search(each) or RANKING.search(each) for each in answer)


@pytest.mark.parametrize("number", CASES)
def test_independent_events(number):
    random = np.random.default_rng([27, number])
    times = np.cumsum(random.exponential(time_unit(random), 60 * (number + 1)))
    assert "do not clearly cluster" in hf.study(hf.fit_hawkes(times)).answer[0]


@pytest.mark.parametrize("number", CASES)
def test_prices_whose_days_are_independent(number):
    random = np.random.default_rng([28, number])
    shape = (1500, 9) if number < 3 else (600, 4)
    draws = [
        random.standard_normal(shape),
        random.standard_t(3, shape),
        random.standard_normal(shape) * np.where(random.random(shape) < 0.02, 5, 1),
    ][number % 3]
    moves = 0.01 * (draws[:, :1] + draws[:, 1:])
    prices = pd.DataFrame(np.exp(moves.cumsum(0)), pd.bdate_range("2010-01-01", periods=shape[0]))
    fit = hf.fit_market(prices.add_prefix("Bank "))
    assert fit.excitation_p_value > 0.01
    if not number:
        assert "no evidence of contagion" in hf.study(fit, paths=2000, seed=1).answer[-1]


@pytest.mark.parametrize(
    ("scales", "are_spells"),
    [([1, 0.5], False), ([1] * 14 + [2.5], False), ([1, 2, 1, 2], False), ([1, 2] * 15, True)],
)
def test_lasting_changes_of_volatility_are_no_spells(scales, are_spells):
    random, days, rejected = np.random.default_rng(29), pd.bdate_range("2010", periods=900), 0
    for _ in range(40):
        draws = random.standard_normal((900, 5)) * np.repeat(scales, 900 // len(scales))[:, None]
        moves = 0.01 * (draws[:, :1] + draws[:, 1:])
        prices = pd.DataFrame(np.exp(moves.cumsum(0)), days, list("ABCD"))
        rejected += _persistence_p_value(returns_of(checked_panel(prices, None, False, {}))) < 0.01
    # At the level 0.01, 0.4 ± 0.63 are expected.
    assert rejected > 35 if are_spells else rejected < 3


@pytest.mark.parametrize(
    ("count", "shocks", "is_own"),
    [
        (4, hf.MeanFieldHawkes(0.5, 0, 1.2, self_excitation=1), True),
        (1, hf.MeanFieldHawkes(0.5, 1, 1.2), True),
        (3, hf.Hawkes(0.5, np.eye(3), [1.0, 2, 3]), True),
        (3, hf.DynamicContagion(0.5, 1.2, 0.5, 1.0, self_jump=1.0), True),
        (3, hf.Hawkes(0.5, np.eye(3) + np.eye(3, k=2), 1.2), False),
        (3, hf.Hawkes(0.5, np.eye(3) + np.eye(3, k=-2), 1.2), False),
        (4, hf.MeanFieldHawkes(0.5, 1, 1.2), False),
    ],
)
def test_excitation_that_stays_within_a_bank(count, shocks, is_own):
    system = hf.BankSystem(count, 0.6, 0, 0.25, shocks=shocks, shock_size=-0.25)
    (said,) = claims(CONTAGION, system)
    assert said.startswith("Self-excitation" if is_own else "Contagion")
    assert ("not contagion between banks" in said) == is_own
    (said,) = claims(CONTAGION, system.replace(spillovers=[hf.SharedLoss(0.5)]))
    assert ("not contagion between banks" in said) == (count == 1)


def test_an_effect_that_no_path_shows_keeps_the_error_of_one_path():
    shocks, spillovers = hf.MeanFieldHawkes(1, 1e-9, 1.2), [hf.SharedLoss(1)]
    system = hf.BankSystem(
        10, 0.6, 0.5, 0.25, shocks=shocks, shock_size=-0.25, spillovers=spillovers
    )
    row = hf.study(system, paths=1000, steps=8, seed=1).tables["channels"].loc["excitation"]
    assert row["systemic_risk"] == 0
    # The two orders of the Shapley split each weight a run by a half.
    assert row["systemic_risk_stderr"] == pytest.approx(0.5 / 1000)


def test_a_cascade_without_noise():
    system = hf.BankSystem(10, [0] + [0.6] * 9, 0, 0, spillovers=[hf.SharedLoss(7)])
    study = hf.study(system, paths=1000, steps=8, seed=1)
    assert re.search(r"90\.0% ± 0\.[1-9]% of the defaults", study.answer[-1])
    assert np.allclose(study.tables["channels"]["systemic_risk_stderr"], 1 / 1000)
    assert "a start in default" in str(study)


def on_contagion(study):
    """The last sentence, but for any on the minimum ratio."""
    return [each for each in study.answer if "minimum equity ratio" not in each][-1]


def test_a_stress_test_says_which_network_has_no_contagion():
    study = hf.study("stress-test", paths=200)
    assert all("the network of greatest entropy" in each for each in study.answer)
    assert "On the network of greatest entropy, no default is contagion" in on_contagion(study)
    said = re.match(r"Over random networks, contagion accounts for (\S+)", on_contagion(study))
    assert float(said[1]) == pytest.approx(study.result.contagious_defaults.value, abs=0.01)


@pytest.mark.parametrize(("first_loss", "is_either"), [(70, True), (5.1, False)])
def test_a_bank_that_either_the_sale_or_the_loans_bring_down(first_loss, is_either):
    sales = hf.FireSales([[5], [50], [0]], [10], [0.002], impact=1, maximum_leverage=30)
    books = {"total_assets": 100, "equity": 5, "interbank_assets": 20, "fire_sales": sales}
    said = hf.study(hf.StressTest(list("ABC"), credit_loss=[first_loss, 4.9, 0], **books)).answer
    assert "the fire sale brings down B" in said[-1]
    assert ("bring down B even without the fire sale" in said[-1]) == is_either


@pytest.mark.parametrize(("held", "other_loss"), [(0, 0), (1, 0), (1, 4)])
def test_a_bank_that_its_own_sale_brings_down(held, other_loss):
    sales = hf.FireSales([[50], [held], [0]], [10], [0.01], impact=5, maximum_leverage=30)
    books = {"total_assets": 100, "equity": 5, "credit_loss": [4, other_loss, 0]}
    said = on_contagion(hf.study(hf.StressTest(list("ABC"), fire_sales=sales, **books)))
    assert bool(CONTAGION.search(said)) == bool(other_loss)
    assert ("no other bank has a part, brings down A" in said) != bool(other_loss)

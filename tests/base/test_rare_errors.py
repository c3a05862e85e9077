"""Figures that rest on few events, or on none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from hawkesfield._base.quantiles import Sample
from hawkesfield.reliability import Component, Plant
from support import assert_agrees

RUN = {"paths": 2000, "seed": 1}
SHOCKS = {"shocks": hf.Poisson(1e-9), "shock_size": -5}


def pump(life):
    part = Component("pump", stats.expon(scale=life), repair_time=1e-3, repair_cost=7)
    return Plant([part])


def assert_covers(estimates, truth):
    """At least 95% do, within four standard errors. Ones of 1.96 plain errors would not."""
    covered = [low <= truth <= high for low, high in (each.interval() for each in estimates)]
    assert np.mean(covered) > 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(covered))
    assert (
        np.mean([abs(each.value - truth) < 1.96 * each.sample_stderr for each in estimates]) < 0.8
    )


@pytest.mark.parametrize(
    "model",
    [
        hf.BankSystem(3, 1.0, **SHOCKS),
        hf.CashNetwork(2, [1, 2], hf.MeanFieldLending(1), assistance=hf.Assistance(1), **SHOCKS),
        pump(1e9),
        hf.Poisson(1e-9),
        hf.DynamicContagion(0, 1, 1e-9, 1, 0),
    ],
    ids=lambda model: type(model).__name__,
)
def test_what_was_never_seen_still_has_an_error(model):
    tables = [hf.simulate(model, **RUN).summary()]
    if model.paired_figures:
        tables.append(hf.compare(model, model, **RUN).summary())
    for table in tables:
        assert (table["stderr"] > 0).all()
        assert (table["low_95"] < table["high_95"]).all()


def test_so_do_the_indicators_and_the_policies():
    system = hf.BankSystem(3, 1.0, **SHOCKS)
    result = hf.simulate(system, indicators=["losses", "final_reserves"], **RUN)
    figures = result.value_at_risk(), result.expected_shortfall(), result.shortfall_contributions()
    for figure in (*figures, result.mean_reserve[1:], result.tail_dependence([0.5, 1])):
        assert np.all(figure.stderr > 0)
    network = hf.CashNetwork(2, [1, 2], hf.MeanFieldLending(1), **SHOCKS)
    assert (hf.compare_policies(network, 1, **RUN).filter(like="stderr") > 0).all(axis=None)


def test_what_is_certain_has_no_error():
    assert hf.simulate(hf.BankSystem(3, 1.0, **SHOCKS), **RUN).mean_reserve[0].stderr == 0
    plant = Plant([Component("pump", 0.375, 0.125)])
    result = hf.simulate(plant, target_stderr={"failures": 1e-9}, seed=1)
    assert (result.failures.value, result.failures.stderr) == (2, 0)


def test_a_target_waits_for_events_or_says_that_it_saw_too_few():
    found = hf.simulate(pump(2e4), target_stderr={"failures": 1e-3}, seed=1).failures
    assert_agrees(found, 5e-5, cap=2e-5, unlike=2e-4)
    assert found.value * found.paths >= 10
    with pytest.warns(hf.HawkesfieldWarning, match="too few events"):
        hf.simulate(pump(1e9), target_stderr={"failures": 1e-3}, paths=5000, seed=1)


def test_intervals_of_rare_failures_cover():
    results = [hf.simulate(pump(1000), paths=1000, seed=seed) for seed in range(150)]
    assert_covers([each.failures for each in results], 1e-3)
    assert_covers([each.cost for each in results], 7e-3)


@pytest.mark.parametrize("chance", [2e-4, 0.0095])
def test_intervals_of_a_shortfall_cover(chance):
    """The second is so near the tail's share that the value at risk is often wrong."""
    hits = np.random.default_rng(1).binomial(4000, chance, 300)
    samples = [Sample(np.array([0.0, 1.0]), np.array([4000 - each, each])) for each in hits]
    covered = [
        low <= chance / 0.01 <= high
        for low, high in (each.tail_mean(0.99).interval() for each in samples)
    ]
    assert np.mean(covered) > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 300)


def test_intervals_with_variance_reduction_cover():
    system = hf.BankSystem(1, 1.0, volatility=0.27)
    runs = [hf.systemic_risk(system, steps=20, paths=1000, seed=seed) for seed in range(150)]
    assert_covers(runs, 2 * stats.norm.cdf(-1 / 0.27))


def test_a_rare_large_mark_is_in_the_error_of_the_mean_reserve():
    marks = hf.Empirical([1e-3, 100], weights=[1 - 1e-4, 1e-4])
    system = hf.BankSystem(1, 1.0, shocks=hf.Poisson(1), shock_size=-1, shock_marks=marks)
    results = [hf.simulate(system, steps=1, paths=2000, seed=seed) for seed in range(100)]
    assert_covers([each.mean_reserve[-1] for each in results], 1 - 0.011)


def test_marks_without_a_variance_warn_of_the_mean_alone():
    marks = stats.pareto(1.5)
    system = hf.BankSystem(1, 1.0, shocks=hf.Poisson(1), shock_size=-2, shock_marks=marks)
    result = hf.simulate(system, **RUN)
    assert_agrees(result.systemic_risk, 1 - np.exp(-1), cap=0.02, unlike=0.5)
    with pytest.warns(hf.HawkesfieldWarning, match="shock_marks has no finite variance"):
        result.summary()


@given(st.lists(st.sampled_from([0, 0.25, 0.3, 1]), min_size=1), st.floats(0.01, 0.99))
def test_a_samples_figures_lie_in_their_intervals_and_have_errors(values, level):
    sample = Sample(np.array(values, dtype=float))
    for figure in (sample.quantile(level), sample.quantile([level])[0], sample.tail_mean(level)):
        low, high = figure.interval()
        assert 0 <= low <= figure.value <= high <= 1 + 1e-9
        assert figure.stderr > 0

"""Drift, changes in time, lending weights and support."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse, stats

import hawkesfield as hf
from hawkesfield import _core
from hawkesfield.reserves.coefficients import Coefficients
from oracles import terms as oracle
from support import assert_agrees, mean_of

each_scheme = pytest.mark.parametrize("scheme", ["euler", "exponential"])
START = np.array([0.5, 1.0, 2.0, 0.8])
RATES = np.array([1.0, 2.0, 0.5, 1.5])
# The last bank borrows from nobody.
GRAPH = np.array([[0, 3, 1, 0], [1, 0, 0, 1], [0, 0, 0, 2], [0, 0, 0, 0]], float)
VECTOR = np.array([5.0, 0.0, 1.0, 2.0])


def first_passage(distance, drift, volatility, horizon=1.0):
    spread = volatility * horizon**0.5
    mirrored = np.exp(-2 * drift * distance / volatility**2)
    return stats.norm.cdf(-(distance + drift * horizon) / spread) + mirrored * stats.norm.cdf(
        (drift * horizon - distance) / spread
    )


def generator(weights, rates=RATES):
    rows = np.broadcast_to(weights, (4, 4))
    totals = rows.sum(axis=1, keepdims=True)
    return rates[:, None] * (rows - totals * np.eye(4)) / np.where(totals > 0, totals, 1)


def final_reserves(system, paths=1, **run):
    return hf.simulate(system, paths=paths, seed=1, indicators=["final_reserves"], **run)


def only_path(system, **run):
    return hf.simulate(system, paths=1, keep_paths=1, seed=1, **run).kept_paths.reserves[0]


@each_scheme
@pytest.mark.parametrize(("time", "money"), [(1, 1), (250, 1e-4), (0.01, 1e6)])
@pytest.mark.parametrize("drift", [0.4, -0.3, [0.4, -0.6, -0.1] * 7])
def test_first_passage_with_drift(scheme, time, money, drift):
    system = hf.BankSystem(
        21, 0.5 * money, 0, 0.5 * money / time**0.5, drift=np.multiply(drift, money / time)
    )
    found = hf.simulate(system, time, steps=7, paths=5000, seed=1, scheme=scheme).systemic_risk
    truth = first_passage(0.5, np.array(drift), 0.5).mean()
    assert_agrees(found, truth, cap=0.002, unlike=first_passage(0.5, 0, 0.5))


@each_scheme
def test_lending_leaves_the_mean_to_its_drift(scheme):
    system = hf.BankSystem(4, 0.3, 2.0, 0.6, drift=[0.5, -0.1, 0.3, 0.1])
    found = hf.simulate(system, steps=20, paths=40_000, seed=1, scheme=scheme)
    truth = first_passage(0.3, 0.2, 0.3)
    assert_agrees(found.systemic_event, truth, cap=0.002, unlike=first_passage(0.3, 0, 0.3))
    assert_agrees(found.mean_reserve[-1], 0.5, cap=0.002, unlike=0.3)


@each_scheme
@pytest.mark.parametrize("common_noise", [0, 0.6])
def test_a_change_of_volatility_is_a_change_of_clock(scheme, common_noise):
    breaks, sigma = [0.013, 0.31], np.array([2.0, 0.0, 0.4])
    clock = np.diff([0, *breaks, 1]) @ sigma**2
    system = hf.BankSystem(
        10,
        0.5,
        volatility=hf.Piecewise(breaks, sigma),
        drift=hf.Piecewise(breaks, 0.7 * sigma**2),
        common_noise=common_noise,
    )
    found = hf.simulate(system, steps=6, paths=20_000, seed=1, scheme=scheme)
    assert {0, *breaks, 1} <= set(found.times.tolist())
    truth = first_passage(0.5, 0.7, 1, clock)
    assert_agrees(found.systemic_risk, truth, cap=0.002, unlike=first_passage(0.5, 0, 1, clock))


@each_scheme
def test_shocks_and_a_factor_keep_their_times_on_uneven_steps(scheme):
    system = hf.BankSystem(
        3,
        10.0,
        drift=hf.Piecewise([0.07], [1.0, 0.0]),
        shocks=hf.Poisson(2.0),
        shock_size=-0.5,
        factor=hf.OrnsteinUhlenbeckFactor(2.0, 0.0, 0.1, start=1.0),
    )
    found = hf.simulate(system, steps=3, paths=20_000, seed=1, scheme=scheme)
    times = found.times[1:]
    np.testing.assert_allclose(times, [0.07, 0.535, 1])
    even = np.arange(1, 4) / 3
    truth, wrong = (10.07 - at + np.expm1(-2 * at) for at in (times, even))
    assert_agrees(found.mean_reserve[1:], truth, cap=0.004, unlike=wrong)


@given(st.lists(st.floats(1e-9, 3), max_size=8, unique=True), st.integers(9, 300))
@settings(max_examples=60, derandomize=True, deadline=None)
def test_steps_end_on_every_break_and_can_be_halved(breaks, steps):
    drift = hf.Piecewise(sorted(breaks), [0.0] * (len(breaks) + 1)) if breaks else 0.0
    periods = Coefficients.until(2.0, 0.0, 0.0, drift)
    times = periods.times(steps)
    assert (times.size, times[0], times[-1]) == (steps + 1, 0, 2)
    assert (np.diff(times) > 0).all()
    assert all(np.abs(times - each).min() < 1e-11 for each in breaks if each < 2)
    np.testing.assert_allclose(periods.times(2 * steps, 2)[::2], times, rtol=1e-12)


def test_equal_periods_change_nothing():
    system = hf.BankSystem(50, 0.5, 1.0, 0.5, shocks=hf.Poisson(1.0), shock_size=-0.2)
    split = system.replace(volatility=hf.Piecewise([0.25, 7], [0.5, 0.5, 9.0]), drift=0.0)
    plain, found = (hf.simulate(each, steps=16, paths=500, seed=1) for each in (system, split))
    assert found.default_counts == plain.default_counts


@pytest.mark.parametrize(("scheme", "order"), [("euler", 1), ("exponential", 2)])
@pytest.mark.parametrize("weights", [GRAPH, VECTOR], ids=["graph", "vector"])
def test_lending_follows_the_matrix_exponential(scheme, order, weights):
    system = hf.BankSystem(
        4, START, hf.Piecewise([0.5], [RATES, RATES[::-1]]), lending_weights=weights
    )
    first, second = (linalg.expm(generator(weights, each) / 2) for each in (RATES, RATES[::-1]))
    errors = [
        np.abs(only_path(system, steps=steps, scheme=scheme)[-1] - second @ first @ START).max()
        for steps in (20, 40, 80)
    ]
    np.testing.assert_allclose(-np.diff(np.log2(errors)), order, atol=0.1)
    assert errors[-1] < 0.4 / 80**order


@pytest.mark.parametrize("weights", [GRAPH, VECTOR], ids=["graph", "vector"])
def test_the_final_law_with_noise_shocks_and_drift(weights):
    drift = np.array([0.3, -0.2, 0.0, 0.1])
    system = hf.BankSystem(
        4, START, RATES, 0.5, shocks=hf.Poisson(2.0), shock_size=-0.3, drift=drift
    ).replace(lending_weights=weights, default_level=-50)
    found = final_reserves(system, 40_000, steps=10, monitoring="grid", scheme="exponential")
    finals = found.final_reserves
    flows = [linalg.expm(generator(weights) * time) for time in (np.arange(200) + 0.5) / 200]
    mean = linalg.expm(generator(weights)) @ START + np.mean(flows, axis=0) @ (drift - 0.6)
    variances = np.mean([np.square(each).sum(axis=1) for each in flows], axis=0) * (0.25 + 0.18)
    for bank in range(4):
        assert_agrees(mean_of(finals[:, bank]), mean[bank], cap=0.004, unlike=START[bank])
        squares = mean_of((finals[:, bank] - mean[bank]) ** 2)
        assert_agrees(squares, variances[bank], cap=0.004, unlike=1.1 * variances[bank])


@pytest.mark.parametrize("weights", [GRAPH, VECTOR + 0.5], ids=["graph", "vector"])
@pytest.mark.parametrize("after_default", ["stays", "leaves"])
@pytest.mark.parametrize("fund", [None, (0.3, 0.6, 0.7)])
def test_they_combine_as_in_plain_code(weights, after_default, fund):
    sigma, drift = hf.Piecewise([0.33], [1.2, 0.6]), hf.Piecewise([0.5], [-0.8, START - 1.5])
    system = hf.BankSystem(
        4,
        START,
        RATES,
        sigma,
        drift=drift,
        lending_weights=weights,
        after_default=after_default,
        support=fund and hf.Recapitalisation(*fund),
    )
    found = hf.simulate(system, steps=24, paths=20_000, seed=1, monitoring="grid")
    plain = oracle.simulate(
        START,
        found.times,
        lambda time: RATES,
        lambda time: 1.2 if time < 0.33 else 0.6,
        lambda time: -0.8 if time < 0.5 else START - 1.5,
        np.broadcast_to(weights, (4, 4)),
        20_000,
        leaves=after_default == "leaves",
        fund=fund,
    )
    pairs = [(found.default_probability[bank], plain[0][:, bank]) for bank in range(4)]
    for ours, theirs in [*pairs, *[(found.support_cost, plain[2])] * bool(fund)]:
        error = np.hypot(ours.stderr, mean_of(theirs).stderr)
        assert abs(ours.value - theirs.mean()) < 4 * error < 0.021


@each_scheme
def test_a_complete_graph_is_the_plain_mean(scheme):
    system = hf.BankSystem(8, 0.5, 1.0, 0.5, shocks=hf.Poisson(1.0), shock_size=-0.2)
    graph = system.replace(lending_weights=np.ones((8, 8)))
    gap = hf.compare(graph, system, paths=10_000, seed=1, scheme=scheme).systemic_risk
    assert_agrees(gap, 0, cap=0.0003, unlike=0.002)


def test_weights_may_be_dense_sparse_labelled_or_listed():
    names = list("ABCD")
    loans = [(names[i], names[j], GRAPH[i, j]) for i, j in zip(*GRAPH.nonzero(), strict=True)]
    table = pd.DataFrame(GRAPH, names, names).iloc[::-1, [1, 0, 3, 2]]
    forms = GRAPH, GRAPH.tolist(), sparse.coo_matrix(GRAPH), table, loans
    systems = [hf.BankSystem(names, START, RATES, lending_weights=each) for each in forms]
    assert len({*systems, pickle.loads(pickle.dumps(systems[0]))}) == 1
    some = systems[0].replace(banks=["B", "A"])
    assert some.lending_weights.toarray().tolist() == [[0, 1], [3, 0]]
    assert hf.BankSystem(reserves=1.0, lending_weights=table).banks == tuple("DCBA")


def test_the_fund_helps_the_lowest_first_and_the_last_in_part():
    fund = hf.Recapitalisation(0.3, 0.5, budget=1.0)
    system = hf.BankSystem(reserves=[0.3, 0.1, 0.31, 0.2], size=[1, 2, 1, 1], support=fund)
    found = hf.simulate(system, paths=3, keep_paths=1, seed=1)
    np.testing.assert_allclose(found.kept_paths.reserves[0, [0, -1]], [[0.3, 0.5, 0.31, 0.4]] * 2)
    assert found.mean_reserve.value[0] == pytest.approx(1.51 / 4)
    assert (found.support_cost.value, found.support_exhausted.value) == (1, 1)


def test_with_balance_sheets_the_fund_pays_money():
    fund = hf.Recapitalisation(0.5, np.log(2), budget=5.0)
    system = hf.BankSystem(
        equity=[2.5, 30, 13], total_assets=[100, 100, 500], minimum_leverage=0.02, support=fund
    )
    np.testing.assert_allclose(np.exp(only_path(system)[0]) * [2, 2, 10], [4, 30, 16.5])


@given(st.floats(0, 3), st.integers(0, 2**32))
@settings(max_examples=15, derandomize=True, deadline=None)
def test_the_fund_adds_what_it_spends_and_no_more_than_its_budget(budget, seed):
    system = hf.BankSystem(6, 0.5, 1.0, 0.6)
    helped = system.replace(support=hf.Recapitalisation(0.2, 0.4, budget))
    both = hf.compare(helped, system, steps=10, paths=50, seed=seed, monitoring="grid")
    assert 6 * both.final_mean_reserve.value == pytest.approx(both.a.support_cost.value, abs=1e-9)
    assert both.a.support_cost.value <= budget * (1 + 1e-12)


def everything(banks, weights):
    random = np.random.default_rng(banks)
    links = sparse.random_array((banks, banks), density=min(5 / banks, 0.8), random_state=random)
    return hf.BankSystem(
        banks,
        0.6,
        hf.Piecewise([0.4], [1.0, random.uniform(0, 1, banks)]),
        hf.Piecewise([0.2], [0.3, 0.6]),
        common_noise=0.3,
        drift=hf.Piecewise([0.7], [0.1, -0.4]),
        lending_weights=links if weights == "graph" else random.uniform(0, 1, banks),
        shocks=hf.MeanFieldHawkes(0.5, 0.5, 1.0),
        shock_size=-0.2,
        after_default="leaves",
        spillovers=[hf.SharedLoss(0.3)],
        support=hf.Recapitalisation(0.1, 0.3, banks / 20),
    )


@pytest.mark.parametrize("weights", ["graph", "vector"])
@pytest.mark.parametrize("banks", [3, 70])
def test_bits_do_not_depend_on_threads_or_instructions(weights, banks, monkeypatch, tmp_path):
    system = everything(banks, weights)
    for scheme, monitoring in itertools.product(["euler", "exponential"], ["grid", "continuous"]):
        run = {"steps": 15, "seed": 1, "scheme": scheme, "monitoring": monitoring}
        found = []
        for threads, name in enumerate(_core.instruction_sets(), 1):
            monkeypatch.setenv("HAWKESFIELD_INSTRUCTION_SET", name)
            found.append(hf.simulate(system, paths=31, keep_paths=5, threads=threads, **run))
        assert all(each == found[0] for each in found)
        fewer = hf.simulate(system, paths=5, keep_paths=5, **run).kept_paths
        assert np.array_equal(fewer.reserves, found[0].kept_paths.reserves)
    found[0].save(tmp_path / "run.npz")
    assert hf.load(tmp_path / "run.npz") == found[0]


def test_a_derivative_by_the_drift_and_a_sweep_over_it():
    system = hf.BankSystem(10, 0.5, volatility=hf.Piecewise([0.5], [0.5, 0.5]), drift=0.2)
    run = {"steps": 4, "paths": 20_000, "seed": 1}
    slopes = hf.sensitivities(system, parameters=["drift", "volatility"], **run)
    by_drift = np.diff(first_passage(0.5, np.array([0.199, 0.201]), 0.5))[0] / 0.002
    by_volatility = np.diff(first_passage(0.5, 0.2, np.array([0.499, 0.501])))[0] / 0.002
    assert_agrees(slopes["drift"], by_drift, cap=0.02, unlike=0)
    assert_agrees(slopes["volatility"], by_volatility, cap=0.03, unlike=0)
    table = hf.sweep(system.replace(drift=None), {"drift": [-0.5, 0.5]}, **run)
    gaps = table["systemic_risk"] - first_passage(0.5, table["drift"], 0.5)
    assert (gaps.abs() < 4 * table["systemic_risk_stderr"]).all()


def test_control_variates_and_a_tolerance_allow_for_drift_that_changes():
    sigma = np.array([0.8, 0.3])
    system = hf.BankSystem(
        10, 0.5, 0, hf.Piecewise([0.37], sigma), drift=hf.Piecewise([0.37], -0.5 * sigma**2)
    )
    truth = first_passage(0.5, -0.5, 1, np.array([0.37, 0.63]) @ sigma**2)
    found = hf.systemic_risk(system, methods=["controls"], steps=5, paths=20_000, seed=1)
    assert_agrees(found, truth, cap=0.0008, unlike=truth + 0.01)
    result = hf.simulate(system, tolerance=0.002, seed=1)
    assert_agrees(result.systemic_risk, truth, cap=0.002, unlike=truth + 0.02)
    assert result.step_bias.stderr < 0.0008


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lending_weights": [1, -2, 1]}, "lending_weights of bank 'B' .* -2"),
        ({"lending_weights": -np.eye(3)[::-1]}, r"lending_weights \['A', 'C'\] .* -1"),
        ({"lending_weights": [("A", "Z", 1)]}, "lending_weights: .* unknown bank 'Z'"),
        ({"lending_weights": {"A": 1, "B": 1, "Z": 1}}, "lending_weights .*'C'"),
        ({"lending_weights": np.ones((2, 2))}, "lending_weights has shape"),
        ({"lending_weights": [0, 0, 0]}, "zero for every bank"),
        ({"volatility": hf.Piecewise([1], [0.1, -0.2])}, r"volatility: rates\[1\] .* -0.2"),
        ({"drift": hf.Piecewise([1], [[1, 2], 0])}, "drift.* 2 values for 3 banks"),
        ({"drift": float("nan")}, "drift"),
        ({"support": 0.3}, "support must be an hf.Recapitalisation"),
        ({"support": hf.Recapitalisation([0, 1], 2, 1)}, "the support is for 2 banks"),
    ],
)
def test_bad_terms_are_refused_by_name(changes, message):
    with pytest.raises(hf.InputError, match=message):
        hf.BankSystem(list("ABC"), 1.0, 1.0, **changes)


def test_bad_funds_and_steps_are_refused():
    with pytest.raises(
        hf.InputError, match=r"target of bank 'B', 0\.2, is below the trigger, 0\.4"
    ):
        hf.Recapitalisation({"A": 0.1, "B": 0.4}, 0.2, 1.0)
    with pytest.raises(hf.InputError, match="2 breaks before the horizon, so steps=2 is too few"):
        hf.simulate(hf.BankSystem(2, 1.0, drift=hf.Piecewise([0.1, 0.2], [0, 1, 0])), steps=2)
    with pytest.raises(hf.InputError, match="steps=2 is unstable"):
        hf.simulate(hf.BankSystem(4, START, RATES, lending_weights=GRAPH), steps=2)
    with pytest.raises(hf.InputError, match="does not allow for a matrix of lending_weights"):
        hf.mean_field_limit(hf.BankSystem(4, START, RATES, lending_weights=GRAPH))


FUND = hf.Recapitalisation(0.05, 0.4, 100)


@pytest.mark.parametrize(
    "changes",
    [
        {"drift": -2},
        {"drift": hf.Piecewise([0.5, 0.6], [0, -8, 0])},
        {"factor": hf.BrownianFactor(0.01, 2), "factor_loading": -1},
        {"factor": hf.FactorPaths([[0, -2], [0, 2]])},
        {
            "reserves": [0.5, -3],
            "lending_rate": [2, 0],
            "default_level": [0, -9],
            "support": hf.Recapitalisation([0.05, -8], [0.4, -7], 100),
        },
    ],
)
def test_a_fund_that_always_looks_catches_a_steady_fall(changes):
    system = hf.BankSystem(2, 0.5, volatility=0.02, support=FUND).replace(**changes)
    assert hf.simulate(system, tolerance=0.05, seed=1).systemic_risk.value == 0
    with pytest.warns(hf.HawkesfieldWarning, match="too coarse to measure the bias"):
        assert hf.simulate(system, steps=8, paths=32, seed=1).systemic_risk.value > 0


def test_the_error_of_an_unused_fund_does_not_grow_with_its_budget():
    system = hf.BankSystem(2, 5.0, volatility=0.1)
    run = {"steps": 2, "paths": 100, "seed": 1, "monitoring": "grid"}
    for budget, rescue in ((0.1, 0.1), (100, 0.8), (1e15, 0.8)):
        cost = hf.simulate(system.replace(support=FUND.replace(budget=budget)), **run).support_cost
        assert cost.value == 0 < rescue / 200 < cost.stderr <= rescue / 99


@pytest.mark.parametrize(
    ("volatility", "mean"),
    [(hf.Piecewise([5], [0.5, 4.5]), 0.5), (hf.Piecewise([1.8], [0.5, 0]), 0.45)],
)
def test_a_derivative_is_by_the_mean_until_the_horizon(volatility, mean):
    system = hf.BankSystem(10, 0.5, volatility=volatility)
    slopes = hf.sensitivities(system, 2, ["volatility"], steps=2, paths=10_000, seed=1)
    assert slopes.summary()["value"].item() == pytest.approx(mean)
    ends = first_passage(0.5, 0, 0.5 * np.array([0.999, 1.001]), 4 * mean)
    truth = np.diff(ends)[0] / (0.002 * mean)
    assert_agrees(slopes["volatility"], truth, cap=0.03, unlike=truth * mean / 0.25)


@pytest.mark.parametrize("drift", [[0.3, -0.3], hf.Piecewise([0.5], [0.3, -0.3])])
def test_a_drift_of_both_signs_keeps_its_scale(drift):
    system = hf.BankSystem(2, 0.5, volatility=0.5, drift=drift)
    row = hf.sensitivities(system, steps=2, paths=4000, seed=1).summary().loc["drift"]
    assert row["scale"] == pytest.approx(0.3)
    assert row["effect"] < -4 * row["effect_stderr"]


def test_a_comparison_warns_if_breaks_move_the_dates_of_monitoring():
    plain, run = hf.BankSystem(1, 0.5, volatility=0.5), {"steps": 4, "paths": 50, "seed": 1}
    even, uneven = (plain.replace(drift=hf.Piecewise([at], [0, 0])) for at in (0.25, 0.01))
    hf.compare(plain, even, monitoring="grid", **run)
    hf.compare(plain, uneven, **run)
    with pytest.warns(hf.HawkesfieldWarning, match="monitored on different dates"):
        hf.compare(plain, uneven, monitoring="grid", **run)


@pytest.mark.parametrize("banks", [[1, 2, 3], [1, 2, 3, 4], 4])
def test_loans_between_numbers_are_not_taken_for_a_matrix(banks):
    loans = [(1, 2, 5), (2, 3, 1), (3, 1, 2)]
    with pytest.raises(hf.InputError, match="lending_weights looks like a list of loans"):
        hf.BankSystem(banks, 1, 1, lending_weights=loans)
    matrix = np.array(loans, float).tolist()
    assert hf.BankSystem([1, 2, 3], 1, 1, lending_weights=matrix).lending_weights.nnz == 9


@pytest.mark.parametrize(("budget", "chance"), [(0.3, 1), (0.300001, 0)])
def test_rounding_leaves_nothing_in_the_fund(budget, chance):
    system = hf.BankSystem(3, 0.2, support=hf.Recapitalisation(0.2, 0.3, budget))
    found = hf.simulate(system, steps=1, paths=10, seed=1, monitoring="grid")
    assert found.support_exhausted.value == chance

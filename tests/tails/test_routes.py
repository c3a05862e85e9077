"""Events with several routes, or with one that a tilt of the noise and the rate would miss."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import hawkesfield as hf
from differential.methods.two_sided_tails import at_least
from hawkesfield._base.laws import Law
from hawkesfield.tails import initial_proposals
from hawkesfield.tails.bins import bins_of
from support import Measured, assert_agrees


def crossing(distance, deviation):
    return 2 * stats.norm.sf(distance / deviation)


def assert_tail(system, truth, defaults=None, *, slack=0.0, cap=0.04, horizon=1, **options):
    options = {"steps": 20, "paths": 10_000, "seed": 1} | options
    found = hf.tail_probability(system, horizon, defaults, **options)
    exact = truth if isinstance(truth, Measured) else Measured(truth, 0.0)
    size = exact.value
    ratio, one = (Measured(each.value / size, each.stderr / size) for each in (found, exact))
    assert_agrees(ratio, one, cap=cap, slack=slack, unlike=0.7)
    assert found.trusted
    return found


def one_bank(shocks, size, marks=None, volatility=0.0):
    return hf.BankSystem(1, 1.0, 0, volatility, shocks=shocks, shock_size=size, shock_marks=marks)


@pytest.mark.parametrize("horizon", [1, 250])
def test_a_rare_first_shock_that_explodes(horizon):
    """The total count is that of dynamic contagion with fixed jumps, whose law is known."""
    rates = np.array([1e-6, 5, 1]) / horizon
    system = hf.BankSystem(10, 0.595, shocks=hf.MeanFieldHawkes(*rates), shock_size=-0.1)
    total = hf.DynamicContagion(10 * rates[0], rates[2], 0, 0, rates[1])
    truth = 1 - total.count_pmf(horizon, range(60)).sum()
    found = assert_tail(system, truth, horizon=horizon)
    assert "a first shock and its cluster" in found.routes


def test_two_routes_of_one_size_add_up():
    noise = crossing(1, 0.19)
    found = assert_tail(one_bank(hf.Poisson(noise), -3, volatility=0.19), 2 * noise, steps=50)
    assert min(found.routes["the noise"], found.routes["one large shock"]) > 0.1


def test_a_rare_fatal_mark():
    marks = hf.Empirical([0.001, 2], weights=[1 - 1e-6, 1e-6])
    assert_tail(one_bank(hf.Poisson(1), -1, marks, 0.1), 1e-6)


def test_lognormal_marks():
    marks, count = stats.lognorm(1, scale=0.02), stats.poisson(0.01)
    two = marks.sf(1) + integrate.quad(lambda z: marks.pdf(z) * marks.sf(1 - z), 0, 1)[0]
    truth = count.pmf(1) * marks.sf(1) + count.pmf(2) * two
    assert_tail(one_bank(hf.Poisson(0.01), -1, marks), truth, slack=1e-3)


def test_a_mark_beyond_the_engines_table():
    system = one_bank(hf.Poisson(1e-3), -1, stats.pareto(2, scale=1e-10))
    assert_tail(system, 1e-23)


def test_one_bank_whose_rare_shocks_are_fatal_among_many_with_frequent_ones():
    rates, sizes = np.repeat([[1e-7, 2], [-2, -0.001]], [1, 29], axis=1)
    assert_tail(hf.BankSystem(30, 1.0, shocks=hf.Poisson(rates), shock_size=sizes), 1e-7, 1)


def test_several_banks_that_each_need_two_rare_shocks():
    system = hf.BankSystem(20, 1.0, shocks=hf.Poisson(1e-3), shock_size=-0.6)
    assert_tail(system, stats.binom.sf(2, 20, stats.poisson.sf(1, 1e-3)), 3)


def test_a_large_mark_within_a_rare_cluster():
    """Any shock may carry it, and most shocks are offspring."""
    shocks, marks = hf.MeanFieldHawkes(1e-5, 3, 1), hf.Empirical([1e-4, 2], [1, 1e-7])
    assert_tail(one_bank(shocks, -1, marks), 1e-7 * shocks.mean_count(1))


@pytest.mark.parametrize(
    ("shocks", "needed"),
    [
        (hf.DynamicContagion(1e-5, 1, 0, 0, 0), 1),
        (hf.DynamicContagion(0, 2, 1e-5, stats.expon(scale=8), stats.expon()), 12),
        (hf.DynamicContagion(1, 1, 0, 0, hf.Empirical([0, 100], [1, 1e-5])), 20),
        (hf.DynamicContagion(2, 3, 2, 1.0, stats.expon(scale=0.5), initial_intensity=0), 15),
    ],
    ids=["fatal shock", "external jump", "self jump", "many"],
)
def test_dynamic_contagion(shocks, needed):
    truth = 1 - shocks.count_pmf(1, range(needed)).sum()
    assert 1e-7 < truth < 1e-3
    # Many ordinary jumps give heavy weights, and 10,000 paths an error of 6 to 9%.
    paths = 200_000 if needed == 15 else 10_000
    assert_tail(one_bank(shocks, -1 / (needed - 0.5)), truth, slack=0.005, paths=paths)


def test_a_factor_that_hurts_in_both_directions():
    factor = hf.BrownianFactor(0.2)
    system = hf.BankSystem(2, 1.0, volatility=0.05, factor=factor, factor_loading=[1, -1])
    assert_tail(system, 2 * crossing(1, np.hypot(0.2, 0.05)), 1, steps=50)


@pytest.mark.parametrize(
    ("rises", "falls", "defaults"),
    [([1.6], [1.8], 2), ([1.5], [1.5, 4.5], 2), ([0.6, 1.4], [2.2, 3.8], 3)],
    ids=["both ways", "or one way further", "two ways to split"],
)
def test_a_factor_that_must_turn(rises, falls, defaults):
    loadings = [-1] * len(rises) + [1] * len(falls)
    system = hf.BankSystem(
        len(loadings), rises + falls, factor=hf.BrownianFactor(1.0), factor_loading=loadings
    )
    assert_tail(system, at_least(defaults, rises, falls), defaults, steps=100)


def test_a_reverting_factor_that_must_turn_among_banks_that_lend():
    factor = hf.OrnsteinUhlenbeckFactor(2, 0, 1)
    system = hf.BankSystem(4, 0.9, 1, 0.1, factor=factor, factor_loading=[1, -1] * 2)
    plain = hf.simulate(system, steps=30, paths=1_000_000, seed=2).at_least(3)
    found = assert_tail(system, Measured(plain.value, plain.stderr), 3, steps=30)
    assert any("and then" in name for name in found.routes)


def test_the_one_supplied_path_that_goes_both_ways():
    """Many others go further, but only one way."""
    paths = np.outer(np.linspace(-3, 3, 20_000), [0, 1, 1])
    paths[0] = 0, 1.1, -1.1
    system = hf.BankSystem(2, 1.0, 0, 0.01, factor=hf.FactorPaths(paths), factor_loading=[1, -1])
    assert_tail(system, 1 / len(paths), 2)


def test_a_supplied_crash_that_needs_no_help_from_the_noise():
    paths = np.zeros((20_000, 3))
    paths[0, 1] = -1.1
    system = hf.BankSystem(2, 1.0, volatility=0.01, factor=hf.FactorPaths(paths))
    assert_tail(system, 1 / len(paths), 2)


def test_one_bad_path_of_a_supplied_factor():
    ends = np.append(np.zeros(9999), -0.8)
    factor = hf.FactorPaths(np.column_stack([0 * ends, ends]))
    bad = stats.norm.sf(2) + np.exp(160 + stats.norm.logsf(18))
    assert_tail(hf.BankSystem(1, 1.0, volatility=0.1, factor=factor), 1e-4 * bad)


def test_a_kernel_that_is_thinned_from_a_bound():
    shocks = hf.MeanFieldHawkes(2e-3, 2, hf.PowerLaw(0.3, 1.5), self_excitation=1)
    system = hf.BankSystem(
        3, 1.0, 1, 0.1, shocks=shocks, shock_size=-0.2, shock_marks=stats.expon()
    )
    plain = hf.simulate(system, steps=10, paths=2_000_000, seed=2).at_least(2)
    assert_tail(system, Measured(plain.value, plain.stderr), 2, steps=10, cap=0.05)


def test_a_route_that_is_missed_is_caught_by_a_lower_bound(monkeypatch):
    monkeypatch.setattr(initial_proposals.InitialProposals, "_large_shocks", lambda self: iter(()))
    monkeypatch.setattr(initial_proposals.InitialProposals, "_many_shocks", lambda self: iter(()))
    monkeypatch.setattr("hawkesfield.tails.cross_entropy.PRUNING_LOG_GAP", np.inf)
    system = one_bank(hf.Poisson(1e-7), -3, volatility=0.15)
    with pytest.warns(hf.HawkesfieldWarning, match=r"a fatal shock alone makes it at least 10\^-7"):
        found = hf.tail_probability(system, paths=5000, seed=1)
    assert found.effective_sample_size > 500
    assert not found.trusted


@given(st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(1e-20, 1)), min_size=1, max_size=200))
def test_bins_keep_a_laws_mass_and_mean(atoms):
    law = Law(hf.Empirical(*np.transpose(atoms)), "marks")
    bins = bins_of(law)
    assert bins.chances.sum() == pytest.approx(1)
    assert bins.chances @ bins.values == pytest.approx(law.mean, abs=1e-6)
    assert (bins.furthest(1)[:-1] <= -bins.furthest(-1)[1:]).all()

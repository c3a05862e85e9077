import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from support import assert_agrees, ten_banks, uneven_system

HAWKES = hf.BankSystem(10, 1.0, 1.0, 0.4, shocks=hf.MeanFieldHawkes(0.3, 1.0, 1.2), shock_size=-0.2)
UNEQUAL = hf.BankSystem(
    10,
    np.linspace(0.7, 1.3, 10),
    np.linspace(0, 2, 10),
    np.linspace(0.8, 0.3, 10),
    common_noise=0.2,
)


def test_one_in_400_billion_within_two_percent():
    found = hf.tail_probability(ten_banks(banks=100), paths=20_000, seed=1)
    exact = 2 * stats.norm.cdf(-7)
    assert_agrees(found, exact, cap=0.02 * exact, unlike=exact / 2)
    assert found.trusted
    assert 1000 < found.effective_sample_size < found.hits <= 20_000


def test_independent_defaults_are_binomial():
    found = hf.tail_probability(hf.BankSystem(40, 1.0, 0.0, 0.5), defaults=14, paths=30_000, seed=1)
    exact, one_more = stats.binom.sf([13, 14], 40, 2 * stats.norm.cdf(-2))
    assert_agrees(found, exact, cap=0.04 * exact, unlike=one_more)


def test_shocks_alone_are_poisson():
    system = hf.BankSystem(10, 0.51, shocks=hf.Poisson(0.5), shock_size=-0.2)
    exact, one_more = stats.poisson.sf([25, 26], 5)
    assert_agrees(
        hf.tail_probability(system, steps=20, seed=1), exact, cap=0.04 * exact, unlike=one_more
    )


def test_below_the_smallest_double_the_logarithm_remains():
    found = hf.tail_probability(ten_banks(banks=4, default_level=-20), paths=100_000, seed=1)
    assert found.value == 0
    assert str(found).startswith("10^(-349.")
    assert (
        abs(found.log_value - np.log(2) - stats.norm.logcdf(-40)) < 4 * found.relative_stderr < 0.2
    )


@pytest.mark.parametrize(
    ("system", "defaults"),
    [
        (HAWKES.replace(reserves=0.66), None),
        (HAWKES.replace(reserves=0.76), 6),
        (UNEQUAL.replace(default_level=0.13), None),
        (UNEQUAL.replace(default_level=0.11), 7),
        (
            uneven_system(
                reserves=[2.3, 2.7, 1.9], factor=hf.CIRFactor(1, 0.5, 0.5), factor_loading=-0.5
            ),
            3,
        ),
    ],
)
def test_it_agrees_with_brute_force(system, defaults):
    result = hf.simulate(system, steps=20, paths=2_000_000, seed=2)
    brute = result.at_least(defaults) if defaults else result.systemic_event
    found = hf.tail_probability(system, defaults=defaults, steps=20, paths=40_000, seed=1)
    assert 3e-5 < brute.value < 1e-3
    assert_agrees(found, brute, cap=0.04 * brute.value, unlike=1.25 * brute.value)


@pytest.mark.parametrize(
    ("system", "defaults"),
    [
        (HAWKES.replace(reserves=1.12), None),
        (HAWKES.replace(reserves=1.24), 6),
        (UNEQUAL.replace(default_level=-0.53), None),
        (UNEQUAL.replace(default_level=-0.4), 7),
    ],
)
def test_ten_percent_at_one_in_a_billion(system, defaults):
    found = hf.tail_probability(system, defaults=defaults, paths=100_000, seed=1)
    assert 1e-10 < found.value < 2e-9
    assert found.relative_stderr < 0.1
    assert found.trusted


@pytest.mark.filterwarnings("ignore:do not trust")
@pytest.mark.parametrize(
    "system", [HAWKES.replace(reserves=1.12), UNEQUAL.replace(default_level=-0.53)]
)
def test_intervals_cover(system):
    truth = hf.tail_probability(system, steps=20, paths=60_000, seed=1000)
    runs = [hf.tail_probability(system, steps=20, paths=2000, seed=seed) for seed in range(30)]
    # A true 95% gives fewer than 25 of 30 once in 300 times. A quarter of the error gives about 11.
    assert sum(low <= truth.value <= high for low, high in (run.interval() for run in runs)) >= 25
    assert sum(abs(run.value - truth.value) < 0.49 * run.stderr for run in runs) < 25


def test_threads_change_no_bit():
    one, two = (
        hf.tail_probability(HAWKES, defaults=3, steps=20, paths=10_000, seed=1, threads=n)
        for n in (1, None)
    )
    assert one == two


def test_it_says_when_not_to_trust_it():
    with pytest.warns(hf.HawkesfieldWarning, match="do not trust"):
        assert not hf.tail_probability(ten_banks(banks=100), paths=100, seed=1).trusted
    with pytest.warns(hf.HawkesfieldWarning, match="may be impossible"):
        found = hf.tail_probability(ten_banks(volatility=0), paths=100, seed=1)
    assert (found.value, found.stderr) == (0, np.inf)
    with pytest.raises(hf.InputError, match="defaults must be from 1 to 10"):
        hf.tail_probability(ten_banks(), defaults=11)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from support import assert_agrees, mean_of

# The example of Dassios and Zhao, and survival to horizons 1 to 6 from an independent solver.
EXAMPLE = hf.DynamicContagion(0.7, 2.0, 0.5, stats.expon(scale=1 / 2), stats.expon(scale=1 / 1.5))
SURVIVAL = [
    ({}, 0.02, [0.981468, 0.959235, 0.936497, 0.914045, 0.892067, 0.870602]),
    ({}, 0.1, [0.912554, 0.81782, 0.729867, 0.650739, 0.580057, 0.517025]),
    ({}, 0.2, [0.836615, 0.679096, 0.547813, 0.44133, 0.355446, 0.286258]),
    ({}, 1.0, [0.467265, 0.210956, 0.094849, 0.042622, 0.019152, 0.008605]),
    ({"external_rate": 0}, 0.1, [0.919937, 0.836787, 0.759179, 0.688352, 0.624044, 0.565725]),
    ({"self_jump": 0}, 0.1, [0.925909, 0.853443, 0.786174, 0.724148, 0.667008, 0.614376]),
    # The same exponential law, but through the table that serves any distribution.
    (
        {"self_jump": stats.chi2(2, scale=1 / 3)},
        0.2,
        [0.836615, 0.679096, 0.547813, 0.44133, 0.355446, 0.286258],
    ),
]
CASES = {
    "example": {},
    "no external jumps": {"external_rate": 0},
    "external jumps of zero": {"external_jump": 0},
    "no self jumps": {"self_jump": 0},
    "baseline 0": {"baseline": 0},
    "start at zero": {"initial_intensity": 0, "decay": 0.8},
    "start below": {"baseline": 3, "initial_intensity": 1},
    "start above": {"initial_intensity": 4},
    "supercritical": {"decay": 0.3},
    "other laws": {"external_jump": stats.lognorm(0.5), "self_jump": stats.binom(2, 0.3)},
}


@pytest.mark.parametrize(("changes", "chance", "expected"), SURVIVAL)
def test_survival_term_structure(changes, chance, expected):
    assert EXAMPLE.replace(**changes).survival(range(1, 7), chance) == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("name", CASES)
def test_analytics_agree_with_simulation(name):
    process = EXAMPLE.replace(**CASES[name])
    events = hf.simulate_events(process, horizon=2, paths=200_000, seed=1)
    counts = events.total_counts
    assert_agrees(mean_of(counts), process.mean_count(2), cap=0.012, unlike=process.mean_count(2.1))
    spread = mean_of((counts - counts.mean()) ** 2)
    assert_agrees(spread, process.count_variance(2), cap=0.15, unlike=process.mean_count(2))
    assert_agrees(mean_of((-0.5) ** counts), process.generating_function(2, -0.5), cap=0.002)
    shares = mean_of(counts[:, None] == np.arange(8))
    poisson = stats.poisson(counts.mean()).pmf(range(8))
    assert_agrees(shares, process.count_pmf(2, range(8)), cap=0.0012, unlike=poisson)
    final = np.array(
        [
            events.intensity(2, path)[0]
            for path in range(20_000 if name == "supercritical" else 4000)
        ]
    )
    assert_agrees(mean_of(final), process.mean_intensity(2), cap=0.05)
    assert_agrees(mean_of((final - final.mean()) ** 2), process.intensity_variance(2), cap=0.4)
    at_mean = np.exp(-2 * final.mean())
    assert_agrees(
        mean_of(np.exp(-2 * final)), process.laplace_transform(2, 2), cap=0.005, unlike=at_mean
    )


@pytest.mark.parametrize("name", ["example", "other laws", "supercritical"])
def test_the_mass_function_has_the_exact_moments(name):
    process, counts = EXAMPLE.replace(**CASES[name]), np.arange(200)
    masses = process.count_pmf(2, counts)
    assert masses.sum() == pytest.approx(1, abs=1e-8)
    assert masses @ counts == pytest.approx(process.mean_count(2), rel=1e-5)
    assert masses @ (counts - masses @ counts) ** 2 == pytest.approx(
        process.count_variance(2), rel=1e-4
    )


def test_without_jumps_the_count_is_poisson_even_from_far_below_the_baseline():
    process = hf.DynamicContagion(1e9, 1e-8, 0, 0, 0, initial_intensity=0)
    assert process.count_pmf(1, range(30)) == pytest.approx(
        stats.poisson(5).pmf(range(30)), abs=1e-7
    )
    counts = hf.simulate_events(process, paths=50_000, seed=1).total_counts
    assert_agrees(mean_of(counts), 5, cap=0.011, unlike=4.9)


def test_banks_share_the_external_times_but_not_the_jumps():
    process = hf.DynamicContagion(0, 1, 2, stats.expon(), 0)
    counts = hf.simulate_events(process, horizon=3, paths=100_000, seed=1, banks=2).counts
    shared = 2 * (3 - 2 * (1 - np.exp(-3)) + (1 - np.exp(-6)) / 2)
    assert_agrees(
        mean_of((counts - counts.mean(axis=0)).prod(axis=1)), shared, cap=0.05, unlike=2 * shared
    )


# The rate of the external jumps: above the own jumps' 1.5, below, and at 1.5 - 1 / decay.
STATIONARY = [
    {"external_jump": stats.expon(scale=1 / rate)} for rate in (2, 1.5, 1.2, 0.6, 1, 1 + 1e-7)
]


@pytest.mark.parametrize(
    "changes", [*STATIONARY, {"external_rate": 0}, {"self_jump": 0}, {"baseline": 0}]
)
def test_the_stationary_law(changes):
    process = EXAMPLE.replace(**changes)
    law = process.stationary_distribution()
    assert law.mean() == pytest.approx(process.stationary_intensity())
    assert law.var() == pytest.approx(process.intensity_variance(50))
    by_parts = law.support()[0] + stats.expon.ppf(np.arange(0.5, 20_000) / 20_000)
    from_law = np.exp(-law.support()[0]) * law.cdf(by_parts).mean()
    assert process.stationary_laplace_transform(1) == pytest.approx(from_law, abs=1e-5)
    assert process.stationary_laplace_transform(1) == pytest.approx(
        process.laplace_transform(1e6, 1)
    )
    events = hf.simulate_events(process, horizon=200_000, seed=1)
    # Far enough apart to be independent, and off the baseline, where a double has no resolution.
    sample = events.intensity(np.arange(20, 200_000, 20))[:, 0]
    cuts = law.ppf([0.1, 0.3, 0.5, 0.9])
    wrong = process.replace(decay=2.4).stationary_distribution().cdf(cuts)
    assert_agrees(mean_of(sample[:, None] <= cuts), law.cdf(cuts), cap=0.0051, unlike=wrong)
    assert_agrees(mean_of(law.rvs(10_000, random_state=1)), law.mean(), cap=0.02)


def test_the_stationary_law_needs_exponential_jumps():
    with pytest.raises(hf.InputError, match="use stationary_laplace_transform"):
        EXAMPLE.replace(self_jump=0.5).stationary_distribution()


def test_a_constant_intensity_has_a_flat_spread():
    process = hf.DynamicContagion([0.5, 2.0], 1, 0, 0, 0)
    assert process.credit_spread([1, 1e4], 0.1) == pytest.approx(np.array([[0.05, 0.2]] * 2))
    price = 0.4 + 0.6 * np.exp(-0.1 * 0.5 * 3)
    assert process.credit_spread(3, 0.1, recovery=0.4)[0] == pytest.approx(-np.log(price) / 3)


@given(
    decay=st.floats(0.05, 50),
    rate=st.floats(0, 5),
    jump=st.floats(0, 5),
    start=st.floats(0, 5),
    chance=st.floats(0, 1),
)
def test_survival_falls_with_time_and_obeys_jensen(decay, rate, jump, start, chance):
    process = hf.DynamicContagion(0.5, decay, rate, stats.expon(), jump, start)
    times = np.linspace(0, 3, 7)
    survival = process.survival(times, chance)
    assert survival[0] == 1
    assert (np.diff(survival) <= 1e-12).all()
    assert (survival >= np.exp(-chance * process.mean_count(times)) - 1e-9).all()

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from oracles import euler
from support import assert_agrees, mean_of, table_system, ten_banks, uneven_system


@pytest.mark.parametrize("monitoring", ["grid", "continuous"])
def test_uneven_banks_agree_with_the_plain_scheme(monitoring):
    system = uneven_system()
    defaulted, systemic, means = euler.simulate(system, 20, 15_000, monitoring == "continuous", 1)
    ours, other = (
        hf.simulate(system, steps=20, paths=200_000, seed=1, monitoring=way)
        for way in (monitoring, "grid" if monitoring == "continuous" else "continuous")
    )
    assert_agrees(
        mean_of(defaulted), ours.default_probability, cap=5e-3, unlike=other.default_probability
    )
    assert_agrees(mean_of(systemic), ours.systemic_event, cap=5e-3, unlike=other.systemic_event)
    assert_agrees(mean_of(np.eye(4)[defaulted.sum(axis=1)]), ours.default_counts, cap=5e-3)
    assert_agrees(mean_of(means), ours.mean_reserve[-1], cap=7e-3)


@pytest.mark.parametrize("banks", [1, 10, 100, 700])
def test_common_noise_is_a_loading(banks):
    system = ten_banks(banks=banks, common_noise=0.6, lending_rate=0.3)
    result = hf.simulate(system, steps=4, paths=100_000, seed=2)

    def crossing(correlation):
        return 2 * stats.norm.cdf(-0.7 / np.sqrt(correlation + (1 - correlation) / banks))

    unlike = crossing(0.6) if banks > 1 else crossing(0.6) / 2
    assert_agrees(result.systemic_event, crossing(0.36), cap=1.6e-3, unlike=unlike)


def test_a_kept_path_follows_drift_then_shocks_exactly():
    system = uneven_system(volatility=0.0)
    kept = hf.simulate(system, steps=40, paths=30, seed=3, keep_paths=20, scheme="euler").kept_paths
    assert kept.reserves.shape == (20, 41, 3)
    for path in range(20):
        shocks, reserves = kept.shocks(path), system.reserves.copy()
        for step in range(40):
            reserves += system.lending_rate * (reserves.mean() - reserves) / 40
            for shock in shocks[(shocks.time * 40).astype(int) == step].itertuples():
                reserves["ABC".index(shock.bank)] += shock.size
            assert kept.reserves[path, step + 1] == pytest.approx(reserves, abs=1e-13)


@pytest.mark.parametrize("monitoring", ["grid", "continuous"])
def test_landing_on_the_level_is_a_default(monitoring):
    system = hf.BankSystem(5, 0.5, shocks=hf.Poisson(1.5), shock_size=-0.25)
    risk = hf.simulate(system, steps=3, paths=50_000, seed=1, monitoring=monitoring).systemic_risk
    assert_agrees(risk, stats.poisson(1.5).sf(1), cap=1.1e-3, unlike=stats.poisson(1.5).sf(2))


@pytest.mark.parametrize("monitoring", ["grid", "continuous"])
def test_a_bank_that_starts_in_default_is_named_and_stays_defaulted(monitoring):
    system = hf.BankSystem(["sound", "broke"], [50.0, 0.0], lending_rate=2, volatility=0.01)
    with pytest.warns(hf.HawkesfieldWarning, match="start in default.*: 'broke'$"):
        result = hf.simulate(system, paths=100, seed=1, monitoring=monitoring)
    assert result.default_probability.value.tolist() == [0, 1]


def test_hawkes_and_poisson_runs_share_their_noise():
    hawkes = table_system(banks=20, baseline=1.0, lending_rate=0.0)
    noises = []
    for system in (hawkes, hawkes.replace(shocks=hf.Poisson(0.3))):
        kept = hf.simulate(system, paths=3, seed=4, keep_paths=3).kept_paths
        hits = np.bincount(kept.shocks(2).bank, minlength=20)
        assert hits.any()
        noises.append(kept.reserves[2, -1] + 0.2 * hits)
    assert noises[0] == pytest.approx(noises[1], abs=1e-12)


def test_supercritical_shocks_have_their_exact_mean():
    system = ten_banks(shocks=hf.MeanFieldHawkes(1, 2, 0.2, self_excitation=0.5), shock_size=-0.2)
    result = hf.simulate(system, paths=50_000, seed=1)
    events = 1 + 2.5 * (np.expm1(2.3) - 2.3) / 2.3**2
    assert_agrees(result.mean_reserve[-1], -0.2 * events, cap=3e-3, unlike=-0.2 * (events - 0.2))


@given(
    banks=st.integers(1, 700),
    paths=st.integers(2, 40),
    steps=st.integers(5, 12),
    seed=st.integers(0, 2**64 - 1),
    monitoring=st.sampled_from(["grid", "continuous"]),
)
def test_every_figure_follows_from_the_kept_paths(banks, paths, steps, seed, monitoring):
    system = table_system(banks=banks, baseline=0.5, common_noise=0.5, default_level=0.1)
    settings = {"steps": steps, "seed": seed, "monitoring": monitoring}
    result = hf.simulate(system, paths=paths, keep_paths=paths, **settings)
    kept = result.kept_paths
    means = mean_of(kept.reserves.mean(axis=2))
    assert result.mean_reserve.value == pytest.approx(means.value, abs=1e-12)
    # With so few paths the error may be that of one more shock, and exceed the spread.
    assert result.mean_reserve.sample_stderr == pytest.approx(means.stderr, abs=1e-8)
    assert result.distance_to_default.value == pytest.approx(means.value - 0.1, abs=1e-12)
    assert result.systemic_risk.value == pytest.approx(kept.defaulted.mean())
    assert result.default_probability.value == pytest.approx(kept.defaulted.mean(axis=0))
    counts = np.bincount(kept.defaulted.sum(axis=1), minlength=banks + 1)
    assert result.default_counts.value == pytest.approx(counts / paths)
    on_grid = (kept.reserves <= 0.1).any(axis=1)
    assert (
        (kept.defaulted == on_grid).all() if monitoring == "grid" else kept.defaulted[on_grid].all()
    )
    alone = hf.simulate(system, paths=1, keep_paths=1, **settings).kept_paths
    assert np.array_equal(alone.reserves[0], kept.reserves[0])


@given(seed=st.integers(0, 1000), power=st.integers(-20, 20))
def test_the_unit_of_reserves_changes_no_default(seed, power):
    system, unit = uneven_system(), 2.0**power
    keys = "reserves", "volatility", "default_level", "shock_size"
    scaled = system.replace(**{key: getattr(system, key) * unit for key in keys})
    first, second = (hf.simulate(each, paths=200, seed=seed) for each in (system, scaled))
    assert first.default_probability == second.default_probability
    assert first.systemic_event == second.systemic_event


@pytest.mark.parametrize("monitoring", ["continuous", "grid"])
@pytest.mark.parametrize(
    ("steps", "start", "level", "size"),
    [(1, 1, 0, -0.1), (100, 1, 0, -0.1), (7, 1e9 + 7, 1e9, -0.7)],
)
def test_shocks_that_sum_to_the_distance_reach_the_level(monitoring, steps, start, level, size):
    run = {"steps": steps, "monitoring": monitoring, "paths": 20_000, "seed": 1}
    system = hf.BankSystem(1, start, default_level=level, shocks=hf.Poisson(8), shock_size=size)
    tied, missed = stats.poisson.sf([9, 10], 8)
    assert_agrees(hf.simulate(system, **run).systemic_risk, tied, cap=0.004, unlike=missed)
    three = system.replace(banks=3, shocks=hf.Poisson(8 / 3), shock_size=3 * size)
    assert_agrees(hf.simulate(three, **run).systemic_event, tied, cap=0.004, unlike=missed)

import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import hawkesfield as hf
from hawkesfield.reliability import (
    Component,
    Maintenance,
    Plant,
    cut_sets,
    k_out_of_n,
    optimise_maintenance,
    parallel,
    series,
)
from support import Measured, assert_agrees, mean_of

WEIBULL = stats.weibull_min(2.5, scale=2)


def run(plant, horizon, paths=100_000):
    return hf.simulate(plant, horizon, steps=8, paths=paths, seed=1)


def test_one_exponential_repairable_component():
    part = Component("a", stats.expon(scale=2), stats.expon(scale=0.5), repair_cost=3)
    result = run(Plant([part], downtime_cost=10), 2)
    exact, down = 0.8 + 0.2 * np.exp(-2.5 * result.times), 0.4 - 0.08 * (1 - np.exp(-5))
    assert_agrees(result.availability, exact, cap=0.002, unlike=0.8)
    assert_agrees(result.reliability, np.exp(-result.times / 2), cap=0.002, unlike=exact)
    assert_agrees(result.time_to_failure, 2 * (1 - np.exp(-1)), cap=0.003, unlike=2)
    assert_agrees(result.downtime, down, cap=0.002, unlike=0.4)
    assert_agrees(result.cost, 10 * down + 3 * (2 - down) / 2, cap=0.03, unlike=7)


@pytest.mark.parametrize(
    "law", [WEIBULL, stats.lognorm(0.5), stats.uniform(0, 3), stats.poisson(3)]
)
def test_two_out_of_three_from_an_initial_age(law):
    parts = [Component(name, law, initial_age=0.6) for name in "abc"]
    result = run(Plant(parts, k_out_of_n(2, *"abc")), 2)
    aged, new = law.sf(0.6 + result.times) / law.sf(0.6), law.sf(result.times)
    assert_agrees(
        result.reliability, 3 * aged**2 - 2 * aged**3, cap=0.002, unlike=3 * new**2 - 2 * new**3
    )


def test_the_bridge_and_its_importances():
    cuts, rates = ["ab", "de", "ace", "bcd"], np.array([0.2, 0.4, 0.6, 0.8, 1.0])
    parts = [
        Component(name, stats.expon(scale=1 / rate))
        for name, rate in zip("abcde", rates, strict=True)
    ]
    result = run(Plant(parts, cut_sets(*map(list, cuts))), 1)

    def works(chances):
        total = 0
        for ups in itertools.product([0, 1], repeat=5):
            if all(any(ups["abcde".index(name)] for name in cut) for cut in cuts):
                total += np.prod(np.where(ups, chances, 1 - chances))
        return total

    chances, table = np.exp(-rates), result.importance()
    birnbaum = np.array(
        [works(np.where(at, 1, chances)) - works(np.where(at, 0, chances)) for at in np.eye(5)]
    )
    criticality = birnbaum * (1 - chances) / (1 - works(chances))
    assert_agrees(result.censored, works(chances), cap=0.002, unlike=works(np.roll(chances, 1)))
    exact = {
        "birnbaum": birnbaum,
        "criticality": criticality,
        "differential": criticality / criticality.sum(),
    }
    for name, values in exact.items():
        found = Measured(table[name].to_numpy(), table[f"{name}_stderr"].to_numpy())
        assert_agrees(found, values, cap=0.003, unlike=values[::-1])


@pytest.mark.parametrize("law", [WEIBULL, stats.gamma(3)])
def test_minimal_repair_gives_the_cumulative_hazard(law):
    minimal, half, perfect = (
        run(Plant([Component("a", law, 0, age_reduction=share)]), 8, 20_000).failures
        for share in (0, 0.5, 1)
    )
    assert_agrees(minimal, -law.logsf(8), cap=0.05, unlike=half)
    assert minimal.value > half.value > perfect.value


def test_periodic_maintenance_costs_and_stops_but_is_no_failure():
    plan = Maintenance(1, "period", duration=0.25, cost=7)
    result = run(Plant([Component("a", WEIBULL, 0, age_reduction=0, maintenance=plan)]), 3.5)
    assert (result.downtime.value, result.cost.value) == pytest.approx((0.75, 21))
    assert_agrees(result.failures, -WEIBULL.logsf([1, 0.75, 0.75, 0.25]).sum(), cap=0.002, unlike=3)


def test_the_optimal_age_for_replacement():
    def rate(age):
        return (5 * WEIBULL.cdf(age) + WEIBULL.sf(age)) / integrate.quad(WEIBULL.sf, 0, age)[0]

    part = Component("a", WEIBULL, 0, repair_cost=5, maintenance=Maintenance(3, cost=1))
    found = optimise_maintenance(Plant([part]), 300, paths=600, seed=1)
    best = optimize.minimize_scalar(rate, bounds=(0.1, 5)).x
    assert found.intervals["a"] == pytest.approx(best, rel=0.05)
    # The slack is for the unfinished last cycle.
    assert_agrees(found.gain, 300 * (rate(3) - rate(best)), cap=2, slack=3, unlike=0)
    assert found.comparison.a.seed != 1


def test_common_cause_shocks_and_sequences():
    parts = [Component("a", 9, shock_probability=0.5), Component("b", 9, shock_probability=0.2)]
    common = run(Plant(parts, parallel("a", "b"), shocks=hf.Poisson(2)), 1)
    own = run(Plant(parts, parallel("a", "b"), shocks=hf.Poisson([2, 2])), 1)
    assert_agrees(
        common.censored, np.exp(-1) + np.exp(-0.4) - np.exp(-1.2), cap=0.002, unlike=own.censored
    )
    first = 1 / 1.4 * (1 - np.exp(-1.4)) - np.exp(-0.4) * (1 - np.exp(-1))
    assert_agrees(
        Measured(*own.sequences().loc["a > b"]),
        first,
        cap=0.003,
        unlike=1 - own.censored.value - first,
    )
    process = hf.DynamicContagion(0.5, 2, 0.5, 1.0, 1.0)
    clustered = run(Plant(parts[:1], shocks=process), 2).censored
    assert_agrees(clustered, process.survival(2, 0.5), cap=0.002, unlike=np.exp(-0.5))


def test_sensitivities_are_the_closed_forms_derivative():
    plant = Plant([Component("a", WEIBULL, 0, age_reduction=0, repair_cost=2)])
    found = hf.sensitivities(plant, 2, ["a.lifetime", "a.repair_cost"], paths=100_000, seed=1)
    assert_agrees(found["a.repair_cost"], 1, cap=0.004, unlike=2)
    assert_agrees(
        found.derivative("a.lifetime", "failures"),
        -2.5 / WEIBULL.mean(),
        cap=0.01,
        slack=0.01,
        unlike=0,
    )


@pytest.mark.filterwarnings("ignore")
def test_a_repairable_system_agrees_with_repyability():
    peer, laws = pytest.importorskip("repyability"), pytest.importorskip("surpyval")
    unit = {
        "reliability": laws.Weibull.from_params([2, 2.5]),
        "repairability": laws.Exponential.from_params([2]),
    }
    edges = [("s", "a"), ("s", "b"), ("a", "c"), ("b", "c"), ("c", "t")]
    system = peer.RepairableRBD(edges, dict.fromkeys("abc", unit))
    runs = [
        system.availability(10, mc_samples=150, seed=seed, engine="python") for seed in range(20)
    ]
    parts = [Component(name, WEIBULL, stats.expon(scale=0.5)) for name in "abc"]
    ours = run(Plant(parts, series(parallel("a", "b"), "c")), 10)
    theirs = mean_of([10 - each.system_uptime / 150 for each in runs])
    assert_agrees(ours.downtime, theirs, cap=0.005, unlike=run(Plant(parts), 10).downtime)
    assert_agrees(ours.failures, mean_of([each.system_failures / 150 for each in runs]), cap=0.005)


@given(st.integers(1, 9), st.integers(0, 99), st.floats(0, 1))
def test_invariants(count, seed, reduction):
    names = list(map(str, range(count)))
    parts = [Component(name, WEIBULL, 0.3, age_reduction=reduction) for name in names]
    plants = [Plant(parts, k_out_of_n(k, *names)) for k in (1 + seed % count, count)]
    loose, strict = (hf.simulate(plant, 5, paths=200, seed=seed, threads=1) for plant in plants)
    assert loose == hf.simulate(plants[0], 5, paths=200, seed=seed)
    assert (loose.reliability.value <= loose.availability.value).all()
    assert (strict.availability.value <= loose.availability.value).all()


def mixed_parts(count, plan=None):
    lives = WEIBULL, stats.expon(scale=3), stats.weibull_min(0.7, 0.1, 2)
    return [
        Component(str(at), lives[at % 3], stats.expon(scale=0.5), repair_cost=at, maintenance=plan)
        for at in range(count)
    ]


@given(
    st.integers(1, 12), st.integers(0, 99), st.sampled_from([None, Maintenance(1, duration=0.2)])
)
def test_parts_that_never_fail_change_nothing(count, seed, plan):
    """They make the plant too large for a table of its states."""
    parts, idle = mixed_parts(count, plan), [Component(f"idle {at}", 99) for at in range(12)]
    names = [part.name for part in parts]
    block = parallel(k_out_of_n(1 + seed % count, *names), series(*names[::2]))
    plants = Plant(parts, block), Plant(parts + idle, series(block, *(each.name for each in idle)))
    small, large = (hf.simulate(plant, 9, paths=100, seed=seed, threads=1) for plant in plants)
    assert (small.failures, small.downtime, small.cost) == (
        large.failures,
        large.downtime,
        large.cost,
    )
    assert small.sequences().equals(large.sequences())
    assert small.importance().equals(large.importance().loc[names])


def test_every_instruction_set_gives_the_same_histories(monkeypatch):
    plant = Plant(mixed_parts(5), k_out_of_n(3, *"01234"))
    expected = run(plant, 30, paths=500)
    for name in hf.build_info().instruction_sets:
        monkeypatch.setenv("HAWKESFIELD_INSTRUCTION_SET", name)
        assert run(plant, 30, paths=500) == expected


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (series, "is empty"),
        (lambda: Plant([]), "components is empty"),
        (lambda: Plant([Component("pump", 1)], series("pumps")), "did you mean 'pump'"),
        (lambda: Component("pump", 1, -2), "repair_time of 'pump' can be as low as -2"),
        (lambda: Component("pump", 0, 0), "'pump' would fail and be repaired in no time"),
        (lambda: run(Plant([Component("pump", 1, 0, age_reduction=0)]), 2), "cycles of no length"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(hf.InputError, match=message):
        make()


def test_the_scenario_and_its_files(command, tmp_path):
    options = (
        "--paths",
        300,
        "--set",
        "components.valve.repair_cost=50",
        "--out",
        tmp_path,
        "--json",
    )
    found = json.loads(command("run", "pump-station", *options)[1])
    result = hf.load(tmp_path / "result.npz")
    assert result.model.components[0].repair_cost == 50
    assert found["cost"]["value"] == result.cost.value
    assert found["optimise"]["gain"]["low_95"] > 0
    assert (tmp_path / "availability.png").exists()

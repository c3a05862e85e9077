"""Failures during planned stops, and events that fall on one instant."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from hawkesfield.reliability import Component, Maintenance, Plant, k_out_of_n, parallel, series
from oracles.plants import with_stops
from support import assert_agrees


def serviced(name, start, duration):
    return Component(
        name, 1e6, maintenance=Maintenance(start, duration=duration), shock_probability=0
    )


def once(plant, horizon, steps=1):
    return hf.simulate(plant, horizon, steps=steps, paths=2, seed=1, threads=1)


@pytest.mark.parametrize("by_shocks", [False, True])
def test_a_part_that_is_never_repaired_fails_the_plant_when_it_fails(by_shocks):
    frame = Component("frame", 1e6 if by_shocks else stats.expon(scale=2))
    plant = Plant([frame, serviced("filter", 1, 2)], shocks=hf.Poisson(0.5 * by_shocks))
    result = hf.simulate(plant, 2.5, steps=5, paths=50_000, seed=1)
    overlooked = 1 - np.exp(-0.5)
    assert_agrees(result.reliability, np.exp(-result.times / 2), cap=0.003, unlike=1 - overlooked)
    assert_agrees(result.failures, 1 - np.exp(-1.25), cap=0.003, unlike=overlooked)
    assert_agrees(result.time_to_failure, 2 * (1 - np.exp(-1.25)), cap=0.005, unlike=1.7)
    assert set(result.sequences().index) == {"frame", "filter > frame"}


def test_only_a_repair_that_outlasts_the_stop_is_a_failure():
    parts = [
        Component("frame", stats.expon(scale=4), stats.expon(scale=0.5)),
        Component("filter", 99, maintenance=Maintenance(1, "period", 0.6)),
    ]
    result = hf.simulate(Plant(parts), 3.9, paths=100_000, seed=1)
    exact = with_stops(0.25, 2, 1, 0.6, 3.9)
    assert_agrees(result.censored, exact["final_reliability"], cap=0.002, unlike=np.exp(-3.9 / 4))
    outside = (3.9 - exact["downtime"]) / 4
    assert_agrees(result.failures, exact["failures"], cap=0.003, unlike=outside)
    assert_agrees(result.downtime, exact["downtime"], cap=0.002, unlike=1.8)


@pytest.mark.parametrize(
    ("parts", "structure", "failures"),
    [
        # A spare takes over when the stop ends.
        ([Component("b", 11), Component("c", 99)], series("a", parallel("b", "c")), 0),
        ([Component("b", 11), Component("c", 12)], series("a", parallel("b", "c")), 1),
        # One outage, although two repairs put off its end.
        ([Component("b", 11, 5), Component("c", 12, 6)], None, 1),
        # A second stop has begun, and covers the repair.
        ([Component("b", 12, 5), serviced("c", 11, 7)], None, 0),
        ([Component("b", 12, 5), serviced("c", 11, 5)], None, 1),
        # The plant would have started with the first of two that are serviced.
        ([Component("b", 12, 5), serviced("c", 11, 7)], k_out_of_n(2, *"abc"), 1),
        # The first repair ends within the stop, which the second then outlasts.
        ([Component("b", 9, 2), Component("c", 12, 6)], None, 2),
        ([Component("b", 9, 4), Component("c", 12, 6)], None, 1),
        # Servicing the last working one is a planned stop.
        ([Component("b", 9), Component("c", 9)], parallel(*"abc"), 0),
    ],
)
def test_around_a_stop_from_10_to_14(parts, structure, failures):
    assert once(Plant([serviced("a", 10, 4), *parts], structure), 19).failures.value == failures


def test_a_failure_exactly_at_the_horizon_counts():
    result = once(Plant([Component("a", 0.1, 0, repair_cost=1)]), 0.3)
    assert result.failures.value == result.cost.value == 3


def test_the_earliest_failures_are_not_at_time_zero():
    result = hf.simulate(Plant([Component("a", stats.weibull_min(0.1))]), paths=2000, seed=1)
    assert result.reliability.value[0] == result.availability.value[0] == 1


WHOLE = st.integers(1, 6)
PART = st.tuples(WHOLE, st.integers(0, 4), WHOLE, st.integers(0, 3), st.sampled_from([0, 1, 2]))


@example([(1, repair, 1, 0, 0) for repair in range(3)], 1, 0.1)
@given(st.lists(PART, min_size=1, max_size=4), WHOLE, st.sampled_from([0.1, 0.7, 1 / 3, 1e-7]))
def test_rounding_decides_nothing(numbers, needed, unit):
    """In whole units no sum is rounded."""

    def outcome(unit):
        parts = []
        for at, (life, repair, interval, duration, plan) in enumerate(numbers):
            by = (None, "age", "period")[plan]
            service = by and Maintenance(interval * unit, by, duration * unit, cost=1)
            parts.append(Component(str(at), life * unit, repair * unit, maintenance=service))
        names = [part.name for part in parts]
        plant = Plant(parts, k_out_of_n(min(needed, len(parts)), *names))
        result = once(plant, 30 * unit, 30)
        curves = result.reliability.value.tolist(), result.availability.value.tolist()
        return result.failures.value, result.cost.value, curves, list(result.sequences().index)

    assert outcome(unit) == outcome(1)

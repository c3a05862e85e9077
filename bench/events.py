"""Events a second on one thread and one path, beside tick and hawkes-rs, and by number of banks."""

import warnings
from functools import partial

import hawkes
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from tick.hawkes import SimuHawkesExpKernels

import hawkesfield as hf
from targets import Entry, Score, print_entries, print_scores
from timing import Race, print_machine, print_table

BASELINE, DECAY, BRANCHING = 0.2, 1.2, 0.8
# So that each bank has one event in a unit of time, in the long run.
assert np.isclose(BASELINE / (1 - BRANCHING), 1)


def unequal_matrix(banks: int) -> NDArray[np.float64]:
    matrix = np.random.default_rng(1).uniform(0.2, 1.8, (banks, banks))
    return matrix * (BRANCHING * DECAY / matrix.sum(axis=1, keepdims=True))


def sparse_matrix(banks: int, degree: int = 8) -> sparse.csr_array:
    random = np.random.default_rng(1)
    weights = random.uniform(0.2, 1.8, (banks, degree))
    weights *= BRANCHING * DECAY / weights.sum(axis=1, keepdims=True)
    pairs = np.arange(banks).repeat(degree), random.integers(banks, size=weights.size)
    return sparse.csr_array((weights.ravel(), pairs), shape=(banks, banks))


def ours(process: hf.ShockProcess, banks: int, horizon: float) -> int:
    events = hf.simulate_events(process, horizon, seed=1, banks=banks, threads=1, progress=False)
    return events.times(0).size


def with_tick(matrix: NDArray[np.float64], horizon: float) -> int:
    baseline = np.full(len(matrix), BASELINE)
    run = SimuHawkesExpKernels(matrix / DECAY, DECAY, baseline, horizon, seed=1, verbose=False)
    run.simulate()
    return int(run.n_total_jumps)


def with_hawkes_rs(matrix: NDArray[np.float64], horizon: float) -> int:
    if matrix.size == 1:
        single = hawkes.univariate.Parameters(BASELINE, matrix.item() / DECAY, DECAY)
        return len(hawkes.univariate.simulate(single, horizon, 1))
    model = hawkes.multivariate.Parameters(np.full(len(matrix), BASELINE), matrix / DECAY, DECAY)
    return sum(map(len, hawkes.multivariate.simulate(model, horizon, 1)))


def beside_peers(banks: int, tick_events: float, rust_events: float, target: float) -> Entry:
    matrix = unequal_matrix(banks)
    runs = {
        "hawkesfield": (partial(ours, hf.Hawkes(BASELINE, matrix, DECAY), banks), 2e6),
        "tick": (partial(with_tick, matrix), tick_events),
        "hawkes-rs": (partial(with_hawkes_rs, matrix), rust_events),
    }
    race = Race({name: partial(run, size / banks) for name, (run, size) in runs.items()}, rounds=9)
    for name, (_, size) in runs.items():
        expected = hf.Hawkes(BASELINE, matrix, DECAY).mean_count(size / banks).sum()
        if abs(race.answers[name] - expected) > 4 * np.sqrt(size) / (1 - BRANCHING):
            raise SystemExit(f"{name} gave {race.answers[name]} events, not about {expected:.0f}")
    rates = {name: race.answers[name] / race.seconds(name) for name in runs}
    faster = max(("tick", "hawkes-rs"), key=rates.__getitem__)
    ratio = race.ratio(faster, "hawkesfield", race.answers["hawkesfield"] / race.answers[faster])
    row = [banks, *(f"{rate / 1e6:.3g} M" for rate in rates.values())]
    return Entry(
        row, [Score(f"events, {banks} by {banks}", f"speed over {faster}", ratio, at_least=target)]
    )


def by_size(banks: int) -> list[object]:
    processes = {
        "mean field": hf.MeanFieldHawkes(BASELINE, BRANCHING * DECAY, DECAY),
        "sparse": hf.Hawkes(BASELINE, sparse_matrix(banks), DECAY),
    }
    if banks <= 1000:
        processes["dense"] = hf.Hawkes(BASELINE, unequal_matrix(banks), DECAY)
    entrants = {name: partial(ours, each, banks, 4e6 / banks) for name, each in processes.items()}
    race = Race(entrants, rounds=3)
    costs = [f"{1e9 * race.seconds(name) / race.answers[name]:.0f}" for name in processes]
    return [f"{banks:,}", *costs, *[""] * (3 - len(costs))]


def main() -> list[Score]:
    warnings.simplefilter("ignore")
    print_machine()
    cases = (1, 2e6, 2e6, 1.5), (10, 1e5, 1e6, 2.5), (100, 3e3, 2e4, 50)
    headers = ["banks", "hawkesfield", "tick", "hawkes-rs"]
    scores = print_entries(headers, [beside_peers(*case) for case in cases])
    rows = [by_size(10**power) for power in range(1, 6)]
    print_table(["banks", "mean field, ns", "sparse, ns", "dense, ns"], rows)
    return scores


if __name__ == "__main__":
    print_scores(main())

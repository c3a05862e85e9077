"""Histories of a repairable plant beside RePyability, and an event's cost by plant size."""

from functools import partial

import surpyval
from repyability import RepairableRBD
from scipy import stats

import hawkesfield as hf
from hawkesfield.reliability import Component, Plant, parallel, series
from targets import Score, print_scores
from timing import Race, print_machine, print_table

LIFE, REPAIR = stats.weibull_min(2.5, scale=2), stats.expon(scale=0.5)
HORIZON = 10
PATHS = {"ours": 200_000, "python": 2000, "numba": 50_000}
simulate = partial(hf.simulate, seed=1, threads=1, progress=False)


def beside_the_peer() -> list[Score]:
    life, repair = surpyval.Weibull.from_params([2, 2.5]), surpyval.Exponential.from_params([2])
    edges = [("s", "a"), ("s", "b"), ("a", "c"), ("b", "c"), ("c", "t")]
    peer = RepairableRBD(
        edges, {name: {"reliability": life, "repairability": repair} for name in "abc"}
    )
    plant = Plant(
        [Component(name, LIFE, REPAIR) for name in "abc"], series(parallel("a", "b"), "c")
    )
    entrants = {"ours": partial(simulate, plant, HORIZON, paths=PATHS["ours"])}
    engines = "python", "numba"
    for engine in engines:
        options = {"mc_samples": PATHS[engine], "seed": 1, "engine": engine, "curve_points": 101}
        entrants[engine] = partial(peer.availability, HORIZON, **options)
    race = Race(entrants, rounds=5)
    python, numba = (race.ratio(each, "ours", PATHS["ours"] / PATHS[each]) for each in engines)
    print(f"\nIt runs {PATHS['ours'] / race.seconds('ours'):,.0f} histories a second.")
    return [
        Score("plant histories", "speed over RePyability", python, at_least=20),
        Score("plant histories", "speed over its Numba engine", numba, at_least=8),
    ]


def by_size(count: int) -> list[object]:
    names, horizon, paths = list(map(str, range(count))), 200, 32_000 // count
    pairs = (parallel(*pair) for pair in zip(names[::2], names[1::2], strict=True))
    plant = Plant([Component(name, LIFE, REPAIR, repair_cost=1) for name in names], series(*pairs))
    race = Race({"ours": partial(simulate, plant, horizon, paths=paths)}, rounds=5)
    events = 2 * race.answers["ours"].cost.value * paths
    return [f"{count:,}", f"{1e9 * race.seconds('ours') / events:.0f}"]


def main() -> list[Score]:
    print_machine()
    scores = beside_the_peer()
    print_table(["components", "ns an event"], [by_size(10), by_size(1000)])
    return scores


if __name__ == "__main__":
    print_scores(main())

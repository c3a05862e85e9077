"""The time to the main job's continuous-time SR, to a root mean square error of 2e-4.

Every time is measured. Euler's run takes about a minute, so it has two rounds.
"""

import math
from functools import partial

import numpy as np

import hawkesfield as hf
from exponential_peer import exponential_paths
from main_job import system_of
from main_job_peers import Job, on_threads
from targets import Score, for_this_cpu, print_scores
from timing import Race, print_machine, print_table

ERROR, THREADS, SEEDS = 2e-4, 2, range(1, 8)


def cheapest_euler(system: hf.BankSystem, truth: float) -> dict[str, int]:
    """If its bias fell as fast as the step, which flatters it. A third of the error is for that."""
    coarse = hf.simulate(system, steps=100, paths=60_000, seed=3, scheme="euler").systemic_risk
    steps = 100 * (coarse.value - truth) / (ERROR / math.sqrt(3))
    paths = coarse.stderr**2 * coarse.paths / (2 * ERROR**2 / 3)
    return {"steps": math.ceil(steps), "paths": math.ceil(paths)}


def main() -> list[Score]:
    print_machine()
    system = system_of(Job())
    ours = partial(hf.simulate, system, threads=THREADS, progress=False)
    truth = hf.systemic_risk(system, steps=32, paths=100_000, seed=2, progress=False)

    def every_seed() -> list[hf.SystemResult]:
        return [ours(tolerance=ERROR, seed=seed) for seed in SEEDS]

    results = every_seed()

    def numba_alike() -> list[np.ndarray]:
        return [
            on_threads(exponential_paths, Job(steps=each.steps), each.paths, THREADS)
            for each in results
        ]

    def without_pilots() -> list[hf.SystemResult]:
        return [ours(steps=each.steps, paths=each.paths, seed=each.seed) for each in results]

    near = Race({"ours": every_seed, "Numba": numba_alike, "bare": without_pilots}, rounds=3)
    euler = partial(ours, scheme="euler", seed=1, **cheapest_euler(system, truth.value))
    far = Race({"ours": every_seed, "Euler": euler}, rounds=2, warm=False)
    errors = [each.systemic_risk.value - truth.value for each in results]
    peer, old, count = near.answers["Numba"][0], far.answers["Euler"], len(results)
    steps, paths = (np.median([getattr(r, key) for r in results]) for key in ("steps", "paths"))
    sizes = [f"{steps:.0f}", f"{paths:,.0f}"]
    rows = [
        ["Euler with the bridge", old.steps, f"{old.paths:,}", old.systemic_risk],
        ["tolerance, pilot included", *sizes, results[0].systemic_risk],
        ["the same without the pilot", *sizes, ""],
        ["Numba", *sizes, f"{peer.mean():.5f} ± {peer.std() / math.sqrt(peer.size):.5f}"],
    ]
    seconds = [far.seconds("Euler"), *(near.seconds(n) / count for n in ("ours", "bare", "Numba"))]
    rows = [[*row, f"{each:.2f}"] for row, each in zip(rows, seconds, strict=True)]
    print_table(["route", "steps", "paths", "SR", "seconds"], rows)
    print(f"\nThe reference is {truth}. Over {count} seeds the root mean square error is ", end="")
    print(f"{np.sqrt(np.mean(np.square(errors))):.1e}.")
    schemes = {n: partial(ours, paths=5000, seed=1, scheme=n) for n in ("euler", "exponential")}
    step = Race(schemes, rounds=21).ratio("exponential", "euler")
    job, over_numba = "main job to 2e-4", partial(near.ratio, "Numba")
    return [
        Score(job, "speed over Euler", far.ratio("Euler", "ours", count), at_least=20),
        Score(job, "speed over Numba, pilot included", over_numba("ours"), for_this_cpu(7)),
        Score(job, "speed over Numba, without the pilot", over_numba("bare")),
        Score("an exponential step", "time over Euler's", step, at_most=1.25),
    ]


if __name__ == "__main__":
    print_scores(main())

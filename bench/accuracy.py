"""The time to the continuous-time SR of a Table 5.2 row, to a root mean square error of 0.001.

Plain Euler's bias falls as the square root of the step. Its time is extrapolated from that law and
from its measured speed, because the run itself would take many minutes.
"""

from functools import partial

import numpy as np

import hawkesfield as hf
from main_job import system_of
from main_job_peers import Job, numba_paths, on_threads
from targets import Score, print_scores
from timing import Race, print_machine, print_table

ERROR, THREADS, PEER_PATHS = 1e-3, 2, 4000


def main() -> list[Score]:
    print_machine()
    risk = partial(hf.systemic_risk, system_of(Job()), threads=THREADS, progress=False)
    truth = risk(steps=1600, paths=4000, seed=2)
    entrants = {
        "Numba": partial(on_threads, numba_paths, Job(), PEER_PATHS, THREADS),
        "plain": partial(risk, methods=(), steps=200, paths=1600, seed=1),
        "reduced": partial(risk, steps=200, paths=480, seed=1),
    }
    race = Race(entrants, rounds=7)
    fractions = race.answers["Numba"]
    # Half of the squared error for the bias, and half for the variance, is the cheapest split.
    steps = 100 * ((truth.value - fractions.mean()) / (ERROR / np.sqrt(2))) ** 2
    paths = fractions.var() / (ERROR**2 / 2)
    scale = steps / 100 * paths / PEER_PATHS
    bias = risk(steps=200, paths=20_000, seed=3).value - truth.value
    rows = [
        [
            "plain Euler in Numba, extrapolated",
            f"{steps:,.0f}",
            f"{paths:,.0f}",
            f"{ERROR:.4f}",
            f"{scale * race.seconds('Numba'):.0f}",
        ]
    ]
    for name, title in (("plain", "continuous monitoring"), ("reduced", "with variance reduction")):
        found = race.answers[name]
        error = f"{np.hypot(bias, found.stderr):.4f}"
        rows.append(
            [
                title,
                200,
                f"{found.paths:,}",
                error,
                f"{race.seconds(name):.3f}",
            ]
        )
    print_table(["scheme", "steps", "paths", "error", "seconds"], rows)
    print(f"\nThe reference, from 1,600 steps, is {truth}.")
    plain, reduced = (race.ratio("Numba", name, scale) for name in ("plain", "reduced"))
    return [
        Score("SR within 0.001", "speed over plain Euler", plain),
        Score("the same, with variance reduction", "speed over plain Euler", reduced, at_least=100),
    ]


if __name__ == "__main__":
    print_scores(main())

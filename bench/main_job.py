"""A row of Table 5.2 in Borovykh, Pascucci and La Rovere, beside NumPy, Numba and JAX."""

from functools import partial

import numpy as np

import hawkesfield as hf
from floor import normals_alone
from main_job_peers import Job, jax_paths, numba_paths, numpy_paths, on_threads
from targets import Score, print_scores
from timing import Race, print_machine, print_table

PATHS = 5000
THREADS = 2


def system_of(job: Job) -> hf.BankSystem:
    shocks = hf.MeanFieldHawkes(job.baseline, job.excitation, job.decay)
    return hf.BankSystem(*job[:4], shocks=shocks, shock_size=job.shock_size)


def main() -> list[Score]:
    print_machine()
    job = Job()
    ours = partial(
        hf.simulate, system_of(job), steps=job.steps, paths=PATHS, seed=1, progress=False
    )
    entrants = {
        "hawkesfield": partial(ours, monitoring="grid", threads=THREADS),
        "one thread": partial(ours, monitoring="grid", threads=1),
        "continuous": partial(ours, scheme="euler", threads=THREADS),
        "Numba": partial(on_threads, numba_paths, job, PATHS, THREADS),
        "NumPy": partial(on_threads, numpy_paths, job, PATHS, THREADS),
        "JAX": partial(jax_paths, job, PATHS, THREADS),
        "normals alone": partial(normals_alone, PATHS * job.banks * job.steps, THREADS),
    }
    race = Race(entrants, rounds=9)
    reference = race.answers["hawkesfield"].systemic_risk
    rows = []
    for name, answer in race.answers.items():
        seconds = f"{race.seconds(name):.3f}"
        if answer is None:
            rows.append([name, seconds, ""])
            continue
        if isinstance(answer, np.ndarray):
            risk, stderr = answer.mean(), answer.std(ddof=1) / np.sqrt(answer.size)
            if abs(risk - reference.value) > 4 * np.hypot(stderr, reference.stderr):
                raise SystemExit(f"{name} gives {risk:.4f}, but hawkesfield {reference}")
        else:
            risk, stderr = answer.systemic_risk.value, answer.systemic_risk.stderr
        rows.append([name, seconds, f"{risk:.4f} ± {stderr:.4f}"])
    print_table(["run", "seconds", "SR"], rows)
    # Our own runs are short and their ratios close, so they get more rounds against the noise.
    names = "hawkesfield", "one thread", "continuous", "normals alone"
    own = Race({name: entrants[name] for name in names}, rounds=61)
    over, over_own = (partial(each.ratio, fast="hawkesfield") for each in (race, own))
    grid, continuous = (own.ratio(name, "normals alone") for name in ("hawkesfield", "continuous"))
    return [
        Score("main job", "speed over Numba", over("Numba"), at_least=10, over_floor=grid),
        Score("main job", "time over its normals alone", grid, at_most=1.25),
        Score("main job", "speed over JAX", over("JAX")),
        Score("main job", "speed over NumPy", over("NumPy")),
        Score("main job", "two threads over one", over_own("one thread"), at_least=1.8),
        Score(
            "main job, continuous, Euler",
            "time over grid",
            over_own("continuous"),
            at_most=1.5,
            over_floor=continuous,
        ),
    ]


if __name__ == "__main__":
    print_scores(main())

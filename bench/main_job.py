"""A row of Table 5.2 in Borovykh, Pascucci and La Rovere, beside NumPy, Numba and JAX."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import hawkesfield as hf
from main_job_peers import Job, jax_paths, numba_paths, numpy_paths, on_threads
from timing import Race, print_machine, print_table

PATHS = 5000
THREADS = 2


def system_of(job: Job) -> hf.BankSystem:
    shocks = hf.MeanFieldHawkes(job.baseline, job.excitation, job.decay)
    return hf.BankSystem(*job[:4], shocks=shocks, shock_size=job.shock_size)


def normals_alone(count: int) -> None:
    rows, code = count // 16 // THREADS, hf.build_info().instruction_set
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(hf._core.draw_normals, [rows] * THREADS, [code] * THREADS))


def main() -> None:
    print_machine()
    job = Job()
    ours = partial(
        hf.simulate, system_of(job), steps=job.steps, paths=PATHS, seed=1, progress=False
    )
    entrants = {
        "hawkesfield": partial(ours, monitoring="grid", threads=THREADS),
        "one thread": partial(ours, monitoring="grid", threads=1),
        "continuous": partial(ours, threads=THREADS),
        "Numba": partial(on_threads, numba_paths, job, PATHS, THREADS),
        "NumPy": partial(on_threads, numpy_paths, job, PATHS, THREADS),
        "JAX": partial(jax_paths, job, PATHS, THREADS),
        "normals alone": partial(normals_alone, PATHS * job.banks * job.steps),
    }
    race = Race(entrants, rounds=9)
    reference = race.answers["hawkesfield"].systemic_risk
    rows = []
    for name, answer in race.answers.items():
        seconds, ratio = f"{race.seconds(name):.3f}", race.ratio(name, "hawkesfield")
        if answer is None:
            rows.append([name, seconds, ratio, ""])
            continue
        if isinstance(answer, np.ndarray):
            risk, stderr = answer.mean(), answer.std(ddof=1) / np.sqrt(answer.size)
            if abs(risk - reference.value) > 4 * np.hypot(stderr, reference.stderr):
                raise SystemExit(f"{name} gives {risk:.4f}, but hawkesfield {reference}")
        else:
            risk, stderr = answer.systemic_risk.value, answer.systemic_risk.stderr
        rows.append([name, seconds, ratio, f"{risk:.4f} ± {stderr:.4f}"])
    print_table(["run", "seconds", "time over hawkesfield's", "SR"], rows)


if __name__ == "__main__":
    main()

"""The cash network beside Numba."""

from functools import partial

import numpy as np
from scipy import stats

import hawkesfield as hf
from cash_peers import MATRIX, PAIRS, SORTED, cash_paths
from main_job_peers import Job, on_threads
from targets import Entry, Score, print_entries, print_scores
from timing import Race, print_machine

THREADS = 2


def cash_network(banks: int, paths: int, target: float) -> Entry:
    job = Job(banks, 1.0, 10.0, 0.2, 1.0, 1.0, 1.0, 0.1)
    shocks = hf.MeanFieldHawkes(job.baseline, job.excitation, job.decay)
    lending = hf.MeanFieldLending(job.lending_rate)
    network = hf.CashNetwork(banks, 1, lending, 0.2, 0.2, shocks=shocks, shock_marks=stats.norm())
    entrants = {
        "ours": partial(hf.simulate, network, paths=paths, seed=1, threads=THREADS, progress=False),
    }
    ways = {"matrix": MATRIX, "pairs": PAIRS, "sorted": SORTED}
    for name, way in ways.items():
        entrants[name] = partial(on_threads, partial(cash_paths, way=way), job, paths, THREADS)
    race = Race(entrants, rounds=5)
    ours = race.answers["ours"]
    for name in ways:
        for figure, theirs in zip(
            (ours.defaults, ours.loss_ratio), race.answers[name].T, strict=True
        ):
            if abs(theirs.mean() - figure.value) > 4 * np.sqrt(2) * figure.stderr:
                raise SystemExit(f"Numba ({name}) gives {theirs.mean():.4g}, but we {figure}")
    matrix, *others = (race.ratio(name, "ours") for name in ways)
    score = Score(f"`CashNetwork`, {banks} banks", "speed over Numba", matrix, at_least=target)
    return Entry([banks, f"{paths:,}", f"{race.seconds('ours'):.3f}", *others], [score])


def main() -> list[Score]:
    print_machine()
    headers = ["banks", "paths", "seconds", "over Numba with pairs", "with sorted cash"]
    return print_entries(headers, [cash_network(10, 40_000, 3), cash_network(300, 320, 10)])


if __name__ == "__main__":
    print_scores(main())

"""Run several systems on the same random numbers, and tally differences path by path."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from .._base.checks import Floats
from .._base.estimate import Estimate, from_moments
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem
from ..runs.progress import reporter_for
from ..runs.settings import Resources, Settings
from ..runs.tally import Tally

FIGURES = ("systemic_risk", "systemic_event", "any_default", "final_mean_reserve")
# Fixed, so that sums do not depend on the threads.
CHUNK_PATHS = 16_384


def run_paired(
    runs: Sequence[tuple[BankSystem, Settings]], contrasts: Floats, resources: Resources
) -> tuple[list[SystemResult], Estimate[Floats]]:
    """Each run's result, and by contrast and figure the estimate of a weighted sum of the runs."""
    paths = runs[0][1].paths
    jobs = [
        system._job(dataclasses.replace(run, indicators=(*run.indicators, "outcomes")), resources)
        for system, run in runs
    ]
    batch = int(np.lcm.reduce([job.batch_paths for job in jobs]))
    chunk = batch * max(min(CHUNK_PATHS, 2**23 // runs[0][0].bank_count) // batch, 1)
    tallies = [Tally() for _ in jobs]
    totals = np.zeros((2, len(contrasts), len(FIGURES)))
    with reporter_for(resources.progress, paths) as report:
        for first in range(0, paths, chunk):
            last, figures = min(first + chunk, paths), []
            for job, tally, (system, _) in zip(jobs, tallies, runs, strict=True):
                room = max(resources.max_memory // 2 - tally.record_bytes, 0)
                piece = Tally.of_range(job, first, last, resources.threads, room)
                outcomes = piece.records.pop("outcomes")[0]
                piece.record_bytes -= outcomes.nbytes
                tally.merge(piece)
                defaults, systemic, mean = outcomes.reshape(-1, 3).T
                figures.append([defaults / system.bank_count, systemic, defaults > 0, mean])
            for row, weights in enumerate(contrasts):
                sums = np.sum([weights[k] * np.array(figures[k]) for k in weights.nonzero()[0]], 0)
                totals[:, row] += [sums.sum(axis=1), (sums * sums).sum(axis=1)]
            if report:
                report(last)
    results = [
        system._result(run, tally.totals())
        for (system, run), tally in zip(runs, tallies, strict=True)
    ]
    estimate = from_moments(totals[0], totals[1], paths)
    # A probability on which the runs never differed could still differ on one path in all.
    floors = np.abs(contrasts).max(axis=1)[:, None] / paths * np.array([1, 1, 1, 0])
    return results, Estimate(
        estimate.value, np.where(estimate.stderr > 0, estimate.stderr, floors), paths
    )

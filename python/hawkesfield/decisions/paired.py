"""Run several systems on the same random numbers, and tally differences path by path."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._base.errors import InputError
from .._base.estimate import Estimate, from_moments
from ..runs.progress import reporter_for
from ..runs.settings import Resources, Settings
from ..runs.simulate import Simulable
from ..runs.tally import Tally

# Fixed, so that sums do not depend on the threads.
CHUNK_PATHS = 16_384


def run_paired(
    runs: Sequence[tuple[Simulable[Any], Settings]], contrasts: Floats, resources: Resources
) -> tuple[list[Any], Estimate[Floats]]:
    """Each run's result, and by contrast and figure the estimate of a weighted sum of the runs."""
    model, paths = runs[0][0], runs[0][1].paths
    if not model._figures:
        raise InputError(f"a {type(model).__name__} cannot be compared path by path")
    jobs = [
        system._job(dataclasses.replace(run, indicators=(*run.indicators, "outcomes")), resources)
        for system, run in runs
    ]
    batch = int(np.lcm.reduce([job.batch_paths for job in jobs]))
    chunk = batch * max(min(CHUNK_PATHS, 2**23 // getattr(model, "bank_count", 1)) // batch, 1)
    tallies = [Tally() for _ in jobs]
    totals = np.zeros((2, len(contrasts), len(model._figures)))
    with reporter_for(resources.progress, paths) as report:
        for first in range(0, paths, chunk):
            last, figures = min(first + chunk, paths), []
            for job, tally, (system, _) in zip(jobs, tallies, runs, strict=True):
                room = max(resources.max_memory // 2 - tally.record_bytes, 0)
                piece = Tally.of_range(job, first, last, resources.threads, room)
                outcomes = piece.records.pop("outcomes")[0]
                piece.record_bytes -= outcomes.nbytes
                tally.merge(piece)
                figures.append(system._figures_by_path(outcomes))
            for row, weights in enumerate(contrasts):
                sums = np.sum([weights[k] * figures[k] for k in weights.nonzero()[0]], 0)
                totals[:, row] += [sums.sum(axis=1), (sums * sums).sum(axis=1)]
            if report:
                report(last)
    results = [
        system._result(run, tally.totals())
        for (system, run), tally in zip(runs, tallies, strict=True)
    ]
    estimate = from_moments(totals[0], totals[1], paths)
    # A probability on which the runs never differed could still differ on one path in all.
    floors = (
        np.abs(contrasts).max(axis=1)[:, None]
        / paths
        * np.isin(model._figures, model._probabilities)
    )
    return results, Estimate(
        estimate.value, np.where(estimate.stderr > 0, estimate.stderr, floors), paths
    )

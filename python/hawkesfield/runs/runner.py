"""Work through a job's paths in chunks."""

from time import perf_counter

from .. import _core
from .progress import Reporter, reporter_for
from .settings import Resources
from .tally import Tally, Totals

CHUNK_SECONDS = 0.2
# A limb of an exact sum takes one term for each batch, and holds 2^30 of them.
MOST_BATCHES = 2**28


def run_paths(job: _core.Job, paths: int, resources: Resources) -> Totals:
    with reporter_for(resources.progress, paths) as report:
        return _run_chunks(job, paths, resources, report).totals()


def _run_chunks(job: _core.Job, paths: int, resources: Resources, report: Reporter | None) -> Tally:
    tally = Tally()
    threads = resources.threads
    batches = 4 * threads if report else MOST_BATCHES
    done = 0
    while done < paths:
        started = perf_counter()
        last = min(done + batches * job.batch_paths, paths)
        # Half, because joining the pieces of a record copies them.
        room = max(resources.max_memory // 2 - tally.record_bytes, 0)
        tally.merge(Tally.of_range(job, done, last, threads, room))
        done = last
        if report:
            growth = min(CHUNK_SECONDS / max(perf_counter() - started, 1e-6), 16)
            batches = min(threads * max(round(batches * growth / threads), 1), MOST_BATCHES)
            report(done)
    return tally

"""Work through a run's paths in chunks: here or on a cluster, and from any checkpoint."""

import math
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from functools import partial
from time import perf_counter
from typing import TypeAlias, cast

from .._base import checks
from .._base.errors import muted_warnings, warn
from .checkpoints import plan_as_saved, resume_plan
from .options import Options
from .plan import Plan
from .progress import reporter_for
from .result import Result
from .settings import Resources
from .simulable import Outcome, Simulable
from .tally import MOST_BATCHES, Job, Tally, Totals

CHUNK_SECONDS = 0.2
# A run with a target first looks at its errors here, and then grows by at most this factor.
FIRST_STAGE, MOST_GROWTH = 2000, 10

# It adds to the tally, in the order of the paths, and yields how far that has come.
Chunks: TypeAlias = Callable[[Tally, int, int], Generator[int, None, None]]


def _local_chunks(
    job: Job, resources: Resources, is_watched: bool, tally: Tally, done: int, last: int
) -> Generator[int, None, None]:
    threads = resources.threads
    batches = 4 * threads if is_watched else MOST_BATCHES
    while done < last:
        started, end = perf_counter(), min(done + batches * job.batch_paths, last)
        room = tally.room_for_records(resources.max_memory)
        tally.merge(Tally.of_range(job, done, end, threads, room))
        growth = min(CHUNK_SECONDS / max(perf_counter() - started, 1e-6), 16)
        batches = min(threads * max(round(batches * growth / threads), 1), MOST_BATCHES)
        yield (done := end)


def run_paths(job: Job, paths: int, resources: Resources) -> Totals:
    """On this machine and without a checkpoint, for a job that is a step of a solver."""
    tally = Tally()
    with reporter_for(resources.progress, paths) as report:
        for done in _local_chunks(job, resources, bool(report), tally, 0, paths):
            if report:
                report(done)
    return tally.totals()


def run(model: Simulable[Outcome], options: Options, *, finish: bool = False) -> Outcome:
    """`finish` is for a result that the user gets, and may cost a pilot."""
    plan = Plan(((model, options.settings),), targets=options.targets)
    plan = plan_as_saved(plan, options.resources.checkpoint)
    saved = cast(Simulable[Outcome], plan.runs[0][0])
    found = plan.share(0, *run_plan(plan, options.resources))
    return saved.finish_run(*found, options) if finish else saved.make_result(*found)


def run_plan(plan: Plan, resources: Resources) -> tuple[Totals, int]:
    """The totals, and the number of paths behind them."""
    plan = plan_as_saved(plan, resources.checkpoint)
    model, job = plan.runs[0][0], plan.job(resources)
    is_plain = resources.client is None and resources.checkpoint is None and not plan.targets
    if is_plain and not model.may_stop_early:
        return run_paths(job, plan.paths, resources), plan.paths

    def whole_batches(paths: float) -> int:
        return min(
            math.ceil(min(paths, plan.paths) / job.batch_paths) * job.batch_paths, plan.paths
        )

    chunks: Chunks = partial(_local_chunks, job, resources, True)
    if resources.client is not None:
        from .cluster import cluster_chunks

        chunks = partial(cluster_chunks, plan, job.batch_paths, resources)
    tally, done, goal = Tally(), 0, whole_batches(FIRST_STAGE) if plan.targets else plan.paths
    with ExitStack() as stack:
        store, are_targets_new = None, any(name for name, _ in plan.targets)
        if resources.checkpoint is not None:
            held = stack.enter_context(resources.checkpoint)
            store, tally, done, goal = resume_plan(held, plan, goal)
        while True:
            with (
                reporter_for(resources.progress, goal) as report,
                closing(chunks(tally, done, goal)) as ends,
            ):
                for done in ends:
                    is_enough = model.stops_early(tally, done)
                    goal = done if is_enough else goal
                    if store:
                        store.save(tally, done, goal)
                    if report:
                        report(done)
                    if are_targets_new:
                        # A misspelt figure should not wait for the end of the first stage.
                        _excess(plan, tally.totals(), done)
                        are_targets_new = False
                    if is_enough:
                        break
            totals = tally.totals()
            excess = _excess(plan, totals, done) if plan.targets else 0
            if excess <= 1 or done == plan.paths:
                break
            goal = whole_batches(done * min(1.1 * excess**2, MOST_GROWTH))
    if excess == math.inf:
        warn(
            f"the run stopped at its cap of {done:,} paths, having seen too few events to know "
            "whether it meets the target_stderr; raise paths"
        )
    elif excess > 1:
        warn(
            f"the run stopped at its cap of {done:,} paths with {excess:.3g} times the "
            "target_stderr; raise paths"
        )
    return totals, done


def _excess(plan: Plan, totals: Totals, paths: int) -> float:
    """The largest error over its target. It is infinite while an error is not yet known."""
    result = plan.runs[0][0].make_result(*plan.share(0, totals, paths))
    assert isinstance(result, Result)
    with muted_warnings():
        figures = result.headline_figures()
    names = list(figures)
    wanted = [
        (checks.choice(name or names[0], "a figure of target_stderr", names), target)
        for name, target in plan.targets
    ]
    return max(figures[name].confirmed_error() / target for name, target in wanted)

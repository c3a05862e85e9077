"""Ranges of paths as tasks of dask.distributed. A task takes one thread, as Dask expects."""

import dataclasses
import math
import uuid
from collections import deque
from collections.abc import Generator
from functools import partial
from importlib import import_module
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

from .. import _core
from .._base.errors import InputError
from .plan import Plan
from .runner import MOST_BATCHES, room_for_records
from .settings import Resources
from .tally import Job, Tally

if TYPE_CHECKING:
    from distributed import Client

TASK_SECONDS = 0.5
TASKS_FOR_A_THREAD = 3
WAIT_FOR_WORKERS = 600
# On a worker: the jobs of its last few runs.
_jobs: dict[str, Job] = {}


class _Run(NamedTuple):
    key: str
    stream_version: int
    plan: Plan
    resources: Resources


def _simulate_range(run: _Run, first: int, last: int, room: int) -> tuple[Tally, float]:
    key, stream_version, plan, resources = run
    if stream_version != _core.STREAM_VERSION:
        raise InputError(
            f"a worker has stream version {_core.STREAM_VERSION} (hawkesfield {_core.VERSION}), "
            f"but this run has {stream_version}; install one release on every worker"
        )
    job = _jobs.get(key) or _jobs.setdefault(key, plan.job(resources))
    for old in list(_jobs)[:-8]:
        _jobs.pop(old, None)
    started = perf_counter()
    return Tally.of_range(job, first, last, 1, room), perf_counter() - started


def cluster_chunks(
    plan: Plan, batch_paths: int, resources: Resources, tally: Tally, done: int, last: int
) -> Generator[int, None, None]:
    """Only a few tasks are out at once, so the driver's memory does not grow with the paths."""
    # Dask has few annotations.
    client: Any = resources.client
    key = f"hawkesfield-{uuid.uuid4().hex}"
    try:
        client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS)
    except TimeoutError:
        raise InputError(
            f"no worker joined the cluster in {WAIT_FOR_WORKERS} s; start one"
        ) from None
    alone = dataclasses.replace(resources.alone(), threads=1)
    # A task and not scattered data, so that Dask can make it again if its worker dies.
    run = client.submit(partial(_Run, key, _core.STREAM_VERSION, plan, alone), key=key)
    pending: deque[tuple[Any, int, int]] = deque()
    batches, sent = 1, done
    try:
        while done < last:
            threads = max(sum(client.nthreads().values()), 1)
            while sent < last and len(pending) < TASKS_FOR_A_THREAD * threads:
                # Smaller towards the end, so that the workers finish together.
                share = math.ceil((last - sent) / batch_paths / threads / 2)
                end = min(sent + min(batches, max(share, batches // 8)) * batch_paths, last)
                room = room_for_records(tally, resources)
                task = client.submit(_simulate_range, run, sent, end, room, key=f"{key}-{sent}")
                pending.append((task, sent, sent := end))
            task, first, done = pending.popleft()
            piece, seconds = task.result()
            tally.merge(piece)
            resources.require_memory(2 * tally.record_bytes, "keep fewer paths or indicators")
            growth = min(TASK_SECONDS / max(seconds, 1e-6), 64)
            batches = min(math.ceil((done - first) / batch_paths * growth), MOST_BATCHES)
            yield done
    finally:
        if pending and client.status == "running":
            client.cancel([task for task, _, _ in pending])


def connected(address: str) -> "Client":
    try:
        client: Client = import_module("distributed").Client(address, set_as_default=False)
    except ImportError:
        raise InputError('--scheduler needs Dask; pip install "hawkesfield[cluster]"') from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a scheduler at {address}: {error}") from None
    return client

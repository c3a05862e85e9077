"""Ranges of paths as tasks of dask.distributed. A task takes one thread, as Dask expects."""

import asyncio
import dataclasses
import logging
import math
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Awaitable, Callable, Generator, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from time import perf_counter
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from .. import _core
from .._base.errors import InputError
from .plan import Plan
from .settings import Resources
from .tally import MOST_BATCHES, Job, Tally

if TYPE_CHECKING:
    from distributed import Client

Answer = TypeVar("Answer")

TASK_SECONDS = 0.5
TASKS_FOR_A_THREAD = 3
# In seconds. A wait has no limit, because a batch queue may hold the workers back for hours.
LOOK_EVERY, SAY_AFTER, REPEAT_AFTER = 0.5, 3.0, 300.0
# On a worker: the jobs of its last few runs.
_jobs: dict[str, Job] = {}
# Not warnings, which stay with a result: a wait changes no number.
_log = logging.getLogger("hawkesfield")


class _Task(Protocol):
    """A future of Dask."""

    def release(self) -> None: ...


def _simulate_pickled(
    key: str, pickled: bytes, first: int, last: int, room: int
) -> tuple[Tally, float]:
    job = _jobs.get(key)
    if job is None:
        plan, resources = pickle.loads(pickled)
        job = _jobs.setdefault(key, plan.job(resources))
    for old in list(_jobs)[:-8]:
        _jobs.pop(old, None)
    started = perf_counter()
    return Tally.of_range(job, first, last, 1, room), perf_counter() - started


def _task_function() -> Callable[..., tuple[Tally, float] | str]:
    """It gives a range's tally and seconds, or says why the worker is unfit.

    A worker that cannot unpickle a task never reports on it. A local function is sent by value,
    so this one arrives without the package, if even its annotations name nothing of it.
    """
    stream_version = _core.STREAM_VERSION

    def simulate_range(*arguments: Any) -> "tuple[Tally, float] | str":
        from platform import node

        try:
            from hawkesfield import _core as core
            from hawkesfield.runs.cluster import _simulate_pickled as simulate
        except ImportError as error:
            return f"a worker on {node()} cannot import this release of hawkesfield ({error})"
        if stream_version != core.STREAM_VERSION:
            return (
                f"a worker has stream version {core.STREAM_VERSION} (hawkesfield {core.VERSION} "
                f"on {node()}), but this run has {stream_version}"
            )
        return simulate(*arguments)

    return simulate_range


class _Notice:
    """Says what a run is waiting for, once the wait has lasted."""

    def __init__(self, message: str) -> None:
        self._message = message
        self._due: float | None = None

    def waiting(self) -> None:
        now = perf_counter()
        if self._due is None:
            self._due = now + SAY_AFTER
        elif now >= self._due:
            _log.warning(self._message)
            self._due = now + REPEAT_AFTER

    def over(self) -> None:
        self._due = None


class _Cluster:
    """A client whose waits are never silent, and whose failures are the package's errors."""

    # Dask has few annotations.
    def __init__(self, client: Any, has_checkpoint: bool) -> None:
        if client.asynchronous:
            raise InputError("client is asynchronous; make one with asynchronous=False")
        if client.status != "running":
            raise InputError("client is not connected to a scheduler; make a new Client")
        self._client = client
        self._scheduler = f"the scheduler at {client.scheduler.address}"
        self._then = "run again" + (" to resume from the checkpoint" if has_checkpoint else "")
        self._no_workers = _Notice(f"waiting for a worker: {self._scheduler} has none")
        self._no_answer = _Notice(f"waiting for {self._scheduler}, which does not answer")

    def _answer(
        self, request: Callable[..., Awaitable[Answer]], meanwhile: Callable[[], object]
    ) -> Answer:
        # Dask's own timeouts cancel a request, so a large tally might never arrive.
        async def ask() -> Answer:
            return await request(asynchronous=True)

        answer = asyncio.run_coroutine_threadsafe(ask(), self._client.loop.asyncio_loop)
        try:
            while not futures.wait([answer], LOOK_EVERY).done and not answer.cancelled():
                if self._client.status != "running":
                    raise ConnectionError
                meanwhile()
            return answer.result()
        finally:
            answer.cancel()

    def threads(self) -> int:
        count: int = sum(self._answer(self._client.nthreads, self._no_answer.waiting).values())
        self._no_answer.over()
        if count:
            self._no_workers.over()
        else:
            self._no_workers.waiting()
        return count

    def result(self, task: _Task) -> tuple[Tally, float]:
        found: tuple[Tally, float] | str = self._answer(
            partial(self._client.gather, task), self.threads
        )
        if isinstance(found, str):
            raise InputError(f"{found}; install one release on every worker, and {self._then}")
        return found

    @contextmanager
    def explain_failure(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except import_module("distributed").KilledWorker as error:
            raise InputError(
                f"workers died one after another, the last at {error.last_worker.address}; "
                f"look in their logs for a limit on memory or time, and {self._then}"
            ) from None
        except Exception as error:
            # A closing client fails in many ways, so its status says more than the error's type.
            if self._client.status != "running" or isinstance(error, OSError):
                problem = f"lost the connection to {self._scheduler}; once it is back,"
            elif isinstance(error, futures.CancelledError):
                problem = f"{self._scheduler} cancelled the run's tasks, as it does on a restart;"
            else:
                raise
            raise InputError(f"{problem} {self._then}") from error


def cluster_chunks(
    plan: Plan, batch_paths: int, resources: Resources, tally: Tally, done: int, last: int
) -> Generator[int, None, None]:
    """Only a few tasks are out at once, so the driver's memory does not grow with the paths."""
    client: Any = resources.client
    cluster = _Cluster(client, resources.checkpoint is not None)
    key, simulate = f"hawkesfield-{uuid.uuid4().hex}", _task_function()
    alone = dataclasses.replace(resources.alone(), threads=1)
    pickled = import_module("cloudpickle").dumps((plan, alone))
    pending: deque[tuple[_Task, int, int]] = deque()
    batches, sent = 1, done
    with cluster.explain_failure():
        # A task and not scattered data, so that Dask can make it again if its worker dies.
        run = client.submit(bytes, pickled, key=f"plan-{key}")
        try:
            while done < last:
                # Tasks go out even without workers: an adaptive cluster starts none before that.
                threads = max(cluster.threads(), 1)
                while sent < last and len(pending) < TASKS_FOR_A_THREAD * threads:
                    # Smaller towards the end, so that the workers finish together.
                    share = math.ceil((last - sent) / batch_paths / threads / 2)
                    end = min(sent + min(batches, max(share, batches // 8)) * batch_paths, last)
                    room = tally.room_for_records(resources.max_memory)
                    task = client.submit(simulate, key, run, sent, end, room, key=f"{key}-{sent}")
                    pending.append((task, sent, sent := end))
                piece, seconds = cluster.result(pending[0][0])
                _, first, done = pending.popleft()
                tally.merge(piece)
                resources.require_memory(2 * tally.record_bytes, "keep fewer paths or indicators")
                growth = min(TASK_SECONDS / max(seconds, 1e-6), 64)
                batches = min(math.ceil((done - first) / batch_paths * growth), MOST_BATCHES)
                yield done
        finally:
            # Unlike cancelling, this does not wait for a scheduler that may be gone.
            for task in (*(each for each, _, _ in pending), run):
                task.release()


def _client_of(address: str) -> "Client":
    notice = threading.Timer(SAY_AFTER, _log.warning, ["waiting for a scheduler at %s", address])
    try:
        distributed = import_module("distributed")
        notice.start()
        client: Client = distributed.Client(address, set_as_default=False)
    except ImportError:
        raise InputError('--scheduler needs Dask; pip install "hawkesfield[cluster]"') from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a scheduler at {address}: {error}") from None
    finally:
        notice.cancel()
    return client


@contextmanager
def connect_client(address: str) -> Iterator["Client"]:
    client: Any = _client_of(address)
    try:
        yield client
    finally:
        # Dask logs tracebacks when it closes a client that is trying to reconnect.
        before = logging.root.manager.disable
        logging.disable(logging.CRITICAL)
        with suppress(OSError):
            client.close(timeout=SAY_AFTER)
        logging.disable(before)

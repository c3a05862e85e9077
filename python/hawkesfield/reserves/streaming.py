"""Hand a system's paths to a script, batch by batch, in constant memory."""

import math
import weakref
from collections import deque
from collections.abc import Generator, Iterable
from dataclasses import replace
from typing import TypedDict, Unpack, get_args

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import Floats
from .._base.errors import InputError
from ..runs.options import takes
from ..runs.planning import plan_run
from ..runs.progress import reporter_for
from ..runs.settings import MAX_PATHS, Monitoring, Progress, Resources, SchemeName, Seed, Settings
from ..runs.tally import Tally, Totals
from . import engine
from .path_batch import SHOCK_COLUMNS, Field, PathBatch
from .system import BankSystem, checked_system

DEFAULT_BATCH_BYTES = 16 * 2**20
# A loop still holds one batch while the next is made.
BATCHES_HELD = 2
# A shock in the engine's records. With the copies that make a batch of it, it takes this often.
SHOCK_BYTES, SHOCK_COPIES = 20, 3
# For each cell of a thread's block, to note its default.
LOG_BYTES = 21
REMEDY = "lower batch_paths, or record less"


class StreamKeywords(TypedDict, total=False):
    steps: int | None
    paths: int | None
    seed: "Seed | None"
    monitoring: Monitoring
    scheme: SchemeName | None
    tolerance: float | None
    threads: int | None
    progress: Progress
    max_events: int
    max_memory: int


@takes(StreamKeywords)
def iterate_paths(
    system: BankSystem,
    horizon: float = 1.0,
    *,
    record: Iterable[str] = ("default_times", "final_reserves"),
    batch_paths: int | None = None,
    **options: Unpack[StreamKeywords],
) -> Generator[PathBatch, None, None]:
    """Simulate a system's paths in batches of NumPy arrays, for statistics of your own.

    They are the paths of `simulate` with the same seed and options, in order. A batch is simulated
    when the loop asks for it, so memory does not grow with the paths, and nothing runs on after
    the loop ends. The bias of the steps is not reported: `simulate` does that.

    Args:
        system: A `BankSystem`.
        horizon: T, in the unit of time that the system's rates use.
        record: The fields of each `PathBatch`: any of "default_times", "final_reserves", "reserves"
            and "shocks". A default's time is the end of the step in which it came.
        batch_paths: The number of paths in each batch but the last. It changes no path. By default
            a batch takes about 16 MiB and has at least 16 paths, or fewer if `max_memory` is tight.
        **options: `steps`, `paths`, `seed`, `monitoring`, `scheme`, `tolerance`, `threads`,
            `progress`, `max_events` and `max_memory`, as for `simulate`. `max_memory` covers the
            engine and two batches, but no others that you keep.

    Returns:
        A generator of `PathBatch`.

    Raises:
        InputError: For a bad argument, at the call and not at the first batch.
        LimitError: If the run would pass `max_events` or `max_memory`.

    Examples:
        >>> system = hf.BankSystem(10, reserves=0.5, lending_rate=0.5, volatility=0.5)
        >>> defaults = 0
        >>> for batch in hf.iterate_paths(system, paths=1000, seed=1, record=["default_times"]):
        ...     defaults += (batch.default_times <= 1).sum()
        >>> print(defaults / 10 / 1000)
        0.2869
    """
    system, fields = checked_system(system), _checked_fields(record)
    if batch_paths is not None:
        batch_paths = checks.whole(batch_paths, "batch_paths", 1, MAX_PATHS)
    planned = plan_run([system], horizon, **options)
    return _PathStream(system, planned.settings, planned.resources, fields, batch_paths).batches()


def _checked_fields(record: Iterable[str]) -> list[Field]:
    offered = get_args(Field)
    names = record if isinstance(record, Iterable) and not isinstance(record, str) else [record]
    fields = [checks.choice(name, "a field of record", offered) for name in names]
    if not fields:
        raise InputError(f"record is empty; choose from {', '.join(offered)}")
    return list(dict.fromkeys(fields))


class _ArrayPool:
    """Fresh memory costs a fault for each page, so that of a dropped array is used again."""

    def __init__(self, most_rows: int, row_shape: tuple[int, ...]) -> None:
        self._most_rows, self._row_shape = most_rows, row_shape
        self._free: deque[Floats] = deque(maxlen=BATCHES_HELD)

    def take(self, rows: int) -> Floats:
        row = math.prod(self._row_shape)
        memory = self._free.pop() if self._free else np.empty(self._most_rows * row)
        # Through a memoryview, so that every view keeps `lent` alive, and not only `memory`.
        lent = np.frombuffer(memory.data, count=rows * row)
        weakref.finalize(lent, self._free.append, memory)
        return lent.reshape(rows, *self._row_shape)


class _PathStream:
    """Making it checks the run against its limits. Only `batches` simulates."""

    def __init__(
        self,
        system: BankSystem,
        settings: Settings,
        resources: Resources,
        fields: list[Field],
        batch_paths: int | None,
    ) -> None:
        count = system.bank_count
        shapes: dict[Field, tuple[int, ...]] = {
            name: (settings.steps + 1, count) if name == "reserves" else (count,)
            for name in fields
            if name != "shocks"
        }
        of_arrays = 8 * sum(map(math.prod, shapes.values()))
        of_shocks = _shock_bytes(system, settings, resources) if "shocks" in fields else 0
        size = batch_paths or _default_batch_paths(of_arrays + of_shocks, resources.max_memory)
        size = min(size, settings.paths)
        held = min(BATCHES_HELD, -(-settings.paths // size)) * size
        of_logs = resources.threads * LOG_BYTES * _block_cells(system)
        beside = replace(resources, held_memory=held * (of_arrays + of_shocks) + of_logs)
        beside.require_memory(0, REMEDY)
        self._job = _core.ReserveJob(*engine.job_arguments(system, settings, beside.for_records()))
        self._shock_room = (resources.max_memory - held * of_arrays) // BATCHES_HELD // SHOCK_COPIES
        self._pools = {name: _ArrayPool(size, shape) for name, shape in shapes.items()}
        self._times = checks.read_only(system.step_times(settings.horizon, settings.steps))
        self._banks, self._settings, self._resources = system.banks, settings, resources
        self._size, self._has_shocks = size, "shocks" in fields

    def batches(self) -> Generator[PathBatch, None, None]:
        paths = self._settings.paths
        with reporter_for(self._resources.progress, paths) as report:
            for first in range(0, paths, self._size):
                last = min(first + self._size, paths)
                batch = self._simulate(range(first, last))
                if report:
                    report(last)
                yield batch

    def _simulate(self, paths: range) -> PathBatch:
        arrays = {name: pool.take(len(paths)) for name, pool in self._pools.items()}
        job = _core.PathJob(
            self._job,
            paths.start,
            len(paths),
            arrays.get("default_times"),
            arrays.get("final_reserves"),
            arrays.get("reserves"),
            self._has_shocks,
        )
        # The engine's ranges start on its own batches, and the job skips to the first path.
        start = paths.start - paths.start % job.batch_paths
        tally = Tally.of_range(job, start, paths.stop, self._resources.threads, self._shock_room)
        if self._has_shocks:
            arrays["shocks"] = _shock_table(paths, tally.joined_records())
        return PathBatch(paths, self._times, self._banks, self._settings.seed, arrays)


def _block_cells(system: BankSystem) -> int:
    is_wide = any(term.needs_full_rows for term in system.terms)
    return system.bank_count * (engine.LANES if is_wide else _core.slots_for(system.bank_count))


def _shock_bytes(system: BankSystem, settings: Settings, resources: Resources) -> int:
    """What the shocks of a path are expected to take, with its count and its number."""
    expected, count = 0.0, system.bank_count
    if system.shocks:
        remedy = "use fewer shocks"
        system.shocks.require_event_room(count, settings, resources, 0, 1, SHOCK_BYTES, remedy)
        expected = system.shocks.expected_events(count, settings.horizon, 0)
    expected += engine.most_caused_shocks(system, settings, resources)
    return math.ceil((expected + 1) * SHOCK_BYTES * SHOCK_COPIES)


def _default_batch_paths(path_bytes: int, max_memory: int) -> int:
    """Whole blocks, so that no path is simulated twice. The threads have no say in it."""
    blocks = max(DEFAULT_BATCH_BYTES // path_bytes // engine.LANES, 1)
    # The batches take at most a quarter of the memory.
    fitting = max(max_memory // (4 * BATCHES_HELD) // path_bytes, 1)
    return min(blocks * engine.LANES, fitting - fitting % engine.LANES or fitting)


def _shock_table(paths: range, records: Totals) -> np.ndarray:
    table = np.empty(records["shock_times"].size, SHOCK_COLUMNS)
    table["path"] = np.repeat(np.arange(paths.start, paths.stop), records["shock_counts"])
    for column in ("time", "bank", "size"):
        table[column] = records[f"shock_{column}s"]
    return table

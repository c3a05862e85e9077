"""What a run was asked to do, and what it may use to do it."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from .. import _core
from .._base import checks
from .._base.errors import InputError, LimitError, warn

MAX_PATHS = 10**12
MAX_STEPS = 10**7
MAX_THREADS = 1024
DEFAULT_PATHS = 10_000
DEFAULT_CAP = 10**8
DEFAULT_MAX_EVENTS = 10**7
DEFAULT_MAX_MEMORY = 8 * 2**30
INSTRUCTION_SET_VARIABLE = "HAWKESFIELD_INSTRUCTION_SET"

Monitoring: TypeAlias = Literal["continuous", "grid"]
Progress: TypeAlias = bool | Callable[[int, int], object] | None


@dataclass(frozen=True)
class Settings:
    """With the model and the stream version, these fix every number of a run."""

    horizon: float
    steps: int
    paths: int
    seed: int
    monitoring: Monitoring = "continuous"
    keep_paths: int = 0
    indicators: tuple[str, ...] = ()
    flocking_distance: float | None = None


@dataclass(frozen=True)
class Resources:
    """These never change a number. They decide how fast a run goes and whether it may."""

    threads: int
    progress: Progress
    max_events: int
    max_memory: int
    # A dask.distributed Client, and an io.checkpoints.Checkpoints.
    client: Any = None
    checkpoint: Any = None

    def require_memory(self, needed: float, remedy: str) -> None:
        if needed > self.max_memory:
            raise LimitError(
                f"this run needs about {needed / 2**30:.3g} GiB, above max_memory "
                f"({self.max_memory / 2**30:.3g} GiB); {remedy}, or raise max_memory (in bytes)"
            )


def checked_horizon(horizon: float) -> float:
    return checks.number(horizon, "horizon", checks.POSITIVE)


def checked_paths(paths: int) -> int:
    return checks.whole(paths, "paths", 1, MAX_PATHS)


def checked_seed(seed: int | None) -> int:
    if seed is None:
        # 53 bits, so that the seed survives any reader of JSON.
        return int.from_bytes(os.urandom(8)) >> 11
    return checks.whole(seed, "seed", 0, 2**64 - 1)


def checked_threads(threads: int | None) -> int:
    if threads is None:
        threads = min(_core.default_threads(), MAX_THREADS)
    threads = checks.whole(threads, "threads", 1, MAX_THREADS)
    if threads > 1 and not _core.has_openmp():
        warn(f"this build has no OpenMP, so it runs on one thread and not on {threads}")
        threads = 1
    return threads


def checked_resources(
    threads: int | None, progress: Progress, max_events: int, max_memory: int
) -> Resources:
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(
            "progress must be None, True, False or a function of (paths done, all paths), but is "
            + checks.shown(progress)
        )
    return Resources(
        checked_threads(threads),
        progress,
        checks.whole(max_events, "max_events", 1, 10**9),
        checks.whole(max_memory, "max_memory", 1, 2**62),
    )


def instruction_set() -> str:
    usable = _core.instruction_sets()
    wanted = os.environ.get(INSTRUCTION_SET_VARIABLE) or usable[0]
    return checks.choice(wanted, f"{INSTRUCTION_SET_VARIABLE} on this CPU", usable)


@dataclass(frozen=True)
class BuildInfo:
    """How this installation runs. `instruction_sets` are those of this CPU, the fastest first."""

    version: str
    stream_version: int
    openmp: bool
    threads: int
    instruction_set: str
    instruction_sets: tuple[str, ...]

    def __str__(self) -> str:
        threads = f"{self.threads} threads" if self.openmp else "one thread (built without OpenMP)"
        return (
            f"hawkesfield {self.version}, stream version {self.stream_version}, "
            f"{self.instruction_set} kernels, {threads}"
        )


def build_info() -> BuildInfo:
    """The version, threads and vector code that a run would use now."""
    return BuildInfo(
        _core.VERSION,
        _core.STREAM_VERSION,
        _core.has_openmp(),
        _core.default_threads(),
        instruction_set(),
        tuple(_core.instruction_sets()),
    )

"""What a run was asked to do, and what it may use to do it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, Self, TypeAlias, TypedDict

import numpy as np

from .. import _core
from .._base import checks
from .._base.errors import LimitError, warn
from ..storage.checkpoint_folder import CheckpointFolder
from .build import BuildInfo as BuildInfo  # Pickles name it here.
from .container import default_threads, memory_limit

if TYPE_CHECKING:
    from distributed import Client

MAX_PATHS = 10**12
MAX_STEPS = 10**7
MAX_THREADS = 1024

Monitoring: TypeAlias = Literal["continuous", "grid"]
SchemeName: TypeAlias = Literal["euler", "exponential"]
Seed: TypeAlias = "int | np.random.Generator | np.random.BitGenerator | np.random.SeedSequence"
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
    # Files from before stream version 4 name none, and are Euler's.
    scheme: SchemeName = "euler"

    def first(self, paths: int) -> Self:
        return replace(self, paths=paths, keep_paths=min(self.keep_paths, paths))

    def plain(self) -> Self:
        """Without all that is kept beside the main figures."""
        return replace(self, keep_paths=0, indicators=(), flocking_distance=None)

    def with_other_seed(self, number: int = 1) -> Self:
        """On other random numbers, far from the adjacent seeds that users tend to pick."""
        return replace(self, seed=(self.seed + number * 0x9E3779B97F4A7C15) % 2**64)


class SettingChanges(TypedDict, total=False):
    """New values for fields of `Settings`."""

    horizon: float
    steps: int
    paths: int
    seed: int
    monitoring: Monitoring
    keep_paths: int
    indicators: tuple[str, ...]
    flocking_distance: float | None
    scheme: SchemeName


@dataclass(frozen=True)
class Resources:
    """These never change a number. They decide how fast a run goes and whether it may."""

    threads: int
    progress: Progress
    max_events: int
    max_memory: int
    client: "Client | None" = None
    checkpoint: CheckpointFolder | None = None
    # Whether `progress` counts this run's paths among those of others, and so none of a pilot.
    is_part: bool = False
    # The bytes of `max_memory` that the caller holds beside the run.
    held_memory: int = 0
    # Whether the caller reads only the records of paths, so that costly totals may be left out.
    reads_only_records: bool = False

    def quiet(self) -> Self:
        return replace(self, progress=False)

    def alone(self) -> Self:
        """For a short run on the side, which needs no bar, no cluster and no checkpoint."""
        return replace(self, progress=False, client=None, checkpoint=None)

    def for_records(self) -> Self:
        return replace(self, reads_only_records=True)

    def for_pilot(self) -> Self:
        """A pilot may be long, so it shows progress. It runs here, and is not saved."""
        return self.alone() if self.is_part else replace(self, client=None, checkpoint=None)

    def require_memory(self, needed: float, remedy: str) -> None:
        needed += self.held_memory
        if needed > self.max_memory == memory_limit():
            raise LimitError(
                f"this run needs about {needed / 2**30:.3g} GiB, above the container's memory "
                f"limit ({self.max_memory / 2**30:.3g} GiB); {remedy}, or give it more memory"
            )
        if needed > self.max_memory:
            raise LimitError(
                f"this run needs about {needed / 2**30:.3g} GiB, above max_memory "
                f"({self.max_memory / 2**30:.3g} GiB); {remedy}, or raise max_memory (in bytes)"
            )


def checked_horizon(horizon: float) -> float:
    return checks.number(horizon, "horizon", checks.POSITIVE)


def checked_paths(paths: int) -> int:
    return checks.whole(paths, "paths", 1, MAX_PATHS)


def checked_seed(seed: "Seed | None") -> int:
    if type(seed) is not int and isinstance(
        seed, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence
    ):
        # It advances, as it would under any other draw, and the result records what it gave.
        return int(np.random.default_rng(seed).integers(2**53))
    if seed is None:
        # 53 bits, so that the seed survives any reader of JSON.
        return int.from_bytes(os.urandom(8)) >> 11
    return checks.whole(seed, "seed", 0, 2**64 - 1)


def checked_threads(threads: int | None) -> int:
    if threads is None:
        threads = min(default_threads(), MAX_THREADS)
    threads = checks.whole(threads, "threads", 1, MAX_THREADS)
    if threads > 1 and not _core.has_openmp():
        warn(f"this build has no OpenMP, so it runs on one thread and not on {threads}")
        threads = 1
    return threads

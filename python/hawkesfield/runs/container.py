"""The CPU quota and the memory limit of the control group that this process is in."""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from .. import _core

GROUPS, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _words(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []


def _folders(controller: str) -> Iterator[Path]:
    """Its own group and all above it, in both versions. A container may show only the top."""
    for line in _words(MEMBERSHIP):
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = Path(group.lstrip("/"))
            yield from (GROUPS / controllers / each for each in (own, *own.parents))


def _number(words: list[str]) -> float:
    """No limit is written as "max" or -1."""
    return int(words[0]) if words and words[0].isdigit() and int(words[0]) else math.inf


@cache
def cpu_quota() -> float:
    quotas = [math.inf]
    for folder in _folders("cpu"):
        words = _words(folder / "cpu.max") or [
            word for name in ("quota", "period") for word in _words(folder / f"cpu.cfs_{name}_us")
        ]
        if (period := _number(words[1:])) < math.inf:
            quotas.append(_number(words) / period)
    return min(quotas)


@cache
def memory_limit() -> float:
    names = "memory.max", "memory.limit_in_bytes"
    limits = (_number(_words(folder / name)) for folder in _folders("memory") for name in names)
    return min(limits, default=math.inf)


def default_threads() -> int:
    """OpenMP sees all the host's cores. More threads than the quota only wait for each other."""
    threads = _core.default_threads()
    return threads if os.environ.get("OMP_NUM_THREADS") else math.ceil(min(threads, cpu_quota()))

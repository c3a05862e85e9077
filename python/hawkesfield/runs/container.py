"""The CPU quota and the memory limit of the control group that this process is in."""

import math
import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

from .. import _core

GROUPS, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
MOUNTS = Path("/proc/self/mountinfo")


def _text(path: Path) -> str:
    """A group's name is any bytes, so it is decoded as the names of files are."""
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _unescape(field: str) -> str:
    """The table of mounts writes a space, a tab or a backslash in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)


def _mounts(controllers: set[str]) -> Iterator[tuple[Path, str]]:
    """The folders that show a hierarchy, each with the group at its top.

    Version 2 names no controllers. Version 1 lists them in any order, in each place anew.
    """
    for line in _text(MOUNTS).split("\n"):
        place, _, system = (part.split(" ") for part in line.partition(" - "))
        kind, options = system[0], set(system[-1].split(","))
        is_version = kind == ("cgroup" if controllers else "cgroup2")
        if is_version and controllers <= options and len(place) > 4:
            yield Path(_unescape(place[4])), _unescape(place[3])


def _usual_mounts(controllers: set[str], known: list[tuple[Path, str]]) -> list[tuple[Path, str]]:
    """Those that are not among the `known`, as in a sandbox that hides its table of mounts."""
    try:
        named = [each for each in GROUPS.iterdir() if controllers & set(each.name.split(","))]
    except OSError:
        return []
    folders = {Path(os.path.realpath(each)) for each in (named if controllers else [GROUPS])}
    return [(folder, "/") for folder in folders - {folder for folder, _ in known}]


def _folders(controller: str) -> Iterator[Path]:
    """Its own group and all above it, in both versions. A container may show only the top."""
    for line in filter(None, _text(MEMBERSHIP).split("\n")):
        listed, _, name = line.partition(":")[2].partition(":")
        controllers, group = set(listed.split(",")) - {""}, PurePosixPath(name)
        # A group outside the namespace starts with "..", and no folder in view limits it.
        if (controllers and controller not in controllers) or ".." in group.parts:
            continue
        shown = [each for each in _mounts(controllers) if group.is_relative_to(each[1])]
        for folder, top in (*shown, *_usual_mounts(controllers, shown)):
            own = PurePosixPath("/", group).relative_to(top)
            yield from (folder / each for each in (own, *own.parents))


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

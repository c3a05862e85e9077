"""What this installation can do, and which vector code it uses."""

import os
from dataclasses import dataclass

from .. import _core
from .._base import checks
from .container import default_threads

INSTRUCTION_SET_VARIABLE = "HAWKESFIELD_INSTRUCTION_SET"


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
        default_threads(),
        instruction_set(),
        tuple(_core.instruction_sets()),
    )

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
    """How this installation runs. `build_info` returns it.

    Attributes:
        version: The release of hawkesfield.
        stream_version: Releases with one stream version give the same numbers for a seed.
        openmp: Whether it was built with OpenMP. Without it, a run has one thread.
        threads: The number of threads that a run uses by default.
        instruction_set: The vector code in use. The environment variable
            `HAWKESFIELD_INSTRUCTION_SET` picks another.
        instruction_sets: Those that this CPU can run, the fastest first.

    Examples:
        >>> info = hf.build_info()
        >>> info.instruction_set in info.instruction_sets
        True
    """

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
    """The version, threads and vector code that a run would use now.

    Examples:
        >>> print(hf.build_info())
        hawkesfield ..., stream version ..., ... kernels, ...
    """
    return BuildInfo(
        _core.VERSION,
        _core.STREAM_VERSION,
        _core.has_openmp(),
        default_threads(),
        instruction_set(),
        tuple(_core.instruction_sets()),
    )

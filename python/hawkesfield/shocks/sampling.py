"""Simulate a shock process on its own."""

from typing import Unpack

from .._base.checks import BanksLike
from ..runs.options import ResourceKeywords, takes
from ..runs.settings import Seed
from ..runs.simulate import simulate
from .events import Events
from .process import ShockProcess, checked_process


@takes(ResourceKeywords)
def simulate_events(
    process: ShockProcess,
    horizon: float = 1.0,
    paths: int = 1,
    seed: "Seed | None" = None,
    banks: BanksLike | None = None,
    threads: int | None = None,
    **options: Unpack[ResourceKeywords],
) -> Events:
    """Simulate a shock process exactly, and keep every event.

    With one seed and horizon, these are the very shocks of a `BankSystem` under this process.
    `banks` is a count or names, by default the process's own or else one bank. The other arguments
    are those of `simulate`.
    """
    process, known = checked_process(process, "process")._with_banks(banks)
    if known is not None and process.banks != known:
        process = process.replace(banks=known)
    return simulate(process, horizon, paths=paths, seed=seed, threads=threads, **options)

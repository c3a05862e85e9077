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

    Args:
        process: The shocks, such as a `Hawkes` process.
        horizon: T, in units of time.
        paths: The number of independent paths.
        seed: None draws a fresh one, and a NumPy Generator gives one. The result records it.
        banks: A count or names, by default the process's own or else one bank.
        threads: None uses all that OpenMP offers. The numbers do not depend on it.
        **options: `progress`, `max_events`, `max_memory`, `checkpoint` and `client`, as for
            `simulate`.

    Examples:
        >>> process = hf.MeanFieldHawkes(baseline=0.5, excitation=1.0, decay=1.2)
        >>> events = hf.simulate_events(process, horizon=2.0, paths=1000, seed=1, banks=3)
        >>> print(events.mean_count[0])
        1.987 ± 0.058
    """
    process, known = checked_process(process, "process").with_banks(banks)
    if known is not None and process.banks != known:
        process = process.replace(banks=known)
    return simulate(process, horizon, paths=paths, seed=seed, threads=threads, **options)

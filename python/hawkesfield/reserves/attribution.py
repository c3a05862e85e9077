"""Where defaults come from: each channel's part, and what each bank's failure would add."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Unpack

import numpy as np

from .. import _core
from .._base.banks import bank_index, position_of, spread
from .._base.checks import Floats, Frame
from .._base.errors import InputError, LimitError, muted_warnings
from .._base.estimate import Estimate, from_moments
from .._base.lazy import pd
from .._base.record import Record
from .._base.unseen import Unseen, faded
from ..runs.options import DEFAULT_PATHS, Options, SamplingKeywords, takes
from ..runs.runner import run
from ..runs.settings import Resources, Settings
from ..runs.simulable import Simulable
from ..runs.tally import Job, Pieces, Tally, Totals, short_ranges
from ..shocks.mean_field import Poisson
from .losses import Losses
from .spillovers import channel_names
from .step_bias import check_bias_of_risk
from .system import BankSystem, checked_system

MOST_CANDIDATES = 2000
NONE = -1


class Contrasts(Simulable[Estimate[Floats]], Record):
    """Systems on the same paths. The result is by contrast, for shares by number and by size.

    Each row of `rows` is a system, the one to take from it, and a bank that does not count.
    """

    systems: tuple[BankSystem, ...]
    rows: tuple[tuple[int, int, int], ...]

    def _job(self, settings: Settings, resources: Resources) -> Job:
        return _ContrastJob(self, replace(settings.plain(), indicators=("losses",)), resources)

    def _result(self, settings: Settings, totals: Totals) -> Estimate[Floats]:
        sums, paths = totals["differences"].reshape(-1, 2, 2), settings.paths
        differing = totals["differing"].reshape(-1, 2).astype(float)
        # Systems that have seldom differed could still differ on the next path.
        could = np.array([[first != second] for first, second, _ in self.rows])
        unseen = Unseen(could / paths + 0 * differing, faded(could / paths, differing))
        found: Estimate[Floats] = from_moments(sums[..., 0], sums[..., 1], paths)._with(unseen)
        return found


class _ContrastJob:
    def __init__(self, contrasts: Contrasts, settings: Settings, resources: Resources) -> None:
        first, *others = contrasts.systems
        self._rows, self._count = contrasts.rows, first.bank_count
        self._sizes = np.ones(self._count), spread(first.size, self._count)
        # A short range at a time is all that is kept.
        self._jobs = [first._job(settings.first(1), resources)]
        with muted_warnings():
            self._jobs += [each._job(settings.first(1), resources) for each in others]
        self.batch_paths = int(np.lcm.reduce([job.batch_paths for job in self._jobs]))

    def _shares(self, sets: np.ndarray, ignored: int) -> Floats:
        if ignored != NONE:
            sets = sets.view(np.uint32).reshape(-1, (self._count + 31) // 32).copy()
            sets[:, ignored // 32] &= ~np.uint32(1 << ignored % 32)
        return np.array(
            [Losses(sets.view(np.int32).ravel(), sizes).by_path for sizes in self._sizes]
        )

    def run(self, first: int, last: int, threads: int, record_bytes: int) -> Pieces:
        tally = Tally()
        for ends in short_ranges(self, first, last, threads):
            sets = [job.run(*ends, threads, record_bytes)[2]["default_sets"] for job in self._jobs]
            gaps = np.array(
                [
                    self._shares(sets[own], bank)
                    - (0 if other == NONE else self._shares(sets[other], bank))
                    for own, other, bank in self._rows
                ]
            )
            sums = _core.exact_sums(
                np.stack([gaps, gaps * gaps], axis=2).reshape(-1, gaps.shape[-1])
            )
            tally.merge(
                Tally({"differing": np.count_nonzero(gaps, axis=2).ravel()}, {"differences": sums})
            )
        return tally.counts, tally.sums, {}


def _stages(system: BankSystem) -> Iterator[tuple[str, BankSystem]]:
    bare, shocks = system.replace(spillovers=()), system.shocks
    yield "own noise", bare.replace(shocks=None)
    if shocks:
        is_excited = not isinstance(shocks, Poisson)
        yield "shocks", bare.replace(shocks=shocks.without_contagion()) if is_excited else bare
        yield from [("excitation", bare)] * is_excited
    for at, name in enumerate(channel_names(system.spillovers), 1):
        yield name.replace("_", " "), system.replace(spillovers=system.spillovers[:at])


def _table(found: Estimate[Floats], figures: dict[str, float], options: Options) -> Frame:
    columns: dict[str, Floats] = {}
    for at, (name, scale) in enumerate(figures.items()):
        columns |= {name: scale * found.value[:, at], f"{name}_stderr": scale * found.stderr[:, at]}
    table = pd.DataFrame(columns)
    table.attrs = {
        "seed": options.settings.seed,
        "paths": found.paths,
        "steps": options.settings.steps,
    }
    return table


def _total_size(system: BankSystem) -> float:
    return float(spread(system.size, system.bank_count).sum())


@takes(SamplingKeywords, paths=DEFAULT_PATHS)
def by_channel(
    system: BankSystem, horizon: float = 1.0, **options: Unpack[SamplingKeywords]
) -> Frame:
    """How much of the systemic risk each channel adds, on common random numbers.

    The channels are added one at a time: the banks' own noise with any that they share, shocks at
    the baseline rate, their excitation, and then each spillover. The rows sum to the system's
    figures, and depend on that order.

    Args:
        system: The banks, with their shocks and spillovers.
        horizon: T, in units of time.
        **options: The keywords of `simulate`, except `keep_paths`, `indicators`,
            `flocking_distance`, `target_stderr` and `tolerance`.

    Returns:
        A row for each channel. `systemic_risk` is the share of the banks that default, and
            `failed_size` their total `size`, which is in money for balance sheets. Each has a
            paired standard error. `attrs["total"]` has the same for the whole system.

    Examples:
        >>> shocks = hf.MeanFieldHawkes(baseline=0.5, excitation=1.0, decay=1.2)
        >>> system = hf.BankSystem(5, 0.5, volatility=0.3, shocks=shocks, shock_size=-0.3)
        >>> table = hf.by_channel(system, paths=1000, seed=1)
        >>> print(table[["systemic_risk", "systemic_risk_stderr"]].round(3))
                    systemic_risk  systemic_risk_stderr
        channel
        own noise           0.096                 0.004
        shocks              0.173                 0.005
        excitation          0.068                 0.004
    """
    checked = Options.checked([checked_system(system)], horizon, **options)
    names, stages = zip(*_stages(system), strict=True)
    # A spillover of zero adds exactly nothing.
    idle = [False] * (len(names) - len(system.spillovers)) + [
        at._is_idle for at in system.spillovers
    ]
    places = (np.cumsum(np.logical_not(idle)) - 1).tolist()
    rows = [(own, other, NONE) for own, other in zip(places, [NONE, *places], strict=False)]
    systems = tuple(each for each, is_idle in zip(stages, idle, strict=True) if not is_idle)
    found = run(Contrasts(systems, (*rows, (places[-1], NONE, NONE))), checked)
    check_bias_of_risk(system, checked, found[-1][0])
    table = _table(found, {"systemic_risk": 1, "failed_size": _total_size(system)}, checked)
    table.attrs["total"] = table.iloc[-1].to_dict()
    table.attrs["note"] = (
        "Each row is what its channel adds to those above it, so the order matters."
    )
    return table[:-1].set_axis(pd.Index(names, name="channel"))


def _failed(system: BankSystem, bank: int) -> BankSystem:
    """One without equity starts at its level, and one below its level stays there."""
    start, level = (
        spread(each, system.bank_count) for each in (system.reserves, system.default_level)
    )
    is_chosen = (np.arange(system.bank_count) == bank) & (start > level)
    if system.equity is None:
        return system.replace(reserves=np.where(is_chosen, level, start))
    return system.replace(equity=np.where(is_chosen, 0, system.equity))


@takes(SamplingKeywords, paths=2000)
def rank_by_failure(
    system: BankSystem,
    horizon: float = 1.0,
    *,
    candidates: Iterable[int | str] | None = None,
    **options: Unpack[SamplingKeywords],
) -> Frame:
    """What if this bank fails now? Each in turn starts at its default level, on the same paths.

    Args:
        system: The banks. A failure reaches the others through lending and spillovers.
        horizon: T, in units of time.
        candidates: The names or positions of up to 2,000 banks to try, each at the cost of a run.
            By default all.
        **options: The keywords of `simulate`, except `keep_paths`, `indicators`,
            `flocking_distance`, `target_stderr` and `tolerance`.
            Here `paths` is 2,000 by default.

    Returns:
        A row for each, the worst first. `further_defaults` is how many more of the other banks
            default within the horizon, and `further_failed_size` their total `size`. Each has a
            paired standard error.

    Examples:
        >>> reserves = {"North": 0.4, "South": 0.6, "West": 1.2}
        >>> system = hf.BankSystem(reserves=reserves, lending_rate=1.0, volatility=0.4)
        >>> table = hf.rank_by_failure(system, paths=500, seed=1)
        >>> print(table[["further_defaults", "further_defaults_stderr"]].round(2))
               further_defaults  further_defaults_stderr
        bank
        West               0.39                     0.03
        South              0.12                     0.01
        North              0.03                     0.01
    """
    checked = Options.checked([checked_system(system)], horizon, **options)
    given = [candidates] if isinstance(candidates, str | int) else candidates
    given = range(min(system.bank_count, MOST_CANDIDATES + 1)) if given is None else given
    banks = list(dict.fromkeys(position_of(system.banks, each) for each in given))
    if not banks:
        raise InputError("candidates is empty; name at least one bank, or leave it out")
    if len(banks) > MOST_CANDIDATES:
        raise LimitError(
            f"at most {MOST_CANDIDATES:,} banks can be tried; choose some as candidates"
        )
    systems = (system, *(_failed(system, bank) for bank in banks))
    found = run(
        Contrasts(systems, tuple((at, 0, bank) for at, bank in enumerate(banks, 1))), checked
    )
    scales = {"further_defaults": system.bank_count, "further_failed_size": _total_size(system)}
    table = _table(found, scales, checked).set_axis(bank_index(system.banks)[banks])
    return table.sort_values(
        ["further_failed_size", "further_defaults"], ascending=False, kind="stable"
    )

"""Where defaults come from: each channel's part, and what each bank's failure would add."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias, Unpack

import numpy as np

from .._base import checks
from .._base.banks import bank_index, broadcast_to_banks, position_of
from .._base.checks import Floats, Frame
from .._base.errors import InputError, LimitError, muted_warnings
from .._base.estimate import Estimate
from .._base.lazy import pd
from .._base.record import Record
from ..network.spillovers import Spillover
from ..runs.coupled import CoupledJob, difference_tally, mean_differences
from ..runs.options import DEFAULT_PATHS, Options, SamplingKeywords, takes
from ..runs.planning import plan_run
from ..runs.runner import run
from ..runs.settings import Resources, Settings
from ..runs.simulable import Simulable
from ..runs.tally import Job, Pieces, Tally, Totals
from ..shocks.shapley import Variant, difference, run_contrasts, shapley_contrasts
from .losses import Losses
from .spillovers import channel_names
from .step_bias import check_bias_of_risk
from .system import BankSystem, checked_system

MOST_CANDIDATES = 2000
NONE = -1

Method: TypeAlias = Literal["sequential", "shapley"]
_NOTES: dict[Method, str] = {
    "sequential": "Each row is what its channel adds to those above it, so the order matters.",
    "shapley": "Excitation and each spillover get their mean addition over all orders (the Shapley "
    "split), on top of the own noise and the shocks.",
}


class Contrasts(Simulable[Estimate[Floats]], Record):
    """Systems on the same paths. The result is by contrast, for shares by number and by size.

    Each row of `rows` is a system, the one to take from it, and a bank that does not count.
    """

    systems: tuple[BankSystem, ...]
    rows: tuple[tuple[int, int, int], ...]

    def make_job(self, settings: Settings, resources: Resources) -> Job:
        first, *others = self.systems
        # A short range at a time is all that is kept.
        short = replace(settings.plain().first(1), indicators=("losses",))
        jobs = [first.make_job(short, resources.for_records())]
        with muted_warnings():
            jobs += [each.make_job(short, resources.for_records()) for each in others]
        return CoupledJob(jobs, self._tally)

    def _tally(self, found: list[Pieces]) -> Tally:
        sets = [records["default_sets"] for *_, records in found]
        gaps = np.array(
            [
                self._shares(sets[own], bank)
                - (0 if other == NONE else self._shares(sets[other], bank))
                for own, other, bank in self.rows
            ]
        )
        return difference_tally(gaps, np.count_nonzero(gaps, axis=2))

    def _shares(self, sets: np.ndarray, ignored: int) -> Floats:
        count, size = self.systems[0].bank_count, self.systems[0].size
        if ignored != NONE:
            sets = sets.view(np.uint32).reshape(-1, (count + 31) // 32).copy()
            sets[:, ignored // 32] &= ~np.uint32(1 << ignored % 32)
        flat = sets.view(np.int32).ravel()
        return np.array(
            [Losses(flat, broadcast_to_banks(sizes, count)).by_path for sizes in (1.0, size)]
        )

    def make_result(self, settings: Settings, totals: Totals) -> Estimate[Floats]:
        could_differ = np.array([first != second for first, second, _ in self.rows], float)
        return mean_differences(totals, settings.paths, could_differ / settings.paths)


def _named_spillovers(system: BankSystem) -> dict[str, Spillover]:
    names = (name.replace("_", " ") for name in channel_names(system.spillovers))
    return dict(zip(names, system.spillovers, strict=True))


def _channel_labels(system: BankSystem) -> list[str]:
    shocks = system.shocks
    of_shocks = (
        ["shocks", *["excitation"] * (shocks.without_contagion() != shocks)] if shocks else []
    )
    return ["own noise", *of_shocks, *_named_spillovers(system)]


def _stages(system: BankSystem) -> list[BankSystem]:
    """With the channels up to each one."""
    bare, count = system.replace(spillovers=()), len(system.spillovers)
    calm = system.shocks and system.shocks.without_contagion()
    first = [bare.replace(shocks=None), bare.replace(shocks=calm), bare]
    later = [system.replace(spillovers=system.spillovers[: at + 1]) for at in range(count)]
    return [*first[: len(_channel_labels(system)) - count], *later]


def _table(found: Sequence[Estimate[Floats]], scales: dict[str, float], options: Options) -> Frame:
    """A row for each estimate, whose entries are the figures of `scales`."""
    values, errors = np.array([[each.value, each.stderr] for each in found]).transpose(1, 2, 0)
    columns: dict[str, Floats] = {}
    for at, (name, scale) in enumerate(scales.items()):
        columns |= {name: scale * values[at], f"{name}_stderr": scale * errors[at]}
    table = pd.DataFrame(columns)
    settings = options.settings
    table.attrs = {"seed": settings.seed, "paths": settings.paths, "steps": settings.steps}
    return table


def _rows_of(found: Estimate[Floats]) -> list[Estimate[Floats]]:
    return [found[row, :] for row in range(len(found))]


def _total_size(system: BankSystem) -> float:
    return float(broadcast_to_banks(system.size, system.bank_count).sum())


@takes(SamplingKeywords, paths=DEFAULT_PATHS)
def by_channel(
    system: BankSystem,
    horizon: float = 1.0,
    *,
    method: Method = "sequential",
    **options: Unpack[SamplingKeywords],
) -> Frame:
    """How much of the systemic risk each channel adds, on common random numbers.

    The channels are the banks' own noise with any that they share, the shocks that no other shock
    excited, their excitation, and each spillover. The rows sum to the system's figures.

    Args:
        system: The banks, with their shocks and spillovers.
        horizon: T, in units of time.
        method: "sequential" adds the channels one at a time, so the rows depend on their order.
            "shapley" gives excitation and each spillover its mean addition over all orders. That
            takes 2^n runs for n of them, and is what reports show.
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
    method = checks.choice(method, "method", list(_NOTES))
    checked = plan_run([checked_system(system)], horizon, **options)
    split = shapley_split if method == "shapley" else _sequential_split
    parts = split(system, checked)
    check_bias_of_risk(system, checked, parts["total"][0])
    return channel_table(parts, system, checked, method)


def _sequential_split(system: BankSystem, options: Options) -> dict[str, Estimate[Floats]]:
    names, stages = _channel_labels(system), _stages(system)
    # A spillover of zero adds exactly nothing.
    idle = [False] * (len(names) - len(system.spillovers)) + [
        at.is_idle for at in system.spillovers
    ]
    places = (np.cumsum(np.logical_not(idle)) - 1).tolist()
    rows = [(own, other, NONE) for own, other in zip(places, [NONE, *places], strict=False)]
    systems = tuple(each for each, is_idle in zip(stages, idle, strict=True) if not is_idle)
    found = run(Contrasts(systems, (*rows, (places[-1], NONE, NONE))), options)
    return dict(zip((*names, "total"), _rows_of(found), strict=True))


def shapley_split(
    system: BankSystem, options: Options, splits_excitation: bool = False, crisis: int | None = None
) -> dict[str, Estimate[Floats]]:
    """The contrasts of `shapley_contrasts` and each channel's, by figure of the system's split."""
    named = _named_spillovers(system)
    active = [name for name, each in named.items() if not each.is_idle]
    if splits_excitation and system.shocks and system.shocks.has_excitation:
        for name in (name for name in active if named[name].causes_shocks):
            raise InputError(f"the extra shocks that {name} sets off have no known mean")
    contrasts = shapley_contrasts(system.shocks, active, splits_excitation)
    contrasts["own noise"] = {(None, ()): 1}
    contrasts["shocks"] = difference(contrasts["base"], contrasts["own noise"])
    contrasts |= {name: {} for name in _channel_labels(system) if name not in contrasts}

    def system_of(variant: Variant) -> BankSystem:
        return system.replace(shocks=variant[0], spillovers=[named[name] for name in variant[1]])

    return run_contrasts(contrasts, system_of, options, crisis)


def _own_noise_note(system: BankSystem) -> str:
    names = {"drift": "the drift", "Recapitalisation": "the support"}
    parts = [words for name, words in names.items() if name in system.features()]
    held = " and ".join([*parts, *["the stress path"] * bool(system.stress)])
    return held and f" No row is for {held}, which the own noise includes and all runs have."


def channel_table(
    parts: Mapping[str, Estimate[Floats]], system: BankSystem, options: Options, method: Method
) -> Frame:
    """The parts have the share by number first, and that by size last."""
    names = _channel_labels(system)
    found = [parts[name][[0, -1]] for name in (*names, "total")]
    table = _table(found, {"systemic_risk": 1, "failed_size": _total_size(system)}, options)
    note = _NOTES[method] + _own_noise_note(system)
    table.attrs |= {"total": table.iloc[-1].to_dict(), "method": method, "note": note}
    return table[:-1].set_axis(pd.Index(names, name="channel"))


def _with_failed_bank(system: BankSystem, bank: int) -> BankSystem:
    """One without equity starts at its level, and one below its level stays there."""
    start, level = (
        broadcast_to_banks(each, system.bank_count)
        for each in (system.reserves, system.default_level)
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
    checked = plan_run([checked_system(system)], horizon, **options)
    given = [candidates] if isinstance(candidates, str | int) else candidates
    given = range(min(system.bank_count, MOST_CANDIDATES + 1)) if given is None else given
    banks = list(dict.fromkeys(position_of(system.banks, each) for each in given))
    if not banks:
        raise InputError("candidates is empty; name at least one bank, or leave it out")
    if len(banks) > MOST_CANDIDATES:
        raise LimitError(
            f"at most {MOST_CANDIDATES:,} banks can be tried; choose some as candidates"
        )
    systems = (system, *(_with_failed_bank(system, bank) for bank in banks))
    found = run(
        Contrasts(systems, tuple((at, 0, bank) for at, bank in enumerate(banks, 1))), checked
    )
    scales = {"further_defaults": system.bank_count, "further_failed_size": _total_size(system)}
    table = _table(_rows_of(found), scales, checked).set_axis(bank_index(system.banks)[banks])
    return table.sort_values(
        ["further_failed_size", "further_defaults"], ascending=False, kind="stable"
    )

"""Vet a run of a banking system, and describe it to the engine."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.banks import bank_label
from .._base.checks import PerBank
from .._base.errors import LimitError, listing, warn
from .._base.model import is_csr
from ..runs.build import instruction_set
from ..runs.settings import Resources, Settings
from ..shocks.clusters import events_and_cluster
from ..shocks.marked import require_room_for_shocks
from .coefficients import Coefficients
from .factor import FactorPaths
from .indicators import indicator_sizes
from .loss_distribution import MOST_PATHS, histogram_bytes
from .resolution import engine_capital
from .schemes import SCHEMES
from .spillovers import engine_spillovers
from .stress_path import check_stress_amounts

if TYPE_CHECKING:
    from .system import BankSystem

MOST_REMEMBERED_BANKS = 100
_NONE = np.zeros(0)
_NO_FACTOR: tuple[_core.Factor, PerBank] = _core.Factor(), _NONE
# The paths side by side where a term needs full rows.
LANES = 16


def warn_of_initial_defaults(system: "BankSystem") -> None:
    failed = system.reserves <= system.default_level
    if not (failed if isinstance(failed, bool) else failed.any()):
        return
    failed = np.broadcast_to(failed, system.bank_count)
    at_first = failed & failed_before_losses(system)
    for how, are_so in (
        ("start in default, at or below their default level", at_first),
        ("fail at time 0, from their market loss on the price falls", failed & ~at_first),
    ):
        if not (banks := np.flatnonzero(are_so)).size:
            continue
        names = listing([bank_label(system.banks, bank) for bank in banks[:20].tolist()], most=20)
        more = f" and {banks.size - 20:,} more" if banks.size > 20 else ""
        warn(f"these banks {how}, and count as defaulted on every path: {names}{more}")


def failed_before_losses(system: "BankSystem") -> NDArray[np.bool_]:
    """By bank, whether it is in default at time 0 both with the price falls and without them."""
    sheets, level = system.balance_sheets, system.default_level
    opening = sheets.reserves(level) if sheets and system.stress else system.reserves
    return np.broadcast_to(np.maximum(opening, system.reserves) <= level, system.bank_count)


def job_arguments(
    system: "BankSystem",
    settings: Settings,
    resources: Resources,
    noise: _core.Noise = _core.Noise.plain,
    parts: int = 1,
) -> tuple[_core.BankModel, _core.ReserveSettings, str]:
    # Describing a small system costs more than a short run, so it keeps its last description.
    limits = (
        resources.threads,
        resources.max_events,
        resources.max_memory,
        resources.held_memory,
        resources.reads_only_records,
    )
    key = {**vars(settings), "seed": None}, limits, parts
    last = vars(system).get("_described")
    if last is None or last[0] != key:
        last = key, _engine_model(system, settings, resources, parts)
        if system.bank_count <= MOST_REMEMBERED_BANKS and not (system.factor or system.terms):
            system.set_derived(_described=last)
    if system.stress and system.balance_sheets:
        check_stress_amounts(system.stress, system.balance_sheets.total_assets, system.banks)
    warn_of_initial_defaults(system)
    return (
        last[1],
        engine_settings(settings, noise, not resources.reads_only_records),
        instruction_set(),
    )


def _engine_periods(system: "BankSystem", periods: Coefficients) -> list[_core.Coefficients]:
    weights = system.lending_weights
    is_weighted = isinstance(weights, np.ndarray) and np.any(system.peak_lending_rate)
    has_drift = any(map(np.any, periods.drift))
    return [
        _core.Coefficients(
            system.bank_count,
            # A graph is a term of its own.
            0.0 if is_csr(weights) else rate,
            volatility,
            drift if has_drift else _NONE,
            system.mean_weights(rate) if is_weighted else _NONE,
        )
        for rate, volatility, drift in zip(*periods[1:], strict=True)
    ]


def _engine_model(
    system: "BankSystem", settings: Settings, resources: Resources, parts: int
) -> _core.BankModel:
    periods = system.coefficients(settings.horizon)
    _require_room(system, settings, resources, periods.periods)
    shocks = system.engine_shocks(settings, resources)
    factor, loadings = _NO_FACTOR
    if system.factor:
        factor = system.factor.to_engine(periods.times(settings.steps, parts))
        loadings = system.factor_loading
    return _core.BankModel(
        system.bank_count,
        system.reserves,
        _engine_periods(system, periods),
        list(zip(periods.first_steps(settings.steps, parts), periods.edges, strict=True))[1:-1],
        system.default_level,
        system.common_noise,
        shocks,
        factor,
        loadings,
        engine_spillovers(system),
        [term.to_engine(system, settings) for term in system.terms],
        system.banks_leave,
        engine_capital(system),
    )


def engine_settings(
    settings: Settings, noise: _core.Noise, tallies_losses: bool = False
) -> _core.ReserveSettings:
    return _core.ReserveSettings(
        settings.horizon,
        settings.steps,
        settings.monitoring == "continuous",
        settings.seed,
        settings.keep_paths,
        set(settings.indicators),
        settings.flocking_distance or 0.0,
        SCHEMES[settings.scheme].engine,
        noise,
        tallies_losses,
    )


def _require_room(
    system: "BankSystem", settings: Settings, resources: Resources, periods: int
) -> None:
    count, steps = system.bank_count, settings.steps
    is_wide = any(term.needs_full_rows for term in system.terms)
    slots = LANES if is_wide else _core.slots_for(count)
    cells, threads = (
        count * (LANES if is_wide else 1),
        min(resources.threads, -(-settings.paths // slots)),
    )
    # Bytes, rounded up: the shared parameters, each thread's state and tally, and kept paths twice.
    per_cell = (
        (120 if system.active_spillovers else 48) + 32 * len(system.terms) + 64 * system.is_ratio
    )
    needed = (
        (100 + 100 * periods) * cells + 400 * steps + threads * (per_cell * cells + 480 * steps)
    )
    resources.require_memory(needed, "use fewer banks, steps, breaks or threads")
    needed += sum(part.engine_bytes() for part in system.active_spillovers)
    needed += sum(part.engine_bytes() for part in system.terms)
    resources.require_memory(needed, "use fewer banks, loans or holdings")
    if system.is_ratio and not resources.reads_only_records:
        if settings.paths > MOST_PATHS:
            raise LimitError(
                f"a run on the ratio scale has at most {MOST_PATHS:,} paths; use fewer"
            )
        # Each thread's, their sum, and that of the run so far as it is merged.
        needed += (threads + 3) * histogram_bytes(count, _core.coarse_bins_for(count))
        resources.require_memory(needed, "use fewer banks or threads")
    needed += 16 * settings.keep_paths * (steps + 1) * count
    resources.require_memory(needed, "lower keep_paths")
    needed += indicator_bytes(system, settings, settings.paths, threads)
    resources.require_memory(needed, "use fewer indicators, paths or paths of the factor")
    per_shock = 100 * min(slots * threads, settings.paths) + 40 * settings.keep_paths
    needed += int(most_caused_shocks(system, settings, resources) * per_shock)
    resources.require_memory(needed, "lower the default excitation, max_events or threads")
    require_room_for_shocks(system.shocks, count, settings, resources, needed, slots * threads)


def most_caused_shocks(system: "BankSystem", settings: Settings, resources: Resources) -> float:
    """Those that defaults cause on a path, if all banks default at once."""
    count, horizon = system.bank_count, settings.horizon
    most = count * sum(each.most_shocks(horizon) for each in system.active_spillovers)
    if most and system.shocks:
        events, _ = events_and_cluster(system.shocks, count, horizon)
        firsts = system.shocks.expected_baseline_events(count, horizon)
        most *= system.shocks.highest_mean_factor(horizon) * (events / firsts if firsts else 1)
    return min(most, resources.max_events)


def indicator_bytes(system: "BankSystem", settings: Settings, paths: int, threads: int) -> int:
    count, steps = system.bank_count, settings.steps
    sizes = indicator_sizes(count, steps, paths) if settings.indicators else {}
    bytes_each = {
        "losses": 8,
        "joint_defaults": 8 * (threads + 2),
        "default_times": 56 * (threads + 2),
        "final_reserves": 16,
    }
    needed = sum(
        bytes_each[name] * sum(sizes[name].values()) for name in sizes.keys() & settings.indicators
    )
    if settings.flocking_distance:
        needed += 64 * threads * count
    if isinstance(system.factor, FactorPaths):
        needed += 48 * len(system.factor.paths) * (steps + 1)
    return needed

"""Vet a run of a banking system, and describe it to the engine."""

from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._base.banks import bank_label
from .._base.checks import PerBank
from .._base.errors import listing, warn
from ..runs.build import instruction_set
from ..runs.settings import Resources, Settings
from ..shocks.marked import require_room_for_shocks
from .factor import FactorPaths
from .indicators import indicator_sizes
from .schemes import SCHEMES
from .spillovers import engine_spillovers

if TYPE_CHECKING:
    from .system import BankSystem

MOST_REMEMBERED_BANKS = 100
_NO_FACTOR: tuple[_core.Factor, PerBank] = _core.Factor(), np.zeros(0)


def warn_of_initial_defaults(system: "BankSystem") -> None:
    failed = system.reserves <= system.default_level
    if not (failed if isinstance(failed, bool) else failed.any()):
        return
    banks = np.flatnonzero(np.broadcast_to(failed, system.bank_count))
    names = listing([bank_label(system.banks, bank) for bank in banks[:20].tolist()], most=20)
    more = f" and {banks.size - 20:,} more" if banks.size > 20 else ""
    warn(
        f"these banks start in default, at or below their default level, and count as defaulted "
        f"on every path: {names}{more}"
    )


def job_arguments(
    system: "BankSystem",
    settings: Settings,
    resources: Resources,
    noise: _core.Noise = _core.Noise.plain,
) -> tuple[_core.BankModel, _core.ReserveSettings, str]:
    # Describing a small system costs more than a short run, so it keeps its last description.
    limits = resources.threads, resources.max_events, resources.max_memory
    key = {**vars(settings), "seed": None}, limits
    last = vars(system).get("_described")
    if last is None or last[0] != key:
        last = key, _engine_model(system, settings, resources)
        if system.bank_count <= MOST_REMEMBERED_BANKS and not system.factor:
            system.set_derived(_described=last)
    warn_of_initial_defaults(system)
    return last[1], engine_settings(settings, noise), instruction_set()


def _engine_model(
    system: "BankSystem", settings: Settings, resources: Resources
) -> _core.BankModel:
    _require_room(system, settings, resources)
    count = system.bank_count
    shocks = system.engine_shocks(settings, resources)
    factor, loadings = _NO_FACTOR
    if system.factor:
        factor = system.factor.to_engine(settings.horizon, settings.steps)
        loadings = system.factor_loading
    return _core.BankModel(
        count,
        system.reserves,
        system.lending_rate,
        system.volatility,
        system.default_level,
        system.common_noise,
        shocks,
        factor,
        loadings,
        engine_spillovers(system),
        [term.to_engine(system, settings) for term in system.terms],
        system.banks_leave,
    )


def engine_settings(settings: Settings, noise: _core.Noise) -> _core.ReserveSettings:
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
    )


def _require_room(system: "BankSystem", settings: Settings, resources: Resources) -> None:
    count, steps = system.bank_count, settings.steps
    slots = _core.slots_for(count)
    threads = min(resources.threads, -(-settings.paths // slots))
    # Bytes, rounded up: the shared parameters, each thread's state and tally, and kept paths twice.
    needed = (
        200 * count
        + 400 * steps
        + threads * ((120 if system.active_spillovers else 48) * count + 480 * steps)
    )
    resources.require_memory(needed, "use fewer banks, steps or threads")
    needed += sum(channel.engine_bytes() for channel in system.active_spillovers)
    resources.require_memory(needed, "use fewer banks, loans or holdings")
    needed += 16 * settings.keep_paths * (steps + 1) * count
    resources.require_memory(needed, "lower keep_paths")
    needed += indicator_bytes(system, settings, settings.paths, threads)
    resources.require_memory(needed, "use fewer indicators, paths or paths of the factor")
    require_room_for_shocks(system.shocks, count, settings, resources, needed, slots * threads)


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

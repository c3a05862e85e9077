"""Shocks with their sizes, as a model takes them and hands them to the engine."""

from .. import _core
from .._base.banks import PerBank
from .._base.errors import InputError
from .._base.laws import Law
from ..runs.settings import Resources, Settings
from .process import ShockProcess, checked_process


def checked_shocks(shocks: object, size: object, marks: object) -> ShockProcess | None:
    if shocks is None:
        return None
    process = checked_process(shocks, "shocks")
    if size is None and marks is None:
        raise InputError("shocks need a shock_size: the jump that each causes, such as -0.2")
    return process


def marked_shocks(
    process: ShockProcess | None,
    size: PerBank,
    marks: Law,
    count: int,
    settings: Settings,
    resources: Resources,
) -> _core.MarkedShocks:
    if not process:
        return _core.MarkedShocks()
    engine = process._engine(count, settings.horizon)
    return _core.MarkedShocks(engine, size, marks.engine, resources.max_events)


def require_room_for_shocks(
    process: ShockProcess | None,
    count: int,
    settings: Settings,
    resources: Resources,
    other_bytes: float,
    paths_at_once: int,
) -> None:
    if not process:
        return
    held = min(paths_at_once, settings.paths)
    per_event = 72 * held + 40 * settings.keep_paths
    per_event += min(resources.threads, held) * process._bytes_per_event(settings.horizon)
    events = process._require_few_events(
        count,
        settings.horizon,
        resources.max_events,
        (resources.max_memory - other_bytes) / per_event,
    )
    resources.require_memory(
        other_bytes + events * per_event, "use fewer shocks, threads or kept paths (keep_paths)"
    )

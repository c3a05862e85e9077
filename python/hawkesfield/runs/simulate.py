"""The one entry point for every model that runs over paths."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from typing import Any

from .._base import checks
from .._base.errors import InputError
from .._base.model import is_instance
from .plan import Plan
from .runner import run_plan
from .settings import (
    DEFAULT_CAP,
    DEFAULT_MAX_EVENTS,
    DEFAULT_MAX_MEMORY,
    DEFAULT_PATHS,
    MAX_PATHS,
    MAX_STEPS,
    Monitoring,
    Progress,
    Resources,
    Settings,
    checked_horizon,
    checked_paths,
    checked_resources,
    checked_seed,
)
from .simulable import Outcome, Simulable


def checked_settings(
    model: Simulable[Outcome],
    horizon: float,
    steps: int | None,
    paths: int,
    seed: int | None,
    monitoring: Monitoring,
    keep_paths: int = 0,
) -> Settings:
    if not isinstance(model, Simulable):
        raise InputError(f"expected a model such as hf.BankSystem, but got {checks.shown(model)}")
    horizon = checked_horizon(horizon)
    paths = checked_paths(paths)
    if steps is not None:
        steps = checks.whole(steps, "steps", 1, MAX_STEPS)
    ways: tuple[Monitoring, ...] = ("continuous", "grid")
    return Settings(
        horizon,
        model._steps(horizon, steps),
        paths,
        checked_seed(seed),
        checks.choice(monitoring, "monitoring", ways),
        min(checks.whole(keep_paths, "keep_paths", 0, MAX_PATHS), paths),
    )


def _with_indicators(
    settings: Settings, offered: tuple[str, ...], wanted: Iterable[str], distance: float | None
) -> Settings:
    names = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else wanted
    if not offered and (distance is not None or list(names)):
        raise InputError("indicators and flocking_distance are for a BankSystem; leave them out")
    chosen = tuple(sorted({checks.choice(name, "an indicator", offered) for name in names}))
    if distance is not None:
        distance = checks.number(distance, "flocking_distance", checks.POSITIVE)
    return dataclasses.replace(settings, indicators=chosen, flocking_distance=distance)


def _capped_by_memory(settings: Settings, bytes_per_path: int, resources: Resources) -> Settings:
    if settings.paths * bytes_per_path <= resources.max_memory:
        return settings
    # Half leaves room for what does not grow with the paths.
    cap = max(resources.max_memory // 2 // bytes_per_path, 1)
    return dataclasses.replace(settings, paths=cap, keep_paths=min(settings.keep_paths, cap))


def _with_services(resources: Resources, client: Any, checkpoint: Any) -> Resources:
    if client is not None and not is_instance(client, "distributed", "Client"):
        raise InputError(f"client must be a dask.distributed Client, not {checks.shown(client)}")
    if checkpoint is not None:
        from ..io.checkpoints import Checkpoints

        checkpoint = checkpoint if isinstance(checkpoint, Checkpoints) else Checkpoints(checkpoint)
    return dataclasses.replace(resources, client=client, checkpoint=checkpoint)


@checks.checked_keywords
def checked_run(
    model: Simulable[Outcome],
    horizon: float = 1.0,
    steps: int | None = None,
    paths: int | None = None,
    seed: int | None = None,
    monitoring: Monitoring = "continuous",
    threads: int | None = None,
    progress: Progress = None,
    keep_paths: int = 0,
    indicators: Iterable[str] = (),
    flocking_distance: float | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
    max_memory: int = DEFAULT_MAX_MEMORY,
    target_stderr: float | Mapping[str, float] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: Any = None,
) -> tuple[Plan, Resources]:
    """From the arguments of `simulate`."""
    resources = checked_resources(threads, progress, max_events, max_memory)
    if client is not None or checkpoint is not None:
        resources = _with_services(resources, client, checkpoint)
        if seed is None and resources.checkpoint:
            seed = resources.checkpoint.drawn_seed()
    targets: Any = target_stderr
    if not isinstance(targets, Mapping):
        targets = {} if targets is None else {"": targets}
    checked = tuple(
        (name, checks.number(each, "target_stderr", checks.POSITIVE))
        for name, each in targets.items()
    )
    most = paths if paths is not None else DEFAULT_CAP if checked else DEFAULT_PATHS
    settings = checked_settings(model, horizon, steps, most, seed, monitoring, keep_paths)
    if not (isinstance(indicators, tuple) and not indicators and flocking_distance is None):
        settings = _with_indicators(settings, model._indicators, indicators, flocking_distance)
    if checked and paths is None:
        settings = _capped_by_memory(settings, model._bytes_per_path(settings), resources)
    return Plan(((model, settings),), targets=checked), resources


@checks.checked_keywords
def simulate(
    model: Simulable[Outcome],
    horizon: float = 1.0,
    *,
    steps: int | None = None,
    paths: int | None = None,
    seed: int | None = None,
    monitoring: Monitoring = "continuous",
    threads: int | None = None,
    progress: Progress = None,
    keep_paths: int = 0,
    indicators: Iterable[str] = (),
    flocking_distance: float | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
    max_memory: int = DEFAULT_MAX_MEMORY,
    target_stderr: float | Mapping[str, float] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: Any = None,
) -> Outcome:
    """Simulate independent paths of a model from time 0 to `horizon` (T).

    Args:
        steps: Euler steps. None picks enough for the largest lending rate, and at least 100.
        paths: The standard errors fall as one over its square root. By default 10,000. With
            `target_stderr` it is the cap, by default 100 million or what fits in `max_memory`.
        seed: None draws a fresh one, which the result records.
        monitoring: "continuous" also counts defaults between the ends of a step. "grid" does not,
            and so understates them.
        threads: None uses all that OpenMP offers. The numbers do not depend on it.
        progress: None shows a bar for long runs in terminals and notebooks. True and False force
            it on and off. A function is called with the paths done and all paths.
        keep_paths: Keep this many of the first trajectories, with their shocks.
        indicators: Further tallies to keep: "losses", "joint_defaults", "default_times" and
            "final_reserves". They change no other figure, and cost nothing unless asked for.
        flocking_distance: Also find which banks ever stray this far from the mean reserve.
        max_events: The most shocks that one path may have, or be expected to have.
        max_memory: The most bytes that the run may need.
        target_stderr: Run until the summary's first figure has this standard error, or by name
            until several have theirs.
        checkpoint: A folder in which progress is saved, and from which the same call resumes.
        client: A `dask.distributed.Client` whose workers simulate the paths.
    """
    plan, resources = checked_run(**locals())
    result: Outcome = plan.result(*run_plan(plan, resources))
    return result

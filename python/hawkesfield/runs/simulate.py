"""The one entry point for every model that runs over paths."""

import dataclasses
from collections.abc import Iterable
from typing import ClassVar, Generic, TypeVar

from .. import _core
from .._base import checks
from .._base.checks import Floats
from .._base.errors import InputError
from .._base.model import Model
from .runner import run_paths
from .settings import (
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
from .tally import Totals

Outcome = TypeVar("Outcome")


class Simulable(Model, Generic[Outcome]):
    """What a model gives the runner."""

    # The optional tallies that it offers.
    _indicators: ClassVar[tuple[str, ...]] = ()
    # The figures that it can compare path by path, and those of them that are probabilities.
    _figures: ClassVar[tuple[str, ...]] = ()
    _probabilities: ClassVar[tuple[str, ...]] = ()

    def _figures_by_path(self, outcomes: Floats) -> Floats:
        """By figure and path, from the record that the indicator "outcomes" asks for."""
        raise NotImplementedError

    def _steps(self, horizon: float, steps: int | None) -> int:
        """Pick the number of steps, or vet the one that was given."""
        raise NotImplementedError

    def _job(self, settings: Settings, resources: Resources) -> _core.Job:
        """Check the run against the limits, and build what simulates a range of paths."""
        raise NotImplementedError

    def _result(self, settings: Settings, totals: Totals) -> Outcome:
        raise NotImplementedError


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


@checks.checked_keywords
def checked_run(
    model: Simulable[Outcome],
    horizon: float = 1.0,
    steps: int | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int | None = None,
    monitoring: Monitoring = "continuous",
    threads: int | None = None,
    progress: Progress = None,
    keep_paths: int = 0,
    indicators: Iterable[str] = (),
    flocking_distance: float | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
    max_memory: int = DEFAULT_MAX_MEMORY,
) -> tuple[Settings, Resources]:
    """From the arguments of `simulate`."""
    settings = checked_settings(model, horizon, steps, paths, seed, monitoring, keep_paths)
    if not (isinstance(indicators, tuple) and not indicators and flocking_distance is None):
        settings = _with_indicators(settings, model._indicators, indicators, flocking_distance)
    return settings, checked_resources(threads, progress, max_events, max_memory)


@checks.checked_keywords
def simulate(
    model: Simulable[Outcome],
    horizon: float = 1.0,
    *,
    steps: int | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int | None = None,
    monitoring: Monitoring = "continuous",
    threads: int | None = None,
    progress: Progress = None,
    keep_paths: int = 0,
    indicators: Iterable[str] = (),
    flocking_distance: float | None = None,
    max_events: int = DEFAULT_MAX_EVENTS,
    max_memory: int = DEFAULT_MAX_MEMORY,
) -> Outcome:
    """Simulate independent paths of a model from time 0 to `horizon` (T).

    Args:
        steps: Euler steps. None picks enough for the largest lending rate, and at least 100.
        paths: The standard errors fall as one over its square root.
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
    """
    settings, resources = checked_run(**locals())
    totals = run_paths(model._job(settings, resources), settings.paths, resources)
    return model._result(settings, totals)

"""The keywords of a run, and the one checked object that they become."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypedDict, Unpack, get_args

import numpy as np

from .._base import checks
from .._base.checks import Parameters, Returned
from .._base.errors import InputError
from .._base.files import PathLike
from .._base.model import is_instance
from ..storage.checkpoint_folder import CheckpointFolder
from . import settings as limits
from .container import memory_limit
from .settings import Monitoring, Progress, Resources, SchemeName, Seed, SettingChanges, Settings
from .simulable import BiasPilot, Simulable, checked_model

if TYPE_CHECKING:
    from distributed import Client

DEFAULT_PATHS = 10_000
DEFAULT_CAP = 10**8
DEFAULT_MAX_MEMORY = 8 * 2**30

# Standard errors by figure. One without a name is for the first figure.
Targets: TypeAlias = tuple[tuple[str, float], ...]


class ResourceKeywords(TypedDict, total=False):
    progress: Progress
    max_events: int
    max_memory: int
    checkpoint: PathLike | CheckpointFolder | None
    client: "Client | None"


class SamplingKeywords(ResourceKeywords, total=False):
    steps: int | None
    paths: int | None
    seed: "Seed | None"
    monitoring: Monitoring
    scheme: SchemeName | None
    threads: int | None


class AccuracyKeywords(SamplingKeywords, total=False):
    tolerance: float | None


class RunKeywords(AccuracyKeywords, total=False):
    keep_paths: int
    indicators: Iterable[str]
    flocking_distance: float | None
    target_stderr: float | Mapping[str, float] | None


DEFAULTS: RunKeywords = {
    "steps": None,
    "paths": None,
    "seed": None,
    "monitoring": "continuous",
    "threads": None,
    "progress": None,
    "keep_paths": 0,
    "indicators": (),
    "flocking_distance": None,
    "max_events": 10**7,
    "max_memory": DEFAULT_MAX_MEMORY,
    "target_stderr": None,
    "checkpoint": None,
    "client": None,
    "scheme": None,
    "tolerance": None,
}


def takes(
    keywords: type, **defaults: Unpack[RunKeywords]
) -> Callable[[Callable[Parameters, Returned]], Callable[Parameters, Returned]]:
    """For a function that ends in `**options`: spell them out for `help`, and refuse others."""

    def decorate(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
        signature, kinds = inspect.signature(function), keywords.__annotations__
        spelled = [
            inspect.Parameter(
                key, inspect.Parameter.KEYWORD_ONLY, default=value, annotation=kinds[key]
            )
            for key, value in (DEFAULTS | defaults).items()
            if key in kinds
        ]
        untyped: Callable[..., Returned] = function
        filled = functools.wraps(function)(functools.partial(untyped, **defaults))
        own = list(signature.parameters.values())[:-1]
        vars(filled)["__signature__"] = signature.replace(parameters=[*own, *spelled])
        return checks.checked_keywords(filled)

    return decorate


@dataclass(frozen=True)
class Options:
    """All that a run was asked for. With `targets`, the settings' paths are its cap."""

    settings: Settings
    resources: Resources
    targets: Targets = ()
    tolerance: float | None = None
    # The pilot that chose the steps for the tolerance.
    pilot: BiasPilot | None = None

    @classmethod
    def checked(
        cls, models: Sequence[Simulable[object]], horizon: float = 1.0, **given: Unpack[RunKeywords]
    ) -> Self:
        """It simulates nothing. `plan_run` goes on from here."""
        checks.require_keywords(given, DEFAULTS, "a run")
        models = list(map(checked_model, models))
        require_valid(horizon, **given)
        given, resources = DEFAULTS | given, checked_resources(**given)
        model, targets, tolerance = models[0], _targets(given["target_stderr"]), given["tolerance"]
        is_capped = bool(targets) or tolerance is not None
        paths = int(given["paths"] or (DEFAULT_CAP if is_capped else DEFAULT_PATHS))
        steps = given["steps"] and int(given["steps"])
        settings = Settings(
            limits.checked_horizon(horizon),
            steps or 1,
            paths,
            resumable_seed(given["seed"], resources.checkpoint),
            model.only_monitoring
            or checks.choice(given["monitoring"], "monitoring", get_args(Monitoring)),
            min(int(given["keep_paths"]), paths),
            *_indicators(model.offered_indicators, given["indicators"], given["flocking_distance"]),
        )
        scheme = _scheme(model, given["scheme"], settings, resources)
        if tolerance is None:
            steps = max(each.choose_steps(settings.horizon, steps, scheme) for each in models)
        settings = replace(settings, scheme=scheme, steps=steps or 1)
        if is_capped and given["paths"] is None:
            each = model.bytes_per_path(settings)
            if paths * each > resources.max_memory:
                # Half leaves room for what does not grow with the paths.
                settings = settings.first(max(resources.max_memory // 2 // each, 1))
        return cls(settings, resources, targets, tolerance and float(tolerance))

    def with_settings(self, **settings: Unpack[SettingChanges]) -> Self:
        return replace(self, settings=replace(self.settings, **settings))

    def for_side_run(self, **settings: Unpack[SettingChanges]) -> Self:
        """For a short run on the side, on this machine."""
        return type(self)(replace(self.settings, **settings), self.resources.alone())


def require_valid(horizon: float | None = None, **given: Unpack[RunKeywords]) -> None:
    """Refuse what no model could run. It comes before the work that makes or precedes a model."""
    given = DEFAULTS | given
    checked_resources(**(given | {"checkpoint": None}))
    if _targets(given["target_stderr"]) and given["tolerance"] is not None:
        raise InputError("give tolerance or target_stderr, but not both")
    checks.whole(given["keep_paths"], "keep_paths", 0, limits.MAX_PATHS)
    if horizon is not None:
        limits.checked_horizon(horizon)
    if given["paths"] is not None:
        limits.checked_paths(given["paths"])
    if given["steps"] is not None:
        checks.whole(given["steps"], "steps", 1, limits.MAX_STEPS)
    if given["tolerance"] is not None:
        checks.number(given["tolerance"], "tolerance", checks.POSITIVE)
    # A generator would advance.
    if not isinstance(given["seed"], np.random.Generator | np.random.BitGenerator):
        limits.checked_seed(given["seed"])


def require_offered(kind: type[Simulable[object]], given: Mapping[str, Any]) -> None:
    """Refuse the choices that this kind of model does not have, likewise."""
    given = {**DEFAULTS, **given}
    _indicators(kind.offered_indicators, given["indicators"], given["flocking_distance"])
    if not kind.only_monitoring:
        checks.choice(given["monitoring"], "monitoring", get_args(Monitoring))
    if given["scheme"] is not None:
        checks.choice(given["scheme"], "scheme", kind.schemes)


def resumable_seed(seed: "Seed | None", checkpoint: CheckpointFolder | None) -> int:
    """Without a seed, the one that the folder kept."""
    checked = limits.checked_seed(seed)
    return checkpoint.kept_seed(checked) if seed is None and checkpoint else checked


def checked_resources(**given: Unpack[RunKeywords]) -> Resources:
    given = DEFAULTS | given
    progress, client, checkpoint = given["progress"], given["client"], given["checkpoint"]
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(
            "progress must be None, True, False or a function of (paths done, all paths), but is "
            + checks.short_repr(progress)
        )
    if client is not None and not is_instance(client, "distributed", "Client"):
        raise InputError(
            f"client must be a dask.distributed Client, not {checks.short_repr(client)}"
        )
    if not isinstance(checkpoint, CheckpointFolder | None):
        checkpoint = CheckpointFolder(checkpoint)
    memory = checks.whole(given["max_memory"], "max_memory", 1, 2**62)
    return Resources(
        limits.checked_threads(given["threads"]),
        progress,
        checks.whole(given["max_events"], "max_events", 1, 10**9),
        # A cluster's workers have memory of their own.
        int(min(memory, memory_limit())) if client is None else memory,
        client,
        checkpoint,
    )


def _scheme(
    model: Simulable[object], given: SchemeName | None, settings: Settings, resources: Resources
) -> SchemeName:
    if given is not None:
        return checks.choice(given, "scheme", model.schemes)
    folder = resources.checkpoint
    resumes_euler = folder and folder.predates_schemes(settings.horizon, settings.seed)
    return "euler" if settings.monitoring == "grid" or resumes_euler else model.schemes[-1]


def _targets(given: float | Mapping[str, float] | None) -> Targets:
    if given is None:
        return ()
    named = given if isinstance(given, Mapping) else {"": given}
    return tuple(
        (name, checks.number(each, "target_stderr", checks.POSITIVE))
        for name, each in named.items()
    )


def _indicators(
    offered: tuple[str, ...], wanted: Iterable[str], distance: float | None
) -> tuple[tuple[str, ...], float | None]:
    names = (
        list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    )
    if not offered and (distance is not None or names):
        raise InputError("indicators and flocking_distance are for a BankSystem; leave them out")
    if distance is not None:
        distance = checks.number(distance, "flocking_distance", checks.POSITIVE)
    return tuple(sorted({checks.choice(name, "an indicator", offered) for name in names})), distance

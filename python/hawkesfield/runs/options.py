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
from .._base.estimate import Estimate
from .._base.files import PathLike
from .._base.model import is_instance
from ..storage.checkpoint_folder import CheckpointFolder
from . import settings as limits
from .container import memory_limit
from .settings import Monitoring, Progress, Resources, Scheme, Seed, Settings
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
    scheme: Scheme | None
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
    # What the pilot of a tolerance measured.
    step_bias: Estimate[float] | None = None
    pilot: BiasPilot | None = None
    tolerance: float | None = None

    @classmethod
    def checked(
        cls, models: Sequence[Simulable[object]], horizon: float = 1.0, **given: Unpack[RunKeywords]
    ) -> Self:
        """For models of one kind on the same paths, with steps that suit them all."""
        checks.require_keywords(given, DEFAULTS, "a run")
        models = list(map(checked_model, models))
        given, resources = DEFAULTS | given, checked_resources(**given)
        targets, horizon = _targets(given["target_stderr"]), limits.checked_horizon(horizon)
        paths, steps = given["paths"], given["steps"]
        tolerance = given["tolerance"]
        is_capped = bool(targets) or tolerance is not None
        if paths is None:
            paths = DEFAULT_CAP if is_capped else DEFAULT_PATHS
        paths = limits.checked_paths(paths)
        if steps is not None:
            steps = checks.whole(steps, "steps", 1, limits.MAX_STEPS)
        seed = resumable_seed(given["seed"], resources.checkpoint)
        ways: tuple[Monitoring, ...] = ("continuous", "grid")
        settings = Settings(
            horizon,
            steps or 1,
            paths,
            seed,
            models[0]._monitoring or checks.choice(given["monitoring"], "monitoring", ways),
            min(checks.whole(given["keep_paths"], "keep_paths", 0, limits.MAX_PATHS), paths),
            *_indicators(models[0]._indicators, given["indicators"], given["flocking_distance"]),
        )
        scheme = _scheme(models[0], given["scheme"], settings, resources)
        if tolerance is None:
            steps = max(model._steps_for(scheme, horizon, steps) for model in models)
        settings = replace(settings, scheme=scheme, steps=steps or 1)
        held = resources.checkpoint
        # Earlier releases did not refine the steps, and their runs must go on as they began.
        has_begun = held and held.holds(
            models[0], horizon=horizon, steps=steps, paths=paths, seed=seed
        )
        if tolerance is None and given["steps"] is None and not has_begun:
            steps = max(model._refine_steps(settings, resources.for_pilot()) for model in models)
            settings = settings if steps == settings.steps else replace(settings, steps=steps)
        if is_capped and given["paths"] is None:
            each = models[0]._bytes_per_path(settings)
            if paths * each > resources.max_memory:
                # Half leaves room for what does not grow with the paths.
                settings = settings.first(max(resources.max_memory // 2 // each, 1))
        options = cls(settings, resources, targets)
        return options if tolerance is None else options.within(models, tolerance)

    def within(self, models: Sequence[Simulable[object]], tolerance: float) -> Self:
        """With the steps and paths that all these models need for a root mean square error."""
        tolerance = checks.number(tolerance, "tolerance", checks.POSITIVE)
        if self.targets:
            raise InputError("give tolerance or target_stderr, but not both")
        resources = self.resources.for_pilot()
        tuned = [model._tuned(self.settings, resources, tolerance) for model in models]
        settings = self.settings.first(max(each.paths for each, _ in tuned))
        settings = replace(settings, steps=max(each.steps for each, _ in tuned))
        pilot = None if tuned[1:] else tuned[0][1]
        bias = pilot.bias if pilot else None
        return replace(self, settings=settings, step_bias=bias, pilot=pilot, tolerance=tolerance)

    def changed(self, **settings: Any) -> Self:
        return replace(self, settings=replace(self.settings, **settings))

    def aside(self, **settings: Any) -> Self:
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
    _indicators(kind._indicators, given["indicators"], given["flocking_distance"])
    if not kind._monitoring:
        checks.choice(given["monitoring"], "monitoring", get_args(Monitoring))
    if given["scheme"] is not None:
        checks.choice(given["scheme"], "scheme", kind._schemes)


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
            + checks.shown(progress)
        )
    if client is not None and not is_instance(client, "distributed", "Client"):
        raise InputError(f"client must be a dask.distributed Client, not {checks.shown(client)}")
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
    model: Simulable[object], given: Scheme | None, settings: Settings, resources: Resources
) -> Scheme:
    if given is not None:
        return checks.choice(given, "scheme", model._schemes)
    folder = resources.checkpoint
    resumes_euler = folder and folder.predates_schemes(settings.horizon, settings.seed)
    return "euler" if settings.monitoring == "grid" or resumes_euler else model._schemes[-1]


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

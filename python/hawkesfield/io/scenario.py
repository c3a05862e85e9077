"""Scenario files: a model and how to run it, in TOML."""

import copy
import dataclasses
import re
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .. import _core
from .._base import checks
from .._base.errors import InputError, suggestion, warn
from ..decisions.parameters import parameters_of
from ..network.stress import StressTest
from ..runs.simulate import simulate
from ..runs.sweep import grid_of
from ..shocks.events import simulate_events
from ..shocks.process import ShockProcess
from . import schema
from .analyses import analyse, checked_analyses, needed_indicators
from .building import Builder
from .files import PathLike, checked_path, read_text
from .models import build
from .results import load
from .sections import flattened, model_section, override, sections_in

MAX_SCENARIO_BYTES = 64 * 2**20
_EVENT_SETTINGS = {"horizon", "paths", "seed", "threads", "max_events", "max_memory"}
BUNDLED_FOLDER = Path(__file__).parent.parent / "scenarios"


@dataclass(frozen=True)
class Scenario:
    """A validated model, and in `settings` the keywords from the [run] section.

    A run of shocks alone gives their events, and one of a stress test without paths its clearing.
    `analyses` holds the keywords from each further section, such as [tail].
    """

    model: Any
    settings: Mapping[str, Any]
    analyses: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def run(self, **changes: Any) -> Any:
        """Simulate it. Keywords take the place of the file's settings."""
        settings = {**self.settings, **changes}
        if isinstance(self.model, ShockProcess):
            return simulate_events(self.model, **settings)
        if isinstance(self.model, StressTest) and not asks_for_paths(settings):
            return self.model.clear()
        return simulate(self.model, **settings)

    def analyse(self, name: str, **changes: Any) -> Any:
        """Call the function behind a section such as "tail". It takes what it can from [run]."""
        return analyse(self.model, name, {**self.settings, **changes}, self.analyses, changes)


def asks_for_paths(settings: Mapping[str, Any]) -> bool:
    return "paths" in settings or "target_stderr" in settings


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED_FOLDER.glob("*.toml"))}


def _located(source: PathLike) -> Path:
    path, bundled = checked_path(source), bundled_scenarios()
    try:
        if str(source) in bundled and not path.is_file():
            return bundled[str(source)]
        if path.suffix or path.exists():
            return path
    except OSError:
        return path
    raise InputError(
        f"{str(source)!r} is neither a file nor a bundled scenario; {suggestion(source, bundled)}"
    )


@checks.checked_keywords
def load_scenario(source: PathLike, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario from a file or by its bundled name. A result file gives the run behind it.

    `overrides` maps keys such as "shocks.excitation" to values that take the place of the file's.
    """
    path = _located(source)
    if path.suffix == ".npz" or zipfile.is_zipfile(path):
        return _repetition(path, overrides or {})
    text = read_text(path, MAX_SCENARIO_BYTES)
    try:
        return _built(sections_in(text), path.parent, overrides or {})
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None


def _repetition(path: Path, overrides: Mapping[str, Any]) -> Scenario:
    result = load(path)
    if result.stream_version != _core.STREAM_VERSION:
        warn(
            f"{path} has stream version {result.stream_version} and this release "
            f"{_core.STREAM_VERSION}, so the figures will differ within their errors; hawkesfield "
            f"{result.version} repeats them exactly"
        )
    model, settings = result.model, dataclasses.asdict(result._settings)
    if isinstance(model, ShockProcess):
        settings = {key: settings[key] for key in settings.keys() & _EVENT_SETTINGS}
    for key, value in overrides.items():
        if (name := key.removeprefix("run.")) in schema.Run.model_fields:
            settings[name] = value
        else:
            model = parameters_of(model).replaced(_python_name(key), value)
    return Scenario(model, settings)


def _python_name(key: str) -> str:
    return re.sub(r"^(system|network|clearing|plant|components)\.", "", key)


def load_stress_test(source: str, overrides: Mapping[str, Any]) -> Scenario:
    """From a scenario, or from a table of banks alone."""
    if _located(source).suffix.lower() != ".toml":
        return _built({"clearing": {}}, Path(), {"banks": source, **overrides})
    scenario = load_scenario(source, overrides)
    if not isinstance(scenario.model, StressTest):
        raise InputError(f"{source} has no [clearing] section; use `hawkesfield run` for it")
    return scenario


def _built(sections: dict[str, Any], folder: Path, overrides: Mapping[str, Any]) -> Scenario:
    overridden = {override(sections, key, value) for key, value in overrides.items()}
    kind = model_section(sections)
    settings = schema.validated(schema.Run, sections.get("run", {}), "run").given()
    for key in sorted(settings.keys() - _EVENT_SETTINGS) if kind == "shocks" else ():
        raise InputError(f"run.{key} needs a [system] section; shocks alone have no steps")
    model = build(kind, Builder(sections, folder, overridden))
    analyses = checked_analyses(sections, model)
    if "compare" in sections:
        variant = copy.deepcopy(sections)
        changes = flattened(sections["compare"], "compare")
        changed = [override(variant, key, value) for key, value in changes.items()]
        _require_model_keys(changed, "compare")
        other = build(model_section(variant), Builder(variant, folder, overridden, changed))
        analyses["compare"] = {"changed": other}
    if "sweep" in sections:
        if analyses:
            raise InputError(f"[sweep] does not go with [{next(iter(analyses))}]; run them apart")
        grid = {
            _python_name(key): each for key, each in flattened(sections["sweep"], "sweep").items()
        }
        grid_of(model, grid)
        analyses["sweep"] = {"grid": grid}
    if needed := needed_indicators(analyses):
        settings["indicators"] = [*settings.get("indicators", []), *needed]
    return Scenario(model, settings, analyses)


def _require_model_keys(keys: list[str], name: str) -> None:
    for key in keys:
        if key.partition(".")[0] in ("run", "compare", *schema.ANALYSES):
            raise InputError(f"[{name}] can change only the model, and not {key}")

"""Scenario files: a model and how to run it, in TOML."""

import copy
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from .. import _core
from .._base import checks
from .._base.errors import InputError, suggestion, warn
from .._base.files import PathLike, checked_path
from .._base.model import Model
from .._base.origins import with_provenance
from ..decisions.sweep import grid_of
from ..market.fit import MarketFit
from ..network.stress import StressTest
from ..runs.loading import load
from ..runs.options import DEFAULT_MAX_MEMORY
from ..runs.result import AnyResult, Result
from ..runs.simulable import Simulable
from ..runs.simulate import simulate
from ..shocks.process import ShockProcess
from ..shocks.sampling import simulate_events
from ..tables.reading import Decisions
from ..tables.text import read_text
from . import schema
from .analyses import INDICATORS, analyse, validate_analyses
from .fields import Values
from .merging import Merger
from .origins import bundled_scenarios, origins_in, stated_origins
from .sections import flatten_keys, override, parse_sections, require_companions

MAX_SCENARIO_BYTES = 64 * 2**20
_EVENT_SETTINGS = {"horizon", "paths", "seed", "threads", "max_events", "max_memory"}

Overrides: TypeAlias = Mapping[str, object]


@dataclass(frozen=True)
class Scenario:
    """A validated model with the settings of its run, from `load_scenario`.

    Args:
        model: A `BankSystem`, or whichever model the file describes.
        settings: The keywords of `simulate`, from the section [run].
        analyses: By the name of each further section, such as [tail], its keywords.
        readings: What was decided about each table that was read.

    Examples:
        >>> scenario = hf.load_scenario("ten-banks")
        >>> scenario.model.bank_count, scenario.settings["paths"]
        (10, 200000)
        >>> scenario.run(paths=500).paths
        500
    """

    model: Any
    settings: Mapping[str, Any]
    analyses: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    readings: tuple[Decisions, ...] = field(default=(), compare=False)
    # As they were written and overridden, with each file's path from the working folder.
    _sections: Values = field(default_factory=dict, compare=False, repr=False)

    def run(self, **changes: object) -> Any:
        """Simulate it. Shocks alone give their events, and a stress test without paths is cleared.

        Args:
            **changes: Keywords of `simulate`, which take the place of the file's settings.
        """
        settings = {**self.settings, **changes}
        if isinstance(self.model, ShockProcess):
            return simulate_events(self.model, **settings)
        if isinstance(self.model, StressTest) and not asks_for_paths(settings):
            return self.model.clear(max_memory=settings.get("max_memory", DEFAULT_MAX_MEMORY))
        return simulate(self.model, **settings)

    def analyse(self, name: str, **changes: object) -> Any:
        """Call the function behind a section. It takes what it can from [run].

        Args:
            name: The section, such as "tail" or "sensitivities".
            **changes: Keywords of that function, which take the place of the section's.
        """
        return analyse(self.model, name, self.settings, self.analyses.get(name, {}), changes)


def chosen_crisis(scenario: Scenario) -> int | None:
    """The number of defaults that its section [crisis] calls one."""
    return int(scenario.analyses["crisis"]["defaults"]) if "crisis" in scenario.analyses else None


def asks_for_paths(settings: Overrides) -> bool:
    return not settings.keys().isdisjoint(("paths", "target_stderr", "tolerance"))


def _locate_scenario(source: PathLike) -> Path:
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
def load_scenario(source: PathLike, overrides: Overrides | None = None) -> Scenario:
    """Read a scenario from a file or by its bundled name. A result file gives the run behind it.

    Args:
        source: A TOML file, a name that `hawkesfield examples` lists, or a saved result.
        overrides: From keys such as "shocks.excitation" to values that take the place of the
            file's, in the same units.

    Examples:
        >>> hf.load_scenario("ten-banks", {"shocks.excitation": 0.5}).model.shocks.excitation
        0.5
    """
    path = _locate_scenario(source)
    if path.suffix == ".npz" or zipfile.is_zipfile(path):
        return scenario_of_result(load(path), overrides or {}, str(path))
    text = read_text(path, MAX_SCENARIO_BYTES)
    try:
        return build_scenario(parse_sections(text), path.parent, overrides or {})
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None


def load_stress_test(source: PathLike, overrides: Overrides) -> Scenario:
    """From a scenario, or from a table of banks alone."""
    if _locate_scenario(source).suffix.lower() != ".toml":
        return build_scenario({"clearing": {}}, None, {"banks": source, **overrides})
    scenario = load_scenario(source, overrides)
    if not isinstance(scenario.model, StressTest):
        raise InputError(f"{source} has no [clearing] section; use `hawkesfield run` for it")
    return scenario


def scenario_of_result(result: object, overrides: Overrides, name: str) -> Scenario:
    if isinstance(result, MarketFit):
        raise InputError(f"{name} is a fit of share prices; give it to `hawkesfield market`")
    if not isinstance(result, Result):
        raise InputError(f"{name} holds one figure and no whole run; hf.load opens it")
    if result.stream_version not in (_core.STREAM_VERSION, *result.model.equal_stream_versions()):
        warn(
            f"{name} has stream version {result.stream_version} and this release "
            f"{_core.STREAM_VERSION}, so the figures will differ within their errors; hawkesfield "
            f"{result.version} repeats them exactly"
        )
    settings = asdict(result.settings)
    if isinstance(result.model, ShockProcess):
        settings = {key: settings[key] for key in settings.keys() & _EVENT_SETTINGS}
    return with_overrides(Scenario(result.model, settings), overrides)


def with_overrides(scenario: Scenario, overrides: Overrides) -> Scenario:
    """Without a file behind it, the model's keys change its parameters."""
    sections: Values = {"run": dict(scenario.settings)}
    own = {}
    for key, value in overrides.items():
        if key in schema.RUN or key.partition(".")[0] in schema.NOT_THE_MODEL:
            override(sections, key, value)
        else:
            own[key] = value
    model = _with_parameters(scenario.model, own)
    for name in (name for name, each in schema.MODELS.items() if isinstance(model, each.kind)):
        require_companions(sections, name)
    analyses = {**scenario.analyses, **_analyses(sections, model, partial(_with_parameters, model))}
    # The model's keys may have changed too. Whoever writes these checks that they still give it.
    written = {**scenario._sections, **sections, "run": {}}
    return _with_indicators(Scenario(model, sections["run"], analyses, scenario.readings, written))


def _python_name(key: str) -> str:
    section, _, rest = key.partition(".")
    return rest if rest and section in {*schema.MODELS, "components"} - {"shocks"} else key


def _with_parameters(model: Simulable[AnyResult], changes: Overrides) -> Simulable[AnyResult]:
    for key, value in changes.items():
        model = model.named_parameters().with_value(_python_name(key), value)
    return model


def build_scenario(sections: Values, folder: Path | None, overrides: Overrides) -> Scenario:
    stated = stated_origins(sections)
    merger, readings = Merger(sections, folder, overrides, {}, stated), list[Decisions]()
    settings = schema.validate_keys(schema.RUN, merger.sections.get("run", {}), "run")
    for key in sorted(settings.keys() - _EVENT_SETTINGS) if merger.name == "shocks" else ():
        raise InputError(f"run.{key} needs a [system] section; shocks alone have no steps")

    def build(merger: Merger) -> Model:
        model = merger.build()
        found = (reading.decisions() for reading in merger.options.readings)
        readings.extend([each for each in found if each not in readings])
        return with_provenance(model, origins_in(model, merger, stated))

    model, written = build(merger), copy.deepcopy(merger.sections)
    analyses = _analyses(
        merger.sections,
        model,
        lambda variant: build(Merger(sections, folder, overrides, variant, stated)),
    )
    for key, path in merger.files.items():
        override(written, key, path)
    return _with_indicators(Scenario(model, settings, analyses, tuple(readings), written))


def _sweep_axis(
    key: str, values: object, model: Model, build: Callable[[Overrides], Model]
) -> object:
    """A file or a piecewise table is read as it would be under the model's own key."""
    name = _python_name(key)

    def read(value: object) -> object:
        is_file = isinstance(value, str) and name in model.file_readers
        if is_file or (isinstance(value, dict) and value.keys() == {"breaks", "rates"}):
            variant = build({key: value})
            assert isinstance(variant, Simulable)
            return variant.named_parameters().given(name)
        return value

    return list(map(read, values)) if isinstance(values, list) else values


def written_sweep(scenario: Scenario) -> Values:
    """By parameter, the values as the scenario wrote them, such as the names of files."""
    listed = flatten_keys(section, "sweep") if (section := scenario._sections.get("sweep")) else {}
    return {_python_name(key): values for key, values in listed.items()}


def _analyses(sections: Values, model: Model, build: Callable[[Overrides], Model]) -> Values:
    analyses = validate_analyses(sections, model)
    if "compare" in sections:
        analyses["compare"] = {"changed": build(flatten_keys(sections["compare"], "compare"))}
    if "sweep" in sections:
        if analyses:
            raise InputError(f"[sweep] does not go with [{next(iter(analyses))}]; run them apart")
        listed = flatten_keys(sections["sweep"], "sweep")
        grid = {_python_name(key): _sweep_axis(key, listed[key], model, build) for key in listed}
        analyses["sweep"] = {"grid": grid}
        assert isinstance(model, Simulable)
        grid_of(model, analyses["sweep"]["grid"])
    return analyses


def _with_indicators(scenario: Scenario) -> Scenario:
    given = scenario.settings.get("indicators", [])
    given = [given] if isinstance(given, str) else given
    if needed := [INDICATORS[name] for name in INDICATORS if name in scenario.analyses]:
        indicators = [*given, *(name for name in needed if name not in given)]
        return replace(scenario, settings={**scenario.settings, "indicators": indicators})
    return scenario

"""Write a model as a scenario."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import tomli_w

from .._base.errors import InputError, muted_warnings
from .._base.model import Model, is_frozen_distribution, is_sparse, parameters_of
from .._base.origins import leaves
from ..reliability import Block
from ..shocks.baseline import Piecewise
from ..shocks.process import ShockProcess
from ..storage.atomic import atomic_write
from . import schema
from .fields import Values
from .origins import digest, key_of, leaves_with_keys, values_in
from .scenario import Scenario, build_scenario
from .sections import parse_sections

# A scenario with more numbers than this is no longer something to read or copy.
MOST_PRINTED_VALUES = 60_000
# They change no figure.
_RESOURCES = ("threads", "max_memory")


def _toml_value(value: object) -> object:
    if isinstance(value, Block):
        return {"k": value.needed, "of": _toml_value(value.parts)}
    if isinstance(value, Piecewise) and isinstance(value.banks, tuple):
        rates = [dict(zip(value.banks, row, strict=True)) for row in value.rates.tolist()]
        return {"breaks": value.breaks.tolist(), "rates": rates}
    if isinstance(value, Model):
        given = value.arguments.items()
        return {
            key: _toml_value(item) for key, item in given if item is not None and key != "banks"
        }
    if is_frozen_distribution(value):
        numbers = {key: float(item) for key, item in parameters_of(value).items()}
        return {"distribution": value.dist.name, **numbers}
    if isinstance(value, tuple | list):
        return [_toml_value(item) for item in value]
    array = value.toarray() if is_sparse(value) else value
    return array.tolist() if isinstance(array, np.ndarray | np.generic) else array


def _section_of(model: Model) -> str | None:
    return next(
        (name for name, each in schema.MODELS.items() if isinstance(model, each.kind)), None
    )


def _count_values(model: Model) -> int:
    """The numbers that it takes to write it."""
    sizes = (
        _count_values(at.value)
        if isinstance(at.value, Model)
        else np.prod(getattr(at.value, "shape", 1))
        for at in leaves(model)
    )
    return int(sum(sizes))


def _model_sections(model: Model, kind: str) -> Values:
    known, sections = schema.sections(), Values()
    if "kind" in known[kind]:
        sections[kind] = {"kind": model.scenario_kind}
    for leaf in leaves(model):
        section, *names, key = key_of(leaf, kind).split(".")
        value = _toml_value(leaf.value)
        if leaf.is_part:
            value = leaf.owner.arguments[leaf.name].scenario_kind
        if value is not None and (names or key in known.get(section, ())):
            table = sections.setdefault(section, {})
            for name in names:
                table = table.setdefault(name, {})
            table[key] = value
    return sections


def _toml_text(sections: Values, model: Model, kind: str) -> str:
    values, origins = dict(values_in(sections)), dict[str, dict[str, str]]()
    for leaf, key in leaves_with_keys(model, kind, values):
        if leaf.origin != "given":
            origins.setdefault(leaf.origin, {})[key] = digest(values[key])
    text = tomli_w.dumps({"version": schema.FORMAT_VERSION, **sections})
    if origins:
        text += "\n# Where the values come from. A mark lapses when its value is edited.\n"
        text += tomli_w.dumps({"origins": origins})
    return text


def write_scenario(model: Model, horizon: float, comment: str, path: Path) -> None:
    with atomic_write(path) as file:
        file.write(fitted_scenario(model, horizon, comment).encode())


def fitted_scenario(model: Model, horizon: float, comment: str) -> str:
    kind = _section_of(model)
    assert kind is not None
    # Events alone are all kept, so they get fewer paths.
    paths = 10 if isinstance(model, ShockProcess) else 2000
    run = {"horizon": float(horizon), "paths": paths, "seed": 1}
    return f"# {comment}\n\n{_toml_text({**_model_sections(model, kind), 'run': run}, model, kind)}"


def repeating_scenario(scenario: Scenario, settings: Mapping[str, object]) -> str | None:
    """One that gives this very model, if there is one: without other files, or with its own."""
    model, kind = scenario.model, _section_of(scenario.model)
    if kind is None:
        return None
    run = {
        key: _toml_value(value)
        for key, value in {**scenario.settings, **settings}.items()
        if key in schema.RUN and key not in _RESOURCES and value not in (None, (), [])
    }
    asked = {
        name: keys for name, keys in scenario._sections.items() if name in schema.NOT_THE_MODEL
    }
    drafts = [_model_sections(model, kind)] if _count_values(model) <= MOST_PRINTED_VALUES else []
    for sections in (*drafts, scenario._sections):
        with suppress(InputError, TypeError), muted_warnings():
            text = _toml_text({**sections, **asked, "run": run}, model, kind)
            again = build_scenario(parse_sections(text), Path(), {})
            if again.model == model and again.analyses.keys() == scenario.analyses.keys():
                return text
    return None

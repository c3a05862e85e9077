"""The section [origins], which says which of a scenario's values are fitted or an example's."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from .._base.model import Model, is_sparse
from .._base.origins import Leaf, Origin, leaves
from . import schema
from .fields import Values
from .merging import Merger, Source
from .sections import is_within, parse_sections

# All else in the scenario us-banks comes from its fit.
_MADE_UP = {"system.banks", "system.equity", "system.total_assets"}


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def digest(value: object) -> str:
    """Enough to notice that a value was edited."""
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:8]


def values_in(sections: Values) -> Iterator[tuple[str, object]]:
    """By dotted key. The keys of a section without a schema are names of further sections."""
    known = schema.sections()
    for name, section in sections.items():
        for key, value in section.items():
            if known.get(name) == {} and isinstance(value, dict):
                yield from ((f"{name}.{key}.{part}", item) for part, item in value.items())
            else:
                yield f"{name}.{key}", value


def stated_origins(sections: Values) -> dict[str, Origin]:
    """By key, for the values that still are what [origins] knew. It takes that section out."""
    stated = schema.validate_keys(schema.ORIGINS, sections.pop("origins", {}), "origins")
    examples: dict[str, str] = stated.get("example", {})
    borrowed: dict[str, str] = stated.get("us-banks", {})
    if source := bundled_scenarios().get(stated.get("copy_of", "")):
        original = values_in(parse_sections(source.read_text("utf-8")))
        examples = {key: digest(value) for key, value in original} | examples
        if source.stem == "us-banks":
            borrowed = {key: examples[key] for key in examples.keys() - _MADE_UP} | borrowed
    digests: dict[Origin, Mapping[str, str]] = {
        "example": examples,
        "us-banks": borrowed,
        "fitted": stated.get("fitted", {}),
    }
    return {
        key: origin
        for key, value in values_in(sections)
        for origin, known in digests.items()
        if key in known and known[key] == digest(value)
    }


def key_of(leaf: Leaf, kind: str) -> str:
    """The key that gives it, in a scenario whose model has the section `kind`."""
    section, *rest = leaf.path.split(".")
    path = leaf.path
    if section == kind or section not in schema.sections_of(kind):
        return f"{kind}.{path}"
    return path if rest else f"{path}.kind"


def leaves_with_keys(
    model: Model, kind: str, values: Mapping[str, object]
) -> Iterator[tuple[Leaf, str]]:
    """Each leaf with each of the scenario's keys that it comes from."""
    found = {key_of(leaf, kind): leaf for leaf in leaves(model)}
    for key, leaf in found.items():
        outer = key.rpartition(".")[0]
        if key in values or outer in values:
            yield leaf, key if key in values else outer
        elif isinstance(leaf.value, Model):
            # It was made from those keys of its section that are no arguments themselves.
            others = (at for at in values if is_within(at, outer) and at not in found)
            yield from ((leaf, at) for at in others if not at.endswith(".kind"))


def origins_in(model: Model, merger: Merger, stated: Mapping[str, Origin]) -> dict[str, Origin]:
    """By path in the model, less those that a column, a file or an override has replaced."""
    values = dict(values_in(merger.sections))
    return {
        leaf.path: stated[key]
        for leaf, key in (leaves_with_keys(model, merger.name, values) if stated else ())
        if key in stated
        and merger.source(key) is Source.SCENARIO
        and _matches_written(values[key], leaf.value)
    }


def _matches_written(written: object, value: object) -> bool:
    """False for numbers or names that a table has replaced."""
    if not isinstance(written, list | float | int) or isinstance(value, Model) or is_sparse(value):
        return True
    first, second = np.asarray(written, object), np.asarray(value, object)
    is_comparable = first.shape == second.shape or not (first.ndim and second.ndim)
    return is_comparable and bool(np.all(first == second))

"""From the sections of a scenario file to a plant."""

from typing import Any

from .._base import checks
from .._base.errors import InputError
from ..reliability import Block, Component, Maintenance, Plant, cut_sets, parallel, series
from ..reliability.structure import MAX_DEPTH
from . import schema
from .building import Builder


def _block(value: Any, depth: int = 0) -> Any:
    if isinstance(value, str) and depth:
        return value
    keys = sorted(value) if isinstance(value, dict) and depth <= MAX_DEPTH else []
    items = value[keys[-1]] if keys else None
    if isinstance(items, list):
        if keys == ["cut_sets"] and all(isinstance(each, list) for each in items):
            return cut_sets(*items)
        if keys in (["series"], ["parallel"], ["k", "of"]):
            parts = [_block(item, depth + 1) for item in items]
            if "k" in keys:
                return Block(value["k"], parts)
            return (series if "series" in keys else parallel)(*parts)
    raise InputError(
        f"plant.structure has {checks.shown(value)}, where a block must be {{ series = [] }}, "
        "{ parallel = [] }, { k = 2, of = [] } or { cut_sets = [[]] }"
    )


def _keys(builder: Builder, kind: type[schema.Section], values: Any, place: str) -> dict[str, Any]:
    if not isinstance(values, dict):
        raise InputError(f"{place} must be a section that starts with the line [{place}]")
    given = schema.validated(kind, values, place).given()
    for key in given.keys() & {"lifetime", "repair_time", "duration"}:
        given[key] = builder.random(given[key], f"{place}.{key}")
    return given


def build_plant(builder: Builder, components: dict[str, Any]) -> Plant:
    parts = []
    for name, values in components.items():
        keys = _keys(builder, schema.Component, values, f"components.{name}")
        if "maintenance" in keys:
            place = f"components.{name}.maintenance"
            keys["maintenance"] = Maintenance(
                **_keys(builder, schema.Maintenance, keys["maintenance"], place)
            )
        parts.append(Component(name, **keys))
    given = builder.keys("plant")
    if "structure" in given:
        given["structure"] = _block(given["structure"])
    return Plant(parts, shocks=builder.shocks(None) if builder.has("shocks") else None, **given)

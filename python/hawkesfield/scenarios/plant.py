"""The sections [plant] and [components]."""

from typing import Any

from .._base import checks
from .._base.errors import InputError
from ..reliability import Block, Component, Maintenance, Plant, cut_sets, parallel, series
from ..reliability.structure import MAX_DEPTH
from . import schema
from .building import Builder
from .schema import INLINE, NUMBER, RANDOM, REQUIRED, TEXT, Key
from .shocks import SHOCKS, build_shocks

_PLANT = {"structure": Key(INLINE, 'a block like { series = ["a"] }'), "downtime_cost": NUMBER}
_COMPONENT = {
    "lifetime": RANDOM.required(),
    "repair_time": RANDOM,
    **dict.fromkeys(("initial_age", "age_reduction", "repair_cost", "shock_probability"), NUMBER),
    "maintenance": Key(INLINE, "a table like { interval = 5 }"),
}
_MAINTENANCE = {"interval": REQUIRED, "by": TEXT, "duration": RANDOM, "cost": NUMBER}


def _block(value: Any, depth: int = 0) -> str | Block:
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


def _build(builder: Builder) -> Plant:
    parts = []
    for name, values in builder.sections.get("components", {}).items():
        keys = builder.checked(_COMPONENT, values, f"components.{name}")
        if "maintenance" in keys:
            place = f"components.{name}.maintenance"
            plan = builder.checked(_MAINTENANCE, keys["maintenance"], place)
            keys["maintenance"] = Maintenance(**plan)
        parts.append(Component(name, **keys))
    given = builder.keys("plant")
    if "structure" in given:
        given["structure"] = _block(given["structure"])
    if "shocks" in builder.sections:
        given["shocks"] = build_shocks(builder)
    return Plant(parts, **given)


# The keys of [components] are names.
schema.MODELS["plant"] = schema.ModelSection(
    Plant,
    {"plant": _PLANT, "components": {}, "shocks": SHOCKS},
    _build,
    (*schema.FOR_ANY_MODEL, "optimise"),
)

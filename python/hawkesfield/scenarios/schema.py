"""The sections of a scenario file, their keys and their types. The models check the values."""

import datetime
from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal, NamedTuple

from pydantic import TypeAdapter, ValidationError

from .._base import checks
from .._base.errors import InputError, suggestion
from .._base.model import Model, as_frame, is_frame
from ..network.cash import CashNetwork
from ..network.stress import StressTest
from ..reliability import Plant
from ..reserves.system import BankSystem
from ..shocks.process import ShockProcess
from .fields import Constructor, Key, Keys, Kinds, Values, constructor_of, kinds_of

FORMAT_VERSION = 1

NUMBER = Key(int | float, "a number")
TEXT = Key(str, "text in quotes")
TEXTS = Key(list[str], "a list of texts in quotes")
BANKS = Key(int | str | list[str], "a count, a file or a list of names")

RUN: Keys = {
    **dict.fromkeys(("horizon", "steps", "paths", "seed"), NUMBER),
    "monitoring": Key(Literal["continuous", "grid"], '"continuous" or "grid"'),
    "scheme": Key(Literal["exponential", "euler"], '"exponential" or "euler"'),
    "tolerance": NUMBER,
    **dict.fromkeys(("threads", "keep_paths", "max_events", "max_memory"), NUMBER),
    "indicators": TEXTS,
    "flocking_distance": NUMBER,
    "target_stderr": Key(float | dict[str, float], "a number, or a table by figure"),
}
TABLES: Keys = {
    "columns": Key(dict[str, str], 'a table like { equity = "CET1" }'),
    **dict.fromkeys(("decimal", "dates", "encoding", "sheet"), TEXT),
    "header_row": NUMBER,
    "totals": Key(bool, "true or false"),
    "date": Key(str | float | datetime.date, "a date"),
}
ORIGINS: Keys = {
    "copy_of": Key(str, "the name of a bundled scenario"),
    **dict.fromkeys(
        ("fitted", "example", "us-banks"), Key(dict[str, str], "a table of keys and checksums")
    ),
}
_SAMPLED = {"paths": NUMBER, "steps": NUMBER}
ANALYSES: dict[str, Keys] = {
    "limit": {**_SAMPLED, "jumps": TEXT},
    "fluctuations": {},
    "large_deviations": {},
    "tail": {**_SAMPLED, "defaults": NUMBER},
    "channels": _SAMPLED,
    "failures": {**_SAMPLED, "candidates": Key(list[int | str], "a list of names or positions")},
    "risk": {"level": NUMBER, "weighted": Key(bool, "true or false")},
    "dependence": {
        "banks": Key(list[int | str], "a list of two names or positions"),
        "q": Key(float | list[float], "a number or a list of numbers"),
    },
    "sensitivities": {**_SAMPLED, "parameters": TEXTS, "relative_step": NUMBER},
    "crisis": {"defaults": NUMBER},
    "optimise": {**_SAMPLED, "objective": TEXT},
}
# Their keys are the model's.
VARIANTS = ("compare", "sweep")
FOR_ANY_MODEL = ("sensitivities", *VARIANTS)
NOT_THE_MODEL = ("run", *ANALYSES, *VARIANTS)


class ModelSection(NamedTuple):
    kind: type[Model]
    analyses: tuple[str, ...] = FOR_ANY_MODEL


# By the name of the model's own section. Where a key would fit several, messages name the first.
MODELS = {
    "system": ModelSection(BankSystem, (*VARIANTS, *ANALYSES.keys() - {"optimise"})),
    "network": ModelSection(CashNetwork, (*FOR_ANY_MODEL, "crisis")),
    "clearing": ModelSection(StressTest, ("sweep",)),
    "plant": ModelSection(Plant, (*FOR_ANY_MODEL, "optimise")),
    # Last, since it may also be a part of another.
    "shocks": ModelSection(ShockProcess, ()),
}


class Section(NamedTuple):
    """It gives `argument` one part, one part of a list, or a list of parts by their names."""

    argument: str
    kinds: Kinds
    layout: Literal["single", "listed", "named"] = "single"

    @property
    def keys(self) -> Keys:
        keys = {name: key for each in self.kinds.values() for name, key in each.keys.items()}
        return (
            {} if self.layout == "named" else {"kind": TEXT} | keys if len(self.kinds) > 1 else keys
        )


def sections_of(name: str) -> dict[str, Section]:
    """A model's own section, and one for each of its parts. Parts of parts are inline tables."""
    if kinds := kinds_of(MODELS[name].kind):
        return {name: Section("", kinds)}
    whole, found = constructor_of(MODELS[name].kind), dict[str, Section]()
    for argument, key in whole.keys.items():
        kinds = {kind: each for kind, each in key.parts.items() if not each.model.is_one_value}
        if kinds and Sequence not in key.types:
            found[argument] = Section(argument, kinds)
        elif any("name" in each.keys for each in kinds.values()):
            nameless = {kind: _without(each, "name") for kind, each in kinds.items()}
            found[argument] = Section(argument, nameless, "named")
        else:
            found |= {kind: Section(argument, {kind: kinds[kind]}, "listed") for kind in kinds}
    own = _without(whole, *(each.argument for each in found.values()))
    if "banks" in own.keys:
        own = own._replace(keys={**own.keys, "banks": BANKS})
    return {name: Section("", {name: own}), **found}


def _without(constructor: Constructor, *names: str) -> Constructor:
    keys = {name: key for name, key in constructor.keys.items() if name not in names}
    return constructor._replace(keys=keys)


def sections() -> dict[str, Keys]:
    parts = {title: each.keys for name in MODELS for title, each in sections_of(name).items()}
    own = {name: parts[name] for name in MODELS}
    others = {"tables": TABLES, "origins": ORIGINS} | ANALYSES
    return own | {"run": RUN} | parts | others | {key: {} for key in VARIANTS}


def sections_with(key: str) -> list[str]:
    return [name for name, keys in sections().items() if key in keys]


_adapter: Callable[[object], TypeAdapter[object]] = cache(TypeAdapter)


def validate_keys(keys: Keys, values: Values, section: str) -> Values:
    # An unknown key first, since a misspelling also makes the right key missing.
    for name in (name for name in values if name not in keys):
        homes = sections_with(name)
        advice = suggestion(name, keys) if keys else "leave it empty"
        # Two whole models never share a file, so a key cannot move between them.
        if homes and section not in homes and not {section, homes[0]} <= MODELS.keys() - {"shocks"}:
            advice = f"it belongs in [{homes[0]}]"
        raise InputError(f"[{section}] has no key {name!r}; {advice}")
    given = dict(values)
    for name, key in keys.items():
        value = values.get(name)
        if value is None or (key is BANKS and is_frame(as_frame(value))):
            continue
        try:
            given[name] = _adapter(key.kind).validate_python(value, strict=True)
        except ValidationError:
            shown = checks.short_repr(value)
            raise InputError(f"{section}.{name} must be {key.wording}, but is {shown}") from None
    return given

"""The sections of a scenario file, their keys and their types. The models check the values."""

import datetime
from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from pydantic import TypeAdapter, ValidationError

from .._base import checks
from .._base.errors import InputError, suggestion
from .._base.model import Model, as_frame, is_frame

if TYPE_CHECKING:
    from .building import Builder

FORMAT_VERSION = 1

# As TOML gives them.
Values: TypeAlias = dict[str, Any]


class Key(NamedTuple):
    kind: object
    wording: str
    is_required: bool = False

    def required(self) -> "Key":
        return self._replace(is_required=True)


Keys: TypeAlias = Mapping[str, Key]
# For a section with a `kind`: what each kind makes, and its keys.
Kinds: TypeAlias = Mapping[str, tuple[Callable[..., Model], Keys]]

INLINE = dict[str, object]
NUMBER = Key(int | float, "a number")
REQUIRED = Key(float, "a number", is_required=True)
TEXT = Key(str, "text in quotes")
TEXTS = Key(list[str], "a list of texts in quotes")
BANKS = Key(int | str | list[str], "a count, a file or a list of names")
BY_BANK = Key(
    float | list[float] | dict[str, float],
    "a number, a list with one for each bank, or a table by name",
)
LOANS = Key(
    str | list[list[float | str]], 'a file, a list of rows, or loans such as [["A", "B", 5]]'
)
RANDOM = Key(
    float | INLINE, 'a number, { distribution = "expon", scale = 2 } or { sample = [1, 2] }'
)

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
    **dict.fromkeys(("fitted", "example"), Key(dict[str, str], "a table of keys and checksums")),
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
    "optimise": {**_SAMPLED, "objective": TEXT},
}
# Their keys are the model's.
VARIANTS = ("compare", "sweep")
FOR_ANY_MODEL = ("sensitivities", *VARIANTS)


class ModelSection(NamedTuple):
    """`sections` has the keys of the model's own section, and then of those that go with it."""

    kind: type[Model]
    sections: Mapping[str, Keys]
    build: Callable[["Builder"], Model]
    analyses: tuple[str, ...] = FOR_ANY_MODEL


# By the name of the model's own section.
MODELS: dict[str, ModelSection] = {}
# By what it makes, each `kind` that a section may have.
KIND_NAMES: dict[object, str] = {}


def by_bank(kind: type[Model]) -> Keys:
    return {"banks": BANKS, **dict.fromkeys(kind._columns, BY_BANK)}


def any_of(kinds: Kinds) -> Keys:
    KIND_NAMES.update({make: name for name, (make, _) in kinds.items()})
    return {"kind": TEXT} | {key: own[key] for _, own in kinds.values() for key in own}


def model_names() -> list[str]:
    """A model that may also be a part of another comes last."""
    return sorted(MODELS, key=lambda name: sum(name in each.sections for each in MODELS.values()))


def sections() -> dict[str, Keys]:
    parts = {name: keys for model in MODELS.values() for name, keys in model.sections.items()}
    own = {name: parts[name] for name in model_names()}
    others = {"tables": TABLES, "origins": ORIGINS} | ANALYSES
    return own | {"run": RUN} | parts | others | {key: {} for key in VARIANTS}


def sections_with(key: str) -> list[str]:
    return [name for name, keys in sections().items() if key in keys]


_adapter: Callable[[object], TypeAdapter[object]] = cache(TypeAdapter)


def validated(keys: Keys, values: Values, section: str) -> Values:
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
        if name not in values and key.is_required:
            raise InputError(f"[{section}] needs {name}: {key.wording}")
        if value is None or (key is BANKS and is_frame(as_frame(value))):
            continue
        try:
            given[name] = _adapter(key.kind).validate_python(value, strict=True)
        except ValidationError:
            shown = checks.shown(value)
            raise InputError(f"{section}.{name} must be {key.wording}, but is {shown}") from None
    return given

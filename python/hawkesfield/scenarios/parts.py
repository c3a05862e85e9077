"""A scenario's model as a tree of checked keys, before anything is read or built."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from .._base import checks
from .._base.errors import InputError, suggestion
from .._base.model import Model
from ..tables.bank_table import BankTable
from ..tables.options import TableOptions
from . import schema
from .fields import Constructor, Kinds, Values, columns_of, required_keys


@dataclass
class Part:
    """A model or one of its parts. `key` is its section, or its dotted key within one."""

    key: str
    constructor: Constructor
    values: Values
    # By argument.
    parts: dict[str, "Part | list[Part]"] = field(default_factory=dict)
    # By argument, the column of the table of banks that will give it.
    columns: dict[str, str] = field(default_factory=dict)
    # The arguments whose lists were for other banks, and must be replaced or dropped.
    stale: set[str] = field(default_factory=set)
    # Whether it is an example's, of which nothing is left for the caller's banks.
    is_left_out: bool = False

    def children(self) -> Iterator["Part"]:
        for each in self.parts.values():
            yield from each if isinstance(each, list) else [each]

    def walk(self) -> Iterator["Part"]:
        yield self
        for child in self.children():
            yield from child.walk()

    def has(self, name: str) -> bool:
        return name in self.columns or self.values.get(name) is not None

    def drop(self, name: str) -> None:
        """What the scenario gives. A column stays."""
        self.values.pop(name, None)
        self.stale.discard(name)

    def build(self) -> Model:
        for name, key in self.constructor.keys.items():
            if key.is_required and name not in self.values and name not in self.parts:
                raise InputError(f"[{self.key}] needs {name}: {key.wording}")
        parts = {
            name: [each.build() for each in part] if isinstance(part, list) else part.build()
            for name, part in self.parts.items()
        }
        return self.constructor.make(**(self.values | parts))


class Sources(Protocol):
    table: BankTable | None
    is_example: bool
    options: TableOptions
    sections: Values
    origins: Mapping[str, str]

    def is_overridden(self, part: Part, name: str) -> bool: ...


def parse_model(sections: Values, name: str) -> Part:
    """A list of parts is in the order of their sections."""
    known = schema.sections_of(name)
    root = _parse(name, known.pop(name).kinds, sections[name])
    lists = {each.argument: list[Part]() for each in known.values() if each.layout != "single"}
    for title in (title for title in sections if title in known):
        argument, kinds, layout = known[title]
        if layout == "single":
            root.parts[argument] = _parse(title, kinds, sections[title])
        elif layout == "listed":
            lists[argument].append(_parse(title, kinds, sections[title]))
        else:
            for label, values in sections[title].items():
                lists[argument].append(part := _parse(f"{title}.{label}", kinds, values))
                part.values["name"] = label
    root.parts |= lists
    return root


def _parse(key: str, kinds: Kinds, values: object) -> Part:
    if not isinstance(values, dict):
        raise InputError(f"{key} must be a section that starts with the line [{key}]")
    values = dict(values)
    kind = next(iter(kinds))
    if "kind" not in values and len(kinds) > 1:
        raise InputError(f"[{key}] needs a kind; {suggestion('', kinds)}")
    # Without a choice, another kind is more likely a key that has lost its own section.
    if len(kinds) > 1 or values.get("kind") == kind:
        kind = checks.choice(values.pop("kind"), f"{key}.kind", list(kinds))
    keys = kinds[kind].keys
    part = Part(key, kinds[kind], schema.validate_keys(keys, values, key))
    for name, value in list(part.values.items()):
        if isinstance(value, dict) and (inner := _inline_kinds(part, name, value)):
            part.parts[name] = _parse(f"{key}.{name}", inner, part.values.pop(name))
    return part


def _inline_kinds(part: Part, name: str, values: Values) -> Kinds:
    """What an inline table may be. One that counts as a single value is told by its keys."""
    kinds = part.constructor.keys[name].parts
    if not kinds or not all(each.model.is_one_value for each in kinds.values()):
        return kinds
    for kind, (_, _, keys) in kinds.items():
        if {at for at in keys if keys[at].is_required} <= values.keys() <= keys.keys():
            return {kind: kinds[kind]}
    are_names = not any(values.keys() & each.keys.keys() for each in kinds.values())
    if are_names and name in columns_of(part.constructor.model):
        return {}
    options = ", or ".join(map(required_keys, kinds.values()))
    raise InputError(f"{part.key}.{name} has the keys {', '.join(values)}, but needs {options}")

"""A section's keys and their types, from the signature of the model that it makes."""

import builtins
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, reduce
from operator import or_
from types import UnionType
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, Union, get_args, get_origin

from .._base.checks import Numbers, PerBankLike
from .._base.laws import RandomQuantity
from .._base.matrices import MatrixLike
from .._base.model import Model, Stored
from ..network.loans import LoansLike
from ..reliability import Block
from ..runs.simulable import Simulable
from ..tables.arguments import FileReader

# As TOML gives them.
Values: TypeAlias = dict[str, Any]


class Key(NamedTuple):
    """`kind` is the type that TOML may give it, and `wording` describes that."""

    kind: object
    wording: str
    is_required: bool = False
    # The alternatives of its annotation.
    types: tuple[object, ...] = ()
    is_by_bank: bool = False
    reader: FileReader | None = None

    @property
    def parts(self) -> "Kinds":
        """The models that it may hold."""
        return kinds_of(*(each for each in self.types if isinstance(each, type)))


Keys: TypeAlias = Mapping[str, Key]


class Constructor(NamedTuple):
    model: type[Model]
    make: Callable[..., Model]
    keys: Keys


Kinds: TypeAlias = Mapping[str, Constructor]

_INLINE = dict[str, object]
_ROWS = list[list[float]]
_NUMBER, _LIST, _TEXT = "a number", "a list of numbers", "text in quotes"
_NAMES = Key(int | list[str], "a count or a list of names")
# By Python's type: TOML's type, and the ways to write it.
_FORMS: dict[object, tuple[object, ...]] = {
    float: (int | float, _NUMBER),
    int: (int | float, _NUMBER),
    bool: (bool, "true or false"),
    str: (str, _TEXT),
    Literal: (str, _TEXT),
    os.PathLike: (str, "a file"),
    Iterable[str]: (list[str], "a list of texts in quotes"),
    Sequence: (list[float | list[float] | _ROWS | dict[str, float]], "a list"),
    Numbers: (float | list[float] | _ROWS, _NUMBER, _LIST, "a list of rows"),
    PerBankLike: (float | list[float] | dict[str, float], _NUMBER, _LIST, "a table by name"),
    MatrixLike: (list[float] | _ROWS, "a list of rows"),
    LoansLike: (list[list[int | float | str]], "a list of rows", 'loans such as [["A", "B", 5]]'),
    RandomQuantity: (
        float | _INLINE,
        *(_NUMBER, '{ distribution = "expon", scale = 2 }', "{ sample = [1, 2] }"),
    ),
    Block: (_INLINE, 'a block like { series = ["a"] }'),
}


def kinds_of(*bases: type) -> Kinds:
    """By name, the constructors of the subclasses with a `scenario_kind` or a `section_name`."""
    kinds = {}
    for model in Stored.stored_classes.values():
        name = vars(model).get("scenario_kind") or vars(model).get("section_name")
        if name and issubclass(model, Model) and issubclass(model, bases):
            kinds[name] = constructor_of(model)
            for method in model.other_constructors:
                kinds[f"{name}-{method.replace('_', '-')}"] = constructor_of(model, method)
    return kinds


def _constructor_of(model: type[Model], method: str = "") -> Constructor:
    make = getattr(model, method) if method else model
    files = model.other_constructors[method] if method else model.file_readers
    by_bank = {*model.per_bank_arguments, *columns_of(model)}
    modules = [sys.modules[each.__module__] for each in model.__mro__]
    keys = {}
    for name, parameter in inspect.signature(make).parameters.items():
        types = tuple(_alternatives(parameter.annotation, modules))
        key = _key(types, name in by_bank, files.get(name))
        keys[name] = key._replace(is_required=parameter.default is parameter.empty)
    keys |= {name: _key((), False, reader) for name, reader in files.items() if name not in keys}
    # A mere part gets the banks of the model that holds it.
    if keys.pop("banks", None) and issubclass(model, Simulable):
        keys = {"banks": _NAMES, **keys}
    return Constructor(model, make, keys)


constructor_of: Callable[..., Constructor] = cache(_constructor_of)


def columns_of(model: type[Model]) -> dict[str, str]:
    """By argument, the column of the table of banks that may give it."""
    return {model.column_arguments.get(column, column): column for column in model.bank_columns}


def _alternatives(annotation: object, modules: Sequence[object]) -> Iterator[Any]:
    """The members of a union, through quotes and aliases. A list gives `Sequence`."""
    annotation = getattr(annotation, "__forward_arg__", annotation)
    origin, arguments = get_origin(annotation), get_args(annotation)
    inner: Iterable[object] = ()
    if isinstance(annotation, str):
        # Not evaluated, since that would import pandas and SciPy.
        names = re.findall(r"(?<![\w.])\w+", re.sub(r"\[[^|]*\]", "", annotation))
        found = (getattr(module, name, None) for name in names for module in (*modules, builtins))
        inner = dict.fromkeys(filter(None, found))
    elif origin in (Union, UnionType, Annotated):
        inner = arguments[:1] if origin is Annotated else arguments
    elif annotation in _FORMS:
        yield annotation
    elif hasattr(annotation, "__value__"):
        inner, modules = [annotation.__value__], [sys.modules[annotation.__module__]]
    elif (origin or annotation) in (Iterable, Sequence):
        yield Sequence
        inner = [each for each in arguments if isinstance(each, type) and issubclass(each, Model)]
    elif annotation is not type(None):
        yield origin or annotation
    for each in inner:
        yield from _alternatives(each, modules)


def _key(types: tuple[object, ...], is_by_bank: bool, reader: FileReader | None) -> Key:
    types = (*types, os.PathLike) if reader else types
    key = Key(object, "a value", False, types, is_by_bank or bool(reader and reader.is_by_bank))
    forms = [_FORMS[each] for each in types if each in _FORMS]
    forms += [(_INLINE, f"a table with {required_keys(each)}") for each in key.parts.values()]
    if not forms:
        # Only the model can check it.
        return key
    ways = dict.fromkeys(str(way) for form in forms for way in form[1:])
    ways.pop(_TEXT if os.PathLike in types else "", None)
    *first, last = ways
    wording = f"{', '.join(first)}{',' * (len(first) > 1)} or {last}" if first else last
    if key.is_by_bank:
        wording = wording.replace(_LIST, "a list with one for each bank")
    kind = reduce(or_, (form[0] for form in forms))
    return key._replace(kind=kind, wording=wording, reader=reader)


def required_keys(constructor: Constructor) -> str:
    keys = constructor.keys
    return " and ".join([name for name in keys if keys[name].is_required] or keys)

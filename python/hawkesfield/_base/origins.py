"""Where each of a model's values comes from: the user, a fit, an example, or the US banks."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias, TypeVar, get_args

from .model import Model, _identity

Origin: TypeAlias = Literal["given", "fitted", "example", "us-banks"]
Marked = TypeVar("Marked", bound=Model)


class Leaf(NamedTuple):
    """One argument, named as `--set` names it. A part's own leaf has the name of its class."""

    path: str
    value: object
    owner: Model
    name: str
    origin: Origin
    is_part: bool = False


def leaves(model: Model) -> list[Leaf]:
    """The arguments of a model and of its parts."""
    return [leaf._replace(origin=_origin(model, leaf)) for leaf in _leaves(model)]


def _leaves(model: Model) -> Iterator[Leaf]:
    for name, value in model.arguments.items():
        usual: Origin = "fitted" if name in model.fitted_arguments else "given"
        parts = _parts(name, value)
        if value is not None and not parts:
            yield Leaf(name, value, model, name, usual)
        for path, part in parts.items():
            # An argument that is named after its class has no choice of kind.
            if part is value and type(part).__name__.lower() != name.replace("_", ""):
                yield Leaf(path, type(part).__name__, model, name, usual, is_part=True)
            inner = (leaf for leaf in leaves(part) if leaf.path not in ("banks", "name"))
            yield from (leaf._replace(path=f"{path}.{leaf.path}") for leaf in inner)


def _parts(name: str, value: object) -> dict[str, Model]:
    if isinstance(value, Model):
        return {} if value.is_one_value else {name: value}
    found: dict[str, Model] = {}
    for part in value if isinstance(value, tuple) and value else ():
        if not isinstance(part, Model):
            break
        own_name = f"{name}.{getattr(part, 'name', len(found))}"
        key = path = getattr(part, "section_name", own_name)
        while path in found:
            path = f"{key}_{sum(each.startswith(key) for each in found) + 1}"
        found[path] = part
    return found


def _origin(model: Model, leaf: Leaf) -> Origin:
    """A mark lapses once its value is changed."""
    origin, value = vars(model).get("_origins", {}).get(leaf.path, (leaf.origin, leaf.value))
    is_same = value is leaf.value or _identity(value) == _identity(leaf.value)
    return origin if is_same else leaf.origin


def with_provenance(model: Marked, origins: Mapping[str, object]) -> Marked:
    """For a model that was just made. Marks are no part of its identity; `replace` keeps them."""
    known = {path: origin for path, origin in origins.items() if origin in get_args(Origin)}
    found = (leaf for leaf in (_leaves(model) if known else ()) if leaf.path in known)
    model.set_derived(_origins={leaf.path: (known[leaf.path], leaf.value) for leaf in found})
    return model


def provenance(model: Model) -> dict[str, Origin]:
    """By path, for the values that the user did not give."""
    return {leaf.path: leaf.origin for leaf in leaves(model) if leaf.origin != "given"}

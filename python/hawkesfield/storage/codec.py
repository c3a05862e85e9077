"""Models as JSON plus named arrays. Decoding builds only models, and imports none."""

from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .._base.laws import Law, Tabulated, scipy_distribution
from .._base.lazy import sparse
from .._base.model import Model, Stored, is_frozen_distribution, is_sparse, parameters_of

Arrays: TypeAlias = dict[str, np.ndarray]
Kind = TypeVar("Kind", bound=Stored)


class UnknownClassError(Exception):
    pass


def stored_class(name: str, kind: type[Kind]) -> type[Kind]:
    found = Stored.stored_classes.get(name)
    if found is None or not issubclass(found, kind):
        raise UnknownClassError(name)
    return found


def encode(value: object, arrays: Arrays, key: str) -> object:
    """Arrays go into `arrays`, under names that start with `key`."""
    if isinstance(value, Model):
        arguments = {
            name: encode(item, arrays, f"{key}.{name}")
            for name, item in value.arguments.items()
            if item is not None
        }
        return {"model": value.stored_as, "arguments": arguments}
    if isinstance(value, np.ndarray):
        arrays[key] = value
        return {"array": key}
    if is_sparse(value):
        parts = {part: getattr(value, part) for part in ("data", "indices", "indptr")}
        stored = [encode(array, arrays, f"{key}.{part}") for part, array in parts.items()]
        return {"csr": stored, "shape": [int(size) for size in value.shape]}
    if is_frozen_distribution(value):
        law = Law(value, key)
        if law.scipy_name is None:
            return encode(Tabulated(*law.cells), arrays, key)
        # As text, because a parameter may be infinite and JSON has no such number.
        parameters = {name: repr(float(item)) for name, item in parameters_of(value).items()}
        return {"distribution": law.scipy_name, "parameters": parameters}
    if isinstance(value, tuple):
        return [encode(item, arrays, f"{key}.{index}") for index, item in enumerate(value)]
    return value


def decode(value: object, arrays: Mapping[str, np.ndarray]) -> Any:
    if isinstance(value, list):
        return tuple(decode(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "csr" in value:
        matrix = sparse.csr_array(decode(value["csr"], arrays), shape=tuple(value["shape"]))
        matrix.check_format(full_check=True)
        return matrix
    if "distribution" in value:
        parameters = {name: float(text) for name, text in value["parameters"].items()}
        return scipy_distribution(value["distribution"], parameters, "distribution")
    arguments = {name: decode(item, arrays) for name, item in value["arguments"].items()}
    model = object.__new__(stored_class(value["model"], Model))
    model.__setstate__(arguments)
    return model

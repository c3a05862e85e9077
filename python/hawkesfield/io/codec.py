"""Models as JSON plus named arrays. Decoding builds only this package's own model classes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, suggestion
from .._base.laws import Law, Tabulated
from .._base.model import Model, is_frozen_distribution, is_sparse
from ..runs.settings import Settings


def scipy_distribution(name: str, parameters: Mapping[str, Any], key: str) -> Any:
    import scipy.stats

    kinds = scipy.stats.rv_continuous, scipy.stats.rv_discrete
    families = {key: value for key, value in vars(scipy.stats).items() if isinstance(value, kinds)}
    if name not in families:
        raise InputError(f"{key}: scipy.stats has no {name!r}; {suggestion(name, families)}")
    family = families[name]
    shapes = (family.shapes or "").replace(",", " ").split()
    known = [*shapes, "loc", *(["scale"] if isinstance(family, kinds[0]) else [])]
    for parameter in parameters:
        if parameter not in known:
            raise InputError(
                f"{key}: {name} has no parameter {parameter!r}; {suggestion(parameter, known)}"
            )
    for shape in shapes:
        if shape not in parameters:
            raise InputError(f"{key}: {name} needs the parameter {shape!r}")
    return family(**parameters)


def encode(value: Any, arrays: dict[str, NDArray[Any]], key: str) -> Any:
    """Arrays go into `arrays`, under names that start with `key`."""
    if isinstance(value, Model):
        arguments = {
            name: encode(item, arrays, f"{key}.{name}")
            for name, item in value._arguments.items()
            if item is not None
        }
        return {"model": type(value).__name__, "arguments": arguments}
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
        names = [*(value.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, value.args, strict=False)) | value.kwds
        # As text, because a parameter may be infinite and JSON has no such number.
        parameters = {name: repr(float(item)) for name, item in given.items()}
        return {"distribution": law.scipy_name, "parameters": parameters}
    if isinstance(value, tuple):
        return [encode(item, arrays, f"{key}.{index}") for index, item in enumerate(value)]
    return value


def decode_settings(values: Mapping[str, Any]) -> Settings:
    return Settings(**{key: decode(value, {}) for key, value in values.items()})


def decode(value: Any, arrays: Mapping[str, NDArray[Any]]) -> Any:
    if isinstance(value, list):
        return tuple(decode(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "csr" in value:
        from scipy.sparse import csr_array

        matrix = csr_array(decode(value["csr"], arrays), shape=tuple(value["shape"]))
        matrix.check_format(full_check=True)
        return matrix
    if "distribution" in value:
        parameters = {name: float(text) for name, text in value["parameters"].items()}
        return scipy_distribution(value["distribution"], parameters, "distribution")
    arguments = {name: decode(item, arrays) for name, item in value["arguments"].items()}
    return Model._classes[value["model"]](**arguments)

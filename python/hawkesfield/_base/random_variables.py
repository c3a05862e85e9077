"""SciPy's newer random variables, as the frozen distributions that the package takes."""

import copyreg
import io
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from .errors import InputError
from .model import Distribution


def _variable_method(name: str) -> Any:
    """A method of a SciPy family, which calls the variable's method of this name."""
    return lambda self, x, *_, **__: getattr(self._variable, name)(x)


class _Variable:
    """SciPy unpickles any Normal as the standard one, also within a mixture or a transform."""

    def __init__(self, variable: object) -> None:
        self._variable = variable

    def __getattr__(self, name: str) -> Callable[..., object]:
        if name.startswith("_"):
            raise AttributeError(name)
        method: Callable[..., object] = getattr(self._variable, name)
        return method

    def __getstate__(self) -> bytes:
        pickler = pickle.Pickler(buffer := io.BytesIO())
        pickler.dispatch_table = copyreg.dispatch_table | {
            stats.Normal: lambda law: (partial(stats.Normal, mu=law.mu, sigma=law.sigma), ())
        }
        pickler.dump(self._variable)
        return buffer.getvalue()

    def __setstate__(self, state: bytes) -> None:
        self._variable = pickle.loads(state)


class _Adapter:
    """SciPy makes a new family from these parameters whenever it freezes one."""

    _cdf = _variable_method("cdf")
    _sf = _variable_method("ccdf")
    _logsf = _variable_method("logccdf")
    _ppf = _variable_method("icdf")
    _isf = _variable_method("iccdf")

    def __init__(self, variable: "_Variable", **parameters: object) -> None:
        self._variable = variable
        super().__init__(**parameters)

    def _updated_ctor_param(self) -> dict[str, object]:
        return {**super()._updated_ctor_param(), "variable": self._variable}  # type: ignore[misc]

    def _stats(self, *args: object, **keywords: object) -> Any:
        return self._variable.mean(), self._variable.variance(), None, None


class _Continuous(_Adapter, stats.rv_continuous):
    _pdf = _variable_method("pdf")
    _logpdf = _variable_method("logpdf")


class _Discrete(_Adapter, stats.rv_discrete):
    _pmf = _variable_method("pmf")

    def __new__(cls, *_: object, **__: object) -> "_Discrete":
        return object.__new__(cls)


def as_frozen_distribution(variable: Any, name: str) -> Distribution:
    low, high = variable.support()
    if np.ndim(low) or np.ndim(high) or np.ndim(variable.cdf(0.0)):
        raise InputError(f"each parameter of {name} must be one number")
    if not low < high:
        raise InputError(f"{name} has parameters that its distribution does not allow")
    # The engine draws these two directly, and a file stores them by name.
    if isinstance(variable, stats.Normal):
        return stats.norm(float(variable.mean()), float(variable.standard_deviation()))
    if isinstance(variable, stats.Uniform):
        return stats.uniform(float(low), float(high - low))
    is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__)
    family = _Discrete if is_discrete else _Continuous
    return family(
        _Variable(variable), a=float(low), b=float(high), name=type(variable).__name__, shapes=""
    )()

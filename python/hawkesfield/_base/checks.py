"""Turn what a user passed into plain numbers and read-only arrays, or say what is wrong with it."""

import functools
import inspect
import math
import numbers
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Annotated, NamedTuple, ParamSpec, Protocol, TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypeAliasType

from .errors import InputError, suggestion
from .lazy import pd


class HasArray(Protocol):
    """An array, a Series, a DataFrame and the like."""

    def __array__(self) -> np.ndarray: ...


Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Values: TypeAlias = float | Floats
Frame: TypeAlias = "pd.DataFrame"
# NumPy's ArrayLike would let text in. These aliases keep their short names in `help`.
NumberRows = TypeAliasType("NumberRows", "HasArray | Sequence[float | HasArray | Sequence[float]]")
Numbers = TypeAliasType("Numbers", "float | NumberRows")
BanksLike: TypeAlias = int | Iterable[str]
PerBankLike = TypeAliasType("PerBankLike", "Numbers | Mapping[str, float]")
PerBank: TypeAlias = Values

# The kernels square distances in single precision, which must not overflow.
LARGEST = 1e15

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")
Option = TypeVar("Option", bound=str)
Array = TypeVar("Array", bound=np.ndarray)


class Range(NamedTuple):
    """The values that a parameter may take, both ends included."""

    low: float
    high: float
    wording: str
    is_money: bool = False

    def complaint(self, name: str, value: float) -> InputError:
        wording = self.wording
        if not math.isfinite(value):
            wording = "a finite number"
        elif abs(value) > self.high >= LARGEST:
            wording = f"at most {self.high:g} in size"
        elif 0 < value < self.low < 1e-6:
            wording = f"at least {self.low:g}"
        return InputError(f"{name} must be {wording}, but is {value:g}")


ANY = Range(-LARGEST, LARGEST, "a finite number")
NON_NEGATIVE = Range(0.0, LARGEST, "zero or more")
POSITIVE = Range(1 / LARGEST, LARGEST, "above zero")
FRACTION = Range(0.0, 1.0, "between 0 and 1")
OPEN_FRACTION = Range(1e-300, 1 - 1e-16, "above 0 and below 1")
# Amounts of money, which may be in any unit.
AMOUNT = Range(0.0, 1e30, "zero or more", is_money=True)
POSITIVE_AMOUNT = Range(1e-30, 1e30, "above zero", is_money=True)
SIGNED_AMOUNT = Range(-1e30, 1e30, "a finite number", is_money=True)
WEIGHT = Range(0.0, 1e30, "zero or more")
# Wide enough for nanoseconds since 1970.
TIME = Range(-1e20, 1e20, "a finite number")
Positive: TypeAlias = Annotated[float, POSITIVE]
NonNegative: TypeAlias = Annotated[float, NON_NEGATIVE]
Fraction: TypeAlias = Annotated[float, FRACTION]


def short_repr(value: object) -> str:
    return reprlib.repr(value)


def is_number(value: object) -> TypeGuard[float]:
    if type(value) in (int, float):
        return True
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iuf"
    return isinstance(value, float | numbers.Real) and not isinstance(value, bool)


def number(value: object, name: str, allowed: Range = ANY) -> float:
    if not is_number(value):
        raise InputError(f"{name} must be a number, but is {short_repr(value)}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not allowed.low <= result <= allowed.high:
        raise allowed.complaint(name, result)
    return result


def whole(value: object, name: str, low: int, high: int) -> int:
    """An integer. A float such as 1e6 counts when it is whole."""
    if type(value) is int and low <= value <= high:
        return value
    if not (is_number(value) and -math.inf < value < math.inf and value == int(value)):
        raise InputError(f"{name} must be a whole number, but is {short_repr(value)}")
    if not low <= int(value) <= high:
        raise InputError(
            f"{name} must be from {low:,} to {high:,}, but is {short_repr(int(value))}"
        )
    return int(value)


def choice(value: object, name: str, options: Sequence[Option]) -> Option:
    for option in options:
        if isinstance(value, str) and value == option:
            return option
    raise InputError(f"{name} cannot be {short_repr(value)}; {suggestion(value, options)}")


def instance(value: object, name: str, kind: type[Returned], wording: str) -> Returned:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {wording}, but is {short_repr(value)}")
    return value


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


def floats(
    value: object, name: str, allowed: Range = ANY, place: Callable[..., str] | None = None
) -> Floats:
    """A read-only copy. `place` turns the indices of a bad entry into words."""
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "iufO" or value is None:
            raise TypeError
        array = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must hold only numbers, in rows of one length, but is {short_repr(value)}"
        ) from None
    if isinstance(value, np.ma.MaskedArray):
        array[np.ma.getmaskarray(value)] = np.nan
    if array.size and not allowed.low <= array.min() <= array.max() <= allowed.high:
        good = (array >= allowed.low) & (array <= allowed.high)
        index = [int(axis) for axis in np.unravel_index(np.argmin(good), array.shape)]
        where = "" if not index else f" {place(*index)}" if place else str(index)
        raise allowed.complaint(name + where, float(array[tuple(index)]))
    return read_only(array)


def vector(value: object, name: str, allowed: Range = ANY) -> Floats:
    array = floats(value, name, allowed)
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a flat list of numbers, but has shape {array.shape}")
    return array


def require_keywords(given: Iterable[str], known: Collection[str], title: str) -> None:
    for key in given:
        if key not in known:
            raise InputError(f"{title} has no parameter {key!r}; {suggestion(key, known)}")


def checked_keywords(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Answer an unknown keyword with an InputError that suggests the nearest one."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Returned:
        require_keywords(kwargs, known, function.__qualname__.removesuffix(".__init__"))
        return function(*args, **kwargs)

    return checked

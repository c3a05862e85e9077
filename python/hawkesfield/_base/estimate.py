"""A Monte Carlo figure with its standard error."""

from copy import copy
from typing import Any, Generic, Self, TypeAlias, TypedDict, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import DTypeLike

from . import checks
from .banks import position_of
from .checks import Floats, Integers, Numbers, Values
from .lazy import scipy
from .rare_events import FEWEST_EVENTS, RareEventBound, error_floor

Value = TypeVar("Value", float, Floats)
Position: TypeAlias = int | np.integer | str
Part: TypeAlias = slice | list[int] | np.ndarray | None


class _Kind(TypedDict, total=False):
    is_probability: bool
    names: tuple[str, ...] | None


def _plain(values: Numbers) -> Any:
    array = np.array(values, dtype=np.float64)
    return checks.read_only(array) if array.ndim else float(array)


class Estimate(Generic[Value]):
    """A mean over independent paths: one number, or an array of them.

    A probability on which all paths agree, such as an event never seen, has no spread to measure.
    Its `stderr` is the weight of one path and its `interval` is the exact binomial bound. Other
    figures that rest on few events allow in the same way for a path that was not drawn.

    An array can be indexed by position, and by name where it is by bank.

    Args:
        value: The mean, in the unit of the figure.
        stderr: Its standard error, in the same unit and shape.
        paths: The number of paths behind it.
        is_probability: Whether it is a probability or a share, whose interval stays within 0 to 1.
        names: The banks' names, for an array by bank.

    Examples:
        >>> system = hf.BankSystem(10, reserves=0.5, volatility=0.5)
        >>> risk = hf.simulate(system, paths=1000, seed=1).systemic_risk
        >>> print(risk)
        0.3207 ± 0.0047
        >>> [round(end, 2) for end in risk.interval(0.99)]
        [0.31, 0.33]
    """

    _value: Value
    sample_stderr: Value
    rare_event_bound: RareEventBound | None = None

    def __init__(
        self,
        value: Value,
        stderr: Value,
        paths: int,
        *,
        is_probability: bool = False,
        names: tuple[str, ...] | None = None,
    ) -> None:
        self._value = _plain(value)
        self.sample_stderr = _plain(stderr)
        self._paths = paths
        self.is_probability = is_probability
        self._names = names

    def __setstate__(self, state: dict[str, object]) -> None:
        """Earlier pickles have other names."""
        names = {"_spread": "sample_stderr", "_unseen": "rare_event_bound"}
        names["_is_probability"] = "is_probability"
        vars(self).update({names.get(key, key): value for key, value in state.items()})

    @property
    def value(self) -> Value:
        """The mean over the paths, in the unit of the figure."""
        return self._value

    @property
    def stderr(self) -> Value:
        """The standard error of `value`, in its unit. It leaves out any bias of the steps."""
        floor = self.rare_event_bound.floor if self.rare_event_bound else 0.0
        if self.is_probability:
            floor = np.where(self.sample_stderr == 0, 1 / self._paths, floor)
        floored: Value = _plain(np.maximum(self.sample_stderr, floor))
        return floored

    @property
    def paths(self) -> int:
        """The number of independent paths behind it."""
        return self._paths

    def interval(self, level: float = 0.95) -> tuple[Value, Value]:
        """Two-sided: Wilson's for probabilities, and otherwise Student's, wider for rare events.

        Args:
            level: The confidence level, above 0 and below 1.

        Returns:
            The lower end, shaped like `value`.
            The upper end.
        """
        tail = (1 - checks.number(level, "level", checks.OPEN_FRACTION)) / 2
        quantile = -float(scipy.special.stdtrit(max(self._paths - 1, 1), tail))
        value, spread = np.asarray(self._value), np.asarray(self.sample_stderr)
        if not self.is_probability:
            low, high = (self.rare_event_bound or RareEventBound()).interval(
                value, spread, quantile, tail
            )
            return _plain(low), _plain(high)
        low, high = _wilson(value, spread, quantile)
        if self.rare_event_bound:
            missed = -np.log(tail) * self.rare_event_bound.floor
            low = np.maximum(value - np.hypot(value - low, missed), 0)
            high = np.minimum(value + np.hypot(high - value, missed), 1)
        unseen = -np.expm1(np.log(tail) / self._paths)
        agreed = (spread == 0) | (self._paths == 1)
        return (
            _plain(np.where(agreed, value * (1 - unseen), low)),
            _plain(np.where(agreed, value + (1 - value) * unseen, high)),
        )

    def __float__(self) -> float:
        if not isinstance(self._value, float):
            raise TypeError("this Estimate holds an array; index it, or use .value")
        return self._value

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return np.array(self._value, dtype=dtype)

    def __bool__(self) -> bool:
        return bool(self._value)

    def __len__(self) -> int:
        if isinstance(self._value, float):
            raise TypeError("this Estimate holds one number and has no length")
        return len(self._value)

    @overload
    def __getitem__(self, key: Position | tuple[Position, Position]) -> "Estimate[float]": ...
    @overload
    def __getitem__(
        self, key: Part | tuple[Part, Position | Part] | tuple[Position, Part]
    ) -> "Estimate[Floats]": ...
    def __getitem__(self, key: Any) -> "EitherEstimate":
        """Part of an array, by position, or by name where it is by bank."""
        size = len(self)
        if isinstance(key, str):
            key = position_of(self._names or size, key)
        elif isinstance(key, tuple) and self._names:
            key = tuple(position_of(self._names, k) if isinstance(k, str) else k for k in key)
        return self._part(key)

    def _part(self, key: int | slice | np.ndarray) -> "EitherEstimate":
        value, spread = np.asarray(self._value), np.asarray(self.sample_stderr)
        part = Estimate(value[key], spread[key], self._paths, is_probability=self.is_probability)
        return (
            part.with_bound(self.rare_event_bound.part(value.shape, key))
            if self.rare_event_bound
            else part
        )

    def with_shift(self, by: float) -> Self:
        shifted = copy(self)
        shifted._value = _plain(self._value + by)
        if unseen := self.rare_event_bound:
            shifted.rare_event_bound = unseen._replace(
                least=unseen.least + by, most=unseen.most + by
            )
        return shifted

    def with_bound(self, unseen: RareEventBound) -> Self:
        changed = copy(self)
        changed.rare_event_bound = unseen
        return changed

    def with_error_floor(
        self, size: Values, least: Values = -np.inf, most: Values = np.inf
    ) -> Self:
        """For a figure that an event changes by `size` on its path. 0 says that none can come."""
        return self.with_bound(RareEventBound(size / self._paths, size / self._paths, least, most))

    def with_rough_floor(self, size: Values, least: Values = 0.0, most: Values = np.inf) -> Self:
        """The same for a rough `size`, which counts only until some events have been seen."""
        unseen = RareEventBound(size / self._paths, 0.0, least, most)
        # Equal values can leave a spread that is only rounding.
        is_flat = self.sample_stderr * self._paths**0.5 < 1e-7 * np.abs(self._value)
        events = unseen.events(self._value, np.where(is_flat, 0, self.sample_stderr))
        return self.with_bound(unseen._replace(floor=error_floor(unseen.weight, events)))

    def confirmed_error(self: "Estimate[float]") -> float:
        """`stderr` once enough events bear it out. Until then, what the bounds leave open."""
        unseen = self.rare_event_bound or (
            RareEventBound(1.0, 0.0, 0.0, 1.0) if self.is_probability else None
        )
        if unseen is None:
            return self.sample_stderr or np.inf
        has_events = unseen.events(self._value, self.sample_stderr) >= FEWEST_EVENTS
        if not unseen.weight or (
            has_events and self.sample_stderr**2 >= FEWEST_EVENTS * unseen.floor**2
        ):
            return self.stderr
        return float(np.hypot(self.stderr, 2 * (unseen.most - unseen.least) / self._paths))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Estimate)
            and self._paths == other._paths
            and np.array_equal(self._value, other._value)
            and np.array_equal(self.sample_stderr, other.sample_stderr)
        )

    def __format__(self, spec: str) -> str:
        return f"{self._value:{spec}} ± {self.stderr:{spec}}" if spec else str(self)

    def __str__(self) -> str:
        value, stderr = self._value, self.stderr
        if not (isinstance(value, float) and isinstance(stderr, float)):
            return repr(self)
        if self.is_probability and value == 0:
            return f"< {self.interval()[1]:.2g}"
        if self.is_probability and value == 1:
            low = self.interval()[0]
            return f"> {low:.{1 - int(np.floor(np.log10(1 - low)))}f}"
        return with_error(value, stderr)

    def __repr__(self) -> str:
        if isinstance(self._value, float):
            return f"Estimate({self})"
        with np.printoptions(precision=4, threshold=12):
            return f"Estimate(value={self._value}, stderr={self.stderr})"


EitherEstimate: TypeAlias = Estimate[float] | Estimate[Floats]


def _wilson(value: Floats, spread: Floats, quantile: float) -> tuple[Floats, Floats]:
    """For as many coin flips as would give this spread, so that it suits fractions too."""
    # At 0 and 1 the spread is the weight of one flip.
    variance = np.where(value * (1 - value) > 0, value * (1 - value), np.minimum(spread, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        width = np.nan_to_num((quantile * spread) ** 2 / variance, posinf=1e150)
    high = (value + width / 2 + np.sqrt(width * (value * (1 - value) + width / 4))) / (1 + width)
    # The two ends solve a quadratic. Their product gives the lower one without cancellation.
    low = value * (value / np.maximum(high * (1 + width), 1e-300))
    return np.minimum(low, value), np.clip(high, value, 1)


def with_error(value: float, error: float) -> str:
    """Rounded to two digits of the error."""
    if not 0 < error < np.inf:
        return f"{value:.6g} ± {error:g}"
    decimals = 1 - int(np.floor(np.log10(error)))
    if decimals <= 7:
        return " ± ".join(f"{round(at, decimals):.{max(decimals, 0)}f}" for at in (value, error))
    digits = int(np.log10(max(abs(value), error) / error)) + 2
    return f"{value:.{min(digits, 12)}g} ± {error:.2g}"


def from_moments(
    total: Numbers, squares: Numbers, paths: int, **options: Unpack[_Kind]
) -> Estimate[Any]:
    """From the sum over paths of a quantity and of its square."""
    mean = np.asarray(total) / paths
    return from_variance(mean, np.asarray(squares) / paths - mean * mean, paths, **options)


def from_moment_pairs(sums: Floats, paths: int) -> Estimate[Floats]:
    """From the engine's `MomentSums`: a sum and a sum of squares for each quantity."""
    return from_moments(sums[::2], sums[1::2], paths)


def from_variance(
    mean: Values, variance: Values, paths: int, **options: Unpack[_Kind]
) -> Estimate[Any]:
    """From the mean over paths and their mean squared distance from it."""
    variance = np.maximum(variance, 0)
    stderr = np.sqrt(variance / (paths - 1)) if paths > 1 else np.full_like(variance, np.inf)
    return Estimate(mean, stderr, paths, **options)


def from_hits(hits: Numbers, paths: int, names: tuple[str, ...] | None = None) -> Estimate[Any]:
    """From the number of paths on which an event happened."""
    share = np.asarray(hits) / paths
    return from_variance(share, share * (1 - share), paths, is_probability=True, names=names)


def mean_share(paths_by_count: Integers) -> Estimate[float]:
    """The mean of count / most, from the number of paths with each count from 0 to the most."""
    seen = np.flatnonzero(paths_by_count)
    # Python's integers keep the sums exact.
    pairs = list(zip(seen.tolist(), paths_by_count[seen].tolist(), strict=True))
    paths, total, squares = (
        sum(count**power * times for count, times in pairs) for power in range(3)
    )
    scale = paths * (paths_by_count.size - 1)
    variance = (squares * paths - total**2) / scale**2
    share: Estimate[float] = from_variance(total / scale, variance, paths, is_probability=True)
    # A few lone counts do not rule out a path with all of them.
    return share.with_rough_floor(1.0, most=1.0) if paths_by_count.size > 2 else share

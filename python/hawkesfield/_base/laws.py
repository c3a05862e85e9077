"""Random quantities: a number, a frozen scipy.stats distribution, or a sample."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np
from typing_extensions import TypeAliasType

from .. import _core
from . import checks
from .banks import order_for
from .checks import Floats, Numbers
from .errors import InputError, suggestion, warn
from .lazy import scipy
from .model import (
    Distribution,
    Model,
    is_frozen_distribution,
    is_instance,
    is_labelled,
    parameters_of,
)
from .tabulation import Atoms, Cells, gauss_points, moment_beyond, tabulate

Checked: TypeAlias = "float | Empirical | Tabulated | Distribution"
# A histogram or a list of values has no parameters, so it need not be frozen.
Unfrozen: TypeAlias = "scipy.stats.rv_histogram | scipy.stats.rv_discrete"


class RandomVariable(Protocol):
    """Such as `scipy.stats.Normal()`."""

    def iccdf(self, p: float, /) -> object: ...


RandomQuantity = TypeAliasType("RandomQuantity", "Checked | Unfrozen | RandomVariable")


_NATIVE_FAMILIES = {
    "beta": _core.Family.beta,
    "erlang": _core.Family.gamma,
    "expon": _core.Family.exponential,
    "gamma": _core.Family.gamma,
    "lognorm": _core.Family.lognormal,
    "norm": _core.Family.normal,
    "pareto": _core.Family.pareto,
    "uniform": _core.Family.uniform,
    "weibull_min": _core.Family.weibull,
}


class Empirical(Model):
    """A random quantity that is drawn from a sample, with replacement.

    Args:
        sample: The values, in the unit of the mark or jump that they stand for.
        weights: One for each value, in proportion to its chance. They need not sum to 1. By default
            all values are equally likely.

    Examples:
        >>> losses = hf.Empirical([-0.1, -0.5], weights=[2, 1])
        >>> system = hf.BankSystem(1, reserves=1.0, shocks=hf.Poisson(6.0), shock_marks=losses)
        >>> kept = hf.simulate(system, paths=1, seed=2, keep_paths=1).kept_paths
        >>> kept.shocks(0)["size"].tolist()
        [-0.1, -0.5, -0.1, -0.1, -0.1, -0.1]
    """

    is_one_value = True
    sample: Floats
    weights: Floats | None
    fixed_arguments = ("sample", "weights")

    def __init__(self, sample: Numbers, weights: Numbers | None = None) -> None:
        values = checks.vector(sample, "sample")
        if is_labelled(sample) and is_labelled(weights) and not sample.index.equals(weights.index):
            weights = weights.to_numpy()[
                order_for(tuple(map(str, sample.index)), weights.index, "weights")
            ]
        if weights is not None:
            weights = _checked_weights(weights, values.size)
        self._set_fields(sample=values, weights=weights)

    def to_cells(self) -> Cells:
        weights = np.ones(self.sample.size) if self.weights is None else self.weights
        return Cells(self.sample, np.zeros(self.sample.size), weights / weights.sum())


class Tabulated(Model):
    """The table behind a distribution that has no name in scipy.stats, as a file stores it."""

    is_one_value = True
    lefts: Floats
    widths: Floats
    weights: Floats
    fixed_arguments = ("lefts", "widths", "weights")

    def __init__(self, lefts: Numbers, widths: Numbers, weights: Numbers) -> None:
        edges = checks.vector(lefts, "lefts", checks.Range(-1e300, 1e300, "finite"))
        sizes = checks.vector(widths, "widths", checks.Range(0, 1e300, "zero or more"))
        if sizes.size != edges.size:
            raise InputError("a table needs one width for each cell")
        self._set_fields(lefts=edges, widths=sizes, weights=_checked_weights(weights, edges.size))

    def to_cells(self) -> Cells:
        return Cells(self.lefts, self.widths, self.weights)


def _checked_weights(weights: Numbers, size: int) -> Floats:
    checked = checks.vector(weights, "weights", checks.AMOUNT)
    if checked.size != size or not checked.any():
        raise InputError(f"weights must be {size:,} numbers, one for each value, and not all zero")
    return checked


def scipy_distribution(name: str, parameters: Mapping[str, float], key: str) -> Distribution:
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


def _checked_distribution(given: object, name: str) -> Checked:
    if checks.is_number(given):
        return checks.number(given, name)
    if hasattr(given, "iccdf") and not isinstance(given, type):
        from .random_variables import as_frozen_distribution

        given = as_frozen_distribution(given, name)
    is_table = is_instance(given, "scipy.stats", "rv_histogram") or hasattr(given, "xk")
    if is_table and hasattr(given, "freeze"):
        given = given.freeze()
    if not (isinstance(given, Empirical | Tabulated) or is_frozen_distribution(given)):
        raise InputError(
            f"{name} must be a number, a frozen scipy.stats distribution such as "
            "scipy.stats.expon(scale=0.5), or hf.Empirical(sample), but is "
            + checks.short_repr(given)
        )
    return given


class Law:
    """A checked random quantity, with what the engine and the solvers need to know of it."""

    def __init__(self, given: RandomQuantity, name: str, *, non_negative: bool = False) -> None:
        self.name = name
        self.given = _checked_distribution(given, name)
        self.low, self.high = self._support()
        if non_negative and self.low < 0:
            raise InputError(
                f"{name} can be as low as {self.low:g}, but must never be negative; use a "
                "distribution on zero and above, such as scipy.stats.expon"
            )

    def _support(self) -> tuple[float, float]:
        given = self.given
        if isinstance(given, float):
            return given, given
        if isinstance(given, Empirical | Tabulated):
            lefts, widths, weights = self.cells
            return float(lefts[weights > 0].min()), float((lefts + widths)[weights > 0].max())
        for parameter in (*given.args, *given.kwds.values()):
            if (value := np.asarray(parameter)).ndim or np.isnan(value):
                raise InputError(f"each parameter of {self.name} must be one number")
        with np.errstate(invalid="ignore"):
            low, high = given.support()
        if not low <= high or not all(map(math.isfinite, self.parameters[1:])):
            raise InputError(
                f"{self.name} has parameters that scipy.stats.{given.dist.name} does not allow"
            )
        return float(low), float(high)

    @property
    def constant(self) -> float | None:
        return self.low if self.low == self.high else None

    @cached_property
    def scipy_name(self) -> str | None:
        """Its name in scipy.stats, if it really is that distribution."""
        if not is_frozen_distribution(self.given):
            return None
        name: str = self.given.dist.name
        return name if type(getattr(scipy.stats, name, None)) is type(self.given.dist) else None

    @cached_property
    def parameters(self) -> tuple[list[float], float, float]:
        """The shapes, location and scale of a scipy.stats distribution."""
        assert is_frozen_distribution(self.given)
        shapes = (self.given.dist.shapes or "").replace(",", " ").split()
        values = {"loc": 0, "scale": 1} | parameters_of(self.given)
        return [float(values[key]) for key in shapes], float(values["loc"]), float(values["scale"])

    @cached_property
    def cells(self) -> Cells:
        if isinstance(self.given, float):
            return Cells(np.array([self.given]), np.zeros(1), np.ones(1))
        if isinstance(self.given, Empirical | Tabulated):
            return self.given.to_cells()
        return tabulate(self.given, self.name)

    @cached_property
    def atoms(self) -> Atoms:
        return gauss_points(self.cells)

    @cached_property
    def engine(self) -> _core.Distribution:
        if self.constant is not None:
            return _core.Distribution(self.constant)
        if self.scipy_name in _NATIVE_FAMILIES:
            return _core.Distribution(_NATIVE_FAMILIES[self.scipy_name], *self.parameters)
        return _core.Distribution.cells(*self.cells)

    @cached_property
    def mean(self) -> float:
        """Infinite or NaN where the distribution has none."""
        if self.scipy_name and is_frozen_distribution(self.given):
            return float(self.given.mean())
        lefts, widths, _ = self.cells
        return self._moment(lefts + widths / 2, 1)

    @cached_property
    def mean_square(self) -> float:
        if self.scipy_name and is_frozen_distribution(self.given):
            return float(self.given.var()) + self.mean**2
        lefts, widths, _ = self.cells
        return self._moment((lefts + widths / 2) ** 2 + widths**2 / 12, 2)

    def _moment(self, by_cell: Floats, order: int) -> float:
        weights = self.cells.weights
        within = float(weights @ by_cell / weights.sum())
        if isinstance(self.given, float | Empirical):
            return within
        beyond = moment_beyond(self.cells, order)
        if 1e-3 * (weights @ np.abs(by_cell) / weights.sum()) < abs(beyond) < math.inf:
            warn(
                f"{self.name} has so heavy a tail that {beyond:.3g} of its "
                f"{'mean' if order == 1 else 'mean square'} of {within + beyond:.3g} lies beyond "
                "its table, and is extrapolated; use a distribution of scipy.stats, or a lighter "
                "tail"
            )
        return within + beyond

    def finite_moment(self, order: int, purpose: str) -> float:
        moment = self.mean if order == 1 else self.mean_square
        if not math.isfinite(moment):
            kind = "mean" if order == 1 else "variance"
            raise InputError(
                f"{purpose} needs {self.name} with a finite {kind}; use a lighter tail, or simulate"
            )
        return moment

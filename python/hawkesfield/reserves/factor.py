"""The systematic factor Y, whose changes move every bank by its loading."""

from typing import Annotated, ClassVar

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import Floats, Numbers
from .._base.errors import InputError
from .._base.model import Model
from .._base.record import Record
from ..tables.arguments import PATHS_FILE


class Factor(Model):
    """A process Y that is common to all banks and independent of everything else.

    A change in Y moves each bank's reserve by its `factor_loading` times that change. This is the
    base of `BrownianFactor`, `OrnsteinUhlenbeckFactor`, `CIRFactor` and `FactorPaths`.

    Examples:
        >>> system = hf.BankSystem(10, reserves=0.5, factor=hf.BrownianFactor(volatility=0.3))
        >>> isinstance(system.factor, hf.Factor), system.factor_loading
        (True, 1.0)
    """

    def to_engine(self, times: Floats) -> _core.Factor:
        raise NotImplementedError

    def mean_levels(self, times: Floats) -> Floats:
        """E[Y] at times in order, the last of which is the horizon."""
        raise NotImplementedError

    def variance_rates(self, levels: Floats) -> Floats | float:
        """Of its Brownian part at these levels."""
        return float(getattr(self, "volatility", 0.0)) ** 2


class BrownianFactor(Factor, Record):
    """The factor dY = drift dt + volatility dV, from 0. Its arguments are its attributes.

    Attributes:
        volatility: In units of Y per square root of time.
        drift: In units of Y per unit of time.

    Examples:
        >>> slump = hf.BrownianFactor(volatility=0.3, drift=-0.2)
        >>> system = hf.BankSystem(5, reserves=0.5, volatility=0.2, factor=slump)
        >>> print(hf.simulate(system, paths=1000, seed=1).systemic_risk)
        0.312 ± 0.011
    """

    volatility: checks.NonNegative = 1.0
    drift: Annotated[float, checks.ANY] = 0.0
    scenario_kind = "brownian"

    def to_engine(self, times: Floats) -> _core.Factor:
        return _core.Factor(False, 0.0, self.drift, 0.0, self.volatility)

    def mean_levels(self, times: Floats) -> Floats:
        return self.drift * times


class _RevertingFactor(Factor):
    rate: float
    mean: float
    volatility: float
    start: float
    _levels = checks.ANY

    def __init__(
        self, rate: float, mean: float, volatility: float, start: float | None = None
    ) -> None:
        self._set_fields(
            rate=checks.number(rate, "rate", checks.NON_NEGATIVE),
            mean=checks.number(mean, "mean", self._levels),
            volatility=checks.number(volatility, "volatility", checks.NON_NEGATIVE),
            start=None if start is None else checks.number(start, "start", self._levels),
        )
        if start is None:
            self.set_derived(start=self.mean)

    def to_engine(self, times: Floats) -> _core.Factor:
        is_root = isinstance(self, CIRFactor)
        return _core.Factor(is_root, self.start, self.rate * self.mean, self.rate, self.volatility)

    def mean_levels(self, times: Floats) -> Floats:
        return self.mean + (self.start - self.mean) * np.exp(-self.rate * times)


class OrnsteinUhlenbeckFactor(_RevertingFactor):
    """The factor dY = rate (mean - Y) dt + volatility dV. Each step is drawn exactly.

    Args:
        rate: The pull towards the mean, per unit of time.
        mean: The level to which Y reverts.
        volatility: In units of Y per square root of time.
        start: Y at time 0, by default the mean.

    Examples:
        >>> cooling = hf.OrnsteinUhlenbeckFactor(rate=2.0, mean=0.0, volatility=0.3, start=0.3)
        >>> system = hf.BankSystem(5, reserves=0.5, volatility=0.2, factor=cooling)
        >>> print(hf.simulate(system, paths=1000, seed=1).mean_reserve[-1])
        0.2475 ± 0.0053
    """

    scenario_kind = "ornstein-uhlenbeck"


class CIRFactor(_RevertingFactor):
    """The factor dY = rate (mean - Y) dt + volatility sqrt(Y) dV.

    It is never negative, and may touch zero. Each step has the exact mean and variance.

    Args:
        rate: The pull towards the mean, per unit of time.
        mean: The level to which Y reverts, zero or more.
        volatility: In square roots of Y per square root of time.
        start: Y at time 0, zero or more. By default the mean.

    Examples:
        >>> interest = hf.CIRFactor(rate=1.0, mean=0.05, volatility=0.2, start=0.02)
        >>> system = hf.BankSystem(5, 0.5, volatility=0.2, factor=interest, factor_loading=-10)
        >>> print(hf.simulate(system, paths=1000, seed=1).systemic_risk)
        0.365 ± 0.012
    """

    _levels = checks.NON_NEGATIVE
    scenario_kind = "cir"

    def variance_rates(self, levels: Floats) -> Floats:
        return self.volatility**2 * levels


class FactorPaths(Factor):
    """Paths of Y that you supply. Each simulated path draws one of them, with replacement.

    Args:
        paths: Levels of Y, one row for each path. A flat list is a single path.
        times: The times of the columns, in units of time, from 0 to at least the horizon. By
            default the columns are spread evenly over the horizon. Y moves in straight lines
            between them.

    Examples:
        >>> crash = hf.FactorPaths([0.0, -0.6, -0.2], times=[0.0, 0.25, 1.0])
        >>> system = hf.BankSystem(reserves=[0.5, 1.0], factor=crash)
        >>> hf.simulate(system, paths=100, seed=1).default_probability.value.tolist()
        [1.0, 0.0]
    """

    paths: Floats
    times: Floats | None
    fixed_arguments = ("paths", "times")
    scenario_kind = "paths"
    file_readers: ClassVar = {"paths": PATHS_FILE}

    def __init__(self, paths: Numbers, times: Numbers | None = None) -> None:
        levels = np.atleast_2d(checks.floats(paths, "paths"))
        if levels.ndim != 2 or levels.shape[1] < 2 or not levels.size:
            raise InputError(
                f"paths needs rows of at least two levels, but has shape {levels.shape}"
            )
        knots = None if times is None else checks.vector(times, "times", checks.NON_NEGATIVE)
        if knots is not None and (
            knots.size != levels.shape[1] or knots[0] or (np.diff(knots) <= 0).any()
        ):
            raise InputError(
                f"times must start at 0 and increase, with one for each of the {levels.shape[1]:,} "
                "columns of paths"
            )
        self._set_fields(paths=levels, times=knots)

    def levels_on_grid(self, times: Floats) -> Floats:
        columns, horizon = self.paths.shape[1], times[-1]
        knots = np.linspace(0, horizon, columns) if self.times is None else self.times
        if knots[-1] < horizon * (1 - 1e-12):
            raise InputError(
                f"the factor's paths end at time {knots[-1]:g}, before the horizon {horizon:g}; "
                "extend them or shorten the horizon"
            )
        position = np.interp(times, knots, np.arange(columns))
        left = np.minimum(position.astype(int), columns - 2)
        return np.asarray(self.paths[:, left] + (position - left) * np.diff(self.paths)[:, left])

    def to_engine(self, times: Floats) -> _core.Factor:
        return _core.Factor(self.levels_on_grid(times))

    def mean_levels(self, times: Floats) -> Floats:
        knots = np.linspace(0, times[-1], self.paths.shape[1]) if self.times is None else self.times
        return np.asarray(np.interp(times, knots, self.paths.mean(axis=0)))


def steepest_slopes(factor: Factor, horizon: float) -> tuple[float, float]:
    """The lowest and the highest until the horizon: of given paths, and otherwise of the mean."""
    if isinstance(factor, FactorPaths):
        levels = factor.paths
        times = np.linspace(0, horizon, levels.shape[1]) if factor.times is None else factor.times
    else:
        times = np.linspace(0, horizon, 1025)
        levels = factor.mean_levels(times)
    slopes = (np.diff(levels) / np.diff(times))[..., times[:-1] < horizon]
    return float(slopes.min()), float(slopes.max())


def checked_factor(value: object) -> Factor:
    wording = "an hf.BrownianFactor, OrnsteinUhlenbeckFactor, CIRFactor or FactorPaths"
    return checks.instance(value, "factor", Factor, wording)

"""The systematic factor Y, whose changes move every bank by its loading."""

from typing import Annotated

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import Floats, Numbers
from .._base.errors import InputError
from .._base.model import Model
from .._base.record import Record


class Factor(Model):
    """A process Y that is common to all banks and independent of everything else."""

    def _engine(self, horizon: float, steps: int) -> _core.Factor:
        raise NotImplementedError

    def _means(self, times: Floats) -> Floats:
        """E[Y] at times in order, the last of which is the horizon."""
        raise NotImplementedError

    def _variance_rates(self, levels: Floats) -> Floats | float:
        """Of its Brownian part at these levels."""
        return float(getattr(self, "volatility", 0.0)) ** 2


class BrownianFactor(Factor, Record):
    """dY = drift dt + volatility dV, from 0."""

    volatility: checks.NonNegative = 1.0
    drift: Annotated[float, checks.ANY] = 0.0

    def _engine(self, horizon: float, steps: int) -> _core.Factor:
        return _core.Factor(False, 0.0, self.drift, 0.0, self.volatility)

    def _means(self, times: Floats) -> Floats:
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
        self._keep(
            rate=checks.number(rate, "rate", checks.NON_NEGATIVE),
            mean=checks.number(mean, "mean", self._levels),
            volatility=checks.number(volatility, "volatility", checks.NON_NEGATIVE),
            start=None if start is None else checks.number(start, "start", self._levels),
        )
        if start is None:
            self._derive(start=self.mean)

    def _engine(self, horizon: float, steps: int) -> _core.Factor:
        is_root = isinstance(self, CIRFactor)
        return _core.Factor(is_root, self.start, self.rate * self.mean, self.rate, self.volatility)

    def _means(self, times: Floats) -> Floats:
        return self.mean + (self.start - self.mean) * np.exp(-self.rate * times)


class OrnsteinUhlenbeckFactor(_RevertingFactor):
    """dY = rate (mean - Y) dt + volatility dV, from `start`, which is by default the mean."""


class CIRFactor(_RevertingFactor):
    """dY = rate (mean - Y) dt + volatility sqrt(Y) dV, from `start`, by default the mean.

    It is never negative, and may touch zero. Each step has the exact mean and variance.
    """

    _levels = checks.NON_NEGATIVE

    def _variance_rates(self, levels: Floats) -> Floats:
        return self.volatility**2 * levels


class FactorPaths(Factor):
    """Paths of Y that you supply. Each simulated path draws one of them, with replacement.

    Args:
        paths: Levels of Y, one row for each path. A flat list is a single path.
        times: The times of the columns, from 0 to at least the horizon. By default the columns are
            spread evenly over the horizon. Y moves in straight lines between them.
    """

    paths: Floats
    times: Floats | None
    _fixed = ("paths", "times")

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
        self._keep(paths=levels, times=knots)

    def _on_grid(self, horizon: float, steps: int) -> Floats:
        columns = self.paths.shape[1]
        knots = np.linspace(0, horizon, columns) if self.times is None else self.times
        if knots[-1] < horizon * (1 - 1e-12):
            raise InputError(
                f"the factor's paths end at time {knots[-1]:g}, before the horizon {horizon:g}; "
                "extend them or shorten the horizon"
            )
        position = np.interp(np.linspace(0, horizon, steps + 1), knots, np.arange(columns))
        left = np.minimum(position.astype(int), columns - 2)
        return np.asarray(self.paths[:, left] + (position - left) * np.diff(self.paths)[:, left])

    def _engine(self, horizon: float, steps: int) -> _core.Factor:
        return _core.Factor(self._on_grid(horizon, steps))

    def _means(self, times: Floats) -> Floats:
        knots = np.linspace(0, times[-1], self.paths.shape[1]) if self.times is None else self.times
        return np.asarray(np.interp(times, knots, self.paths.mean(axis=0)))


def checked_factor(value: object) -> Factor:
    wording = "an hf.BrownianFactor, OrnsteinUhlenbeckFactor, CIRFactor or FactorPaths"
    return checks.instance(value, "factor", Factor, wording)

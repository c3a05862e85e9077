"""The parameters of a series, and the unbounded coordinates in which they are fitted."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats


class ParameterRange(NamedTuple):
    low: float
    start: float
    high: float
    meaning: str
    is_logarithmic: bool = False


# In the order of cpp/market/law.hpp. Moves are in units of the series' scale, and time in days.
# Each start is also the centre of a prior. The scale holds the memory beyond the slow decay.
PARAMETER_RANGES = {
    "drift": ParameterRange(-1, 0.03, 1, "the mean move of a day without jumps"),
    "volatility": ParameterRange(
        0.05, 0.7, 3, "a day's deviation without jumps, at mean intensity", True
    ),
    "intensity": ParameterRange(0.005, 0.5, 3, "the mean number of jumps a day", True),
    "size": ParameterRange(
        0.1, 1.2, 20, "a jump's standard deviation, at the mean intensity", True
    ),
    "mean": ParameterRange(-1.5, -0.03, 1.5, "a jump's mean, in standard deviations"),
    "growth": ParameterRange(
        -0.5, 0.8, 2, "a jump's variance grows as the intensity to this power"
    ),
    "volatility_growth": ParameterRange(-0.5, 0.7, 2, "that power for a day without jumps"),
    "asymmetry": ParameterRange(-2, 0.4, 3, "how much more a fall excites than a rise"),
    "fast_share": ParameterRange(0, 0.3, 0.9995, "the jumps that a jump causes in the fast part"),
    "slow_share": ParameterRange(0, 0.85, 0.9995, "the jumps that a jump causes in the slow part"),
    "fast_decay": ParameterRange(
        0.03, 0.25, 4, "the daily rate at which the fast part fades", True
    ),
    "slow_decay": ParameterRange(
        0.03, 0.06, 0.15, "the daily rate at which the slow part fades", True
    ),
    "sector": ParameterRange(
        0, 0.15, 1, "the share of a bank's excitation that the sector's jumps bring"
    ),
    "peers": ParameterRange(0, 0.2, 1, "of the rest, the share from all banks' own jumps"),
}
NAMES = tuple(PARAMETER_RANGES)
INTENSITY, FAST, SLOW = map(NAMES.index, ("intensity", "fast_share", "slow_share"))
NO_CROSS_EXCITATION = {"sector": 0.0, "peers": 0.0}
POISSON = NO_CROSS_EXCITATION | dict.fromkeys(("growth", "volatility_growth", "asymmetry"), 0.0)
POISSON |= {"fast_share": 0.0, "slow_share": 0.0, "fast_decay": 1.0, "slow_decay": 0.1}


class Coordinates:
    """The span of the slow share is what the fast one leaves, so that the process is stationary."""

    def __init__(self, fixed: Mapping[str, float]) -> None:
        self.is_free = np.array([name not in fixed for name in NAMES])
        self._fixed = np.array([fixed.get(name, 0.0) for name in NAMES])
        self._is_log = np.array([span.is_logarithmic for span in PARAMETER_RANGES.values()])
        ends = np.array([span[:3] for span in PARAMETER_RANGES.values()], dtype=float).T
        self._low, start, high = np.where(self._is_log, np.log(np.abs(ends) + 1e-300), ends)
        self._width = high - self._low
        self.start: Floats = np.log((start - self._low) / (high - start))[self.is_free]

    def law(self, free: Floats) -> tuple[Floats, Floats]:
        """Also its derivatives, by parameter and coordinate."""
        shares = np.full(len(NAMES), 0.5)
        shares[self.is_free] = (1 + np.tanh(free / 2)) / 2
        values, slopes = self._low + self._width * shares, self._width * shares * (1 - shares)
        values = np.where(self._is_log, np.exp(values), values)
        jacobian = np.diag(np.where(self._is_log, slopes * values, slopes) * self.is_free)
        values = np.where(self.is_free, values, self._fixed)
        if self.is_free[SLOW]:
            jacobian[SLOW] = jacobian[SLOW] * (1 - values[FAST]) - values[SLOW] * jacobian[FAST]
            values[SLOW] *= 1 - values[FAST]
        return values, jacobian[:, self.is_free]


def intensities(law: Floats, beliefs: Floats) -> Floats:
    return np.asarray(
        law[INTENSITY] * (1 - law[FAST] - law[SLOW]) + beliefs[..., 0] + beliefs[..., 1]
    )

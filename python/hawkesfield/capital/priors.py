"""Wide normal priors on the constants, and the autoregressions that the effects follow."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.lazy import scipy
from .likelihood import CONSTANTS, EFFECTS, SEASONS

# The mean and the standard deviation, in typical moves and per quarter. With thousands of reports
# they hardly count. With few, they keep a law that the data cannot tell apart from drifting off.
_PRIORS = {
    "earnings": (0.5, 2.0),
    "volatility": (np.log(0.7), 1.0),
    "loss_size": (np.log(1.2), 1.0),
    "large_loss_size": (np.log(7), 0.7),
    "large_loss_share": (-3.0, 1.2),
    "gain_size": (np.log(3), 1.0),
    "gain_share": (-1.2, 1.5),
    "baseline": (np.log(0.15), 1.5),
    "branching": (np.log(0.3), 2.0),
    "decay": (np.log(0.3), 1.0),
    "initial_mean": (np.log(0.15), 1.5),
    "initial_dispersion": (0.0, 0.5),
    "severity": (0.0, 1.0),
    "lending_rate": (0.0, 1.0),
    **dict.fromkeys(SEASONS, (0.0, 1.0)),
    "mean_field": (0.0, 3.0),
}
# For each effect: the inverse tanh of its persistence over a year, and the logarithm of its
# standard deviation in the long run.
DYNAMICS_MEAN, DYNAMICS_SPREAD = np.array([0.5, np.log(0.35)]), np.array([0.5, 1.0])
DYNAMICS_BOUNDS = (0.01, 1.7), (-5.0, 1.0)


def prior_of_constants(periods_per_year: int) -> tuple[Floats, Floats]:
    means, spreads = np.array([_PRIORS[name] for name in CONSTANTS]).T
    means[CONSTANTS.index("decay")] += np.log(4 / periods_per_year)
    return means, spreads


class Dynamics(NamedTuple):
    """By effect, per period: x_k = persistence x_(k-1) + volatility e_k."""

    persistence: Floats
    volatility: Floats

    @classmethod
    def of(cls, coordinates: Floats, periods_per_year: int) -> "Dynamics":
        yearly, spread = coordinates.reshape(len(EFFECTS), 2).clip(*np.transpose(DYNAMICS_BOUNDS)).T
        persistence = np.tanh(yearly) ** (1 / periods_per_year)
        return cls(persistence, np.exp(spread) * np.sqrt(1 - persistence**2))

    def precision(self, periods: int) -> Floats:
        """Of all effects in all periods, from a stationary start."""
        blocks = []
        for persistence, volatility in zip(*self, strict=True):
            news = np.eye(periods) - persistence * np.eye(periods, k=-1)
            news[0, 0] = np.sqrt(1 - persistence**2)
            blocks.append(news.T @ news / volatility**2)
        return np.asarray(scipy.linalg.block_diag(*blocks))

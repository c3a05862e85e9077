"""What a backtest asks of a forecaster of failures."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple, Protocol

import numpy as np

from .._base.checks import Floats, Integers
from ..runs.settings import Resources
from .panel import ReportPanel


class ForecastSettings(NamedTuple):
    """The same for every forecast of a backtest. `resources` shows no progress."""

    minimum_leverage: float
    paths: int
    seed: int
    resources: Resources

    def seed_for(self, past: ReportPanel) -> int:
        """By the origin's date, so that a forecast does not depend on the backtest's start."""
        day = past.dates[-1].item().toordinal()
        return int(np.random.SeedSequence([self.seed, day]).generate_state(1)[0])


class FailureForecast(NamedTuple):
    """Each bank's probability of failure, and in `counts[k]` that of k failures.

    `counts` may stop where the rest is zero. `figures` become columns of `by_origin`, and `notes`
    are sentences that the backtest keeps and warns of, each once.
    """

    probabilities: Floats
    counts: Floats
    figures: Mapping[str, float] = MappingProxyType({})
    notes: tuple[str, ...] = ()


class Forecaster(Protocol):
    def __call__(self, past: ReportPanel, periods: int, at_risk: Integers) -> FailureForecast:
        """For the `periods` after the last date of `past`. Origins come in order.

        `at_risk` are the positions in `past.banks` of those that report on that date and have not
        failed. Positions change between origins, as banks enter.
        """


def are_at_risk(panel: ReportPanel, failed_in: Integers) -> np.ndarray:
    """By period and bank. `failed_in` is from `failure_periods`."""
    has_failed = (failed_in >= 0) & (failed_in <= np.arange(panel.dates.size)[:, None])
    return np.asarray(~np.isnan(panel.equity) & ~has_failed)


def independent_counts(probabilities: Floats) -> Floats:
    """The Poisson binomial law: the coefficients of the product of (1 - p + p z), pair by pair."""
    padded = np.pad(
        probabilities, (0, 2 ** (probabilities.size - 1).bit_length() - probabilities.size)
    )
    laws = np.column_stack([1 - padded, padded])
    while len(laws) > 1:
        spectra = np.fft.rfft(laws, 2 * laws.shape[1])
        laws = np.fft.irfft(spectra[::2] * spectra[1::2])
    return np.asarray(laws[0, : probabilities.size + 1].clip(0))

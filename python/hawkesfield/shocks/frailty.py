"""A hidden common factor on every bank's intensity."""

import math
from collections.abc import Callable

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import Floats, Numbers
from .._base.errors import LimitError
from .._base.lazy import scipy
from .._base.model import Model

MAX_PERIODS = 100_000
LOGARITHM = checks.Range(-50, 50, "from -50 to 50, as it is a logarithm")
# Of F. It keeps sums finite, and is far beyond any limit on events.
LARGEST_LOGARITHM = 200.0
# In a table by period and bank.
VALUES_AT_ONCE = 2**21


class Frailty(Model):
    """A random factor F that multiplies every bank's whole intensity (Duffie et al., 2009).

        log F_k = u_k + season_k,    u_k = persistence u_(k-1) + volatility e_k

    F is constant within each period k = 1, 2 and so on, and the e_k are independent standard
    normals. All banks share it, so it keeps the number of failures uncertain however many there
    are. Its mean is not 1: without `start` and `season`, its median is.

    Args:
        volatility: The standard deviation of a period's news in log F, from 0 to 10.
        persistence: The share of u that carries over to the next period, from -1 to 1.
        period: How long F stays constant, in units of time. The first period begins at time 0.
        start: u_0, the state in the period before time 0.
        season: What is added to log F in each period, as a list that repeats. Its first entry is
            for the first period.
        ceiling: The most that log F may be. It keeps rare paths from exploding, since F multiplies
            the excitation too. By default there is none.

    Examples:
        >>> frailty = hf.Frailty(volatility=0.5, persistence=0.8, period=0.25)
        >>> round(hf.Poisson(2.0, frailty=frailty).mean_count(0.25), 4)
        0.5666
    """

    volatility: float
    persistence: float
    period: float
    start: float
    season: Floats | None
    ceiling: float | None
    scenario_kind = "frailty"
    fixed_arguments = ("period", "season", "ceiling")

    def __init__(
        self,
        volatility: float,
        persistence: float,
        period: float,
        start: float = 0.0,
        season: Numbers | None = None,
        ceiling: float | None = None,
    ) -> None:
        self._set_fields(
            volatility=checks.number(volatility, "volatility", checks.Range(0, 10, "from 0 to 10")),
            persistence=checks.number(
                persistence, "persistence", checks.Range(-1, 1, "between -1 and 1")
            ),
            period=checks.number(period, "period", checks.POSITIVE),
            start=checks.number(start, "start", LOGARITHM),
            season=None if season is None else checks.vector(season, "season", LOGARITHM),
            ceiling=None if ceiling is None else checks.number(ceiling, "ceiling", LOGARITHM),
        )

    @property
    def highest_logarithm(self) -> float:
        return LARGEST_LOGARITHM if self.ceiling is None else self.ceiling

    def period_starts(self, horizon: float) -> Floats:
        """Of the periods that begin at or before the horizon."""
        if horizon / self.period > MAX_PERIODS:
            raise LimitError(
                f"a Frailty may have {MAX_PERIODS:,} periods, but time {horizon:g} is "
                f"{horizon / self.period:.3g} of them; lengthen its period or shorten the horizon"
            )
        starts = self.period * np.arange(math.floor(horizon / self.period) + 2.0)
        return starts[starts <= horizon]

    def log_moments(self, horizon: float) -> tuple[Floats, Floats]:
        """The mean and the variance of log F before the ceiling, by period."""
        count = self.period_starts(horizon).size
        kept = np.cumprod(np.append(1.0, np.full(count, self.persistence)))
        season = 0.0 if self.season is None else np.resize(self.season, count)
        return self.start * kept[1:] + season, self.volatility**2 * np.cumsum(kept[:-1] ** 2)

    def mean_factors(self, horizon: float) -> Floats:
        """E[F] = exp(mean + variance / 2), by period."""
        means, variances = self.log_moments(horizon)
        logarithms = np.minimum(means + variances / 2, LARGEST_LOGARITHM)
        factors = np.asarray(_core.portable_exp(logarithms))
        if self.ceiling is None:
            return factors
        # E[min(F, e^c)] = E[F] Phi((c - mean - variance) / s) + e^c Phi((mean - c) / s)
        room, spread = self.ceiling - means, np.sqrt(np.maximum(variances, 1e-200))
        below, above = scipy.special.ndtr([(room - variances) / spread, -room / spread])
        return np.asarray(factors * below + math.exp(self.ceiling) * above)

    def to_engine(self, horizon: float) -> _core.Frailty:
        self.period_starts(horizon)
        season = [] if self.season is None else self.season.tolist()
        return _core.Frailty(
            self.volatility,
            self.persistence,
            self.period,
            self.start,
            season,
            self.highest_logarithm,
        )


def scale_by_period(
    values_at: Callable[[Floats], Floats], starts: Floats, factors: Floats, times: Floats
) -> Floats:
    """An intensity and its integral, by time and bank, once each period has its factor."""
    intensity, integral = values = values_at(times)
    periods = np.searchsorted(starts, times, side="right") - 1
    intensity *= factors[periods, None]
    size, before = max(VALUES_AT_ONCE // values.shape[2], 1), np.zeros(values.shape[2])
    for first in range(0, periods.max(initial=-1) + 1, size):
        at_starts = values_at(starts[first : first + size + 1])[1]
        whole = factors[first : first + len(at_starts) - 1, None] * np.diff(at_starts, axis=0)
        sums = np.cumsum([before, *whole], axis=0)
        inside = (periods >= first) & (periods < first + size)
        own = periods[inside]
        since = integral[inside] - at_starts[own - first]
        integral[inside] = sums[own - first] + factors[own, None] * since
        before = sums[-1]
    return values


def checked_frailty(frailty: object) -> Frailty | None:
    wording = "an hf.Frailty(volatility, persistence, period)"
    return None if frailty is None else checks.instance(frailty, "frailty", Frailty, wording)

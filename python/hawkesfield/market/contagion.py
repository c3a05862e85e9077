"""Whether prices show excitation, and what it adds to a forecast, with the parameters' error."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.estimate import Estimate
from .._base.lazy import scipy
from ..runs.options import Options
from ..runs.runner import run
from ..shocks.shapley import WeightedRuns
from .estimation import build_likelihood
from .model import Market
from .parameters import NO_CROSS_EXCITATION, POISSON, Coordinates
from .returns import Returns

if TYPE_CHECKING:
    from .fitted import MarketSource

# Of the test: below this the prices count as showing excitation.
SIGNIFICANCE = 0.01
# The spans of its two means: about the memory of the excitation, and much longer.
RECENT_DAYS, USUAL_DAYS = 7, 100
# The parameters are drawn this often, and each draw gets this share of the paths.
DRAWS, SHARE_OF_PATHS, FEWEST_PATHS = 24, 1 / 8, 200
# The market, the same without clustering, and their difference.
_CONTRASTS = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, -1.0]])


def excitation_p_value(
    returns: Returns, fitted: tuple[Floats, ...], null: tuple[Floats, ...], threads: int
) -> float:
    """The larger of two tests' p-values, so that both must agree.

    The further parameters can also fit better for reasons other than excitation, as on normal
    moves, so a gain in likelihood alone proves nothing.
    """
    return max(_likelihood_p_value(returns, fitted, null, threads), _persistence_p_value(returns))


def _persistence_p_value(returns: Returns) -> float:
    """Whether large moves follow large moves, by ranks, which needs no law for the moves.

    It sums (a day's rank - the mean of those after it) (the recent ranks - the usual ones). A
    lasting change of volatility moves the first factor only before it and the second only after it,
    so it adds nothing. Collected by rank, the sum is a martingale on independent days.
    """

    def sum_before(values: Floats) -> Floats:
        return scipy.signal.lfilter([0.0] + [1.0] * USUAL_DAYS, [1.0], values, axis=0)

    sizes = np.abs(returns.moves)
    ranks = scipy.stats.rankdata(sizes, axis=0, nan_policy="omit")
    ranks = np.nan_to_num(ranks / (np.isfinite(sizes).sum(axis=0) + 1) - 0.5)
    recent = scipy.signal.lfilter([0, 1 / RECENT_DAYS], [1, 1 / RECENT_DAYS - 1], ranks, axis=0)
    days_after = np.arange(len(ranks))[::-1, None].clip(1, USUAL_DAYS)
    excess = (recent - sum_before(ranks) / USUAL_DAYS) * (days_after >= RECENT_DAYS)
    by_day = (ranks * (excess - sum_before(excess / days_after))).sum(axis=1)
    return float(scipy.special.ndtr(-by_day.sum() / math.sqrt(max(by_day @ by_day, 1e-300))))


def _likelihood_p_value(
    returns: Returns, fitted: tuple[Floats, ...], null: tuple[Floats, ...], threads: int
) -> float:
    """Vuong's one-sided test against the same model without excitation, fitted to the same days.

    z = (sum of d - k) / sqrt(long-run variance of that sum), where d is a day's gain in
    log-likelihood and k the number of further parameters. Days are the unit, because banks move
    together, and the variance is Newey and West's, because days do.
    """

    def by_day(fixed: dict[str, float], free: tuple[Floats, ...]) -> Floats:
        law = Coordinates(fixed | NO_CROSS_EXCITATION).law(free[0])[0]
        parts = (
            build_likelihood(returns, fixed, threads),
            build_likelihood(returns, fixed, threads, law),
        )
        return parts[0].by_day(free[0]) + parts[1].by_day(free[1])

    gains = by_day({}, fitted) - by_day(POISSON, null)
    further = sum(each.size for each in fitted) - sum(each.size for each in null)
    centred, lags = gains - gains.mean(), int(gains.size ** (1 / 3))
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    return float(scipy.special.ndtr((further - gains.sum()) / math.sqrt(max(variance, 1e-300))))


class Clustering(NamedTuple):
    """By figure: the share of the banks that fall, and the chance that many do.

    Attributes:
        forecast: The market's own, with the simulation's error.
        independent: The same with independent jumps.
        added: Their difference.
        parameter_error: Of `added`: its root mean square change over draws of the parameters.
    """

    forecast: Estimate[Floats]
    independent: Estimate[Floats]
    added: Estimate[Floats]
    parameter_error: Floats

    @property
    def error(self) -> Floats:
        """Of `added`, from both the simulation and the parameters."""
        return np.hypot(self.added.stderr, self.parameter_error)


def clustering_effect(market: Market, source: "MarketSource", options: Options) -> Clustering:
    def paired(model: Market, given: Options) -> Estimate[Floats]:
        return run(WeightedRuns((model, model.without_clustering()), _CONTRASTS), given)

    settings, found = options.settings, paired(market, options)
    few = settings.first(max(round(settings.paths * SHARE_OF_PATHS), FEWEST_PATHS))
    random = np.random.default_rng(settings.seed)
    markets = (source.draw_market(market, random) for _ in range(DRAWS))
    draws = [
        paired(each, Options(few.with_other_seed(number), options.resources))[2, :]
        for number, each in enumerate(markets, 1)
    ]
    # What the simulations' own noise adds to the squares is taken out.
    added = found[2, :]
    squares = np.mean([(each.value - added.value) ** 2 - each.stderr**2 for each in draws], axis=0)
    return Clustering(found[0, :], found[1, :], added, np.sqrt((squares - added.stderr**2).clip(0)))

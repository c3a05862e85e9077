"""From the fitted parameters to a `BankSystem`, with time in years and reserves as ratios."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats, PerBank
from .._base.laws import Tabulated
from .._base.lazy import scipy
from ..reserves.system import BankSystem
from ..shocks.frailty import Frailty
from ..shocks.mean_field import MeanFieldHawkes
from .diagnostics import is_excitation_shown
from .estimation import Estimates
from .likelihood import BOUNDS, NO_EXCITATION, PLACE, effects_of, seasons_of
from .priors import Dynamics

# An exponential law as cells of a twelfth of its mean, up to 16 means.
EXPONENTIAL_EDGES = np.arange(16 * 12 + 1) / 12
# The frailty may pass its highest value so far by the first factor, or go on until the excitation
# grows at the second rate a year. It never passes that value by more than the third.
LEAST_ROOM, FASTEST_GROWTH, MOST_ROOM = 1.25, 1.5, 8.0
# Of the effects on the shares of marks, around their expected values.
SPREAD_POINTS = np.polynomial.hermite_e.hermegauss(9)


class Setting(NamedTuple):
    """What a fit's parameters leave open. The last three are by bank, for the fitted values."""

    median_move: float
    typical_move: float
    # For the periods of the coming year.
    is_year_end: np.ndarray
    # Over the baseline.
    mean_excitation: float
    excitation: PerBank
    excitation_variance: PerBank
    recent_losses: PerBank


class Law(NamedTuple):
    """One choice of the parameters, with the shares of gains and of large losses that lie ahead."""

    parameters: Floats
    dynamics: Dynamics
    large_loss_share: float
    gain_share: float

    @classmethod
    def of(
        cls, parameters: Floats, dynamics: Dynamics, shares: Floats, is_year_end: np.ndarray
    ) -> "Law":
        """A system's marks have one law, so the shares by period are averaged over the shocks."""
        (large, gain), shocks = shares, np.exp(seasons_of(parameters, is_year_end)[0])
        large_share = np.average(large, weights=shocks * (1 - gain))
        return cls(
            parameters, dynamics, float(large_share), float(np.average(gain, weights=shocks))
        )

    def constant(self, name: str) -> float:
        return float(self.parameters[PLACE[name]])


def _logits_ahead(
    parameters: Floats, dynamics: Dynamics, is_year_end: np.ndarray
) -> tuple[Floats, Floats]:
    """By share and period: the expected logit, and what is kept of each period's news."""
    kept = dynamics.persistence[1:, None] ** np.arange(is_year_end.size + 1)
    levels = parameters[[PLACE["large_loss_share"], PLACE["gain_share"]], None]
    levels = levels + seasons_of(parameters, is_year_end)[1:]
    return levels + effects_of(parameters)[1:, -1:] * kept[:, 1:], kept[:, :-1]


def _highest_frailty(parameters: Floats) -> float:
    return float(effects_of(parameters)[0].max() + max(parameters[PLACE["season"]], 0))


def _growing_product(parameters: Floats, per_year: int) -> float:
    """log(branching F) at which the excitation's growth, decay (branching F - 1), is the limit."""
    return float(np.log1p(FASTEST_GROWTH / per_year / np.exp(parameters[PLACE["decay"]])))


def _without_runaway(parameters: Floats, estimates: Estimates, per_year: int) -> Floats:
    """Excitation that the reports do not show is mostly the prior's, and must not explode."""
    if is_excitation_shown(estimates):
        return parameters
    at_ceiling = _highest_frailty(parameters) + np.log(LEAST_ROOM)
    most = min(
        -effects_of(parameters)[0].mean(), _growing_product(parameters, per_year) - at_ceiling
    )
    bounded = parameters.copy()
    bounded[PLACE["branching"]] = min(parameters[PLACE["branching"]], most)
    return bounded


def fitted_law(estimates: Estimates, is_year_end: np.ndarray) -> Law:
    """With the shares to expect over the coming year, whose periods these are."""
    dynamics = Dynamics.of(estimates.dynamics, is_year_end.size)
    logits, kept = _logits_ahead(estimates.parameters, dynamics, is_year_end)
    spreads = dynamics.volatility[1:, None] * np.sqrt(np.cumsum(kept**2, axis=1))
    points, weights = SPREAD_POINTS
    shares = scipy.special.expit(logits[..., None] + spreads[..., None] * points) @ weights
    parameters = _without_runaway(estimates.parameters, estimates, is_year_end.size)
    return Law.of(parameters, dynamics, shares / weights.sum(), is_year_end)


def drawn_laws(
    estimates: Estimates, is_year_end: np.ndarray, periods: int, count: int, seed: int
) -> Iterator[Law]:
    """From the parameters' normal approximation, each with its own path of the shares over the
    `periods` ahead. They come in antithetic pairs."""
    random, ahead = np.random.default_rng(seed), np.resize(is_year_end, periods)
    roots = [_root(each) for each in (estimates.covariance, estimates.dynamics_covariance)]
    for draw in range(count):
        if draw % 2 == 0:
            errors = [root @ random.standard_normal(len(root)) for root in roots]
            news = random.standard_normal((2, periods))
        sign = (-1) ** draw
        parameters = estimates.parameters + sign * errors[0]
        # Where the branching ratio may be zero its logarithm has a wide error, but only downwards.
        rise = sign * (errors[0][PLACE["branching"]] + effects_of(errors[0])[0].mean())
        parameters[PLACE["branching"]] -= max(rise, 0) - np.log1p(max(rise, 0))
        for name, bounds in BOUNDS.items():
            parameters[PLACE[name]] = parameters[PLACE[name]].clip(*bounds)
        parameters = _without_runaway(parameters, estimates, is_year_end.size)
        dynamics = Dynamics.of(estimates.dynamics + sign * errors[1], is_year_end.size)
        logits, kept = _logits_ahead(parameters, dynamics, ahead)
        moved = [np.convolve(*each)[:periods] for each in zip(sign * news, kept, strict=True)]
        shares = scipy.special.expit(logits + dynamics.volatility[1:, None] * moved)
        yield Law.of(parameters, dynamics, shares, ahead)


def _root(covariance: Floats) -> Floats:
    """Cholesky's, whose columns unlike eigenvectors have no sign to depend on the processor."""
    free = np.ix_(*[covariance.diagonal() > 0] * 2)
    root = np.zeros(covariance.shape)
    root[free] = np.linalg.cholesky(covariance[free])
    return root


def _marks(law: Law, typical_move: float) -> Tabulated:
    means = typical_move * np.exp(
        [[law.constant(name)] for name in ("loss_size", "large_loss_size", "gain_size")]
    )
    gain, large = law.gain_share, law.large_loss_share
    shares = np.array([[(1 - gain) * (1 - large)], [(1 - gain) * large], [gain]])
    lefts = means * [-EXPONENTIAL_EDGES[1:], -EXPONENTIAL_EDGES[1:], EXPONENTIAL_EDGES[:-1]]
    weights = -shares * np.diff(np.exp(-EXPONENTIAL_EDGES))
    return Tabulated(lefts.ravel(), (means * np.diff(EXPONENTIAL_EDGES)).ravel(), weights.ravel())


def _frailty(law: Law, setting: Setting) -> Frailty:
    per_year, history = setting.is_year_end.size, effects_of(law.parameters)[0]
    highest = _highest_frailty(law.parameters)
    growing = _growing_product(law.parameters, per_year) - law.constant("branching")
    return Frailty(
        float(law.dynamics.volatility[0]),
        float(law.dynamics.persistence[0]),
        1 / per_year,
        float(history[-1]),
        law.constant("season") * setting.is_year_end if per_year > 1 else None,
        float(np.clip(growing, highest + np.log(LEAST_ROOM), highest + np.log(MOST_ROOM))),
    )


def with_law(banks: BankSystem, law: Law, fitted: Floats, setting: Setting) -> BankSystem:
    """The balance sheets of `banks` under this law. The setting is for the `fitted` parameters."""
    per_year, typical = setting.is_year_end.size, setting.typical_move
    is_excited = law.constant("branching") > NO_EXCITATION
    baseline, decay = per_year * np.exp([law.constant("baseline"), law.constant("decay")])
    jump = np.exp(law.constant("branching")) * decay * is_excited
    # What the same shocks have left is in proportion to the branching ratio.
    unit = per_year * np.exp(law.constant("branching") - fitted[PLACE["branching"]])
    shared = baseline * law.constant("mean_field") * setting.mean_excitation
    scales = np.exp(law.constant("severity") * setting.recent_losses)
    shocks = MeanFieldHawkes(
        baseline,
        law.constant("mean_field") * jump,
        decay,
        jump,
        initial_excitation=unit * setting.excitation + shared if is_excited else None,
        initial_excitation_variance=unit**2 * setting.excitation_variance if is_excited else None,
        frailty=_frailty(law, setting),
    )
    return banks.replace(
        drift=per_year * (setting.median_move + typical * law.constant("earnings")),
        volatility=per_year**0.5 * typical * np.exp(law.constant("volatility")) * scales,
        lending_rate=per_year * law.constant("lending_rate"),
        shocks=shocks,
        shock_size=scales,
        shock_marks=_marks(law, typical),
    )

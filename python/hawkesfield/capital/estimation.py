"""The posterior mode of the parameters and of each period's effects, and its covariance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.lazy import scipy
from ..estimation.scoring import newey_west_covariance
from .likelihood import (
    BOUNDS,
    CONSTANTS,
    EFFECTS,
    NO_EXCITATION,
    PLACE,
    SEASONS,
    Likelihood,
    effects_of,
)
from .priors import DYNAMICS_BOUNDS, DYNAMICS_MEAN, DYNAMICS_SPREAD, Dynamics, prior_of_constants

# These are held at zero unless a test puts them this many standard errors above it.
ON_TRIAL, SIGNIFICANT = ("lending_rate", "mean_field"), 3.0
OF_EXCITATION = ("branching", "initial_mean", "initial_dispersion")
# What a Newton step may still add to the log-posterior, in each round. The dynamics of the effects
# are fitted between rounds.
TOLERANCES = (10.0, 1.0, 0.05)
MOST_STEPS, STEPS_PER_INFORMATION = 80, 6


class Estimates(NamedTuple):
    parameters: Floats
    covariance: Floats
    # The coordinates of `Dynamics`.
    dynamics: Floats
    dynamics_covariance: Floats
    # For each of ON_TRIAL: its estimate if it is free, and the standard error.
    trials: Floats
    # As in Likelihood.
    mean_excitation: Floats
    log_likelihood: float
    converged: bool


class _Search:
    def __init__(self, likelihood: Likelihood, is_excited: bool, start: Estimates | None) -> None:
        self.likelihood, moves = likelihood, likelihood.moves
        means, self._spreads = prior_of_constants(moves.periods_per_year)
        self._means = np.append(means, np.zeros(likelihood.size - means.size))
        self.parameters, self.dynamics = self._means.copy(), np.tile(DYNAMICS_MEAN, len(EFFECTS))
        if start is not None:
            effects = effects_of(start.parameters)[:, : moves.period_count]
            longer = np.pad(effects, ((0, 0), (0, moves.period_count - effects.shape[1])), "edge")
            self.parameters = np.append(start.parameters[: means.size], longer)
            self.dynamics = start.dynamics
        self.is_free = np.ones(likelihood.size, bool)
        self._hold(ON_TRIAL, 0.0)
        if not moves.is_year_end.any():
            self._hold(SEASONS, 0.0)
        if not is_excited:
            self._hold(OF_EXCITATION, NO_EXCITATION)
            self._hold(("severity", "decay"), 0.0)
        self._bounds = np.tile([[-np.inf], [np.inf]], likelihood.size)
        for name, bounds in BOUNDS.items():
            self._bounds[:, PLACE[name]] = bounds

    def _hold(self, names: tuple[str, ...], value: float) -> None:
        for place in map(PLACE.__getitem__, names):
            self.is_free[place] = False
            self.parameters[place] = self._means[place] = value

    def precision(self, dynamics: Floats) -> Floats:
        moves = self.likelihood.moves
        effects = Dynamics.of(dynamics, moves.periods_per_year).precision(moves.period_count)
        return np.asarray(scipy.linalg.block_diag(np.diag(self._spreads**-2), effects))

    def _posterior(self, parameters: Floats, precision: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            self.log_likelihood = self.likelihood.evaluate(parameters)
        pull = precision @ (parameters - self._means)
        gradient = self.likelihood.period_gradients().sum(axis=0) - pull
        value = self.log_likelihood - float((parameters - self._means) @ pull) / 2
        return value if np.isfinite([value, *gradient]).all() else -np.inf, gradient

    def maximize(self, tolerance: float) -> bool:
        """Newton's method on the information, with BFGS updates between its evaluations."""
        precision = self.precision(self.dynamics)
        value, gradient = self._posterior(self.parameters, precision)
        for count in range(MOST_STEPS):
            if count < 2 or count % STEPS_PER_INFORMATION == 0:
                curvature = self.likelihood.information() + precision
            is_stuck = np.where(gradient < 0, *(self.parameters == self._bounds))
            moving = np.flatnonzero(self.is_free & ~is_stuck)
            step = np.zeros(gradient.size)
            step[moving] = np.linalg.solve(curvature[np.ix_(moving, moving)], gradient[moving])
            if gradient @ step / 2 < tolerance:
                return True
            step /= max(np.abs(step).max(), 1)
            while True:
                trial = (self.parameters + step).clip(*self._bounds)
                found, slope = self._posterior(trial, precision)
                if found > value:
                    break
                if np.abs(step := step / 3).max() < 1e-6:
                    self._posterior(self.parameters, precision)
                    return False
            step, change = trial - self.parameters, gradient - slope
            if change @ step > 0:
                bent = curvature @ step
                curvature += np.outer(change, change / (change @ step)) - np.outer(
                    bent, bent / (bent @ step)
                )
            self.parameters, value, gradient = trial, found, slope
        return False

    def _evidence(self) -> Callable[[Floats], float]:
        """Minus the log-posterior of the dynamics, with the likelihood taken to be quadratic."""
        free = np.ix_(self.is_free, self.is_free)
        information = self.likelihood.information()[free]
        gradient = self.likelihood.period_gradients().sum(axis=0)[self.is_free]
        pull = information @ (self.parameters - self._means)[self.is_free] + gradient

        def loss(dynamics: Floats) -> float:
            precision = self.precision(dynamics)[free]
            prior, whole = (
                np.linalg.cholesky(each) for each in (precision, precision + information)
            )
            fitted = scipy.linalg.solve_triangular(whole, pull, lower=True)
            distances = (dynamics.reshape(-1, 2) - DYNAMICS_MEAN) / DYNAMICS_SPREAD
            volume = np.log(whole.diagonal() / prior.diagonal()).sum()
            return float(volume + (np.square(distances).sum() - fitted @ fitted) / 2)

        return loss

    def fit_dynamics(self) -> Floats:
        """Gives their covariance."""
        loss, bounds = self._evidence(), np.tile(DYNAMICS_BOUNDS, (len(EFFECTS), 1))
        here = loss(self.dynamics)
        options = {"eps": 1e-4, "gtol": 0.02, "maxiter": 30}
        found = scipy.optimize.minimize(
            lambda at: loss(at) - here, self.dynamics, bounds=bounds, options=options
        )  # type: ignore[call-overload]
        self.dynamics, step = found.x, 0.1
        middle = self.dynamics.clip(bounds[:, 0] + 2 * step, bounds[:, 1] - 2 * step)
        blocks = []
        for pair in step * np.eye(middle.size).reshape(len(EFFECTS), 2, -1):
            # Each effect's pair is taken to be independent of the others, and no less sure than
            # under its prior.
            curvature = [
                [
                    loss(middle + a + b)
                    - loss(middle + a - b)
                    - loss(middle - a + b)
                    + loss(middle - a - b)
                    for b in pair
                ]
                for a in pair
            ]
            units = np.outer(DYNAMICS_SPREAD, DYNAMICS_SPREAD)
            values, vectors = np.linalg.eigh(np.divide(curvature, 4 * step**2) * units)
            blocks.append(vectors / np.maximum(values, 1) @ vectors.T * units)
        return np.asarray(scipy.linalg.block_diag(*blocks))

    def covariance(self, is_free: np.ndarray) -> tuple[Floats, Floats]:
        """And the Newton step of these parameters.

        The inverse curvature has the periods' common effects in it. Wherever the constants differ
        between periods by more than that, as Newey and West's sandwich measures, it is widened.
        """
        free, precision = np.ix_(is_free, is_free), self.precision(self.dynamics)
        inverse = np.linalg.inv((self.likelihood.information() + precision)[free])
        by_period = self.likelihood.period_gradients()
        gradient = by_period.sum(axis=0) - precision @ (self.parameters - self._means)
        count = np.count_nonzero(is_free[: len(CONSTANTS)])
        # A higher frailty throughout does what a higher baseline and branching do. No period says
        # anything of that level, so the sandwich holds it fixed.
        level = np.zeros(is_free.size)
        effects_of(level)[0] = 1
        along = inverse @ level[is_free]
        given_level = inverse - np.outer(along, along / (along @ level[is_free]))
        root = np.linalg.cholesky(given_level[:count, :count])
        # From gradients to the constants, in units of their standard errors.
        influence = np.linalg.solve(root, given_level[:count])
        lags = self.likelihood.moves.periods_per_year
        spread = newey_west_covariance(by_period[:, is_free] @ influence.T, lags)
        values, vectors = np.linalg.eigh(spread)
        excess = influence.T @ vectors * np.sqrt(np.maximum(values - 1, 0))
        covariance, step = np.zeros(precision.shape), np.zeros(gradient.size)
        covariance[free], step[is_free] = inverse + excess @ excess.T, inverse @ gradient[is_free]
        return covariance, step

    def try_further_effects(self, is_excited: bool) -> Floats:
        """A score test of each, by one Newton step from zero. Those that pass become free."""
        likelihood, trials = self.likelihood, np.zeros((len(ON_TRIAL), 2))
        ends = likelihood.period_means(likelihood.states(self.parameters).mean)
        starts = np.append(np.exp(self.parameters[PLACE["initial_mean"]]), ends[:-1])
        likelihood.mean_excitation = starts / np.exp(self.parameters[PLACE["baseline"]])
        likelihood.evaluate(self.parameters)
        places = [PLACE[name] for name in ON_TRIAL[: 1 + is_excited]]
        covariance, step = self.covariance(self.is_free | np.isin(range(self.is_free.size), places))
        trials[: len(places)] = np.transpose([step[places], np.sqrt(covariance.diagonal()[places])])
        self.is_free[places] = step[places] > SIGNIFICANT * trials[: len(places), 1]
        return trials


def estimate(likelihood: Likelihood, is_excited: bool, start: Estimates | None = None) -> Estimates:
    """`start` is from a fit to the first periods of the same panel."""
    search = _Search(likelihood, is_excited, start)
    for tolerance in TOLERANCES[:-1]:
        search.maximize(tolerance)
        dynamics_covariance = search.fit_dynamics()
    converged = search.maximize(TOLERANCES[-1])
    trials = search.try_further_effects(is_excited)
    freed = [at for at, name in enumerate(ON_TRIAL) if search.is_free[PLACE[name]]]
    if freed:
        converged = search.maximize(TOLERANCES[-1])
    covariance = search.covariance(search.is_free)[0]
    for at in freed:
        place = PLACE[ON_TRIAL[at]]
        trials[at] = search.parameters[place], np.sqrt(covariance[place, place])
    return Estimates(
        search.parameters,
        covariance,
        search.dynamics,
        dynamics_covariance,
        trials,
        likelihood.mean_excitation,
        search.log_likelihood,
        converged,
    )

"""Penalised maximum likelihood for the sector, and then for the banks' own moves."""

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.lazy import scipy
from ..estimation.covariance import sandwich_covariance, standard_directions
from .parameters import NAMES, NO_CROSS_EXCITATION, Coordinates
from .returns import Returns

# Of each coordinate around its start. Calm years say little about a crisis, so the fit has a firm
# prior. The loose one only keeps a parameter that the data leave open in place.
TIGHT_PRIOR, LOOSE_PRIOR = 0.3, 3.0
# In log-likelihood: what one more Newton step may promise.
TOLERANCE = 0.5
MOST_ROUNDS, STEPS_A_ROUND, ROUND_TOLERANCE = 20, 12, 0.2
# The first rounds see one bank in this many.
SUBSAMPLE_STRIDE, ROUGH_ROUNDS = 5, 3


class LawEstimate(NamedTuple):
    law: Floats
    coordinates: Floats
    converged: bool


class Uncertainty(NamedTuple):
    """The normal law of the coordinates without the firm prior, and each parameter's error."""

    centre: Floats
    covariance: Floats
    stderr: Floats

    def draw(self, random: np.random.Generator) -> Floats:
        return np.asarray(
            random.multivariate_normal(self.centre, self.covariance, method="cholesky")
        )


class Likelihood:
    """The peers' jumps are held as the filter last found them, which lets the banks run apart."""

    def __init__(
        self, moves: _core.Moves, days: int, fixed: Mapping[str, float], threads: int
    ) -> None:
        self._moves, self._threads, self._peers = moves, threads, np.ones(days)
        self.scored_moves = moves
        self._has_peers = fixed.get("peers") != 0
        self.coordinates, self.prior_deviation = Coordinates(fixed), TIGHT_PRIOR
        self._last: tuple[bytes, Floats] = b"", np.zeros(0)

    def refresh(self, free: Floats) -> None:
        if self._has_peers:
            self._peers, self._last = (
                self._moves.filtered(self.coordinates.law(free)[0])[2],
                (b"", np.zeros(0)),
            )

    def _scores(self, free: Floats) -> Floats:
        """By group and day: the log-likelihood, and its derivatives by parameter."""
        if self._last[0] != free.tobytes():
            job = _core.ScoreJob(self.scored_moves, self.coordinates.law(free)[0], self._peers)
            scores = job.run(0, job.groups, self._threads, 2**40)[2]["scores"]
            self._last = free.tobytes(), scores.reshape(job.groups, -1, 1 + len(NAMES))
        return self._last[1]

    def loss(self, free: Floats) -> tuple[float, Floats]:
        totals = np.einsum("gdk->k", self._scores(free))
        pull = (free - self.coordinates.start) / self.prior_deviation
        if not np.isfinite(totals).all():
            return 1e100, pull
        gradient = totals[1:] @ self.coordinates.law(free)[1]
        return float(pull @ pull / 2 - totals[0]), pull / self.prior_deviation - gradient

    def information(self, free: Floats, by_day: bool = False) -> Floats:
        """From the scores' outer products. `by_day` allows for banks that move together."""
        scores, jacobian = self._scores(free)[..., 1:], self.coordinates.law(free)[1]
        rows = scores.sum(axis=0) if by_day else scores.reshape(-1, len(NAMES))
        products = jacobian.T @ np.einsum("dk,dl->kl", rows, rows) @ jacobian
        return np.asarray(products + np.eye(free.size) / self.prior_deviation**2)

    def maximum(self, start: Floats | None, rounds: int = MOST_ROUNDS) -> LawEstimate:
        free = self.coordinates.start if start is None else start
        for _ in range(rounds):
            self.refresh(free)
            units = standard_directions(self.information(free))
            slopes = units.T @ self.loss(free)[1]
            if converged := slopes @ slopes / 2 < TOLERANCE:
                break
            free = self._maximize_round(free, units, float(np.linalg.norm(slopes)))
        return LawEstimate(self.coordinates.law(free)[0], free, bool(converged))

    def rough_maximum(self, sample: _core.Moves) -> Floats:
        """From a few of the series, which is a cheap way to get near."""
        rough = copy(self)
        # The prior weighs as much against the sample as it does against all of them.
        rough.scored_moves, rough.prior_deviation = sample, TIGHT_PRIOR * SUBSAMPLE_STRIDE**0.5
        return rough.maximum(None, ROUGH_ROUNDS).coordinates

    def _maximize_round(self, start: Floats, units: Floats, distance: float) -> Floats:
        """SciPy's first step has the length 1, so Newton's step is scaled to that."""

        def loss(step: Floats) -> tuple[float, Floats]:
            value, gradient = self.loss(start + distance * (units @ step))
            return value / distance**2, units.T @ gradient / distance

        # The peers' jumps will change, so a round need only get near.
        options = {
            "maxiter": STEPS_A_ROUND,
            "gtol": max(ROUND_TOLERANCE, 0.3 / distance),
            "norm": 2,
        }
        found = scipy.optimize.minimize(loss, 0 * start, jac=True, method="BFGS", options=options)  # type: ignore[call-overload]
        return np.asarray(start + distance * (units @ found.x))

    def by_day(self, free: Floats) -> Floats:
        """The log-likelihood of each day's moves."""
        self.refresh(free)
        return np.asarray(self._scores(free)[..., 0].sum(axis=0))

    def uncertainty(self, free: Floats) -> Uncertainty:
        """The errors of a fit without the firm prior, widened by how far the prior pulled."""
        loose = copy(self)
        loose.prior_deviation = LOOSE_PRIOR
        found = loose.maximum(free)
        covariance = loose.sandwich(found.coordinates)
        slopes = self.coordinates.law(found.coordinates)[1]
        spread = np.sqrt(np.einsum("pi,ij,pj->p", slopes, covariance, slopes))
        pull = self.coordinates.law(free)[0] - found.law
        return Uncertainty(found.coordinates, covariance, np.hypot(spread, pull))

    def sandwich(self, free: Floats) -> Floats:
        self.refresh(free)
        meat = self.information(free, by_day=True)
        units = standard_directions(self.information(free))
        return sandwich_covariance(lambda at: self.loss(at)[1], free, units, meat)


def sector_moves(returns: Returns) -> _core.Moves:
    return _core.Moves(returns.scaled[:, :1].T, np.ones(len(returns.moves)))


def own_moves(returns: Returns, sector_law: Floats, every: int = 1) -> _core.Moves:
    return _core.Moves(returns.scaled[:, 1::every].T, sector_moves(returns).filtered(sector_law)[2])


def build_likelihood(
    returns: Returns, fixed: Mapping[str, float], threads: int, sector_law: Floats | None = None
) -> Likelihood:
    """The sector's, or with its law that of the banks."""
    days = len(returns.moves)
    if sector_law is None:
        return Likelihood(sector_moves(returns), days, {**fixed, **NO_CROSS_EXCITATION}, 1)
    return Likelihood(own_moves(returns, sector_law), days, fixed, threads)


def estimate_laws(
    returns: Returns,
    fixed: Mapping[str, float],
    threads: int,
    near: "tuple[LawEstimate, LawEstimate] | None" = None,
) -> tuple[LawEstimate, LawEstimate]:
    sector = build_likelihood(returns, fixed, threads).maximum(
        near[0].coordinates if near else None
    )
    own = build_likelihood(returns, fixed, threads, sector.law)
    start = near[1].coordinates if near else None
    if start is None and returns.loadings.shape[1] > 2 * SUBSAMPLE_STRIDE:
        start = own.rough_maximum(own_moves(returns, sector.law, SUBSAMPLE_STRIDE))
    return sector, own.maximum(start)


def filter_states(returns: Returns, sector_law: Floats, own_law: Floats) -> tuple[Floats, Floats]:
    """By series and day, for the day after. Also the log-likelihoods of the unscaled moves."""
    found = (
        sector_moves(returns).filtered(sector_law),
        own_moves(returns, sector_law).filtered(own_law),
    )
    logs = np.where(np.isnan(returns.moves), 0, np.log(returns.scales[:-1])).sum(axis=0)
    beliefs = np.concatenate([each[1] for each in found]).reshape(-1, len(returns.moves), 5)
    return beliefs, np.array([found[0][0] - logs[0], found[1][0] - logs[1:].sum()])

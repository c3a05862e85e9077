"""A tilt's free parameters, and what a pilot run says about them (see mixture_component.hpp)."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._base.checks import Floats
from ..runs.records import read_record
from ..runs.tally import Totals

OWN, COMMON, FACTOR, SHOCKS = range(4)
DIRECT, CONTAGION, IMPORTANCE = range(3)
# The factor's second feature, which replaces the first once its route has turned.
AFTER_REVERSAL = CONTAGION
# The weights of the first two features are piecewise linear in time; the guide's is constant.
KNOTS = (0.0, 0.5, 0.85, 1.0)
PARAMETERS = 2 * len(KNOTS) + 1


def design_matrix(stages: int) -> Floats:
    """From a channel's parameters to its weights by stage and feature."""
    middles = (np.arange(stages) + 0.5) / stages
    hats = np.array([np.interp(middles, KNOTS, row) for row in np.eye(len(KNOTS))]).T
    matrix = np.zeros((stages, 3, PARAMETERS))
    matrix[:, DIRECT, : len(KNOTS)] = matrix[:, CONTAGION, len(KNOTS) : -1] = hats
    matrix[:, IMPORTANCE, -1] = 1
    return matrix


class EliteStatistics(NamedTuple):
    """Averages over the paths that came nearest to the event, by stage."""

    gradient: Floats
    curvature: Floats
    mean: Floats
    common_normals: Floats
    factor_change: Floats
    exposure: Floats

    def newton_step(self) -> Floats:
        """By stage, channel and feature: towards the tilt that makes those paths most likely."""
        matrix = design_matrix(self.mean.size)
        gradient = np.einsum("sfp,scf->cp", matrix, self.gradient)
        curvature = np.einsum("sfp,scfg,sgq->cpq", matrix, self.curvature, matrix, optimize=True)
        scales = np.sqrt(np.einsum("cpp->cp", curvature))
        scales[scales < 1e-100] = np.inf
        # The ridge keeps features that nearly repeat each other from taking large opposite weights.
        scaled = curvature / scales[:, :, None] / scales[:, None, :] + 0.003 * np.eye(PARAMETERS)
        step: Floats = np.linalg.solve(scaled, (gradient / scales)[:, :, None])[:, :, 0] / scales
        return np.asarray(np.einsum("sfp,cp->scf", matrix, step))


def _effective_size(log_weights: Floats) -> float:
    return float(np.exp(2 * logsumexp(log_weights) - logsumexp(2 * log_weights)))


class PilotOutcomes(NamedTuple):
    """By path, as tail_job.cpp records them."""

    hit: Floats
    shortfall: Floats
    log_weight: Floats
    idle: Floats


class PilotRun:
    """Paths belong to other routes if the last kind of trigger never came, or if the factor went
    furthest against the `direction`."""

    def __init__(self, totals: Totals, stages: int, needed_triggers: int, direction: int) -> None:
        hit, shortfall, log_weights, idle = read_record(PilotOutcomes, totals["outcomes"])
        self._statistics = totals["statistics"].reshape(hit.size, stages, -1)
        # As DrawStatistics, and by trigger as Pulled.
        self.draws: Floats = totals["draws"].reshape(hit.size, -1)
        self.triggers: Floats = totals["triggers"].reshape(hit.size, -1, 3)
        # Rows of a stage, three features and the loading of the mark.
        self.proposals: Floats = totals["proposals"].reshape(-1, 5)
        is_own = (self.triggers[:, :, 0] >= 0).sum(axis=1) >= needed_triggers
        factor = direction * self._statistics[:, :, -2].cumsum(axis=1)
        is_own &= np.isfinite(log_weights) & (factor.max(axis=1) >= -factor.min(axis=1))
        self._shortfall, self._log_weights = shortfall[is_own], log_weights[is_own]
        self._own, self._paths = np.flatnonzero(is_own), hit.size
        found = self._log_weights[hit[is_own] > 0]
        self.hit_share = found.size / max(self._own.size, 1)
        self.effective_size = _effective_size(found) if found.size else 0.0
        self.log_estimate = self._log_mean(found)
        # The idle proposals show how far the route's ratio is from its true one.
        idle = idle[is_own & (hit > 0)] if found.size else np.zeros(1)
        quality = 2 * float(np.log(min((self.effective_size + 1) / 30, 1)))
        self.log_credit = quality - max(float(idle.mean()), 0)
        self.noise_penalty = 3 * max(float(idle.std()) - 0.7, 0)

    def _log_mean(self, log_weights: Floats) -> float:
        return float(logsumexp(log_weights) - np.log(self._paths)) if log_weights.size else -np.inf

    def elite(self, share: float, enough: float) -> tuple[Floats, float]:
        """Weights for the paths that came nearest, and the log-probability of coming so near.

        They lean towards the untilted law as far as leaves `enough` of them.
        """
        weights = np.zeros(self._paths)
        if not self._own.size:
            return weights, -np.inf
        level = np.quantile(self._shortfall, share, method="lower")
        elite = self._shortfall <= level
        # With shocks alone many paths tie, and only those that got further show the way.
        if elite.mean() > 2 * share and (self._shortfall < level).any():
            elite = self._shortfall < level
        logs = self._log_weights[elite] - self._log_weights[elite].max()
        while _effective_size(logs) < min(enough, 0.5 * logs.size):
            logs *= 0.85
        weights[self._own[elite]] = np.exp(logs - logsumexp(logs))
        return weights, self._log_mean(self._log_weights[elite])

    def lesson(self, weights: Floats) -> EliteStatistics:
        average = np.einsum("p,psk->sk", weights, self._statistics)
        scores = average[:, :-4].reshape(-1, 4, 4, 3)
        return EliteStatistics(scores[:, :, 0], scores[:, :, 1:], *average[:, -4:].T)


def shock_rates(
    weights: Floats, proposals: Floats, exposure: Floats, budget: float
) -> tuple[Floats, Floats]:
    """By stage: the factor at which to propose shocks, and the typical one at which they are kept.

    Idle proposals add the variance of the factors over the headroom to that of the log-weight.
    """
    stages = len(weights)
    typical, spread, highest = np.ones((3, stages))
    for stage in range(stages):
        distance = np.abs(proposals[:, 0] - stage)
        nearest = (
            proposals[distance <= np.quantile(distance, 0.08), 1:]
            if distance.size
            else np.array([[0, 1, 0, 1]])
        )
        factors = np.exp(np.clip(nearest[:, :3] @ weights[stage] - np.log(nearest[:, 3]), -20, 30))
        highest[stage] = np.quantile(factors, 0.999)
        factors = np.minimum(factors, highest[stage])
        typical[stage], spread[stage] = factors.mean(), factors.std()
    headroom = np.maximum(spread * float(exposure @ spread) / 0.3, 1.5 * highest - typical)
    affordable = budget / max(float(exposure @ headroom), 1e-300)
    boosts = typical + np.maximum(headroom * min(affordable, 1), 0.5 * typical)
    # A poor tilt can ask for any number of shocks, so no stage may take more than the whole budget.
    cut = np.minimum(budget / np.maximum(exposure * boosts, 1e-300), 1)
    return np.maximum(boosts * cut, 1e-6), np.maximum(typical * cut, 5e-7)

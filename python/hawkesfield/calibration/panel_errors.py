"""A panel's parameters at the peak of its likelihood, with their standard errors."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from .._base.checks import Floats
from ..estimation.covariance import hessian_from_differences
from .panel_search import PanelPoint, evaluate_panel, parameter_scales
from .transition import Transition


class ParameterEstimate(NamedTuple):
    value: float
    stderr: float

    def times(self, unit: float) -> "ParameterEstimate":
        return ParameterEstimate(float(self.value * unit), float(self.stderr * unit))


def _log_normal_estimate(value: float, error: float) -> ParameterEstimate:
    """The error is normal in the logarithm, so it is widened to reach the farther end."""
    return ParameterEstimate(value, error * float(exprel(min(2 * error / value, 50))))


class PanelErrors:
    """Time is in typical periods. `moves` are the mean reserve's."""

    def __init__(self, transition: Transition, peak: PanelPoint, moves: Floats) -> None:
        self._transition, self._peak, self._moves = transition, peak, moves
        self._banks = transition.before.shape[1]
        # Forwards only, because a coordinate may be at its lower bound.
        units, figures = parameter_scales(peak), self._figures(peak)
        near = [
            evaluate_panel(transition, peak.at + step, peak.shape) for step in np.diag(units / 20)
        ]
        slopes = 20 * np.array([self._figures(each) - figures for each in near])
        changes = np.array([(peak.scores - each.scores).sum(axis=0) for each in near])
        information = hessian_from_differences(changes, np.diag(units), 1 / 20)
        scores = peak.scores * units
        # At a bound the likelihood need not bend downwards.
        if np.linalg.eigvalsh(information)[0] < 1e-6:
            information = scores.T @ scores + 1e-9 * np.eye(units.size)
        pulls = np.linalg.solve(information, slopes)
        # The largest of three: if the model is right, if it is not, and if shocks come in clusters.
        influence = (scores - scores.mean(axis=0)) @ pulls
        blocks = np.array([block.sum(axis=0) for block in np.array_split(influence, 20)])
        variances = (
            (slopes * pulls).sum(axis=0),
            (influence**2).sum(axis=0),
            (blocks**2).sum(axis=0),
        )
        self._found = list(map(ParameterEstimate, figures, np.sqrt(np.max(variances, axis=0))))

    def _without_shocks(self, peak: PanelPoint) -> tuple[float, Floats]:
        """The mean's trend without its shocks, and each period's measure of the common variance."""
        lengths, posterior = self._transition.lengths, peak.posterior
        moves = self._moves - posterior.total / self._banks
        trend = float(moves.sum() / lengths.sum())
        squares = (moves - trend * lengths) ** 2 / (1 - lengths / lengths.sum())
        squares -= posterior.total_variance / self._banks**2
        return trend, squares / lengths - peak.law.own_variance_rate / self._banks

    def _figures(self, peak: PanelPoint) -> Floats:
        law, (trend, squares) = peak.law, self._without_shocks(peak)
        own, common = law.own_variance_rate, squares.mean()
        total = own + max(common, 0)
        shocks = law.shock_rate, law.shock_size
        return np.array([law.lending_rate, own, common, total, common / total, trend, *shocks])

    @property
    def persistence_error(self) -> float:
        """The relative error of exp(-a h), for the periods that tell most about lending."""
        rate, lengths = self._found[0], self._transition.lengths
        weights = (lengths * np.exp(-rate.value * (lengths - lengths.min()))) ** 2
        weights /= lengths * exprel(-2 * rate.value * lengths)
        # Where lending is slow, a bigger error does not bend the likelihood.
        return float(min(weights @ lengths / weights.sum(), 4 * np.median(lengths)) * rate.stderr)

    @property
    def trend(self) -> ParameterEstimate:
        """Of the mean reserve, beyond what the shocks explain."""
        _, own, common, _, _, trend, *_ = self._found
        variance = own.value / self._banks + max(common.value, 0)
        spread = np.sqrt(variance / self._transition.lengths.sum())
        return ParameterEstimate(trend.value, float(np.hypot(trend.stderr, spread)))

    def _hidden_variance(self) -> float:
        """What shocks too small to be found may add: rate c^2, from rate c and rate c^3."""
        if self._peak.law.shock_rate:
            return 0.0
        cubes = (self._peak.posterior.moves**3).mean(axis=1)
        few = (1 - 1 / self._banks) * (1 - 2 / self._banks)
        rate = self._peak.law.lending_rate
        lasting = self._transition.lengths * exprel(-3 * rate * self._transition.lengths)
        third = np.hypot(cubes.sum(), cubes.std() * np.sqrt(cubes.size)) / lasting.sum() / few
        return float(min(np.sqrt(third * np.hypot(*self.trend)), self._found[1].value)) / 2

    def noise(self) -> dict[str, ParameterEstimate]:
        rate, own, common, total, share, *_ = self._found
        squares = self._without_shocks(self._peak)[1]
        # A few periods can understate their own spread, so it is at least that of normal moves.
        normal = np.sqrt(2) * (max(common.value, 0) + own.value / self._banks)
        sampling = max(squares.std(), normal) / np.sqrt(squares.size - 1)
        sampling *= float(exprel(2 * np.sqrt(2 / squares.size)))
        # The rate is a logarithm of what is left after a period, and so reaches farther upwards.
        reach = min(2 * self.persistence_error, 0.9)
        widening = -np.log1p(-reach) / reach
        hidden = self._hidden_variance()
        total_error = np.linalg.norm([total.stderr * widening, sampling, hidden])
        by_hidden = hidden * (max(share.value, 0) + 1 / self._banks)
        by_sampling = sampling * own.value / total.value
        share_error = np.hypot(
            share.stderr * widening, np.hypot(by_sampling, by_hidden) / total.value
        )
        volatility, loading = np.sqrt(total.value), np.sqrt(max(share.value, 0))
        # A root is steep near zero, so the error must reach the ends of the square's intervals.
        reaches = np.array([-4, -2, 2])
        ends = np.sqrt(np.clip(loading**2 + reaches * share_error, 0, 1))
        # The share is far from linear too, when one wild period has swollen the common variance.
        lower = np.maximum(common.value + reaches[1] * squares.std() / np.sqrt(squares.size), 0)
        ends[1] = min(ends[1], np.sqrt(lower / (lower + own.value)))
        # Regression on a series' own past overstates the pull by about this.
        bias = 2 / self._transition.lengths.sum() / (self._banks - 1)
        return {
            "lending_rate": ParameterEstimate(rate.value, np.hypot(rate.stderr * widening, bias)),
            "volatility": _log_normal_estimate(volatility, total_error / 2 / volatility),
            "common_noise": ParameterEstimate(loading, ((ends - loading) / reaches).max()),
        }

    def shocks(self) -> tuple[ParameterEstimate, ParameterEstimate]:
        """Their mean rate and size."""
        rate, size = self._found[-2:]
        count, pull = self._peak.posterior.shocks.sum() + 1e-9, self._peak.law.lending_rate
        # Shocks that fade within a period give the likelihood sharp edges, whose bend overstates
        # what they show. Their mean shows the size at least this well.
        fading = np.sqrt(max(exprel(-2 * pull) / exprel(-pull) ** 2 - 1, 0) / count)
        # As in Student's law, a few shocks may understate their own spread.
        error = max(size.stderr, abs(size.value) * fading) * (1 + 2 / count)
        return _log_normal_estimate(*rate), ParameterEstimate(size.value, error)

"""The law of each type of bank given the common paths, step by step."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from .. import _core
from .._base.checks import Floats, Integers
from .._base.tabulation import Atoms
from ..runs.runner import run_paths
from ..runs.settings import Resources, SchemeName
from .field import MeanField
from .frailty import frail_shocks
from .representative_bank import JumpTreatment, RepresentativeBank

# In each of two zones: one within this many deviations of the barrier, and one for the rest.
BINS, NEAR_DEVIATIONS = 1000, 20
# The mass that one step may lose to rounding and to the tails that it cuts.
MASS_LOSS_PER_STEP = 3e-10
_TAILS = np.array([0, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 0.005, 0.02, 0.07, 0.17, 0.32])
_SETS = 64


class CommonPaths(NamedTuple):
    """W_0 and Y by path and time, and any frailty by path and period."""

    times: Floats
    noise: Floats
    factor: Floats
    frailty: Floats | None = None

    def first(self, paths: int, at: Integers | slice = slice(None)) -> "CommonPaths":
        frailty = None if self.frailty is None else self.frailty[:paths]
        return CommonPaths(self.times[at], self.noise[:paths, at], self.factor[:paths, at], frailty)


class _SchemeCoefficients(NamedTuple):
    """A scheme's coefficients, by step and type."""

    # Of a bank's distance from the mean.
    kept: Floats
    # The share of the mean's move within the step that a bank follows. Of a steady push, it keeps
    # the rest.
    followed: Floats
    # The variance of the noise at the step's end, and that of its bridge, over volatility^2 h.
    noise: Floats
    bridge: Floats
    # The share of the shocks that come at the step's start, and not at its end.
    early: Floats

    @classmethod
    def of(cls, scheme: SchemeName, pull: Floats) -> "_SchemeCoefficients":
        if scheme == "euler":
            none, whole = np.zeros_like(pull), np.ones_like(pull)
            return cls(1 - pull, none, whole, whole, none)
        followed, noise = 1 - exprel(-pull), exprel(-2 * pull)
        # About a half, and such that shocks have faded by the right amount on average.
        early = np.where(pull < 1e-4, 0.5, followed / -np.expm1(-np.maximum(pull, 1e-4)))
        return cls(np.exp(-pull), followed, noise, noise * np.exp(np.minimum(pull, 200)), early)


def _interleaved_atoms(jump: Atoms) -> tuple[Floats, Floats]:
    """Sets of about forty sizes with the same weights, which together make a fine table.

    One set would be quick too, but would misjudge which shocks are fatal when the noise is small.
    """
    if jump.values.size <= 4 * _TAILS.size:
        return jump
    order = np.argsort(jump.values)
    levels = np.append(0, np.cumsum(jump.weights[order]))
    sums = np.append(0, np.cumsum((jump.weights * jump.values)[order]))
    edges = np.array([*_TAILS, 0.5, *(1 - _TAILS[::-1])]) * levels[-1]
    cuts = np.linspace(edges[:-1], edges[1:], 2 * _SETS + 1)
    means = np.diff(np.interp(cuts, levels, sums), axis=0) / np.diff(cuts, axis=0)
    return np.hstack([means[:_SETS], means[: _SETS - 1 : -1]]), np.tile(np.diff(edges) / 2, 2)


class ConditionalSolver:
    def __init__(self, field: MeanField, common: CommonPaths, scheme: SchemeName = "euler") -> None:
        system, types = field.system, field.types
        self._field = field
        self._noise = np.diff(common.noise) * abs(system.common_noise)
        self._factor = np.diff(common.factor)
        self.times = common.times
        pull, self._variance, events, self._drift = field.step_coefficients(self.times)
        self._step = step = _SchemeCoefficients.of(scheme, pull)
        # By path, step and type, and by path and time. Without frailty one path stands for all.
        self._events, self.intensity = (
            (events[None], field.intensity(self.times)[None])
            if common.frailty is None
            else frail_shocks(field, common.frailty, self.times)
        )
        middles = (common.factor[:, 1:] + common.factor[:, :-1]) / 2
        rates = system.factor.variance_rates(middles) if system.factor else 0.0
        lengths = np.diff(self.times)
        self._factor_variance = np.broadcast_to(rates, middles.shape) * lengths
        self._by_noise = np.sqrt(self._variance / lengths[:, None] * step.noise)
        self._by_factor = types.loading * (1 - step.followed)
        # What the common paths have added to the mean that pulls, and to the plain mean.
        self._lending_shift, self.shared = np.zeros((2, *common.noise.shape))
        # From the first of those to each type's own mean.
        gaps = np.zeros((len(middles), types.count))
        for index, (kept, followed) in enumerate(zip(step.kept, step.followed, strict=True)):
            gaps *= kept
            gaps += np.outer(self._noise[:, index], self._by_noise[index])
            gaps += np.outer(self._factor[:, index], self._by_factor[index])
            if field.frailty:
                gaps += self._events[:, index] * field.mean_jump * (1 - followed)
            move = gaps @ types.weight / (1 - followed @ types.weight)
            gaps -= np.outer(move, 1 - followed)
            self._lending_shift[:, index + 1] = self._lending_shift[:, index] + move
            self.shared[:, index + 1] = self._lending_shift[:, index + 1] + gaps @ types.share

    def default_curves(
        self, jumps: JumpTreatment, resources: Resources, fineness: int = 1
    ) -> Floats:
        """The fraction of all banks, by path and time. `fineness` divides the bins."""
        lost = np.zeros_like(self.shared)
        for kind, share in enumerate(self._field.types.share):
            bank = RepresentativeBank(self._field, kind, jumps)
            at_start = float(np.mean(bank.distances <= 0))
            lost += share * at_start
            if bank.starts.weights.size:
                survival = run_paths(self.make_job(bank, fineness), len(lost), resources)[
                    "survival"
                ]
                later = 1 - at_start - survival.reshape(len(lost), -1)
                # What has only leaked would pass for a tiny risk that is known precisely.
                lost[:, 1:] += share * np.where(
                    later > MASS_LOSS_PER_STEP * later.shape[1], later, 0
                )
        return np.maximum.accumulate(np.minimum(lost, 1), axis=1)

    def make_job(self, bank: RepresentativeBank, fineness: int) -> _core.Job:
        field, types, kind = self._field, self._field.types, bank.kind
        kept, followed, noise, bridge, early = (each[:, kind] for each in self._step)
        events = self._events[:, :, kind]
        mean = field.lending_mean(self.times) + self._lending_shift
        common = self._by_noise[:, kind] * self._noise + self._by_factor[:, kind] * self._factor
        shifts = (1 - kept) * (mean[:, :-1] - bank.barrier) + followed * np.diff(mean) + common
        shifts += (1 - followed) * self._drift[:, kind]
        top = max(bank.reach(+1), float(bank.starts.values[-1]))
        top += max(np.cumsum(common, axis=1).max(), self._lending_shift.max())
        top += bank.rise(float(events.sum(axis=1).max()) if field.frailty else 0.0)
        jump: tuple[Floats, Floats] = np.zeros(1), np.ones(1)
        if bank.jump is None:
            shifts += (1 - followed) * field.mean_jump[kind] * events
            events = 0 * events[:1]
        else:
            jump = _interleaved_atoms(bank.jump)
        variance = self._variance[:, kind]
        by_factor = types.loading[kind] ** 2 * self._factor_variance
        own_variance = (1 - field.system.common_noise**2) * variance * noise
        width = math.hypot(
            bank.width, math.sqrt(by_factor.sum(axis=1).mean() * bank.memory / field.horizon)
        )
        # Without any diffusion, the nearest bank gives the scale.
        near = min(top, NEAR_DEVIATIONS * (width or float(bank.starts.values[0])))
        # Shocks land between nodes, an error that a step of second order is fine enough to show.
        share = 0.45 if early.any() and bank.jump is not None else 0.9
        # The calmest step sets the bins, unless that would make the others far too slow.
        deviation = math.sqrt(max(own_variance.min(), own_variance.mean() / 9))
        spacing = max(share * deviation, max(near, 1e-9 * top) / BINS) / fineness
        bins = min(int(top / spacing) + 20 * fineness, BINS * fineness)
        beyond = max(top - bins * spacing, 0)
        far_spacing = max(beyond / (BINS * fineness), spacing)
        return _core.ConditionalJob(
            bank.starts,
            jump,
            kept,
            own_variance,
            early,
            (spacing, bins),
            (far_spacing, int(beyond / far_spacing) + 20),
            np.maximum(events, 0),
            shifts,
            variance * bridge + by_factor,
        )

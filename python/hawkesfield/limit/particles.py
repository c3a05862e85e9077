"""One bank's survival when the volatility is zero, or too small for a grid.

The law of the bank is a cloud of weighted points that move exactly with the drift, so nothing is
smeared by it. Close points merge, keeping their weight, mean and variance.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from .._base.checks import Floats
from .._base.errors import LimitError
from .._base.tabulation import Atoms
from ..shocks.kernels import decay_integral
from .lattice import JumpOperator, Lattice
from .representative_bank import PeriodCoefficients, RepresentativeBank

NEGLIGIBLE = 1e-15
FEW_ATOMS = 12
MAX_EVENTS = 20_000


class ParticleCloud(NamedTuple):
    weight: Floats
    mean: Floats
    variance: Floats

    def where(self, keep: np.ndarray) -> "ParticleCloud":
        return ParticleCloud(self.weight[keep], self.mean[keep], self.variance[keep])


def _concatenate_clouds(clouds: list[ParticleCloud]) -> ParticleCloud:
    return ParticleCloud(*map(np.concatenate, zip(*clouds, strict=True)))


class ParticleSolver:
    def __init__(self, bank: RepresentativeBank, fineness: int) -> None:
        self._bank = bank
        times, _, intensity = bank.coarse_coefficients
        events = float(intensity.max() * times[-1])
        if events > MAX_EVENTS:
            raise LimitError(
                f"a bank has about {events:.3g} shocks, too many for the exact limit at this "
                "volatility; use jumps='drift', which is accurate when shocks are small"
            )
        self.period_coefficients = bank.period_coefficients(
            250 + int(events) + min(int(bank.rates.max() * times[-1]), 500), fineness
        )
        self._top = max(bank.reach(+1), float(bank.starts.values[-1]))
        self._bottom = min(max(bank.reach(-1), 0.0), float(bank.starts.values[0]))
        # Rounding must not save a bank that lands exactly on its level.
        self._tie = 1e-13 * self._top
        # Both kinds of bin must shrink, or refining would hide the error of the other.
        bins, self._per_fold = 250 * fineness, 7 * fineness
        self._spacing = max(self._top - self._bottom, 1e-9 * self._top) / bins
        self._lattice = Lattice(self._top / (4 * bins), 4 * bins, degree=1)
        jump = bank.jump
        is_wide = jump is not None and jump.values.size > FEW_ATOMS
        self._operator = JumpOperator(self._lattice, jump) if jump and is_wide else None

    def survival(self) -> Iterator[float]:
        """At each time of each stretch."""
        values, weights = self._bank.starts
        cloud = ParticleCloud(weights, values, np.zeros_like(values))
        for stretch in self.period_coefficients:
            times, push, intensity = stretch[:3]
            yield float(cloud.weight.sum())
            for index, step in enumerate(np.diff(times).tolist()):
                before, after = push[index : index + 2].tolist()
                cloud = self._advance(cloud, stretch, step / 2, 0.75 * before + 0.25 * after)
                cloud = self._apply_shocks(cloud, step * float(intensity[index : index + 2].mean()))
                cloud = self._merge(
                    self._advance(cloud, stretch, step / 2, 0.25 * before + 0.75 * after)
                )
                yield float(cloud.weight.sum())
                cloud = _split(cloud)

    def _advance(
        self, cloud: ParticleCloud, stretch: PeriodCoefficients, time: float, push: float
    ) -> ParticleCloud:
        kept, lasting = math.exp(-stretch.rate * time), decay_integral(stretch.rate, time)
        noise = stretch.volatility**2 * lasting * (1 + kept) / 2
        moved = ParticleCloud(
            cloud.weight.copy(),
            kept * cloud.mean + lasting * push,
            kept**2 * cloud.variance + noise,
        )
        if noise > self._tie**2:
            near = np.minimum(cloud.mean, moved.mean) < 7 * math.sqrt(noise)
            stays, mean, variance = _survivor_moments(cloud.mean[near], moved.mean[near], noise)
            moved.weight[near] *= stays
            moved.mean[near] = mean
            moved.variance[near] += variance - noise
        return self._survivors(moved)

    def _survivors(self, cloud: ParticleCloud) -> ParticleCloud:
        return cloud.where((cloud.mean > self._tie) & (cloud.weight > NEGLIGIBLE))

    def _apply_shocks(self, cloud: ParticleCloud, expected: float) -> ParticleCloud:
        """A Poisson number of jumps."""
        if not expected:
            return cloud
        chance, left, outcomes = math.exp(-expected), 1.0, []
        for count in range(1, 1000):
            left -= chance
            is_last = left < 1e-10
            outcomes.append(cloud._replace(weight=cloud.weight * (chance + left * is_last)))
            if is_last:
                break
            cloud, chance = self._apply_jump(cloud), chance * expected / count
        return self._survivors(_concatenate_clouds(outcomes))

    def _apply_jump(self, cloud: ParticleCloud) -> ParticleCloud:
        assert self._bank.jump is not None
        if self._operator is None:
            outcomes = [
                ParticleCloud(cloud.weight * weight, cloud.mean + value, cloud.variance)
                for value, weight in zip(*self._bank.jump, strict=True)
            ]
            jumped = self._survivors(_concatenate_clouds(outcomes))
            return self._merge(jumped) if len(outcomes) > 1 else jumped
        spacing, size = self._lattice.spacing, self._lattice.size
        masses = self._lattice.deposit(Atoms(np.maximum(cloud.mean, spacing), cloud.weight))
        landed = self._operator.masses_after_jump(masses)
        # The node on the barrier stands for a cell that is half above it.
        landed[0] /= 2
        return self._survivors(
            ParticleCloud(landed, np.append(spacing / 4, self._lattice.nodes), np.zeros(size + 1))
        )

    def _merge(self, cloud: ParticleCloud) -> ParticleCloud:
        if not cloud.weight.size:
            return cloud
        # Bins are even, but shrink towards the barrier and grow beyond the likely range.
        even = np.clip(cloud.mean, self._bottom, self._top) / self._spacing
        bins = np.floor(even + self._per_fold * np.log(cloud.mean / self._spacing)).astype(np.int64)
        bins -= bins.min()
        weight = np.bincount(bins, cloud.weight).astype(np.float64)
        share = cloud.weight / weight[bins]
        mean = np.bincount(bins, share * cloud.mean).astype(np.float64)
        variance = np.bincount(bins, share * (cloud.variance + (cloud.mean - mean[bins]) ** 2))
        return ParticleCloud(weight, mean, variance.astype(np.float64)).where(weight > 0)


def _split(cloud: ParticleCloud) -> ParticleCloud:
    """Two points above the barrier with each entry's weight, mean and variance."""
    down = np.minimum(np.sqrt(np.maximum(cloud.variance, 0)), 0.75 * cloud.mean) + 1e-300
    up = np.maximum(cloud.variance, 0) / down + 1e-300
    lower = cloud.weight * (up / (up + down))
    means = np.concatenate([cloud.mean - down, cloud.mean + up])
    return ParticleCloud(np.concatenate([lower, cloud.weight - lower]), means, np.zeros_like(means))


def _survivor_moments(start: Floats, end: Floats, noise: float) -> tuple[Floats, Floats, Floats]:
    """Survival, mean and variance of a drifting Brownian motion above 0, by reflection."""
    deviation = math.sqrt(noise)
    start, end = start / deviation, end / deviation
    image = end - 2 * start
    direct = np.exp(log_ndtr(end))
    mirrored = np.exp(np.minimum(-2 * start * (end - start) + log_ndtr(image), 0))
    density = np.exp(-end * end / 2) / math.sqrt(2 * math.pi)
    stays = np.maximum(direct - mirrored, 0)
    safe = np.maximum(stays, 1e-300)
    mean = np.clip((end * direct - image * mirrored) / safe, 0, np.maximum(end, 0) + 2)
    square = (end**2 + 1) * direct - (image**2 + 1) * mirrored + 2 * start * density
    variance = np.clip(square / safe - mean**2, 0, 1)
    return stays, deviation * mean, noise * variance

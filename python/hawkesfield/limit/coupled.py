"""The limit where defaults have consequences, so that all types of bank must move together.

Each step diffuses the survivors, lets their shocks fall, and then passes on the loss of those that
have defaulted, as the simulation does. That is of first order in both time and space, and
Richardson's extrapolation removes the first order.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgtsv

from .._base.checks import Floats
from .._base.errors import LimitError
from ..network.spillovers import SharedLoss
from .field import MeanField
from .lattice import JumpOperator, Lattice
from .one_bank import Jumps, OneBank

TOLERANCE = 3e-5
# In nodes times steps, for the finest grid: a few seconds.
MAX_WORK = 1.2e8
FEWEST_NODES, MOST_NODES = 100, 1500
# A step's defaults that do not shrink with the step are a jump.
LEAST_JUMP, STEADY = 2e-3, 0.75


class Start(NamedTuple):
    """After the cascade at time 0, for each row of the types' table."""

    distances: Floats
    is_alive: np.ndarray


def _after_first_cascade(field: MeanField, impact: float) -> Start:
    types = field.types
    distances = types.starts - types.default_level[types.of_bank]
    ordered = np.sort(distances)
    # The first bank that the defaults of all before it leave standing ends the cascade.
    stands = ordered > impact * np.arange(ordered.size) / ordered.size * (1 + 1e-12)
    fallen = int(stands.argmax()) if stands.any() else ordered.size
    shifted = distances - impact * fallen / ordered.size
    is_alive = (
        distances >= ordered[fallen] if fallen < ordered.size else np.zeros(ordered.size, bool)
    )
    return Start(np.where(is_alive, shifted, np.minimum(distances, 0)), is_alive)


class March:
    """One grid, solved forwards. A row of masses is a type's survivors, as shares of all banks."""

    def __init__(self, limit: "Coupled", fineness: int) -> None:
        field, types = limit.field, limit.field.types
        self._limit, self._types = limit, types
        self.lattice = Lattice(limit.top / (limit.nodes * fineness), limit.nodes * fineness)
        # Short steps at first, where banks that start near their level default quickly.
        shares = np.linspace(0, 1, limit.steps * fineness + 1)
        self.times = (
            field.horizon * shares**2 * (2 - shares) if limit.is_abrupt else field.horizon * shares
        )
        self._events = np.diff(
            types.baseline.integral(self.times) + field.excited(self.times)[1][:, None], axis=0
        )
        self._jumps = [
            at.jump and JumpOperator(self.lattice, at.jump, cubic=False) for at in limit.banks
        ]
        self._drifts = self._events * types.shock_size * field.mean_mark
        self._as_drift = np.array([each is None for each in self._jumps])
        # By step: the mean that pulled, and the distance by which the survivors fell.
        self._targets, self._falls = np.zeros((2, self.times.size - 1))
        self.defaulted, self.mean = np.zeros((2, self.times.size))
        self.masses = self._run(self._deposited())

    def _nodes_of(self, distances: Floats) -> tuple[np.ndarray, Floats]:
        positions = np.clip(distances / self.lattice.spacing, 0, self.lattice.size - 1e-9)
        return positions.astype(int), positions % 1

    def _deposited(self) -> Floats:
        distances, is_alive = self._limit.start
        masses = np.zeros((self._types.count, self.lattice.size + 1))
        below, above = self._nodes_of(distances[is_alive])
        for nodes, weights in ((below, 1 - above), (below + 1, above)):
            np.add.at(masses, (self._types.of_bank[is_alive], nodes), weights / distances.size)
        return masses[:, 1:]

    def _run(self, masses: Floats) -> Floats:
        types, nodes, start = self._types, self.lattice.nodes, self._limit.start
        means = (
            np.bincount(types.of_bank, start.distances) / np.bincount(types.of_bank)
            + types.default_level
        )
        self.defaulted[0], self.mean[0] = 1 - start.is_alive.mean(), types.share @ means
        for step, length in enumerate(np.diff(self.times).tolist()):
            alive, target = 1 - self.defaulted[step], self.mean[step]
            if self._limit.field.system._leaves and alive > 1e-9:
                target = (
                    (masses @ nodes).sum() + masses.sum(axis=1) @ types.default_level
                ) / masses.sum()
            self._targets[step] = target
            masses = self._shocked(
                self._diffused(masses, step, is_forward=True), step, is_forward=True
            )
            means = (
                means
                - np.expm1(-types.lending_rate * length) * (target - means)
                + self._drifts[step]
            )
            if self._limit.impact:
                self._falls[step] = self._fall(masses.sum(axis=0), alive)
                before, masses = masses @ nodes, self._lowered(masses, step, is_forward=True)
                # A bank that the cascade fells stops at its level.
                means -= (before - masses @ nodes) / types.share
            self.defaulted[step + 1], self.mean[step + 1] = 1 - masses.sum(), types.share @ means
        return masses

    def _diffused(self, values: Floats, step: int, *, is_forward: bool) -> Floats:
        """Implicitly. Where the drift outweighs the noise, the differences lean upwind."""
        types, spacing = self._types, self.lattice.spacing
        length = self.times[step + 1] - self.times[step]
        rates = (types.lending_rate * length)[:, None]
        push = (
            rates[:, 0] * (self._targets[step] - types.default_level)
            + self._as_drift * self._drifts[step]
        )
        drift = (push[:, None] - rates * self.lattice.nodes) / (2 * spacing)
        noise = np.maximum(
            (types.volatility**2 * length / (2 * spacing**2))[:, None], np.abs(drift)
        )
        up, down = noise + drift, noise - drift
        up[:, -1] = 0
        diagonal = 1 + up + down
        down[:, 0] = 0
        bands = -up.ravel()[:-1], -down.ravel()[1:]
        lower, upper = bands if is_forward else bands[::-1]
        return np.asarray(
            dgtsv(lower, diagonal.ravel(), upper, values.ravel())[3].reshape(values.shape)
        )

    def _shocked(self, values: Floats, step: int, *, is_forward: bool) -> Floats:
        for row, jump, events in zip(values, self._jumps, self._events[step], strict=True):
            for _ in range(parts := math.ceil(4 * events) if jump else 0):
                assert jump is not None
                row += (
                    events
                    / parts
                    * ((jump.forward(row) if is_forward else jump.backward(row)) - row)
                )
        return values

    def _fall(self, masses: Floats, alive: float) -> float:
        """In nodes: the least fall whose defaults, with the step's, cause no more than itself."""
        per_node = self.lattice.spacing / self._limit.impact
        fresh = max(alive - masses.sum(), 0)
        excess = fresh + np.append(0, masses.cumsum()) - per_node * np.arange(masses.size + 1)
        if not (ends := excess < 0).any():
            return float(masses.size)
        last = int(ends.argmax()) - 1
        return last + float(excess[last] / (excess[last] - excess[last + 1]))

    def _lowered(self, values: Floats, step: int, *, is_forward: bool) -> Floats:
        whole, part = divmod(self._falls[step], 1)
        moved, size = np.zeros_like(values), self.lattice.size
        for by, share in ((int(whole), 1 - part), (int(whole) + 1, part)):
            low, high = np.s_[:, : max(size - by, 0)], np.s_[:, by:]
            moved[low if is_forward else high] += share * values[high if is_forward else low]
        return moved

    def survival(self) -> Floats:
        """To the horizon, for each row of the types' table."""
        values = np.ones_like(self.masses)
        for step in reversed(range(self.times.size - 1)):
            values = self._shocked(
                self._lowered(values, step, is_forward=False), step, is_forward=False
            )
            values = self._diffused(values, step, is_forward=False)
        values, kinds = np.pad(values, ((0, 0), (1, 0))), self._types.of_bank
        below, above = self._nodes_of(self._limit.start.distances)
        chances = (1 - above) * values[kinds, below] + above * values[kinds, below + 1]
        return np.asarray(chances * self._limit.start.is_alive)


class Coupled:
    def __init__(self, field: MeanField, jumps: Jumps) -> None:
        self.field = field
        self.impact = sum(at.impact for at in field.system._channels if isinstance(at, SharedLoss))
        self.banks = [OneBank(field, kind, jumps) for kind in range(field.types.count)]
        self.start = _after_first_cascade(field, self.impact)
        distances = self.start.distances[self.start.is_alive]
        # Losses only lower the banks, but the mean of the survivors is above that of all.
        highest = max(*(bank.reach(+1) for bank in self.banks), 1.1 * distances.max(initial=0), 0)
        self.top = (highest or 1.0) * (1.3 if field.system._leaves else 1)
        width = min((bank.width for bank in self.banks if bank.width), default=0.0)
        nearest = float(np.median(distances)) if distances.size else self.top
        finest = min(width, 2 * nearest) / 24
        self.nodes = int(
            np.clip(self.top / finest if finest else MOST_NODES, FEWEST_NODES, MOST_NODES)
        )
        self.is_abrupt = nearest < width / 2
        pull = float(field.types.lending_rate.max()) * field.horizon
        events = max(float(bank.survey.intensity.max()) for bank in self.banks) * field.horizon
        self.steps = math.ceil(150 + 20 * pull + 5 * events)
        while self._work(4) > MAX_WORK and self.nodes > FEWEST_NODES:
            self.nodes, self.steps = (
                int(0.8 * self.nodes),
                max(int(0.8 * self.steps), self.steps - 10),
            )
        if self._work(4) > 10 * MAX_WORK:
            raise LimitError(
                "this limit has too many types of bank, or too fast a pull or shocks, to solve "
                "with spillovers; round the parameters so that banks share them, or simulate"
            )

    def _work(self, fineness: int) -> float:
        return fineness * self.steps * (fineness * self.nodes * len(self.banks) + 4000)

    @cached_property
    def marches(self) -> list[March]:
        """The last three, each twice as fine as the one before."""
        marches, fineness = [March(self, fineness) for fineness in (1, 2, 4)], 8
        while self._work(fineness) <= MAX_WORK / 2:
            if extrapolated([each.defaulted[-1:] for each in marches])[1].max() <= TOLERANCE:
                break
            marches, fineness = [*marches[1:], March(self, fineness)], 2 * fineness
        return marches

    def curve(self, name: str, times: Floats) -> tuple[Floats, Floats]:
        return extrapolated([np.interp(times, at.times, getattr(at, name)) for at in self.marches])

    def largest_jump(self) -> tuple[float | None, float]:
        """Its time and size."""
        coarse, fine = (np.diff(each.defaulted) for each in self.marches[1:])
        first = (
            1
            - self.start.is_alive.mean()
            - (
                self.field.types.starts <= self.field.types.default_level[self.field.types.of_bank]
            ).mean()
        )
        if fine.max() > max(LEAST_JUMP, STEADY * coarse.max(), first) and self.impact:
            return float(self.marches[-1].times[fine.argmax() + 1]), float(fine.max())
        return (0.0, float(first)) if first > 1e-12 else (None, 0.0)


def extrapolated(results: list[Floats]) -> tuple[Floats, Floats]:
    """With errors. Near a jump the changes do not halve, and there the finest result stands."""
    coarse, middle, fine = results
    early, late = middle - coarse, fine - middle
    is_regular = np.abs(2 * late - early) <= 0.5 * np.abs(early)
    error = np.where(
        is_regular, np.abs(2 * late - early), np.maximum(2 * np.abs(late), np.abs(early))
    )
    return np.where(is_regular, fine + late, fine), error + 1e-7

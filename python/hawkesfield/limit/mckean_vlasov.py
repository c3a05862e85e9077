"""The limit where defaults have consequences, so that all types of bank must move together.

Each step diffuses the survivors, lets their shocks fall, and then passes on the loss of those that
have defaulted, as the simulation does. That is of first order in both time and space, and
Richardson's extrapolation removes the first order.
"""

import math
from functools import cached_property

import numpy as np

from .._base.checks import Floats
from .._base.errors import InputError, LimitError, warn
from .._base.tabulation import Atoms
from ..network.spillovers import SharedLoss
from .cascade import BankStates, after_cascade, least_fall, spared_losses
from .deterministic import TrajectorySolver
from .field import MeanField
from .lattice import JumpOperator, Lattice, implicit_step
from .representative_bank import JumpTreatment, RepresentativeBank
from .richardson import NumericalEstimate, extrapolate, refine

TOLERANCE = 3e-5
# In nodes times steps, for the finest grid: a few seconds.
MAX_WORK = 1.2e8
FEWEST_NODES, MOST_NODES = 100, 1500
# A step's defaults that do not shrink with the step are a jump.
LEAST_JUMP, JUMP_RATIO = 2e-3, 0.75


class FokkerPlanckSolver:
    """One grid, solved forwards. A row of masses is a type's survivors, as shares of all banks.

    It averages over the phases of a cascade's rounds, unless it takes the `worst_phase`.
    """

    def __init__(
        self, limit: "McKeanVlasovSolver", fineness: int, *, worst_phase: bool = False
    ) -> None:
        self.fineness, self._worst_phase = fineness, worst_phase
        # How much lower the worst phases would have left the mean reserve.
        self.phase_spread = 0.0
        field, types = limit.field, limit.field.types
        self._limit, self._types = limit, types
        size = limit.nodes * fineness
        self.lattice = Lattice(limit.top / size, size, degree=1)
        # Short steps at first, where banks that start near their level default quickly.
        shares = np.linspace(0, 1, limit.steps * fineness + 1)
        self.times = (
            field.horizon * shares**2 * (2 - shares)
            if limit.starts_near_barrier
            else field.horizon * shares
        )
        self._steps = field.step_coefficients(self.times)
        self._jumps = [at.jump and JumpOperator(self.lattice, at.jump) for at in limit.banks]
        self._as_drift = np.array([each is None for each in self._jumps])
        # By step: the mean that pulled, and the distance by which the survivors fell.
        self._targets, self._falls = np.zeros((2, self.times.size - 1))
        self.defaulted, self.mean = np.zeros((2, self.times.size))
        self.masses = self._run()

    def _run(self) -> Floats:
        types, nodes, start = self._types, self.lattice.nodes, self._limit.start
        masses, shares = np.zeros((types.count, nodes.size)), start.is_alive / start.is_alive.size
        for kind, row in enumerate(masses):
            members = types.of_bank == kind
            row[:] = self.lattice.deposit(Atoms(start.distances[members], shares[members]))
        means = (
            np.bincount(types.of_bank, start.distances) / np.bincount(types.of_bank)
            + types.default_level
        )
        self.defaulted[0], self.mean[0] = 1 - start.is_alive.mean(), types.share @ means
        for step, (pull, _, _, shock_drift) in enumerate(zip(*self._steps, strict=True)):
            alive, target = 1 - self.defaulted[step], self.mean[step]
            if self._limit.field.system.banks_leave and alive > 1e-9:
                target = (
                    (masses @ nodes).sum() + masses.sum(axis=1) @ types.default_level
                ) / masses.sum()
            self._targets[step] = target
            masses = self._apply_shocks(
                self._diffuse(masses, step, is_forward=True), step, is_forward=True
            )
            means = means - np.expm1(-pull) * (target - means) + shock_drift
            if self._limit.impact:
                self._falls[step], losses = self._cascade(masses, alive)
                masses = self._apply_shared_loss(masses, step, is_forward=True)
                means -= losses / types.share
            self.defaulted[step + 1], self.mean[step + 1] = 1 - masses.sum(), types.share @ means
        return masses

    def _diffuse(self, values: Floats, step: int, *, is_forward: bool) -> Floats:
        """Implicitly. Where the drift outweighs the noise, the differences lean upwind."""
        pull, variance, _, shock_drift = (each[step] for each in self._steps)
        spacing, gap = self.lattice.spacing, self._targets[step] - self._types.default_level
        push = pull * gap + self._as_drift * shock_drift
        drift = (push[:, None] - pull[:, None] * self.lattice.nodes) / (2 * spacing)
        diffusion = np.maximum(variance[:, None] / (2 * spacing**2), np.abs(drift))
        return implicit_step(values, 1.0, diffusion, drift, is_forward=is_forward)

    def _apply_shocks(self, values: Floats, step: int, *, is_forward: bool) -> Floats:
        for row, jump, events in zip(values, self._jumps, self._steps.events[step], strict=True):
            for _ in range(parts := math.ceil(4 * events) if jump else 0):
                assert jump is not None
                row += events / parts * jump.change(row, is_forward=is_forward)
        return values

    def _cascade(self, masses: Floats, alive: float) -> tuple[float, Floats]:
        """The survivors' fall in nodes, and by type what it takes from the mean of all banks."""
        spacing = self.lattice.spacing
        fresh, per_node = max(alive - masses.sum(), 0), spacing / self._limit.impact
        fall = least_fall(masses.sum(axis=0), fresh, per_node)
        losses = fall * masses.sum(axis=1)
        if fall > 1 and fall * per_node > LEAST_JUMP:
            spared = spared_losses(masses, fresh, per_node, fall)
            worst, usual = spared[spared.sum(axis=1).argmin()], spared.mean(axis=0)
            self.phase_spread += spacing * float((usual - worst).sum())
            losses -= worst if self._worst_phase else usual
        return fall, spacing * losses

    def _apply_shared_loss(self, values: Floats, step: int, *, is_forward: bool) -> Floats:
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
            values = self._apply_shocks(
                self._apply_shared_loss(values, step, is_forward=False), step, is_forward=False
            )
            values = self._diffuse(values, step, is_forward=False)
        (distances, is_alive), kinds = self._limit.start, self._types.of_bank
        nodes, weights = self.lattice.stencil(distances / self.lattice.spacing, is_bounded=True)
        chances = (np.pad(values, ((0, 0), (1, 0)))[kinds, nodes] * weights).sum(axis=0)
        return np.asarray(chances * is_alive)


class McKeanVlasovSolver:
    def __init__(self, field: MeanField, jumps: JumpTreatment) -> None:
        self.field = field
        self.impact = sum(
            at.impact for at in field.system.active_spillovers if isinstance(at, SharedLoss)
        )
        self.banks = [RepresentativeBank(field, kind, jumps) for kind in range(field.types.count)]
        types = field.types
        given = types.starts - types.default_level[types.of_bank]
        self.start = after_cascade(
            BankStates(given, np.ones(given.size, bool)), given <= 0, self.impact
        )
        self._first_jump = float(np.mean(~self.start.is_alive & (given > 0)))
        self._is_deterministic = not any(bank.volatility or bank.jump for bank in self.banks)
        distances = self.start.distances[self.start.is_alive]
        # Losses only lower the banks, but the mean of the survivors is above that of all.
        highest = max(*(bank.reach(+1) for bank in self.banks), 1.1 * distances.max(initial=0), 0)
        if field.system.banks_leave and distances.size and types.lending_rate.any():
            # The banks that start in default do not hold that mean down.
            pool = (self.start.distances + types.default_level[types.of_bank])[self.start.is_alive]
            highest += max(float(pool.mean() - types.starts.mean()), 0)
        self.top = (highest or 1.0) * (1.3 if field.system.banks_leave else 1)
        width = min((bank.width for bank in self.banks if bank.width), default=0.0)
        nearest = float(np.median(distances)) if distances.size else self.top
        finest = min(width, 2 * nearest) / 24
        self.nodes = int(
            np.clip(self.top / finest if finest else MOST_NODES, FEWEST_NODES, MOST_NODES)
        )
        self.starts_near_barrier = nearest < width / 2
        pull = float(field.types.lending_rate.max()) * field.horizon
        events = (
            max(float(bank.coarse_coefficients[-1].max()) for bank in self.banks) * field.horizon
        )
        self.steps = math.ceil(150 + 20 * pull + 5 * events)
        if self._is_deterministic:
            self.nodes = min(given.size // len(self.banks), FEWEST_NODES)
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

    def _solution(self, fineness: int) -> FokkerPlanckSolver | TrajectorySolver:
        if self._is_deterministic:
            return TrajectorySolver(self.field, self.start, self.impact, 4 * self.steps * fineness)
        return FokkerPlanckSolver(self, fineness)

    @cached_property
    def solutions(self) -> list[FokkerPlanckSolver | TrajectorySolver]:
        """The last three, each twice as fine as the one before."""

        def needs_finer(
            marches: list[FokkerPlanckSolver | TrajectorySolver], fineness: int
        ) -> bool:
            error = _extrapolate([each.defaulted[-1:] for each in marches]).errors[0]
            is_affordable = self._work(fineness) <= MAX_WORK / 2
            return bool(error > TOLERANCE) and is_affordable and not self._is_deterministic

        return refine(self._solution, needs_finer)

    def survival(self) -> Floats:
        """To the horizon, for each row of the types' table."""
        return _extrapolate([each.survival() for each in self.solutions]).values

    def finest_grid(self) -> FokkerPlanckSolver:
        if not isinstance(finest := self.solutions[-1], FokkerPlanckSolver):
            raise InputError("a density needs volatility or shocks; add them, or simulate")
        return finest

    def mean_reserve(self, times: Floats) -> Floats:
        return _extrapolate([np.interp(times, at.times, at.mean) for at in self.solutions])[0]

    def default_curve(self, times: Floats) -> tuple[Floats, Floats]:
        """The share that has defaulted by each time, and its error."""
        curves = [np.interp(times, at.times, at.defaulted) for at in self.solutions]
        risk, errors = _extrapolate(curves)
        coarse, finest = self.solutions[0], self.solutions[-1]
        feels_mean = self.field.types.lending_rate.any() and not self.field.system.banks_leave
        if (
            feels_mean
            and isinstance(coarse, FokkerPlanckSolver)
            and coarse.phase_spread > TOLERANCE * self.top
        ):
            worst = FokkerPlanckSolver(self, coarse.fineness, worst_phase=True)
            errors += np.abs(np.interp(times, worst.times, worst.defaulted) - curves[0])
        if size := self._later_jump()[1]:
            # Grids that all jump on one side of a time agree there, however wrongly.
            moments = [at.times[np.diff(at.defaulted).argmax() + 1] for at in self.solutions]
            doubt = abs(moments[2] - moments[0]) + np.diff(finest.times).max()
            is_near = (np.abs(times - moments[2]) <= doubt) & (times > 0)
            errors = np.where(is_near, np.maximum(errors, size), errors)
        return risk, errors

    def _later_jump(self) -> tuple[float | None, float]:
        """The time and size of the largest after the start."""
        coarse, fine = (np.diff(each.defaulted) for each in self.solutions[1:])
        if fine.max() > max(LEAST_JUMP, JUMP_RATIO * coarse.max()):
            return float(self.solutions[-1].times[fine.argmax() + 1]), float(fine.max())
        return None, 0.0

    def largest_jump(self) -> tuple[float | None, float]:
        """Its time and size."""
        time, size = self._later_jump()
        if size > self._first_jump and self.impact:
            return time, size
        return (0.0, self._first_jump) if self._first_jump else (None, 0.0)

    def warn_of_numerical_diffusion(self) -> None:
        """All grids may agree on a jump that only their own smearing of the banks sets off."""
        finest = self.solutions[-1]
        if not isinstance(finest, FokkerPlanckSolver) or not self._later_jump()[1]:
            return
        for bank in self.banks:
            way = float(bank.distances.max())
            if way > 0 and bank.width**2 < way * (finest.lattice.spacing + way / finest.times.size):
                warn(
                    "the limit is approximate: its defaults jump, and a volatility of "
                    f"{bank.volatility:g} is too little for its grid to say when or whether they "
                    "do. Its numerical error leaves that out; check it by simulation"
                )
                return


def _extrapolate(results: list[Floats]) -> NumericalEstimate:
    values, errors = extrapolate(results, order=1, may_jump=True)
    return NumericalEstimate(values, errors + 1e-7)

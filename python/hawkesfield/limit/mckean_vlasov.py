"""The limit where defaults have consequences, so that all types of bank must move together.

Each step diffuses the survivors, lets their shocks fall, and then passes on the loss of those that
have defaulted, as the simulation does. That is of first order in both time and space, and
Richardson's extrapolation removes the first order.
"""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._base.checks import Floats
from .._base.errors import InputError, LimitError, warn
from .._base.tabulation import Atoms
from ..network.spillovers import SharedLoss
from .cascade import BankStates, after_cascade, least_fall, spared_losses
from .concentration import warn_if_weight_has_left
from .deterministic import TrajectorySolver
from .excitation import DefaultShocks, default_excitations, most_default_shocks
from .field import MeanField, StepCoefficients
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

    Lending weights and sizes that differ each add a row for every type, which holds the same banks
    as shares of the total weight or size. It averages over the phases of a cascade's rounds,
    unless it takes the `worst_phase`.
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
        self.times = limit.step_times(fineness, is_graded=limit.starts_near_barrier)
        self._measures = [None, *(at for at in (types.weights, types.sizes) if at is not None)]
        self._kinds = kinds = np.tile(np.arange(types.count), len(self._measures))
        self._by_number = slice(0, types.count)
        second, last = slice(types.count, 2 * types.count), slice(-types.count, None)
        self._by_weight = self._by_number if types.weights is None else second
        self._by_size = self._by_number if types.sizes is None else last
        self._shares = np.concatenate([types.share_by(each) for each in self._measures])
        self._levels, self._mean_jump = types.default_level[kinds], field.mean_jump[kinds]
        # A survivor's. The run adds the events that defaults excite.
        self._steps = StepCoefficients(
            *(at[:, kinds] for at in field.step_coefficients(self.times))
        )
        jumps = [at.jump and JumpOperator(self.lattice, at.jump) for at in limit.banks]
        self._jumps = [jumps[kind] for kind in kinds]
        self._as_drift = np.array([each is None for each in self._jumps])
        # By step: the mean that pulled, and the distance by which the survivors fell.
        self._targets, self._falls = np.zeros((2, self.times.size - 1))
        self.defaulted, self.mean, self.extra_intensity = np.zeros((3, self.times.size))
        self.masses = self._run()[self._by_number]

    def _start(self) -> tuple[Floats, Floats]:
        """By row: the masses, and the mean reserve of all its banks."""
        types, (distances, is_alive) = self._types, self._limit.start
        masses = []
        for measure in self._measures:
            shares = is_alive / is_alive.size if measure is None else is_alive * measure
            for members in (types.of_bank == kind for kind in range(types.count)):
                masses.append(self.lattice.deposit(Atoms(distances[members], shares[members])))
        means = np.concatenate([types.mean_by(each, distances) for each in self._measures])
        return np.array(masses), means + self._levels

    def _lending_mean(self, masses: Floats, means: Floats, alive: float) -> float:
        rows = self._by_weight
        if not (self._limit.field.system.banks_leave and alive > 1e-9):
            return float(self._shares[rows] @ means[rows])
        # If none of the banks that stay has a weight, they count alike.
        rows = rows if masses[rows].sum() > 1e-12 else self._by_number
        pool = masses[rows]
        total = (pool @ self.lattice.nodes).sum() + pool.sum(axis=1) @ self._levels[rows]
        return float(total / pool.sum())

    def _run(self) -> Floats:
        field, start, counted = self._limit.field, self._limit.start, self._by_number
        (masses, means), shares = self._start(), np.maximum(self._shares, 1e-300)
        self.defaulted[0], self.mean[0] = (
            1 - start.is_alive.mean(),
            shares[counted] @ means[counted],
        )
        excited, size_alive = None, 1.0
        if default_excitations(field.system):
            of_banks = np.where(np.arange(shares.size) < self._types.count, shares, 0)
            excited = DefaultShocks(field.system, field.horizon, of_banks)
            # A start within the first cell leaves some mass on the barrier, which has defaulted.
            size_alive = self._excite(excited, masses, size_alive, 0)
        for step, (pull, _, events, drift) in enumerate(zip(*self._steps, strict=True)):
            alive, inflow = 1 - self.defaulted[step], events * self._mean_jump + drift
            self._targets[step] = target = self._lending_mean(masses, means, alive)
            if excited:
                extra = excited.advance(self.times[step + 1] - self.times[step])
                self._steps.events[step] += extra.of_survivor
                inflow += extra.of_group * self._mean_jump
            masses = self._apply_shocks(
                self._diffuse(masses, step, is_forward=True), step, is_forward=True
            )
            means = means - np.expm1(-pull) * (target - means) + inflow
            if self._limit.impact:
                self._falls[step], losses = self._cascade(masses, alive)
                masses = self._apply_shared_loss(masses, step, is_forward=True)
                means -= losses / shares
            if excited:
                size_alive = self._excite(excited, masses, size_alive, step + 1)
            self.defaulted[step + 1] = 1 - masses[counted].sum()
            self.mean[step + 1] = shares[counted] @ means[counted]
        return masses

    def _excite(self, excited: DefaultShocks, masses: Floats, size_alive: float, at: int) -> float:
        """Pass on the defaults since `size_alive` of the size was left, and return what now is."""
        left = float(masses[self._by_size].sum())
        excited.excite(size_alive - left, masses.sum(axis=1) / np.maximum(self._shares, 1e-300))
        self.extra_intensity[at] = excited.intensity
        return left

    def _diffuse(self, values: Floats, step: int, *, is_forward: bool) -> Floats:
        """Implicitly. Where the drift outweighs the noise, the differences lean upwind."""
        rows = slice(len(values))
        pull, variance, events, steady = (each[step, rows] for each in self._steps)
        spacing, gap = self.lattice.spacing, self._targets[step] - self._levels[rows]
        push = pull * gap + steady + (self._as_drift * self._mean_jump)[rows] * events
        drift = (push[:, None] - pull[:, None] * self.lattice.nodes) / (2 * spacing)
        diffusion = np.maximum(variance[:, None] / (2 * spacing**2), np.abs(drift))
        return implicit_step(values, 1.0, diffusion, drift, is_forward=is_forward)

    def _apply_shocks(self, values: Floats, step: int, *, is_forward: bool) -> Floats:
        for row, jump, events in zip(values, self._jumps, self._steps.events[step], strict=False):
            for _ in range(parts := math.ceil(4 * events) if jump else 0):
                assert jump is not None
                row += events / parts * jump.change(row, is_forward=is_forward)
        return values

    def _cascade(self, masses: Floats, alive: float) -> tuple[float, Floats]:
        """The survivors' fall in nodes, and by row what it takes from the mean of all banks."""
        spacing, counted = self.lattice.spacing, masses[self._by_number]
        fresh, per_node = max(alive - counted.sum(), 0), spacing / self._limit.impact
        fall = least_fall(counted.sum(axis=0), fresh, per_node)
        losses = fall * masses.sum(axis=1)
        if fall > 1 and fall * per_node > LEAST_JUMP:
            spared, pulling = (
                spared_losses(masses, len(counted), fresh, per_node, fall),
                self._by_weight,
            )
            worst, usual = spared[spared[:, pulling].sum(axis=1).argmin()], spared.mean(axis=0)
            self.phase_spread += spacing * float((usual - worst)[pulling].sum())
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
        self._is_deterministic = not any(
            bank.volatilities.any() or bank.jump for bank in self.banks
        )
        distances = self.start.distances[self.start.is_alive]
        # Losses only lower the banks, but the mean of the survivors is above that of all.
        highest = max(*(bank.reach(+1) for bank in self.banks), 1.1 * distances.max(initial=0), 0)
        excited = most_default_shocks(field.system, field.horizon)
        highest += max(bank.rise(excited) for bank in self.banks)
        if field.system.banks_leave and distances.size and types.lending_rate.rates.any():
            highest += self._rise_of_survivors()
        self.top = (highest or 1.0) * (1.3 if field.system.banks_leave else 1)
        widths = np.concatenate([[bank.width, *bank.period_widths] for bank in self.banks])
        width = float(min(widths[widths > 0], default=0.0))
        nearest = float(np.median(distances)) if distances.size else self.top
        finest = min(width, 2 * nearest) / 24
        self.nodes = int(
            np.clip(self.top / finest if finest else MOST_NODES, FEWEST_NODES, MOST_NODES)
        )
        self.starts_near_barrier = (
            nearest < min((at.width for at in self.banks if at.width), default=0) / 2
        )
        pull = float(types.lending_rate.integral(np.array([field.horizon])).max())
        events = (
            max(float(bank.coarse_coefficients[-1].max()) for bank in self.banks) * field.horizon
        )
        # In widths. An implicit step smears the banks by the drift that it takes.
        ways = types.durations @ np.abs(types.drift.rates)
        travel = max(
            min(way / at.width, 50) if at.width else 0
            for way, at in zip(ways, self.banks, strict=True)
        )
        self.steps = math.ceil(150 + 20 * pull + 5 * events + 20 * excited + 20 * travel)
        self._importance = types.period_importance()
        measures = 1 + (types.weights is not None) + (types.sizes is not None)
        self._rows = measures * types.count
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

    def _rise_of_survivors(self) -> float:
        """Banks that leave, at the start or by their drift, no longer hold the mean down."""
        types = self.field.types
        pool = (self.start.distances + types.default_level[types.of_bank])[self.start.is_alive]
        drifts = types.drift.rates
        lead = float(types.durations @ (drifts.max(axis=1) - drifts @ types.weight))
        if types.weights is None:
            return max(float(pool.mean() - types.starts.mean()), 0) + lead
        return max(float(pool.max() - types.starts @ types.weights), 0) + lead

    def _period_steps(self) -> list[int]:
        """A short period with much noise or drift has its own, or no grid would resolve it."""
        return [math.ceil(self.steps * share) for share in self._importance]

    def step_times(self, fineness: int, *, is_graded: bool = False) -> Floats:
        """Graded steps are short at first, where banks near their level default quickly."""
        times, edges = [np.zeros(1)], self.field.types.periods.edges
        for (start, end), steps in zip(pairwise(edges), self._period_steps(), strict=True):
            shares = np.linspace(0, 1, steps * fineness + 1)[1:]
            length = end - start
            times.append(
                start + (length * shares**2 * (2 - shares) if is_graded else length * shares)
            )
        return np.concatenate(times)

    def _work(self, fineness: int) -> float:
        return fineness * sum(self._period_steps()) * (fineness * self.nodes * self._rows + 4000)

    def _solution(self, fineness: int) -> FokkerPlanckSolver | TrajectorySolver:
        if self._is_deterministic:
            return TrajectorySolver(
                self.field, self.start, self.impact, self.step_times(4 * fineness)
            )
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

    def extra_intensity(self, times: Floats) -> Floats:
        """What defaults add to the intensity, averaged over the banks."""
        curves = [np.interp(times, at.times, at.extra_intensity) for at in self.solutions]
        return _extrapolate(curves).values.clip(0)

    def default_curve(self, times: Floats) -> tuple[Floats, Floats]:
        """The share that has defaulted by each time, and its error."""
        curves = [np.interp(times, at.times, at.defaulted) for at in self.solutions]
        risk, errors = _extrapolate(curves)
        coarse, finest = self.solutions[0], self.solutions[-1]
        decays = (each.decay for each in default_excitations(self.field.system))
        if (fades := max(decays, default=0) * np.diff(finest.times).max()) > 1:
            # Each round of defaults waits a step h, and not 1 / decay. Extrapolation takes the wait
            # to zero, and so overshoots by up to min(1 / 4, 1 / (decay h)) of the last change.
            errors += min(0.5, 2 / fades) * np.abs(curves[2] - curves[1])
        feels_mean = self.field.types.lending_rate.rates.any() and not self.field.system.banks_leave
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

    def warn_of_lost_weight(self) -> None:
        weights = self.field.types.weights
        if weights is None or self._is_deterministic or not self.field.system.banks_leave:
            return
        if weights[self.start.is_alive].any():
            warn_if_weight_has_left(weights, self.solutions[0].survival())

    def warn_of_numerical_diffusion(self) -> None:
        """All grids may agree on a jump that only their own smearing of the banks sets off."""
        finest = self.solutions[-1]
        if not isinstance(finest, FokkerPlanckSolver) or not self._later_jump()[1]:
            return
        for bank in self.banks:
            way = float(bank.distances.max())
            width = min(bank.width, float(bank.period_widths.min()))
            if way > 0 and width**2 < way * (finest.lattice.spacing + way / finest.times.size):
                warn(
                    "the limit is approximate: its defaults jump, and a volatility of "
                    f"{bank.volatilities.min():g} is too little for its grid to say when or "
                    "whether they do. Its numerical error leaves that out; check it by "
                    "simulation"
                )
                return


def _extrapolate(results: list[Floats]) -> NumericalEstimate:
    values, errors = extrapolate(results, order=1, may_jump=True)
    return NumericalEstimate(values, errors + 1e-7)

"""What the search knows of a system and its event before any path is drawn."""

import math

import numpy as np

from .._base.banks import broadcast_to_banks
from .._base.checks import Floats
from .._base.tabulation import Cells
from ..reserves.factor import FactorPaths
from ..reserves.system import BankSystem
from ..runs.settings import Settings
from ..shocks.contagion import DynamicContagion
from ..shocks.linear import LinearProcess
from .bank_classes import BankClasses
from .bins import POINT_AT_ZERO, bin_cells, bins_of
from .mixture_component import MixtureComponent
from .tilted import TiltedSystem

MOST_STAGES = 50


class RareEventProblem:
    """A stage is an even share of the steps.

    Attributes:
        immigrants: By stage and bank, the expected shocks that nothing excited.
        events: The expected shocks on a path.
        arrivals: The expected external arrivals of dynamic contagion.
        budget: In proposals a path: about what its steps cost, unless it has more shocks anyway.
    """

    def __init__(self, system: BankSystem, settings: Settings, defaults: int) -> None:
        self.system, self.settings, self.defaults = system, settings, defaults
        self.stages = min(settings.steps, MOST_STAGES)
        self.edges = np.linspace(0, settings.horizon, self.stages + 1)
        self.classes = classes = BankClasses(system, settings.horizon)
        influence = classes.influence(settings.horizon, settings.steps)
        middles = (np.arange(self.stages) + 0.5) * settings.steps / self.stages
        self.influence = influence[middles.astype(int)]
        given = (
            system.shock_size,
            system.peak_volatility,
            system.factor_loading,
            system.peak_lending_rate,
        )
        self.sizes, self.volatilities, self.factor_loadings, self.lending_rates = (
            broadcast_to_banks(each, system.bank_count) for each in given
        )
        self.immigrants = _immigrants(system, self.edges)
        self.events = float(classes.events_by_bank.sum())
        self.marks = bins_of(system.mark_law) if system.shocks else POINT_AT_ZERO
        self.own_jumps = self.external_jumps = self.rows = POINT_AT_ZERO
        self.arrivals = 0.0
        if isinstance(system.shocks, DynamicContagion):
            _, rate, external, own = system.shocks.jump_laws
            self.own_jumps, self.external_jumps = bins_of(own), bins_of(external)
            self.arrivals = rate * settings.horizon
        if isinstance(system.factor, FactorPaths):
            levels = system.factor.levels_on_grid(
                system.step_times(settings.horizon, settings.steps)
            )
            moves, rows = levels - levels[:, :1], np.arange(len(levels))
            furthest = moves[rows, np.abs(moves).argmax(axis=1)]
            if self.is_two_sided:
                furthest = np.sign(furthest) * self._harm(moves.min(axis=1), moves.max(axis=1))
            self.rows = bin_cells(
                Cells(furthest, 0 * furthest, np.ones(rows.size)), rows.astype(float)
            )
        self.budget = 1500 + settings.steps * system.bank_count / 10 + 4 * self.events
        laws = self.marks, self.own_jumps, self.external_jumps, self.rows
        draws = self.events, self.events, self.arrivals * system.bank_count, 1
        tables = tuple((law, law.body(count)) for law, count in zip(laws, draws, strict=True))
        self.tilted = TiltedSystem(
            system, defaults, classes.of_bank, influence, tables, 30 * self.budget
        )

    @property
    def has_shocks(self) -> bool:
        return bool((self.immigrants.any() or self.arrivals) and self.sizes.any())

    @property
    def is_two_sided(self) -> bool:
        """Whether the event may take some defaults from a rise of the factor, some from a fall."""
        loadings = self.factor_loadings
        has_both = bool(self.system.factor) and loadings.min() < 0 < loadings.max()
        return bool(has_both and self.defaults > 1)

    def _harm(self, lows: Floats, highs: Floats) -> Floats:
        """By path of the factor: the share of their way to default that the nearest banks go."""
        shares = self.factor_loadings / self.classes.distances.clip(1e-12)

        def harm(low: float, high: float) -> float:
            gone = np.maximum(-low * shares, -high * shares).clip(max=1)
            # Squares, as in the logarithm of the chance that noise does the rest.
            return float(1 - np.mean((1 - np.sort(gone)[-self.defaults :]) ** 2))

        return np.array([*map(harm, lows, highs)])

    @property
    def factor_variance(self) -> float:
        """Of the factor's change, for each unit of time."""
        factor = self.system.factor
        if not factor:
            return 0.0
        return float(np.mean(factor.variance_rates(factor.mean_levels(self.edges))))

    def untilted_component(self, name: str) -> MixtureComponent:
        nothing, laws = np.zeros(0), self.tilted.tables
        return MixtureComponent(
            name,
            np.ones((self.stages, self.classes.count)),
            np.zeros((self.stages, 4, 3)),
            tuple(law.chances for law, _ in laws),
            nothing,
            nothing,
            nothing,
            nothing,
            laws[0][1],
        )

    def pace(self, appeal: Floats) -> Floats:
        """By stage, the rate at which one shock comes for sure, when these banks tend to get it."""
        totals = self.immigrants.sum(axis=0)
        profile = self.immigrants @ (appeal / np.where(totals > 0, totals, math.inf))
        is_excited = self.classes.offspring.any() or self.arrivals
        profile = profile / (profile.sum() or 1) + (0.3 if is_excited else 1e-9) / self.stages
        left = np.cumsum(profile[::-1])[::-1] - profile / 2
        return np.asarray(profile / left / self.edges[1])


def _immigrants(system: BankSystem, edges: Floats) -> Floats:
    shocks, shape = system.shocks, (edges.size - 1, system.bank_count)
    if isinstance(shocks, LinearProcess):
        return np.broadcast_to(np.diff(shocks.baseline_periods.integral(edges), axis=0), shape)
    if isinstance(shocks, DynamicContagion):
        faded = -np.diff(np.expm1(-shocks.decay * edges))[:, None] / shocks.decay
        excess = shocks.initial_intensity - shocks.baseline
        return np.broadcast_to(shocks.baseline * edges[1] + faded * excess, shape).clip(0)
    return np.zeros(shape)

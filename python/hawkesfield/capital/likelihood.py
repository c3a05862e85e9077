"""The likelihood of a panel's moves, as a function of one vector of parameters.

The vector has the CONSTANTS, and then for each of the EFFECTS its value in every period.
"""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.lazy import sparse
from .law import (
    NODE_SPACING,
    NODES,
    Coordinates,
    MoveTables,
    excitation_transitions,
    node_positions,
)
from .moves import Moves, Observation

# What all banks share in one period: log F, and what is added to two logits.
EFFECTS = ("frailty", "large_loss_share", "gain_share")
_OF_LAW = tuple(name for name in Coordinates._fields if name != "frailty")
# What the year's last period adds to each. It brings many small losses, such as dividends.
SEASONS = ("season", "large_loss_season", "gain_season")
CONSTANTS = (*_OF_LAW, "severity", "lending_rate", *SEASONS, "mean_field")
PLACE = {name: place for place, name in enumerate(CONSTANTS)}
_LAW_COLUMNS = [Coordinates._fields.index(name) for name in _OF_LAW]
_EFFECT_COLUMNS = [Coordinates._fields.index(name) for name in EFFECTS]
_BASELINE = Coordinates._fields.index("baseline")
# Beyond the first four, the tables' nodes are too far apart or their window is too narrow.
BOUNDS = {
    "volatility": np.log([0.3, 10]),
    "loss_size": np.log([0.05, 20]),
    "large_loss_size": np.log([0.05, 20]),
    "gain_size": np.log([0.05, 10]),
    "lending_rate": np.array([0, np.inf]),
    "mean_field": np.array([0, np.inf]),
}
# No excitation in floating point, with no division by zero.
NO_EXCITATION = -40.0
MOST_COUNTS = {12: 16, 4: 16, 2: 24, 1: 32}
# The information adds up stretches of a bank's rows. It takes this many for each parameter.
STRETCHES_PER_PARAMETER, SHORTEST_STRETCH, ROWS_AT_ONCE = 4, 8, 2**17


class States(NamedTuple):
    """By row: the excitation at its end, and its expected shocks before and after its move."""

    mean: Floats
    variance: Floats
    expected_shocks: Floats
    shocks: Floats


def effects_of(parameters: Floats) -> Floats:
    """By effect and period."""
    return parameters[len(CONSTANTS) :].reshape(len(EFFECTS), -1)


def seasons_of(parameters: Floats, is_year_end: np.ndarray) -> Floats:
    """By effect and period."""
    return np.outer(parameters[[PLACE[name] for name in SEASONS]], is_year_end)


class Likelihood:
    """`evaluate` comes first. The other methods are about the parameters that it was given."""

    def __init__(self, moves: Moves, threads: int) -> None:
        self.moves, self._threads, rows = moves, threads, moves.periods.size
        self.size = len(CONSTANTS) + len(EFFECTS) * moves.period_count
        # By period, the banks' mean excitation at its start, over the baseline.
        self.mean_excitation = np.zeros(moves.period_count)
        self._tables = MoveTables(moves.period_count, MOST_COUNTS[moves.periods_per_year])
        self._scores, self._covariate_scores = np.zeros((rows, 14)), np.zeros((rows, 2))
        self._is_exact = moves.observations == Observation.EXACT
        parts = np.ones(rows), moves.periods, np.arange(rows + 1)
        self._by_period = sparse.csc_array(parts, shape=(moves.period_count, rows))

    def _law(self, parameters: Floats) -> Coordinates:
        table = np.zeros((len(Coordinates._fields), self.moves.period_count))
        table[_LAW_COLUMNS] = parameters[: len(_OF_LAW), None]
        table[_EFFECT_COLUMNS] += effects_of(parameters) + seasons_of(
            parameters, self.moves.is_year_end
        )
        raised = 1 + parameters[PLACE["mean_field"]] * self.mean_excitation
        table[_BASELINE] += np.log(raised)
        self._by_mean_field = self.mean_excitation / raised
        return Coordinates(*table)

    def evaluate(self, parameters: Floats, states: Floats | None = None) -> float:
        """The log-likelihood, with densities per node of the tables."""
        moves, law = self.moves, self._law(parameters)
        earnings, severity, pull = (
            parameters[PLACE[at]] for at in ("earnings", "severity", "lending_rate")
        )
        log_scales = severity * moves.recent_losses
        shrunk = np.exp(-log_scales)
        standard = (moves.values - earnings - pull * moves.gaps) * shrunk
        positions = node_positions(standard)
        inside = positions.clip(2, NODES - 3)
        self._tables.update(law, self._threads)
        _core.CapitalFilter(
            moves.starts,
            moves.periods,
            moves.observations,
            inside,
            self._tables.values,
            self._tables.slopes,
            *excitation_transitions(law),
            self._scores,
            np.zeros(0) if states is None else states,
        ).run(0, moves.starts.size - 1, self._threads, 0)
        by_standard = self._scores[:, 1] * (inside == positions) / NODE_SPACING
        self._scores[:, 1] = by_earnings = -by_standard * shrunk
        self._covariate_scores[:, 0] = (
            -by_standard * standard - self._is_exact
        ) * moves.recent_losses
        self._covariate_scores[:, 1] = by_earnings * moves.gaps
        self._period_scores = np.hstack(
            [np.asarray(self._by_period @ at) for at in (self._scores, self._covariate_scores)]
        )
        return float(self._period_scores[:, 0].sum() - log_scales.sum(where=self._is_exact))

    def states(self, parameters: Floats) -> States:
        self.evaluate(parameters, found := np.zeros((self.moves.periods.size, 4)))
        return States(*found.T)

    def period_means(self, by_row: Floats) -> Floats:
        rows = np.bincount(self.moves.periods, minlength=self.moves.period_count)
        return np.asarray(self._by_period @ by_row / np.maximum(rows, 1))

    def _split(self, scores: Floats, periods: np.ndarray) -> tuple[Floats, Floats]:
        """From the filter's columns and the covariates', to the CONSTANTS and the EFFECTS."""
        of_law = scores[:, 1:-2]
        constants = (
            of_law[:, _LAW_COLUMNS],
            scores[:, -2:],
            of_law[:, _EFFECT_COLUMNS] * self.moves.is_year_end[periods, None],
            of_law[:, _BASELINE] * self._by_mean_field[periods],
        )
        return np.column_stack(constants), of_law[:, _EFFECT_COLUMNS]

    def period_gradients(self) -> Floats:
        """By period, its part of the gradient."""
        periods = np.arange(self.moves.period_count)
        constants, effects = self._split(self._period_scores, periods)
        return np.hstack([constants, *map(np.diag, effects.T)])

    def information(self) -> Floats:
        """The sum of the outer products of the banks' gradients, which are independent given the
        effects. Few banks would leave it singular, so their rows then count in stretches."""
        moves = self.moves
        wanted = STRETCHES_PER_PARAMETER * self.size
        length = max(moves.periods.size // wanted, SHORTEST_STRETCH)
        ages = np.arange(moves.periods.size) - np.repeat(moves.starts[:-1], np.diff(moves.starts))
        firsts = np.flatnonzero(ages % length == 0)
        total, at_once = (
            np.zeros((self.size, self.size)),
            ROWS_AT_ONCE // min(length, moves.period_count),
        )
        for first in range(0, firsts.size, at_once):
            edges = np.append(firsts, ages.size)[first : first + at_once + 1]
            rows = slice(edges[0], edges[-1])
            scores = np.hstack([self._scores[rows], self._covariate_scores[rows]])
            constants, effects = self._split(scores, moves.periods[rows])
            by_period = np.zeros((edges.size - 1, len(EFFECTS), moves.period_count))
            by_period[
                np.repeat(np.arange(edges.size - 1), np.diff(edges)), :, moves.periods[rows]
            ] = effects
            sums = np.add.reduceat(constants, edges[:-1] - edges[0])
            gradients = np.hstack([sums, by_period.reshape(len(sums), -1)])
            total += gradients.T @ gradients
        return total

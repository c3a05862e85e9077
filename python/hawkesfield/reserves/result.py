"""What a simulation of a banking system found."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._base.banks import average, broadcast_to_banks
from .._base.checks import Floats
from .._base.durations import duration_text
from .._base.estimate import Estimate, from_hits, from_moments, mean_share
from .._base.rare_events import largest_draw
from ..runs.settings import Monitoring, SchemeName
from ..shocks.clusters import events_and_cluster, jump_laws, warn_without_variance
from .factor import FactorPaths
from .indicators import Indicators, indicator_sizes
from .kept import KeptPaths
from .loss_distribution import HEADLINE_LOSSES, MEASURES
from .money import MoneyFigures
from .pilot import FIGURES
from .step_bias import warn_if_biased
from .support import cost_of_lifting_all


class SystemResult(MoneyFigures):
    """A banking system through time: what `simulate` returns for a `BankSystem`.

    Its figures are `Estimate`s. Some need a tally that the run keeps only if `indicators` names it.

    Attributes:
        systemic_risk: The expected share of the banks that default by the horizon, from 0 to 1.
        systemic_event: The probability that the mean reserve reaches the mean default level.
        default_probability: Each bank's chance of default.
        default_counts: The probability of each number of defaults.
        mean_reserve: The expected mean reserve at each of `times`.

    Examples:
        >>> system = hf.BankSystem(10, reserves=0.5, lending_rate=0.5, volatility=0.5)
        >>> result = hf.simulate(system, paths=1000, seed=1)
        >>> print(result.at_least(5))
        0.167 ± 0.012
        >>> print(result.expected_shortfall(0.95))
        0.630 ± 0.017
    """

    array_figures = (*Indicators.array_figures, "mean_reserve")
    _notes = frozenset({"step_biases"})
    figure_meanings: ClassVar = {
        **Indicators.figure_meanings,
        "systemic_event": "The chance that the banks' mean reserve falls to their mean default "
        "level.",
        "final_mean_reserve": "The banks' expected mean reserve at the horizon.",
        "final_distance_to_default": "The same, less their mean default level.",
        "support_cost": "What the support is expected to spend.",
        **MEASURES,
    }

    @property
    def monitoring(self) -> Monitoring:
        """Whether defaults counted at any time, "continuous", or at the ends of steps, "grid"."""
        return self.settings.monitoring

    @property
    def scheme(self) -> SchemeName:
        """How a step was taken: "exponential" or "euler"."""
        return self.settings.scheme

    @property
    def step_bias(self) -> Estimate[float] | None:
        """With a `tolerance`: what halving the steps adds to the systemic risk, on the same noise.

        That is the bias of these steps if it falls in proportion to them, and more than the bias if
        it falls faster, as it mostly does in the exponential scheme. Euler's may fall as the root
        of the step under shocks, and is scaled up for that.
        """
        if "step_bias" not in self.totals:
            return None
        value, stderr, paths = self.totals["step_bias"].tolist()
        return Estimate(value, stderr, int(paths))

    @property
    def step_biases(self) -> dict[str, Estimate[Any]]:
        """With a `tolerance` or spillovers: the bias that the steps leave in each figure.

        It is measured as `step_bias` is, and is empty where the run measured none. The keys are
        "systemic_risk", "systemic_event", "final_mean_reserve", "cascade_defaults" and "at_least",
        whose entry k is for `at_least(k)`, and on the ratio scale the measures of `loss`, for their
        means. A figure with a bias beyond its standard error warns.
        """
        if "step_biases" not in self.totals:
            return {}
        paths, kept = int(self.totals["step_biases"][0]), self.totals["step_biases"][1:]
        values, stderrs = np.insert(kept.reshape(2, -1), len(FIGURES), 0.0, axis=1)
        biases = Estimate(values, stderrs, paths)
        named = {name: biases[at] for at, name in enumerate(FIGURES)}
        if self.step_bias is not None:
            named["systemic_risk"] = self.step_bias
        last = len(FIGURES) + self.model.bank_count + 1
        named |= {
            name: biases[at] for name, at in zip(MEASURES, range(last, len(biases)), strict=False)
        }
        return {**named, "at_least": biases[len(FIGURES) : last]}

    def _checked_for_bias(self, name: str, figure: Estimate[float]) -> Estimate[float]:
        if biases := self.step_biases:
            warn_if_biased(self.model, self.settings, name, figure, biases[name])
        return figure

    def at_least(self, defaults: int) -> Estimate[float]:
        """The probability that at least this many banks default.

        Args:
            defaults: A number of banks, from 0 to all of them.
        """
        chance, count = super().at_least(defaults), int(defaults)
        if biases := self.step_biases:
            name = f"the chance of {count:,} or more defaults"
            warn_if_biased(self.model, self.settings, name, chance, biases["at_least"][count])
        return chance

    @property
    def systemic_event(self) -> Estimate[float]:
        """The probability that the mean reserve reaches the mean default level."""
        chance = from_hits(self.totals["systemic_events"][0], self.paths)
        return self._checked_for_bias("systemic_event", chance)

    @property
    def cascade_defaults(self) -> Estimate[float]:
        """The share of the banks that a spillover itself took to their level.

        It leaves out those that a spillover weakened and something else felled; `by_channel`
        counts those too.
        """
        if not self.model.active_spillovers:
            return Estimate(0.0, 0.0, self.paths)
        share = mean_share(self.totals["cascade_counts"])
        return self._checked_for_bias("cascade_defaults", share)

    @property
    def support_cost(self) -> Estimate[float]:
        """What the `support` is expected to spend, in the unit of its budget. Without any, 0."""
        if not (self.model.support and "support_cost" in self.totals):
            return Estimate(0.0, 0.0, self.paths)
        total, squares = self.totals["support_cost"]
        fund = self.model.support
        rescue = cost_of_lifting_all(self.model, fund)
        return from_moments(total, squares, self.paths).with_rough_floor(rescue, most=fund.budget)

    @property
    def support_exhausted(self) -> Estimate[float]:
        """The probability that the `support` spends its whole budget, if that is above 0."""
        hits, fund = self.totals.get("support_exhausted", [0])[0], self.model.support
        # Payments that sum to the budget on every path can miss it by rounding.
        if fund and 0 < fund.budget * (1 - 1e-12) <= self.support_cost.value:
            hits = self.paths
        return from_hits(hits, self.paths)

    @cached_property
    def _rare_moves(self) -> Floats:
        """By time, how far a rare cluster, mark or path of the factor moves the mean reserve."""
        system, moves = self.model, np.zeros(self.steps + 1)
        if system.shocks:
            events, cluster = events_and_cluster(system.shocks, system.bank_count, self.horizon)
            usual, largest = (largest_draw(system.mark_law, n) for n in (1, events * self.paths))
            jump = np.max(np.abs(system.shock_size)) / system.bank_count
            moves[1:] = jump * max(cluster * usual, largest) if events else 0
        if isinstance(system.factor, FactorPaths):
            levels = system.factor.levels_on_grid(self.times)
            moves += np.ptp(levels - levels[:, :1], axis=0) * np.mean(np.abs(system.factor_loading))
        return moves

    @property
    def mean_reserve(self) -> Estimate[Floats]:
        """ADD(t): the expected mean reserve at each of `times`."""
        moves, squares = (
            np.append(0.0, self.totals[name]) for name in ("mean_moves", "mean_squared_moves")
        )
        if "first_move" in self.totals:
            (first,) = self.totals["first_move"]
            moves[0], squares[0] = first * self.paths, first**2 * self.paths
        if self.model.has_shocks and np.any(self.model.shock_size):
            laws = jump_laws(self.model.shocks) if self.model.shocks else []
            warn_without_variance([self.model.mark_law, *laws], "the mean reserve")
        mean = from_moments(moves, squares, self.paths).with_error_floor(self._rare_moves)
        mean = mean.with_shift(average(self.model.reserves))
        self._checked_for_bias("final_mean_reserve", mean[-1])
        return mean

    @property
    def distance_to_default(self) -> Estimate[Floats]:
        """The expected mean reserve less the mean default level, at each of `times`."""
        return self.mean_reserve.with_shift(-average(self.model.default_level))

    @property
    def kept_paths(self) -> KeptPaths:
        """The first `keep_paths` trajectories, with their shocks."""
        return KeptPaths(self.totals, self.times, self.banks)

    def inputs_by_bank(self) -> dict[str, Floats]:
        return {"reserves": broadcast_to_banks(self.model.reserves, self.model.bank_count)}

    def headline_figures(self) -> dict[str, Estimate[float]]:
        return {
            "systemic_risk": self.systemic_risk,
            "systemic_event": self.systemic_event,
            "any_default": self.at_least(1),
            "final_mean_reserve": self.mean_reserve[-1],
            "final_distance_to_default": self.distance_to_default[-1],
            **({"support_cost": self.support_cost} if self.model.support else {}),
            **{name: self.loss(name).mean for name in HEADLINE_LOSSES if self.model.is_ratio},
        }

    def title(self) -> str:
        unit = self.model.time_unit
        horizon = duration_text(self.horizon, unit) if unit else f"{self.horizon:g}"
        return (
            f"{self.model.bank_count:,} bank{'s' * (self.model.bank_count != 1)}, "
            f"horizon {horizon}, {self.steps:,} steps, "
            f"{self.paths:,} paths, {self.monitoring} monitoring, seed {self.seed}, "
            f"{self.scheme} scheme"
        )

    def expected_sizes(self) -> dict[str, int]:
        banks, kept = self.model.bank_count, self.settings.keep_paths
        sizes = super().expected_sizes() | {
            "systemic_events": 1,
            "mean_moves": self.steps,
            "mean_squared_moves": self.steps,
        }
        if self.model.active_spillovers:
            sizes |= {"cascade_counts": banks + 1, "first_move": 1}
        for term in self.model.terms:
            sizes |= term.expected_sizes() | ({"first_move": 1} if term.acts_between_steps else {})
        if "step_biases" in self.totals:
            sizes["step_biases"] = 1 + 2 * (
                len(FIGURES) + banks + len(MEASURES) * self.model.is_ratio
            )
        if kept:
            shocks = int(np.sum(self.totals.get("kept_shock_counts", 0)))
            sizes |= {
                "kept_reserves": kept * (self.steps + 1) * banks,
                "kept_defaults": kept * banks,
                "kept_shock_counts": kept,
                **{f"kept_shock_{column}": shocks for column in ("times", "banks", "sizes")},
            }
            if self.model.factor:
                sizes["kept_factor"] = kept * (self.steps + 1)
        for indicator in self.indicators:
            sizes |= indicator_sizes(banks, self.steps, self.paths)[indicator]
        if self.settings.flocking_distance is not None:
            sizes |= {"strays_by_bank": banks, "stray_counts": banks + 1}
        return sizes

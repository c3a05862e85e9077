"""Shocks that nothing excites."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import inferred_banks
from .._base.checks import BanksLike, Floats
from .baseline import Baseline, BaselineLike, Periods, banks_source, checked_baseline
from .frailty import Frailty, checked_frailty
from .jumps import IntensityJumps
from .linear import LinearProcess
from .process import Means, ShockProcess, checked_process
from .step_function import mean_rate_steps


class Poisson(LinearProcess):
    """Shocks that are independent, between banks and over time, but for any `frailty`.

    Args:
        rate: mu, each bank's events per unit of time: a number, one by bank, or a `Piecewise`.
        frailty: A `Frailty`, which multiplies all banks' rates by one random factor.
        banks: Names for the entries of a rate by bank.

    Examples:
        >>> hf.Poisson({"North": 0.5, "South": 2.0}).mean_count(3.0).tolist()
        [1.5, 6.0]
    """

    rate: Baseline
    per_bank_arguments = ("rate",)
    basic_arguments = frozenset({"rate", "banks"})
    column_heading = "Poisson shocks"
    scenario_kind = "poisson"
    column_arguments: ClassVar = {"baseline": "rate"}

    def __init__(
        self, rate: BaselineLike, *, frailty: Frailty | None = None, banks: BanksLike | None = None
    ) -> None:
        known = inferred_banks(banks, rate=banks_source(rate))
        self._set_fields(
            rate=checked_baseline(rate, "rate", known),
            frailty=checked_frailty(frailty),
            banks=known,
        )

    @cached_property
    def baseline_periods(self) -> Periods:
        return Periods.of(self.rate)

    def mean_paths(self, times: Floats) -> Means:
        return self.first_generation(times)

    def without_contagion(self) -> "Poisson":
        """This process itself, which has no contagion."""
        return self

    def without_clustering(self) -> "Poisson | MatchedPoisson":
        """This process itself, or with a frailty, independent shocks of the same mean intensity."""
        return MatchedPoisson(self) if self.frailty else self


class MatchedPoisson(ShockProcess):
    """Independent shocks with the mean intensity of another process, from `without_clustering`.

    A run draws them from `until` its horizon. If the process has both excitation and a `Frailty`,
    the match is an approximation, which sets each period's factor to its mean.

    Args:
        process: The shocks whose mean intensity each bank keeps at each time.
        banks: Their names or their number. By default those of `process`.

    Examples:
        >>> process = hf.MeanFieldHawkes(baseline=0.5, excitation=1.0, decay=1.2)
        >>> independent = process.without_clustering()
        >>> round(independent.mean_count(2.0), 3), round(process.mean_count(2.0), 3)
        (1.879, 1.879)
    """

    process: ShockProcess
    column_heading = "independent shocks"

    def __init__(self, process: ShockProcess, banks: BanksLike | None = None) -> None:
        process = checked_process(process, "process")
        if banks is not None and banks is not process.banks:
            process = process.replace(banks=banks)
        self._set_fields(process=process, banks=process.banks)
        self.set_derived(_step_functions={})

    def without_contagion(self) -> "MatchedPoisson":
        """This process itself, in which no shock excites another."""
        return self

    def without_clustering(self) -> "MatchedPoisson":
        """This process itself, whose shocks are independent."""
        return self

    def until(self, horizon: float) -> Poisson:
        """The same shocks up to a horizon, as a `Poisson` process with a `Piecewise` rate.

        Each bank's expected count is kept at every break and at the horizon. In between it is off
        by about 1e-4 of its last value at most.

        Args:
            horizon: T, in units of time.
        """
        horizon = checks.number(horizon, "horizon", checks.POSITIVE)
        known: dict[float, Poisson] = vars(self)["_step_functions"]
        if horizon not in known:
            known[horizon] = Poisson(mean_rate_steps(self.process, horizon), banks=self.banks)
        return known[horizon]

    def mean_paths(self, times: Floats) -> Means:
        return self.process.mean_paths(times)

    def break_times(self, horizon: float) -> Floats:
        return self.process.break_times(horizon)

    def expected_events(self, count: int, horizon: float, enough: float) -> float:
        return self.until(horizon).expected_events(count, horizon, enough)

    def to_engine(self, count: int, horizon: float) -> _core.ShockProcess:
        return self.until(horizon).to_engine(count, horizon)

    def intensity_and_compensator(
        self, jumps: IntensityJumps, times: Floats, count: int, horizon: float
    ) -> Floats:
        return self.until(horizon).intensity_and_compensator(jumps, times, count, horizon)

    def select_banks(self, order: np.ndarray, banks: tuple[str, ...]) -> "MatchedPoisson":
        return MatchedPoisson(self.process.select_banks(order, banks))

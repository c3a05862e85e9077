"""Shocks that nothing excites."""

from functools import cached_property
from typing import ClassVar

from .._base.banks import inferred_banks
from .._base.checks import BanksLike, Floats
from .baseline import Baseline, BaselineLike, Periods, banks_source, checked_baseline
from .frailty import Frailty, checked_frailty
from .linear import LinearProcess
from .process import Means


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
        return Means(self.baseline_periods.at(times), self.baseline_periods.integral(times))

    def without_contagion(self) -> "Poisson":
        """This process itself, which has no contagion."""
        return self

    def without_clustering(self) -> "Poisson":
        """This process itself, whose shocks are independent."""
        return self

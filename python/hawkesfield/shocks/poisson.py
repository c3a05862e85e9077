"""Shocks that nothing excites."""

from functools import cached_property
from typing import ClassVar

from .._base.banks import inferred_banks
from .._base.checks import BanksLike, Floats
from .baseline import Baseline, BaselineLike, Periods, banks_witness, checked_baseline
from .linear import LinearProcess
from .process import Means


class Poisson(LinearProcess):
    """Shocks that are independent, between banks and over time.

    Args:
        rate: mu, each bank's events per unit of time: a number, one by bank, or a `Piecewise`.
        banks: Names for the entries of a rate by bank.

    Examples:
        >>> hf.Poisson({"North": 0.5, "South": 2.0}).mean_count(3.0).tolist()
        [1.5, 6.0]
    """

    rate: Baseline
    _by_bank = ("rate",)
    _heading = "Poisson shocks"
    _kind = "poisson"
    _column_arguments: ClassVar = {"baseline": "rate"}

    def __init__(self, rate: BaselineLike, *, banks: BanksLike | None = None) -> None:
        known = inferred_banks(banks, rate=banks_witness(rate))
        self._keep(rate=checked_baseline(rate, "rate", known), banks=known)

    @cached_property
    def _periods(self) -> Periods:
        return Periods.of(self.rate)

    def _means(self, times: Floats) -> Means:
        return Means(self._periods.at(times), self._periods.integral(times))

    def without_contagion(self) -> "Poisson":
        """This process itself, which has no contagion."""
        return self

    def without_clustering(self) -> "Poisson":
        """This process itself, whose shocks are independent."""
        return self

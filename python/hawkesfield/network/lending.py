"""How a cash network's loans form."""

from typing import Any, ClassVar, Self

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import Banks, bank_label, count_of, order_for
from .._base.checks import BanksLike, PerBank
from .._base.errors import InputError
from .._base.matrices import entries_of
from .._base.model import Model, Sparse
from .._base.record import Record
from ..tables.arguments import LOANS_FILE
from .assistance import Assistance as Assistance  # Pickles name it here.
from .loans import LoansLike, validate_loans


class Lending(Model):
    """A rule by which each period's loans form among the banks that are left.

    It is the base of `MeanFieldLending`, `FixedLending` and `FitnessLending`. Give one of those to
    a `CashNetwork`.

    Attributes:
        banks: The names or the count of the banks that the rule is for, or None if it suits any.

    Examples:
        >>> network = hf.CashNetwork(10, lending=hf.MeanFieldLending(0.5))
        >>> isinstance(network.lending, hf.Lending), network.lending.rate
        (True, 0.5)
    """

    banks: Banks | None = None

    def for_banks(self, banks: Banks, loan_rate: PerBank) -> Self:
        """This rule, checked against its network and in the order of its banks."""
        return self

    def to_engine(self) -> _core.LendingRule:
        raise NotImplementedError


class MeanFieldLending(Lending, Record):
    """In each period, every bank borrows from every richer bank.

    Bank i borrows (rate / M) (c_j - c_i) from bank j, where c is cash and M is the number of banks
    at the start. The one argument is the attribute.

    Attributes:
        rate: The strength of lending (a), for one period. It is not multiplied by the period's
            length.

    Examples:
        >>> for rate in 0.1, 1.0:  # More lending leaves more unpaid.
        ...     network = hf.CashNetwork(10, 1.0, hf.MeanFieldLending(rate), volatility=1.0)
        ...     print(hf.simulate(network, steps=20, paths=500, seed=1).loss)
        0.1602 ± 0.0037
        0.357 ± 0.012
    """

    rate: checks.NonNegative
    scenario_kind = "mean-field"

    def to_engine(self) -> _core.LendingRule:
        return _core.LendingRule.mean_field(self.rate)


class FixedLending(Lending):
    """The same loans in every period.

    Args:
        liabilities: What each bank borrows from each other in a period, in units of money and in
            any form that `clear` takes.
        banks: The names and their order, or a count, if the liabilities do not give them.

    Examples:
        >>> lending = hf.FixedLending([("A", "B", 2.0)])  # A borrows from B
        >>> network = hf.CashNetwork(["A", "B"], 1.0, lending, volatility=1.0, default_cost=0.2)
        >>> print(hf.simulate(network, steps=20, paths=500, seed=1).loss)
        0.1229 ± 0.0098
    """

    liabilities: Sparse
    banks: Banks
    scenario_kind = "fixed"
    file_readers: ClassVar = {"liabilities": LOANS_FILE}

    def __init__(self, liabilities: LoansLike, banks: BanksLike | None = None) -> None:
        matrix, known = validate_loans(liabilities, banks)
        self._set_fields(liabilities=matrix, banks=known)

    def for_banks(self, banks: Banks, loan_rate: PerBank) -> Self:
        if isinstance(banks, tuple) and isinstance(self.banks, tuple):
            # A list of loans need not name every bank.
            padded: Any = self.liabilities.copy()  # SciPy's stubs refuse every call of resize.
            listed = set(self.banks)
            names = (*self.banks, *(bank for bank in banks if bank not in listed))
            padded.resize(len(names), len(names))
            order = order_for(banks, names, "the lending")
            return type(self)(padded[order][:, order], banks)
        if count_of(banks) != count_of(self.banks):
            raise InputError(
                f"the liabilities are for {count_of(self.banks):,} banks, but there are "
                f"{count_of(banks):,}; give a matrix of that size"
            )
        return self

    def to_engine(self) -> _core.LendingRule:
        return _core.LendingRule.fixed(entries_of(self.liabilities))


class FitnessLending(Lending, Record):
    """Each bank lends along one link, which it moves towards fitter borrowers.

    A bank j with d_j lenders in the last period has the haircut h_j = max_haircut / sqrt(d_j + 1).
    With r its loan rate, a loan to it breaks even at the default probability (r (1 - h_j) -
    opportunity_cost) / (r (1 - h_j) - recovery). Its fitness is that over the highest. With c the
    cash, bank i lends it min(rate (c_i - c_j), (1 - h_j) c_j), if that is positive. The arguments
    are the attributes, in this order.

    Attributes:
        rate: The share of the gap in cash that is lent in one period (a).
        selectivity: How strongly lenders prefer the fit (gamma), without a unit. A link moves to a
            random candidate with the logistic function of gamma times the gain in fitness.
        max_haircut: The haircut of a bank without lenders (h_max), as a share from 0 to 1.
        opportunity_cost: The return that a lender gives up in one period (delta), as a share of the
            loan. It must be below `loan_rate * (1 - max_haircut)`.
        recovery: The share of a loan that a lender expects from a defaulted borrower, by default 0.
            It must be below `opportunity_cost`, and is not the network's default cost.

    Examples:
        >>> lending = hf.FitnessLending(0.5, selectivity=20, max_haircut=0.5, opportunity_cost=0.02)
        >>> network = hf.CashNetwork(20, 1.0, lending, volatility=0.2, loan_rate=0.05)
        >>> print(hf.simulate(network, steps=50, paths=100, seed=1).concentration[-1])
        0.422 ± 0.017
    """

    rate: checks.NonNegative
    selectivity: checks.NonNegative
    max_haircut: checks.Fraction
    opportunity_cost: checks.Positive
    recovery: checks.Fraction = 0.0
    scenario_kind = "fitness"

    def _check(self) -> None:
        if self.recovery >= self.opportunity_cost:
            raise InputError(
                f"recovery ({self.recovery:g}) must be below opportunity_cost "
                f"({self.opportunity_cost:g}), or lending would pay even if every borrower failed"
            )

    def for_banks(self, banks: Banks, loan_rate: PerBank) -> Self:
        earned = np.min(loan_rate) * (1 - self.max_haircut)
        if earned <= self.opportunity_cost:
            bank = bank_label(banks, int(np.argmin(loan_rate)))
            raise InputError(
                f"loan_rate * (1 - max_haircut) is {earned:g} for bank {bank}, but must be above "
                f"opportunity_cost ({self.opportunity_cost:g}); raise the network's loan_rate"
            )
        return self

    def to_engine(self) -> _core.LendingRule:
        return _core.LendingRule.fitness(*self.arguments.values())

"""How a cash network's loans form."""

from typing import Any, Self

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import Banks, bank_label, count_of, order_for
from .._base.checks import BanksLike, PerBank
from .._base.errors import InputError
from .._base.matrices import entries_of
from .._base.model import Model, Sparse
from .._base.record import Record
from .assistance import Assistance as Assistance  # Pickles name it here.
from .loans import LoansLike, checked_loans


class Lending(Model):
    """A rule by which each period's loans form among the banks that are left."""

    banks: Banks | None = None

    def _for(self, banks: Banks, loan_rate: PerBank) -> Self:
        """This rule, checked against its network and in the order of its banks."""
        return self

    def _engine(self) -> _core.LendingRule:
        raise NotImplementedError


class MeanFieldLending(Lending, Record):
    """Bank i borrows (rate / M) (c_j - c_i) from each richer bank j, M being the first count."""

    rate: checks.NonNegative

    def _engine(self) -> _core.LendingRule:
        return _core.LendingRule.mean_field(self.rate)


class FixedLending(Lending):
    """The same loans in every period. `liabilities` takes the forms that `clear` takes."""

    liabilities: Sparse
    banks: Banks

    def __init__(self, liabilities: LoansLike, banks: BanksLike | None = None) -> None:
        matrix, known = checked_loans(liabilities, banks)
        self._keep(liabilities=matrix, banks=known)

    def _for(self, banks: Banks, loan_rate: PerBank) -> Self:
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

    def _engine(self) -> _core.LendingRule:
        return _core.LendingRule.fixed(entries_of(self.liabilities))


class FitnessLending(Lending, Record):
    """Each bank lends along one link, which it moves towards fitter borrowers.

    A bank j with d_j lenders in the last period has the haircut h_j = max_haircut / sqrt(d_j + 1).
    With r its loan rate, a loan to it breaks even at the default probability
    (r (1 - h_j) - opportunity_cost) / (r (1 - h_j) - recovery). Its fitness is that over the
    highest. Bank i lends it min(rate (c_i - c_j), (1 - h_j) c_j), if that is positive.

    Args:
        rate: a.
        selectivity: gamma. A link moves to a random candidate with the logistic function of gamma
            times the gain in fitness.
        opportunity_cost: delta.
        recovery: What a lender expects from a defaulted borrower. It is not the default cost.
    """

    rate: checks.NonNegative
    selectivity: checks.NonNegative
    max_haircut: checks.Fraction
    opportunity_cost: checks.Positive
    recovery: checks.Fraction = 0.0

    def _check(self) -> None:
        if self.recovery >= self.opportunity_cost:
            raise InputError(
                f"recovery ({self.recovery:g}) must be below opportunity_cost "
                f"({self.opportunity_cost:g}), or lending would pay even if every borrower failed"
            )

    def _for(self, banks: Banks, loan_rate: PerBank) -> Self:
        earned = np.min(loan_rate) * (1 - self.max_haircut)
        if earned <= self.opportunity_cost:
            bank = bank_label(banks, int(np.argmin(loan_rate)))
            raise InputError(
                f"loan_rate * (1 - max_haircut) is {earned:g} for bank {bank}, but must be above "
                f"opportunity_cost ({self.opportunity_cost:g}); raise the network's loan_rate"
            )
        return self

    def _engine(self) -> _core.LendingRule:
        return _core.LendingRule.fitness(*self._arguments.values())

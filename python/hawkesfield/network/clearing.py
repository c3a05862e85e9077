"""Clear one period's debts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base import checks
from .._base.banks import Banks, bank_index, bank_label, count_of, each_bank, order_of
from .._base.checks import BanksLike, Floats, Frame, PerBankLike
from .._base.errors import InputError
from .._base.lazy import pd
from .._base.matrices import entries_of
from .._base.model import Sparse, is_frame
from ..runs import settings as run
from ..runs.build import instruction_set
from .loans import LoansLike, validate_loans

# As in the engine: a gap below this share of a balance sheet is rounding.
TIE = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Clearing:
    """The greatest clearing payments, from `clear`.

    Arrays are by bank. For a batch, all but `owed` and `claims` are by scenario and bank. Amounts
    are in the money of the liabilities.

    Attributes:
        banks: The names, or the count.
        liabilities: A sparse array. Entry `[i, j]` is what i owes j.
        assets: External assets.
        owed: All of a bank's debts, those to outsiders included.
        claims: What other banks owe it.
        payments: What it pays to all its creditors together.
        receipts: What other banks pay it.
        default_round: 0 for a survivor, 1 for a bank that defaults even if all others pay in full,
            and more for one that falls by contagion.

    Examples:
        >>> loans = [("A", "B", 30), ("B", "C", 25)]  # debtor, creditor, amount
        >>> cleared = hf.clear(loans, {"A": 10, "B": 5, "C": 5})
        >>> cleared.contagious.tolist()
        [False, True, False]
        >>> cleared.losses.round(2).tolist()
        [0.0, 20.0, 10.0]
    """

    banks: Banks
    liabilities: Sparse
    assets: Floats
    owed: Floats
    claims: Floats
    payments: Floats
    receipts: Floats
    default_round: NDArray[np.int32]

    @property
    def defaulted(self) -> NDArray[np.bool_]:
        """Whether each bank defaults."""
        return self.default_round > 0

    @property
    def contagious(self) -> NDArray[np.bool_]:
        """Whether each bank defaults only because others do."""
        return self.default_round > 1

    @property
    def equity(self) -> Floats:
        """Assets plus receipts less debts, before default costs. It is negative in default."""
        equity = self.assets + self.receipts - self.owed
        return np.where(self.defaulted, equity, np.maximum(equity, 0))

    @property
    def losses(self) -> Floats:
        """The money that each bank loses on its claims."""
        return self.claims - self.receipts

    @property
    def shortfall(self) -> Floats:
        """The money that each bank fails to pay, to banks and outsiders."""
        return self.owed - self.payments

    def scenario(self, index: int) -> "Clearing":
        """One scenario of a batch, as a clearing of its own.

        Args:
            index: Its row in the table of assets, from 0.
        """
        arrays = self.assets, self.payments, self.receipts, self.default_round
        row = checks.whole(index, "the scenario", 0, len(np.atleast_2d(self.assets)) - 1)
        assets, *outcomes = (np.atleast_2d(array)[row] for array in arrays)
        return Clearing(self.banks, self.liabilities, assets, self.owed, self.claims, *outcomes)

    def summary(self) -> Frame:
        """A row for each bank, or for a batch a row of totals for each scenario."""
        if self.assets.ndim == 1:
            names = "owed", "payments", "receipts", "equity", "losses", "default_round"
            return pd.DataFrame({key: getattr(self, key) for key in names}, bank_index(self.banks))
        names_of_totals = "defaulted", "contagious", "losses", "shortfall"
        totals = {key: getattr(self, key).sum(axis=1) for key in names_of_totals}
        return pd.DataFrame(totals).rename_axis("scenario")

    def __repr__(self) -> str:
        return f"Clearing of {count_of(self.banks):,} banks\n{self.summary()}"


class Debts:
    """The checked arguments that the functions of one period share."""

    def __init__(
        self,
        liabilities: LoansLike,
        assets: PerBankLike,
        outside_debts: PerBankLike,
        banks: BanksLike | None,
        name: str = "assets",
    ) -> None:
        """`name` is what the caller calls `assets`."""
        # A batch names its banks in its columns.
        one_row: object = assets
        if is_frame(assets):
            one_row = assets.iloc[0] if len(assets) else None
        elif _is_batch(assets):
            one_row = assets[0] if len(assets) else None
        self.matrix, self.banks = validate_loans(
            liabilities, banks, **{name: one_row, "outside_debts": outside_debts}
        )
        self.count = count_of(self.banks)
        # Only `clear` takes a batch, and its threads check and copy a plain one as they go.
        if _is_plain_batch(assets, self.count):
            self.assets = assets
        else:
            self.assets = self.by_scenario(assets, name, checks.SIGNED_AMOUNT)
        outside = each_bank(outside_debts, "outside_debts", self.banks, checks.AMOUNT)
        self.network = _core.Network(entries_of(self.matrix), outside)

    def by_scenario(self, value: object, name: str, allowed: checks.Range) -> Floats:
        """By bank, or by scenario and bank."""
        if not _is_batch(value):
            return each_bank(value, name, self.banks, allowed)
        if is_frame(value):
            value = value.to_numpy()[:, order_of(self.banks, value.columns, name)]

        def place(scenario: int, bank: int, *more: int) -> str:
            label = bank_label(self.banks if bank < self.count else None, bank)
            return f"of bank {label} in scenario {scenario}"

        batch = checks.floats(value, name, allowed, place)
        if batch.shape[1:] != (self.count,) or not batch.size:
            raise InputError(
                f"{name} has shape {batch.shape}, but needs a row of {self.count:,} banks for each "
                "scenario"
            )
        return batch

    def clear(self, recovery: tuple[float, float], threads: int | None) -> Clearing:
        network, allowed = self.network, checks.SIGNED_AMOUNT
        cores = run.checked_threads(threads)
        flat = network.clear(self.assets, allowed.high, recovery, cores, instruction_set())
        if flat is None:
            self.by_scenario(self.assets, "assets", allowed)
            raise InputError("assets changed while they were being cleared")
        arrays: list[np.ndarray] = [
            checks.read_only(each.reshape(self.assets.shape)) for each in flat
        ]
        assets, *outcomes = arrays
        return Clearing(self.banks, self.matrix, assets, network.owed, network.claims, *outcomes)


def _is_plain_batch(value: object, count: int) -> TypeGuard[Floats]:
    if type(value) is not np.ndarray or value.dtype != np.float64:
        return False
    return value.shape[1:] == (count,) and value.size > 0 and value.flags.aligned


def _is_batch(value: object) -> TypeGuard[Sequence[object]]:
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], list | tuple | np.ndarray)
    return getattr(value, "ndim", 0) > 1


def validate_recovery(external: float, interbank: float) -> tuple[float, float]:
    return (
        checks.number(external, "recovery_external", checks.FRACTION),
        checks.number(interbank, "recovery_interbank", checks.FRACTION),
    )


@checks.checked_keywords
def clear(
    liabilities: LoansLike,
    assets: PerBankLike,
    recovery_external: float = 1.0,
    recovery_interbank: float = 1.0,
    *,
    outside_debts: PerBankLike = 0.0,
    banks: BanksLike | None = None,
    threads: int | None = None,
) -> Clearing:
    """Find who pays what when all debts fall due, by the fictitious default algorithm.

    A bank whose assets and receipts cover its debts pays in full. Any other pays, pro rata,
    `recovery_external * assets + recovery_interbank * receipts`, within 0 and its debts. Both
    recoveries are 1 for Eisenberg-Noe, and lower for Rogers-Veraart. All amounts are in one unit of
    money.

    Args:
        liabilities: Entry `[i, j]` is what i owes j: an array, a sparse matrix or a DataFrame with
            names. Or a list of loans: a DataFrame with the columns debtor, creditor and amount, or
            such triples by name.
        assets: Each bank's external assets, which may be negative. A table with a row for each
            scenario is cleared as a batch.
        recovery_external: The share of its external assets that a bank in default pays out, from 0
            to 1.
        recovery_interbank: That share of what other banks pay it.
        outside_debts: What each bank owes to others than banks. It ranks equally with interbank
            debts.
        banks: The names and their order, or a count, where the other arguments do not give them.
        threads: The number of threads. By default all that the process may use.

    Returns:
        The greatest payments that clear the debts, and who defaults.

    Examples:
        >>> loans = [("A", "B", 30), ("B", "C", 25)]  # debtor, creditor, amount
        >>> cleared = hf.clear(loans, assets={"A": 10, "B": 5, "C": 5})
        >>> cleared.payments.round(2).tolist()
        [10.0, 15.0, 0.0]
        >>> cleared.default_round.tolist()  # A fails, and takes B with it
        [1, 2, 0]
    """
    recovery = validate_recovery(recovery_external, recovery_interbank)
    return Debts(liabilities, assets, outside_debts, banks).clear(recovery, threads)

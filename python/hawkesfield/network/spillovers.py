"""The channels through which a default costs the other banks."""

import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Literal, Protocol, Self

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import (
    Banks,
    broadcast_to_banks,
    checked_banks,
    count_of,
    inferred_banks,
    per_bank,
)
from .._base.checks import BanksLike, Floats, Integers, PerBank, PerBankLike
from .._base.errors import InputError, listing, suggestion
from .._base.files import PathLike
from .._base.lazy import sparse
from .._base.matrices import entries_of
from .._base.model import Model, Sparse, as_frame, is_sparse
from ..tables.arguments import LOANS_FILE
from ..tables.readers import read_liabilities
from .exposures import exposure_bytes, loss_exposures
from .loans import LoansLike, is_loan_list, validate_loans
from .totals import (
    UNMATCHED,
    Reconstruction,
    Unmatched,
    match_totals,
    matrix_entries,
    max_entropy_matrix,
    require_agreement,
)

if TYPE_CHECKING:
    from .price_falls import PriceFalls

IN_PROPORTION = "No interbank liabilities were given. They are taken in proportion to total assets."
MOST_EVEN = (
    "No bilateral loans were given. The network is the one of greatest entropy, which tends to "
    "understate contagion."
)


class Spillover(Model):
    """A channel through which a default costs the other banks.

    It is the base of `SharedLoss`, `CounterpartyLoss`, `FireSales` and `DefaultExcitation`. Give a
    list of those as the `spillovers` of a `BankSystem`.

    Attributes:
        banks: The names or the count of the banks that it is for, or None if it suits any.
        assumptions: What was assumed for want of data, in sentences.

    Examples:
        >>> channel = hf.CounterpartyLoss(interbank_assets=[10, 20, 15], loss_given_default=0.6)
        >>> isinstance(channel, hf.Spillover)
        True
        >>> channel.assumptions[1]
        'No interbank liabilities were given. They are taken in proportion to total assets.'
    """

    banks: Banks | None = None
    # What was assumed for want of data, in sentences.
    assumptions: tuple[str, ...] = ()
    # Its name among a system's parameters, and its section in a scenario.
    section_name: ClassVar[str]
    needs_balance_sheets: ClassVar[bool] = True
    # Whether it acts through shocks of the system's size, and not on the reserves at once.
    causes_shocks: ClassVar[bool] = False
    # A list of loans or holdings may leave banks out, and puts the others in no order.
    is_list = False

    @classmethod
    def to_engine(cls, channels: Sequence[Self], units: Floats, sizes: Floats) -> _core.Spillover:
        """One C++ channel for all of a system's that have this class.

        The engine counts each bank's losses in its entry of `units`, an amount of money.
        `sizes` has each bank's `size`.
        """
        raise NotImplementedError

    def most_shocks(self, horizon: float) -> float:
        """The expected shocks that it causes a survivor directly, if all others default at once."""
        return 0.0

    def exposures(self) -> dict[str, Floats]:
        """By what they are called: amounts by bank that are part of its total assets."""
        return {}

    def after_price_falls(self, falls: "PriceFalls") -> Self:
        """As it acts once a stress path has lowered the prices of assets."""
        return self

    def resolved_debts(self) -> PerBank | None:
        """By bank: what it owes, if the creditors' loss follows from its resolution."""
        return None

    @property
    def is_idle(self) -> bool:
        return False

    @property
    def reaches_other_banks(self) -> bool:
        """Unless it is idle, or there are none."""
        return True

    def engine_bytes(self) -> int:
        """The most that describing it to the engine takes."""
        matrices = (each for each in self.arguments.values() if is_sparse(each))
        return sum(exposure_bytes(matrix.nnz, *matrix.shape) for matrix in matrices)

    def for_banks(self, banks: Banks, sizes: PerBank | None) -> Self:
        """With a row for each of these banks, whose total assets are `sizes`, in their order."""
        return self

    def select_banks(self, order: Integers, banks: tuple[str, ...]) -> Self:
        return self


class BankRows(Protocol):
    """Figures with a row for each of their own banks."""

    @property
    def banks(self) -> Banks | None: ...
    @property
    def is_list(self) -> bool: ...


def positions_among(rows: BankRows, banks: Banks, name: str) -> Integers:
    """Where each of its own banks stands among these."""
    own, count = rows.banks, count_of(banks)
    assert own is not None
    labels = banks if isinstance(banks, tuple) else tuple(map(str, range(count)))
    if isinstance(own, tuple) and (isinstance(banks, tuple) or set(own) <= set(labels)):
        positions = {label: position for position, label in enumerate(labels)}
        if unknown := [label for label in own if label not in positions]:
            raise InputError(
                f"{name} names the unknown bank {listing(list(map(repr, unknown)), 3)}; "
                + suggestion(unknown[0], labels)
            )
        return np.array([positions[label] for label in own])
    if rows.is_list and isinstance(own, tuple):
        raise InputError(f"{name} go by name, so banks must be a list of names")
    if count_of(own) > count or (count_of(own) < count and not rows.is_list):
        raise InputError(f"{name} are for {count_of(own):,} banks, but there are {count:,}")
    return np.arange(count_of(own))


def named_by(channels: Iterable[BankRows], known: Banks | None) -> Banks | None:
    """Banks that nothing else names take the names of a channel, if that has them in order."""
    for channel in channels:
        is_in_order = isinstance(channel.banks, tuple) and not channel.is_list
        if known is None or (is_in_order and known == count_of(channel.banks or 0)):
            known = channel.banks
    return known


class SharedLoss(Spillover):
    """Every default lowers the reserves of all survivors alike. It needs no balance sheets.

    Args:
        impact: When a share of the banks defaults, each survivor's reserve falls by `impact` times
            that share. It is in units of the reserves.

    Examples:
        >>> system = hf.BankSystem(20, 1.0, volatility=0.7, spillovers=[hf.SharedLoss(1.0)])
        >>> print(hf.simulate(system, steps=20, paths=500, seed=1).cascade_defaults)
        0.00700 ± 0.00093
    """

    impact: float
    section_name = "shared_loss"
    needs_balance_sheets = False

    def __init__(self, impact: float) -> None:
        self._set_fields(impact=checks.number(impact, "impact", checks.NON_NEGATIVE))

    @classmethod
    def to_engine(cls, channels: Sequence[Self], units: Floats, sizes: Floats) -> _core.Spillover:
        return _core.SharedLoss(sum(each.impact for each in channels), units.size)

    @property
    def is_idle(self) -> bool:
        return not self.impact


class CounterpartyLoss(Spillover):
    """The creditors of a bank that defaults lose a share of what it owes them.

    The `BankSystem` needs balance sheets, and all amounts are in their unit of money.

    Args:
        liabilities: Who owes whom how much: as for `clear`, a file as for `read_liabilities`, or a
            `Reconstruction`. It is matched by name, and a bank that it leaves out has no loans.
        loss_given_default: The share of a loan that is lost, from 0 to 1. It must be given. On the
            ratio scale it may be "resolution": the share that the failed bank's uninsured senior
            creditors lose.
        interbank_assets: What each bank has lent to banks. Without `liabilities` the network is the
            one of greatest entropy with these totals, and with them the two must agree.
        interbank_liabilities: What each has borrowed. By default in proportion to total assets.
        unmatched: "error" refuses totals that do not match. "outside" books the rest with
            outsiders, as for `max_entropy_network`.
        banks: The names and their order, or a count, where the other arguments do not give them.

    Examples:
        >>> system = hf.BankSystem(
        ...     ["Ash", "Oak"],
        ...     equity=[25, 27],
        ...     total_assets=[1000, 700],
        ...     minimum_leverage=0.02,
        ...     volatility=0.3,
        ...     spillovers=[hf.CounterpartyLoss([("Ash", "Oak", 25)], loss_given_default=0.6)],
        ... )
        >>> print(hf.simulate(system, steps=20, paths=1000, seed=1).cascade_defaults)
        0.1605 ± 0.0074
    """

    banks: Banks | None
    liabilities: "Sparse | None"
    loss_given_default: float | Literal["resolution"]
    interbank_assets: PerBank | None
    interbank_liabilities: PerBank | None
    unmatched: Unmatched
    _sizes: PerBank | None = None
    section_name = "counterparty_loss"
    fixed_arguments = ("liabilities", "interbank_assets", "interbank_liabilities")
    bank_columns = dict.fromkeys(("interbank_assets", "interbank_liabilities"), checks.AMOUNT)
    file_readers: ClassVar = {"liabilities": LOANS_FILE}

    def __init__(
        self,
        liabilities: "LoansLike | Reconstruction | PathLike | None" = None,
        loss_given_default: float | Literal["resolution"] | None = None,
        *,
        interbank_assets: PerBankLike | None = None,
        interbank_liabilities: PerBankLike | None = None,
        unmatched: Unmatched = "error",
        banks: BanksLike | None = None,
    ) -> None:
        if loss_given_default is None:
            raise InputError("loss_given_default is missing; give a share, such as 0.6")
        allowed = checks.Range(0, 1, "between 0 and 1 (write 0.6 for 60%)")
        totals: dict[str, object] = {
            "interbank_assets": interbank_assets,
            "interbank_liabilities": interbank_liabilities,
        }
        loans: object = as_frame(liabilities)
        if isinstance(loans, Reconstruction):
            sums = (loans.liabilities.sum(axis=axis) for axis in (0, 1))
            loans, totals = None, dict(zip(totals, sums, strict=True))
        elif isinstance(loans, str | os.PathLike):
            loans = read_liabilities(loans, banks)
        if loans is None and totals["interbank_assets"] is None:
            raise InputError("liabilities is missing; give it, or the totals as interbank_assets")
        known, is_list = inferred_banks(banks, **totals), is_loan_list(loans)
        if loans is not None:
            loans, known = validate_loans(loans, banks, **totals)
        self._set_fields(
            liabilities=loans,
            loss_given_default=checks.choice(
                loss_given_default, "loss_given_default", ["resolution"]
            )
            if isinstance(loss_given_default, str)
            else checks.number(loss_given_default, "loss_given_default", allowed),
            **{
                name: None if value is None else per_bank(value, name, known, checks.AMOUNT)
                for name, value in totals.items()
            },
            unmatched=checks.choice(unmatched, "unmatched", UNMATCHED),
            banks=known,
        )
        self.set_derived(is_list=is_list and banks is None)
        if self.liabilities is not None and known is not None:
            given = self.interbank_assets, self.interbank_liabilities
            both: tuple[Floats, Floats] = self.liabilities.sum(axis=0), self.liabilities.sum(axis=1)
            self.set_derived(
                assumptions=tuple(require_agreement(both, given, known, self.unmatched))
            )
        else:
            more = [IN_PROPORTION] * (self.interbank_liabilities is None)
            self.set_derived(assumptions=(MOST_EVEN, *more))

    @classmethod
    def to_engine(cls, channels: Sequence[Self], units: Floats, sizes: Floats) -> _core.Spillover:
        def total(matrices: list[Sparse]) -> _core.ExposureMatrix | None:
            return loss_exposures(sum(matrices[1:], matrices[0]), units) if matrices else None

        shares = [(each.loans, each.loss_given_default) for each in channels]
        return _core.CounterpartyLoss(
            total([loans * share for loans, share in shares if not isinstance(share, str)]),
            total([loans for loans, share in shares if isinstance(share, str)]),
        )

    def resolved_debts(self) -> PerBank | None:
        if self.loss_given_default != "resolution":
            return None
        return self._matched_totals()[1] if self.liabilities is None else self.loans.sum(axis=1)

    def exposures(self) -> dict[str, Floats]:
        return {"interbank claims": self.loans.sum(axis=0)}

    @property
    def is_idle(self) -> bool:
        has_loans = self.interbank_assets if self.liabilities is None else self.liabilities.nnz
        return not (self.loss_given_default and np.any(has_loans))

    def engine_bytes(self) -> int:
        if self.liabilities is not None:
            return super().engine_bytes()
        lent, borrowed = self._matched_totals()
        return 8 * matrix_entries(lent.size) + exposure_bytes(
            int(np.count_nonzero(lent) * np.count_nonzero(borrowed)), lent.size, lent.size
        )

    def for_banks(self, banks: Banks, sizes: PerBank | None) -> Self:
        placed = self
        if self.banks is None:
            placed = self.replace(banks=banks)
        elif self.banks != banks:
            places, count = positions_among(self, banks, "the liabilities"), count_of(banks)
            changes: dict[str, object] = {}
            if self.liabilities is not None:
                debtors, creditors, amounts = entries_of(self.liabilities)
                ends = places[debtors], places[creditors]
                changes["liabilities"] = sparse.csr_array((amounts, ends), shape=(count, count))
            for name in ("interbank_assets", "interbank_liabilities"):
                if getattr(self, name) is not None:
                    if places.size < count:
                        missing = np.array(banks)[np.setdiff1d(np.arange(count), places)]
                        raise InputError(f"{name} has no value for {listing(missing.tolist())}")
                    changes[name] = broadcast_to_banks(getattr(self, name), count)[
                        np.argsort(places)
                    ]
            placed = self.replace(banks=banks, **changes)
        if placed.liabilities is None and not np.array_equal(placed._sizes, sizes):  # type: ignore[arg-type]
            placed = placed.replace()
            placed.set_derived(_sizes=sizes)
            placed._matched_totals()
        return placed

    def select_banks(self, order: Integers, banks: tuple[str, ...]) -> Self:
        given = self.liabilities
        loans = (
            max_entropy_matrix(*self._matched_totals(), order)
            if given is None
            else given[order][:, order]
        )
        return type(self)(loans, self.loss_given_default, banks=checked_banks(banks))

    def _matched_totals(self) -> tuple[Floats, Floats]:
        assert self.banks is not None
        assert self.interbank_assets is not None
        count = count_of(self.banks)
        lent, borrowed = (
            broadcast_to_banks(self.interbank_assets, count),
            self.interbank_liabilities,
        )
        if borrowed is None:
            sizes = broadcast_to_banks(1.0 if self._sizes is None else self._sizes, count)
            borrowed = sizes * (lent.sum() / sizes.sum())
        return match_totals(lent, broadcast_to_banks(borrowed, count), self.banks, self.unmatched)

    @cached_property
    def loans(self) -> Sparse:
        if self.liabilities is not None:
            return self.liabilities
        return sparse.csr_array(max_entropy_matrix(*self._matched_totals()))

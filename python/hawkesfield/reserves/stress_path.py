"""A supervisor's scenario: losses period by period, and falls in asset prices at the start."""

from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, Self

import numpy as np

from .._base import checks
from .._base.banks import Banks, bank_label, broadcast_to_banks, count_of, each_bank, inferred_banks
from .._base.checks import BanksLike, Floats, Frame, Integers, PerBank, PerBankLike
from .._base.errors import InputError, warn
from .._base.files import PathLike
from .._base.matrices import MatrixLike
from .._base.model import Sparse, as_frame, as_labelled, is_frame
from .._base.parts import PerBankPart
from ..network.price_falls import PriceFalls
from ..shocks.baseline import Piecewise
from ..tables.arguments import LOSSES_FILE, ORDERED_HOLDINGS_FILE


class StressPath(PerBankPart):
    """A supervisor's scenario for a system on the ratio scale. The random shocks come on top.

    Args:
        losses: Amounts of money, with a row for each period and a column for each bank. A gain is
            negative. One amount for each bank is a single period. Each is spread evenly over its
            period, and none comes after the last.
        period: The length of each period, in units of time.
        price_falls: By asset, the share of its price that it loses at time 0, such as
            `{"IT": 0.2}`. Each holder takes that market loss at once.
        holdings: The amounts that the price falls act on, by bank and asset, as for `FireSales`.
        banks: Names for the columns of the losses and the rows of the holdings, if they have none.
        assets: Names for the columns of the holdings, if they have none.

    Examples:
        >>> adverse = hf.StressPath([{"North": 1.0, "South": 2.0}, {"North": 1.5, "South": 0}])
        >>> system = hf.BankSystem(
        ...     equity={"North": 9, "South": 8},
        ...     total_assets=100,
        ...     minimum_leverage=0.02,
        ...     reserve_scale="ratio",
        ...     stress=adverse,
        ... )
        >>> round(hf.simulate(system, 2.0, paths=10, seed=1).loss("equity_loss").mean.value, 6)
        4.5
    """

    losses: Floats | None
    period: float
    price_falls: Floats | None
    holdings: "Sparse | None"
    assets: tuple[str, ...] | None
    falls: PriceFalls | None
    noun = "the stress path"
    scenario_kind = "stress-path"
    fixed_arguments = ("period", "holdings")
    bank_columns: ClassVar = {"stress_loss": checks.SIGNED_AMOUNT}
    opt_in_columns = tuple(bank_columns)
    column_arguments: ClassVar = {"stress_loss": "losses"}
    file_readers: ClassVar = {"losses": LOSSES_FILE, "holdings": ORDERED_HOLDINGS_FILE}

    def __init__(
        self,
        losses: "PerBankLike | Iterable[PerBankLike] | Frame | None" = None,
        period: float = 1.0,
        price_falls: Mapping[str, float] | PerBankLike | None = None,
        holdings: "MatrixLike | PathLike | None" = None,
        *,
        banks: BanksLike | None = None,
        assets: Iterable[str] | None = None,
    ) -> None:
        if losses is None and price_falls is None:
            raise InputError("a StressPath needs losses, or price_falls with holdings")
        rows = {f"losses[{at}]": row for at, row in enumerate(_rows_of(losses))}
        known = inferred_banks(banks, **rows)
        falls = PriceFalls.of(price_falls, holdings, banks, assets)
        if falls and rows and known is not None and falls.banks != known:
            is_named = isinstance(falls.banks, tuple) and not falls.is_list
            known = falls.banks if is_named and known == count_of(falls.banks) else known
            falls = falls.for_banks(known)
        known = falls.banks if falls else known
        if rows and known is None:
            raise InputError(
                "losses needs an amount for each bank, or a row of them for each period"
            )
        table = [
            each_bank(row, name, known or 1, checks.SIGNED_AMOUNT) for name, row in rows.items()
        ]
        self._set_fields(
            losses=checks.read_only(np.array(table)) if rows else None,
            period=checks.number(period, "period", checks.POSITIVE),
            price_falls=falls and falls.shares,
            holdings=falls and falls.holdings,
            banks=known,
            assets=falls and falls.assets,
        )
        self.set_derived(falls=falls)

    def for_banks(self, banks: Banks) -> Self:
        if self.falls and self.losses is None and self.banks != banks:
            return self.replace(holdings=self.falls.for_banks(banks).holdings, banks=banks)
        return super().for_banks(banks)

    def select_banks(self, order: Integers, banks: tuple[str, ...]) -> Self:
        return self.replace(
            losses=None if self.losses is None else self.losses[:, order],
            holdings=None if self.holdings is None else self.holdings[order],
            banks=banks,
        )

    @property
    def market_losses(self) -> PerBank:
        """By bank, the money that the price falls cost it at time 0."""
        return self.falls.losses if self.falls else 0.0

    def reserve_drift(self, total_assets: PerBank) -> Piecewise | float:
        """Its losses, as a drift of the reserves."""
        if self.losses is None:
            return 0.0
        ends = self.period * np.arange(1, len(self.losses) + 1)
        return Piecewise(ends, [*(-self.losses / total_assets / self.period), 0.0])


def check_stress_amounts(stress: StressPath, total_assets: PerBank, banks: Banks) -> None:
    """At each run, and not when the system is made, so that every stored system still opens."""
    sizes = broadcast_to_banks(total_assets, count_of(banks))

    def excess(name: str, amounts: Floats) -> Iterator[str]:
        for bank in np.flatnonzero(amounts > (1 + 1e-9) * sizes)[:1].tolist():
            yield (
                f"bank {bank_label(banks, bank)} has {name} of {amounts[bank]:.6g}, above its "
                f"total assets of {sizes[bank]:.6g}; check its figures and their units"
            )

    if stress.falls:
        for fault in excess("holdings", stress.falls.holdings.sum(axis=1)):
            raise InputError(fault)
    if stress.losses is not None:
        totals = stress.losses.cumsum(axis=0)
        for name, amounts in (("losses", totals), ("gains", -totals)):
            for doubt in excess(f"stress {name}", amounts.max(axis=0)):
                warn(doubt)


def _rows_of(losses: object) -> list[object]:
    table = as_labelled(as_frame(losses))
    if is_frame(table):
        rows: list[object] = [row for _, row in table.iterrows()]
    elif isinstance(table, list | tuple) or getattr(table, "ndim", 1) > 1:
        rows = list(table)
        rows = [table] if rows and all(map(checks.is_number, rows)) else rows
    else:
        return [] if table is None else [table]
    if not rows:
        raise InputError("losses is empty; give a row for each period, or leave it out")
    return rows

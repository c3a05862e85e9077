"""Sales that lower prices, and so the value of everyone's holdings."""

import os
from collections.abc import Iterable, Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import Banks
from .._base.checks import BanksLike, Floats, Frame, Integers, PerBank, PerBankLike
from .._base.errors import InputError, warn
from .._base.files import PathLike
from .._base.lazy import sparse
from .._base.matrices import MatrixLike
from .._base.model import Sparse, as_frame, is_frame, is_labelled
from ..tables.arguments import HOLDINGS_FILE, MARKETS_FILE
from ..tables.readers import read_markets
from .exposures import loss_exposures, sparse_exposures
from .holdings import AssetHoldings, values_by_asset
from .price_falls import PriceFalls
from .spillovers import Spillover

MOST_ROUNDS = 200_000
# In a price: the change at which the rounds end, and the gap that tells two equilibria apart.
SETTLED, APART = 1e-15, 1e-7


class Sale(NamedTuple):
    """The share of its holdings that each bank sells, and the share by which each price falls."""

    sold: Floats
    price_falls: Floats


class FireSales(Spillover):
    """Sales that lower prices, and so the value of every bank's holdings.

    After q of an asset has been sold, its price has fallen by the share

        min(1, impact * daily_volatility * sqrt(q / daily_volume)).

    Among the `spillovers` of a `BankSystem`, a bank that defaults sells all that it holds. In a
    `StressTest`, banks sell just enough to keep within `maximum_leverage`.

    Args:
        holdings: Amounts by bank and asset, in the money of the balance sheets: a matrix, a long or
            wide DataFrame, or a file as for `read_holdings`. It is matched by name.
        daily_volume: The money traded in each asset in a day: a number, an array, or a Series or
            dict by name. Or a table as for `read_markets`, which also gives `daily_volatility`.
        daily_volatility: The standard deviation of each price's move in a day, as a share of the
            price from 0 to 1.
        impact: The factor on every fall, without a unit. 0 turns the channel off.
        maximum_leverage: The highest ratio of assets to equity that a bank keeps, such as 33. Only
            a `StressTest` uses it.
        banks: The names of the holdings' rows, if they have none.
        assets: The names of the holdings' columns, if they have none.

    Examples:
        >>> sales = hf.FireSales(
        ...     [[40], [30]], daily_volume=10, daily_volatility=0.01, maximum_leverage=25
        ... )
        >>> test = hf.StressTest(
        ...     total_assets=[100, 100], equity=[5, 8], credit_loss=[1.5, 0], fire_sales=sales
        ... )
        >>> test.clear().price_falls.round(4).tolist()
        [0.0165]
    """

    banks: Banks
    assets: tuple[str, ...] | None
    holdings: Sparse
    daily_volume: Floats
    daily_volatility: Floats
    impact: float
    maximum_leverage: float | None
    held: AssetHoldings
    section_name = "fire_sales"
    fixed_arguments = ("holdings", "daily_volume", "daily_volatility", "maximum_leverage")
    file_readers: ClassVar = {"holdings": HOLDINGS_FILE, "markets": MARKETS_FILE}

    def __init__(
        self,
        holdings: "MatrixLike | PathLike",
        daily_volume: "PerBankLike | Frame | PathLike",
        daily_volatility: PerBankLike | None = None,
        impact: float = 1.0,
        maximum_leverage: float | None = None,
        *,
        banks: BanksLike | None = None,
        assets: Iterable[str] | None = None,
    ) -> None:
        held = AssetHoldings.of(holdings, banks, assets)
        names, count = held.assets, held.amounts.shape[1]
        volume, volatility = _markets(daily_volume, daily_volatility)
        if maximum_leverage is not None:
            allowed = checks.Range(1, checks.LARGEST, "1 or more, as assets over equity")
            maximum_leverage = checks.number(maximum_leverage, "maximum_leverage", allowed)
        self._set_fields(
            holdings=held.amounts,
            daily_volume=values_by_asset(
                volume, "daily_volume", names, count, checks.POSITIVE_AMOUNT
            ),
            daily_volatility=values_by_asset(
                volatility, "daily_volatility", names, count, checks.FRACTION
            ),
            impact=checks.number(impact, "impact", checks.NON_NEGATIVE),
            maximum_leverage=maximum_leverage,
            banks=held.banks,
            assets=names,
        )
        self.set_derived(is_list=held.is_list, held=held)

    @classmethod
    def to_engine(cls, channels: Sequence[Self], units: Floats, sizes: Floats) -> _core.Spillover:
        held = sparse.csr_array(sparse.hstack([each.holdings for each in channels], format="csr"))
        impact = np.concatenate([each.price_impact for each in channels]).tolist()
        return _core.FireSales(
            sparse_exposures(held), loss_exposures(held.T.tocsr(), units), impact
        )

    def after_price_falls(self, falls: PriceFalls) -> Self:
        """The assets are worth less when they are sold, so that no loss is counted twice."""
        left = self.holdings.multiply(1 - falls.shares_of(self.held))
        return self.replace(holdings=sparse.csr_array(left))

    def exposures(self) -> dict[str, Floats]:
        return {"holdings": self.holdings.sum(axis=1)}

    @property
    def price_impact(self) -> Floats:
        """By asset: the fall of its price, over the root of the amount sold."""
        return np.asarray(self.impact * self.daily_volatility / np.sqrt(self.daily_volume))

    @property
    def is_idle(self) -> bool:
        return not self.price_impact[self.holdings.indices].any()

    @property
    def reaches_other_banks(self) -> bool:
        return bool(self.exposed_to(np.ones(self.holdings.shape[0], bool)).any())

    def exposed_to(self, sellers: np.ndarray) -> np.ndarray:
        """By bank: whether another bank among `sellers` can lower a price of its holdings."""
        holds, moves = (self.holdings > 0).astype(float), self.price_impact > 0
        return np.asarray(holds @ (moves * (holds.T @ sellers)) > sellers * (holds @ moves))

    def for_banks(self, banks: Banks, sizes: PerBank | None) -> Self:
        if self.banks == banks:
            return self
        return self.replace(holdings=self.held.for_banks(banks).amounts, banks=banks)

    def select_banks(self, order: Integers, banks: tuple[str, ...]) -> Self:
        return self.replace(holdings=self.holdings[order], banks=banks)

    def equilibria(self, total_assets: Floats, equity: Floats) -> tuple[Sale, Sale]:
        """The least and the greatest, for balance sheets after their credit losses."""
        held: Floats = self.holdings.sum(axis=1)
        least, greatest = (
            self._find_equilibrium(start, held, total_assets - held, equity) for start in (0, 1)
        )
        return least, greatest

    def _find_equilibrium(self, start: float, held: Floats, others: Floats, equity: Floats) -> Sale:
        assert self.maximum_leverage is not None
        by_asset, softness = self.holdings.T.tocsr(), self.price_impact
        sold, falls = np.full(held.size, float(start)), np.full(softness.size, -1.0)
        for _ in range(MOST_ROUNDS):
            before, falls = falls, np.minimum(softness * np.sqrt(by_asset @ sold), 1)
            lost = self.holdings @ falls
            room, left = self.maximum_leverage * (equity - lost) - others, held - lost
            # A bank that is exactly at its limit must not sell for rounding.
            excess = np.where(left - room > 1e-12 * (held + np.abs(others)), left - room, 0)
            sold = np.where(
                held > 0, np.minimum(excess / np.maximum(left, 1e-30 * held + 1e-200), 1), 0
            )
            if np.abs(falls - before).max() <= SETTLED:
                break
        else:
            warn("the fire sale is at a tipping point, and its prices have not quite settled")
        return Sale(checks.read_only(sold), falls)


def _markets(volume: object, volatility: object) -> tuple[object, object]:
    volume = as_frame(volume)
    if isinstance(volume, str | os.PathLike) or is_frame(volume):
        if volatility is not None:
            raise InputError(
                "a table of markets gives daily_volatility too; name impact= to give that"
            )
        table = read_markets(volume)
        return table["daily_volume"], table["daily_volatility"]
    if volatility is None:
        raise InputError("daily_volatility is missing; give it, or a table of markets")
    if (
        is_labelled(volume)
        and is_labelled(volatility)
        and set(volume.index) == set(volatility.index)
    ):
        volatility = volatility.loc[volume.index] if volatility.index.is_unique else volatility
    return volume, volatility

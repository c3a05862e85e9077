"""A clearing after credit losses, price falls and a fire sale."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats, Frame
from .._base.lazy import pd
from .clearing import Clearing
from .minimum import MinimumRatio, required_minimum


@dataclass(frozen=True, eq=False, repr=False)
class StressClearing(Clearing):
    """A `Clearing` after credit losses, price falls and a fire sale, from `StressTest.clear`.

    Each bank loses its `credit_losses`, its `market_losses`, its `fire_sale_losses` and its
    interbank `losses`, all in the money of the balance sheets.

    Attributes:
        credit_losses: By bank, from both `credit_loss` and `asset_loss`.
        fire_sale_losses: By bank, what the sale takes off the value of its holdings, sold or not.
        sold: The share of its holdings that each bank sells, from 0 to 1.
        price_falls: The fire sale's, in the least equilibrium: a Series by asset. They are shares
            of the prices that the test's own `price_falls` have left.
        greatest_price_falls: The same in the greatest, which a panic would reach.

    Examples:
        >>> sales = hf.FireSales([[40], [30]], 10, 0.01, maximum_leverage=25)
        >>> cleared = hf.StressTest(
        ...     total_assets=[100, 100], equity=[5, 8], credit_loss=[1.5, 0], fire_sales=sales
        ... ).clear()
        >>> cleared.sold.round(2).tolist()
        [0.68, 0.0]
        >>> cleared.fire_sale_losses.round(2).tolist()  # The second bank loses without selling.
        [0.66, 0.5]
    """

    credit_losses: Floats
    fire_sale_losses: Floats
    sold: Floats
    price_falls: "pd.Series[float]"
    greatest_price_falls: "pd.Series[float]"
    _is_split: bool
    # The banks that could pay in full but for the fire sale, if all others did.
    _defaulted_in_sales: NDArray[np.bool_] | bool = False
    _market_losses: Floats | None = None
    _minimum: MinimumRatio | None = None

    @property
    def market_losses(self) -> Floats:
        """By bank, its holdings times the test's `price_falls`. A gain is negative."""
        return 0 * self.credit_losses if self._market_losses is None else self._market_losses

    @property
    def equity_ratio(self) -> Floats:
        """Each bank's `equity` after all losses, over its total assets before them.

        Like `below_minimum` and `capital_shortfall`, it needs a test with a `minimum_leverage`.
        """
        return self.equity / required_minimum(self._minimum).total_assets

    @property
    def capital_shortfall(self) -> Floats:
        """The money that each survivor lacks to reach its minimum. It is 0 in default."""
        return np.where(self.defaulted, 0.0, required_minimum(self._minimum).shortfall(self.equity))

    @property
    def below_minimum(self) -> NDArray[np.bool_]:
        """Whether each bank pays its debts, but ends below its `minimum_leverage`."""
        return self.capital_shortfall > 0

    @property
    def contagious(self) -> NDArray[np.bool_]:
        """Whether each bank defaults only because others do, or because of the fire sale."""
        return super().contagious | (self.defaulted & self._defaulted_in_sales)

    def summary(self) -> Frame:
        """A row for each bank, with its losses by source and its ratio if the test has those."""
        table, names = super().summary(), list[str]()
        if self._is_split:
            market = [] if self._market_losses is None else ["market_losses"]
            names += ["credit_losses", *market, "fire_sale_losses", "sold"]
        if self._minimum:
            names += ["equity_ratio", "below_minimum", "capital_shortfall"]
        return table.assign(**{name: getattr(self, name) for name in names})

"""A clearing after credit losses and a fire sale."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats, Frame
from .._base.lazy import pd
from .clearing import Clearing


@dataclass(frozen=True, eq=False, repr=False)
class StressClearing(Clearing):
    """A `Clearing` after credit losses and a fire sale, from `StressTest.clear`.

    Each bank loses its `credit_losses`, its `fire_sale_losses` and its interbank `losses`, all in
    the money of the balance sheets.

    Attributes:
        credit_losses: By bank, from both `credit_loss` and `asset_loss`.
        fire_sale_losses: By bank, the fall in the value of all its holdings, sold or not.
        sold: The share of its holdings that each bank sells, from 0 to 1.
        price_falls: A Series by asset, as shares of the prices, in the least equilibrium.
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

    @property
    def contagious(self) -> NDArray[np.bool_]:
        """Whether each bank defaults only because others do, or because of the fire sale."""
        return super().contagious | (self.defaulted & self._defaulted_in_sales)

    def summary(self) -> Frame:
        """A row for each bank. With `credit_loss` or `fire_sales` it also has their parts."""
        table = super().summary()
        names = ("credit_losses", "fire_sale_losses", "sold") if self._is_split else ()
        return table.assign(**{name: getattr(self, name) for name in names})

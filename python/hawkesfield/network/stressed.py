"""A clearing after credit losses and a fire sale."""

from dataclasses import dataclass

from .._base.checks import Floats, Frame
from .._base.lazy import pd
from .clearing import Clearing


@dataclass(frozen=True, eq=False, repr=False)
class StressClearing(Clearing):
    """Each bank loses its `credit_losses`, its `fire_sale_losses` and its interbank `losses`.

    Attributes:
        credit_losses: By bank, from both `credit_loss` and `asset_loss`.
        sold: The share of its holdings that each bank sells.
        price_falls: A Series by asset, as shares of the prices, in the least equilibrium.
        greatest_price_falls: The same in the greatest, which a panic would reach.
    """

    credit_losses: Floats
    fire_sale_losses: Floats
    sold: Floats
    price_falls: "pd.Series[float]"
    greatest_price_falls: "pd.Series[float]"
    _is_split: bool

    def summary(self) -> Frame:
        table = super().summary()
        names = ("credit_losses", "fire_sale_losses", "sold") if self._is_split else ()
        return table.assign(**{name: getattr(self, name) for name in names})

"""Falls in the prices of assets, and what they cost those who hold them."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.banks import Banks
from .._base.checks import BanksLike, Floats
from .._base.errors import InputError, suggestion
from .._base.model import Sparse, is_labelled
from .fire_sales import FireSales, values_by_asset

FALL = checks.Range(-1, 1, "a share of the price, at most 1 (write 0.2 for a fall of 20%)")


class PriceFalls(NamedTuple):
    """`shares` is by asset. The holdings are kept as those of a market in which nobody sells."""

    market: FireSales
    shares: Floats

    @classmethod
    def of(
        cls, falls: Any, holdings: Any, banks: BanksLike | None, assets: Iterable[str] | None
    ) -> "PriceFalls | None":
        if falls is None:
            return None
        if holdings is None:
            raise InputError("price_falls needs holdings: the amounts by bank and asset")
        is_file = isinstance(holdings, str | os.PathLike)
        is_placed = not (is_file or is_labelled(holdings)) or not isinstance(banks, tuple | list)
        market = FireSales(holdings, 1.0, 0.0, banks=banks if is_placed else None, assets=assets)
        names, count = market.assets, market.holdings.shape[1]
        if isinstance(falls, Mapping) or is_labelled(falls):
            given = {str(asset): fall for asset, fall in falls.items()}
            known = names or tuple(map(str, range(count)))
            for asset in (asset for asset in given if asset not in known):
                raise InputError(
                    f"price_falls names the asset {asset!r}, which is not in the holdings; "
                    + suggestion(asset, known)
                )
            falls = dict.fromkeys(known, 0.0) | given
        found = cls(market, values_by_asset(falls, "price_falls", names, count, FALL))
        return found if is_placed else found.for_banks(tuple(banks))  # type: ignore[arg-type]

    @property
    def banks(self) -> Banks:
        return self.market.banks

    @property
    def assets(self) -> tuple[str, ...] | None:
        return self.market.assets

    @property
    def holdings(self) -> Sparse:
        return self.market.holdings

    @property
    def is_list(self) -> bool:
        return self.market.is_list

    @property
    def losses(self) -> Floats:
        """By bank."""
        return np.asarray(self.holdings @ self.shares)

    def for_banks(self, banks: Banks) -> "PriceFalls":
        return self._replace(market=self.market.for_banks(banks, None))

    def shares_of(self, sales: FireSales) -> Floats:
        """By asset of these sales."""
        if sales.assets and self.assets:
            by_name = dict(zip(self.assets, self.shares, strict=True))
            return np.array([by_name.get(asset, 0.0) for asset in sales.assets])
        if sales.holdings.shape != self.holdings.shape:
            raise InputError(
                "the holdings of the price falls and of the fire sales have other columns; name "
                "the assets of both"
            )
        return self.shares

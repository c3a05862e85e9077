"""Falls in the prices of assets, and what they cost those who hold them."""

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np

from .._base import checks
from .._base.banks import Banks, checked_banks
from .._base.checks import BanksLike, Floats
from .._base.errors import InputError, suggestion
from .._base.model import Sparse, as_frame, is_labelled
from .._base.parameters import Changed, Parameters
from .holdings import AssetHoldings, values_by_asset

FALL = checks.Range(-1, 1, "a share of the price, at most 1 (write 0.2 for a fall of 20%)")


class PriceFalls(NamedTuple):
    """`shares` is by asset, and negative for a rise."""

    held: AssetHoldings
    shares: Floats

    @classmethod
    def of(
        cls, falls: object, holdings: object, banks: BanksLike | None, assets: Iterable[str] | None
    ) -> Self | None:
        """A list of falls is in the order of `assets`, or else of the holdings' columns."""
        if falls is None:
            return None
        if holdings is None:
            raise InputError("price_falls needs holdings: the amounts by bank and asset")
        names = None if assets is None else list(assets)
        if isinstance(holdings, AssetHoldings):
            held = holdings.with_asset_names(names)
        else:
            is_named = isinstance(holdings, str | os.PathLike) or is_labelled(as_frame(holdings))
            # Such a table may leave some of the banks out.
            if is_named and isinstance(banks, tuple | list):
                held = AssetHoldings.of(holdings, None, names).for_banks(checked_banks(banks))
            else:
                held = AssetHoldings.of(holdings, banks, names)
        known = held.asset_labels
        if names and tuple(names) != known and isinstance(falls, list | tuple | np.ndarray):
            # `replace` has brought other holdings, and each fall must stay with its asset.
            shares = values_by_asset(falls, "price_falls", tuple(names), len(names), FALL)
            falls = {name: share for name, share in zip(names, shares, strict=True) if share}
        if isinstance(falls, Mapping) or is_labelled(falls):
            given = {str(asset): fall for asset, fall in falls.items()}
            if len(given) < len(falls.keys()):
                raise InputError("price_falls names an asset twice; give each one fall")
            for asset in (asset for asset in given if asset not in known):
                raise InputError(
                    f"price_falls names the asset {asset!r}, which is not in the holdings; "
                    + suggestion(asset, known)
                )
            falls = dict.fromkeys(known, 0.0) | given
        return cls(held, values_by_asset(falls, "price_falls", held.assets, len(known), FALL))

    @property
    def banks(self) -> Banks:
        return self.held.banks

    @property
    def assets(self) -> tuple[str, ...] | None:
        return self.held.assets

    @property
    def holdings(self) -> Sparse:
        return self.held.amounts

    @property
    def is_list(self) -> bool:
        return self.held.is_list

    @property
    def losses(self) -> Floats:
        """By bank."""
        return np.asarray(self.holdings @ self.shares)

    def for_banks(self, banks: Banks) -> Self:
        return self._replace(held=self.held.for_banks(banks))

    def shares_of(self, others: AssetHoldings) -> Floats:
        """By asset of the holdings of a fire sale."""
        if others.assets and self.assets:
            by_name = dict(zip(self.assets, self.shares, strict=True))
            return np.array([by_name.get(asset, 0.0) for asset in others.assets])
        if others.amounts.shape != self.holdings.shape:
            raise InputError(
                "the holdings of the price falls and of the fire sales have other columns; name "
                "the assets of both"
            )
        return self.shares


class FallParameters(Parameters[Changed]):
    """A name such as "price_falls.IT" changes the fall of one asset, and keeps the others."""

    def with_value(self, name: str, value: object) -> Changed:
        argument, _, asset = str(name).partition(".")
        if argument != "price_falls" or not asset:
            return super().with_value(name, value)
        falls: PriceFalls | None = self.given("falls")
        others = dict(zip(falls.held.asset_labels, falls.shares, strict=True)) if falls else {}
        return self.model.replace(price_falls={**others, asset: value})

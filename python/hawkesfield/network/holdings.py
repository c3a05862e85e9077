"""What each bank holds of each asset, for fire sales and for falls in prices."""

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np

from .._base import checks
from .._base.banks import Banks, bank_label, broadcast_to_banks, checked_banks, count_of
from .._base.checks import BanksLike, Floats
from .._base.errors import InputError, listing, warn
from .._base.lazy import pd, sparse
from .._base.matrices import entries_of, frozen_sparse
from .._base.model import Sparse, is_labelled
from ..shocks.holdings import labelled_holdings
from ..tables.readers import read_holdings
from .spillovers import positions_among


class AssetHoldings(NamedTuple):
    """Amounts by bank and asset. A list may leave banks out, and puts the others in no order."""

    amounts: Sparse
    banks: Banks
    assets: tuple[str, ...] | None
    is_list: bool = False

    @classmethod
    def of(cls, holdings: object, banks: BanksLike | None, assets: Iterable[str] | None) -> Self:
        """From a matrix, a table or a file. `assets` names columns that have no names."""
        if isinstance(holdings, str | os.PathLike):
            holdings = read_holdings(holdings, banks)
        amounts, known, names, is_list = labelled_holdings(holdings, banks)
        return cls(frozen_sparse(amounts), known, names, is_list).with_asset_names(assets)

    def with_asset_names(self, assets: Iterable[str] | None) -> Self:
        if assets is None or self.assets is not None:
            return self
        names, count = checked_banks(list(assets), "assets"), self.amounts.shape[1]
        assert isinstance(names, tuple)
        if len(names) != count:
            raise InputError(f"assets has {len(names):,} names for {count:,} columns of holdings")
        return self._replace(assets=names)

    @property
    def asset_labels(self) -> tuple[str, ...]:
        """Assets without names go by position."""
        return self.assets or tuple(map(str, range(self.amounts.shape[1])))

    def asset_index(self) -> "pd.Index":
        return pd.Index(self.assets or range(self.amounts.shape[1]), name="asset")

    def for_banks(self, banks: Banks) -> Self:
        """With a row for each of these banks, in their order."""
        if self.banks == banks:
            return self
        places, count = positions_among(self, banks, "the holdings"), count_of(banks)
        if places.size < count:
            absent = np.setdiff1d(np.arange(count), places).tolist()
            names = listing([bank_label(banks, bank) for bank in absent], 5)
            warn(f"the holdings do not name {names}, which are taken to hold nothing")
        rows, assets, amounts = entries_of(self.amounts)
        placed = sparse.csr_array((amounts, (places[rows], assets)), (count, self.amounts.shape[1]))
        return self._replace(amounts=frozen_sparse(placed), banks=banks, is_list=False)


def values_by_asset(
    value: object, name: str, assets: tuple[str, ...] | None, count: int, allowed: checks.Range
) -> Floats:
    """Markets that nobody holds are ignored."""
    if checks.is_number(value):
        return checks.read_only(broadcast_to_banks(checks.number(value, name, allowed), count))
    labels = None
    if isinstance(value, Mapping) or is_labelled(value):
        labels = checked_banks(list(value.keys()), f"the index of {name}")
        value = list(value.values()) if isinstance(value, Mapping) else value.to_numpy()
    assert not isinstance(labels, int)
    shown = labels or assets or ()

    def place(asset: int, *more: int) -> str:
        return f"of the asset {repr(shown[asset]) if asset < len(shown) else asset}"

    values = checks.floats(value, name, allowed, place)
    wanted = assets or tuple(map(str, range(count)))
    if labels and (assets or set(labels) == set(wanted)):
        positions = {label: position for position, label in enumerate(labels)}
        if missing := [repr(asset) for asset in wanted if asset not in positions]:
            raise InputError(
                f"{name} has no value for the asset {listing(missing, 3)}, but only for "
                + listing(labels)
            )
        values = values[[positions[asset] for asset in wanted]]
    if values.shape != (count,):
        raise InputError(
            f"{name} has {values.size:,} values for {count:,} assets; give one for each"
        )
    return checks.read_only(values)

"""Excitation from the overlap of banks' portfolios."""

import math
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from .._base import checks
from .._base.banks import Banks, bank_label, checked_banks, count_of, inferred_banks, order_for
from .._base.checks import BanksLike, Floats, Frame, Integers
from .._base.errors import InputError
from .._base.lazy import pd, sparse
from .._base.matrices import checked_entries
from .._base.model import AnySparse, Composite, Sparse, as_frame, as_labelled, is_frame, is_labelled
from .branching import BranchingMatrix
from .terms import ExcitationOperator, MatrixFactor

POWER_STEPS = 300

Overlap: TypeAlias = Literal["price-impact", "cosine"]


class LowRank(Composite):
    """The matrix `left @ right + own * identity`, kept as its thin sparse factors."""

    left: Sparse
    right: Sparse
    own: float

    def __init__(
        self, left: "Floats | AnySparse", right: "Floats | AnySparse", own: float = 0.0
    ) -> None:
        self._set_fields(
            left=checked_entries(sparse.csr_array(left), "left", checks.NON_NEGATIVE),
            right=checked_entries(sparse.csr_array(right), "right", checks.NON_NEGATIVE),
            own=checks.number(own, "own", checks.NON_NEGATIVE),
        )
        if self.left.shape != self.right.shape[::-1]:
            raise InputError(f"left has shape {self.left.shape}, so right needs the reverse")

    @property
    def shape(self) -> tuple[int, int]:
        return self.left.shape[0], self.left.shape[0]

    def toarray(self) -> Floats:
        return np.asarray(self.left @ self.right.toarray() + self.own * np.eye(self.shape[0]))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return self.toarray().astype(dtype or np.float64, copy=False)

    def typical_value(self, horizon: float = 1.0) -> float:
        return float((self.left @ self.right.sum(axis=1)).mean()) + self.own

    def with_rise(self, by: float, horizon: float = 1.0) -> Self | Floats:
        if not (typical := self.typical_value()):
            return np.full(self.shape, by / self.shape[1])
        return self.replace(left=self.left * (1 + by / typical), own=self.own * (1 + by / typical))

    def select_banks(self, order: Integers, banks: tuple[str, ...]) -> Self:
        return self.replace(left=self.left[order], right=self.right[:, order])


class Holdings(NamedTuple):
    """Sparse amounts by bank and asset. `is_list` if they came with a row for each pair."""

    amounts: Sparse
    banks: Banks
    assets: tuple[str, ...] | None
    is_list: bool


def labelled_holdings(holdings: object, banks: BanksLike | None, **by_bank: object) -> Holdings:
    names: Banks | None = None
    assets, is_list = None, False
    if is_frame(holdings := as_frame(holdings)):
        columns = {str(column).strip().lower(): column for column in holdings.columns}
        if is_list := "asset" in columns or "amount" in columns:
            holdings, names, assets = _from_long_form(holdings, columns)
        else:
            wide = as_labelled(holdings)
            is_named = not wide.columns.equals(pd.RangeIndex(wide.shape[1]))
            assets = checked_banks(wide.columns, "the columns of holdings") if is_named else None
            holdings, names = wide.to_numpy(), inferred_banks(None, holdings=wide)
    elif is_labelled(holdings):
        holdings, names = holdings.to_numpy(), inferred_banks(None, holdings=holdings)

    def place(*index: int) -> str:
        column = repr(assets[index[-1]]) if isinstance(assets, tuple) else index[-1]
        return f"of bank {bank_label(names, index[0])} in column {column}"

    amounts = checked_entries(holdings, "holdings", checks.AMOUNT, place)
    if amounts.ndim not in (1, 2) or 0 in amounts.shape:
        raise InputError("holdings must be a table of banks by assets")
    amounts = sparse.csr_array(amounts.reshape((amounts.shape[0], -1)))
    assert not isinstance(assets, int)
    if banks is None and isinstance(names, tuple):
        return Holdings(amounts, names, assets, is_list)
    known = inferred_banks(banks, holdings=amounts, **by_bank)
    assert known is not None
    if isinstance(names, tuple):
        amounts = (
            amounts[order_for(known, names, "holdings")] if isinstance(known, tuple) else amounts
        )
    if amounts.shape[0] != count_of(known):
        raise InputError(f"holdings has {amounts.shape[0]:,} rows for {count_of(known):,} banks")
    return Holdings(amounts, known, assets, False)


def _from_long_form(table: Frame, columns: dict[str, str]) -> tuple[Sparse, Banks, Banks]:
    """Rows for one bank and asset add up."""
    bank = columns.get("name", columns.get("bank"))
    if bank is None or not {"asset", "amount"} <= columns.keys():
        raise InputError("holdings in long form needs the columns name, asset and amount")
    (rows, names), (assets, labels) = table[bank].factorize(), table[columns["asset"]].factorize()
    for row in np.flatnonzero((rows < 0) | (assets < 0))[:1]:
        raise InputError(f"holdings has no name or no asset in row {table.index[row]}; fill it in")
    amounts = checks.floats(
        table[columns["amount"]],
        "holdings",
        checks.AMOUNT,
        lambda row: f"in row {table.index[row]} ({names[rows[row]]!r}, {labels[assets[row]]!r})",
    )
    known = checked_banks(names, "holdings")
    return sparse.csr_array((amounts, (rows, assets))), known, tuple(map(str, labels))


def overlap_factors(amounts: Sparse, overlap: Overlap) -> tuple[Sparse, MatrixFactor]:
    ways: tuple[Overlap, ...] = ("price-impact", "cosine")
    if checks.choice(overlap, "overlap", ways) == "cosine":
        directions = _divide_rows(amounts, np.sqrt(amounts.power(2).sum(axis=1)))
        return directions, directions.T
    by_asset = amounts.T.tocsr()
    weights, shares = (_divide_rows(each, each.sum(axis=1)) for each in (amounts, by_asset))
    return weights, shares


def overlap_radius(left: Sparse, right: MatrixFactor, overlap: Overlap) -> float:
    """With the same bits on any processor, which BLAS does not give."""
    if overlap == "price-impact":
        # The rows of both factors sum to one.
        return 1.0
    vector, last = np.ones(left.shape[0]), 0.0
    for _ in range(POWER_STEPS):
        image = np.asarray(left @ (right @ vector))
        radius = math.fsum(image * image) / math.fsum(image * vector)
        if radius <= last:
            return last
        vector, last = image / radius, radius
    # Two groups of banks are nearly alike. These digits do not depend on the solver's rounding.
    product = BranchingMatrix([ExcitationOperator(1.0, (left, right))], left.shape[0])
    return float(f"{product.spectral_radius():.10g}")


def _divide_rows(matrix: Sparse, by: Floats) -> Sparse:
    divided = matrix.copy()
    divided.data = matrix.data / np.repeat(by, np.diff(matrix.indptr))
    return divided

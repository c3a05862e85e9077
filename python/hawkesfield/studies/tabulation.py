"""Estimates as JSON and as the columns of tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np

from .._base.banks import Banks, bank_index
from .._base.checks import Floats
from .._base.estimate import EitherEstimate
from .._base.lazy import pd
from .finding import Figures, Finding, FindingFields
from .quantities import Cell, Kind, Quantity

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MOST_LISTED_ROWS = 8


def json_numbers(values: "ArrayLike") -> object:
    """JSON has no infinity, which is the standard error of a single path."""
    array = np.asarray(values, dtype=np.float64)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def json_records(table: "pd.DataFrame") -> dict[str, Figures]:
    """A table of numbers, by row and then column."""
    return {
        str(key): {str(name): json_numbers(value) for name, value in row.items()}
        for key, row in table.iterrows()
    }


def estimate_columns(
    estimate: EitherEstimate, name: str = "value", prefix: str = ""
) -> dict[str, float | Floats]:
    low, high = estimate.interval()
    parts = {name: estimate.value, "stderr": estimate.stderr, "low_95": low, "high_95": high}
    return {prefix + key: values for key, values in parts.items()}


def as_json(estimate: EitherEstimate) -> Figures:
    return {key: json_numbers(values) for key, values in estimate_columns(estimate).items()}


def each_as_json(estimates: Mapping[str, EitherEstimate]) -> Figures:
    return {name: as_json(estimate) for name, estimate in estimates.items()}


def estimate_frame(
    index: "str | pd.Index", labels: Floats | None = None, **named: EitherEstimate
) -> "pd.DataFrame":
    """One estimate as a table. `index` is a pandas index, or the name for `labels`."""
    ((name, estimate),) = named.items()
    flat = {key: np.ravel(values) for key, values in estimate_columns(estimate, name).items()}
    if isinstance(index, str):
        return pd.DataFrame(flat, labels).rename_axis(index)
    return pd.DataFrame(flat, index)


def reindex_by_bank(table: "pd.DataFrame", banks: Banks) -> Floats:
    """By column and bank, with NaN for the banks that the table has no row for."""
    return np.asarray(table.reindex(bank_index(banks)).to_numpy(float).T)


def paired_cells(
    labels: Iterable[object], rows: Iterable[Floats | Sequence[float]], kinds: Sequence[Kind]
) -> list[list[Cell]]:
    """From rows that hold pairs of a figure and its standard error, as far as there are labels."""
    return [
        [str(label), *map(Quantity, row[::2], row[1::2], kinds)]
        for label, row in zip(labels, rows, strict=False)
    ]


def table_finding(
    name: str, table: "pd.DataFrame", headers: list[str], /, **fields: Unpack[FindingFields]
) -> Finding:
    """The first rows of a table of such pairs, which JSON and a file have whole."""
    kinds: list[Kind] = ["number"] * len(headers[1:])
    usual: FindingFields = {
        "headers": headers,
        "cells": paired_cells(table.index[:MOST_LISTED_ROWS], table.to_numpy().tolist(), kinds),
        "figures": lambda: {name: json_records(table)},
        "tables": {name: lambda: table},
    }
    return Finding(**usual | fields)

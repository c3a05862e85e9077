"""Matrices from files: bank by bank, and bank by asset."""

import numpy as np

from .._base import checks
from .._base.banks import Banks, count_of, order_for
from .._base.checks import Frame
from .._base.errors import InputError, suggestion
from .._base.lazy import pd, sparse
from .._base.matrices import Matrix
from .bank_table import NAME_COLUMNS
from .sheets import TableOptions
from .table import Table, TableSource


def read_matrix(
    source: TableSource,
    name: str,
    banks: Banks | None,
    options: TableOptions,
    ends: tuple[str, str] = ("target", "source"),
) -> tuple[Matrix, Banks]:
    """The matrix in the order of `banks`, and those banks. The file names them if need be.

    A list of links has the columns `ends` for the matrix's rows and columns.
    """
    table = Table(source, options, (*ends, name, "amount"))
    path = table.path
    if all(table.find(end) is not None for end in ends):
        return _from_links(table, name, banks, [table.require(end) for end in ends])
    if len(table.headers) != len(table) + 1:
        for end in ends:
            table.require(end)
    names = tuple(table.names(0))
    columns = order_for(names, table.headers[1:], f"the first row of {path}") + 1
    for row, column in enumerate(columns):
        table.fill_if_empty(row, column)
    matrix = np.column_stack([table.numbers(column, checks.AMOUNT) for column in columns])
    if not isinstance(banks, tuple):
        return matrix, names
    order = order_for(banks, names, str(path))
    return matrix[order][:, order], banks


def read_holdings(source: TableSource, options: TableOptions) -> Frame:
    """A DataFrame in long form, or else with a row for each bank and a column for each asset."""
    table = Table(source, options, (*NAME_COLUMNS, "asset", "amount"))
    if table.find("asset", "amount") is None:
        amounts = [table.numbers(column, checks.AMOUNT) for column in range(1, len(table.headers))]
        return pd.DataFrame(np.transpose(amounts), table.names(0), table.headers[1:])
    columns = {
        "name": table.text(table.require(*NAME_COLUMNS)),
        "asset": table.text(table.require("asset")),
        "amount": table.numbers(table.require("amount"), checks.AMOUNT),
    }
    return pd.DataFrame(columns)


def _from_links(
    table: Table, name: str, banks: Banks | None, ends: list[int]
) -> tuple[Matrix, Banks]:
    if banks is None:
        banks = tuple(sorted({label for column in ends for label in table.text(column)}))
    labels = banks if isinstance(banks, tuple) else map(str, range(banks))
    positions = {label: position for position, label in enumerate(labels)}
    indices = []
    for column in ends:
        cells = table.text(column)
        for row, cell in enumerate(cells):
            if cell not in positions:
                raise InputError(
                    f"{table.place(row, column)} is the unknown bank {cell!r}; "
                    + suggestion(cell, positions)
                )
        indices.append(np.array([positions[cell] for cell in cells]))
    count = count_of(banks)
    firsts = np.unique(indices[0] * count + indices[1], return_index=True)[1]
    # Two banks may have several loans, which add up.
    for row in np.setdiff1d(np.arange(len(table)), firsts)[: int(name != "liabilities")]:
        raise InputError(f"{table.place(int(row), ends[0])} repeats a link; give each once")
    values = table.numbers(table.require(name, "amount", "value"), checks.AMOUNT)
    return sparse.csr_array((values, (indices[0], indices[1])), shape=(count, count)), banks

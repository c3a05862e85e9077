"""A bank-by-bank matrix, from a square table or from a list of links."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.banks import Banks, checked_banks, count_of, order_for
from .._base.errors import InputError, suggestion, warn
from .._base.lazy import pd, sparse
from .._base.matrices import Matrix
from . import totals
from .bank_table import AMOUNT_COLUMNS, NAME_COLUMNS, amount_column
from .cells import Column, is_counting, is_value, text_of
from .names import normalize_name, words_of
from .options import TableOptions
from .table import Table
from .table_loader import TableSource, open_table


class AxisNames(NamedTuple):
    """The names for a matrix's rows and for its columns, ours first."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]


LOANS = AxisNames(
    (
        *("debtor", "borrower", "borrowing", "obligor", "schuldner", "kreditnehmer", "debiteur"),
        *("emprunteur", "deudor", "prestatario", "debitore"),
    ),
    (
        *("creditor", "lender", "lending", "glaubiger", "kreditgeber", "creancier", "preteur"),
        *("acreedor", "prestamista", "creditore"),
    ),
)
INFLUENCES = AxisNames(("target",), ("source",))


def read_matrix(
    source: TableSource,
    name: str,
    banks: Banks | None,
    options: TableOptions,
    ends: AxisNames = INFLUENCES,
) -> tuple[Matrix, Banks]:
    """The matrix in the order of `banks`, and those banks. The file names them if need be."""
    expected = (*ends.rows, *ends.columns, name, *AMOUNT_COLUMNS, *NAME_COLUMNS)
    table = open_table(source, options, expected, lambda each: _is_matrix(each, ends))
    table.require_mapped((ends.rows[0], ends.columns[0]))
    allowed = checks.AMOUNT if name in ("liabilities", "lending_weights") else checks.WEIGHT
    if found := _end_columns(table, ends):
        return _from_links(table, name, banks, found, allowed)
    return _SquareTable(table, banks, ends, allowed).ordered_matrix()


def _is_matrix(table: Table, ends: AxisNames) -> bool:
    headers, firsts = set(table.headers[1:]), set(table.columns[0].texts())
    is_bare = not table.has_header and len(table) == len(table.columns)
    return is_bare or 2 * len(headers & firsts) > len(firsts) or bool(_named_ends(table, ends))


def _named_ends(table: Table, ends: AxisNames) -> list[Column]:
    found = [
        [column] if (column := table.find(*keys)) else table.columns_mentioning(keys)
        for keys in ends
    ]
    is_clear = all(len(each) == 1 for each in found) and found[0] != found[1]
    return [each[0] for each in found] if is_clear else []


def _end_columns(table: Table, ends: AxisNames) -> list[Column]:
    found = _named_ends(table, ends)
    if not table.has_header and not found and [at.is_text for at in table.columns] == [1, 1, 0]:
        found = table.columns[:2]
        warn(
            f"{table.path} has no header, so its columns are taken as {ends.rows[0]}, "
            f"{ends.columns[0]} and amount"
        )
    return [table.use(column, keys[0]) for column, keys in zip(found, ends, strict=False)]


def _from_links(
    table: Table, name: str, banks: Banks | None, ends: list[Column], allowed: checks.Range
) -> tuple[Matrix, Banks]:
    amount = amount_column(table, "amount", name, *AMOUNT_COLUMNS)
    if allowed.is_money:
        totals.leave_out_of_list(table, ends, amount, banks if isinstance(banks, tuple) else ())
    cells = [table.text(column) for column in ends]
    if banks is None:
        banks = tuple(sorted({*cells[0], *cells[1]}))
    labels = pd.Index(banks if isinstance(banks, tuple) else map(str, range(banks)))
    indices = [labels.get_indexer(pd.Index(each)) for each in cells]
    for column, texts, found in zip(ends, cells, indices, strict=True):
        for row in np.flatnonzero(found < 0)[:1].tolist():
            advice = suggestion(texts[row], labels)
            if isinstance(banks, int):
                advice = f"the banks have no names, and count from 0 to {banks - 1}"
            raise InputError(
                f"{table.place(row, column)} is the unknown bank {texts[row]!r}; {advice}"
            )
    count = count_of(banks)
    # Two banks may have several loans, which add up.
    repeats = np.flatnonzero(pd.Index(indices[0] * count + indices[1]).duplicated())
    for row in repeats[: int(not allowed.is_money)].tolist():
        raise InputError(f"{table.place(row, ends[0])} repeats a link; give each once")
    values = table.numbers(amount, allowed, "dashes")
    table.reading.layout = "a list of links"
    return sparse.csr_array((values, (indices[0], indices[1])), shape=(count, count)), banks


class _SquareTable:
    """Names may stand along both sides, along one, or along none."""

    def __init__(
        self, table: Table, banks: Banks | None, ends: AxisNames, allowed: checks.Range
    ) -> None:
        self._table, self._banks, self._allowed = table, banks, allowed
        if (index := table.index()) and table.columns[1].is_text:
            table.drop(index)
        labels = table.find(*NAME_COLUMNS) or (table.columns[0] if self._has_row_names() else None)
        self._labels = labels and table.use(labels, "name")
        names = set(labels.texts() if labels else ())
        figures = (at for at in table.unused if at.header in names or not _is_remark(at))
        self._columns = [table.use(column, "bank") for column in figures]
        if not self._columns or (table.unused and not names & set(table.headers)):
            raise InputError(
                table.missing_column_message(
                    (ends.columns if table.find(*ends.rows) else ends.rows)[0]
                )
            )
        if allowed.is_money:
            self._leave_out_totals()
        if len(self._columns) != len(table):
            raise InputError(
                f"{table.path} has {len(table):,} rows for {len(self._columns):,} columns, so it "
                f"is no square table; as a list, {table.missing_column_message(ends.rows[0])}"
            )
        corner = words_of(self._labels.header)[:1] if self._labels else []
        self._is_turned = bool(set(corner) & set(ends.columns))
        side = (ends.columns if self._is_turned else ends.rows)[0]
        table.reading.layout = f"a square table with a row for each {side}"

    def _has_row_names(self) -> bool:
        table, first = self._table, self._table.columns[0]
        if not table.has_header:
            return first.is_text
        is_labelled = not first.header or bool(first.key) or len(table.columns) == len(table) + 1
        return is_labelled or first.is_text or set(first.texts()) <= set(table.headers[1:])

    def _leave_out_totals(self) -> None:
        table, headers = self._table, [column.label for column in self._columns]
        labels = self._labels.texts() if self._labels else [str(at + 1) for at in range(len(table))]
        values = np.nan_to_num(
            np.column_stack([table.raw_numbers(at, True) for at in self._columns])
        )
        is_square = values.shape[0] == values.shape[1]
        real = self._banks if isinstance(self._banks, tuple) else ()
        if is_square and len(values) == (self._banks and count_of(self._banks)):
            return
        # Where totals meet, the corner is often empty.
        for corner in ((0, 0), (-1, -1)) if is_square else ():
            values[corner] = values[corner] or np.nan
        rows = totals.totals_among(table, values, labels, "row", real)
        columns = totals.totals_among(table, values.T, headers, "column", real)
        if len(labels) - rows.sum() == len(headers) - columns.sum():
            totals.leave_out_rows(table, rows, labels)
            self._columns = totals.leave_out_columns(table, columns, self._columns)

    def _names(self) -> tuple[list[str] | None, Sequence[int]]:
        """Those of the rows, and where each row's column stands."""
        table, same = self._table, range(len(self._columns))
        rows = table.unique_texts(self._labels) if self._labels else None
        headers = [column.label for column in self._columns] if table.has_header else None
        if rows and headers and set(rows) != set(headers):
            # R turns "Bank A" into Bank.A, and 101 into X101.
            plain = {normalize_name(("X" if is_value(row[0]) else "") + row): row for row in rows}
            if len(plain) == len(rows) and set(map(normalize_name, headers)) == set(plain):
                headers = [plain[normalize_name(header)] for header in headers]
            elif is_counting(headers) and not set(rows) & set(headers):
                return None if is_counting(rows) else rows, same
            elif is_counting(rows) and not set(rows) & set(headers):
                rows = None
        if rows and headers:
            return rows, order_for(tuple(rows), headers, f"the first row of {table.path}").tolist()
        names = rows or headers
        return None if names is None or is_counting(names) else names, same

    def ordered_matrix(self) -> tuple[Matrix, Banks]:
        table, banks = self._table, self._banks
        names, places = self._names()
        if self._allowed.is_money:
            table.unify_money_units(self._columns)
        for row, place in enumerate(places):
            _clear_diagonal(self._columns[place], row)
        matrix = np.column_stack(
            [table.numbers(self._columns[at], self._allowed, "blanks") for at in places]
        )
        matrix = matrix.T if self._is_turned else matrix
        if (
            names
            and isinstance(banks, tuple)
            and (set(names) & set(banks) or not is_counting(names))
        ):
            order = order_for(banks, names, table.path)
            return matrix[order][:, order], banks
        if banks is not None and count_of(banks) != len(matrix):
            raise InputError(f"{table.path} has {len(matrix):,} rows for {count_of(banks):,} banks")
        if names and not isinstance(banks, tuple):
            if (
                banks
                and all(map(str.isdigit, names))
                and is_counting(by_number := sorted(names, key=int))
            ):
                order = order_for(tuple(by_number), names, table.path)
                return matrix[order][:, order], tuple(by_number)
            return matrix, checked_banks(names, f"the first column of {table.path}")
        table.reading.layout = (
            f"{table.reading.layout}, without names and in the order of the banks"
        )
        return matrix, banks or len(matrix)


def _is_remark(column: Column) -> bool:
    return column.is_text and not any(map(is_value, column.sample()))


def _clear_diagonal(column: Column, row: int) -> None:
    """People cross it out in many ways."""
    if text_of(column.cells[row]).lower() in ("x", ".", "na", "n/a", "nan", "null", "\\", "/"):
        column.cells[row] = ""

"""A table of banks, whose columns set parameters by bank."""

from collections.abc import Mapping
from difflib import get_close_matches

from .._base import checks
from .._base.checks import Floats
from .._base.errors import InputError, listing, warn
from .sheets import TableOptions
from .table import Table, TableSource

NAME_COLUMNS = ("name", "bank", "bank_name")


class BankTable:
    def __init__(
        self, source: TableSource, ranges: Mapping[str, checks.Range], options: TableOptions
    ) -> None:
        self._ranges = {**ranges, "baseline": checks.NON_NEGATIVE}
        known = [*NAME_COLUMNS, *self._ranges]
        self._table = table = Table(source, options, known)
        table.require_mapped(set(known) - {"baseline"})
        self.path = path = table.path
        self.keys = [key for key in table.keys if key in self._ranges]
        names = table.find(*NAME_COLUMNS)
        self.banks: int | list[str] = len(table) if names is None else table.names(names)
        if not set(known) & set(table.keys):
            raise InputError(
                f"{path} has no column of names or parameters, only {listing(table.headers)}; its "
                f"first row must name columns such as name, {listing(list(ranges)[:3])}, or "
                + options.advice("columns", {"name": table.headers[0]})
            )
        for header, key in zip(table.headers, table.keys, strict=True):
            for meant in get_close_matches(key, set(known) - set(table.keys), n=1, cutoff=0.85):
                warn(f"{path}: the column {header!r} is not used; did you mean {meant!r}?")

    def column(self, key: str) -> Floats | None:
        column = self._table.find(key)
        return None if column is None else self._table.numbers(column, self._ranges[key])

    def columns(self) -> dict[str, Floats | None]:
        return {key: self.column(key) for key in self.keys}

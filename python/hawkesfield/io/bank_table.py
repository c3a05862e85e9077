"""A table of banks, whose columns set parameters by bank."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from .._base import checks
from .._base.checks import Floats
from .._base.errors import InputError, listing, warn
from ..reserves.system import BALANCE_SHEET, BY_BANK
from .sheets import TableOptions
from .tables import Table

NAME_COLUMNS = ("name", "bank", "bank_name")


class BankTable:
    def __init__(
        self, source: Any, ranges: Mapping[str, checks.Range], options: TableOptions
    ) -> None:
        self._parameters = list(ranges)
        self._ranges = {**ranges, "baseline": checks.NON_NEGATIVE}
        known = [*NAME_COLUMNS, *self._ranges]
        self._table = table = Table(source, options, known)
        table.require_mapped(set(known) - {"baseline"})
        path, names = table.path, table.find(*NAME_COLUMNS)
        self.banks: int | list[str] = len(table) if names is None else table.names(names)
        if not set(known) & set(table.keys):
            raise InputError(
                f"{path} has no column of names or parameters, only {listing(table.headers)}; its "
                f"first row must name columns such as name, {listing(self._parameters[:3])}, or "
                + options.advice("columns", {"name": table.headers[0]})
            )
        for header, key in zip(table.headers, table.keys, strict=True):
            for meant in get_close_matches(key, set(known) - set(table.keys), n=1, cutoff=0.85):
                warn(f"{path}: the column {header!r} is not used; did you mean {meant!r}?")

    def column(self, key: str) -> Floats | None:
        column = self._table.find(key)
        return None if column is None else self._table.numbers(column, self._ranges[key])

    def columns(self) -> dict[str, Any]:
        return {key: self.column(key) for key in self._table.keys if key in self._ranges}

    def fill(self, given: dict[str, Any], pinned: Iterable[str]) -> dict[str, Any]:
        """A column takes the place of a scenario's key, unless that key is pinned."""
        offered = [key for key in self._parameters if key in self._table.keys and key not in pinned]
        return dict(given, banks=self.banks) | {key: self.column(key) for key in offered}

    def fill_system(self, given: dict[str, Any], pinned: Iterable[str]) -> dict[str, Any]:
        """The same, where the start may come from reserves or from a balance sheet."""
        pinned = set(pinned)
        offered = {key for key in BY_BANK if key in self._table.keys} - pinned
        available = offered | set(given)
        has_sheet = available >= set(BALANCE_SHEET) and "reserves" not in pinned
        if has_sheet and "reserves" in offered and "minimum_leverage" not in pinned:
            raise InputError(
                f"{self._table.path} has a column 'reserves', and there is a balance sheet too; "
                "drop that column or minimum_leverage"
            )
        filled = dict(given, banks=self.banks)
        unused: Iterable[str] = ["reserves"] if has_sheet else []
        if not has_sheet and "reserves" in available:
            unused = BALANCE_SHEET
            if "equity" in offered and "reserves" not in offered | pinned:
                warn(
                    f"{self._table.path}: equity is not used, because the scenario gives reserves; "
                    "set minimum_leverage to start from the balance sheets"
                )
            if "total_assets" in offered and "size" not in available:
                filled["size"] = self.column("total_assets")
        for key in unused:
            filled.pop(key, None)
        return filled | {key: self.column(key) for key in BY_BANK if key in offered - set(unused)}

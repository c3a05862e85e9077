"""The keys of a model of banks, with the columns of its table and with its shocks."""

from collections.abc import Callable
from pathlib import Path

from .._base.banks import Banks, checked_banks
from .._base.model import Model, is_frame
from ..tables.bank_table import BankTable
from .building import Builder
from .schema import Values
from .shocks import build_shocks

# It gets the table, the keys and the columns on offer, which it may edit, and the pinned keys.
Settle = Callable[[BankTable, Values, set[str], set[str]], None]


def banks_in(given: Values) -> Banks | None:
    return checked_banks(given["banks"]) if "banks" in given else None


def bank_keys(
    builder: Builder, section: str, kind: type[Model], settle: Settle | None = None
) -> Values:
    """A column takes the place of a scenario's key, unless that key is pinned by an override."""
    given = builder.keys(section)
    source = given.get("banks")
    if isinstance(source, str):
        source = builder.path(source, f"{section}.banks")
    if isinstance(source, Path) or is_frame(source):
        builder.banks = table = BankTable(source, kind._columns, builder.options)
        pinned = {key for key in given if f"{section}.{key}" in builder.overridden}
        offered = (set(table.keys) & set(kind._columns)) - pinned
        if settle:
            settle(table, given, offered, pinned)
        given["banks"] = table.banks
        given |= {key: table.column(key) for key in kind._columns if key in offered}
    if "shocks" in builder.sections:
        given["shocks"] = build_shocks(builder, banks_in(given))
    return given

"""The keys of a model of banks, with the columns of its table and with its shocks."""

from collections.abc import Callable, Mapping
from pathlib import Path

from .._base.banks import Banks, checked_banks
from .._base.checks import Range
from .._base.errors import InputError
from .._base.model import Model, as_frame, is_frame
from ..tables.bank_table import BankTable
from ..tables.matrix_table import LOANS, read_matrix
from .building import Builder
from .schema import Values
from .shocks import build_shocks

# It gets the table, the keys and the columns on offer, which it may edit, and the pinned keys.
# A key whose value is None was given for other banks, and must be replaced or removed.
Settle = Callable[[BankTable, Values, set[str], set[str]], None]


def banks_in(given: Values) -> Banks | None:
    return checked_banks(given["banks"]) if "banks" in given else None


def bank_keys(
    builder: Builder,
    section: str,
    kind: type[Model],
    settle: Settle | None = None,
    more: Mapping[str, Range] | None = None,
) -> Values:
    """A column takes the place of a scenario's key, unless that key is pinned by an override.

    `more` are columns for other sections.
    """
    given = builder.keys(section)
    source = as_frame(given.get("banks"))
    if isinstance(source, str):
        source = builder.path(source, f"{section}.banks")
    if isinstance(source, Path) or is_frame(source):
        builder.banks = BankTable(source, {**kind._columns, **(more or {})}, builder.options)
        given["banks"] = builder.banks.banks
    pinned = {key for key in given if f"{section}.{key}" in builder.overridden}
    for key in given.keys() & kind._columns.keys() - pinned:
        given[key] = builder.by_own_names(given[key], given.get("banks"))
    if table := builder.banks:
        _take_columns(builder, section, table, given, kind, settle)
    builder.refuse_others(section, given, kind._columns, given.get("banks"))
    if "shocks" in builder.sections:
        given["shocks"] = build_shocks(builder, banks_in(given))
    return given


def _take_columns(
    builder: Builder,
    section: str,
    table: BankTable,
    given: Values,
    kind: type[Model],
    settle: Settle | None,
) -> None:
    pinned = {key for key in given if f"{section}.{key}" in builder.overridden}
    offered = (set(table.keys) & set(kind._columns)) - pinned
    for key in given.keys() & kind._columns.keys():
        if builder.is_for_other_banks(f"{section}.{key}", given[key], table.banks):
            given[key] = None
    if settle:
        settle(table, given, offered, pinned)
    given |= {key: table.column(key) for key in kind._columns if key in offered}
    for key in (key for key in kind._columns if given.get(key, 0) is None):
        raise InputError(f"the scenario's {key} is not that of your banks: {table.lacking(key)}")
    for key in table.keys:
        if key not in offered and key != "baseline":
            table.not_used(key)


def read_loans(builder: Builder, keys: Values, key: str, given: Values) -> None:
    """A file of loans may be what names the banks."""
    section, _, name = key.partition(".")
    rows = keys.get(name)
    if isinstance(rows, str):
        path = builder.path(rows, key)
        keys[name], banks = read_matrix(path, name, banks_in(given), builder.options, LOANS)
        builder.require_names(path, banks if isinstance(banks, tuple) else ())
        given["banks"] = banks
    else:
        builder.refuse_others(section, keys, [name], given.get("banks"))

"""Flags that several commands share."""

import math
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base.errors import InputError
from ..tables.options import ON_COMMAND

Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, as in shocks.excitation=0. Repeatable."
    ),
]
Out = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Write tables, plots and the result here.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The random seed.")]
Threads = Annotated[int | None, typer.Option(metavar="N", help="Threads to use.")]
Checkpoint = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Save progress here, and resume from it.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Liabilities = Annotated[
    str | None, typer.Option(metavar="FILE", help="Who owes whom: a matrix or a list of loans.")
]
Holdings = Annotated[
    str | None, typer.Option(metavar="FILE", help="What each bank holds of each asset.")
]
Markets = Annotated[
    str | None, typer.Option(metavar="FILE", help="Each asset's daily volume and volatility.")
]
PriceFalls = Annotated[
    list[str] | None,
    typer.Option(
        "--price-fall",
        metavar="ASSET=SHARE",
        help="A fall in the price of a holding, as in IT=0.2 or IT=20%. Repeatable.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="OURS=THEIRS", help="Name a column, as in equity=CET1."),
]
Table = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE", help="decimal, dates, encoding, sheet, header_row, totals or date."
    ),
]


def table_options(columns: list[str] | None, table: list[str] | None) -> dict[str, Any]:
    options = {
        key: value_of(text) if key in ("header_row", "totals", "date") else text
        for key, text in map(assignment, table or [])
    }
    return {"columns": dict(map(assignment, columns or [])), **options}


def reader_options(columns: list[str] | None, table: list[str] | None) -> Any:
    """The keywords of a reader, whose messages then name flags."""
    return {"spelling": ON_COMMAND, **table_options(columns, table)}


def table_overrides(columns: list[str] | None, table: list[str] | None) -> dict[str, object]:
    options = table_options(columns, table)
    mapped = {f"columns.{ours}": theirs for ours, theirs in options.pop("columns").items()}
    return {f"tables.{key}": value for key, value in (options | mapped).items()}


def overrides_of(changes: list[str] | None, **options: object) -> dict[str, object]:
    given = {key: value for key, value in options.items() if value is not None}
    parsed = {key: value_of(each) if isinstance(each, str) else each for key, each in given.items()}
    return {key: value_of(text) for key, text in map(assignment, changes or [])} | parsed


def price_falls_of(flags: list[str] | None) -> dict[str, float] | None:
    """The shares by asset, or None without the flag."""
    falls: dict[str, float] = {}
    for flag in flags or []:
        # An asset's name may have an equals sign, and a share has none.
        asset, _, text = (part.strip() for part in flag.rpartition("="))
        if not asset:
            raise InputError(f"--price-fall needs ASSET=SHARE, such as IT=0.2, but got {flag!r}")
        if asset in falls:
            raise InputError(f"--price-fall names the asset {asset!r} twice; give it one fall")
        falls[asset] = share_of(text, f"--price-fall {asset}=")
    return falls or None


def share_of(text: str, flag: str) -> float:
    """From 0.2 or 20%. `flag` is what the user typed before it."""
    is_percent = text.endswith("%")
    try:
        # In decimals, so that 0.7% and 0.007 have the same bits.
        share = float(Decimal(text.removesuffix("%")).scaleb(-2 * is_percent))
    except (ArithmeticError, ValueError):
        share = math.nan
    if abs(share) <= 1:
        return share
    if not is_percent and abs(share) <= 100:
        raise InputError(
            f"{flag}{text} is more than the whole; for {text} percent write {flag}{text}% or "
            f"{flag}{share / 100:g}"
        )
    raise InputError(f"{flag}{text} needs a share of at most 1 or 100%, such as 0.2 or 20%")


def value_of(text: str) -> Any:
    """As TOML would read it, or else as plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        return float(text)
    except ValueError:
        return text


def assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"expected KEY=VALUE, such as decay=2, but got {text!r}")
    return key.strip(), value.strip()

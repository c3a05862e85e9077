"""Flags that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base.errors import InputError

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


def overrides_of(changes: list[str] | None, **options: object) -> dict[str, object]:
    given = {key: value for key, value in options.items() if value is not None}
    parsed = {key: value_of(each) if isinstance(each, str) else each for key, each in given.items()}
    return {key: value_of(text) for key, text in map(assignment, changes or [])} | parsed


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

"""The names of the bundled synthetic tables, in place of a file."""

from pathlib import Path
from typing import TypeVar

from .._base.errors import warn

DESCRIPTIONS = {
    "synthetic-prices": "Daily prices of eight made-up banks, for `hawkesfield market`.",
    "synthetic-market-cap": "Their market values.",
    "synthetic-balance-sheets": "Their balance sheets.",
    "synthetic-reports": "Quarterly reports of 300 made-up banks, for `hawkesfield forecast`.",
    "synthetic-closures": "Those of them that were closed.",
}
PRICES, MARKET_CAP, BALANCE_SHEETS, REPORTS, CLOSURES = DESCRIPTIONS
# They lie among the other bundled examples.
FOLDER = Path(__file__).parent.parent / "scenarios"


Source = TypeVar("Source")


def resolve_bundled(source: Source) -> Source | Path:
    """The file of a bundled name, and any other source as it is. A file outranks a name."""
    is_bundled = isinstance(source, str) and source in DESCRIPTIONS and not Path(source).is_file()
    return FOLDER / f"{source}.csv" if is_bundled else source


def bundled_tables() -> dict[str, Path]:
    return {name: FOLDER / f"{name}.csv" for name in DESCRIPTIONS}


Book = TypeVar("Book")


def with_bundled_books(prices: str, books: tuple[Book, Book]) -> tuple[Book | str, Book | str]:
    """The bundled prices come with a warning, and with their own books unless others are given."""
    if prices != PRICES or Path(prices).is_file():
        return books
    warn(f"{PRICES} is made up: its banks are not real, and its figures say nothing of any")
    return books if any(books) else (MARKET_CAP, BALANCE_SHEETS)

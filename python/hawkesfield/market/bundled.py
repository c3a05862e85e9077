"""The names of the bundled synthetic tables, in place of a file."""

from pathlib import Path

NAMES = ("synthetic-prices", "synthetic-market-cap", "synthetic-balance-sheets")
# They lie among the other bundled examples.
FOLDER = Path(__file__).parent.parent / "scenarios"


def located(source: object) -> object:
    """The file of a bundled name, and any other source as it is. A file outranks a name."""
    is_bundled = isinstance(source, str) and source in NAMES and not Path(source).is_file()
    return FOLDER / f"{source}.csv" if is_bundled else source

"""From a source to the one table in it."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeAlias

from .._base.checks import Frame
from .._base.errors import InputError, listing, warn
from .._base.files import PathLike, checked_path, read_bytes
from .._base.model import ForeignTable, as_frame, is_frame
from .cells import Sheet
from .frames import frame_columns
from .headers import columns_of, title_unit
from .names import ColumnNames
from .options import TableOptions
from .reading import Reading
from .sizes import MAX_TABLE_BYTES
from .sources import read_contents
from .table import Table

TableSource: TypeAlias = "PathLike | Frame | ForeignTable"


def open_table(
    source: TableSource,
    options: TableOptions,
    expected: Iterable[str],
    fits: Callable[[Table], bool] | None = None,
) -> Table:
    """`expected` are likely column names. `fits` says whether a sheet could be the one meant."""
    names, given = ColumnNames(expected, options.columns), as_frame(source)
    path, kind = "the table", "DataFrame"
    if not is_frame(given):
        file, sheet = _file_and_sheet(checked_path(given), options.sheet)
        path, kind = str(file), "Parquet"
        given = read_contents(path, read_bytes(file, MAX_TABLE_BYTES), options, names, sheet)
    if isinstance(given, list):
        table = _choose_sheet(path, given, options, names, fits or Table.has_keys)
    else:
        table = Table(frame_columns(given, path), options, names, Reading(path, kind))
    options.readings.append(table.reading)
    return table


def _file_and_sheet(path: Path, sheet: str | None) -> tuple[Path, str | None]:
    """As in book.xlsx#Loans, which lets the tables of one model share a workbook."""
    file, _, name = str(path).rpartition("#")
    try:
        return (Path(file), name) if file and name and not path.exists() else (path, sheet)
    except OSError:
        return path, sheet


def _sheet_table(path: str, sheet: Sheet, options: TableOptions, names: ColumnNames) -> Table:
    reading = Reading(path, sheet.format, sheet.name)
    table = Table(columns_of(sheet, options, names, reading), options, names, reading)
    table.delimiter, table.is_encoding_guessed = sheet.delimiter, sheet.is_encoding_guessed
    table.unit = title_unit(sheet, reading)
    return table


def _choose_sheet(
    path: str,
    sheets: list[Sheet],
    options: TableOptions,
    names: ColumnNames,
    fits: Callable[[Table], bool],
) -> Table:
    sheets = [sheet for sheet in sheets if len(sheet.rows) > 1] or sheets[:1]
    if len(sheets) == 1:
        return _sheet_table(path, sheets[0], options, names)
    tables, likely = {}, []
    for sheet in sheets:
        try:
            tables[sheet.name] = table = _sheet_table(path, sheet, options, names)
            likely += [sheet.name] if fits(table) else []
        except InputError:
            # It may be the one that is meant, and flawed.
            likely.append(sheet.name)
    numeric = [name for name in tables if any(each.has_values for each in tables[name].columns)]
    likely = likely or numeric
    if len(likely) != 1:
        choices = (likely or [sheet.name for sheet in sheets])[:4]
        advice = options.advice("sheet", *choices) if choices else "show the one that is meant"
        raise InputError(f"{path} has several likely sheets, or none; {advice}")
    if others := [repr(name) for name in numeric if name != likely[0]]:
        warn(f"{path}: the sheet {likely[0]!r} is read, as {listing(others)} has no such table")
    return tables.get(likely[0]) or _sheet_table(
        path, next(s for s in sheets if s.name == likely[0]), options, names
    )

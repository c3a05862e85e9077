"""The sheets of an xlsx, xls or ods workbook."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import ZipFile

from .._base.errors import InputError, LimitError, suggestion
from . import cell_metadata, sizes
from .cell_metadata import CellMetadata
from .cells import Percent, Row, Sheet

MAX_WORKBOOK_CELLS = 20_000_000


@contextmanager
def translate_read_errors(path: str, kind: str) -> Iterator[None]:
    """Libraries raise whatever the damage happens to cause, and Rust's panics are no Exception."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        raise InputError(
            f"{path} is not a readable {kind} ({error}); save it again, without a password"
        ) from None


def workbook_sheets(path: str, data: bytes, kind: str, wanted: str | None) -> list[Sheet]:
    """The wanted one, or else the visible ones."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with translate_read_errors(path, f"{kind} workbook"):
        archive = None if kind == "xls" else ZipFile(io.BytesIO(data))
        marks: dict[str, CellMetadata] = {}
        # Calamine lays out all sheets of these two on opening, so their size is checked first.
        if archive is None:
            _add_within_limits(path, marks, cell_metadata.xls_metadata(data))
        elif kind == "ods":
            _add_within_limits(path, marks, cell_metadata.ods_metadata(archive, MAX_WORKBOOK_CELLS))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        listed = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in listed]
        if wanted is not None and wanted not in names:
            raise InputError(f"{path} has no sheet {wanted!r}; {suggestion(wanted, names)}")
        visible = [each.name for each in listed if each.visible == SheetVisibleEnum.Visible]
        chosen, sheets = visible if wanted is None else [wanted], []
        if archive and kind == "xlsx":
            _add_within_limits(path, marks, cell_metadata.xlsx_metadata(archive, chosen))
        for name in chosen:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            sheets.append(Sheet(*_apply_metadata(rows, marks[name]), f"{kind} workbook", name))
        return sheets


def _add_within_limits(
    path: str, marks: dict[str, CellMetadata], sheets: Iterator[tuple[str, CellMetadata]]
) -> None:
    size = 0
    for name, found in sheets:
        if found.cells > MAX_WORKBOOK_CELLS:
            raise LimitError(
                f"the sheet {name!r} of {path} spans over {MAX_WORKBOOK_CELLS:,} cells; delete "
                "stray cells far from the table, or save it as CSV"
            )
        size += 8 * found.cells + found.letters
        sizes.require_unpacked(path, size)
        marks[name] = found


def _apply_metadata(rows: list[list[Any]], marks: CellMetadata) -> tuple[list[Row], list[int]]:
    for row, column in marks.percent:
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = Percent(rows[row][column])
    for (row, column), cell in marks.unreadable.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = cell
    cleaned = (
        tuple([str(cell).strip() if type(cell) in (str, bool) else cell for cell in row])
        for row in rows
    )
    filled = {line: row for line, row in enumerate(cleaned, 1) if row.count("") < len(row)}
    margin = min((_indent(row) for row in filled.values()), default=0)
    return [row[margin:] for row in filled.values()], list(filled)


def _indent(row: Row) -> int:
    return next(at for at, cell in enumerate(row) if cell != "")

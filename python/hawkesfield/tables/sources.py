"""A file, unpacked, as its sheets or as a DataFrame. Its content tells its kind, not its name."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO
from zipfile import ZipFile

from .._base.checks import Frame
from .._base.errors import InputError, suggestion
from . import sizes
from .cells import Sheet
from .delimited import text_sheet
from .names import ColumnNames
from .options import TableOptions
from .parquet import parquet_frame
from .workbooks import translate_read_errors, workbook_sheets

MAX_NESTING = 3
TABLE_SUFFIXES = (
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet"),
    *(".gz", ".bz2", ".xz", ".zip"),
)
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], io.BufferedIOBase]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh91AY&SY": ("bzip2", bz2.open),
    b"\xfd7zXZ\0": ("xz", lzma.open),
}


def read_contents(
    path: str,
    data: bytes,
    options: TableOptions,
    names: ColumnNames,
    sheet: str | None,
    depth: int = 0,
) -> "list[Sheet] | Frame":
    if depth > MAX_NESTING:
        raise InputError(f"{path} is packed more than {MAX_NESTING} times over; unpack it")
    for start, (kind, opened) in _COMPRESSIONS.items():
        if data.startswith(start):
            with translate_read_errors(path, f"{kind} file"):
                data = opened(io.BytesIO(data)).read(sizes.MAX_TABLE_BYTES + 1)
            sizes.require_unpacked(path, len(data))
            return read_contents(path, data, options, names, sheet, depth + 1)
    if data.startswith(b"PK\3\4"):
        with translate_read_errors(path, "zip archive or workbook"):
            archive = ZipFile(io.BytesIO(data))
            # A member never yields more than the size that it declares.
            sizes.require_unpacked(path, sum(part.file_size for part in archive.infolist()))
            for part, kind in (("xl/workbook.xml", "xlsx"), ("content.xml", "ods")):
                if part in archive.namelist():
                    return workbook_sheets(path, data, kind, sheet)
            member = _member(path, archive, options, sheet)
            data = archive.read(member)
        found = read_contents(
            path, data, options, names, None if sheet == member else sheet, depth + 1
        )
        for each in found if isinstance(found, list) else ():
            each.format += f" from {member!r}"
        return found
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return workbook_sheets(path, data, "xls", sheet)
    if data.startswith(b"PAR1") and b"\0" in data:
        return parquet_frame(path, data)
    return [text_sheet(path, data, options, names)]


def _member(path: str, archive: ZipFile, options: TableOptions, wanted: str | None) -> str:
    if "xl/workbook.bin" in archive.namelist():
        raise InputError(f"{path} is a binary workbook; save it as xlsx")
    files = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    ]
    if wanted in files:
        return wanted
    tables = [name for name in files if name.lower().endswith(TABLE_SUFFIXES)] or files
    if len(tables) == 1:
        return tables[0]
    if wanted is not None or not tables:
        raise InputError(f"{path} has no file {wanted or 'in it'!r}; {suggestion(wanted, files)}")
    raise InputError(f"{path} holds several files; {options.advice('sheet', *tables[:4])}")

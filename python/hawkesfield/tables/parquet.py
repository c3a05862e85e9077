"""A Parquet file as a DataFrame, measured before it is decoded.

Its footer gives the size of the encoded values. Those may hold a long text once for a million rows.
"""

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .._base.checks import Frame
from .._base.errors import InputError, LimitError
from . import sizes
from .workbooks import translate_read_errors

if TYPE_CHECKING:
    from pyarrow.parquet import ColumnChunkMetaData, ParquetFile

MAX_PARQUET_CELLS = 100_000_000
# Bytes for each value. A text has its offset, and its letters beside that.
_WIDTHS = {"BOOLEAN": 1, "INT32": 4, "FLOAT": 4, "INT96": 12, "BYTE_ARRAY": 4}


def parquet_frame(path: str, data: bytes) -> Frame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"{path} is a Parquet file, which needs pyarrow; install hawkesfield[parquet]"
        ) from None
    with translate_read_errors(path, "Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        _require_room(path, data, file)
        return file.read().to_pandas()


def _require_room(path: str, data: bytes, file: "ParquetFile") -> None:
    about = file.metadata
    chunks = {
        (group, column): about.row_group(group).column(column)
        for group in range(about.num_row_groups)
        for column in range(about.num_columns)
    }
    # A cell that is a list counts once for each of its items.
    cells = sum(chunk.num_values for chunk in chunks.values())
    if max(cells, about.num_rows * about.num_columns) > MAX_PARQUET_CELLS:
        raise LimitError(f"{path} has more than the limit of {MAX_PARQUET_CELLS:,} cells")
    sizes.require_unpacked(path, sum(chunk.total_uncompressed_size for chunk in chunks.values()))
    size = sum(
        chunk.num_values * (about.schema.column(column).length or 0)
        if chunk.physical_type == "FIXED_LEN_BYTE_ARRAY"
        else chunk.num_values * _WIDTHS.get(chunk.physical_type, 8)
        for (_, column), chunk in chunks.items()
    )
    sizes.require_unpacked(path, size)
    texts = {at: chunk for at, chunk in chunks.items() if chunk.physical_type == "BYTE_ARRAY"}
    # No text is longer than its chunk, so a small file needs no closer look.
    if size + sum(map(_most_letters, texts.values())) > sizes.MAX_TABLE_BYTES:
        for letters in _letter_counts(data, file, texts):
            size += letters
            sizes.require_unpacked(path, size)


def _most_letters(chunk: "ColumnChunkMetaData") -> int:
    return int(chunk.num_values * chunk.total_uncompressed_size)


def _letter_counts(
    data: bytes, file: "ParquetFile", texts: dict[tuple[int, int], "ColumnChunkMetaData"]
) -> Iterator[int]:
    """The bytes of all texts, in parts that each take little memory to count."""
    from pyarrow import parquet

    columns: Any = sorted({column for _, column in texts})
    coded: Any = parquet.ParquetFile(
        io.BytesIO(data), metadata=file.metadata, read_dictionary=columns
    )
    for (group, column), chunk in texts.items():
        if not any(encoding.startswith("DELTA") for encoding in chunk.encodings):
            parts = coded.reader.read_row_group(group, [column]).column(0).chunks
            yield from map(_letters, parts)
        elif file.metadata.schema.column(column).max_repetition_level:
            # One row's list could be all of it, so there is no small part to decode.
            yield _most_letters(chunk)
        else:
            # Texts that are stored by their difference from the last cannot stay encoded.
            rows = max(sizes.MAX_TABLE_BYTES // (2 * chunk.total_uncompressed_size), 1)
            for batch in file.reader.iter_batches(rows, [group], [column], use_threads=False):
                yield batch.nbytes - _WIDTHS["BYTE_ARRAY"] * batch.num_rows


def _letters(array: Any) -> int:
    """Of one column of texts, which may lie inside lists and records."""
    from pyarrow import compute, types

    if types.is_dictionary(array.type):
        lengths = compute.binary_length(array.dictionary).take(array.indices)
        return int(compute.sum(lengths).as_py() or 0)
    if types.is_struct(array.type):
        return sum(map(_letters, array.flatten()))
    return _letters(array.values) if types.is_nested(array.type) else int(array.nbytes)

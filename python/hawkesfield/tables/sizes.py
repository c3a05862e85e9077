"""How large a table may be, on disk and once it is unpacked."""

from .._base.errors import LimitError

MAX_TABLE_BYTES = 512 * 2**20


def require_unpacked(path: str, size: int) -> None:
    if size > MAX_TABLE_BYTES:
        raise LimitError(
            f"{path} unpacks to more than the limit of {MAX_TABLE_BYTES // 2**20} MiB; leave out "
            "the rows and columns that are not needed"
        )


def require_grid(path: str, rows: int, columns: int, cell_bytes: int) -> None:
    """A long or ragged table lists only some cells, but is laid out with all."""
    if rows * columns * cell_bytes > MAX_TABLE_BYTES:
        raise LimitError(
            f"{path} spreads to {rows:,} rows and {columns:,} columns, more than fit in the limit "
            f"of {MAX_TABLE_BYTES // 2**20} MiB; check that its columns hold what their names say, "
            "or leave some rows out"
        )

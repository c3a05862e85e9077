"""Paths that users give, and the bytes behind them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

from . import checks
from .errors import InputError, LimitError

PathLike: TypeAlias = str | os.PathLike[str]

_read: ContextVar[set[str]] = ContextVar("read")


@contextmanager
def collected_inputs() -> Iterator[set[str]]:
    """The paths that this thread gives to `read_bytes`, such as the tables of a scenario."""
    token = _read.set(set())
    try:
        yield _read.get()
    finally:
        _read.reset(token)


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected the path of a file, but got {checks.short_repr(path)}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - the method raises on an unknown user


def read_bytes(path: Path, most_bytes: int) -> bytes:
    _read.get(set()).add(str(path))
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most_bytes
            data = b"" if too_large else file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if too_large or len(data) > most_bytes:
        raise LimitError(f"{path} is larger than the limit of {most_bytes // 2**20:,} MiB")
    return data

"""Paths that users give, and the bytes behind them."""

import os
from pathlib import Path
from typing import TypeAlias

from . import checks
from .errors import InputError, LimitError

PathLike: TypeAlias = str | os.PathLike[str]


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected the path of a file, but got {checks.short_repr(path)}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - the method raises on an unknown user


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most_bytes
            data = b"" if too_large else file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if too_large or len(data) > most_bytes:
        raise LimitError(f"{path} is larger than the limit of {most_bytes // 2**20:,} MiB")
    return data

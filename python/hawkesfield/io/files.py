"""Read text as people save it, and write files whole or not at all."""

import codecs
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias

from .._base import checks
from .._base.errors import InputError, LimitError

PathLike: TypeAlias = str | os.PathLike[str]


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected the path of a file, but got {checks.shown(path)}")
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


def read_text(path: Path, most_bytes: int) -> str:
    return decoded(path, read_bytes(path, most_bytes), None)[0]


def decoded(path: Path, data: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page is a guess."""
    encodings = [encoding] if encoding else ["utf-8", "cp1252", "latin-1"]
    if data.startswith(codecs.BOM_UTF8):
        encodings = ["utf-8"]
    elif data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif data[:4].count(0) == 2 and not encoding:
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    for attempt, name in enumerate(encodings):
        try:
            text = data.decode(name)
        except LookupError:
            raise InputError(f"there is no encoding {name!r}; give one such as cp1252") from None
        except UnicodeError:
            continue
        if "\0" not in text:
            text = text.lstrip("\ufeff").rstrip("\x1a")
            return text.replace("\r\n", "\n").replace("\r", "\n"), attempt > 0
    raise InputError(f"{path} is not a text file in {encodings[0]}; save it as UTF-8 text")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete."""
    partial = path.parent / f".{os.urandom(6).hex()}.partial"
    try:
        file = partial.open("xb")
        try:
            with file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def require_writable_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        raise InputError(
            f"cannot write to the folder {folder}: {error.strerror}; choose another one"
        ) from None

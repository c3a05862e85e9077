"""Results and checkpoints on disk: a NumPy .npz archive with a JSON header, never a pickle."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from .._base.errors import InputError
from .atomic import atomic_write
from .codec import Arrays, UnknownClassError, encode

RESULT_FORMAT = "hawkesfield-result"
CHECKPOINT_FORMAT = "hawkesfield-checkpoint"
FIT_FORMAT = "hawkesfield-fit"
# Of all three.
FORMAT_VERSION = 1

Header: TypeAlias = Mapping[str, Any]
Archive: TypeAlias = Mapping[str, np.ndarray]

_SIGNS_OF_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


def write_archive(path: Path, kind: str, header: Header, arrays: Header) -> None:
    text = json.dumps({"format": kind, "format_version": FORMAT_VERSION, **header}, allow_nan=False)
    with atomic_write(path) as file:
        np.savez(file, header=np.array(text), **arrays)


def write_fit(path: Path, fit: object, **more: object) -> None:
    arrays: Arrays = {}
    header = {"version": _core.VERSION, "model": encode(fit, arrays, "model"), **more}
    write_archive(path, FIT_FORMAT, header, arrays)


def arrays_under(archive: Archive, prefix: str) -> Arrays:
    return {key.removeprefix(prefix): archive[key] for key in archive if key.startswith(prefix)}


@contextmanager
def open_archive(source: Path) -> Iterator[tuple[Header, Archive]]:
    """Any sign of damage while the header and the arrays are in use becomes an InputError."""
    try:
        file = source.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    with file:
        if not zipfile.is_zipfile(file):
            raise InputError(f"{source} is not a hawkesfield result, or is cut short")
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                header = json.loads(archive["header"].item())
                if header["format"] not in (RESULT_FORMAT, CHECKPOINT_FORMAT, FIT_FORMAT):
                    raise ValueError(f"its format is {header['format']!r}")
                saved = f"{source} was saved by hawkesfield {header['version']}"
                if header["format_version"] <= FORMAT_VERSION:
                    yield header, archive
                    return
        except UnknownClassError as error:
            raise InputError(
                f"{saved} and holds a {error}, which is not known here; unless the file is "
                "damaged, upgrade hawkesfield, or first import the module that defines it"
            ) from None
        except _SIGNS_OF_DAMAGE as error:
            raise InputError(
                f"{source} is not a hawkesfield result, or is damaged: {error}"
            ) from None
    raise InputError(f"{saved}, in a form that {_core.VERSION} does not know; upgrade hawkesfield")

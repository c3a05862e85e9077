"""Result files: a NumPy .npz archive with a JSON header, and never a pickle."""

import dataclasses
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core, reliability  # noqa: F401 - its classes must be known
from .._base.errors import InputError
from ..runs.result import Result
from .codec import decode, decode_settings, encode
from .files import PathLike, checked_path, replacing

FORMAT = "hawkesfield-result"
CHECKPOINT_FORMAT = "hawkesfield-checkpoint"
# Of both.
FORMAT_VERSION = 1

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


def save(result: Result[Any], path: PathLike) -> None:
    arrays: dict[str, Any] = {f"totals.{name}": values for name, values in result._totals.items()}
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": result.version,
        "stream_version": result.stream_version,
        "result": type(result).__name__,
        "settings": dataclasses.asdict(result._settings),
        "model": encode(result.model, arrays, "model"),
    }
    # For readers with nothing but NumPy. Loading works from the totals.
    for name, figure in result._headline().items():
        arrays[name] = np.array([figure.value, figure.stderr])
    with replacing(checked_path(path)) as file:
        np.savez(file, header=np.array(json.dumps(header, allow_nan=False)), **arrays)


class _NewerFormatError(Exception):
    pass


@contextmanager
def opened(source: Path) -> Iterator[tuple[dict[str, Any], Mapping[str, NDArray[Any]]]]:
    """The header and the arrays. Any sign of damage while they are in use becomes an InputError."""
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
                if header["format"] not in (FORMAT, CHECKPOINT_FORMAT):
                    raise ValueError(f"its format is {header['format']!r}")
                if header["format_version"] > FORMAT_VERSION:
                    raise _NewerFormatError(header["version"])
                yield header, archive
        except _NewerFormatError as error:
            raise InputError(
                f"{source} was saved by hawkesfield {error}, in a form that {_core.VERSION} does "
                "not know; upgrade hawkesfield"
            ) from None
        except _SIGNS_OF_DAMAGE as error:
            raise InputError(
                f"{source} is not a hawkesfield result, or is damaged: {error}"
            ) from None


def load(path: PathLike) -> Any:
    """Open a result that this or any earlier release saved. A checkpoint gives its paths so far."""
    with opened(checked_path(path)) as (header, archive):
        if header["format"] == FORMAT:
            return _result_in(header, archive)
        from .checkpoints import result_so_far

        return result_so_far(header, archive)


def _result_in(header: dict[str, Any], archive: Mapping[str, NDArray[Any]]) -> Result[Any]:
    if header["result"] not in Result._classes:
        raise _NewerFormatError(header["version"])
    totals = {
        key.removeprefix("totals."): archive[key] for key in archive if key.startswith("totals.")
    }
    result = Result._classes[header["result"]](
        decode(header["model"], archive),
        decode_settings(header["settings"]),
        totals,
        header["version"],
        header["stream_version"],
    )
    for name, size in result._expected_sizes().items():
        if totals[name].shape != (size,) or not np.isfinite(totals[name]).all():
            raise ValueError(f"{name} does not fit the model")
    return result

"""Work without paths in a checkpoint folder, such as a fit."""

import hashlib
import json
from collections.abc import Mapping
from typing import Generic, TypeVar

from .. import _core
from .._base.errors import InputError
from .._base.model import Model
from .archive import Header, open_archive, write_fit
from .checkpoint_folder import CheckpointFolder
from .codec import Arrays, decode, encode

Kept = TypeVar("Kept", bound=Model)


def digest_of(header: Header, arrays: Arrays) -> str:
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for _, array in sorted(arrays.items()):
        digest.update(str(array.shape).encode() + array.astype("<f8").tobytes())
    return digest.hexdigest()


def unreadable_checkpoint_error(error: InputError) -> InputError:
    return InputError(f"{error}; it was left as it is, so move it away to start again")


class Stage(Generic[Kept]):
    """A file that is named after the inputs of its work, which no processor rounds."""

    def __init__(
        self, folder: CheckpointFolder, name: str, kind: type[Kept], inputs: Mapping[str, object]
    ) -> None:
        arrays: Arrays = {}
        named = {key: encode(value, arrays, key) for key, value in inputs.items()}
        self._digest = digest_of({"stream_version": _core.STREAM_VERSION, **named}, arrays)
        self._path, self._kind = folder.folder / f"{name}-{self._digest[:16]}.npz", kind

    def read(self) -> Kept | None:
        if not self._path.exists():
            return None
        try:
            with open_archive(self._path) as (header, archive):
                kept = decode(header["model"], archive)
                if header["digest"] != self._digest or not isinstance(kept, self._kind):
                    raise ValueError("it belongs to another run")
                return kept
        except InputError as error:
            raise unreadable_checkpoint_error(error) from None

    def save(self, kept: Kept) -> None:
        write_fit(self._path, kept, digest=self._digest)

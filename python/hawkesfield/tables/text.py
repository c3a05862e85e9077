"""Text in the encodings in which people save it."""

import codecs
from pathlib import Path

from .._base.errors import InputError
from .._base.files import read_bytes


def read_text(path: Path, most_bytes: int) -> str:
    return decode_text(path, read_bytes(path, most_bytes), None)[0]


def decode_text(path: Path | str, data: bytes, encoding: str | None) -> tuple[str, str, bool]:
    """The text with plain line ends, its encoding, and whether that is a guess."""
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
            return text.replace("\r\n", "\n").replace("\r", "\n"), name, attempt > 0
    raise InputError(f"{path} is not a text file in {encodings[0]}; save it as UTF-8 text")

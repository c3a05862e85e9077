"""Users' text in a plot: shown as written, in any script, and never as boxes."""

import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import TypedDict
from weakref import WeakSet

import matplotlib
from matplotlib.axes import Axes

from .._base.errors import warn
from .fonts import fonts_for

# They have no shape of their own, but Persian, Indic scripts and emoji need them.
_JOINERS = "\u200c\u200d\ufe0e\ufe0f"
_EAST_ASIAN = "CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH"
# Older versions set letters one by one from the left, which garbles Arabic, Hebrew and Hindi.
_CAN_SHAPE = matplotlib.__version_info__ >= (3, 11)
_warned: WeakSet[Axes] = WeakSet()


class TextProperties(TypedDict):
    fontfamily: list[str]
    parse_math: bool
    usetex: bool


def text_width(text: str) -> int:
    """In Latin letters. A wide character counts as two, and an accent as none."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> int:
    if character in _JOINERS or unicodedata.category(character) in ("Mn", "Me"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def truncate_text(name: object, most: int = 36) -> str:
    """On one line, and cut to a `width` of `most`."""
    kept = (each if each.isprintable() or each in _JOINERS else " " for each in str(name))
    text = " ".join("".join(kept).split())
    if text_width(text) <= most:
        return text
    return text[: sum(end < most for end in accumulate(map(_character_width, text)))].rstrip() + "…"


def drawable_labels(
    ax: Axes, names: Iterable[object], stand_ins: Sequence[str], most: int = 36
) -> tuple[list[str], TextProperties]:
    """The texts to draw for `names`, and the properties to draw them with.

    A name that no installed font covers gives way to its stand-in, such as "bank 3".
    """
    texts = [truncate_text(name, most) for name in names]
    families, missing = list(matplotlib.rcParams["font.family"]), set[str]()
    unusual = {each for text in texts for each in text if not each.isascii()} - set(_JOINERS)
    # With this setting the viewer of the SVG supplies the fonts.
    if unusual and matplotlib.rcParams["svg.fonttype"] != "none":
        families, missing = fonts_for(unusual)
        missing |= set(filter(_is_garbled, unusual))
    if missing:
        if ax not in _warned:
            _warned.add(ax)
            remedies = " and ".join(sorted(set(map(_remedy, missing))))
            warn(
                "some names cannot be drawn on this computer, so plots label them by their "
                f"position, counted from 0; install {remedies}"
            )
        texts = [
            _replace_missing(text, missing, stand_in, most)
            for text, stand_in in zip(texts, stand_ins, strict=True)
        ]
    return texts, {"fontfamily": families, "parse_math": False, "usetex": False}


def _is_garbled(character: str) -> bool:
    is_indic = "\u0900" <= character <= "\u0dff"
    return not _CAN_SHAPE and (is_indic or unicodedata.bidirectional(character) in ("R", "AL"))


def _replace_missing(text: str, missing: set[str], stand_in: str, most: int) -> str:
    if missing.isdisjoint(text):
        return text
    # A font may have a few letters of a script, and those alone would mislead.
    lost = {*map(_script, missing)}
    kept = (
        " " if each in missing or each in _JOINERS or _script(each) in lost - {"LATIN"} else each
        for each in text
    )
    rest = truncate_text("".join(kept), max(most - text_width(stand_in) - 3, 4))
    return f"{stand_in} ({rest})" if any(map(str.isalnum, rest)) else stand_in


def _script(character: str) -> str:
    return unicodedata.name(character, "").partition(" ")[0]


def _remedy(character: str) -> str:
    if _is_garbled(character):
        return "Matplotlib 3.11 or later"
    if _script(character).startswith(_EAST_ASIAN):
        return "Noto Sans CJK or WenQuanYi Micro Hei (Debian: fonts-wqy-microhei)"
    if unicodedata.category(character)[0] == "S":
        return "Symbola (Debian: fonts-symbola)"
    return "the Noto Sans font of their script (Debian: fonts-noto-core)"


@contextmanager
def keep_svg_text() -> Iterator[None]:
    """Draw and save an SVG in here, and its text stays text, for the viewer's fonts to show.

    Matplotlib still measures the text in its own font, and would warn of each letter it lacks.
    """
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(?s)Glyph \d+ .*missing from", UserWarning)
        warnings.filterwarnings("ignore", "Matplotlib currently does not support", UserWarning)
        yield

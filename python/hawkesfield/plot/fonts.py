"""Which installed fonts have which characters."""

import threading
from functools import cache, lru_cache
from pathlib import Path

from matplotlib import font_manager, rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font

# What FreeType and Matplotlib raise on a file that they cannot use.
_BAD_FONT = OSError, RuntimeError, ValueError, KeyError
_registering = threading.Lock()


def fonts_for(characters: set[str]) -> tuple[list[str], set[str]]:
    """The font families to draw with, the usual ones first, and the characters that none has."""
    families = list(rcParams["font.family"])
    missing = frozenset(characters)
    for family in families:
        missing -= _characters_in(_file_of(family), missing)
    added, missing = _search_fonts(missing) if missing else ((), missing)
    return [*families, *added], set(missing)


@lru_cache(256)
def _search_fonts(missing: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """The font that covers the most comes first, so that a name is set in one font if it can be."""
    covered = {file: found for file in _font_files() if (found := _characters_in(file, missing))}
    families = []
    while missing and covered:
        file = max(covered, key=lambda each: len(covered[each] & missing))
        if covered.pop(file) & missing and (family := _register(file)):
            # Matplotlib chooses among the files of a family, so its choice is what counts.
            found = _characters_in(_file_of(family), missing)
            families += [family] * bool(found)
            missing -= found
    return tuple(families), missing


@cache
def _font_files() -> list[str]:
    """Matplotlib's own list is as old as its cache, so the system is asked too."""
    known = {entry.fname for entry in font_manager.fontManager.ttflist}
    # Last Resort draws a box for every character. The others put symbols in letters' places.
    unfit = "lastresort", "cmex", "cmmi", "cmsy", "stixnonuni", "stixsiz"
    names = {file: Path(file).name.lower() for file in known | set(font_manager.findSystemFonts())}
    return sorted(
        (file for file, name in names.items() if not name.startswith(unfit)),
        key=lambda file: ("serif" in names[file], "bold" in names[file], file),
    )


def _file_of(family: str) -> str:
    return font_manager.findfont(FontProperties(family=[family]))


def _characters_in(file: str, characters: frozenset[str]) -> frozenset[str]:
    """Colour emoji fonts list characters for which they have no outline, and those do not count."""
    try:
        # Of a .ttc collection, older Matplotlibs read only the first font.
        index = getattr(file, "face_index", 0)
        font = FT2Font(file, face_index=index) if index else FT2Font(file)
        if not font.scalable:
            return frozenset()
        return frozenset(each for each in characters if _has_outline(font, each))
    except _BAD_FONT:
        return frozenset()


def _has_outline(font: FT2Font, character: str) -> bool:
    if not font.get_char_index(ord(character)):
        return False
    font.load_char(ord(character))
    return len(font.get_path()[0]) > 0


@cache
def _register(file: str) -> str | None:
    """The file's family, which Matplotlib knows from then on."""
    manager = font_manager.fontManager
    try:
        with _registering:
            if all(entry.fname != file for entry in manager.ttflist):
                manager.addfont(file)
        return FT2Font(file).family_name
    except _BAD_FONT:
        return None

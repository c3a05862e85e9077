"""Where the parts of a date stand in its text.

A shape is a text with 0 for each digit. A column has few shapes, however long it is.
"""

import re
from dataclasses import dataclass, field
from typing import TypeAlias

from .months import ZONES, month_of, says_nothing

Span: TypeAlias = tuple[int, int]

_COMPACT = re.compile(
    r"(?P<year>0000)(?P<month>00)(?P<day>00)"
    r"(?:[T _-]?(?P<hour>00)(?P<minute>00)?(?P<second>00)?(?:[.,](?P<fraction>0+))?)?(?![0:])"
)
_CLOCK = re.compile(
    r"(?<![0+])(?P<hour>00?)[:h](?P<minute>00?)(?:[:m](?P<second>00?)(?:[.,](?P<fraction>0+))?s?|m)?"
)
_HALF = re.compile(r"(?<![^\W\d])([ap])\.?m\b\.?", re.IGNORECASE)
_OFFSET = re.compile(
    r"(?:\s*(?:UTC|GMT))?\s*(?P<sign>[-+\u2212])(?P<offset_hour>00?)(?::?(?P<offset_minute>00))?(?!0)"
    r"(?:\s*[(\[].*[)\]]|\s+[A-Z]{3,4}$)?"
)
_PLACE = re.compile(r"[A-Z][a-z]+(/[A-Z][A-Za-z_]+)+")
_QUARTER = re.compile(r"[Qq](0)(?!0)|(?<!0)(0)[Qq](?=\W?00)")
_LETTERS = {"year": "Y", "month": "M", "day": "D", "hour": "h", "minute": "m", "second": "s"}


@dataclass
class Shape:
    """The spans "first" and "middle" are a day and a month in an order that is not yet known."""

    text: str
    spans: dict[str, Span] = field(default_factory=dict)
    month: int = 1
    half: str = ""
    # Of an offset in the text.
    sign: int = 0
    # In hours ahead of UTC, or a name such as Europe/Paris.
    zone: int | str | None = None

    @property
    def has_zone(self) -> bool:
        return bool(self.sign) or self.zone is not None

    def pattern(self, is_day_first: bool) -> str:
        """Such as DD/MM/YYYY."""
        letters = _LETTERS | dict(
            zip(("first", "middle"), "DM" if is_day_first else "MD", strict=True)
        )
        letters |= {"fraction": "s", "offset_hour": "h", "offset_minute": "m", "quarter": "n"}
        text = list(self.text)
        for name, (start, end) in self.spans.items():
            text[start:end] = letters[name] * (end - start)
        return re.sub(
            r"[^\W\d_]{3,}", lambda word: "Mon" if month_of(word[0]) else word[0], "".join(text)
        )


def shape_of(text: str) -> Shape | None:
    """None if it is not that of a date."""
    shape = Shape(text)
    rest = _without_clock(shape) if len(text) < 100 else "?"
    if place := _PLACE.search(rest):
        shape.zone, rest = place[0], _blank_out(rest, place)
    if quarter := _QUARTER.search(rest):
        shape.spans["quarter"], rest = (
            quarter.span(quarter.lastindex or 1),
            _blank_out(rest, quarter),
        )
    months = []
    for word in re.findall(r"[^\W\d_]+", rest):
        if word.lower() in ZONES and not shape.has_zone:
            shape.zone = ZONES[word.lower()]
        elif month := month_of(word):
            months.append(month)
        elif not says_nothing(word):
            return None
    if len(months) > 1 or re.search(r"[^\w\s/.,'\u2019()\[\]:-]", rest):
        return None
    shape.month = months[0] if months else 1
    numbers = [each.span() for each in re.finditer("0+", rest)]
    names = _names([end - start for start, end in numbers], bool(months), shape, rest)
    if names is None:
        return None
    shape.spans |= dict(zip(names, numbers, strict=True))
    return shape


def _blank_out(text: str, found: re.Match[str]) -> str:
    return text[: found.start()] + " " * len(found[0]) + text[found.end() :]


def _without_clock(shape: Shape) -> str:
    def take(found: re.Match[str]) -> str:
        named = found.groupdict().items()
        shape.spans |= {name: found.span(name) for name, part in named if part and name != "sign"}
        return _blank_out(rest, found)

    rest, end = shape.text, 0
    for find in (_COMPACT.match, _CLOCK.search):
        if found := find(rest):
            rest, end = take(found), found.end()
    if half := _HALF.search(rest):
        shape.half, rest = half[1].lower(), _blank_out(rest, half)
    if "hour" in shape.spans and (offset := _OFFSET.match(rest, end)):
        shape.sign, rest = 1 if offset["sign"] == "+" else -1, take(offset)
    return rest


def _names(widths: list[int], has_month: bool, shape: Shape, rest: str) -> list[str] | None:
    """What each of the remaining numbers is."""
    kinds = "".join("Y" if width == 4 else "n" if width < 3 else "?" for width in widths)
    if "year" in shape.spans:
        return None if kinds else []
    hour = []
    if "hour" not in shape.spans and len(kinds) == 4 - has_month and kinds[-1] == "n":
        kinds, hour = kinds[:-1], ["hour"]
    if "quarter" in shape.spans:
        return ["year"] if kinds in ("Y", "n") else None
    if has_month:
        layouts = {"nY": "day year", "nn": "day year", "Yn": "year day", "Y": "year"}
        if re.fullmatch(r"[^\W\d]+\.?(-| ?['\u2019])00", rest):
            layouts["n"] = "year"
    else:
        layouts = {"Ynn": "year month day", "Yn": "year month", "nY": "month year", "Y": "year"}
        layouts |= dict.fromkeys(("nnY", "nnn"), "first middle year")
    if kinds not in layouts or widths[layouts[kinds].split().index("year")] == 1:
        return None
    return [*layouts[kinds].split(), *hour]

"""Numbers as people write them."""

import re
from collections.abc import Iterable

from .sheets import Exact

PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DRESSED = re.compile(
    r"(?P<open>\()?(?P<sign>[+\-\u2212\u2013]?)[$€£¥]?\s*(?P<inner>-?)(?P<digits>[\d.,][\d.,\s'\u2019]*?)"
    r"(?P<exponent>[eE][+-]?\d{1,4})?\s*[$€£¥]?(?P<percent>%?)(?(open)\))",
    re.ASCII,
)
_SPACES = str.maketrans(dict.fromkeys("\xa0\u202f\u2009", " "))
_GROUPED = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '\u2019])(\d{{2,3}}(?P=gap))*\d{{3}})([{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}


def number(cell: str, mark: str) -> float | None:
    """With this decimal mark. None if it is no number."""
    if isinstance(cell, Exact) or (mark == "." and PLAIN.fullmatch(cell)):
        return float(cell)
    parts = _DRESSED.fullmatch(cell.translate(_SPACES)) if len(cell) < 100 else None
    if not parts or not _GROUPED[mark].fullmatch(parts["digits"]) or parts["digits"] == mark:
        return None
    digits = re.sub(rf"[^\d{mark}]", "", parts["digits"]).replace(mark, ".")
    # Through the exponent, so that 4.1% is exactly 0.041.
    exponent = int((parts["exponent"] or "e0")[1:]) - 2 * bool(parts["percent"])
    is_negative = parts["open"] or parts["inner"] or parts["sign"] not in ("", "+")
    return float(f"{'-' if is_negative else ''}{digits}e{exponent}")


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, from the first cell that can be read in only one way."""
    for cell in cells:
        if "," in cell or "." in cell:
            marks = [mark for mark in ".," if number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def is_numeral(cell: str) -> bool:
    """With either decimal mark."""
    return any(number(cell, mark) is not None for mark in ".,")

"""Numbers as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .cells import Column, Percent

PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_FORMATTED = re.compile(
    r"(?P<open>\()?(?P<sign>[+\-\u2212\u2013]?)[$€£¥]?\s*(?P<inner>-?)(?P<digits>[\d.,][\d.,\s'\u2019]*?)"
    r"(?P<exponent>[eE][+-]?\d{1,4})?\s*[$€£¥]?(?P<percent>%?)(?(open)\))",
    re.ASCII,
)
_GROUPED = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '\u2019])(\d{{2,3}}(?P=gap))*\d{{3}})([{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_NOT_PLAIN = {mark: re.compile(rf"[^0-9eE+\n{mark}-]") for mark in ".,"}


def parse_number(cell: object, mark: str) -> float:
    """With this decimal mark. NaN if it is no number."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) else np.nan
    if mark == "." and PLAIN.fullmatch(cell):
        return float(cell)
    # That form makes narrow spaces and wide digits plain.
    text = (
        cell
        if cell.isascii() or re.search("[¹²³⁰-⁹]", cell)
        else unicodedata.normalize("NFKC", cell)
    )
    parts = _FORMATTED.fullmatch(text) if len(cell) < 100 else None
    if not parts or not _GROUPED[mark].fullmatch(parts["digits"]) or parts["digits"] == mark:
        return np.nan
    digits = re.sub(rf"[^\d{mark}]", "", parts["digits"]).replace(mark, ".")
    # Through the exponent, so that 4.1% is exactly 0.041.
    exponent = int((parts["exponent"] or "e0")[1:]) - 2 * bool(parts["percent"])
    is_negative = parts["open"] or parts["inner"] or parts["sign"] not in ("", "+")
    return float(f"{'-' if is_negative else ''}{digits}e{exponent}")


def parse_numbers(cells: np.ndarray, mark: str) -> Floats:
    if cells.dtype.kind in "iuf":
        return cells.astype(np.float64)
    given = cells.tolist()
    try:
        joined = "\n".join(given)
        if not _NOT_PLAIN[mark].search(joined) and joined.count("\n") == len(given) - 1:
            return np.array([float(each or "nan") for each in joined.replace(",", ".").split("\n")])
    except (TypeError, ValueError):
        pass
    known = {cell: parse_number(cell, mark) for cell in set(given)}
    return np.array([known[cell] for cell in given])


def is_numeral(cell: object) -> bool:
    """With either decimal mark."""
    return any(not np.isnan(parse_number(cell, mark)) for mark in ".,")


def _cells_with_separators(column: Column) -> Iterable[str]:
    cells = column.cells.tolist() if column.cells.dtype == object else []
    # A long column of whole numbers is passed over at once.
    with suppress(TypeError):
        if "," not in (text := "".join(cells)) and "." not in text:
            return ()
    return (cell for cell in cells if type(cell) is str and ("," in cell or "." in cell))


def detect_decimal_mark(column: Column) -> str | None:
    """The decimal mark, from the first cell that can be read in only one way."""
    for cell in _cells_with_separators(column):
        marks = [mark for mark in ".," if not np.isnan(parse_number(cell, mark))]
        if len(marks) == 1:
            return marks[0]
    return None


def first_ambiguous(column: Column) -> str | None:
    """A cell such as 1.250, in a column that shows no mark."""
    return next(filter(is_numeral, _cells_with_separators(column)), None)


def looks_grouped(column: Column, may_be_large: bool) -> bool:
    """No format for decimals writes both 950 and 19.000, and 950 beside only 19.123 is rare."""
    texts = [cell for cell in column.cells if type(cell) is str]
    has_whole = any(re.fullmatch(r"\D*[1-9]\d{0,2}\D*", text) for text in texts)
    return has_whole and (may_be_large or any(re.search(r"[.,]\d\d0\b", text) for text in texts))


def _column_text(column: Column) -> str:
    """All its text. It is "%" for a column with typed percentages."""
    cells = column.cells.tolist() if column.cells.dtype == object else []
    try:
        return "".join(cells)
    except TypeError:
        return "".join(
            "%" if type(at) is Percent else at if type(at) is str else "" for at in cells
        )


def are_percentages(column: Column) -> NDArray[np.bool_]:
    if not re.search("[%\uff05]", _column_text(column)):
        return np.zeros(len(column.cells), dtype=bool)
    signs = "%", "\uff05"
    return np.array(
        [
            type(at) is Percent or (type(at) is str and at.rstrip(")").endswith(signs))
            for at in column.cells
        ]
    )


def currency_signs(column: Column) -> list[str]:
    text = _column_text(column)
    return [sign for sign in "$€£¥" if sign in text]

"""Figures as text, for sentences and for tables: the digits stop where the error begins."""

import math
from collections.abc import Iterable

from .._base.estimate import Estimate, with_error
from .quantities import Cell, Money, Quantity

_SCALES = {12: " trillion", 9: " billion", 6: " million", 0: ""}


def _decimals(value: float, digits: int) -> int:
    """Negative for places before the point. It allows for 0.096 becoming 0.1."""
    return digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2])


def _to_decimals(value: float, decimals: int) -> str:
    rounded = round(value, decimals) + 0.0
    if decimals <= 9 and abs(rounded) < 1e15:
        return f"{rounded:,.{max(decimals, 0)}f}"
    return f"{rounded:.{max(decimals - _decimals(rounded, 1), 0)}e}" if rounded else "0"


def format_with_error(
    value: float, error: float = 0.0, unit: str = "", error_digits: int = 1
) -> str:
    """Such as 12.3% ± 0.4%. An infinite error is that of a single path."""
    # A smaller error is only rounding.
    if 1e-8 * abs(value) < error < math.inf:
        decimals = _decimals(error, error_digits)
        return " ± ".join(_to_decimals(each, decimals) + unit for each in (value, error))
    return (
        format_significant(value) + unit + (" (with an unknown error)" if error == math.inf else "")
    )


def format_significant(value: float, digits: int = 3) -> str:
    """A figure without an error."""
    text = (
        _to_decimals(value, _decimals(value, digits))
        if 0 < abs(value) < math.inf
        else f"{value + 0:g}"
    )
    return text.rstrip("0").removesuffix(".") if "." in text and "e" not in text else text


def format_percent(value: float, error: float = 0.0) -> str:
    return format_with_error(100 * value, 100 * error, "%")


def _format_probability(figure: Estimate[float]) -> str:
    """Where all paths agree, its 95% bound."""
    low, high = figure.interval()
    if figure.value == 0:
        return f"below {_to_decimals(100 * high, _decimals(100 * high, 2))}%"
    if figure.value == 1:
        return f"above {_to_decimals(100 * low, _decimals(100 * (1 - low), 2))}%"
    return format_percent(figure.value, figure.stderr)


def format_count(count: float, noun: str) -> str:
    return f"{count:,g} {noun}{'s' * (count != 1)}" if count < 1e6 else f"{count:,.0f} {noun}s"


def join_words(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def _format_money(value: float, error: float, unit: Money) -> str:
    if not unit.text or unit.exponent is None:
        return f"{format_with_error(value, error)} {unit.text}".strip()
    size = max(abs(value), error * (error < math.inf)) * 10.0**unit.exponent
    exponent = next(at for at in _SCALES if size >= 10.0**at or not at)
    shift = 10.0 ** (unit.exponent - exponent)
    amount = format_with_error(shift * value, shift * error)
    return f"{unit.currency} {amount}{_SCALES[exponent]}".strip()


def in_words(figure: Quantity) -> str:
    """As a sentence gives it."""
    value, error = figure.value, figure.stderr or 0.0
    if figure.pattern or figure.kind == "count":
        return as_cell(figure)
    if figure.kind == "probability" and figure.estimate is not None:
        return _format_probability(figure.estimate)
    if figure.kind in ("probability", "share"):
        return format_percent(value, error)
    if figure.kind == "points":
        return f"{format_with_error(100 * value, 100 * error)} points"
    return _format_money(value, error, figure.unit)


def as_cell(cell: Cell) -> str:
    """As a table gives it: with more digits, and with the unit left to its header."""
    if isinstance(cell, tuple):
        return " | ".join(map(as_cell, cell))
    if not isinstance(cell, Quantity):
        return str(cell)
    if cell.pattern:
        return cell.pattern.format(cell.value)
    if cell.stderr is None:
        return f"{cell.value:,.0f}" if cell.value >= 1e5 else f"{cell.value:,.5g}"
    if cell.kind == "money":
        return format_with_error(cell.value, cell.stderr, error_digits=2)
    return with_error(cell.value, cell.stderr) if cell.estimate is None else str(cell.estimate)


def as_rows(cells: Iterable[Iterable[Cell]]) -> list[list[str]]:
    return [list(map(as_cell, row)) for row in cells]

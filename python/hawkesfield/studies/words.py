"""Figures as sentences give them: the digits stop where the error begins."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from .._base.estimate import Estimate
from ..tables.reading import Decisions
from ..tables.units import unit_of

_SCALES = {12: " trillion", 9: " billion", 6: " million", 0: ""}


def _decimals(value: float, digits: int) -> int:
    """Negative for places before the point. It allows for 0.096 becoming 0.1."""
    return digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2])


def _written(value: float, decimals: int) -> str:
    rounded = round(value, decimals) + 0.0
    if decimals <= 9 and abs(rounded) < 1e15:
        return f"{rounded:,.{max(decimals, 0)}f}"
    return f"{rounded:.{max(decimals - _decimals(rounded, 1), 0)}e}" if rounded else "0"


def rounded(value: float, error: float = 0.0, unit: str = "", error_digits: int = 1) -> str:
    """Such as 12.3% ± 0.4%. An infinite error is that of a single path."""
    if 0 < error < math.inf:
        # Rounding may leave an error far below anything that a reader cares for.
        decimals = min(_decimals(error, error_digits), _decimals(value or error, 9))
        return " ± ".join(_written(each, decimals) + unit for each in (value, error))
    return exact(value) + unit + (" (with an unknown error)" if error > 0 else "")


def exact(value: float, digits: int = 3) -> str:
    """A figure without an error."""
    text = (
        _written(value, _decimals(value, digits)) if 0 < abs(value) < math.inf else f"{value + 0:g}"
    )
    return text.rstrip("0").removesuffix(".") if "." in text and "e" not in text else text


def number(figure: Estimate[float], scale: float = 1.0) -> str:
    return rounded(scale * figure.value, scale * figure.stderr)


def percent(value: float, error: float = 0.0) -> str:
    return rounded(100 * value, 100 * error, "%")


def chance(figure: Estimate[float]) -> str:
    """Where all paths agree, its 95% bound."""
    low, high = figure.interval()
    if figure.value == 0:
        return f"below {_written(100 * high, _decimals(100 * high, 2))}%"
    if figure.value == 1:
        return f"above {_written(100 * low, _decimals(100 * (1 - low), 2))}%"
    return percent(figure.value, figure.stderr)


def counted(count: float, noun: str) -> str:
    return f"{count:,g} {noun}{'s' * (count != 1)}" if count < 1e6 else f"{count:,.0f} {noun}s"


def joined(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


class Money(NamedTuple):
    """The unit of a study's amounts, as the headers of its tables gave it."""

    text: str = ""
    exponent: int = 0
    currency: str = ""

    @classmethod
    def of(cls, readings: Sequence[Decisions]) -> Self:
        texts = (str(each["unit"]).partition(", converted")[0] for each in readings)
        units = (unit for unit in map(unit_of, texts) if unit and not unit.is_share)
        return next((cls(at.text, at.exponent or 0, at.currency) for at in units), cls())

    def __call__(self, value: float, error: float = 0.0) -> str:
        if not self.text:
            return rounded(value, error)
        size = max(abs(value), error * (error < math.inf)) * 10.0**self.exponent
        exponent = next(at for at in _SCALES if size >= 10.0**at or not at)
        shift = 10.0 ** (self.exponent - exponent)
        return f"{self.currency} {rounded(shift * value, shift * error)}{_SCALES[exponent]}".strip()

    def header(self, words: str) -> str:
        return f"{words} ({self.text})" if self.text else words

    @property
    def aside(self) -> str:
        """For the end of the first sentence with an amount."""
        return "" if self.text else " (in the money of the inputs)"

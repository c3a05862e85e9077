"""Typed figures: a value with its standard error, its kind and its label."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from .._base.checks import Values
from .._base.errors import InputError
from .._base.estimate import EitherEstimate, Estimate
from ..tables.money import are_one_currency
from ..tables.reading import Decisions
from ..tables.units import unit_of

# A probability on which all paths agree is given as a bound. Points are a difference of shares.
Kind: TypeAlias = Literal["probability", "share", "points", "count", "money", "number"]
# In standard errors: from here on a sentence says which way a figure moves.
CLEAR = 3


class Money(NamedTuple):
    """The unit of a study's amounts. Words that are not understood have no `exponent`."""

    text: str = ""
    exponent: int | None = 0
    currency: str = ""

    @classmethod
    def of(cls, readings: Sequence[Decisions], stated: str | None = None) -> Self:
        """From the headers of the tables, or as the model states it."""
        texts = (str(each["unit"]).partition(", converted")[0] for each in readings)
        read = next((unit for unit in map(unit_of, texts) if unit and not unit.is_share), None)
        if stated is None:
            return cls(*read) if read else cls()
        if (own := unit_of(stated)) is None or own.is_share:
            return cls(stated, None)
        if read and not (read.exponent == own.exponent and are_one_currency(read[2], own[2])):
            raise InputError(
                f"currency is {stated!r}, but the tables are read in {read.text!r}; it converts "
                "nothing, so make it the same or leave it out"
            )
        return cls(*own)

    def amount(self, value: Values, stderr: Values | None = None, label: str = "") -> "Quantity":
        return Quantity(value, stderr, "money", label, self)

    def estimate(self, amount: EitherEstimate, label: str = "") -> "Quantity":
        return Quantity(amount.value, amount.stderr, "money", label, self, estimate=amount)

    def header(self, words: str) -> str:
        return f"{words} ({self.text})" if self.text else words


@dataclass(frozen=True, eq=False)
class Quantity:
    """One figure, or an array with one for each bank, where NaN was not computed."""

    value: Any
    stderr: Any = None
    kind: Kind = "number"
    label: str = ""
    unit: Money = field(default_factory=Money)
    # The digits of a figure that has no error to set them, such as "{:.4g}".
    pattern: str = ""
    # It knows the bounds of a probability.
    estimate: Estimate[Any] | None = None

    @classmethod
    def of(cls, estimate: EitherEstimate, label: str = "", kind: Kind | None = None) -> Self:
        kind = kind or ("probability" if estimate.is_probability else "number")
        return cls(estimate.value, estimate.stderr, kind, label, estimate=estimate)

    @property
    def header(self) -> str:
        return self.unit.header(self.label)

    @property
    def clear_sign(self) -> int:
        """0 where noise could explain it."""
        return int(self.value > CLEAR * self.stderr) - int(self.value < -CLEAR * self.stderr)

    def at(self, position: int, label: str = "") -> Self:
        if self.estimate is not None:
            found = self.of(self.estimate[position], label or self.label, self.kind)
            return replace(found, unit=self.unit)
        stderr = None if self.stderr is None else self.stderr[position]
        return replace(self, value=self.value[position], stderr=stderr, label=label or self.label)

    def __abs__(self) -> Self:
        return replace(self, value=abs(self.value), estimate=None)


# A pair has a paper's figure and then ours.
Cell: TypeAlias = str | Quantity | Estimate[float] | tuple[Quantity, Quantity]


def number(estimate: Estimate[float], scale: float = 1.0, label: str = "") -> Quantity:
    """A scale turns a share of the banks into their number."""
    return Quantity(scale * estimate.value, scale * estimate.stderr, label=label)


def exact(value: Any, spec: str) -> Quantity:
    """A figure without an error. `spec` is as for `format`."""
    return Quantity(value, pattern=f"{{:{spec}}}")

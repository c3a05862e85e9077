"""Ticks that read plainly: percent, whole numbers, amounts and dates."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullFormatter

from ..tables.units import unit_of

_STEPS = 1, 2, 5, 10


def _digits(value: float, digits: int) -> str:
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")


def percent_text(value: float, digits: int = 9) -> str:
    return f"{_digits(100 * value, digits)}%".replace("-", "\N{MINUS SIGN}")


def amount_text(value: float, digits: int = 9) -> str:
    """With thousands separated, and never fewer digits than the whole part has."""
    text = f"{value:,.0f}" if abs(value) >= 10**digits else f"{value + 0.0:,.{digits}g}"
    return text.replace("-", "\N{MINUS SIGN}")


def _percent_tick(value: float, _: object) -> str:
    # A tick at zero can be off by a rounding error.
    return percent_text(round(value, 15))


class _AmountFormatter(FuncFormatter):
    """All ticks of an axis share one word for their size."""

    def __init__(self, has_words: bool = True) -> None:
        super().__init__(self._text)
        self._has_words = has_words

    def _text(self, value: float, _: object) -> str:
        largest = np.abs(self.axis.get_view_interval()).max() if self.axis else abs(value)
        for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
            if self._has_words and largest >= 2 * size and value:
                return f"{amount_text(value / size)} {word}"
        return amount_text(value if abs(value) > 1e-12 * largest else 0)


class _DecadeLocator(Locator):
    """Ticks for a logarithmic axis, however few powers of ten it spans."""

    def __call__(self) -> Sequence[float]:
        assert self.axis
        low, high = self.axis.get_view_interval()
        if high < 5 * low:
            return MaxNLocator(5, steps=_STEPS).tick_values(low, high)
        subs = (1, 2, 5) if high < 500 * low else (1,)
        return LogLocator(subs=subs, numticks=9).tick_values(low, high)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        usual = LogLocator()
        usual.set_axis(self.axis)
        return usual.nonsingular(v0, v1)


def percent_ticks(axis: Axis) -> None:
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(6, steps=_STEPS))
    axis.set_major_formatter(FuncFormatter(_percent_tick))


def amount_ticks(axis: Axis, currency: str | None = None) -> None:
    """Under a currency such as "EUR m" the ticks have no word for their size."""
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(5 if axis is axis.axes.xaxis else 7, steps=_STEPS))
    unit = unit_of(currency) if currency else None
    axis.set_major_formatter(_AmountFormatter(has_words=not (unit and unit.exponent)))


def integer_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator("auto", steps=_STEPS, integer=True, min_n_ticks=1))
    axis.set_major_formatter(_AmountFormatter())


def use_log_scale(ax: Axes) -> None:
    """For the vertical axis. Its ticks are worded afterwards."""
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(_DecadeLocator())
    ax.yaxis.set_minor_formatter(NullFormatter())


def date_ticks(axis: Axis, values: np.ndarray) -> None:
    """Prices without dates have the numbers of their rows."""
    if values.dtype.kind in "if":
        integer_ticks(axis)
        return
    locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    axis.set_major_locator(locator)
    axis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]

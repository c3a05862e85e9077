"""What all plots share."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from matplotlib.axes import Axes

from .._base import checks
from .._base.errors import InputError
from .legends import room
from .lettering import lettered

Expected = TypeVar("Expected")

_SMALLEST_LETTERS = 6


def axes(ax: Axes | None, title: str, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be a Matplotlib Axes, but is {checks.shown(ax)}")
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    # Long names push the Axes to the right, and with it the texts that are centred on it.
    ax.title.set_wrap(True)
    ax.xaxis.label.set_wrap(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def expect(value: object, kind: type[Expected], maker: str) -> Expected:
    if not isinstance(value, kind):
        raise InputError(f"this plot needs the result of {maker}, not a {type(value).__name__}")
    return value


def by_position(positions: Iterable[int], kind: str = "bank") -> list[str]:
    """Stand-ins for names that cannot be drawn."""
    return [f"{kind} {position}" for position in positions]


def label_rows(ax: Axes, names: Sequence[object], stand_ins: Sequence[str] | None = None) -> None:
    """From the top down. If the rows are too many to label, every few get a label."""
    count, height = len(names), room(ax)[1]
    texts, lettering = lettered(ax, names, stand_ins or by_position(range(count), "row"), 30)
    step = int(count * _SMALLEST_LETTERS // height) + 1
    size = min(10, 0.92 * height * step / max(count, 1))
    ax.set_yticks(range(0, count, step), texts[::step], fontsize=size, **lettering)
    ax.set_ylim(count - 0.5, -0.5)

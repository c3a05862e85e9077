"""What all plots share."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from matplotlib.axes import Axes

from .._base import checks
from .._base.errors import InputError
from .labels import drawable_labels
from .legends import axes_size

Expected = TypeVar("Expected")

_SMALLEST_LETTERS = 6


def prepare_axes(ax: Axes | None, title: str, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be a Matplotlib Axes, but is {checks.short_repr(ax)}")
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    # Long names push the Axes to the right, and with it the texts that are centred on it.
    ax.title.set_wrap(True)
    ax.xaxis.label.set_wrap(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def add_unit(ax: Axes, unit: str | None) -> None:
    """To the label of the horizontal axis. It is the user's text, in any script."""
    if unit:
        (text,), lettering = drawable_labels(
            ax, [f"{ax.get_xlabel()} ({unit})"], [ax.get_xlabel()], 90
        )
        # Wrapping would read dollar signs as mathematics.
        ax.set_xlabel(text, wrap=False, **lettering)


def require_result(value: object, kind: type[Expected], maker: str) -> Expected:
    if not isinstance(value, kind):
        raise InputError(f"this plot needs the result of {maker}, not a {type(value).__name__}")
    return value


def fallback_names(positions: Iterable[int], kind: str = "bank") -> list[str]:
    """Stand-ins for names that cannot be drawn."""
    return [f"{kind} {position}" for position in positions]


def label_rows(ax: Axes, names: Sequence[object], stand_ins: Sequence[str] | None = None) -> None:
    """From the top down. If the rows are too many to label, every few get a label."""
    count, height = len(names), axes_size(ax)[1]
    texts, lettering = drawable_labels(
        ax, names, stand_ins or fallback_names(range(count), "row"), 30
    )
    step = int(count * _SMALLEST_LETTERS // height) + 1
    size = min(10, 0.92 * height * step / max(count, 1))
    ax.set_yticks(range(0, count, step), texts[::step], fontsize=size, **lettering)
    ax.set_ylim(count - 0.5, -0.5)

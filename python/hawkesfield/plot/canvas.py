"""What all plots share."""

from typing import TypeVar

from matplotlib.axes import Axes

from .._base import checks
from .._base.checks import Floats
from .._base.errors import InputError
from .._base.estimate import Estimate

Expected = TypeVar("Expected")


def axes(ax: Axes | None, title: str, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be a Matplotlib Axes, but is {checks.shown(ax)}")
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def expect(value: object, kind: type[Expected], maker: str) -> Expected:
    if not isinstance(value, kind):
        raise InputError(f"this plot needs the result of {maker}, not a {type(value).__name__}")
    return value


def legend(ax: Axes) -> Axes:
    """Labels are shown as written, never as mathematics."""
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(frameon=False, fontsize="small").get_texts():
            text.set_parse_math(False)
            text.set_usetex(False)
    return ax


def band(ax: Axes, x: Floats, estimate: Estimate[Floats], label: str | None) -> None:
    """A curve with its 95% band."""
    (line,) = ax.plot(x, estimate.value, label=label)
    ax.fill_between(x, *estimate.interval(), color=line.get_color(), alpha=0.25, lw=0)


def short(name: object, most: int = 36) -> str:
    text = " ".join("".join(c if c.isprintable() else " " for c in str(name)).split())
    return text if len(text) <= most else text[: most - 1] + "…"


def label_rows(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(range(len(names)))
    ax.set_yticklabels(map(short, names), fontsize="small", parse_math=False, usetex=False)
    ax.set_ylim(len(names) - 0.5, -0.5)

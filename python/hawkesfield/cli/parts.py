"""A study's findings, in pieces that the terminal, JSON and files all draw on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..io.writing import write_csv
from .outputs import picture
from .terminal import print_table, printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass
class Part:
    """One printed table with its notes. The rest is computed only if it is written."""

    headers: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    title: str = ""
    figures: Callable[[], dict[str, Any]] = dict
    tables: dict[str, Callable[[], "pd.DataFrame"]] = field(default_factory=dict)
    plots: dict[str, Callable[["Axes"], object]] = field(default_factory=dict)
    headline: dict[str, Any] = field(default_factory=dict)

    def print(self) -> None:
        if self.title:
            print(printable(self.title))
        if self.rows:
            print_table(self.headers, self.rows)
        if self.notes:
            print("", *map(printable, self.notes), sep="\n")

    def write(self, out: Path) -> None:
        for name, table in self.tables.items():
            write_csv(table(), out / f"{name}.csv")
        for name, draw in self.plots.items():
            with picture(out / f"{name}.png") as ax:
                draw(ax)


def plotter(name: str, *results: Any, **options: Any) -> Callable[["Axes"], object]:
    """A function of `hawkesfield.plot`, by name so that Matplotlib loads only when it draws."""

    def draw(ax: "Axes") -> object:
        from .. import plot

        return getattr(plot, name)(*results, ax, **options)

    return draw


def overlay(name: str, results: dict[str, Any]) -> Callable[["Axes"], object]:
    """One plot of several results, by their labels."""
    return lambda ax: [plotter(name, result, label=label)(ax) for label, result in results.items()]

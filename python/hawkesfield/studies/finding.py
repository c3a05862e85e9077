"""One piece of a study, which the terminal, JSON, files and the page all draw on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from .._base.lazy import pd
from ..runs.result import AnyResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing: TypeAlias = Callable[["Axes"], object]
Figures: TypeAlias = dict[str, object]


@dataclass(frozen=True)
class Finding:
    """A table of text with its notes. The functions are called only when they are needed.

    Attributes:
        figures: Gives its part of the study's summary.
        files: By file name, a function that writes such a file to a path.
        result: The run whose headline figures it shows, if there is one.
    """

    headers: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    title: str = ""
    figures: Callable[[], Mapping[str, object]] = field(default=dict, repr=False)
    tables: Mapping[str, Callable[[], "pd.DataFrame"]] = field(default_factory=dict, repr=False)
    plots: Mapping[str, Drawing] = field(default_factory=dict, repr=False)
    files: Mapping[str, Callable[[Path], object]] = field(default_factory=dict, repr=False)
    result: AnyResult | None = field(default=None, repr=False)

    def _write_files(self, folder: Path) -> None:
        for name, write in self.files.items():
            write(folder / name)


def plotter(name: str, *results: object, **options: object) -> Drawing:
    """A function of `hawkesfield.plot`, by name so that Matplotlib loads only when it draws."""

    def draw(ax: "Axes") -> object:
        from .. import plot

        return getattr(plot, name)(*results, ax, **options)

    return draw


def overlay(name: str, results: Mapping[str, object]) -> Drawing:
    """One plot of several results, by their labels."""
    return lambda ax: [plotter(name, result, label=label)(ax) for label, result in results.items()]

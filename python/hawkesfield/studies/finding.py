"""One piece of a study, which the terminal, JSON, files and the page all draw on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, Self, TypeAlias

from .._base.checks import Floats
from .._base.estimate import Estimate
from .._base.lazy import pd
from ..runs.result import AnyResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing: TypeAlias = Callable[["Axes"], object]
Figures: TypeAlias = dict[str, object]
# The answer has a sentence on each topic after the title. The last finding to speak of one wins.
Topic: TypeAlias = Literal["title", "chance", "cost", "banks", "contagion"]
Says: TypeAlias = Mapping[Topic, str]


class Column(NamedTuple):
    """Of the table with a row for each bank. NaN stands for a figure that was not computed."""

    header: str
    values: Floats
    errors: Floats | None = None
    style: Literal["number", "percent", "whole"] = "number"
    # The table starts sorted by the first such column, the largest on top.
    leads: bool = False

    @classmethod
    def of(cls, header: str, figure: Estimate[Floats], *, leads: bool = False) -> Self:
        style: Literal["number", "percent"] = "percent" if figure._is_probability else "number"
        return cls(header, figure.value, figure.stderr, style, leads)


class ByBank(NamedTuple):
    names: Sequence[str]
    columns: Sequence[Column]
    noun: str = "bank"


@dataclass(frozen=True)
class Finding:
    """One table of a study, as text, with its notes. A `Study` has them in its `findings`.

    Attributes:
        headers: The heading of each column.
        rows: The cells, as the terminal prints them.
        notes: The sentences below the table.
        title: The line above it, which may be empty.
        figures: Call it for this finding's part of the study's summary.
        tables: By name, functions that give its DataFrames.
        plots: By name, functions that draw on a Matplotlib Axes.
        files: By file name, a function that writes such a file to a path.
        result: The run whose headline figures it shows, if there is one.

    Examples:
        >>> first = hf.study("ten-banks", paths=500).findings[0]
        >>> first.headers
        ['', 'Hawkes shocks', 'Poisson shocks']
        >>> first.rows[0][0]
        'systemic risk (share defaulting)'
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
    _says: Says = field(default_factory=dict, repr=False)
    # For the page: its heading, a sentence on each row, and the plots that support the answer.
    _heading: str = field(default="", repr=False)
    _meanings: Sequence[str] = field(default=(), repr=False)
    _leads: Sequence[str] = field(default=(), repr=False)
    # On the page these columns, which have every bank, take the place of its rows.
    _by_bank: Callable[[], ByBank] | None = field(default=None, repr=False)
    # Those that came while it was computed.
    _warnings: Sequence[str] = field(default=(), repr=False)
    # Whether the terminal wraps its notes.
    _is_prose: ClassVar[bool] = False

    @property
    def _is_shown(self) -> bool:
        return bool(self.title or self.rows or self.notes)

    def _write_files(self, folder: Path) -> None:
        for name, write in self.files.items():
            write(folder / name)


@dataclass(frozen=True)
class Picture:
    """A drawing that knows which caption explains it."""

    kind: str
    draw: Drawing

    def __call__(self, ax: "Axes") -> object:
        return self.draw(ax)


def plotter(name: str, *results: object, **options: object) -> Drawing:
    """A function of `hawkesfield.plot`, by name so that Matplotlib loads only when it draws."""

    def draw(ax: "Axes") -> object:
        from .. import plot

        return getattr(plot, name)(*results, ax, **options)

    return Picture(f"{name}.{options['figure']}" if "figure" in options else name, draw)


def overlay(name: str, results: Mapping[str, object]) -> Drawing:
    """One plot of several results, by their labels."""
    parts = [plotter(name, result, label=label) for label, result in results.items()]
    return Picture(name, lambda ax: [draw(ax) for draw in parts])

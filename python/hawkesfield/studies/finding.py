"""One piece of a study, which the terminal, JSON, files and the page all draw on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypedDict

from .._base.lazy import pd
from ..runs.result import AnyResult
from .formatting import as_rows
from .quantities import Cell, Quantity
from .wording import Sentence, Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing: TypeAlias = Callable[["Axes"], object]
Figures: TypeAlias = dict[str, object]


class ByBank(NamedTuple):
    """Columns of the page's table, which has a row for each bank."""

    names: Sequence[str]
    columns: Sequence[Quantity]
    # The table starts sorted by the first such column of any finding, the largest on top.
    sort_by: Quantity | None = None
    noun: str = "bank"


class _TextField:
    """A field that holds the text that it was given, or else formats the figures when it is read.

    `dataclasses.replace` reads it, so the copy keeps that text whatever figures it gets.
    """

    def __init__(
        self, empty: Sequence[str], text_of: Callable[["Finding"], Sequence[object]]
    ) -> None:
        self._empty, self._text_of = empty, text_of

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, finding: "Finding", text: Sequence[object]) -> None:
        vars(finding)[self._name] = text

    def __get__(self, finding: "Finding | None", owner: type) -> Sequence[object]:
        if finding is None:
            return self._empty
        given: Sequence[object] = vars(finding)[self._name]
        return given or self._text_of(finding) or given


# To a type checker, such a field has the type of its text.
_text_field: Callable[[Sequence[str], Callable[["Finding"], Sequence[object]]], Any] = _TextField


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
        cells: The rows as typed figures. It and those below are for authors of studies.
        wording: The template and figures that give its sentences, notes, title and heading.
        heading: Of its section on the page. Without one it goes on from the finding before.
        row_meanings: For the page, a sentence on each row.
        leading_plots: The names of the plots that support the answer.
        by_bank: It gives columns that have every bank, which replace its rows on the page.
        warnings: Those that came while it was computed.

    Examples:
        >>> first = hf.study("ten-banks", paths=500).findings[0]
        >>> first.headers
        ['', 'Hawkes shocks', 'Poisson shocks']
        >>> first.rows[0][0]
        'systemic risk (share defaulting)'
    """

    headers: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = _text_field((), lambda self: as_rows(self.cells))
    notes: Sequence[str] = _text_field((), lambda self: self._parts("note"))
    title: str = _text_field("", lambda self: "".join(self._parts("title")[-1:]))
    figures: Callable[[], Mapping[str, object]] = field(default=dict, repr=False)
    tables: Mapping[str, Callable[[], "pd.DataFrame"]] = field(default_factory=dict, repr=False)
    plots: Mapping[str, Drawing] = field(default_factory=dict, repr=False)
    files: Mapping[str, Callable[[Path], object]] = field(default_factory=dict, repr=False)
    result: AnyResult | None = field(default=None, repr=False)
    _: KW_ONLY
    cells: Sequence[Sequence[Cell]] = field(default=(), repr=False)
    wording: Wording | None = field(default=None, repr=False)
    heading: str = _text_field("", lambda self: "".join(self._parts("heading")[-1:]))
    row_meanings: Sequence[str] = _text_field((), lambda self: self._parts("meaning"))
    leading_plots: Sequence[str] = field(default=(), repr=False)
    by_bank: Callable[[], ByBank] | None = field(default=None, repr=False)
    warnings: Sequence[str] = field(default=(), repr=False)

    @property
    def summary_sentences(self) -> Sequence[Sentence]:
        """What it offers to the answer, each with its topic and priority."""
        return self.wording.sentences if self.wording else []

    def _parts(self, key: str) -> list[str]:
        return self.wording.parts[key] if self.wording else []


class Opening(Finding):
    """Its section of the page comes straight after the answer."""


class FindingFields(TypedDict, total=False):
    """Those of a `Finding` that a caller may pass through a function that builds one."""

    headers: Sequence[str]
    heading: str
    notes: Sequence[str]
    title: str
    figures: Callable[[], Mapping[str, object]]
    tables: Mapping[str, Callable[[], "pd.DataFrame"]]
    plots: Mapping[str, Drawing]
    cells: Sequence[Sequence[Cell]]
    wording: Wording | None
    row_meanings: Sequence[str]
    leading_plots: Sequence[str]
    by_bank: Callable[[], ByBank] | None


@dataclass(frozen=True)
class CaptionedDrawing:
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

    return CaptionedDrawing(f"{name}.{options['figure']}" if "figure" in options else name, draw)


def overlay(name: str, results: Mapping[str, object]) -> Drawing:
    """One plot of several results, by their labels."""
    parts = [plotter(name, result, label=label) for label, result in results.items()]
    return CaptionedDrawing(name, lambda ax: [draw(ax) for draw in parts])

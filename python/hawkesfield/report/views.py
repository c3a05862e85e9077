"""A finished study, and its four views."""

import json
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from .. import _core
from .._base.files import PathLike, checked_path
from .._base.lazy import pd
from .._base.model import Model
from .._base.origins import leaves
from ..runs.progress import phase
from ..storage.atomic import atomic_write, translate_write_errors
from ..storage.output_folder import OutputFolder
from ..studies.finding import Drawing, Finding
from .contents import Contents, Repetition
from .export import as_csv, as_png
from .legacy_folders import WORKBOOK, find_own_files
from .terminal import Printer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUMMARY_FORMAT_VERSION = 1
WRITING = "Writing the files"


class Plot(Protocol):
    def __call__(self, ax: "Axes | None" = None) -> "Axes": ...


class Study:
    """What a command computes, from `study` or `reproduce`.

    `print` shows the command's text, and a notebook shows the report.

    Attributes:
        summary: The dict that `--json` prints.
        tables: DataFrames, by the names of their CSV files.

    Examples:
        >>> study = hf.study("balance-sheets", paths=2000)
        >>> study.answer[2][:31]
        'Default is likeliest for Bank A'
        >>> study.summary["origins"]["volatility"]
        'example'
        >>> study.write("results")
    """

    def __init__(
        self,
        findings: Sequence[Finding],
        model: Model | None,
        warned: Sequence[str],
        _repetition: Callable[[], Repetition] | None = None,
    ) -> None:
        self._findings = tuple(findings)
        self._contents = Contents(self._findings, model, warned, _repetition)

    @property
    def answer(self) -> tuple[str, ...]:
        """The few sentences with which the report opens."""
        return tuple(self._contents.answer)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The tables of text and their notes, in the order of the terminal."""
        return tuple(
            each for each in self._contents.with_figures if each.title or each.rows or each.notes
        )

    @property
    def result(self) -> Any:
        """Of the main run, as `simulate` gives it. None for a study without one."""
        return next((each.result for each in self._findings if each.result), None)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each warning of the study, once."""
        return tuple(self._contents.warnings)

    def to_json(self, indent: int | None = None) -> str:
        """The summary as text.

        Args:
            indent: The spaces for each level. By default it is one line.
        """
        figures = {key: value for each in self._findings for key, value in each.figures().items()}
        model = self._contents.model
        summary = {
            **{key: figures[key] for key in ("illustrative", "fitted_elsewhere") if key in figures},
            "format": "hawkesfield-summary",
            "format_version": SUMMARY_FORMAT_VERSION,
            "version": _core.VERSION,
            "stream_version": _core.STREAM_VERSION,
            "answer": self.answer,
            **figures,
            "origins": {leaf.path: leaf.origin for leaf in (leaves(model) if model else ())},
            "warnings": self.warnings,
        }
        return json.dumps(summary, allow_nan=False, indent=indent)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return dict(json.loads(self.to_json()))

    @cached_property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """By the names of their CSV files."""
        return {name: table() for each in self._findings for name, table in each.tables.items()}

    @property
    def plots(self) -> dict[str, Plot]:
        """By the names of their PNG files. Each takes an Axes, or makes one, and returns it."""
        return {
            name: partial(_draw_on_axes, draw) for name, draw in self._contents.drawings.items()
        }

    @cached_property
    def _article(self) -> str:
        from .page import article

        return article(self._contents)

    def _repr_html_(self) -> str:
        return self._article

    def to_html(self) -> str:
        """The report, as one page that needs no other file."""
        from .page import page

        return page(self._contents.title, self._article)

    def __repr__(self) -> str:
        printer = Printer(text := StringIO())
        for finding in self._findings:
            printer.show(finding)
        printer.print_answer(self.answer)
        return text.getvalue().removesuffix("\n")

    def write(self, folder: PathLike) -> None:
        """Make the folder of `--out`: the report, summary, tables, workbook, plots and result.

        They take the place of an earlier run's files. Other files are left alone.

        Args:
            folder: It is made if it does not exist.
        """
        with OutputFolder(checked_path(folder), find_own_files) as output, phase(WRITING):
            for finding in self._findings:
                write_files(finding, output.draft)
            self.write_views(output.draft)
            output.publish()

    def write_views(self, folder: Path) -> None:
        from .workbook import as_workbook

        def write(name: str, data: bytes) -> None:
            with atomic_write(folder / name) as file:
                file.write(data)

        write("summary.json", self.to_json(indent=1).encode())
        for name, table in self.tables.items():
            write(f"{name}.csv", as_csv(table))
        with translate_write_errors(folder / WORKBOOK):
            write(WORKBOOK, as_workbook(self._contents, self.tables, folder))
        for name, draw in self.plots.items():
            write(f"{name}.png", as_png(draw))
        write("report.html", self.to_html().encode())


def write_files(finding: Finding, folder: Path) -> None:
    for name, write in finding.files.items():
        write(folder / name)


def _draw_on_axes(draw: Drawing, ax: "Axes | None" = None) -> "Axes":
    from ..plot.canvas import prepare_axes

    draw(ax := prepare_axes(ax, "", "", ""))
    return ax

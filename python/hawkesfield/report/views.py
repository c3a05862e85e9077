"""A finished study, and its four views."""

import json
from collections.abc import Sequence
from functools import cached_property, partial
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from .. import _core
from .._base.files import PathLike, checked_path
from .._base.lazy import pd
from ..runs.simulable import Simulable
from ..storage.atomic import replacing
from ..storage.output_folder import OutputFolder
from ..studies.finding import Drawing, Finding
from ..studies.readings import Readings
from .files import as_csv, as_png
from .page import article, page
from .terminal import Printer
from .unlisted import recognised_files

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUMMARY_FORMAT_VERSION = 1


class Plot(Protocol):
    def __call__(self, ax: "Axes | None" = None) -> "Axes": ...


class Study:
    """What a command computes. `print` shows the command's text, and a notebook the report."""

    def __init__(
        self, findings: Sequence[Finding], model: Simulable[object] | None, warned: Sequence[str]
    ) -> None:
        self._findings, self._model, self._warned = tuple(findings), model, warned

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The tables of text and their notes, in the order of the terminal."""
        shown = (each for each in self._findings if each.title or each.rows or each.notes)
        return tuple(each for each in shown if not isinstance(each, Readings))

    @property
    def result(self) -> Any:
        """Of the main run, as `simulate` gives it. None for a study without one."""
        return next((each.result for each in self._findings if each.result), None)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._warned)

    def to_json(self, indent: int | None = None) -> str:
        summary = {
            "format": "hawkesfield-summary",
            "format_version": SUMMARY_FORMAT_VERSION,
            "version": _core.VERSION,
            "stream_version": _core.STREAM_VERSION,
            **{key: value for each in self._findings for key, value in each.figures().items()},
            "warnings": self._warned,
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
        drawings = (pair for each in self._findings for pair in each.plots.items())
        return {name: partial(_drawn, draw) for name, draw in drawings}

    @cached_property
    def _pictures(self) -> dict[str, bytes]:
        return {name: as_png(draw) for name, draw in self.plots.items()}

    def _repr_html_(self) -> str:
        return article(self._findings, self._pictures, self._model, self._warned)

    def to_html(self) -> str:
        """The report, as one page that needs no other file."""
        return page(self._findings, self._repr_html_())

    def __repr__(self) -> str:
        printer = Printer(text := StringIO())
        for finding in self._findings:
            printer.show(finding)
        return text.getvalue().removesuffix("\n")

    def write(self, folder: PathLike) -> None:
        """Make the folder of `--out`: the report, the summary, tables, plots and the result.

        They take the place of an earlier run's files. Other files are left alone.
        """
        with OutputFolder(checked_path(folder), recognised_files) as output:
            for finding in self._findings:
                finding._write_files(output.draft)
            self._write_views(output.draft)
            output.publish()

    def _write_views(self, folder: Path) -> None:
        def write(name: str, data: bytes) -> None:
            with replacing(folder / name) as file:
                file.write(data)

        write("summary.json", self.to_json(indent=1).encode())
        for name, table in self.tables.items():
            write(f"{name}.csv", as_csv(table))
        for name, picture in self._pictures.items():
            write(f"{name}.png", picture)
        write("report.html", self.to_html().encode())


def _drawn(draw: Drawing, ax: "Axes | None" = None) -> "Axes":
    from ..plot.canvas import axes

    draw(ax := axes(ax, "", "", ""))
    return ax

"""Print a study as it comes, and write its folder."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import hawkesfield as hf

from .._base.errors import InputError, collected_warnings
from ..report.terminal import Printer, printable
from ..storage.atomic import require_writable_folder


class Output:
    def __init__(self, out: Path | None, as_json: bool) -> None:
        self._out, self._as_json = out, as_json
        self._printer, self._warned = Printer(sys.stdout), set[str]()
        if out is not None:
            require_writable_folder(out)

    def warn(self, message: Warning | str, *_: object, **__: object) -> None:
        """Each warning once, without Python's file and line."""
        if str(message) not in self._warned:
            self._warned.add(str(message))
            print(f"warning: {printable(str(message))}", file=sys.stderr)

    def add(self, finding: "hf.Finding") -> None:
        if self._out is not None:
            finding._write_files(self._out)
        if not self._as_json:
            self._printer.show(finding)

    def finish(self, study: "hf.Study") -> None:
        # Printed first, so that a folder that fills up does not cost the figures.
        if self._as_json:
            print(study.to_json(), flush=True)
        if self._out is not None:
            study._write_views(self._out)
            if not self._as_json:
                print(f"\nThe files are in {self._out}; start with report.html")


@contextmanager
def present(out: Path | None, as_json: bool) -> Iterator[Output]:
    """An error late in a study is raised only after its earlier parts are printed and written."""
    output = Output(out, as_json)
    with warnings.catch_warnings(action="always", category=UserWarning), collected_warnings():
        warnings.showwarning = output.warn
        try:
            yield output
        except InputError as error:
            if isinstance(error.study, hf.Study):
                output.finish(error.study)
            raise

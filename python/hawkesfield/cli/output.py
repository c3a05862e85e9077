"""Print a study as it comes, and write its folder."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import hawkesfield as hf

from .._base.errors import InputError, collected_warnings
from ..report.terminal import Printer, printable
from ..report.unlisted import recognised_files
from ..storage.output_folder import OutputFolder


class Output:
    def __init__(self, out: OutputFolder | None, as_json: bool) -> None:
        self._out, self._as_json = out, as_json
        self._printer, self._warned = Printer(sys.stdout), set[str]()

    def warn(self, message: Warning | str, *_: object, **__: object) -> None:
        """Each warning once, without Python's file and line."""
        if str(message) not in self._warned:
            self._warned.add(str(message))
            print(f"warning: {printable(str(message))}", file=sys.stderr)

    def add(self, finding: "hf.Finding") -> None:
        if self._out is not None:
            finding._write_files(self._out.draft)
        if not self._as_json:
            self._printer.show(finding)

    def finish(self, study: "hf.Study") -> None:
        # Printed first, so that a folder that fills up does not cost the figures.
        if self._as_json:
            print(study.to_json(), flush=True)
        else:
            self._printer.conclude(study.answer)
        if self._out is not None:
            study._write_views(self._out.draft)
            # A file that the command was given, such as a fit's scenario, must outlive its run.
            self._out.publish(inputs=(word.split("=", 1)[-1] for word in sys.argv[1:]))
            if not self._as_json:
                print(f"\nThe files are in {self._out.folder}; start with report.html")


@contextmanager
def present(out: Path | None, as_json: bool) -> Iterator[Output]:
    """An error late in a study is raised only after its earlier parts are printed and written."""
    with (
        nullcontext() if out is None else OutputFolder(out, recognised_files) as folder,
        warnings.catch_warnings(action="always", category=UserWarning),
        collected_warnings(),
    ):
        output = Output(folder, as_json)
        warnings.showwarning = output.warn
        try:
            yield output
        except InputError as error:
            if isinstance(error.study, hf.Study):
                output.finish(error.study)
            raise

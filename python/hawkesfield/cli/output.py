"""Print a study as it comes, and write its folder."""

import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import hawkesfield as hf

from .._base.errors import InputError, collected_warnings
from .._base.files import checked_path, collected_inputs
from ..report.legacy_folders import find_own_files
from ..report.terminal import Printer, printable
from ..report.views import WRITING, write_files
from ..runs.progress import phase, phase_hidden
from ..storage.output_folder import OutputFolder, have_same_bytes


def _may_replace(first: Path, second: Path) -> bool:
    """A result may give way to its rerun. Equal fits may differ in their bytes between releases."""
    if first.name == "result.npz" or have_same_bytes(first, second):
        return True
    with suppress(InputError):
        return first.suffix == ".npz" and hf.load(first) == hf.load(second)
    return False


class Output:
    def __init__(self, out: OutputFolder | None, as_json: bool, inputs: set[str]) -> None:
        self._out, self._as_json, self._inputs = out, as_json, inputs
        self._printer, self._warned = Printer(sys.stdout), set[str]()
        # Findings whose files, such as a result or a fit, are not yet on the disk.
        self._unwritten: list[hf.Finding] = []

    def warn(self, message: Warning | str, *_: object, **__: object) -> None:
        """Each warning once, without Python's file and line."""
        if str(message) not in self._warned:
            self._warned.add(str(message))
            with phase_hidden():
                print(f"warning: {printable(str(message))}", file=sys.stderr)

    def add(self, finding: "hf.Finding") -> None:
        if self._out is not None and finding.files:
            self._unwritten.append(finding)
            # The figures are still worth printing, and `finish` tries again.
            with suppress(InputError), phase(WRITING):
                self._write_files(self._out.draft)
        if not self._as_json:
            self._printer.show(finding)

    def finish(self, study: "hf.Study") -> None:
        # Printed first, so that a folder that fills up does not cost the figures.
        self._print(study)
        if self._out is not None:
            self._write(study, self._out)
            self._publish(self._out)
            if not self._as_json:
                print(f"\nThe files are in {self._out.folder}; start with report.html", flush=True)

    def rescue(self, part: "hf.Study | None") -> str:
        """Keep what a study had finished when it stopped, and say where. It replaces no run."""
        out = self._out
        if part is not None:
            with suppress(OSError):
                self._print(part)
        if out is None or out.is_published or out.kept:
            return ""
        with suppress(InputError):
            if part is not None:
                self._write(part, out)
                if not out.holds_run():
                    self._publish(out)
                    return f"The study is unfinished. What it found until then is in {out.folder}"
        with suppress(InputError):
            self._write_files(out.draft)
        places = [out.keep_draft("unfinished")] if any(out.draft.iterdir()) else []
        if self._unwritten and (elsewhere := self._write_elsewhere()):
            places.append(elsewhere)
        if places:
            return f"What was finished is kept in {' and in '.join(map(str, places))}"
        return "There was no room to keep the result" * bool(self._unwritten)

    def _print(self, study: "hf.Study") -> None:
        if self._as_json:
            print(study.to_json())
        else:
            self._printer.print_answer(study.answer)
        sys.stdout.flush()

    def _write_files(self, folder: Path) -> None:
        while self._unwritten:
            write_files(self._unwritten[0], folder)
            del self._unwritten[0]

    def _write(self, study: "hf.Study", out: OutputFolder) -> None:
        with phase(WRITING):
            self._write_files(out.draft)
            study.write_views(out.draft)

    def _publish(self, out: OutputFolder) -> None:
        # A file that the command was given, such as a fit's scenario, must outlive its run.
        named = (at for word in sys.argv[1:] for at in (word, word.split("=", 1)[-1]))
        out.publish([*self._inputs, *(str(checked_path(at)) for at in named)], _may_replace)

    def _write_elsewhere(self) -> Path | None:
        """Among the temporary files, which may be on another disk."""
        with suppress(OSError):
            folder = Path(tempfile.mkdtemp(prefix="hawkesfield-"))
            with suppress(InputError):
                self._write_files(folder)
            if any(folder.iterdir()):
                return folder
            folder.rmdir()
        return None


@contextmanager
def present(out: Path | None, as_json: bool) -> Iterator[Output]:
    """Whatever stops a study is raised only after its finished parts are printed and kept."""
    with (
        nullcontext() if out is None else OutputFolder(out, find_own_files) as folder,
        warnings.catch_warnings(action="always", category=UserWarning),
        collected_warnings(),
        collected_inputs() as inputs,
    ):
        output = Output(folder, as_json, inputs)
        warnings.showwarning = output.warn
        try:
            yield output
        except BaseException as error:
            part = error.study if isinstance(error, InputError) else None
            if note := output.rescue(part if isinstance(part, hf.Study) else None):
                # Typer ends these two without a word.
                if isinstance(error, KeyboardInterrupt | BrokenPipeError):
                    print(printable(note), file=sys.stderr)
                error.add_note(note)
            raise

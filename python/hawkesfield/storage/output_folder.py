"""A folder that holds the files of one run, among files that are the user's."""

import hashlib
import json
import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from .._base.errors import InputError, warn
from .atomic import atomic_write, require_writable_folder, translate_write_errors
from .locks import folder_lock

MANIFEST = ".hawkesfield.json"
MANIFEST_FORMAT_VERSION = 1
# It leaves first and arrives last, so a folder that has it has a whole run.
COMPLETION_FILE = "summary.json"
_DRAFT_PREFIX = ".hawkesfield-draft-"
# Within a draft: where the earlier run waits until the new one is in place.
_BACKUP = "earlier"
_NOT_OURS = "that name is taken by something that hawkesfield is not known to have written"


def have_same_bytes(first: Path, second: Path) -> bool:
    return _digests([first])[first.name] == _digests([second])[second.name]


class OutputFolder:
    """Files are written to `draft`, and `publish` puts them in the place of the earlier run's.

    Args:
        recognise: Gives the product's files in a folder that has no manifest.
    """

    def __init__(self, folder: Path, recognise: Callable[[Path], Iterable[Path]]) -> None:
        self.folder, self._recognise = folder, recognise
        self.draft = folder / f"{_DRAFT_PREFIX}{os.urandom(6).hex()}"
        self.is_published, self._target = False, f"to the folder {folder}"
        # Where the draft's files are, if they were kept beside the folder's run.
        self.kept: Path | None = None

    def __enter__(self) -> Self:
        require_writable_folder(self.folder)
        with translate_write_errors(self._target), ExitStack() as stack, folder_lock(self.folder):
            for abandoned in self.folder.glob(f"{_DRAFT_PREFIX}{'[0-9a-f]' * 12}"):
                with folder_lock(abandoned, wait=False) as is_free:
                    if is_free:
                        _recover_publish(abandoned)
                        shutil.rmtree(abandoned, ignore_errors=True)
            self.draft.mkdir()
            stack.callback(self._discard)
            stack.enter_context(folder_lock(self.draft))
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _discard(self) -> None:
        if self.kept is None and (self.is_published or not _backup_files(self.draft)):
            shutil.rmtree(self.draft, ignore_errors=True)

    def holds_run(self) -> bool:
        with translate_write_errors(self._target), folder_lock(self.folder):
            return bool(self._earlier_files())

    def keep_draft(self, prefix: str) -> Path:
        """Make it a folder of its own, which no run clears. That needs no room on the disk."""
        if self.kept is None:
            self.kept = self.draft
            # One that still holds earlier files waits for the next run, which puts them back.
            if not _backup_files(self.draft):
                shutil.rmtree(self.draft / _BACKUP, ignore_errors=True)
                name = self.draft.name.replace(_DRAFT_PREFIX, f"{prefix}-")
                with suppress(OSError, InputError):
                    self.kept = self.draft.rename(self.folder / name)
                    (self.kept / MANIFEST).unlink(missing_ok=True)
                    _write_manifest(self.kept, _digests(self.kept.iterdir()))
        return self.kept

    def publish(
        self, inputs: Iterable[str] = (), are_equal: Callable[[Path, Path], bool] = have_same_bytes
    ) -> None:
        """Of the earlier run, edited files stay unless the new run has their names.

        `inputs` stay too, and only a file that `are_equal` finds equal may replace one.
        """
        with translate_write_errors(self._target), folder_lock(self.folder):
            new, old = _digests(self.draft.iterdir()), self._earlier_files()
            for name in sorted(new.keys() - old.keys()):
                if os.path.lexists(self.folder / name):
                    raise self._refusal(name, _NOT_OURS)
            spared = {os.path.realpath(path) for path in inputs}
            read = {name for name in old if os.path.realpath(self.folder / name) in spared}
            for name in sorted(read & new.keys()):
                if not are_equal(self.folder / name, self.draft / name):
                    raise self._refusal(name, "it is an input of this run, and would be lost")
            stale = old.keys() - new.keys() - read
            now = _digests(self.folder / name for name in stale)
            edited = {name for name in stale if now[name] != old[name]}
            leaving = (stale - edited) | (old.keys() & new.keys())
            # Whenever the moves stop, the manifest names all of the product's files.
            _write_manifest(self.draft, old)
            (self.draft / MANIFEST).replace(self.folder / MANIFEST)
            _write_manifest(self.draft, {name: old[name] for name in read} | new)
            (aside := self.draft / _BACKUP).mkdir()
            out = sorted(leaving, key=lambda name: name != COMPLETION_FILE)
            shutil.copy(self.folder / MANIFEST, aside)
            moves = [(self.folder / name, aside / name) for name in out]
            arriving = [MANIFEST, *sorted(new, key=lambda name: name == COMPLETION_FILE)]
            moves += [(self.draft / name, self.folder / name) for name in arriving]
            with _defer_signals():
                try:
                    _move_all(moves)
                except BaseException as error:
                    if not _backup_files(self.draft):
                        (aside / MANIFEST).replace(self.folder / MANIFEST)
                    elif isinstance(error, OSError):
                        raise InputError(
                            f"cannot write to the folder {self.folder}: {error.strerror}. Files of "
                            f"the earlier run are in {aside}, until the next run mends the folder"
                        ) from None
                    raise
                self.is_published = True
        for name in sorted(edited):
            warn(f"{self.folder / name} is from an earlier run, and stays because it was edited")

    def _earlier_files(self) -> dict[str, str]:
        """The product's files that are still there, with the digests that they were given."""
        try:
            listed = dict(json.loads((self.folder / MANIFEST).read_bytes())["files"])
        except (FileNotFoundError, ValueError, LookupError, TypeError):
            return _digests(self._recognise(self.folder))
        files = (path for path in self.folder.iterdir() if path.is_file() and not path.is_symlink())
        return {path.name: listed[path.name] for path in files if path.name in listed}

    def _refusal(self, name: str, reason: str) -> InputError:
        """The run is not lost: its draft becomes a folder of its own."""
        return InputError(
            f"cannot write {self.folder / name}: {reason}; move it, or choose another folder. "
            f"This run's files are in {self.keep_draft('run')}"
        )


def _digests(paths: Iterable[Path]) -> dict[str, str]:
    digests = {}
    for path in paths:
        with path.open("rb") as file:
            digests[path.name] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def _write_manifest(folder: Path, digests: dict[str, str]) -> None:
    manifest = {"format_version": MANIFEST_FORMAT_VERSION, "files": digests}
    with atomic_write(folder / MANIFEST) as file:
        file.write(json.dumps(manifest, indent=1, sort_keys=True).encode())


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        # It stops at its own first failure, so that files of two runs never stand together.
        for source, target in reversed(done):
            target.replace(source)
        raise


def _backup_files(draft: Path) -> list[Path]:
    return [path for path in (draft / _BACKUP).glob("*") if path.name != MANIFEST]


def _recover_publish(draft: Path) -> None:
    """After an exchange that stopped halfway, make the folder's run whole again."""
    folder = draft.parent
    if (folder / COMPLETION_FILE).exists() or not (draft / _BACKUP).is_dir():
        return
    # The new manifest is the first to arrive, and so says which run the folder's files are of.
    if (draft / MANIFEST).exists():
        files = sorted((draft / _BACKUP).iterdir())
    else:
        files = [path for path in draft.iterdir() if path.is_file()]
    for path in sorted(files, key=lambda path: path.name == COMPLETION_FILE):
        if path.name == MANIFEST or not os.path.lexists(folder / path.name):
            path.replace(folder / path.name)


@contextmanager
def _defer_signals() -> Iterator[None]:
    """Requests to stop take effect afterwards. Only the main thread can put them off."""
    caught: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    try:
        with ExitStack() as stack:
            for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if is_main else ():
                number = getattr(signal, name, None)
                if number is not None and (handler := signal.getsignal(number)) is not None:
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, lambda received, _: caught.append(received))
            yield
    finally:
        for received in caught:
            signal.raise_signal(received)

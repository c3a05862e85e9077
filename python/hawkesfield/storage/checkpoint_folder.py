"""A folder of runs in progress."""

from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Self

from .._base.errors import InputError
from .._base.files import PathLike, checked_path, read_bytes
from .archive import Header, open_archive
from .atomic import atomic_write, require_writable_folder, translate_write_errors
from .codec import decode
from .locks import can_lock_files

_RUN_KEYS = "stream_version", "models", "settings", "contrasts", "targets"


class CheckpointFolder:
    """Entering locks the folder against other runs, where it can. The holder may enter again."""

    def __init__(self, folder: PathLike) -> None:
        from filelock import FileLock

        self.folder = checked_path(folder)
        require_writable_folder(self.folder)
        self._lock = FileLock(self.folder / "lock", timeout=0, thread_local=False)
        # Whether no run has asked for its file yet.
        self.is_fresh = True

    def __enter__(self) -> Self:
        with translate_write_errors(f"to the folder {self.folder}"):
            return self._acquire()

    def _acquire(self) -> Self:
        self.folder.mkdir(parents=True, exist_ok=True)
        # A lock made of a file's presence would outlive a killed run, and block its resumption.
        if not self._lock.is_locked and not can_lock_files(self.folder):
            return self
        was_held = self._lock.is_locked
        try:
            self._lock.acquire()
        except TimeoutError:
            raise InputError(
                f"another run is using the checkpoint folder {self.folder}; wait for it, or choose "
                "another folder"
            ) from None
        for leftover in () if was_held else self.folder.glob(".*.partial"):
            leftover.unlink(missing_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def kept_seed(self, drawn: int) -> int:
        """For runs without a seed, which could otherwise never resume."""
        path = self.folder / "seed.txt"
        with self:
            if not path.exists():
                with atomic_write(path) as file:
                    file.write(f"{drawn}\n".encode())
            text = read_bytes(path, 2**20).strip()
        if not (text.isdigit() and len(text) <= 20):
            raise InputError(f"{path} is damaged; give the seed, which each checkpoint records")
        return int(text)

    @cached_property
    def earlier_runs(self) -> dict[Path, Header]:
        """The checkpoints that were there when this was first asked for."""
        headers: dict[Path, Header] = {}
        for path in sorted(self.folder.glob("checkpoint-*.npz")):
            # A damaged file is reported by the run that it belongs to.
            with suppress(InputError), open_archive(path) as (header, _):
                headers[path] = {key: header[key] for key in _RUN_KEYS}
        return headers

    def holds(self, model: object, **settings: object) -> bool:
        """Whether it has a run of this model with these of its settings."""
        for path, header in self.earlier_runs.items():
            if header["settings"][0].items() >= settings.items():
                with suppress(InputError), open_archive(path) as (_, archive):
                    if decode(header["models"][0], archive) == model:
                        return True
        return False

    def predates_schemes(self, horizon: float, seed: int) -> bool:
        """Whether it holds such a run from when every run was Euler's."""
        runs = (header["settings"][0] for header in self.earlier_runs.values())
        wanted = {"horizon": horizon, "seed": seed}
        return any("scheme" not in run and run.items() >= wanted.items() for run in runs)

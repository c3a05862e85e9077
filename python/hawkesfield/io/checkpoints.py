"""A folder of runs in progress. Each has its own file, named after all that fixes its numbers."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from time import perf_counter
from typing import Any, Self

import numpy as np
from filelock import FileLock, Timeout

from .. import _core
from .._base.errors import InputError, warn
from ..runs.plan import Plan
from ..runs.settings import checked_seed
from ..runs.tally import Tally
from .codec import decode, decode_settings, encode
from .files import PathLike, checked_path, read_text, replacing, require_writable_folder
from .results import CHECKPOINT_FORMAT, FORMAT_VERSION, opened

SAVE_SECONDS = 2.0
# Saving waits longer where it would otherwise take more than this share of the time.
MOST_SAVING = 0.05


class Checkpoints:
    """Entering locks the folder against other runs. The holder may enter again."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = checked_path(folder)
        require_writable_folder(self.folder)
        self._lock = FileLock(self.folder / "lock", timeout=0, thread_local=False)
        self._is_fresh = True

    def __enter__(self) -> Self:
        was_held = self._lock.is_locked
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"another run is using the checkpoint folder {self.folder}; wait for it, or choose "
                "another folder"
            ) from None
        for leftover in () if was_held else self.folder.glob(".*.partial"):
            leftover.unlink(missing_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def drawn_seed(self) -> int:
        """For runs without a seed, which could otherwise never resume."""
        path = self.folder / "seed.txt"
        with self:
            if not path.exists():
                with replacing(path) as file:
                    file.write(f"{checked_seed(None)}\n".encode())
            text = read_text(path, 2**20).strip()
        if not (text.isascii() and text.isdigit() and len(text) <= 20):
            raise InputError(f"{path} is damaged; give the seed, which each checkpoint records")
        return int(text)

    def store(self, plan: Plan) -> "_Store":
        store = _Store(self.folder, plan)
        if self._is_fresh and not store.path.exists() and any(self.folder.glob("checkpoint-*.npz")):
            warn(
                f"{self.folder} holds checkpoints of another model, other settings or another "
                "stream version; they are left as they are, and this run starts from the beginning"
            )
        self._is_fresh = False
        return store


class _Store:
    def __init__(self, folder: Path, plan: Plan) -> None:
        self._arrays: dict[str, Any] = {}
        self._run = {
            "stream_version": _core.STREAM_VERSION,
            "models": [
                encode(model, self._arrays, f"model{at}") for at, (model, _) in enumerate(plan.runs)
            ],
            "settings": [dataclasses.asdict(settings) for _, settings in plan.runs],
            "contrasts": encode(plan.contrasts, self._arrays, "contrasts"),
            "targets": plan.targets,
        }
        digest = hashlib.sha256(json.dumps(self._run, sort_keys=True).encode())
        for name in sorted(self._arrays):
            digest.update(
                str(self._arrays[name].shape).encode() + self._arrays[name].astype("<f8").tobytes()
            )
        self._digest = digest.hexdigest()
        self.path = folder / f"checkpoint-{self._digest[:16]}.npz"
        self._due = perf_counter() + SAVE_SECONDS / 4

    def resume(self, goal: int) -> tuple[Tally, int, int]:
        """The tally so far, its paths, and the paths that the run was heading for."""
        if not self.path.exists():
            return Tally(), 0, goal
        try:
            with opened(self.path) as (header, archive):
                if header["digest"] != self._digest:
                    raise ValueError("it belongs to another run")
                return _tally_in(archive), header["done"], header["goal"]
        except InputError as error:
            raise InputError(
                f"{error}; it was left as it is, so move it away to start again"
            ) from None

    def save(self, tally: Tally, done: int, goal: int) -> None:
        started = perf_counter()
        if started < self._due and done < goal:
            return
        header = {
            "format": CHECKPOINT_FORMAT,
            "format_version": FORMAT_VERSION,
            "version": _core.VERSION,
        }
        header |= {**self._run, "digest": self._digest, "done": done, "goal": goal}
        kinds = {"counts": tally.counts, "sums": tally.sums, "records": tally.joined_records()}
        arrays: Any = {
            f"{kind}.{name}": part[name] for kind, part in kinds.items() for name in part
        }
        with replacing(self.path) as file:
            np.savez(file, header=np.array(json.dumps(header)), **self._arrays, **arrays)
        self._due = perf_counter() + max(SAVE_SECONDS, (perf_counter() - started) / MOST_SAVING)


def _tally_in(archive: Mapping[str, Any]) -> Tally:
    counts, sums, records = (
        {key.removeprefix(kind): archive[key] for key in archive if key.startswith(kind)}
        for kind in ("counts.", "sums.", "records.")
    )
    size = sum(values.nbytes for values in records.values())
    return Tally(counts, sums, {name: [values] for name, values in records.items()}, size)


def result_so_far(header: dict[str, Any], archive: Mapping[str, Any]) -> Any:
    run = decode(header["models"][0], archive), decode_settings(header["settings"][0])
    plan = Plan((run,), decode(header["contrasts"], archive))
    result = plan.result(_tally_in(archive).totals(), header["done"])
    result._version, result._stream_version = header["version"], header["stream_version"]
    return result

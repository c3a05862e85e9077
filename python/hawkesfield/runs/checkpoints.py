"""A run in progress as a file, which is named after all that fixes its numbers."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

import numpy as np

from .. import _core
from .._base.errors import InputError, warn
from .._base.model import Model
from .._base.origins import provenance, with_provenance
from ..storage.archive import CHECKPOINT_FORMAT, Archive, arrays_under, open_archive, write_archive
from ..storage.checkpoint_folder import CheckpointFolder
from ..storage.codec import Arrays, decode, encode, stored_class
from ..storage.stages import digest_of, unreadable_checkpoint_error
from .options import Options
from .plan import Plan
from .settings import Settings
from .simulable import Simulable
from .tally import Tally

SAVE_SECONDS = 2.0
# Saving waits longer where it would otherwise take more than this share of the time.
MOST_SAVING = 0.05
FIRST_WITH_SCHEMES = 4
SCALED_HOLDINGS = ".excitation.left.data"
# By how much, relatively or absolutely, two processors may differ in what they derive from a fit.
ROUNDING, ROUNDING_NEAR_ZERO = 1e-9, 1e-12

Searched = TypeVar("Searched", bound=Model)


def _as_stored(settings: Settings, stream_version: int) -> dict[str, object]:
    stored = asdict(settings)
    if stream_version < FIRST_WITH_SCHEMES and settings.scheme == "euler":
        del stored["scheme"]
    return stored


def _is_alike(name: str, ours: np.ndarray, theirs: np.ndarray) -> bool:
    share = 1e-9 if name.endswith(SCALED_HOLDINGS) else 0
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=share, atol=0)


class Checkpoint:
    def __init__(self, folder: Path, plan: Plan, stream_version: int) -> None:
        self._arrays: Arrays = {}
        self._run = {
            "stream_version": stream_version,
            "models": [
                encode(model, self._arrays, f"model{at}") for at, (model, _) in enumerate(plan.runs)
            ],
            "settings": [_as_stored(settings, stream_version) for _, settings in plan.runs],
            "contrasts": encode(plan.contrasts, self._arrays, "contrasts"),
            "targets": plan.targets,
        }
        self._digest = digest_of(self._run, self._arrays)
        self.path = folder / f"checkpoint-{self._digest[:16]}.npz"
        self._due = perf_counter() + SAVE_SECONDS / 4

    def adopt_rounded(self) -> bool:
        """Stand for a file of this run whose holdings were scaled with another rounding.

        Earlier releases scaled them by an eigenvalue, whose last bits depended on the processor.
        """
        if not any(name.endswith(SCALED_HOLDINGS) for name in self._arrays):
            return False
        run = _as_read(self._run)
        for path in sorted(self.path.parent.glob("checkpoint-*.npz")):
            # A damaged file is reported by the run that it belongs to.
            with suppress(InputError), open_archive(path) as (header, archive):
                if all(header.get(key) == value for key, value in run.items()) and all(
                    _is_alike(name, array, archive[name]) for name, array in self._arrays.items()
                ):
                    self.path, self._digest = path, header["digest"]
                    return True
        return False

    def models_but_for_rounding(
        self, held: CheckpointFolder
    ) -> tuple[Simulable[object], ...] | None:
        """Those of a saved run that differs from this one only in the last bits of a fit."""
        run = _as_read(self._run)
        fitted = set(_fitted_arrays(run["models"]))
        if not fitted or self.path.exists():
            return None

        def is_close(name: str, theirs: np.ndarray) -> bool:
            ours, bounds = self._arrays[name], (ROUNDING, ROUNDING_NEAR_ZERO)
            if name not in fitted or ours.shape != theirs.shape:
                return np.array_equal(ours, theirs)
            return np.allclose(ours, theirs, *bounds)

        for path in (path for path, header in held.earlier_runs.items() if header == run):
            with suppress(InputError), open_archive(path) as (header, archive):
                if all(is_close(name, archive[name]) for name in self._arrays):
                    return tuple(decode(header["models"], archive))
        return None

    def read(self) -> tuple[Tally, int, int]:
        """The tally so far, its paths, and the paths that the run was heading for."""
        try:
            with open_archive(self.path) as (header, archive):
                if header["digest"] != self._digest:
                    raise ValueError("it belongs to another run")
                return tally_in(archive), header["done"], header["goal"]
        except InputError as error:
            raise unreadable_checkpoint_error(error) from None

    def save(self, tally: Tally, done: int, goal: int) -> None:
        started = perf_counter()
        if started < self._due and done < goal:
            return
        header = {"version": _core.VERSION, **self._run}
        header |= {"digest": self._digest, "done": done, "goal": goal}
        kinds = {"counts": tally.counts, "sums": tally.sums, "records": tally.joined_records()}
        arrays = {f"{kind}.{name}": part[name] for kind, part in kinds.items() for name in part}
        write_archive(self.path, CHECKPOINT_FORMAT, header, self._arrays | arrays)
        self._due = perf_counter() + max(SAVE_SECONDS, (perf_counter() - started) / MOST_SAVING)


def _as_read(value: object) -> Any:
    return json.loads(json.dumps(value))


def _fitted_arrays(encoded: object) -> Iterator[str]:
    if isinstance(encoded, list):
        for each in encoded:
            yield from _fitted_arrays(each)
    elif isinstance(encoded, dict) and "model" in encoded:
        fitted = stored_class(encoded["model"], Model).fitted_arguments
        for name, each in encoded["arguments"].items():
            if name in fitted and isinstance(each, dict) and "array" in each:
                yield each["array"]
            yield from _fitted_arrays(each)


def plan_as_saved(plan: Plan, held: CheckpointFolder | None) -> Plan:
    """With the models that its checkpoint began with, so that all its paths are of one job."""
    if held is None:
        return plan
    models = Checkpoint(held.folder, plan, _core.STREAM_VERSION).models_but_for_rounding(held)
    if models is None:
        return plan
    pairs = zip(models, plan.runs, strict=True)
    runs = tuple(
        (with_provenance(saved, provenance(own)), settings) for saved, (own, settings) in pairs
    )
    return replace(plan, runs=runs)


def saved_model(kind: type[Searched], options: Options, **given: object) -> Searched | None:
    """The model of a saved run with these arguments, whose other arguments came from a search.

    Another processor rounds differently, and its search would end elsewhere.
    """
    if (held := options.resources.checkpoint) is None:
        return None
    arrays: Arrays = {}
    wanted = _as_read({key: encode(given[key], arrays, f"model0.{key}") for key in given})
    run = _as_read([_core.STREAM_VERSION, [asdict(options.settings)]])
    for path, header in held.earlier_runs.items():
        if [header["stream_version"], header["settings"]] != run:
            continue
        with suppress(InputError), open_archive(path) as (_, archive):
            (model,) = header["models"]
            if (
                model["model"] == kind.stored_as
                and all(model["arguments"].get(key) == wanted[key] for key in wanted)
                and all(np.array_equal(array, archive[name]) for name, array in arrays.items())
            ):
                found: Searched = decode(model, archive)
                return found.replace(**given)
    return None


def tally_in(archive: Archive) -> Tally:
    return Tally.of(*(arrays_under(archive, kind) for kind in ("counts.", "sums.", "records.")))


def _equivalents(folder: Path, plan: Plan) -> Iterator[tuple[Checkpoint, bool]]:
    """With the same numbers: under an older stream version, or with one trajectory to draw."""
    (model, settings), *others = plan.runs
    drawn = replace(plan, runs=((model, replace(settings, keep_paths=1)), *others))
    for version in (_core.STREAM_VERSION, *model.equal_stream_versions()):
        yield Checkpoint(folder, plan, version), False
        if not settings.keep_paths:
            yield Checkpoint(folder, drawn, version), True


def resume_plan(
    held: CheckpointFolder, plan: Plan, goal: int
) -> tuple[Checkpoint, Tally, int, int]:
    """Where to save this plan, and what `Checkpoint.read` gives for it."""
    is_first, held.is_fresh = held.is_fresh, False
    own = Checkpoint(held.folder, plan, _core.STREAM_VERSION)
    if own.path.exists():
        return own, *own.read()
    for other, is_fuller in _equivalents(held.folder, plan):
        if other.path.exists() or other.adopt_rounded():
            tally, done, goal = other.read()
            records = tally.joined_records().items()
            wanted = {name: each for name, each in records if not (is_fuller and "kept_" in name)}
            return own, plan.complete_tally(Tally.of(tally.counts, tally.sums, wanted)), done, goal
    if is_first and any(held.folder.glob("checkpoint-*.npz")):
        warn(
            f"{held.folder} holds checkpoints of another model, other settings or another "
            "stream version; they are left as they are, and this run starts from the beginning"
        )
    return own, Tally(), 0, goal

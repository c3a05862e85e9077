"""A run as a value that can be sent to a worker, or named in a checkpoint."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Floats
from .settings import Resources, Settings
from .simulable import Simulable
from .tally import Job, Tally, Totals, short_ranges


@dataclass(frozen=True, eq=False)
class Plan:
    """One model, or several on the same paths with `contrasts` that weight them into differences.

    `targets` are standard errors by figure. The run stops at them, or at the settings' paths.
    """

    runs: tuple[tuple[Simulable[Any], Settings], ...]
    contrasts: Floats | None = None
    targets: tuple[tuple[str, float], ...] = ()

    @property
    def settings(self) -> Settings:
        return self.runs[0][1]

    @property
    def paths(self) -> int:
        return self.settings.paths

    def job(self, resources: Resources) -> Job:
        if self.contrasts is None:
            return self.runs[0][0]._job(self.runs[0][1], resources)
        return _PairedJob(self, self.contrasts, resources)

    def result(self, totals: Totals, paths: int, index: int = 0) -> Any:
        """Of one model, over the first `paths` paths."""
        model, settings = self.runs[index]
        if paths != settings.paths:
            kept = min(settings.keep_paths, paths)
            settings = dataclasses.replace(settings, paths=paths, keep_paths=kept)
        if self.contrasts is not None:
            named = ((name.partition("/"), values) for name, values in totals.items())
            totals = {name: values for (owner, _, name), values in named if owner == str(index)}
        return model._result(settings, totals)


class _PairedJob:
    """Its tally has each model's own under "0/", "1/" and so on, and the "differences"."""

    def __init__(self, plan: Plan, contrasts: Floats, resources: Resources) -> None:
        self._contrasts = contrasts
        self._jobs = [
            (
                model,
                model._job(
                    dataclasses.replace(run, indicators=(*run.indicators, "outcomes")), resources
                ),
            )
            for model, run in plan.runs
        ]
        self.batch_paths = int(np.lcm.reduce([job.batch_paths for _, job in self._jobs]))

    def run(self, first: int, last: int, threads: int, record_bytes: int) -> Any:
        tally = Tally()
        for ends in short_ranges(self, first, last, threads):
            figures = []
            for index, (model, job) in enumerate(self._jobs):
                room = max(record_bytes - tally.record_bytes, 0)
                piece = Tally.of_range(job, *ends, threads, room)
                outcomes = piece.records.pop("outcomes")[0]
                figures.append(model._figures_by_path(outcomes))
                parts = piece.counts, piece.sums, piece.records
                renamed: Any = ({f"{index}/{key}": part[key] for key in part} for part in parts)
                tally.merge(Tally(*renamed, record_bytes=piece.record_bytes - outcomes.nbytes))  # type: ignore[misc]
            rows = [
                sum(row[at] * figures[at] for at in row.nonzero()[0]) for row in self._contrasts
            ]
            terms = np.stack([rows, np.square(rows)], axis=2)
            tally.merge(
                Tally(sums={"differences": _core.exact_sums(terms.reshape(-1, terms.shape[-1]))})
            )
        return tally.counts, tally.sums, tally.joined_records()

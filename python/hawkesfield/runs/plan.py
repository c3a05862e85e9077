"""A run as a value that can be sent to a worker, or named in a checkpoint."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._base.checks import Floats
from .options import Targets
from .settings import Resources, Settings
from .simulable import Simulable
from .tally import Job, Pieces, Tally, Totals, short_ranges


@dataclass(frozen=True, eq=False)
class Plan:
    """One model, or several on the same paths with `contrasts` that weight them into differences.

    The run stops at the `targets`, or at the settings' paths.
    """

    runs: tuple[tuple[Simulable[object], Settings], ...]
    contrasts: Floats | None = None
    targets: Targets = ()

    @property
    def paths(self) -> int:
        return self.runs[0][1].paths

    def job(self, resources: Resources) -> Job:
        if self.contrasts is None:
            return self.runs[0][0]._job(self.runs[0][1], resources)
        return _PairedJob(self, self.contrasts, resources)

    def share(self, index: int, totals: Totals, paths: int) -> tuple[Settings, Totals]:
        """What makes one model's result, over the first `paths` paths."""
        settings = self.runs[index][1]
        if self.contrasts is not None:
            named = ((name.partition("/"), values) for name, values in totals.items())
            totals = {name: values for (owner, _, name), values in named if owner == str(index)}
        return settings if paths == settings.paths else settings.first(paths), totals

    def completed(self, tally: Tally) -> Tally:
        """A paired tally of stream version 2 lacks "differing", and gets a lower bound of it.

        At least (sum of d)^2 / (sum of d^2) of the differences d are not zero. Too low a count
        only widens an error.
        """
        if self.contrasts is not None and "differing" not in tally.counts:
            sums = _core.exact_values(tally.sums["differences"]).reshape(len(self.contrasts), -1, 2)
            least = sums[..., 0] ** 2 / np.where(sums[..., 1] > 0, sums[..., 1], np.inf)
            # With more than two terms, rounding leaves a difference where the models agree.
            least[np.count_nonzero(self.contrasts, axis=1) > 2] = 0
            tally.counts["differing"] = np.rint(least).astype(np.int64).ravel()
        return tally


class _PairedJob:
    """Its tally has each model's own under "0/", "1/" and so on, and the "differences".

    "differing" counts the paths on which the models of a contrast did not all agree.
    """

    def __init__(self, plan: Plan, contrasts: Floats, resources: Resources) -> None:
        self._contrasts = contrasts
        self._jobs = [
            (model, model._job(replace(run, indicators=(*run.indicators, "outcomes")), resources))
            for model, run in plan.runs
        ]
        self.batch_paths = int(np.lcm.reduce([job.batch_paths for _, job in self._jobs]))

    def run(self, first: int, last: int, threads: int, record_bytes: int) -> Pieces:
        tally = Tally()
        for ends in short_ranges(self, first, last, threads):
            figures = []
            for index, (model, job) in enumerate(self._jobs):
                pieces = job.run(*ends, threads, max(record_bytes - tally.record_bytes, 0))
                figures.append(model._figures_by_path(pieces[2].pop("outcomes")))
                renamed = ({f"{index}/{key}": part[key] for key in part} for part in pieces)
                tally.merge(Tally.of(*renamed))
            rows = [
                sum(row[at] * figures[at] for at in row.nonzero()[0]) for row in self._contrasts
            ]
            terms = np.stack([rows, np.square(rows)], axis=2)
            sums = _core.exact_sums(terms.reshape(-1, terms.shape[-1]))
            spans = [np.ptp([figures[at] for at in row.nonzero()[0]], 0) for row in self._contrasts]
            differing = np.count_nonzero(spans, axis=2).ravel()
            tally.merge(Tally({"differing": differing}, {"differences": sums}))
        return tally.counts, tally.sums, tally.joined_records()

"""A run as a value that can be sent to a worker, or named in a checkpoint."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import _core
from .._base.checks import Floats
from .coupled import CoupledJob, contrast_tally
from .options import Targets
from .settings import Resources, Settings
from .simulable import Simulable
from .tally import Job, Pieces, Tally, Totals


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
            return self.runs[0][0].make_job(self.runs[0][1], resources)
        jobs = [
            model.make_job(replace(run, indicators=(*run.indicators, "outcomes")), resources)
            for model, run in self.runs
        ]
        return CoupledJob(jobs, partial(self._paired_tally, self.contrasts))

    def _paired_tally(self, contrasts: Floats, found: list[Pieces]) -> Tally:
        """Each model's own tally under "0/", "1/" and so on, and that of the differences."""
        tally, figures = Tally(), []
        for index, ((model, _), pieces) in enumerate(zip(self.runs, found, strict=True)):
            figures.append(model.figures_by_path(pieces[2].pop("outcomes")))
            renamed = ({f"{index}/{key}": part[key] for key in part} for part in pieces)
            tally.merge(Tally.of(*renamed))
        shared = min(map(len, figures))
        tally.merge(contrast_tally(contrasts, [each[:shared] for each in figures]))
        return tally

    def share(self, index: int, totals: Totals, paths: int) -> tuple[Settings, Totals]:
        """What makes one model's result, over the first `paths` paths."""
        settings = self.runs[index][1]
        if self.contrasts is not None:
            named = ((name.partition("/"), values) for name, values in totals.items())
            totals = {name: values for (owner, _, name), values in named if owner == str(index)}
        return settings if paths == settings.paths else settings.first(paths), totals

    def complete_tally(self, tally: Tally) -> Tally:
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

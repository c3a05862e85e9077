"""Several jobs on common random numbers, and sums of what differs between them path by path."""

from collections.abc import Callable, Sequence

import numpy as np

from .. import _core
from .._base.checks import Floats, Integers, Values
from .._base.estimate import Estimate, from_moments
from .._base.rare_events import RareEventBound, error_floor
from .tally import Job, Pieces, Tally, Totals, short_ranges


class CoupledJob:
    """`measure` turns what the jobs found on a short range of paths into the tally that is kept."""

    def __init__(self, jobs: Sequence[Job], measure: Callable[[list[Pieces]], Tally]) -> None:
        self._jobs, self._measure = jobs, measure
        self.batch_paths = int(np.lcm.reduce([job.batch_paths for job in jobs]))

    def run(self, first: int, last: int, threads: int, record_bytes: int) -> Pieces:
        tally = Tally()
        for ends in short_ranges(self, first, last, threads):
            room = max(record_bytes - tally.record_bytes, 0)
            tally.merge(self._measure([job.run(*ends, threads, room) for job in self._jobs]))
        return tally.counts, tally.sums, tally.joined_records()


def difference_tally(differences: Floats, differing: Integers) -> Tally:
    """By contrast, figure and path; and the paths on which the runs of each did not all agree."""
    terms = np.stack([differences, differences * differences], axis=2)
    sums = _core.exact_sums(terms.reshape(-1, terms.shape[-1]))
    return Tally({"differing": differing.ravel()}, {"differences": sums})


def contrast_tally(contrasts: Floats, figures: Sequence[Floats]) -> Tally:
    """A contrast weights the runs, whose `figures` are by figure and path."""
    differences, differing = [], []
    for row in contrasts:
        runs, nothing = row.nonzero()[0], np.zeros_like(figures[0])
        terms = [row[at] * figures[at] for at in runs]
        difference = sum(terms, nothing)
        # Terms that cancel leave rounding, which is no event.
        rounding = len(runs) * np.finfo(float).eps * sum(map(np.abs, terms), nothing)
        difference = np.where(np.abs(difference) < rounding, 0, difference)
        span = np.ptp([figures[at] for at in runs], axis=0) if len(runs) > 1 else difference
        differences.append(difference)
        differing.append(np.count_nonzero(np.logical_and(span, difference), axis=1))
    return difference_tally(np.array(differences), np.array(differing))


def mean_differences(
    totals: Totals, paths: int, weight: Floats, floor: Values = 0.0
) -> Estimate[Floats]:
    """By contrast and figure. One path could move each by `weight`, and `floor` of that is sure."""
    sums = totals["differences"].reshape(len(weight), -1, 2)
    differing = totals["differing"].reshape(len(weight), -1).astype(float)
    # Runs that have seldom differed could still differ on the next path.
    weight = weight.reshape(len(weight), -1) + 0 * differing
    found: Estimate[Floats] = from_moments(sums[..., 0], sums[..., 1], paths)
    # Where all paths agree on a difference, its spread is rounding and shows no event.
    differing[found.sample_stderr * paths**0.5 < 1e-7 * np.abs(found.value)] = 0
    return found.with_bound(
        RareEventBound(weight, np.maximum(floor, error_floor(weight, differing)))
    )

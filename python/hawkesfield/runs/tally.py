"""What a range of paths leaves behind. Tallies merge the same way for every model."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol, Self, TypeAlias

import numpy as np

from .. import _core
from .._base.checks import Integers, read_only
from .._base.errors import LimitError

Totals: TypeAlias = dict[str, np.ndarray]
# Counts, sums and records.
Pieces: TypeAlias = tuple[dict[str, Integers], dict[str, Integers], Totals]
SHORT_RANGE_PATHS = 16_384
# A limb of an exact sum takes one term for each batch, and holds 2^30 of them.
MOST_BATCHES = 2**28


class Job(Protocol):
    """As in job.hpp."""

    @property
    def batch_paths(self) -> int: ...
    def run(self, first: int, last: int, threads: int, record_bytes: int) -> Pieces: ...


def short_ranges(job: Job, first: int, last: int, threads: int) -> Iterator[tuple[int, int]]:
    """For a job that holds values path by path before it sums them."""
    step = job.batch_paths * max(SHORT_RANGE_PATHS // job.batch_paths, threads)
    return ((start, min(start + step, last)) for start in range(first, last, step))


@dataclass
class Tally:
    counts: dict[str, Integers] = field(default_factory=dict)
    # Sums of doubles in wide fixed point, so that no order of merging changes a bit.
    sums: dict[str, Integers] = field(default_factory=dict)
    # Values kept path by path, in pieces that follow the order of the paths.
    records: dict[str, list[np.ndarray]] = field(default_factory=dict)
    record_bytes: int = 0

    @classmethod
    def of(cls, counts: dict[str, Integers], sums: dict[str, Integers], records: Totals) -> Self:
        size = sum(values.nbytes for values in records.values())
        return cls(counts, sums, {name: [values] for name, values in records.items()}, size)

    @classmethod
    def of_range(cls, job: Job, first: int, last: int, threads: int, room: int) -> Self:
        """Simulate the paths from `first` up to but without `last`, in `room` bytes of records."""
        try:
            return cls.of(*job.run(first, last, threads, room))
        except _core.LimitError as error:
            raise LimitError(str(error)) from None

    def room_for_records(self, max_memory: int) -> int:
        # Half, because joining the pieces of a record copies them.
        return max(max_memory // 2 - self.record_bytes, 0)

    def merge(self, later: "Tally") -> None:
        for totals, more in ((self.counts, later.counts), (self.sums, later.sums)):
            for name, values in more.items():
                totals[name] = totals[name] + values if name in totals else values
        for name, pieces in later.records.items():
            self.records.setdefault(name, []).extend(pieces)
        self.record_bytes += later.record_bytes

    def joined_records(self) -> Totals:
        for pieces in self.records.values():
            pieces[:] = pieces if len(pieces) == 1 else [np.concatenate(pieces)]
        return {name: pieces[0] for name, pieces in self.records.items()}

    def totals(self) -> Totals:
        totals: Totals = dict(self.counts)
        for name, limbs in self.sums.items():
            totals[name] = _core.exact_values(limbs)
        totals |= self.joined_records()
        return {name: read_only(values) for name, values in totals.items()}

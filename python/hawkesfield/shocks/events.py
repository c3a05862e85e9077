"""Simulated events of a shock process."""

from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base import checks
from .._base.banks import Banks, bank_index, count_of, position_of
from .._base.checks import Floats, Frame, Integers, Numbers
from .._base.errors import LimitError
from .._base.estimate import Estimate, from_hits, from_moments, from_variance
from .._base.lazy import pd
from ..runs.result import Result
from .clusters import events_and_cluster, jump_laws, warn_without_variance
from .jumps import IntensityJumps, PathId

if TYPE_CHECKING:
    from .process import ShockProcess  # noqa: F401

# In a table by path or time, and by bank.
MAX_TABLE_VALUES = 500_000_000


class Events(Result["ShockProcess"]):
    """Every event of every path, from `simulate_events`. Banks are given by their positions.

    Attributes:
        model: The shock process.
        counts: The number of events, by path and bank.
        total_counts: The number of events on each path.
        mean_count: The expected number of events by bank, as an `Estimate`.

    Examples:
        >>> events = hf.simulate_events(hf.Poisson(2.0), seed=1, banks=["North", "South"])
        >>> events.counts.tolist()
        [[3, 1]]
        >>> events.times(path=0, bank="South").round(2).tolist()
        [0.69]
    """

    array_figures = ("mean_count",)
    figure_meanings: ClassVar = {
        "events": "The expected number of events.",
        "any_event": "The chance of at least one event.",
    }

    @property
    def known_banks(self) -> Banks:
        return self.model.banks or 1

    @property
    def bank_count(self) -> int:
        """The number of banks."""
        return count_of(self.known_banks)

    @property
    def total_counts(self) -> Integers:
        """The number of events on each path."""
        return self.totals["event_counts"].astype(np.int64)

    @cached_property
    def _counts(self) -> Integers:
        self._require_table(self.paths, "use total_counts, or times(path) and banks(path)")
        counts = np.bincount(self._cells(), minlength=self.paths * self.bank_count)
        return checks.read_only(counts.reshape(self.paths, self.bank_count))

    @property
    def counts(self) -> Integers:
        """The number of events, by path and bank."""
        return self._counts

    @property
    def mean_count(self) -> Estimate[Floats]:
        """The expected number of events, by bank."""
        seen, counts = np.unique(self._cells(), return_counts=True)
        totals = (
            np.bincount(seen % self.bank_count, counts**power, self.bank_count) for power in (1, 2)
        )
        names = self.known_banks if isinstance(self.known_banks, tuple) else None
        mean = from_moments(next(totals), next(totals), self.paths, names=names)
        return mean.with_error_floor(self._rare_count(self.bank_count), 0.0)

    @cached_property
    def _cluster(self) -> float:
        return events_and_cluster(self.model, self.bank_count, self.horizon)[1]

    def _rare_count(self, shared_by: int = 1) -> float:
        """The events that one more cluster would bring."""
        warn_without_variance(jump_laws(self.model), "the number of events")
        return max(self._cluster / shared_by, 1.0) if self._cluster else 0.0

    def _path_of_events(self) -> Integers:
        return np.repeat(np.arange(self.paths), self.totals["event_counts"])

    def _cells(self) -> Integers:
        """Each event's place in a table by path and bank."""
        return self._path_of_events() * self.bank_count + self.totals["event_banks"]

    def _require_table(self, rows: int, remedy: str) -> None:
        if rows * self.bank_count > MAX_TABLE_VALUES:
            raise LimitError(
                f"a table of {rows:,} rows by {self.bank_count:,} banks is above the limit of "
                f"{MAX_TABLE_VALUES:,} values; {remedy}"
            )

    @cached_property
    def _starts(self) -> dict[str, Integers]:
        return {
            name.removesuffix("_counts"): np.append(0, np.cumsum(counts, dtype=np.int64))
            for name, counts in self.totals.items()
            if name.endswith("_counts")
        }

    def _column(self, kind: str, name: str, path: int) -> np.ndarray:
        path = checks.whole(path, "path", 0, self.paths - 1)
        return self.totals[f"{kind}_{name}"][slice(*self._starts[kind][path : path + 2])]

    def times(self, path: int = 0, bank: int | str | None = None) -> Floats:
        """The times of one path's events in order, in units of time.

        Args:
            path: The path's position, from 0.
            bank: The name or position of one bank. By default the events of all.
        """
        times = self._column("event", "times", path)
        return (
            times
            if bank is None
            else times[self.banks(path) == position_of(self.known_banks, bank)]
        )

    def banks(self, path: int = 0) -> NDArray[np.int32]:
        """The position of the bank of each of `times(path)`.

        Args:
            path: The path's position, from 0.
        """
        return self._column("event", "banks", path)

    def to_frame(self) -> Frame:
        """One row for each event: its path, time and bank, by name if the banks have names."""
        banks: np.ndarray | pd.Categorical = self.totals["event_banks"]
        if isinstance(self.known_banks, tuple):
            banks = pd.Categorical.from_codes(
                self.totals["event_banks"], bank_index(self.known_banks)
            )
        times = self.totals["event_times"]
        return pd.DataFrame({"path": self._path_of_events(), "time": times, "bank": banks})

    def intensity_jumps(self, path: int) -> IntensityJumps:
        if not self.model.has_random_jumps:
            return IntensityJumps(
                self.times(path), self.banks(path), np.ones(self.times(path).size)
            )
        order = np.argsort(self._column("jump", "times", path), kind="stable")
        return IntensityJumps(
            *(self._column("jump", name, path)[order] for name in IntensityJumps._fields)
        )

    def _intensity_and_compensator(self, times: Numbers, path: int) -> Floats:
        within = checks.Range(0, self.horizon, f"from 0 to the horizon, {self.horizon:g}")
        at = checks.floats(times, "times", within)
        self._require_table(4 * at.size, "ask for fewer times at once")
        distinct, back = np.unique(at.ravel(), return_inverse=True)
        jumps = self.intensity_jumps(path)
        repeatable = _core.STREAM_VERSION, *self.model.equal_stream_versions()
        drawn = PathId(self.seed, int(path)) if self.stream_version in repeatable else None
        values = self.model.intensity_on_path(jumps, distinct, self.bank_count, self.horizon, drawn)
        return values[:, back].reshape(2, *at.shape, self.bank_count)

    def intensity(self, times: Numbers, path: int = 0) -> Floats:
        """lambda(t) on one path, in events per unit of time, by time and bank.

        Args:
            times: From 0 to the horizon. The time of an event gives the value just before it.
            path: The path's position, from 0.
        """
        return np.asarray(self._intensity_and_compensator(times, path)[0])

    def compensator(self, times: Numbers, path: int = 0) -> Floats:
        """The integral of the intensity from 0, in events, by time and bank.

        Args:
            times: From 0 to the horizon.
            path: The path's position, from 0.
        """
        return np.asarray(self._intensity_and_compensator(times, path)[1])

    def headline_figures(self) -> dict[str, Estimate[float]]:
        totals = self.total_counts
        mean = from_variance(totals.mean(), totals.var(), self.paths)
        return {
            "events": mean.with_error_floor(self._rare_count(), 0.0),
            "any_event": from_hits(np.count_nonzero(totals), self.paths),
        }

    def title(self) -> str:
        return (
            f"{type(self.model).__name__} events of {self.bank_count:,} "
            f"bank{'s' * (self.bank_count != 1)}, horizon {self.horizon:g}, {self.paths:,} paths, "
            f"seed {self.seed}"
        )

    def expected_sizes(self) -> dict[str, int]:
        columns = {"event": ["times", "banks"]}
        if self.model.has_random_jumps:
            columns["jump"] = list(IntensityJumps._fields)
        sizes = {f"{kind}_counts": self.paths for kind in columns}
        for kind, names in columns.items():
            sizes |= {f"{kind}_{name}": int(self._starts[kind][-1]) for name in names}
        return sizes

"""Poisson shocks with another process's mean intensity."""

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import BanksLike, Floats
from .baseline import Piecewise
from .jumps import IntensityJumps
from .poisson import Poisson
from .process import Means, ShockProcess, checked_process, require_finite

# The share of a bank's expected shocks that a step function may have early or late.
MOST_MISPLACED = 1e-4
# The periods' ends are chosen from a grid of this many even steps, which is finer after each kink.
GRID_STEPS, HALVINGS = 256, 24
# Rates keep this many bits, so that they hardly depend on a processor's rounding.
KEPT_BITS = 24


class MatchedPoisson(ShockProcess):
    """Independent shocks with the mean intensity of another process, from `without_clustering`.

    A run draws them from `until` its horizon.

    Args:
        process: The shocks whose mean intensity each bank keeps at each time.
        banks: Their names or their number. By default those of `process`.

    Examples:
        >>> process = hf.MeanFieldHawkes(baseline=0.5, excitation=1.0, decay=1.2)
        >>> independent = process.without_clustering()
        >>> round(independent.mean_count(2.0), 3), round(process.mean_count(2.0), 3)
        (1.879, 1.879)
    """

    process: ShockProcess
    column_heading = "independent shocks"

    def __init__(self, process: ShockProcess, banks: BanksLike | None = None) -> None:
        process = checked_process(process, "process")
        if banks is not None and banks is not process.banks:
            process = process.replace(banks=banks)
        self._set_fields(process=process, banks=process.banks)
        self.set_derived(_step_functions={})

    def without_contagion(self) -> "MatchedPoisson":
        """This process itself, in which no shock excites another."""
        return self

    def without_clustering(self) -> "MatchedPoisson":
        """This process itself, whose shocks are independent."""
        return self

    def until(self, horizon: float) -> Poisson:
        """The same shocks up to a horizon, as a `Poisson` process with a `Piecewise` rate.

        Each bank's expected count is kept at every break and at the horizon. In between it is off
        by about 1e-4 of its last value at most.

        Args:
            horizon: T, in units of time.
        """
        horizon = checks.number(horizon, "horizon", checks.POSITIVE)
        known: dict[float, Poisson] = vars(self)["_step_functions"]
        if horizon not in known:
            known[horizon] = self._step_function(horizon)
        return known[horizon]

    def _step_function(self, horizon: float) -> Poisson:
        kinks = self.process.break_times()
        offsets = horizon * 0.5 ** np.arange(1, HALVINGS + 1, 0.5)
        after_kinks = (kinks[:, None] + np.append(0, offsets)).ravel()
        even = np.linspace(0, horizon, GRID_STEPS + 1)
        times = np.union1d(even, after_kinks[after_kinks < horizon])
        counts = self.mean_paths(times).events
        require_finite(counts, times)
        ends = _linear_pieces(times, counts / np.maximum(counts[-1], 1e-300))
        rates = np.diff(counts[ends], axis=0).clip(0) / np.diff(times[ends])[:, None]
        fractions, exponents = np.frexp(rates)
        rates = np.ldexp(np.round(np.ldexp(fractions, KEPT_BITS)), exponents - KEPT_BITS)
        levels = rates[:, 0].tolist() if rates.shape[1] == 1 else list(rates)
        rate = Piecewise(times[ends[1:-1]], levels) if len(levels) > 1 else levels[0]
        return Poisson(rate, banks=self.banks)

    def mean_paths(self, times: Floats) -> Means:
        return self.process.mean_paths(times)

    def break_times(self) -> Floats:
        return self.process.break_times()

    def expected_events(self, count: int, horizon: float, enough: float) -> float:
        return self.until(horizon).expected_events(count, horizon, enough)

    def to_engine(self, count: int, horizon: float) -> _core.ShockProcess:
        return self.until(horizon).to_engine(count, horizon)

    def intensity_and_compensator(
        self, jumps: IntensityJumps, times: Floats, count: int, horizon: float
    ) -> Floats:
        return self.until(horizon).intensity_and_compensator(jumps, times, count, horizon)

    def select_banks(self, order: np.ndarray, banks: tuple[str, ...]) -> "MatchedPoisson":
        return MatchedPoisson(self.process.select_banks(order, banks))


def _linear_pieces(times: Floats, shares: Floats) -> list[int]:
    """The rows between which straight lines follow all columns, by Ramer, Douglas and Peucker."""
    ends, spans = {0, len(times) - 1}, [(0, len(times) - 1)]
    while spans:
        first, last = spans.pop()
        along = (times[first:last, None] - times[first]) / (times[last] - times[first])
        line = shares[first] + along * (shares[last] - shares[first])
        gaps = np.abs(shares[first:last] - line).max(axis=1)
        if gaps.max() > MOST_MISPLACED:
            ends.add(worst := first + int(gaps.argmax()))
            spans += (first, worst), (worst, last)
    return sorted(ends)

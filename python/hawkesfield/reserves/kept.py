"""The trajectories that a run was asked to keep."""

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.banks import Banks, bank_index, count_of
from .._base.checks import Floats, Frame
from .._base.errors import InputError
from .._base.lazy import pd
from ..runs.tally import Totals


class KeptPaths:
    """The trajectories that `simulate(..., keep_paths=n)` kept. Its length is their number.

    Attributes:
        times: The start, and the end of each step, in units of time.
        reserves: The reserves, by path, time and bank.
        defaulted: Whether a bank defaulted by the horizon, by path and bank.

    Examples:
        >>> system = hf.BankSystem(3, reserves=0.5, volatility=0.5)
        >>> kept = hf.simulate(system, paths=100, seed=1, keep_paths=2).kept_paths
        >>> kept.reserves.shape
        (2, 101, 3)
        >>> kept.defaulted[0].tolist()
        [True, False, False]
    """

    def __init__(self, totals: Totals, times: Floats, banks: Banks) -> None:
        count = count_of(banks)
        self._totals = totals
        self._banks = banks
        self.times = times
        self.reserves: Floats = totals.get("kept_reserves", np.zeros(0)).reshape(
            -1, times.size, count
        )
        self.defaulted: NDArray[np.bool_] = (
            totals.get("kept_defaults", np.zeros(0)).reshape(-1, count) > 0
        )

    @property
    def factor(self) -> Floats | None:
        """The level of the factor Y, by path and time. None without a factor."""
        levels = self._totals.get("kept_factor")
        return None if levels is None else levels.reshape(-1, self.times.size)

    def __len__(self) -> int:
        return len(self.reserves)

    def shock_columns(self, path: int) -> tuple[Floats, NDArray[np.int32], Floats]:
        if not len(self):
            raise InputError("this result kept no trajectories; simulate with keep_paths=1 or more")
        path = checks.whole(path, "path", 0, len(self) - 1)
        counts = self._totals["kept_shock_counts"]
        own = slice(counts[:path].sum(), counts[: path + 1].sum())
        times, banks, sizes = (
            self._totals[f"kept_shock_{column}"][own] for column in ("times", "banks", "sizes")
        )
        return times, banks, sizes

    def shocks(self, path: int = 0) -> Frame:
        """One row for each shock: its exact time, its bank, and the jump in reserves.

        Args:
            path: The position of a kept path, from 0.
        """
        times, banks, sizes = self.shock_columns(path)
        return pd.DataFrame({"time": times, "bank": bank_index(self._banks)[banks], "size": sizes})

    def __repr__(self) -> str:
        return f"<{len(self)} kept paths of {count_of(self._banks):,} banks>"

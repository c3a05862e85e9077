"""The consecutive paths that `iterate_paths` hands over at once."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.banks import Banks, count_of
from .._base.checks import Floats
from .._base.errors import InputError

Field: TypeAlias = Literal["default_times", "final_reserves", "reserves", "shocks"]
SHOCK_COLUMNS = np.dtype(
    [("path", np.int64), ("time", np.float64), ("bank", np.int64), ("size", np.float64)]
)


class PathBatch:
    """Consecutive paths from `iterate_paths`. Its length is their number.

    Its arrays are yours to keep or change. A field that `record` did not name raises an
    `InputError`.

    Attributes:
        first_path: The number of its first path in the whole run, from 0.
        times: The start, and the end of each step, in units of time.
        banks: The banks' names, or their number if they have none.
        seed: The run's seed, also if it was drawn.

    Examples:
        >>> system = hf.BankSystem(3, reserves=0.5, volatility=0.5)
        >>> first, second = hf.iterate_paths(system, paths=100, seed=1, batch_paths=60)
        >>> second.first_path, len(second), second.final_reserves.shape
        (60, 40, (40, 3))
        >>> (first.default_times[0] <= 1).tolist()
        [True, False, False]
    """

    def __init__(
        self,
        paths: range,
        times: Floats,
        banks: Banks,
        seed: int,
        fields: Mapping[Field, np.ndarray],
    ) -> None:
        self.first_path = paths.start
        self.times = times
        self.banks = banks
        self.seed = seed
        self._paths = paths
        self._fields = fields

    def _field(self, name: Field) -> np.ndarray:
        if name not in self._fields:
            raise InputError(
                f"{name} was not recorded; call iterate_paths with record={[*self._fields, name]}"
            )
        return self._fields[name]

    @property
    def default_times(self) -> Floats:
        """By path and bank: the end of the step in which the bank defaulted, one of `times`.

        It is 0 for a bank that starts in default, or that a spillover fells at time 0, and `inf`
        for a survivor.
        """
        return self._field("default_times")

    @property
    def final_reserves(self) -> Floats:
        """The reserves at the horizon, by path and bank. They go on moving after a default."""
        return self._field("final_reserves")

    @property
    def reserves(self) -> Floats:
        """The reserves at each of `times`, by path, time and bank."""
        return self._field("reserves")

    @property
    def shocks(self) -> NDArray[np.void]:
        """A structured array with a row for each shock, in the order of path and time.

        Its columns are "path", the path's number in the whole run; "time", which is exact; "bank",
        a position; and "size", the jump in reserves. `pandas.DataFrame` takes it as it is.
        """
        return self._field("shocks")

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return (
            f"<paths {self.first_path:,} to {self._paths[-1]:,} of {count_of(self.banks):,} banks, "
            f"with {', '.join(self._fields)}>"
        )

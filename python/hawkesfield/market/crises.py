"""The returns on paths whose sector ends at or below a level, as a model for the runner."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.record import Record
from ..runs.settings import Resources, Settings
from ..runs.simulable import Simulable
from ..runs.tally import Job, Pieces, Tally, Totals
from .model import Market

# The search ends with the block of paths in which the sector's tries reach their most.
BLOCK, MOST_TRIES, TRIES_A_PATH = 1024, 30_000_000, 5000


class DrawnReturns(NamedTuple):
    """Simple returns by path, of the sector and then of each bank, and the tries behind them."""

    returns: Floats
    tries: int


class ConditionalReturns(Simulable[DrawnReturns], Record):
    """A path is tried again until its sector ends as low as asked, or is left out.

    Attributes:
        level: Of the sector's log return. None takes every path.
        first_path: The position of the first path among the seed's streams.
    """

    market: Market
    level: float | None = None
    first_path: int = 0

    may_stop_early = True

    def make_job(self, settings: Settings, resources: Resources) -> Job:
        rows = min(settings.paths, MOST_TRIES + BLOCK)
        # The record, and then the simple returns.
        resources.require_memory(16 * rows * (self.market.bank_count + 1), "use fewer paths")
        level = np.inf if self.level is None else self.level
        engine = self.market.returns_job(settings.steps, settings.seed, level, TRIES_A_PATH)
        return _BlockJob(engine, self.first_path, settings.paths)

    def stops_early(self, tally: Tally, done: int) -> bool:
        return bool(tally.counts["tries"][: done // BLOCK].sum() >= MOST_TRIES)

    def make_result(self, settings: Settings, totals: Totals) -> DrawnReturns:
        # The runner's chunks may have gone beyond the block that ends the search.
        blocks = slice(np.searchsorted(totals["tries"].cumsum(), MOST_TRIES) + 1)
        logs = totals["returns"][: totals["values"][blocks].sum()]
        returns = np.expm1(logs.reshape(-1, self.market.bank_count + 1))
        return DrawnReturns(returns, int(totals["tries"][blocks].sum()))


class _BlockJob:
    """It counts the tries and the recorded values by block."""

    def __init__(self, engine: Job, first_path: int, paths: int) -> None:
        self._engine, self._first_path, self._blocks = engine, first_path, paths // BLOCK + 1
        self.batch_paths = engine.batch_paths

    def run(self, first: int, last: int, threads: int, record_bytes: int) -> Pieces:
        tries, values = np.zeros((2, self._blocks), np.int64)
        pieces = []
        for block in range(first // BLOCK, (last - 1) // BLOCK + 1):
            start, end = max(first, block * BLOCK), min(last, (block + 1) * BLOCK)
            counts, _, records = self._engine.run(
                self._first_path + start, self._first_path + end, threads, record_bytes
            )
            pieces.append(records["returns"])
            tries[block], values[block] = counts["tries"][0], pieces[-1].size
        return {"tries": tries, "values": values}, {}, {"returns": np.concatenate(pieces)}

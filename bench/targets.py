"""A measured figure beside the target that the project sets for it."""

from collections.abc import Sequence
from typing import NamedTuple

import hawkesfield as hf
from timing import Ratio, print_table


class Score(NamedTuple):
    """`over_floor` is the run's time over that of drawing its normals alone."""

    workload: str
    measure: str
    measured: Ratio | float
    at_least: float | None = None
    at_most: float | None = None
    over_floor: Ratio | None = None

    def row(self) -> list[object]:
        value = float(self.measured)
        target, verdict = "", ""
        if self.at_least is not None:
            target, met = f"at least {self.at_least:g}", value >= self.at_least
        elif self.at_most is not None:
            target, met = f"at most {self.at_most:g}", value <= self.at_most
        if target:
            verdict = "met" if met else "**missed**"
        shown = self.measured if isinstance(self.measured, Ratio) else f"{value:.3g}"
        floor = "" if self.over_floor is None else f"{self.over_floor.median:.1f}"
        return [self.workload, self.measure, shown, target, verdict, floor]


class Entry(NamedTuple):
    """A row of a benchmark's own table, and what it adds to the table of targets."""

    row: list[object]
    scores: list[Score]


def print_entries(headers: Sequence[str], entries: Sequence[Entry]) -> list[Score]:
    print_table(headers, [entry.row for entry in entries])
    return [score for entry in entries for score in entry.scores]


def for_this_cpu(target: float) -> float:
    """Targets over Numba are set for AVX-512. Narrower vectors are held to 60% of them."""
    return target if hf.build_info().instruction_set == "avx512" else round(0.6 * target, 1)


def print_scores(scores: Sequence[Score]) -> None:
    headers = ["workload", "measure", "measured", "target", "verdict", "over the floor"]
    print_table(headers, [score.row() for score in scores])

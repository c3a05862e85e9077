"""Fair timings on a noisy machine."""

import platform
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import hawkesfield as hf


@dataclass(frozen=True)
class Ratio:
    """The quartiles over the rounds."""

    low: float
    median: float
    high: float

    def __float__(self) -> float:
        return self.median

    def __str__(self) -> str:
        low, median, high = (f"{float(f'{each:.3g}'):,g}" for each in astuple(self))
        return f"{median} ({low} to {high})"


class Race:
    """Runs the entrants in turn, round after round, so that all meet the same disturbances."""

    def __init__(
        self, entrants: dict[str, Callable[[], Any]], rounds: int, warm: bool = True
    ) -> None:
        # The first call compiles, and warms the caches.
        self.answers = {name: entrant() for name, entrant in entrants.items() if warm}
        self._seconds: dict[str, list[float]] = {name: [] for name in entrants}
        for _ in range(rounds):
            for name, entrant in entrants.items():
                started = time.perf_counter()
                self.answers[name] = entrant()
                self._seconds[name].append(time.perf_counter() - started)

    def seconds(self, name: str) -> float:
        return statistics.median(self._seconds[name])

    def ratio(self, slow: str, fast: str, scale: float = 1.0) -> Ratio:
        pairs = zip(self._seconds[slow], self._seconds[fast], strict=True)
        ratios = [scale * a / b for a, b in pairs]
        return Ratio(*statistics.quantiles(ratios, n=4, method="inclusive"))


def print_machine() -> None:
    cpu = platform.processor() or platform.machine()
    details = Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.exists() else []:
        if line.startswith("model name"):
            cpu = line.partition(":")[2].strip()
    print(f"{cpu}; {hf.build_info()}", flush=True)


def print_table(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print()
    for row in (headers, ["---"] * len(headers), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)

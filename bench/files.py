"""Reading a large table beside pandas, and writing the report of many banks. All is synthetic."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import hawkesfield as hf
from targets import Score, print_scores
from timing import Race, print_machine

EVENTS, BANKS = 1_000_000, 5000


def reading(folder: Path) -> Score:
    """pandas is told which column holds dates, and checks nothing."""
    seconds = np.random.default_rng(1).integers(1, 600, EVENTS).cumsum()
    pd.DataFrame({"time": pd.to_datetime(seconds, unit="s")}).to_csv(
        path := folder / "events.csv", index=False
    )
    entrants = {
        "ours": partial(hf.read_events, path),
        "pandas": partial(pd.read_csv, path, parse_dates=["time"]),
    }
    race = Race(entrants, rounds=3)
    print(f"{EVENTS:,} timestamps are read in {race.seconds('ours'):.1f} s")
    return Score(f"reading {EVENTS:,} timestamps", "time over pandas", race.ratio("ours", "pandas"))


def reporting(folder: Path) -> list[Score]:
    random = np.random.default_rng(1)
    sizes = random.lognormal(5, 1.5, BANKS)
    banks = pd.DataFrame(
        {"equity": sizes * random.uniform(0.04, 0.1, BANKS), "total_assets": sizes}
    )
    studies = [hf.study("balance-sheets", banks=banks, paths=200) for _ in range(4)]
    # A study keeps its page, so each round takes a new one.
    race = Race({"write": lambda: studies.pop().write(folder / "out")}, rounds=3)
    workload, size = f"`--out` for {BANKS:,} banks", (folder / "out/report.html").stat().st_size
    return [
        Score(workload, "seconds", race.seconds("write")),
        Score(workload, "MB of the report", size / 1e6),
    ]


def main() -> list[Score]:
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        return [reading(Path(folder)), *reporting(Path(folder))]


if __name__ == "__main__":
    print_scores(main())

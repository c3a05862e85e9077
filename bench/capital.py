"""The fit to the US banks' reports: its time, its growth with the rows, and its backtest.

It needs the reports and the failures in the folder HAWKESFIELD_DATA.
"""

import os
import resource
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

import hawkesfield as hf
from hawkesfield.capital.panel import ReportPanel
from targets import Score, print_scores
from timing import print_machine

RUN = {"threads": 2, "progress": False}
Answer = TypeVar("Answer")


def timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def tenfold(panel: ReportPanel) -> ReportPanel:
    """Each bank ten times. Each copy's equity is scaled a little, so that no two move alike."""
    banks = [f"{bank}.{copy}" for copy in range(10) for bank in panel.banks]
    scales = np.random.default_rng(1).uniform(0.95, 1.05, len(banks))
    equity, assets = np.tile(panel.equity, 10) * scales, np.tile(panel.total_assets, 10)
    closed = np.tile(panel.closed_days, 10)
    return ReportPanel(banks, banks, panel.first_date, 4, equity, assets, closed)


def print_backtests(panel: ReportPanel, horizon: float, models: list[str]) -> float:
    """Gives the seconds of the first model's."""
    test = partial(hf.backtest_capital, panel, start="2006-12-31", horizon=horizon, seed=1, **RUN)
    ours, seconds = timed(partial(test, model=models[0]))
    print(ours.by_origin.to_string(), ours, sep="\n")
    for model in models[1:]:
        print(f"Less {model}:", ours.compare(test(model=model)).to_string(), sep="\n", flush=True)
    return seconds


def main() -> list[Score]:
    if not (folder := os.environ.get("HAWKESFIELD_DATA")):
        print("Set HAWKESFIELD_DATA to the folder with the US reports.")
        return []
    warnings.simplefilter("ignore", hf.HawkesfieldWarning)
    pd.set_option("display.precision", 5)
    files = Path(folder, "us_banks_2001_2015.csv.gz"), Path(folder, "fdic_failed_banks.csv")
    fit, seconds = timed(partial(hf.fit_capital, *files, **RUN))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(fit, f"{seconds:.1f} s, {peak:.2f} GiB", sep="\n", flush=True)
    base, larger = (
        timed(partial(hf.fit_capital, panel, **RUN))[1] for panel in (fit.panel, tenfold(fit.panel))
    )
    print(f"Without reading, {base:.1f} s, and {larger:.1f} s for ten times the rows", flush=True)
    backtest = print_backtests(fit.panel, 1.0, ["hawkes", "poisson", "logit", "boosting"])
    print_backtests(fit.panel, 2.0, ["hawkes", "logit", "boosting"])
    return [
        Score("reading and fitting the US reports", "seconds", seconds, at_most=20),
        Score("reading and fitting the US reports", "GiB for the whole process", peak, at_most=1),
        Score("fit of ten times the reports", "time over the base", larger / base, at_most=11),
        Score("backtest of the US reports", "seconds", backtest, at_most=180),
    ]


if __name__ == "__main__":
    print_machine()
    print_scores(main())

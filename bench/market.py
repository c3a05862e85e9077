"""The market's fit beside the package arch, its growth with the banks, and its backtest.

The prices are those of twenty US banks if HAWKESFIELD_DATA is set, and synthetic otherwise.
"""

import os
import resource
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from arch.univariate import arch_model

import hawkesfield as hf
from targets import Score, print_scores
from timing import Race, print_machine

THREADS, DAYS = 2, 4700


def synthetic(banks: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    variance, moves = np.ones(banks + 1), np.empty((DAYS, banks + 1))
    for day, shocks in enumerate(random.standard_t(5, moves.shape) * 0.6**0.5):
        moves[day] = shocks * np.sqrt(variance)
        variance = 0.02 + 0.08 * moves[day] ** 2 + 0.9 * variance
    levels = np.exp(0.01 * (moves[:, 1:] + moves[:, :1]).cumsum(axis=0))
    return pd.DataFrame(levels, pd.bdate_range("2002", periods=DAYS)).add_prefix("bank ")


def garch_for_each(prices: pd.DataFrame) -> None:
    for _, own in prices.items():
        moves = 100 * np.diff(np.log(own[own > 0].to_numpy()))
        arch_model(moves, p=1, o=1, q=1, dist="t", rescale=False).fit(disp="off")


def backtests(prices: pd.DataFrame) -> Score:
    run = partial(hf.backtest, prices, start="2006-01-01", seed=1, threads=THREADS)
    started = time.perf_counter()
    ours, seconds = run("hawkes"), time.perf_counter() - started
    garch = run("garch")
    print(ours.compare(garch))
    for years in slice(None, "2012"), slice("2013", None):
        print(years, (ours.by_origin[years].mean() / garch.by_origin[years].mean()).to_dict())
    print(pd.concat([run(name).scores for name in ("poisson", "gaussian")], axis=1))
    return Score("backtest of 20 banks", "seconds", seconds, at_most=40)


def main() -> list[Score]:
    prices, fit = synthetic(20), partial(hf.fit_market, threads=THREADS)
    if folder := os.environ.get("HAWKESFIELD_DATA"):
        path = Path(folder) / "us20_prices.csv"
        prices = pd.read_csv(path, index_col=0, parse_dates=True).drop(columns="SP500")
    race = Race({"ours": partial(fit, prices), "arch": partial(garch_for_each, prices)}, rounds=3)
    print(f"{race.seconds('ours'):.2f} s; {race.answers['ours'].sector_log_likelihood:,.1f}")
    sizes = Race({f"{count}": partial(fit, synthetic(count)) for count in (20, 200)}, 2, warm=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return [
        Score("fit of 20 banks", "speed over arch", race.ratio("arch", "ours"), at_least=1),
        Score("fit of 200 banks", "time over that of 20", sizes.ratio("200", "20"), at_most=10),
        Score("fit of 200 banks", "GiB for the whole process", peak),
        backtests(prices),
    ]


if __name__ == "__main__":
    print_machine()
    print_scores(main())

"""Clearing beside HiGHS and NumPy, and the command's ranking beside one clearing."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

import hawkesfield as hf
from clearing_peers import numpy_clearing
from targets import Entry, Score, print_entries, print_scores
from timing import Race, print_machine, print_table

SCENARIOS = 10_000
HIGHS_SCENARIOS = 40
THREADS = 2
RANKED_BANKS = 5000


def highs(liabilities: NDArray, assets: NDArray, outside: NDArray) -> NDArray:
    owed = liabilities.sum(axis=1) + outside
    limits = sparse.csc_array(np.eye(owed.size) - (liabilities / owed[:, None]).T)
    bounds = np.column_stack([0 * owed, owed])
    return np.array([linprog(-np.ones(owed.size), limits, row, bounds=bounds).x for row in assets])


def batch(interbank_share: float) -> Entry:
    """Banks with 5% equity lose a common and an own share of their external assets."""
    random = np.random.default_rng(1)
    liabilities = random.exponential(size=(100, 100)) * (1 - np.eye(100))
    claims, debts = liabilities.sum(axis=0), liabilities.sum(axis=1)
    total = np.maximum(claims, debts) / interbank_share
    outside = 0.95 * total - debts
    losses = 0.03 * random.random((SCENARIOS, 1)) + 0.04 * random.normal(size=(SCENARIOS, 100))
    assets = (total - claims) * (1 - losses / (1 - interbank_share))
    assets = assets.clip(0)
    entrants = {
        "ours": partial(hf.clear, liabilities, assets, outside_debts=outside, threads=THREADS),
        "NumPy": partial(numpy_clearing, liabilities, assets, outside, THREADS, 250),
        "plain": partial(numpy_clearing, liabilities, assets, outside, 1, SCENARIOS),
        "HiGHS": partial(highs, liabilities, assets[:HIGHS_SCENARIOS], outside),
    }
    race = Race(entrants, rounds=5)
    ours = race.answers["ours"]
    for name in ("NumPy", "plain", "HiGHS"):
        theirs = race.answers[name]
        if np.abs(theirs / ours.payments[: len(theirs)] - 1).max() > 1e-9:
            raise SystemExit(f"{name} gives other payments")
    row = [
        f"{interbank_share:.0%}",
        f"{ours.defaulted.sum(axis=1).mean():.0f}",
        f"{race.seconds('ours'):.3f}",
        race.ratio("NumPy", "ours"),
        race.ratio("HiGHS", "ours", SCENARIOS / HIGHS_SCENARIOS / THREADS),
    ]
    name = f"clearing, {interbank_share:.0%} interbank"
    return Entry(row, [Score(name, "speed over NumPy", race.ratio("plain", "ours"), at_least=5)])


def large() -> list[object]:
    random, banks = np.random.default_rng(1), 100_000
    debtors = random.integers(banks, size=1_000_000)
    creditors = (debtors + random.integers(1, banks, size=debtors.size)) % banks
    loans = sparse.csr_array((random.exponential(size=debtors.size), (debtors, creditors)))
    assets = random.uniform(0, 8, banks)
    race = Race({"ours": partial(hf.clear, loans, assets, outside_debts=2.0)}, rounds=5)
    found = race.answers["ours"]
    return [f"{found.defaulted.sum():,}", found.default_round.max(), f"{race.seconds('ours'):.2f}"]


def ranking(name: str, asset_loss: float, recovery: float) -> Entry:
    """The whole command in a new process, on synthetic totals, beside a fresh model's clearing."""
    random = np.random.default_rng(1)
    sizes = random.lognormal(5, 1.5, RANKED_BANKS)
    books = {
        "total_assets": sizes,
        "equity": sizes * random.uniform(0.03, 0.1, RANKED_BANKS),
        "interbank_assets": sizes * random.uniform(0.05, 0.35, RANKED_BANKS),
    }
    options = {
        "asset_loss": asset_loss,
        "recovery_external": recovery,
        "recovery_interbank": recovery,
    }

    def defaults() -> int:
        return int(hf.StressTest(**books, **options).clear().defaulted.sum())

    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "banks.csv"
        pd.DataFrame(books).to_csv(table, index=False)
        flags = f"--asset-loss={asset_loss}", f"--recovery={recovery}"
        words = [sys.executable, "-m", "hawkesfield", "clear", table, *flags]
        command = partial(subprocess.run, words, check=True, capture_output=True, text=True)
        race = Race({"command": command, "clearing": defaults}, rounds=3, warm=False)
    if "largest borrowers" in race.answers["command"].stdout:
        raise SystemExit("the command did not rank every bank")
    ratio = race.ratio("command", "clearing")
    seconds = [f"{race.seconds(each):.1f}" for each in ("clearing", "command")]
    workload = f"`hawkesfield clear`, {RANKED_BANKS:,} banks, {name}"
    score = Score(workload, "time over one clearing", ratio, at_most=10)
    return Entry([name, f"{race.answers['clearing']:,}", *seconds], [score])


def main() -> list[Score]:
    print_machine()
    headers = ["interbank share", "mean defaults", "seconds", "over blocked NumPy", "over HiGHS"]
    scores = print_entries(headers, [batch(0.2), batch(0.5), batch(0.8)])
    print_table(["defaults among 100,000", "rounds", "seconds"], [large()])
    headers = ["stress", "defaults", "seconds to clear", "for the command, with its ranking"]
    return scores + print_entries(
        headers, [ranking("calm", 0.01, 1), ranking("cascade", 0.04, 0.9)]
    )


if __name__ == "__main__":
    print_scores(main())

"""Clearing beside HiGHS and NumPy."""

from functools import partial

import numpy as np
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


def main() -> list[Score]:
    print_machine()
    headers = ["interbank share", "mean defaults", "seconds", "over blocked NumPy", "over HiGHS"]
    scores = print_entries(headers, [batch(0.2), batch(0.5), batch(0.8)])
    print_table(["defaults among 100,000", "rounds", "seconds"], [large()])
    return scores


if __name__ == "__main__":
    print_scores(main())

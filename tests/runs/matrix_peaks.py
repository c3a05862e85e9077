"""For calls that build large matrices: the least `max_memory` that each accepts, and its peaks.

A line has a name, that limit, and the bytes that the call adds when it is refused and when it runs.
"""

import re
from functools import partial
from pathlib import Path

import numpy as np

import hawkesfield as hf


def matrix(count, share):
    values = np.random.default_rng(1).random((count, count))
    np.fill_diagonal(values, 1)
    return values * (values < share) / count


def simulation(count, *spillovers, shocks=None):
    sheets = {"equity": 50, "total_assets": 1000, "minimum_leverage": 0.02, "volatility": 0.2}
    shocked = {"shocks": shocks, "shock_size": -0.1} if shocks else {}
    system = hf.BankSystem(count, **sheets, spillovers=spillovers, **shocked)
    return partial(hf.simulate, system, paths=2, steps=4, seed=1, threads=1)


def stress(count, **loans):
    return hf.StressTest(count, total_assets=1000, equity=50, asset_loss=0.06, **loans)


def totals(lent):
    return hf.CounterpartyLoss(interbank_assets=lent, loss_given_default=0.6)


CALLS = {
    "loans from totals": lambda n: simulation(n, totals(30)),
    "few lenders": lambda n: simulation(n, totals(30 * (np.arange(n) % 10 == 0))),
    "two kinds of loans": lambda n: simulation(n, totals(30), totals(20)),
    "all loans": lambda n: simulation(n, hf.CounterpartyLoss(matrix(n, 1), 0.6)),
    "loans just dense": lambda n: simulation(n, hf.CounterpartyLoss(matrix(n, 0.26), 0.6)),
    "all holdings": lambda n: simulation(n, hf.FireSales(matrix(n, 1), 10, 0.01)),
    "holdings just dense": lambda n: simulation(n, hf.FireSales(matrix(n, 0.26), 10, 0.01)),
    "excitation": lambda n: simulation(n, shocks=hf.Hawkes(0.1, matrix(n, 1), 2)),
    "decay by bank": lambda n: simulation(
        n, shocks=hf.Hawkes(0.1, matrix(n, 1), np.linspace(2, 3, n))
    ),
    "events": lambda n: partial(hf.simulate_events, hf.Hawkes(0.1, matrix(n, 1), 2), paths=2),
    "clearing from totals": lambda n: stress(n, interbank_assets=30).clear,
    "clearing of loans": lambda n: stress(n, liabilities=matrix(n, 1)).clear,
    "ranking": lambda n: partial(stress(n, interbank_assets=30).rank_by_damage, candidates=[0]),
    "a network": lambda n: partial(hf.max_entropy_network, 1, 1, banks=[*map(str, range(2 * n))]),
}


def resident(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measured(call, limit):
    """The bytes that it adds, and those that it asks for if it is refused."""
    Path("/proc/self/clear_refs").write_text("5")
    before, asked = resident("VmRSS"), None
    try:
        call(max_memory=limit)
    except hf.LimitError as error:
        asked = int(1.01 * 2**30 * float(re.search(r"about (\S+) GiB", str(error))[1]))
    return resident("VmHWM") - before, asked


if __name__ == "__main__":
    for name, make in CALLS.items():
        make(20)()  # Imports allocate too.
        call, limit = make(600), 10**6
        refused, asked = measured(call, limit)
        while asked:
            allowed, asked = measured(call, limit := asked)
        print(name, limit, refused, allowed, sep=";")

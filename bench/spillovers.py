"""Cascades beside Numba, and beside the same systems without them.

The 51 banks are the EBA's if HAWKESFIELD_DATA is set, and synthetic otherwise.
"""

import os
import resource
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import hawkesfield as hf
from main_job_peers import Job, next_shock, on_threads
from targets import Score, for_this_cpu, print_scores
from timing import Race, print_machine

THREADS = 2
DYNAMICS = {
    "minimum_leverage": 0.02,
    "lending_rate": 0.5,
    "volatility": 0.2,
    "common_noise": 0.4,
    "shocks": hf.MeanFieldHawkes(0.5, 1.0, 1.2),
    "shock_size": -0.15,
}


class Network(NamedTuple):
    """Losses are in units of the loser's floor."""

    job: Job
    starts: NDArray[np.float64]
    claims: NDArray[np.float64]
    holdings: NDArray[np.float64]
    holders: NDArray[np.float64]
    softness: NDArray[np.float64]


@numba.njit(nogil=True, fastmath=True, error_model="numpy")
def cascade(
    network: Network, x: NDArray[np.float64], alive: NDArray[np.bool_], sold: NDArray[np.float64]
) -> None:
    loss, before = np.empty(x.size), np.empty(sold.size)
    while True:
        loss[:], before[:], is_over = 0.0, sold, True
        for bank in range(x.size):
            if alive[bank] and x[bank] <= 0:
                alive[bank] = is_over = False
                loss += network.claims[bank]
                sold += network.holdings[bank]
        if is_over:
            return
        for asset in range(sold.size):
            soft = network.softness[asset]
            fall = min(soft * np.sqrt(sold[asset]), 1) - min(soft * np.sqrt(before[asset]), 1)
            for bank in range(x.size):
                loss[bank] += fall * network.holders[asset, bank]
        for bank in range(x.size):
            if alive[bank]:
                x[bank] = np.log(max(np.exp(x[bank]) - loss[bank], 1e-6))


@numba.njit(nogil=True, fastmath=True, error_model="numpy")
def numba_paths(network: Network, paths: int, random: np.random.Generator) -> NDArray[np.float64]:
    job = network.job
    dt, fractions = 1 / job.steps, np.empty(paths)
    pull, scale = job.lending_rate * dt, job.volatility * np.sqrt(dt)
    own, common = scale * np.sqrt(1 - 0.4**2), scale * 0.4
    x, alive, sold = (
        np.empty(job.banks),
        np.empty(job.banks, np.bool_),
        np.empty(network.softness.size),
    )
    for path in range(paths):
        x[:], alive[:], sold[:] = network.starts, True, 0.0
        time, excited = next_shock(0.0, 0.0, job, random)
        total = x.sum()
        for step in range(job.steps):
            noise = random.standard_normal(job.banks)
            shared = pull * total / job.banks + common * random.standard_normal()
            for bank in range(job.banks):
                x[bank] = (1 - pull) * x[bank] + shared + own * noise[bank]
            while time < (step + 1) * dt:
                x[int(random.random() * job.banks)] += job.shock_size
                time, excited = next_shock(time, excited, job, random)
            total, fallen = 0.0, 0
            for bank in range(job.banks):
                total += x[bank]
                fallen += alive[bank] & (x[bank] <= 0)
            if fallen:
                cascade(network, x, alive, sold)
                total = x.sum()
        fractions[path] = 1 - alive.sum() / job.banks
    return fractions


def fifty_one_banks() -> tuple[str, hf.BankSystem]:
    name, random = "51 synthetic banks", np.random.default_rng(1)
    sizes = random.lognormal(12.5, 1, 51)
    equity, lent = sizes * random.uniform(0.032, 0.08, 51), sizes * random.uniform(0.03, 0.12, 51)
    sales = hf.FireSales(sizes[:, None] * random.exponential(0.01, (51, 8)), 2e4, 0.003, 5)
    if folder := os.environ.get("HAWKESFIELD_DATA"):
        name, table = "51 EBA banks", hf.read_banks(Path(folder, "eba_2016_banks.csv"))
        sizes, equity, lent = table.total_assets, table.equity, table.interbank_assets
        files = Path(folder, "eba_2016_bonds.csv"), Path(folder, "bond_markets_2015.csv")
        sales = hf.FireSales(*files, impact=5)
    loans = hf.CounterpartyLoss(np.outer(sizes / sizes.sum(), lent) * (1 - np.eye(51)), 0.6)
    return name, hf.BankSystem(
        equity=equity, total_assets=sizes, spillovers=[loans, sales], **DYNAMICS
    )


def beside_numba(paths: int = 100_000, steps: int = 50) -> list[Score]:
    name, system = fifty_one_banks()
    (loans, sales), floors = system.spillovers, 0.02 * system.total_assets
    holdings = sales.holdings.toarray()
    network = Network(
        Job(51, 0.0, 0.5, 0.2, -0.15, 0.5, 1.0, 1.2, steps),
        system.reserves.copy(),
        0.6 * loans.liabilities.toarray() / floors,
        holdings,
        np.ascontiguousarray(holdings.T / floors),
        5 * sales.daily_volatility / np.sqrt(sales.daily_volume),
    )
    run = partial(hf.simulate, steps=steps, paths=paths, seed=1, threads=THREADS)
    calm = system.replace(spillovers=[])
    entrants = {
        "numba": partial(on_threads, numba_paths, network, paths, THREADS),
        **{f"{way} with": partial(run, system, monitoring=way) for way in ("grid", "continuous")},
        **{f"{way} without": partial(run, calm, monitoring=way) for way in ("grid", "continuous")},
    }
    race = Race(entrants, rounds=7)
    ours, theirs = race.answers["grid with"].systemic_risk, race.answers["numba"].mean()
    print(f"{name}: {ours} in {race.seconds('grid with'):.2f} s; Numba gives {theirs:.5f}")
    workload, over = f"{name}, loans and fire sales", "time over that without spillovers"
    return [
        Score(workload, "speed over Numba", race.ratio("numba", "grid with"), for_this_cpu(4)),
        *(
            Score(
                f"{workload}, {way}", over, race.ratio(f"{way} with", f"{way} without"), at_most=1.3
            )
            for way in ("grid", "continuous")
        ),
    ]


def many_loans(count: int = 5000, links: int = 100_000) -> list[Score]:
    random = np.random.default_rng(1)
    sizes, debtors = random.lognormal(5, 1, count), random.integers(count, size=links)
    creditors = (debtors + random.integers(1, count, links)) % count
    amounts = sizes[creditors] * random.exponential(0.1 * count / links, links)
    loans = hf.CounterpartyLoss(
        sparse.csr_array((amounts, (debtors, creditors)), (count, count)), 0.6
    )
    calm = hf.BankSystem(
        equity=sizes * random.uniform(0.03, 0.08, count), total_assets=sizes, **DYNAMICS
    )
    run = partial(hf.simulate, steps=100, paths=10_000, seed=1, threads=THREADS)
    systems = {"with": calm.replace(spillovers=[loans]), "without": calm}
    race = Race({name: partial(run, each) for name, each in systems.items()}, rounds=2, warm=False)
    risks = ", ".join(f"{race.answers[name].systemic_risk} {name}" for name in systems)
    print(f"{count:,} banks: {risks}; {race.seconds('with'):.1f} s")
    workload = f"{count:,} banks with {links:,} loans"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return [
        Score(
            workload, "time over that without spillovers", race.ratio("with", "without"), at_most=2
        ),
        Score(workload, "GiB for the whole process", peak, at_most=1),
    ]


def main() -> list[Score]:
    return [*beside_numba(), *many_loans()]


if __name__ == "__main__":
    print_machine()
    print_scores(main())

"""Two further jobs beside Numba: ten banks under runaway shocks, and 51 unequal ones.

The 51 are the EBA's if HAWKESFIELD_DATA is set, and synthetic otherwise.
"""

import os
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

import hawkesfield as hf
from floor import normals_alone
from main_job_peers import on_threads
from targets import Score, for_this_cpu, print_scores
from timing import Race, print_machine

STEPS, THREADS = 100, 2


class Banks(NamedTuple):
    """Reserves are distances from default. Row j of `excitation` is what an event of j adds."""

    reserves: NDArray
    pulls: NDArray
    own_noise: NDArray
    common_noise: NDArray
    shock_size: float
    baseline: float
    excitation: NDArray
    decay: float


@numba.njit(nogil=True, fastmath=True, error_model="numpy")
def numba_paths(job: Banks, paths: int, random: np.random.Generator) -> NDArray:
    """One call draws a whole path's normals. A one-by-one excitation stands for the mean field."""
    count, fractions = job.reserves.size, np.empty(paths)
    reserves, lowest, excited = np.empty(count), np.empty(count), np.empty(len(job.excitation))
    for path in range(paths):
        reserves[:], lowest[:], excited[:] = job.reserves, job.reserves, 0.0
        noise, common = random.standard_normal((STEPS, count)), random.standard_normal(STEPS)
        mean, extra, faded, baseline = reserves.mean(), 0.0, 1.0, count * job.baseline
        wait = time = random.standard_exponential() / baseline
        for step in range(STEPS):
            total = 0.0
            for bank in range(count):
                before = reserves[bank]
                lowest[bank] = min(lowest[bank], before)
                moved = (
                    job.own_noise[bank] * noise[step, bank] + job.common_noise[bank] * common[step]
                )
                reserves[bank] = before + job.pulls[bank] * (mean - before) + moved
                total += reserves[bank]
            while time < (step + 1) / STEPS:
                pick, kept = random.random() * (baseline + extra), np.exp(-job.decay * wait)
                extra, faded = extra * kept, faded * kept
                if pick < baseline + extra:
                    hit = 0
                    if excited.size == 1:
                        hit = min(int(pick / (baseline + extra) * count), count - 1)
                        extra += job.excitation[0, 0]
                    else:
                        while hit < count - 1 and pick > job.baseline + faded * excited[hit]:
                            pick -= job.baseline + faded * excited[hit]
                            hit += 1
                        for bank in range(count):
                            excited[bank] += job.excitation[hit, bank] / faded
                            extra += job.excitation[hit, bank]
                    reserves[hit] += job.shock_size
                    total += job.shock_size
                wait = random.standard_exponential() / (baseline + extra)
                time += wait
            mean, defaults = total / count, 0
        for bank in range(count):
            defaults += min(lowest[bank], reserves[bank]) <= 0
        fractions[path] = defaults / count
    return fractions


def unequal_system() -> tuple[str, hf.BankSystem]:
    random, name = np.random.default_rng(1), "51 synthetic banks"
    sheets = {"reserves": random.uniform(0.4, 1.4, 51)}
    holdings = random.exponential(size=(51, 60)) * (random.random((51, 60)) < 0.3)
    if folder := os.environ.get("HAWKESFIELD_DATA"):
        name, table = "51 EBA banks", hf.read_banks(Path(folder, "eba_2016_banks.csv"))
        sheets = {
            "equity": table.equity,
            "total_assets": table.total_assets,
            "minimum_leverage": 0.02,
        }
        holdings = hf.read_holdings(Path(folder, "eba_2016_holdings.csv"))
    return name, hf.BankSystem(
        **sheets,
        lending_rate=np.linspace(0.2, 1, 51),
        volatility=np.linspace(0.2, 0.4, 51),
        common_noise=0.4,
        shocks=hf.Hawkes.from_holdings(holdings, 0.5, 1.2, 0.8),
        shock_size=-0.3,
    )


def score(name: str, system: hf.BankSystem, paths: int) -> Score:
    ones, shocks, rho = np.ones(system.bank_count), system.shocks, system.common_noise
    matrix = (
        shocks.excitation.toarray().T if isinstance(shocks, hf.Hawkes) else [[shocks.excitation]]
    )
    noise = ones * system.volatility / np.sqrt(STEPS)
    job = Banks(
        ones * (system.reserves - system.default_level),
        ones * system.lending_rate / STEPS,
        noise * np.sqrt(1 - rho**2),
        noise * rho,
        system.shock_size,
        shocks.baseline,
        np.ascontiguousarray(matrix),
        shocks.decay,
    )
    options = {
        "steps": STEPS,
        "seed": 1,
        "monitoring": "grid",
        "threads": THREADS,
        "progress": False,
    }
    entrants = {
        "ours": partial(hf.simulate, system, paths=paths, **options),
        "Numba": partial(on_threads, numba_paths, job, paths // 10, THREADS),
        "floor": partial(normals_alone, paths * system.bank_count * STEPS, THREADS),
    }
    race = Race(entrants, rounds=5)
    ours, theirs = race.answers["ours"].systemic_risk, race.answers["Numba"]
    if abs(theirs.mean() - ours.value) > 4 * np.sqrt(11) * ours.stderr:
        raise SystemExit(f"Numba gives {theirs.mean():.4f}, but hawkesfield {ours}")
    return Score(
        f"{name}, {paths:,} paths",
        "speed over Numba",
        race.ratio("Numba", "ours", 10),
        at_least=for_this_cpu(4),
        over_floor=race.ratio("ours", "floor"),
    )


def main() -> list[Score]:
    print_machine()
    return [
        score("10 banks, runaway shocks", hf.load_scenario("ten-banks").model, 10**6),
        score(*unequal_system(), 200_000),
    ]


if __name__ == "__main__":
    print_scores(main())

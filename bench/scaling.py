"""The cost of a bank-step by size, of ten times the work, and of a tiny run."""

import subprocess
import sys
from functools import partial

import numpy as np

import hawkesfield as hf
from floor import normals_alone
from main_job import system_of
from main_job_peers import Job
from targets import Score, print_scores
from timing import Race, print_machine, print_table

BANK_PATHS, STEPS, THREADS = 2_000_000, 100, 2
SIZES = 2, 10, 100, 1000, 10**4, 10**5, 10**6
TINY_ROUNDS = 10_000
simulate = partial(hf.simulate, seed=1, threads=THREADS, monitoring="grid", progress=False)
_GROWTH = """
import hawkesfield as hf
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
shocks = hf.MeanFieldHawkes(0.05, 1, 1.2)
before = peak()
hf.simulate(hf.BankSystem({}, 0.5, 0.5, 0.5, shocks=shocks, shock_size=-0.2), paths={}, threads=2)
print(peak() - before)
"""
_IMPORT = "import time; t = time.perf_counter(); import hawkesfield; print(time.perf_counter() - t)"


def in_new_process(code: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", code]))


def equal_banks(banks: int) -> hf.BankSystem:
    return system_of(Job(banks))


def unequal_banks(banks: int) -> hf.BankSystem:
    own = np.random.default_rng(1).uniform(0.4, 0.6, (3, banks))
    return equal_banks(banks).replace(reserves=own[0], lending_rate=own[1], volatility=own[2])


def by_size() -> list[Score]:
    rows, scores = [], []
    for kind, system in (("equal", equal_banks), ("unequal", unequal_banks)):
        entrants = {
            f"{banks:,}": partial(simulate, system(banks), steps=STEPS, paths=BANK_PATHS // banks)
            for banks in SIZES
        }
        floor = partial(normals_alone, BANK_PATHS * STEPS, THREADS)
        race = Race(entrants | {"floor": floor}, rounds=9)
        costs = [1e9 * race.seconds(name) / BANK_PATHS / STEPS for name in entrants]
        rows.append([f"{kind} banks, ns", *(f"{cost:.2f}" for cost in costs)])
        best, *_, worst = sorted(list(entrants)[1:], key=race.seconds)
        scores.append(
            Score(
                f"10 to 1,000,000 {kind} banks",
                "dearest bank-step over cheapest",
                race.ratio(worst, best),
                at_most=2,
                over_floor=race.ratio(worst, "floor"),
            )
        )
    print_table(["banks", *entrants], rows)
    return scores


def ten_times() -> list[Score]:
    base = partial(simulate, equal_banks(300), paths=2000, steps=STEPS)
    more = {"paths": partial(base, paths=20_000), "steps": partial(base, steps=10 * STEPS)}
    race = Race({"base": base} | more, rounds=7)
    # A tenth is allowed for the machine's noise.
    return [
        Score(f"ten times the {name}", "time over the base", race.ratio(name, "base"), at_most=11)
        for name in more
    ]


def memory() -> list[Score]:
    large, few, many = (
        in_new_process(_GROWTH.format(*run)) for run in ((10**6, 2), (10, 10**5), (10, 10**6))
    )
    return [
        Score("1,000,000 equal banks", "bytes a bank and thread", large / 2e6, at_most=200),
        Score("ten times the paths", "MiB more memory", max(many - few, 0) / 2**20, at_most=1),
    ]


def overhead() -> list[Score]:
    """A model keeps its description for the engine, so its first run costs more than the next."""
    run = partial(hf.simulate, paths=100, seed=1)
    unused = [equal_banks(10) for _ in range(TINY_ROUNDS + 1)]
    entrants = {"first": lambda: run(unused.pop()), "next": partial(run, equal_banks(10))}
    race = Race(entrants, TINY_ROUNDS)
    scores = [
        Score("10 banks, 100 paths", f"ms, {name} run", 1e3 * race.seconds(name), at_most=0.5)
        for name in entrants
    ]
    seconds = min(in_new_process(_IMPORT) for _ in range(3))
    return [*scores, Score("`import hawkesfield`", "seconds", seconds, at_most=0.5)]


def main() -> list[Score]:
    print_machine()
    return by_size() + ten_times() + memory() + overhead()


if __name__ == "__main__":
    print_scores(main())

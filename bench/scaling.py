"""The cost of a bank-step by size, of ten times the work, and of a tiny run."""

import subprocess
import sys
from functools import partial

import hawkesfield as hf
from main_job import system_of
from main_job_peers import Job
from timing import Race, print_machine, print_table

BANK_PATHS = 2_000_000
simulate = partial(hf.simulate, seed=1, threads=2, monitoring="grid", progress=False)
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


def main() -> None:
    print_machine()
    sizes = 2, 10, 100, 1000, 10**4, 10**5, 10**6
    entrants = {
        f"{banks:,}": partial(simulate, system_of(Job(banks)), paths=BANK_PATHS // banks)
        for banks in sizes
    }
    race = Race(entrants, rounds=5)
    print_table(
        ["banks", *entrants],
        [
            [
                "ns a bank-step",
                *(f"{1e7 * race.seconds(name) / BANK_PATHS:.2f}" for name in entrants),
            ]
        ],
    )

    base = partial(simulate, system_of(Job()))
    race = Race(
        {
            "base": partial(base, paths=2000),
            "paths": partial(base, paths=20_000),
            "steps": partial(base, paths=2000, steps=1000),
        },
        rounds=5,
    )
    tiny = Race({"tiny": partial(hf.simulate, system_of(Job(10)), paths=100, seed=1)}, rounds=500)
    memory = [
        in_new_process(_GROWTH.format(*run)) for run in ((10**6, 2), (10, 10**5), (10, 10**6))
    ]
    rows = [
        ["time for ten times the paths", race.ratio("paths", "base")],
        ["time for ten times the steps", race.ratio("steps", "base")],
        ["bytes a bank and thread, at a million banks", f"{memory[0] / 2e6:.0f}"],
        [
            "MiB for 100,000 and a million paths",
            f"{memory[1] / 2**20:.1f}, {memory[2] / 2**20:.1f}",
        ],
        ["ms for 10 banks and 100 paths", f"{1e3 * tiny.seconds('tiny'):.2f}"],
        ["seconds to import", f"{min(in_new_process(_IMPORT) for _ in range(3)):.2f}"],
    ]
    print_table(["measure", "value"], rows)


if __name__ == "__main__":
    main()

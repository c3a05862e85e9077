"""Whether `tolerance=` keeps its word: the realised error on systems with known answers."""

import sys
from pathlib import Path

import numpy as np

import hawkesfield as hf
from timing import print_machine, print_table

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from oracles.known_risks import known_risks

SEEDS = range(100)


def main() -> None:
    print_machine()
    rows = []
    for name, (system, horizon, risk, tolerance) in known_risks().items():
        asked = [{"tolerance": tolerance, "seed": seed, "progress": False} for seed in SEEDS]
        plain = [hf.simulate(system, horizon, **each) for each in asked]
        reduced = [hf.systemic_risk(system, horizon, **each) for each in asked]
        errors = (
            np.sqrt(np.mean([(figure.value - risk) ** 2 for figure in figures])) / tolerance
            for figures in ([each.systemic_risk for each in plain], reduced)
        )
        sizes = np.median([(each.steps, each.paths) for each in plain], axis=0)
        rows.append([name, tolerance, *(f"{n:,.0f}" for n in sizes), *(f"{e:.2f}" for e in errors)])
    print_table(["system", "tolerance", "steps", "paths", "`simulate`", "`systemic_risk`"], rows)


if __name__ == "__main__":
    main()

"""How fast simulation approaches the limit and its fluctuations as banks are added."""

import numpy as np

import hawkesfield as hf
from targets import Score
from timing import print_machine, print_table

BANK_PATHS = 10_000_000
STEPS = 32


def main() -> list[Score]:
    print_machine()
    shocks = hf.MeanFieldHawkes(baseline=0.05, excitation=1.0, decay=1.2)
    system = hf.BankSystem(3, 0.5, 0.5, 0.5, shocks=shocks, shock_size=-0.2)
    limit = hf.fluctuations(system)
    rows = []
    for banks in (3, 10, 30, 100, 300, 1000):
        paths = BANK_PATHS // banks
        result = hf.simulate(system.replace(banks=banks), steps=STEPS, paths=paths, seed=1)
        risk, chances = result.systemic_risk, result.default_counts.value
        squares = banks * (np.arange(banks + 1) / banks - risk.value) ** 2
        variance = chances @ squares
        stderr = np.sqrt(chances @ (squares - variance) ** 2 / paths)
        gap = f"{risk.value - limit.systemic_risk:.5f}"
        rows.append([f"{banks:,}", risk, gap, f"{variance:.4f} ± {stderr:.4f}"])
    rows.append(["limit", f"{limit.systemic_risk:.5f}", "", f"{limit.systemic_risk_variance:.4f}"])
    print_table(["banks M", "SR", "less the limit", "M Var(default fraction)"], rows)
    return []


if __name__ == "__main__":
    main()

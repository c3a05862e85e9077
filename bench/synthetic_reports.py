"""Write the bundled synthetic reports and closures. No bank in them is real."""

import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))

from oracles.capital import simulate_reports  # noqa: E402

FOLDER = ROOT / "python" / "hawkesfield" / "scenarios"
BANKS, QUARTERS = 300, 40


def main() -> None:
    """A calm start, a crisis in the seventh year, and new strain at the end."""
    quarters = np.arange(QUARTERS)
    frailty = 0.9 * np.exp(-(((quarters - 26) / 5) ** 2)) + 0.1 * np.maximum(quarters - 33, 0) - 0.2
    frailty += np.random.default_rng(1).normal(0, 0.1, QUARTERS)
    reports, closures, _ = simulate_reports(BANKS, QUARTERS, 1, frailty=frailty)
    reports.round({"equity": 3, "total_assets": 1}).to_csv(
        FOLDER / "synthetic-reports.csv", index=False
    )
    closures.to_csv(FOLDER / "synthetic-closures.csv", index=False)


if __name__ == "__main__":
    main()

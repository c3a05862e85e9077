"""Write the bundled synthetic prices, market values and balance sheets. No bank in them is real."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent.parent / "python" / "hawkesfield" / "scenarios"
TREES = ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Rowan", "Willow")
DAYS, LISTED, FAILED = 1500, 400, 1180
LATE, FAILING = TREES.index("Willow"), TREES.index("Elm")


def log_returns(random: np.random.Generator) -> np.ndarray:
    """A sector and each bank's own moves, all with jumps that excite further jumps."""
    loadings = np.array([0.8, 1.0, 1.2, 1.5, 0.6, 1.1, 1.35, 0.9])
    excitation, moves = np.zeros(len(TREES) + 1), np.zeros((DAYS, len(TREES)))
    for day in range(1, DAYS):
        # Two crises, the second of which fells a bank.
        excitation[0] += {620: 0.8, FAILED - 45: 1.5, FAILED: 1.0}.get(day, 0)
        excitation[FAILING + 1] += 1.5 * (day == FAILED - 30)
        jumps = random.poisson(0.02 + excitation)
        noise, sizes = random.standard_normal((2, jumps.size))
        move = 0.0006 + 0.007 * noise + 0.028 * np.sqrt(jumps) * sizes - 0.005 * jumps
        moves[day] = loadings * move[0] + move[1:]
        excitation = 0.94 * excitation + 0.045 * np.append(
            jumps[0], 0.6 * jumps[1:] + 0.4 * jumps[0]
        )
    moves[FAILED - 30 : FAILED, FAILING] -= 0.03
    return moves


def main() -> None:
    random = np.random.default_rng(1)
    days = pd.bdate_range("2015-01-05", periods=DAYS, name="date")
    growth = np.exp(log_returns(random).cumsum(axis=0))
    names = [f"Synthetic {tree}" for tree in TREES]
    prices = pd.DataFrame(growth * random.uniform(30, 90, len(TREES)), days, names)
    prices.iloc[:LISTED, LATE], prices.iloc[FAILED:, FAILING] = np.nan, 0
    prices.to_csv(FOLDER / "synthetic-prices.csv", float_format="%.2f")
    first = np.array([42, 18, 65, 24, 9, 30, 51, 6]) * 1000
    values = (prices.where(prices > 0) * 0 + growth * first).iloc[4::5]
    values.to_csv(FOLDER / "synthetic-market-cap.csv", float_format="%.0f")
    leverage = np.array([9, 12, 15, 24, 7, 13, 19, 10])
    sheets = [
        (day.date(), name, round(assets), round(assets / leverage[bank] * 0.9))
        for quarter, day in enumerate(pd.date_range("2014-09-30", days[-1], freq="QE"))
        for bank, name in enumerate(names)
        if bank != FAILING or day < days[FAILED]
        for assets in [first[bank] * leverage[bank] * 1.008**quarter]
    ]
    table = pd.DataFrame(sheets, columns=["date", "name", "total_assets", "equity"])
    table.to_csv(FOLDER / "synthetic-balance-sheets.csv", index=False)


if __name__ == "__main__":
    main()

"""The measures in money, bank by bank and path by path, from a run's kept shocks."""

import numpy as np


def waterfall(hole, assets, equity, bail_in_debt, insured, preference):
    """What bail-in debt, the fund and the uninsured lose, and the share that the last lose."""
    bailed_in = min(hole, bail_in_debt)
    rest, senior = hole - bailed_in, assets - equity - bail_in_debt
    fund = max(rest - (senior - insured), 0) if preference else rest * insured / senior
    return bailed_in, fund, rest - fund, (rest - fund) / (senior - insured)


def measures(system, shocks, steps, loans):
    """By measure and bank, for one path without noise on a grid over a horizon of 1.

    `loans[i, j]` is what i owes j, and is lost as the resolution says.
    """
    assets, start, plan = system.total_assets, system.equity, system.resolution
    floor, count = system.minimum_leverage * assets, system.bank_count
    equity, alive = start - system.stress.market_losses, np.ones(count, bool)
    found = {name: np.zeros(count) for name in ("creditor", "bail_in", "fund", "uninsured")}

    def cascade():
        while (fresh := np.flatnonzero(alive & (equity <= floor))).size:
            alive[fresh] = False
            for bank in fresh:
                hole = max(plan.cost[bank] * assets[bank] - equity[bank], 0)
                debts = plan.bail_in_debt[bank], plan.insured_deposits[bank]
                *borne, share = waterfall(
                    hole, assets[bank], start[bank], *debts, plan.depositor_preference
                )
                for name, amount in zip(found, (hole, *borne), strict=True):
                    found[name][bank] = amount
                equity[alive] -= share * loans[bank, alive]

    cascade()
    for step in range(steps):
        pulls = system.lending_rate * assets * alive
        ratios = (equity - floor) / assets
        lent = pulls * ((pulls @ ratios) / (pulls.sum() or 1) - ratios)
        moved = equity + alive * (lent - system.stress.losses[2 * step // steps] / 0.5) / steps
        hits = shocks[(shocks["time"] * steps).astype(int) == step]
        jumps = np.bincount(hits["bank"].to_numpy(int), hits["size"], count) * assets
        ended = np.where((moved <= floor) & (moved + jumps <= floor), floor, moved + jumps)
        equity[alive] = ended[alive]
        cascade()
    return {
        **{f"{name}_loss": amounts for name, amounts in found.items()},
        "equity_loss": start - equity,
        "capital_shortfall": alive * np.maximum(system.target_leverage * assets - equity, 0),
        "failed_assets": ~alive * assets,
    }

"""Clearing and the cash network, written straight from their definitions."""

import numpy as np
from scipy.optimize import linprog


def linear_programme(liabilities, assets, outside):
    """Eisenberg-Noe payments are the greatest that limited liability allows."""
    owed = liabilities.sum(axis=1) + outside
    shares = liabilities / np.maximum(owed, 1e-300)[:, None]
    limits = np.eye(len(owed)) - shares.T
    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    bounds = np.column_stack([0 * owed, owed])
    return linprog(-np.ones(len(owed)), limits, assets, bounds=bounds, options=options).x


def iterated(liabilities, assets, recovery=(1, 1), outside=0, charge_everyone=False, hasty=False):
    """Payments and receipts, by iteration from full payment. Leading axes are a batch."""
    payments = owed = liabilities.sum(axis=-1) + outside
    shares = liabilities / np.maximum(owed, 1e-300)[..., None]
    solvent_before = np.ones(owed.shape, dtype=bool)
    for _ in range(100_000):
        receipts = np.einsum("...i,...ij->...j", payments, shares)
        recovered = np.clip(recovery[0] * assets + recovery[1] * receipts, 0, owed)
        is_solvent = (assets + receipts >= owed * (1 - 1e-13)) & (not charge_everyone)
        before, payments = payments, np.where(is_solvent, owed, recovered)
        if hasty:
            # Stop at the first round without a new default, although payments are still falling.
            payments = np.where((is_solvent == solvent_before).all(-1)[..., None], before, payments)
            solvent_before = is_solvent
        if np.abs(before - payments).max() <= 1e-15 * owed.max():
            return payments, receipts
    raise AssertionError("the iteration did not converge")


def next_cash(network, cash, alive, loans, income, hasty=False):
    """By path: the new cash, the shortfall and what was owed."""
    loans = loans * (alive[:, :, None] & alive[:, None, :])
    held = cash + loans.sum(axis=2) - loans.sum(axis=1)
    external = (1 + network.interest_rate) * held + income
    due = loans * (1 + np.broadcast_to(network.loan_rate, cash.shape[1]))[:, None]
    payments, receipts = iterated(due, external, [1 - network.default_cost] * 2, hasty=hasty)
    owed = due.sum(axis=2)
    return external + receipts - owed, (owed - payments).sum(axis=1), owed.sum(axis=1)


def mean_field_loans(rate, cash):
    return rate / cash.shape[1] * np.maximum(cash[:, None, :] - cash[:, :, None], 0)


def rewired(network, periods, paths, random):
    """By path: defaults, the loss ratio and the last concentration, under noise alone."""
    rule, count = network.lending, network.bank_count
    rows, own = np.arange(paths)[:, None], np.arange(count)
    cash, alive = np.tile(network.cash, (paths, 1)), np.ones((paths, count), dtype=bool)
    lost, owed = np.zeros((2, paths))

    def candidates():
        allowed = alive[:, None, :] & ~np.eye(count, dtype=bool)
        return (random.random((paths, count, count)) * allowed).argmax(axis=2)

    def lenders():
        return ((links[:, :, None] == own) & alive[:, :, None]).sum(axis=1)

    links = candidates()
    for _ in range(periods):
        kept = 1 - rule.max_haircut / np.sqrt(lenders() + 1)
        earned = network.loan_rate * kept
        even = (earned - rule.opportunity_cost) / (earned - rule.recovery) * alive
        fitness = even / np.maximum(even.max(axis=1, keepdims=True), 1e-300)
        other = candidates()
        chance = 1 / (1 + np.exp(-rule.selectivity * (fitness[rows, other] - fitness[rows, links])))
        links = np.where((random.random(links.shape) < chance) | ~alive[rows, links], other, links)
        left = alive.sum(axis=1)
        concentration = np.where(left > 1, (lenders() ** 2).sum(axis=1) / left.clip(1) ** 2, 1)
        wanted = rule.rate * np.maximum(cash - cash[rows, links], 0)
        loans = np.zeros((paths, count, count))
        loans[rows, links, own] = np.minimum(wanted, (kept * cash)[rows, links])
        noise = network.volatility / np.sqrt(periods) * random.standard_normal(cash.shape)
        cash, shortfall, due = next_cash(network, cash, alive, loans, noise)
        alive &= cash >= 0
        lost, owed = lost + shortfall, owed + due
    return (~alive).sum(axis=1), lost / np.maximum(owed, 1e-300), concentration


def default_rounds(liabilities, assets, recovery, outside):
    """The fictitious default algorithm. In each round, the survivors so far pay in full."""
    payments = owed = liabilities.sum(axis=1) + outside
    shares, rounds = liabilities / np.maximum(owed, 1e-300)[:, None], np.zeros(len(owed), int)
    while (falls := (assets + payments @ shares < owed * (1 - 1e-13)) & (rounds == 0)).any():
        rounds[falls], before = rounds.max() + 1, np.inf
        while np.abs(before - payments).max() > 1e-15 * owed.max():
            recovered = np.clip(recovery[0] * assets + recovery[1] * payments @ shares, 0, owed)
            before, payments = payments, np.where(rounds > 0, recovered, owed)
    return rounds


def damage(liabilities, assets, recovery, outside, withheld):
    """By failing bank, the others' further losses and defaults. It is made to pay a fixed sum."""
    owed = liabilities.sum(axis=1) + outside
    payments, receipts = iterated(liabilities, assets, recovery, outside)
    found = []
    for bank, others in enumerate(~np.eye(len(owed), dtype=bool)):
        loans = liabilities.copy()
        loans[bank] *= (1 - withheld) * payments[bank] / max(owed[bank], 1e-300)
        left = iterated(loans, np.where(others, assets, 2 * owed), recovery, outside)[1]
        before, after = (assets + each < owed * (1 - 1e-13) for each in (receipts, left))
        found.append([(receipts - left)[others].sum(), (after & ~before)[others].sum()])
    return np.transpose(found)

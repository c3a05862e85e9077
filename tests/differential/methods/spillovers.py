"""Spillovers of every kind, with automatic steps, given ones or a tolerance, against quadrature."""

import warnings

import numpy as np

import hawkesfield as hf
from oracles.timed_losses import Bank, figures_of_pair, figures_of_star

from .. import checked, log_uniform, seed_from, time_unit

CASES = 300
LEVERAGE = 0.02


def any_bank(random):
    deviation = log_uniform(random, 0.2, 1.5)
    return Bank(deviation * random.uniform(0.3, 2.5), deviation)


def system_of(banks, floors, horizon, spillovers):
    distances, deviations = np.array(banks).T
    return hf.BankSystem(
        equity=floors * np.exp(distances),
        total_assets=floors / LEVERAGE,
        minimum_leverage=LEVERAGE,
        volatility=deviations / horizon**0.5,
        spillovers=spillovers,
    )


def pair(random, horizon, money):
    """Two banks, joined by any of the three channels."""
    banks, floors = [any_bank(random) for _ in range(2)], money * random.uniform(0.5, 2, 2)
    has_loans, has_sales, has_shared = np.unravel_index(random.integers(1, 8), (2, 2, 2))
    channels, amounts, impact = [], np.zeros(2), 0.0
    if has_loans:
        lent, lost = floors * log_uniform(random, 0.1, 3, 2), random.uniform(0.3, 1)
        channels.append(hf.CounterpartyLoss(np.array([[0, lent[1]], [lent[0], 0]]), lost))
        amounts += lost * lent
    if has_sales:
        held, volume = floors * random.uniform(5, 20, 2), money * log_uniform(random, 0.3, 30)
        channels.append(hf.FireSales(held[:, None], [volume], [0.005], impact=3))
        amounts += held * 3 * 0.005 * np.sqrt(held[::-1] / volume)
    if has_shared:
        impact = log_uniform(random, 0.1, 2)
        channels.append(hf.SharedLoss(impact))
    truths = figures_of_pair(banks, amounts / floors, impact / 2)
    return system_of(banks, floors, horizon, channels), truths


def star(random, horizon, money):
    """One debtor, and many creditors that are alike."""
    debtor, creditor, count = any_bank(random), any_bank(random), int(log_uniform(random, 2, 100))
    loss, loans = log_uniform(random, 0.1, 2), np.zeros((count + 1, count + 1))
    loans[0, 1:] = loss * money / 0.6
    floors = money * np.append(count, np.ones(count))
    channels = [hf.CounterpartyLoss(loans, 0.6)]
    system = system_of([debtor, *[creditor] * count], floors, horizon, channels)
    return system, figures_of_star(debtor, creditor, count, loss)


def case(random):
    horizon, money = time_unit(random), log_uniform(random, 1e-2, 1e9)
    system, truths = [pair, star][random.integers(2)](random, horizon, money)
    paths = int(log_uniform(random, 2e4, 2e5) / system.bank_count) + 300
    way, run = [
        ("automatic steps", {"paths": paths}),
        ("a tolerance", {"tolerance": 0.5 / paths**0.5}),
        ("2 to 200 steps", {"paths": paths, "steps": int(log_uniform(random, 2, 200))}),
    ][random.integers(3)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hf.HawkesfieldWarning)
        result = hf.simulate(system, horizon, seed=seed_from(random), threads=1, **run)
    figures = [
        lambda: result.systemic_risk,
        lambda: result.at_least(system.bank_count // 2 + 1),
        lambda: result.cascade_defaults,
    ]
    name = f"spillovers: {way}"
    checks = [checked(name, *each, system) for each in zip(figures, truths, strict=True)]
    return [check._replace(warned=check.warned or bool(caught)) for check in checks]

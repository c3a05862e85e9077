"""Cash networks against a count of shocks, and against the plain matrix version."""

from functools import cache

import numpy as np
from scipy import stats

import hawkesfield as hf
from differential import checked, log_uniform, seed_from, time_unit
from oracles.clearing import mean_field_loans, next_cash
from support import mean_of

CASES = 400
PLAIN_PATHS = 2000


def counted_shocks(random, horizon, unit):
    """A bank survives as many shocks as its cash exactly covers. Its loans change nothing."""
    banks, covered = int(log_uniform(random, 1, 2000)), int(log_uniform(random, 1, 30))
    size, expected = unit * random.choice([0.1, 0.3, 0.07]), covered * log_uniform(random, 0.1, 1.5)
    ring = np.roll(np.eye(banks), 1, axis=1) if 1 < banks < 50 and random.integers(2) else None
    network = hf.CashNetwork(
        banks,
        covered * size,
        None if ring is None else hf.FixedLending(1e-9 * size * ring),
        shocks=hf.Poisson(expected / horizon),
        shock_size=-size,
    )
    # With loans a tied bank falls with its debtor, so only the first default has a closed form.
    chance, steps = stats.poisson.sf(covered, expected), int(log_uniform(random, 1, 50))
    truths = {"any default": -np.expm1(banks * np.log1p(-chance))}
    if ring is None:
        truths["defaults"] = banks * chance
    return network, truths, steps, int(np.clip(1e6 / (banks * (steps + expected)), 200, 20_000))


def lending(random, horizon, unit):
    banks, steps = int(random.integers(2, 7)), int(random.integers(1, 9))
    matrix = unit * random.exponential(0.5, (banks, banks)) * (1 - np.eye(banks))
    is_fixed, rate = random.integers(2), log_uniform(random, 0.1, 10)
    shock_rate, size = log_uniform(random, 0.01, 10), -unit * log_uniform(random, 0.05, 1)
    deviation = unit * log_uniform(random, 0.7, 2)
    network = hf.CashNetwork(
        banks,
        unit * random.uniform(0.2, 1.2, banks),
        hf.FixedLending(matrix) if is_fixed else hf.MeanFieldLending(rate),
        deviation / np.sqrt(horizon),
        random.uniform(0.1, 0.9),
        shocks=hf.Poisson(shock_rate / horizon),
        shock_size=size,
        interest_rate=random.uniform(0, 0.03),
        loan_rate=random.uniform(0, 0.05, banks if random.integers(2) else None),
    )
    cash, lost, owed = np.tile(network.cash, (PLAIN_PATHS, 1)), 0, 0
    alive = cash > 0
    for _ in range(steps):
        income = deviation / np.sqrt(steps) * random.standard_normal(cash.shape)
        income += size * random.poisson(shock_rate / steps, cash.shape)
        loans = matrix if is_fixed else mean_field_loans(rate, cash)
        cash, shortfall, due = next_cash(network, cash, alive, loans, income)
        alive, lost, owed = alive & (cash >= 0), lost + shortfall, owed + due
    truths = {
        "defaults": mean_of((~alive).sum(axis=1)),
        "loss": mean_of(lost),
        "loss_ratio": mean_of(lost / np.maximum(owed, 1e-300)),
    }
    return network, truths, steps, PLAIN_PATHS


def case(random):
    horizon, unit = time_unit(random), log_uniform(random, 1e-3, 1e12)
    network, truths, steps, paths = (counted_shocks, lending)[random.integers(2)](
        random, horizon, unit
    )
    seed = seed_from(random)

    @cache
    def run():
        return hf.simulate(network, horizon, steps=steps, paths=paths, seed=seed, threads=1)

    def figure(name):
        return run().at_least(1) if name == "any default" else getattr(run(), name)

    return [
        checked(f"cash network: {name}", lambda name=name: figure(name), truth, network)
        for name, truth in truths.items()
    ]

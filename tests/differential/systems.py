"""Random banking systems with every feature, in any unit of time and money."""

import numpy as np
from scipy import stats

import hawkesfield as hf
from differential import log_uniform


def marks_from(random):
    rare = log_uniform(random, 1e-4, 1e-1)
    return [
        None,
        None,
        stats.expon(),
        stats.lognorm(random.uniform(0.5, 1.5)),
        stats.pareto(random.uniform(2.2, 4)),
        stats.norm(1, 1),
        hf.Empirical([0.3, 15], [1 - rare, rare]),
    ][random.integers(7)]


def shocks_from(random, banks, horizon):
    """From 0.001 to 30 unexcited shocks on a path."""
    rates = log_uniform(random, 1e-3, 30) / banks / horizon
    if banks > 1 and random.random() < 0.3:
        rates = rates * log_uniform(random, 0.01, 3, banks)
    decay = log_uniform(random, 0.5, 20) / horizon
    excitation = decay * random.uniform(0.2, 0.9) + random.choice([0, 2]) / horizon
    kind = random.integers(6 if banks <= 30 else 4)
    if kind == 0:
        return hf.Poisson(rates)
    if kind == 1:
        stress = hf.Piecewise([0.3 * horizon, 0.5 * horizon], [0.1 * rates, 4 * rates, 0 * rates])
        return hf.MeanFieldHawkes(stress, excitation, decay)
    if kind == 2:
        own = random.choice([0, 0.5])
        shape = decay if random.random() < 0.7 else hf.PowerLaw(1 / decay, 2)
        return hf.MeanFieldHawkes(rates, (1 - own) * excitation, shape, own * excitation)
    if kind == 3:
        jump = [excitation, stats.expon(scale=excitation / 2)][random.integers(2)]
        outside = stats.expon(scale=decay * log_uniform(random, 0.3, 5))
        rate = log_uniform(random, 1e-3, 3) / horizon
        start = rates * random.choice([0, 1, 3])
        return hf.DynamicContagion(rates, decay, rate, outside, jump, start)
    matrix = random.random((banks, banks)) * (random.random((banks, banks)) < 0.5) + np.eye(banks)
    return hf.Hawkes(rates, matrix * excitation / np.abs(np.linalg.eigvals(matrix)).max(), decay)


def factor_from(random, horizon):
    swing, rate = random.uniform(0.05, 0.3), log_uniform(random, 0.3, 3) / horizon
    walks = random.standard_t(3, (300, 6)).cumsum(axis=1) * swing / 4
    return [
        hf.BrownianFactor(swing / horizon**0.5, random.normal(0, 0.1) / horizon),
        hf.OrnsteinUhlenbeckFactor(rate, 0, swing / horizon**0.5),
        hf.CIRFactor(rate, 0.5, swing / horizon**0.5),
        hf.FactorPaths(walks),
    ][random.integers(4)]


def system_from(random, horizon):
    banks = int(random.choice([1, 2, 3, 5, 10, 30, 200], p=[0.15] * 6 + [0.1]))

    def by_bank(typical):
        return typical * (random.uniform(0.5, 1.5, banks) if random.random() < 0.4 else 1)

    keys = {
        "lending_rate": by_bank(random.choice([0, 0.5, 1.0]) / horizon),
        "volatility": by_bank(random.choice([0.02, 0.1, 0.3]) / horizon**0.5),
        "common_noise": random.choice([0, 0, 0.3, 0.8]),
    }
    if random.random() < 0.8:
        keys["shocks"], keys["shock_marks"] = (
            shocks_from(random, banks, horizon),
            marks_from(random),
        )
        keys["shock_size"] = by_bank(-log_uniform(random, 0.03, 1))
    if random.random() < 0.35:
        keys["factor"] = factor_from(random, horizon)
        keys["factor_loading"] = by_bank(1.0) * random.choice([-1, 1], banks)
    return hf.BankSystem(banks, 0.0 + 0.2 * by_bank(1.0), **keys)

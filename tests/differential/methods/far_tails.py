"""Importance sampling against closed forms, far beyond plain runs.

Without noise, and with shocks that only hurt, a level is reached if it is at the horizon.
"""

import numpy as np
from scipy import special, stats

import hawkesfield as hf
from differential import checked, log_uniform, seed_from, time_unit

CASES = 80
COUNTS = np.arange(1, 3000)


def at_least(defaults, chances):
    masses = np.ones(1)
    for chance in chances:
        masses = np.convolve(masses, [1 - chance, chance])
    return masses[defaults:].sum()


def compound(random):
    """Marks, and the chance that a Poisson number of them sums to more than a level."""
    kind, shape, rare = random.integers(4), random.uniform(0.3, 3), log_uniform(random, 1e-7, 1e-2)
    beyond = [
        lambda level: level < COUNTS,
        lambda level: stats.gamma.sf(level, shape * COUNTS),
        lambda level: stats.binom.sf(np.floor((level - COUNTS / 8) / 9.875), COUNTS, rare),
        # Levy's law is stable, and has no mean.
        lambda level: special.erf(COUNTS * np.sqrt(1e-12 / 2 / level)),
    ][kind]
    marks = [
        None,
        stats.gamma(shape),
        hf.Empirical([1 / 8, 10], [1 - rare, rare]),
        stats.levy(scale=1e-12),
    ]
    return marks[kind], lambda mean, level: stats.poisson.pmf(COUNTS, mean) @ beyond(level)


def poisson_shocks(random, horizon, banks):
    marks, chance = compound(random)
    means = log_uniform(random, 1e-6, 20) * log_uniform(
        random, 0.01 ** random.integers(2), 1, banks
    )
    defaults = [None, int(random.integers(1, min(banks, 4) + 1))][random.integers(2)]
    usual = means.max() if defaults else means.sum()
    levels = (usual + random.uniform(1, 6) * usual**0.5 + log_uniform(random, 0.5, 25)) * np.ones(
        banks
    )
    if defaults and random.random() < 0.5:
        levels *= log_uniform(random, 0.3, 1, banks)
    unit = log_uniform(random, 1e-3, 1e6)
    system = hf.BankSystem(
        banks,
        levels * unit / (1 if defaults else banks),
        shocks=hf.Poisson(means / horizon),
        shock_size=-unit,
        shock_marks=marks,
    )
    if defaults:
        return system, defaults, at_least(defaults, map(chance, means, levels))
    return system, None, chance(usual, levels[0])


def clusters(random, horizon, banks):
    """The total count of mean-field shocks is that of dynamic contagion with fixed jumps."""
    decay, rate = log_uniform(random, 1, 10) / horizon, log_uniform(random, 1e-6, 1) / horizon
    jump, count = (
        decay * random.uniform(0.3, 0.9) + random.choice([0, 3]) / horizon,
        random.integers(3, 40),
    )
    shocks, total = (
        hf.MeanFieldHawkes(rate / banks, jump, decay),
        hf.DynamicContagion(rate, decay, 0, 0, jump),
    )
    if banks == 1 or random.random() < 0.4:
        banks, outside = 1, stats.expon(scale=decay * random.uniform(0.5, 4))
        own = stats.expon(scale=jump / 2)
        shocks = total = hf.DynamicContagion(rate * random.integers(2), decay, rate, outside, own)
    system = hf.BankSystem(banks, (count - 0.5) / banks, shocks=shocks, shock_size=-1)
    truth = 1 - total.count_pmf(horizon, range(count)).sum()
    # The probabilities are known to 1e-9 or so.
    return (system, None, truth) if truth > 1e-7 else clusters(random, horizon, banks)


def noise(random, horizon, banks):
    volatility = log_uniform(random, 0.7 ** random.integers(2), 1, banks) / horizon**0.5
    distance, defaults = random.uniform(2, 6), int(random.integers(1, min(banks, 5) + 1))
    chances = 2 * stats.norm.sf(distance / volatility / horizon**0.5)
    return hf.BankSystem(banks, distance, 0, volatility), defaults, at_least(defaults, chances)


def case(random):
    horizon, banks = (
        time_unit(random),
        int(random.choice([1, 2, 5, 20, 100, 1000], p=[0.25, 0.2, 0.2, 0.2, 0.12, 0.03])),
    )
    draw = [poisson_shocks, poisson_shocks, clusters, noise][random.integers(4)]
    system, defaults, truth = draw(random, horizon, banks)
    if not 1e-60 < truth < 0.1:
        return case(random)
    seed, steps = seed_from(random), 50 if draw is noise else 10

    def sampled():
        return hf.tail_probability(system, horizon, defaults, steps=steps, paths=6000, seed=seed)

    model = system, horizon, defaults
    return [checked("tail probability, against closed forms", sampled, truth, model)]

"""Plants against Markov chains, cumulative hazards, renewal functions and planned stops."""

from functools import cache

import numpy as np
from scipy import optimize, stats

import hawkesfield as hf
from differential import checked, log_uniform, seed_from, time_unit
from hawkesfield.reliability import Component, Maintenance, Plant, k_out_of_n
from oracles.plants import HAZARDS, markov, with_stops

CASES = 400
EVENTS = 1_000_000


def chain(random, horizon):
    count = int(random.integers(1, 6))
    needed = int(random.integers(1, count + 1))
    rates = log_uniform(random, 1e-5, 300) * log_uniform(random, 0.3, 3, count)
    repairs = log_uniform(random, 0.3, 1e3, count) * (random.random(count) < 0.8)
    shock_rate, chances = log_uniform(random, 1e-3, 10) * random.integers(2), random.random(count)
    parts = [
        Component(
            str(at),
            stats.expon(scale=horizon / rates[at]),
            stats.expon(scale=horizon / repairs[at]) if repairs[at] else None,
            shock_probability=chances[at],
        )
        for at in range(count)
    ]
    structure = k_out_of_n(needed, *(part.name for part in parts))
    plant = Plant(parts, structure, shocks=hf.Poisson(shock_rate / horizon))
    truths = markov(
        rates / horizon, repairs / horizon, needed, horizon, shock_rate / horizon, chances
    )
    return plant, truths, 2 * (rates.sum() + count * shock_rate)


def minimal_repair(random, horizon):
    law, hazard = HAZARDS[random.choice(list(HAZARDS))]
    span = log_uniform(random, 1e-2, 1e4)
    age = log_uniform(random, 1e-2, 1e4) * random.integers(2)
    if hazard(age + span) - hazard(age) > 3000:
        span = optimize.brentq(lambda more: hazard(age + more) - hazard(age) - 3000, 0, span)
    scale, failures = horizon / span, hazard(age + span) - hazard(age)
    part = Component("part", law(scale), 0, initial_age=age * scale, age_reduction=0)
    truths = {"failures": failures, "final_reliability": np.exp(-failures)}
    return Plant([part]), truths, 2 * failures


def renewal(random, horizon):
    shape, cycles = log_uniform(random, 0.2, 30), log_uniform(random, 0.1, 1e3)
    scale = horizon / cycles / shape
    repair = horizon / cycles * log_uniform(random, 1e-3, 1)
    counts = np.arange(1, 5000)
    failures = stats.gamma.cdf(horizon - (counts - 1) * repair, counts * shape, scale=scale).sum()
    part = Component("part", stats.gamma(shape, scale=scale), repair)
    return Plant([part]), {"failures": failures}, 2 * cycles


def planned_stops(random, horizon):
    stops = int(log_uniform(random, 1, 100))
    period = horizon / (stops + 0.95)
    duration = period * random.uniform(0.01, 0.9)
    rate = log_uniform(random, 1e-3, 100) / horizon
    repair_rate = log_uniform(random, 0.1, 10) / duration
    parts = [
        Component("frame", stats.expon(scale=1 / rate), stats.expon(scale=1 / repair_rate)),
        Component("filter", 2 * horizon, maintenance=Maintenance(period, "period", duration)),
    ]
    truths = with_stops(rate, repair_rate, period, duration, horizon)
    return Plant(parts), truths, 2 * (stops + rate * horizon)


def case(random):
    horizon = time_unit(random)
    kind = (chain, chain, minimal_repair, renewal, planned_stops)[random.integers(5)]
    plant, truths, events = kind(random, horizon)
    paths, seed = int(min(EVENTS / (events + 10), 40_000)), seed_from(random)

    @cache
    def figures():
        return hf.simulate(plant, horizon, paths=paths, seed=seed, threads=1).headline_figures()

    return [
        checked(f"plant: {name}", lambda name=name: figures()[name], float(truth), plant)
        for name, truth in truths.items()
    ]

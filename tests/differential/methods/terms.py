"""Drift, changes in time, lending weights and support, against closed forms and plain code."""

import warnings

import numpy as np
from scipy import linalg, stats

import hawkesfield as hf
from oracles import terms as oracle
from oracles.known_risks import pulled_to_the_level

from .. import checked, log_uniform, seed_from, time_unit

CASES = 200
ORACLE_PATHS = 10_000


def first_passage(distance, drift, variance):
    """Of a Brownian motion with this total drift and variance, whose rates keep their ratio."""
    below, mirrored = stats.norm.cdf(
        np.array([-distance - drift, drift - distance]) / variance**0.5
    )
    return below + np.exp(-2 * drift * distance / variance) * mirrored


def any_weights(random, banks):
    """The argument, and its rows."""
    if random.random() < 0.4:
        vector = log_uniform(random, 0.05, 5, banks)
        return vector, np.tile(vector, (banks, 1))
    graph = log_uniform(random, 0.05, 5, (banks, banks)) * (random.random((banks, banks)) < 0.5)
    return graph, graph


def any_periods(random):
    breaks = np.sort(random.uniform(0.02, 0.98, random.integers(1, 4)))
    return breaks, np.diff([0, *breaks, 1])


def changing_clock(random, horizon, unit):
    """A drift in proportion to the variance rate is constant on the variance's clock."""
    (breaks, lengths), banks = any_periods(random), int(log_uniform(random, 1, 50))
    rates = log_uniform(random, 0.1, 3, lengths.size)
    rates /= rates @ lengths
    distance, drift = random.uniform(0.5, 2.5), random.uniform(-1.5, 1)
    system = hf.BankSystem(
        banks,
        distance * unit,
        volatility=hf.Piecewise(breaks * horizon, unit * np.sqrt(rates / horizon)),
        drift=hf.Piecewise(breaks * horizon, unit * drift * rates / horizon),
        common_noise=random.choice([0, 0.6]),
    )
    return system, [(lambda run: run.systemic_risk, first_passage(distance, drift, 1))], None


def linear_flow(random, horizon, unit):
    """The expected reserves follow the matrix exponential, period by period."""
    (breaks, lengths), banks = any_periods(random), int(random.integers(2, 9))
    given, rows = any_weights(random, banks)
    rates = log_uniform(random, 0.1, 5, (lengths.size, banks))
    start, drift, shocks = random.uniform(0.5, 3, banks), random.normal(0, 1, banks), 2.0
    totals, state = rows.sum(axis=1, keepdims=True), np.append(start, 1)
    pulls = (rows - totals * np.eye(banks)) / np.where(totals > 0, totals, 1)
    for length, rate in zip(lengths, rates, strict=True):
        generator = np.zeros((banks + 1, banks + 1))
        generator[:-1] = np.column_stack([rate[:, None] * pulls, drift - 0.2 * shocks])
        state = linalg.expm(length * generator) @ state
    system = hf.BankSystem(
        banks,
        start * unit,
        hf.Piecewise(breaks * horizon, rates / horizon),
        0.5 * unit / horizon**0.5,
        drift=drift * unit / horizon,
        lending_weights=given,
        shocks=hf.Poisson(shocks / horizon),
        shock_size=-0.2 * unit,
    )
    return system, [(lambda run: run.mean_reserve[-1], state[:-1].mean() * unit)], None


def pulled_by_an_anchor(random, horizon, unit):
    """Bank 0 never moves, and pulls the others to their level: each is Ornstein-Uhlenbeck."""
    banks, rate = int(log_uniform(random, 2, 50)), log_uniform(random, 0.1, 4)
    distance = random.uniform(0.3, 3) * np.sqrt(np.expm1(2 * rate) / (2 * rate))
    anchor = np.eye(banks)[0]
    system = hf.BankSystem(
        banks,
        (1 - anchor) * distance * unit,
        rate / horizon,
        (1 - anchor) * unit / horizon**0.5,
        -anchor * unit,
        lending_weights=anchor if random.random() < 0.4 else np.outer(1 - anchor, anchor),
    )
    chance = pulled_to_the_level(distance, 1, rate)
    return system, [(lambda run: run.systemic_risk, chance * (1 - 1 / banks))], None


def whole_budget(random, horizon, unit):
    """With short steps, a lone bank defaults only after it has had the whole budget.

    So it might as well start with that, whatever the trigger and the target.
    """
    distance, budget = random.uniform(0.5, 1.5), random.uniform(0.2, 1)
    trigger = distance * log_uniform(random, 0.1, 0.9)
    target = trigger + budget * random.choice([0, 0.3, 2])
    fund = hf.Recapitalisation(trigger * unit, target * unit, budget * unit)
    system = hf.BankSystem(1, distance * unit, 0, unit / horizon**0.5, support=fund)
    return system, [(lambda run: run.systemic_risk, first_passage(distance + budget, 0, 1))], None


def all_on_a_grid(random, horizon, unit):
    """There the steps are part of the question, so plain code answers the same one."""
    banks, steps = int(random.integers(2, 7)), int(random.integers(20, 40))
    given, rows = any_weights(random, banks)
    start, rate = random.uniform(0.3, 1.5, banks), log_uniform(random, 0.1, 1.5, banks)
    sigma, drift, change = random.uniform(0.3, 1.2, 2), random.normal(-0.3, 0.5, 2), 0.5
    trigger, leaves = random.uniform(0.1, 0.5), random.random() < 0.5
    fund = np.array([trigger, trigger + random.uniform(0, 0.5), log_uniform(random, 0.1, 3)])
    system = hf.BankSystem(
        banks,
        start * unit,
        rate / horizon,
        hf.Piecewise([change * horizon], sigma * unit / horizon**0.5),
        drift=hf.Piecewise([change * horizon], drift * unit / horizon),
        lending_weights=given,
        after_default="leaves" if leaves else "stays",
        support=hf.Recapitalisation(*fund * unit),
    )
    defaults, _, cost = oracle.simulate(
        start,
        np.linspace(0, 1, 2 * (steps // 2) + 1),
        lambda time: rate,
        lambda time: sigma[int(time > change)],
        lambda time: drift[int(time > change)],
        rows,
        ORACLE_PATHS,
        leaves=leaves,
        fund=tuple(fund),
        seed=seed_from(random),
    )
    truths = (
        hf.Estimate(each.mean(), each.std() / ORACLE_PATHS**0.5, ORACLE_PATHS)
        for each in (defaults.mean(axis=1), cost * unit)
    )
    readers = (lambda run: run.systemic_risk), (lambda run: run.support_cost)
    return system, list(zip(readers, truths, strict=True)), 2 * (steps // 2)


KINDS = [changing_clock, linear_flow, pulled_by_an_anchor, whole_budget, all_on_a_grid]


def case(random):
    horizon, unit = time_unit(random), log_uniform(random, 1e-2, 1e6)
    kind = KINDS[random.integers(len(KINDS))]
    system, figures, grid_steps = kind(random, horizon, unit)
    paths = int(log_uniform(random, 2e3, 1e4))
    ways = [("automatic steps", {"paths": paths}), ("a tolerance", {"tolerance": 0.3 / paths**0.5})]
    way, run = ways[random.integers(2)]
    if grid_steps:
        way, run = "given steps", {"paths": paths, "steps": grid_steps, "monitoring": "grid"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hf.HawkesfieldWarning)
        result = hf.simulate(system, horizon, seed=seed_from(random), threads=1, **run)
    name = f"terms: {kind.__name__.replace('_', ' ')}, {way}"
    checks = [
        checked(name, lambda read=read: read(result), truth, system) for read, truth in figures
    ]
    return [check._replace(warned=check.warned or bool(caught)) for check in checks]

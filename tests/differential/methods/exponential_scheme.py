"""The exponential scheme where its steps matter, with automatic steps or under a tolerance."""

import warnings

import numpy as np
from scipy import stats

import hawkesfield as hf
from oracles.known_risks import brownian, pulled_to_the_level

from .. import checked, log_uniform, seed_from, time_unit

CASES = 300


def pulled_distance(random, rate):
    """For a unit volatility: a start from which a pull to the level leaves the outcome open."""
    return random.uniform(0.3, 3) * np.sqrt(np.expm1(2 * rate) / (2 * rate))


def unequal_lending(random, horizon, unit):
    """The other banks never move and cannot fail. They pull the first one to its level."""
    banks, rate = int(log_uniform(random, 2, 30)), log_uniform(random, 0.1, 4)
    distance, first = pulled_distance(random, rate), np.eye(banks)[0]
    lending = first * rate / (1 - 1 / banks) / horizon
    noise = first * unit / horizon**0.5
    system = hf.BankSystem(banks, first * distance * unit, lending, noise, (first - 1) * unit)
    chance = pulled_to_the_level(distance, 1, rate)
    return system, [
        (lambda run: run.systemic_risk, chance / banks),
        (lambda run: run.at_least(1), chance),
    ]


def reverting_factor(random, horizon, unit):
    """Banks without noise of their own move as one."""
    banks, rate = int(log_uniform(random, 1, 30)), log_uniform(random, 0.1, 4)
    distance = pulled_distance(random, rate)
    factor = hf.OrnsteinUhlenbeckFactor(rate / horizon, 0, unit / horizon**0.5, distance * unit)
    system = hf.BankSystem(banks, distance * unit, factor=factor)
    chance = pulled_to_the_level(distance, 1, rate)
    return system, [
        (lambda run: run.systemic_risk, chance),
        (lambda run: run.at_least(banks), chance),
    ]


def equal_lending(random, horizon, unit):
    """Lending at one rate leaves the mean a Brownian motion."""
    banks, common = int(log_uniform(random, 2, 30)), random.choice([0, 0.5, 0.9])
    deviation = unit * np.sqrt(common**2 + (1 - common**2) / banks)
    distance, rate = deviation * random.uniform(0.5, 3), log_uniform(random, 0.1, 10) / horizon
    system = hf.BankSystem(banks, distance, rate, unit / horizon**0.5, common_noise=common)
    event = brownian(distance, deviation)
    return system, [
        (lambda run: run.systemic_event, event),
        (lambda run: run.mean_reserve[-1], distance),
    ]


def ruin(random, horizon, unit):
    """Cramér and Lundberg's. A bank may be hit and recover within one step."""
    loading, capital, claims = random.uniform(2, 4), random.uniform(0.2, 4), 60
    income = hf.BrownianFactor(0, drift=loading * claims * unit / horizon)
    shocks = {"shocks": hf.Poisson(claims / horizon), "shock_marks": stats.expon()}
    system = hf.BankSystem(1, capital * unit, factor=income, shock_size=-unit, **shocks)
    return system, [(lambda run: run.systemic_risk, np.exp((1 / loading - 1) * capital) / loading)]


def case(random):
    horizon, unit = time_unit(random), log_uniform(random, 1e-2, 1e6)
    kind = [unequal_lending, reverting_factor, equal_lending, ruin][random.integers(4)]
    system, figures = kind(random, horizon, unit)
    paths = int(log_uniform(random, 2e3, 2e4))
    way, run = [
        ("automatic steps", {"paths": paths}),
        ("a tolerance", {"tolerance": 0.2 / paths**0.5}),
    ][random.integers(2)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hf.HawkesfieldWarning)
        result = hf.simulate(system, horizon, seed=seed_from(random), threads=1, **run)
    name = f"exponential scheme: {way}"
    checks = [
        checked(name, lambda read=read: read(result), truth, system) for read, truth in figures
    ]
    return [check._replace(warned=check.warned or bool(caught)) for check in checks]

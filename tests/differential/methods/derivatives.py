"""Derivatives against those of closed forms, at zero and near it too."""

import numpy as np
from scipy import stats

import hawkesfield as hf
from hawkesfield.reliability import Component, Plant

from .. import checked, log_uniform, seed_from, time_unit
from .simulation import crossing

CASES = 400


def small_or_not(random):
    return float(random.choice([0, log_uniform(random, 1e-9, 1e-2), random.uniform(0.1, 1)]))


def slope_of(function, step=1e-5):
    return (function(step) - function(-step)) / (2 * step)


def drifting_banks(random, horizon):
    """Brownian banks under a drift, some of which may be very far from default."""
    banks, unit = int(log_uniform(random, 1, 30)), log_uniform(random, 1e-3, 1e6)
    distances = random.uniform(0.2, 3, banks)
    distances[1:] *= random.choice([1, 100])
    drift = small_or_not(random) * random.choice([-1, 1])
    factor = hf.BrownianFactor(0, drift * unit / horizon)
    system = hf.BankSystem(banks, distances * unit, 0, unit / horizon**0.5, factor=factor)
    truths = {
        "factor.drift": slope_of(lambda by: crossing(distances, 1, drift + by)) * horizon,
        "reserves": slope_of(lambda by: crossing(distances + by, 1, drift)),
        "volatility": slope_of(lambda by: crossing(distances, 1 + by, drift)) * horizon**0.5,
        "common_noise": np.zeros(1),
    }
    name = str(random.choice(list(truths), p=[0.45, 0.3, 0.15, 0.1]))
    return system, name, truths[name].mean() / unit


def fatal_shocks(random, horizon):
    """A bank survives if its noise stays clear of the level and no first shock comes."""
    rate, distance = small_or_not(random), random.uniform(0.5, 6)
    shocks, name = [
        (hf.Poisson(rate / horizon), "shocks.rate"),
        (hf.MeanFieldHawkes(rate / horizon, 0.5 / horizon, 1 / horizon), "shocks.baseline"),
        (hf.DynamicContagion(rate / horizon, 1 / horizon, 0, 0, 0.5 / horizon), "shocks.baseline"),
    ][random.integers(3)]
    system = hf.BankSystem(1, distance, 0, horizon**-0.5, shocks=shocks, shock_size=-100)
    return system, name, horizon * np.exp(-rate) * (1 - crossing(distance, 1))


def cash_network(random, horizon):
    """One period without loans: a bank defaults if a shock comes or its noise exceeds its cash."""
    banks, rate = int(log_uniform(random, 1, 10)), small_or_not(random)
    cash, unit = random.uniform(0.3, 3), log_uniform(random, 1e-3, 1e6)
    shocks = {"shocks": hf.Poisson(rate / horizon), "shock_size": -100 * unit}
    network = hf.CashNetwork(banks, cash * unit, volatility=unit / horizon**0.5, **shocks)
    truths = {
        "shocks.rate": horizon * stats.norm.cdf(cash),
        "interest_rate": -cash * stats.norm.pdf(cash),
    }
    name = str(random.choice(list(truths)))
    return network, name, banks * np.exp(-rate) * truths[name]


def ageing_part(random, horizon):
    """Under minimal repair in no time, the failures are the growth of the cumulative hazard."""
    age, life = small_or_not(random), log_uniform(random, 0.5, 5)
    price = log_uniform(random, 1e-2, 1e6)
    law = stats.weibull_min(2, scale=life * horizon)
    part = Component("a", law, 0, initial_age=age * horizon, age_reduction=0, repair_cost=price)
    failures = (1 + 2 * age) / life**2
    truths = {
        "a.initial_age": price * 2 / life**2 / horizon,
        "a.lifetime": -2 * price * failures / law.mean(),
    }
    name = str(random.choice(list(truths)))
    return Plant([part]), name, truths[name]


def case(random):
    kind = [drifting_banks, drifting_banks, fatal_shocks, cash_network, ageing_part]
    horizon = time_unit(random)
    model, name, truth = kind[random.integers(len(kind))](random, horizon)
    paths = int(log_uniform(random, 2000, 40_000))
    run = {"steps": 1, "paths": paths, "seed": seed_from(random), "threads": 1}

    def derivative():
        return hf.sensitivities(model, horizon, [name], **run)[name]

    return [checked(f"derivative: {type(model).__name__}", derivative, truth, (name, model))]

"""Plain runs, targets, comparisons and variance reduction, on models without a bias of steps."""

import functools

import numpy as np
from scipy import linalg, stats

import hawkesfield as hf

from .. import checked, log_uniform, seed_from, time_unit

CASES = 400


def crossing(distance, deviation, drift=0.0):
    """That a Brownian motion with this final deviation and mean ever falls by the distance."""
    mirrored = -2 * drift * distance / deviation**2
    mirrored += stats.norm.logcdf((drift - distance) / deviation)
    return stats.norm.cdf(-(distance + drift) / deviation) + np.exp(mirrored)


def shortfall(chances, level):
    """Of the defaulted share, from the chance of each count."""
    beyond = np.minimum(np.cumsum(chances[::-1]), 1 - level)
    return np.diff(beyond, prepend=0) @ np.linspace(1, 0, len(chances)) / (1 - level)


def bank_count(random):
    return int(log_uniform(random, 1, 3000)) if random.random() < 0.7 else 1


def run_for(random, work):
    paths = int(np.clip(log_uniform(random, 2e5, 1e6) / work, 200, 20_000))
    return {"paths": paths, "seed": seed_from(random), "threads": 1}


def any_process(random, horizon, rate):
    """A process with `rate` first shocks for a bank over the horizon, and its mean count."""
    kind, decay = random.integers(4), log_uniform(random, 0.3, 30)
    jump = min(decay * random.uniform(0.1, 1.3), decay + 1.5)
    external, size = log_uniform(random, 1e-4, 3) * (kind == 3), log_uniform(random, 0.1, 10)
    # The count, the intensity and 1 follow a linear equation.
    slopes = [[0, 1, 0], [0, jump - decay, rate * decay + external * size], [0, 0, 0]]
    count = (linalg.expm(slopes) @ [0, rate, 1])[0]
    rate, decay, jump, external, size = np.array([rate, decay, jump, external, size]) / horizon
    if kind == 0:
        return hf.Poisson(rate), rate * horizon
    if kind == 1:
        return hf.MeanFieldHawkes(rate, jump, decay), count
    if kind == 2:
        return hf.MeanFieldHawkes(rate, jump / 2, decay, jump / 2), count
    return hf.DynamicContagion(rate, decay, external, stats.expon(scale=size), jump), count


def any_marks(random):
    kinds = [
        (None, 1.0),
        (stats.expon(), 1.0),
        (stats.lognorm(1.5), np.exp(1.125)),
        (hf.Empirical([1, 1000], weights=[0.9999, 0.0001]), 1.0999),
        (stats.pareto(1.5), 3.0),
    ]
    return kinds[random.choice(5, p=[0.3, 0.25, 0.2, 0.2, 0.05])]


def diffusion(random, horizon):
    """Banks that share noise and a factor. Each is a Brownian motion, which the bridge suits."""
    banks, unit = bank_count(random), log_uniform(random, 1e-2, 1e2)
    distance, drift = random.uniform(0.3, 4.5) * unit, random.normal(0, 0.5) * unit
    common, part = random.choice([0, 0.5, 0.9]), random.choice([0, 0.3])
    factor = hf.BrownianFactor(part * unit / horizon**0.5, drift / horizon)
    volatility = unit * ((1 - part**2) / horizon) ** 0.5
    system = hf.BankSystem(banks, distance, 0, volatility, common_noise=common, factor=factor)
    run = run_for(random, 2 * banks) | {"horizon": horizon, "steps": 2}
    risk, moved = crossing(distance, unit, drift), distance * random.uniform(1.01, 1.5)
    result = hf.simulate(system, **run)
    figures = {
        "simulate: systemic risk": (lambda: result.systemic_risk, risk),
        "simulate: defaults": (lambda: result.defaults, risk * banks),
        "simulate: mean reserve": (lambda: result.mean_reserve[-1], distance + drift),
        "systemic_risk": (lambda: hf.systemic_risk(system, **run), risk),
        "compare": (
            lambda: hf.compare(system, system.replace(reserves=moved), **run).systemic_risk,
            risk - crossing(moved, unit, drift),
        ),
    }
    return system, figures


def fatal_shocks(random, horizon):
    """Independent banks without noise, which default at their n-th Poisson shock."""
    banks, rate = bank_count(random), log_uniform(random, 1e-6, 1e3)
    needed = max(round(rate + random.uniform(0, 3) * rate**0.5), 1)
    banks = max(min(banks, int(2000 / rate)), 1)
    system = hf.BankSystem(banks, needed - 0.5, shocks=hf.Poisson(rate / horizon), shock_size=-1)
    run = run_for(random, banks * (1 + 3 * rate)) | {"horizon": horizon, "steps": 1}
    risk = stats.poisson.sf(needed - 1, rate)
    law = stats.binom(banks, risk)
    level = 1 - log_uniform(random, 25 / run["paths"], 0.3)
    result = hf.simulate(system, indicators=["losses"], **run)
    target = log_uniform(random, 1, 10) * max(risk / banks, 1 / run["paths"]) ** 0.5
    aimed = run | {"target_stderr": target / run["paths"] ** 0.5, "paths": 10 * run["paths"]}
    tail = shortfall(law.pmf(np.arange(banks + 1)), level)
    figures = {
        "simulate: systemic risk": (lambda: result.systemic_risk, risk),
        "simulate: any default": (lambda: result.at_least(1), law.sf(0)),
        "value at risk": (lambda: result.value_at_risk(level), law.ppf(level) / banks),
        "expected shortfall": (lambda: result.expected_shortfall(level), tail),
        "shortfall contribution": (lambda: result.shortfall_contributions(level)[0], tail / banks),
        "systemic_risk": (lambda: hf.systemic_risk(system, **run), risk),
        "target_stderr": (lambda: hf.simulate(system, **aimed).systemic_risk, risk),
    }
    return system, figures


def marked_shocks(random, horizon):
    """The mean reserve and the number of events are linear, so every process has a closed form."""
    process, count = any_process(random, horizon, log_uniform(random, 1e-6, 1e3))
    banks = max(min(bank_count(random), int(500 / count)), 1)
    (marks, mark), size = any_marks(random), -log_uniform(random, 1e-3, 10)
    noise = random.choice([0, 1e-3, 1]) / horizon**0.5
    system = hf.BankSystem(banks, 1, 0, noise, shocks=process, shock_size=size, shock_marks=marks)
    run = run_for(random, banks * (1 + 10 * count)) | {"horizon": horizon}
    calm, fall = system.replace(shocks=None), count * size * mark
    events = functools.partial(hf.simulate_events, process, banks=banks, **run)
    aimed = {"target_stderr": {"final_mean_reserve": abs(fall) / 3}, "paths": 10 * run["paths"]}
    run["steps"] = 1
    figures = {
        "simulate: mean reserve": (lambda: hf.simulate(system, **run).mean_reserve[-1], 1 + fall),
        "compare": (lambda: hf.compare(system, calm, **run).final_mean_reserve, fall),
        "target_stderr": (lambda: hf.simulate(system, **run | aimed).mean_reserve[-1], 1 + fall),
        "simulate_events: by bank": (lambda: events().mean_count[0], count),
        "simulate_events: in all": (lambda: events().headline_figures()["events"], count * banks),
    }
    return system, figures


def case(random):
    kind = [diffusion, fatal_shocks, marked_shocks][random.integers(3)]
    system, figures = kind(random, time_unit(random))
    return [checked(name, *pair, system) for name, pair in figures.items()]

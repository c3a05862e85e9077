"""The limit and the random limit, against closed forms and against many simulated banks."""

import warnings

import numpy as np
from scipy import integrate, special, stats

import hawkesfield as hf
from differential import checked, log_uniform, seed_from, time_unit

CASES = 150


def crossing(distance, deviation, fall=0.0):
    """The chance that a Brownian motion, expected to fall by `fall`, ever falls by `distance`."""
    image = 2 * fall * distance / deviation**2 + special.log_ndtr(-(distance + fall) / deviation)
    return special.ndtr((fall - distance) / deviation) + np.exp(image)


def solved(value, error):
    """A solver's error as an error bar."""
    return hf.Estimate(value, error, 10**6)


def limit_check(system, horizon, truth, random, against, jumps="exact", paths=200):
    seed = seed_from(random)

    def compute():
        limit = hf.mean_field_limit(system, horizon, jumps, paths=paths, seed=seed, threads=1)
        is_random = isinstance(limit, hf.RandomLimit)
        return limit.systemic_risk if is_random else solved(limit.systemic_risk, limit.error)

    is_shared = system.common_noise or system.factor or "Frailty" in system.features()
    name = "random limit" if is_shared else "limit"
    return checked(f"{name}, against {against}", compute, truth, (system, horizon))


def loading(random):
    return float(random.choice([0, 0, 0, 0.3, 0.7, 0.99, 0.99999, 1]))


def apart(random, horizon, unit):
    """Banks that neither lend nor are alike, with a factor or with shocks as a drift."""
    count = int(random.integers(1, 5))
    deviations = unit * log_uniform(random, 1e-3, 1, random.choice([1, count])) * np.ones(count)
    distances = deviations * log_uniform(random, 0.05, 1e3, count)
    distances[0] = deviations[0] * random.uniform(0.05, 3)
    level, fall = unit * random.choice([0, -3, 100]), 0.0
    keys = {"common_noise": loading(random)}
    volatility = deviations / horizon**0.5
    if random.random() < 0.3:
        share = random.choice([0.3, 0.99, 1])
        keys |= {"factor": hf.BrownianFactor(1.0), "factor_loading": share * volatility}
        volatility = volatility * np.sqrt(1 - share**2)
    if random.random() < 0.5:
        fall = random.choice(distances) * random.uniform(-0.3, 1.1)
        events = log_uniform(random, 1e-6, 1e3)
        keys |= {"shocks": hf.Poisson(events / horizon), "shock_size": -fall / events}
    system = hf.BankSystem(count, level + distances, 0, volatility, level, **keys)
    truth = crossing(distances, deviations, fall).mean()
    return [limit_check(system, horizon, truth, random, "a closed form", "drift")]


def huge_jumps(random, horizon, unit):
    """A shock either kills a bank or puts it out of reach."""
    distance, events = random.uniform(0.2, 3), log_uniform(random, 1e-6, 3)
    size = log_uniform(random, 30, 1e5) * random.choice([-1, 1])
    keys = {"shocks": hf.Poisson(events / horizon), "shock_size": size * unit}
    keys["common_noise"] = loading(random)
    system = hf.BankSystem(1, distance * unit, 0, unit / horizon**0.5, **keys)
    if size < 0:
        truth = 1 - np.exp(-events) * (1 - crossing(distance, 1))
    else:
        passage = stats.levy(scale=distance**2).pdf
        truth = integrate.quad(lambda time: passage(time) * np.exp(-events * time), 0, 1)[0]
    return [limit_check(system, horizon, truth, random, "a closed form")]


def marks_without_noise(random, horizon, unit):
    """The sum of exponential marks has a gamma law, and the noise is too small to matter."""
    events = log_uniform(random, 0.01, 5)
    distance, counts = random.uniform(0.3, 2) * max(events, 1), np.arange(1, 100)
    keys = {"shocks": hf.Poisson(events / horizon), "shock_marks": stats.expon()}
    volatility = random.choice([0, 1e-7]) * unit / horizon**0.5
    system = hf.BankSystem(1, distance * unit, 0, volatility, shock_size=-unit, **keys)
    truth = stats.poisson.pmf(counts, events) @ stats.gamma.sf(distance, counts)
    return [limit_check(system, horizon, truth, random, "a closed form")]


def profiles(random, horizon, unit):
    """Each bank's risk, the density and the fluctuations of banks that do not interact."""
    distances = np.array([random.uniform(0.02, 3.5), log_uniform(random, 1, 100)])
    system = hf.BankSystem(2, distances * unit, 0, unit / horizon**0.5)
    risk, point = crossing(distances[0], 1), distances[0] + random.normal()

    def variance():
        found = hf.fluctuations(system.replace(reserves=distances[0] * unit), horizon)
        return solved(found.systemic_risk_variance, found.error)

    # These two have no error of their own. Without a warning it is below 0.001 of their scale.
    def own_risk():
        return solved(hf.mean_field_limit(system, horizon).default_probability[0], 5e-4)

    def density():
        return solved(
            float(hf.mean_field_limit(system, horizon).density(point * unit)) * unit, 5e-4
        )

    model = system, horizon
    return [
        checked("limit, one bank's risk", own_risk, risk, model),
        checked("limit, density", density, stats.norm.pdf(point, distances).mean(), model),
        checked("fluctuations", variance, risk * (1 - risk), model),
    ]


def many_banks(random, horizon, unit):
    """With every term that averages out, and a factor. Two runs extrapolate the steps' bias."""

    def by_type(low, high):
        return np.repeat(random.uniform(low, high, 2), 1500)

    events = log_uniform(random, 0.05, 5)
    shocks = hf.MeanFieldHawkes(events / horizon, random.uniform(0, 1.5) / horizon, 2 / horizon)
    keys = {"shocks": shocks, "shock_size": -unit * random.uniform(0.1, 0.6) / max(events, 1)}
    keys["common_noise"] = random.choice([0, 0, 0.5, 0.9])
    if random.random() < 0.3:
        keys["shock_marks"] = hf.Empirical(random.exponential(size=3))
    if random.random() < 0.25:
        keys["factor"] = hf.OrnsteinUhlenbeckFactor(1 / horizon, 0, 0.5 / horizon**0.5)
        keys["factor_loading"] = by_type(-1, 1) * unit
    if random.random() < 0.5:
        keys["drift"] = hf.Piecewise([0.37 * horizon], [by_type(-1, 0.5) * unit / horizon, 0])
        keys["lending_weights"] = by_type(0.1, 1)
    reserves, volatility = by_type(0.5, 2) * unit, by_type(0.5, 1) * unit / horizon**0.5
    system = hf.BankSystem(3000, reserves, by_type(0, 3) / horizon, volatility, **keys)
    with warnings.catch_warnings(action="ignore", category=hf.HawkesfieldWarning):
        coarse, fine = (
            hf.simulate(system, horizon, steps=steps, paths=60, seed=seed_from(random), threads=1)
            for steps in (50, 150)
        )
    coarse, fine = coarse.systemic_risk, fine.systemic_risk
    stderr = np.hypot(1.5 * fine.stderr, 0.5 * coarse.stderr)
    truth = hf.Estimate(1.5 * fine.value - 0.5 * coarse.value, stderr, 60)
    return [limit_check(system, horizon, truth, random, "many banks", paths=60)]


def on_a_clock(random, horizon, unit):
    """Drift and variance that change together are a first passage on another clock."""
    count = int(random.integers(1, 5))
    lengths, shares = random.dirichlet(np.ones(count)), random.dirichlet(np.ones(count))
    breaks, speeds = horizon * np.cumsum(lengths)[:-1], shares / (lengths * horizon)
    distance, fall = random.uniform(0.1, 3), random.uniform(-2, 3)

    def by_period(values):
        return hf.Piecewise(breaks, values) if count > 1 else values[0]

    keys = {"drift": by_period(-fall * unit * speeds), "common_noise": loading(random)}
    system = hf.BankSystem(1, distance * unit, 0, by_period(unit * np.sqrt(speeds)), **keys)
    return [limit_check(system, horizon, crossing(distance, 1, fall), random, "a closed form")]


def frail_or_excited(random, horizon, unit):
    """Fatal shocks from an initial excitation, times any frailty, which has one period."""
    initial, decay, excitation = log_uniform(random, 0.02, 2), log_uniform(random, 0.1, 50), 0.0
    spread, frailty = random.choice([0, 0.3, 1]), None
    if spread:
        frailty = hf.Frailty(spread, 0.5, horizon * random.uniform(1, 3))
    else:
        excitation = decay * random.uniform(0, 1.02)
    keys = {"initial_excitation": initial / horizon, "frailty": frailty}
    shocks = hf.MeanFieldHawkes(0, excitation / horizon, decay / horizon, **keys)
    volatility = 0.1 * unit / horizon**0.5
    system = hf.BankSystem(1, unit, 0, volatility, shocks=shocks, shock_size=-5 * unit)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    events = initial * special.exprel(excitation - decay) * np.exp(spread * nodes)
    truth = np.average(-np.expm1(-events), weights=weights)
    return [limit_check(system, horizon, truth, random, "a closed form")]


def case(random):
    # The solver without noise takes seconds, so it comes up seldom.
    shares = {
        apart: 0.35,
        huge_jumps: 0.1,
        marks_without_noise: 0.03,
        profiles: 0.08,
        many_banks: 0.2,
        on_a_clock: 0.14,
        frail_or_excited: 0.1,
    }
    kind = random.choice(list(shares), p=list(shares.values()))
    return kind(random, time_unit(random), log_uniform(random, 1e-4, 1e9))

"""The limit with spillovers or banks that leave, against other equations and many banks."""

import warnings

import numpy as np
from scipy import integrate

import hawkesfield as hf
from differential import checked, log_uniform, seed_from, time_unit
from differential.methods.limit import solved
from oracles.shared_loss import defaulted

CASES = 40


def without_lending(random, horizon, unit):
    distance = random.uniform(0.3, 2.5)
    impact = distance * random.uniform(0.05, 0.9)
    spillovers = [hf.SharedLoss(impact * unit)]
    system = hf.BankSystem(1, distance * unit, 0, unit / horizon**0.5, spillovers=spillovers)
    coarse, fine = (defaulted(distance, impact, steps) for steps in (400, 800))
    return system, solved(fine, abs(fine - coarse)), "an integral equation"


def excited_by_defaults(random, horizon, unit):
    """Each shock is fatal, so L' = (1 - L) (baseline + g) and g' = excitation L' - decay g."""
    baseline, decay = log_uniform(random, 0.01, 1), log_uniform(random, 0.1, 100)
    excitation = max(decay, 2) * random.uniform(0.1, 2)

    def change(_, state):
        falling = (1 - state[0]) * (baseline + state[1])
        return [falling, excitation * falling - decay * state[1]]

    truth = integrate.solve_ivp(change, (0, 1), [0, 0], "LSODA", rtol=1e-10, atol=1e-12).y[0, -1]
    keys = {"shocks": hf.Poisson(baseline / horizon), "shock_size": -3 * unit}
    keys["spillovers"] = [hf.DefaultExcitation(excitation / horizon, decay / horizon)]
    system = hf.BankSystem(1, unit, 0, 0.1 * unit / horizon**0.5, **keys)
    return system, solved(truth, 1e-9), "a differential equation"


def with_cascades(random, horizon, unit):
    """Four groups that lend. The weakest may start in default, and the noise may be slight."""
    volatility = random.choice([0, 0, 0.03, 0.2, 0.5])
    reserves = np.sort(log_uniform(random, 0.05, 1.2, 4)) * unit
    if volatility < 0.2 or random.random() < 0.5:
        reserves[0] = -random.uniform(0, 1.5) * unit
    members = 1 + random.multinomial(6, [0.25] * 4)
    keys = {
        "lending_rate": log_uniform(random, 0.3, 6) / horizon,
        "volatility": volatility * unit / horizon**0.5,
        "spillovers": [hf.SharedLoss(random.uniform(0.2, 1.6) * unit)],
        "after_default": str(random.choice(["stays", "stays", "leaves"])),
    }

    def system(copies):
        return hf.BankSystem(10 * copies, np.repeat(reserves, members * copies), **keys)

    def simulated(fineness):
        options = {"steps": 200 * fineness, "paths": 16, "seed": seed_from(random), "threads": 1}
        copies = 250 * fineness if volatility else 1
        with warnings.catch_warnings(action="ignore", category=hf.HawkesfieldWarning):
            return hf.simulate(system(copies), horizon, **options)

    coarse, fine = simulated(1), simulated(4)
    # The run's own error allows for a rare path, which among so many banks would excuse anything.
    chances = fine.default_counts.value
    spread = chances @ (np.linspace(0, 1, chances.size) - fine.systemic_risk.value) ** 2 / 15
    bias = (fine.systemic_risk.value - coarse.systemic_risk.value) / 3
    truth = solved(fine.systemic_risk.value, np.sqrt(spread + bias**2) + 1e-5)
    return system(1), truth, "many banks"


def case(random):
    horizon, draw = time_unit(random), random.random()
    kind = with_cascades if draw < 0.6 else excited_by_defaults if draw < 0.8 else without_lending
    system, truth, against = kind(random, horizon, log_uniform(random, 1e-3, 1e3))

    def compute():
        with warnings.catch_warnings():
            # That warning is about the model, and must not excuse a wrong figure.
            warnings.filterwarnings("ignore", ".*starts? in default")
            limit = hf.mean_field_limit(system, horizon)
        return solved(limit.systemic_risk, limit.error)

    return [checked(f"coupled limit, against {against}", compute, truth, (system, horizon))]

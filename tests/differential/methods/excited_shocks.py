"""Fatal shocks under a frailty, initial excitation or default excitation, against exact laws."""

import numpy as np

import hawkesfield as hf
from oracles.excited_defaults import birth_chain, frailty_nodes

from .. import checked, log_uniform, seed_from, time_unit

CASES = 300


def hidden_states(random, horizon, count):
    """A bank's first shock is fatal, so exciting itself changes nothing."""
    periods = int(random.integers(1, 4))
    length = horizon / (periods - random.uniform(0.05, 0.9))
    frailty = hf.Frailty(
        log_uniform(random, 0.05, 0.8),
        random.uniform(-1, 1),
        length,
        random.normal(0, 0.5),
        random.normal(0, 0.3, 2),
    )
    baseline, mean = log_uniform(random, 0.002, 0.5, 2) / horizon
    decay, shape = log_uniform(random, 0.05, 50) / horizon, log_uniform(random, 0.02, 50)
    shocks = hf.MeanFieldHawkes(
        baseline,
        0,
        decay,
        random.uniform(0, 0.02) * decay,
        initial_excitation=mean,
        initial_excitation_variance=mean**2 / shape,
        frailty=frailty,
    )
    edges = np.minimum(length * np.arange(periods + 1), horizon)
    factors, weights = frailty_nodes(frailty, periods)
    of_initial = factors @ -np.diff(np.exp(-decay * edges)) * mean / (decay * shape)
    survival = np.exp(-baseline * factors @ np.diff(edges)) * (1 + of_initial) ** -shape
    system = hf.BankSystem(count, 1.0, shocks=shocks, shock_size=-2)
    return (
        "frailty and initial excitation",
        system,
        1 - weights @ survival,
        1 - weights @ survival**count,
    )


def excited_defaults(random, horizon, count):
    baseline, excitation = log_uniform(random, 0.01, 0.5), log_uniform(random, 0.2, 8)
    law = birth_chain(count, baseline, excitation, 1.0)
    channel = hf.DefaultExcitation(excitation / horizon, 1e-7 / horizon)
    shocks = hf.Poisson(baseline / horizon)
    system = hf.BankSystem(count, 1.0, shocks=shocks, shock_size=-2, spillovers=[channel])
    return "default excitation", system, law @ np.arange(count + 1) / count, 1 - law[0]


def case(random):
    horizon, count = time_unit(random), int(log_uniform(random, 2, 100))
    model = [hidden_states, excited_defaults][random.integers(2)]
    name, system, risk, any_default = model(random, horizon, count)
    run = {"paths": int(log_uniform(random, 1e4, 1e5) / count) + 300, "seed": seed_from(random)}

    def simulate():
        return hf.simulate(system, horizon, threads=1, **run)

    return [
        checked(name, lambda: simulate().systemic_risk, risk, system),
        checked(name, lambda: simulate().at_least(1), any_default, system),
    ]

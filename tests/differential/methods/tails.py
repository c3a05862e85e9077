"""Importance sampling against long plain runs, at a level that those can still reach."""

import warnings

import hawkesfield as hf
from differential import checked, log_uniform, seed_from, time_unit
from differential.systems import system_from

CASES = 160
STEPS = 16


def case(random):
    horizon = time_unit(random)
    system = system_from(random, horizon)
    count = system.bank_count
    defaults = [None, 1, int(random.integers(1, count + 1))][random.integers(3)]
    paths, wanted = 2_000_000 // (count + 3), log_uniform(random, 100, 600)

    def plain(level, paths):
        with warnings.catch_warnings(action="ignore"):
            changed = system.replace(default_level=level)
            run = hf.simulate(changed, horizon, steps=STEPS, paths=paths, seed=seed_from(random))
        return run.at_least(defaults) if defaults else run.systemic_event

    near, far = 0.01, 300.0
    for _ in range(9):
        middle = (near * far) ** 0.5
        is_common = plain(0.1 - middle, paths // 20).value * paths > wanted
        near, far = (middle, far) if is_common else (near, middle)
    rare, seed = system.replace(default_level=0.1 - near), seed_from(random)

    def sampled():
        return hf.tail_probability(rare, horizon, defaults, steps=STEPS, paths=6000, seed=seed)

    model = rare, horizon, defaults
    # So long that its own error is below that of the estimate.
    truth = plain(0.1 - near, 10 * paths)
    return [checked("tail probability, against plain runs", sampled, truth, model)]

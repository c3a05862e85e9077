"""Statistical assertions, and the systems that several tests use."""

import subprocess
import sys
from typing import NamedTuple

import numpy as np

import hawkesfield as hf


class Measured(NamedTuple):
    value: object
    stderr: object


def mean_of(samples):
    samples = np.asarray(samples, dtype=float)
    return Measured(samples.mean(axis=0), samples.std(axis=0, ddof=1) / np.sqrt(len(samples)))


def distance(estimate, truth, slack=0.0):
    """In combined standard errors, beyond a stated slack."""
    value, stderr = getattr(truth, "value", truth), getattr(truth, "stderr", 0.0)
    gap = np.maximum(np.abs(estimate.value - np.asarray(value)) - slack, 0)
    return np.max(gap / (np.hypot(estimate.stderr, stderr) + 1e-14))


def assert_agrees(estimate, truth, *, cap, slack=0.0, unlike=None):
    """Within 4 standard errors, which are at most `cap`. The wrong answer `unlike` must fail."""
    assert np.max(estimate.stderr) <= cap
    assert distance(estimate, truth, slack) <= 4
    if unlike is not None:
        assert distance(estimate, unlike, slack) > 4


def table_system(reserves=0.5, baseline=0.05, **changes):
    """Tables 5.1 and 5.2 of Borovykh, Pascucci and La Rovere (BPL)."""
    shocks = hf.MeanFieldHawkes(baseline, excitation=1.0, decay=1.2)
    system = hf.BankSystem(300, reserves, 0.5, 0.5, shocks=shocks, shock_size=-0.2)
    return system.replace(**changes)


def figure_5_1_system(reserves, excitation=1.2, **changes):
    shocks = hf.MeanFieldHawkes(0.2, excitation, 1.2)
    return table_system(reserves, shocks=shocks, shock_size=-1.0, **changes)


def ten_banks(**changes):
    """The system of Fouque and Sun."""
    return hf.BankSystem(10, reserves=0.0, volatility=1.0, default_level=-0.7).replace(**changes)


def fss_groups(row):
    """Tables 1 and 2 of Fang, Sun and Spiliopoulos."""
    return ten_banks(
        lending_rate=np.repeat([1, 10, 100], row.sizes),
        volatility=np.repeat(row.volatility, row.sizes),
    )


def table_3_system(mean_rate):
    """Table 3 of the same paper."""
    rates, volatilities = np.repeat([[0.94, 1, 1.04], [5, 2, 1]], [2, 5, 3], axis=1)
    return ten_banks(lending_rate=mean_rate * rates, volatility=volatilities)


def uneven_system(**changes):
    """Synthetic, with every parameter different by bank."""
    system = hf.BankSystem(
        ["A", "B", "C"],
        reserves=[0.6, 1.0, 0.2],
        lending_rate=[0.5, 2.0, 0.0],
        volatility=[0.3, 0.8, 0.5],
        default_level=[0.1, 0.0, -0.4],
        common_noise=0.6,
        shocks=hf.Hawkes([0.5, 0.1, 1.0], [[0.2, 0, 1.5], [0.9, 0.4, 0], [0, 0.1, 0.3]], 1.5),
        shock_size=[-0.3, -0.1, -0.2],
        shock_marks=hf.Empirical([-0.5, 1.0, 2.5]),
    )
    return system.replace(**changes)


def run_python(code, **options):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def interrupt(done, paths):
    """As a run's `progress`."""
    if done > 1000:
        raise KeyboardInterrupt


_SHOCKED = ten_banks(lending_rate=1.0, shocks=hf.MeanFieldHawkes(0.5, 1, 2), shock_size=-0.2)
# Each gives something that `==` compares bit by bit.
MONTE_CARLO = {
    "compare": lambda **run: vars(hf.compare(_SHOCKED, _SHOCKED.replace(volatility=0.9), **run)),
    "sensitivities": lambda **run: dict(hf.sensitivities(_SHOCKED, 1, ["volatility"], **run)),
    "systemic_risk": lambda **run: hf.systemic_risk(_SHOCKED, **run),
    "tail_probability": lambda **run: hf.tail_probability(_SHOCKED, 0.2, 8, steps=10, **run),
    "simulate_events": lambda **run: hf.simulate_events(_SHOCKED.shocks, banks=3, **run),
}

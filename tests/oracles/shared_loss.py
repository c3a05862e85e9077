"""The limit under a shared loss, for equal Brownian banks that do not lend."""

import numpy as np
from scipy.special import ndtr


def defaulted(distance, impact, steps):
    """By time 1, at unit volatility, from Fortet's equation for the share F in default.

    The level rises as b = impact F - distance. A path that ends below it has met it before:
    Phi(b(t) / sqrt(t)) = integral of Phi((b(t) - b(s)) / sqrt(t - s)) dF(s). F must not jump.
    """
    times, shares = np.linspace(0, 1, steps + 1) ** 2, np.zeros(steps + 1)
    middles = (times[1:] + times[:-1]) / 2
    for step in range(1, steps + 1):
        known, roots = shares[: step + 1], np.sqrt(times[step] - middles[:step])
        known[-1] = known[-2]
        for _ in range(100):
            below = ndtr(impact * (known[-1] - (known[1:] + known[:-1]) / 2) / roots)
            ended = ndtr((impact * known[-1] - distance) / times[step] ** 0.5)
            change = (ended - below @ np.diff(known)) / below[-1]
            known[-1] += change
            if abs(change) < 1e-11:
                break
    return shares[-1]

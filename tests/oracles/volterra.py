"""The mean intensity of a Hawkes process, by the trapezoid rule on its Volterra equation."""

import numpy as np


def mean_intensity(baseline, kernel, horizon, steps):
    """`kernel(age)` is a matrix. The error is of second order."""
    step, identity = horizon / steps, np.eye(len(baseline))
    kernels = step * np.array([kernel(age) for age in step * np.arange(steps + 1)])
    values = np.zeros((steps + 1, len(baseline)))
    values[0] = baseline
    for n in range(1, steps + 1):
        past = np.einsum("kij,kj->i", kernels[n:0:-1], values[:n]) - kernels[n] @ values[0] / 2
        values[n] = np.linalg.solve(identity - kernels[0] / 2, baseline + past)
    return values

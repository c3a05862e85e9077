"""The Euler scheme in plain NumPy, with one coin for each bridge."""

import numpy as np

from .thinning import exponential_kernel, thinned


def simulate(system, steps, paths, continuous, seed):
    """Over a horizon of 1: defaults by path and bank, systemic events, and final mean reserves."""
    random = np.random.default_rng(seed)
    count, dt, rho = system.bank_count, 1 / steps, system.common_noise
    sigma, level = system.volatility, system.default_level
    jumps = np.zeros((steps, paths, count))
    kernel = exponential_kernel(system.shocks.excitation, system.shocks.decay)
    for path in range(paths):
        times, banks = thinned(system.shocks.baseline, kernel, 1.0, random)
        sizes = system.shock_size[banks] * random.choice(system.shock_marks.sample, times.size)
        np.add.at(jumps, ((times * steps).astype(int), path, banks), sizes)
    covariance = np.outer(sigma, sigma) * (rho**2 + (1 - rho**2) * np.eye(count))

    def crossed(before, after, barrier, variance):
        chance = np.exp(
            -2 * np.maximum((before - barrier) * (after - barrier), 0) / (variance * dt)
        )
        return continuous & (random.random(before.shape) < chance)

    reserves = np.tile(system.reserves, (paths, 1))
    defaulted, systemic = np.zeros((paths, count), bool), np.zeros(paths, bool)
    for step in range(steps):
        mean = reserves.mean(axis=1)
        moved = reserves + system.lending_rate * (mean[:, None] - reserves) * dt
        moved += random.multivariate_normal(np.zeros(count), covariance * dt, paths)
        defaulted |= crossed(reserves, moved, level, sigma**2)
        systemic |= crossed(mean, moved.mean(axis=1), level.mean(), covariance.mean())
        reserves = moved + jumps[step]
        defaulted |= reserves <= level
        systemic |= reserves.mean(axis=1) <= level.mean()
    return defaulted, systemic, reserves.mean(axis=1)

"""Drift, changes in time, lending weights and support, in plain NumPy on Euler steps."""

import numpy as np


def simulate(
    start, times, rate, volatility, drift, weights, paths, *, leaves=False, fund=None, seed=0
):
    """On a grid, with default at 0. The three coefficients are functions of time.

    `fund` is a trigger, a target and a budget. It returns the defaults and the final reserves by
    path and bank, and the cost by path.
    """
    random = np.random.default_rng(seed)
    reserves = np.tile(np.array(start, float), (paths, 1))
    alive, cost = reserves > 0, np.zeros(paths)

    def support():
        trigger, target, budget = fund
        for banks in np.argsort(reserves, axis=1).T:
            cells = np.arange(paths), banks
            is_needy = alive[cells] & (reserves[cells] <= trigger)
            given = np.minimum((target - reserves[cells]) * is_needy, budget - cost)
            reserves[cells] += given
            cost[:] += given

    for time, dt in zip(times, np.diff(times), strict=False):
        if fund:
            support()
        members = alive if leaves else np.ones_like(alive)
        totals = members @ weights.T
        targets = (members * reserves) @ weights.T / np.where(totals > 0, totals, 1)
        middle = time + dt / 2
        reserves += (rate(middle) * (targets - reserves) * (totals > 0) + drift(middle)) * dt
        reserves += volatility(middle) * dt**0.5 * random.standard_normal(reserves.shape)
        alive &= reserves > 0
    if fund:
        support()
    return ~alive, reserves, cost

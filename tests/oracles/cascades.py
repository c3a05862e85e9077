"""Spillovers in plain NumPy: Euler steps on a grid, and the cascade after each."""

import numpy as np


def cascade(x, dead, passed, sold, level=0.0, shared=0.0, claims=None, sales=None, floors=None):
    """Changes its first four arguments, which are of one path. Returns the number that it fells.

    `claims` is what each creditor loses by debtor, and `sales` the holdings and each price's fall
    over the root of the amount sold.
    """
    felled = 0
    while (fresh := dead & ~passed).any():
        passed |= fresh
        loss = np.zeros(x.size) if claims is None else claims[fresh].sum(axis=0)
        if sales is not None:
            holdings, softness = sales
            before = np.minimum(softness * np.sqrt(sold), 1)
            sold += holdings[fresh].sum(axis=0)
            loss = loss + holdings @ (np.minimum(softness * np.sqrt(sold), 1) - before)
        if floors is not None:
            x[~dead] = np.log(np.maximum(np.exp(x) - loss / floors, 1e-6))[~dead]
        x[~dead] -= shared * fresh.sum() / x.size
        felled += (~dead & (x <= level)).sum()
        dead |= x <= level
    return felled


def leaving(start, rate, volatility, steps, paths, seed):
    """By path, the share in default at time 1, where banks leave and are watched continuously."""
    random, length = np.random.default_rng(seed), 1 / steps
    x = np.tile(np.asarray(start, dtype=float), (paths, 1))
    alive = x > 0
    for _ in range(steps):
        mean = (x * alive).sum(axis=1, keepdims=True) / np.maximum(
            alive.sum(axis=1, keepdims=True), 1
        )
        after = (
            x
            + rate * (mean - x) * length
            + volatility * length**0.5 * random.standard_normal(x.shape)
        )
        crossing = np.exp(-2 * np.maximum(x * after, 0) / (volatility**2 * length))
        alive &= random.random(x.shape) >= crossing
        x = after
    return 1 - alive.mean(axis=1)

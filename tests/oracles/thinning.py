"""Hawkes processes straight from their definition, at a cost that is quadratic in the events."""

import numpy as np


def thinned(baseline, kernel, horizon, random):
    """`kernel(ages, sources)` gives one column for each past event: its effect on every bank."""
    times, banks, time = [], [], 0.0

    def intensity():
        return baseline + kernel(time - np.array(times), np.array(banks, dtype=int)).sum(axis=1)

    while True:
        bound = intensity().sum()
        time += random.exponential() / bound
        if time >= horizon:
            return np.array(times), np.array(banks, dtype=int)
        bank = np.searchsorted(np.cumsum(intensity()), random.random() * bound)
        if bank < len(baseline):
            times.append(time)
            banks.append(bank)


def exponential_kernel(excitation, decay):
    """`decay` is a number, or a matrix by pair."""
    excitation = np.asarray(excitation, dtype=float)
    decay = np.broadcast_to(decay, excitation.shape)
    return lambda ages, sources: excitation[:, sources] * np.exp(-decay[:, sources] * ages)

"""Alike banks' reserves at given times, drawn from their exact law without any steps."""

import numpy as np

import hawkesfield as hf


def exact_panel(system, times, random, marks=np.ones):
    """`marks(count)` draws the shocks' marks."""
    banks, rate, lengths = system.bank_count, system.lending_rate, np.diff(times)
    faded, whole = np.zeros((2, lengths.size, banks))
    if system.shocks:
        events = hf.simulate_events(
            system.shocks, times[-1], seed=int(random.integers(2**53)), banks=banks, threads=1
        )
        for bank in range(banks):
            at = events.times(0, bank)
            periods, sizes = np.searchsorted(times, at) - 1, system.shock_size * marks(at.size)
            np.add.at(whole[:, bank], periods, sizes)
            np.add.at(faded[:, bank], periods, sizes * np.exp(-rate * (times[periods + 1] - at)))
    own = system.volatility**2 * (1 - system.common_noise**2)
    memory = -np.expm1(-2 * rate * lengths) / (2 * rate) if rate else lengths
    # The gaps from the mean and the mean have independent noises.
    kicks = faded + np.sqrt(own * memory)[:, None] * random.normal(size=faded.shape)
    kicks -= kicks.mean(axis=1, keepdims=True)
    shared = system.volatility**2 - own + own / banks
    moves = whole.mean(axis=1) + np.sqrt(shared * lengths) * random.normal(size=lengths.size)
    start = np.broadcast_to(system.reserves, banks)
    gaps = [start - start.mean()]
    for length, kick in zip(lengths, kicks, strict=True):
        gaps.append(np.exp(-rate * length) * gaps[-1] + kick)
    return np.array(gaps) + (start.mean() + np.append(0, moves.cumsum()))[:, None]

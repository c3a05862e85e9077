"""Initial excitation, frailty and default excitation, from their definitions."""

import numpy as np
from scipy import linalg, stats


def frailty_nodes(frailty, periods, points=24):
    """Paths of F with their weights, by Gauss-Hermite quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    picks = np.indices((points,) * periods).reshape(periods, -1).T
    return frailty_paths(frailty, nodes[picks]), (weights / weights.sum())[picks].prod(axis=1)


def frailty_paths(frailty, normals):
    state, season = frailty.start, [0.0] if frailty.season is None else frailty.season
    logarithms = []
    for period, news in enumerate(normals.T):
        state = frailty.persistence * state + frailty.volatility * news
        logarithms.append(state + season[period % len(season)])
    return np.exp(np.transpose(logarithms))


def birth_chain(count, baseline, excitation, horizon, steps=None):
    """The law of the number of defaults, if each shock is fatal and no excitation fades."""
    dead = np.arange(count + 1)
    rates = baseline + excitation * dead / count
    if steps is None:
        births = (count - dead) * rates
        return linalg.expm(horizon * (np.diag(births[:-1], 1) - np.diag(births)))[0]
    chances = -np.expm1(-rates * horizon / steps)
    moves = stats.binom.pmf(dead - dead[:, None], count - dead[:, None], chances[:, None])
    return np.linalg.matrix_power(moves, steps)[0]


def defaults_and_shocks(system, times, is_continuous, random):
    """One path of banks without noise or lending, under `Hawkes` shocks with one decay by row.

    Each bank's intensity is kept in full, and thinned. It gives two figures by bank.
    """
    shocks, (channel,) = system.shocks, system.spillovers
    frailty, baseline, marks = shocks.frailty, shocks.baseline, system.shock_marks
    starts = np.arange(0, times[-1], frailty.period)
    factors = frailty_paths(frailty, random.normal(size=(1, starts.size)))[0]
    scales = shocks.initial_excitation_variance / shocks.initial_excitation
    excited = random.gamma(shocks.initial_excitation / scales, scales)
    reserves, (alarmed, counts) = np.array(system.reserves), np.zeros((2, system.bank_count))
    has_crossed, is_alive = np.zeros(reserves.size, bool), np.ones(reserves.size, bool)
    time = 0.0
    for end in np.unique([*times[1:], *starts[1:], *baseline.breaks]):
        factor = factors[np.searchsorted(starts, time, "right") - 1]
        rates = baseline.rates[np.searchsorted(baseline.breaks, time, "right")]
        while time < end:
            bound = factor * (rates + excited + alarmed).sum()
            later = min(time + random.exponential() / bound, end)
            excited *= np.exp(-shocks.decay * (later - time))
            alarmed *= np.exp(-channel.decay * (later - time))
            time = later
            bank = np.searchsorted(
                np.cumsum(factor * (rates + excited + alarmed)), bound * random.random()
            )
            if time < end and bank < reserves.size:
                counts[bank] += 1
                excited += shocks.excitation[:, bank]
                reserves[bank] += system.shock_size[bank] * random.choice(marks.sample)
                has_crossed |= is_continuous & (reserves <= 0)
        if end in times:
            falls = is_alive & (has_crossed | (reserves <= 0))
            is_alive &= ~falls
            alarmed += is_alive * channel.excitation * system.size[falls].sum() / system.size.sum()
    return ~is_alive, counts

"""Plants with known answers: Markov chains, cumulative hazards and planned stops."""

import itertools

import numpy as np
from scipy import linalg, special, stats


def markov(rates, repair_rates, needed, horizon, shock_rate=0.0, chances=0.0):
    """The figures of `needed` out of n exponential components, under common Poisson shocks."""
    states = np.array(list(itertools.product([True, False], repeat=len(rates))))
    before, after = states[:, None], states[None]
    falls, rises = before & ~after, ~before & after
    moves = (falls @ rates + rises @ repair_rates) * ((falls | rises).sum(axis=2) == 1)
    hits = np.where(falls, chances, np.where(before, 1 - chances, ~after)).prod(axis=2)
    moves = (moves + shock_rate * hits) * (1 - np.eye(len(states)))
    generator, works = moves - np.diag(moves.sum(axis=1)), states.sum(axis=1) >= needed

    def end_and_time_spent(matrix):
        size = len(matrix)
        row = linalg.expm(
            np.block([[matrix * horizon, np.eye(size)], [np.zeros((size, 2 * size))]])
        )
        return row[0, :size], horizon * row[0, size:]

    end, spent = end_and_time_spent(generator)
    unfailed, lived = end_and_time_spent(generator[works][:, works])
    return {
        "final_reliability": unfailed.sum(),
        "final_availability": end[works].sum(),
        "time_to_failure": lived.sum(),
        "failures": spent[works] @ moves[works][:, ~works].sum(axis=1),
        "downtime": spent[~works].sum(),
    }


def with_stops(rate, repair_rate, period, duration, horizon):
    """An exponential component in series with one that only stops at each multiple of `period`.

    The horizon must not lie within a stop.
    """
    total, starts = rate + repair_rate, np.arange(period, horizon, period)
    steady, passing = repair_rate / total, rate / total

    def time_up(start, length):
        return (
            steady * length - passing * np.exp(-total * start) * np.expm1(-total * length) / total
        )

    outside = time_up(0, horizon) - time_up(starts, duration).sum()
    # A failure during a stop counts if the component is not repaired by its end.
    outlasting = -steady * np.expm1(-repair_rate * duration) - passing * np.exp(
        -total * starts - repair_rate * duration
    ) * np.expm1(-rate * duration) * (repair_rate / rate)
    up_after_stop = steady + passing * np.exp(-total * duration)
    return {
        "final_reliability": np.exp(-rate * (horizon - starts.size * duration))
        * up_after_stop**starts.size,
        "failures": rate * (outside + outlasting.sum() / repair_rate),
        "downtime": horizon - outside,
    }


def _erlang_hazard(age):
    return age - np.log1p(age + age**2 / 2)


def _half_normal_hazard(age):
    return -np.log(2) - special.log_ndtr(-age)


# For each scale, a law. And its cumulative hazard at the scale 1.
HAZARDS = {
    "erlang": (lambda scale: stats.gamma(3, scale=scale), _erlang_hazard),
    "chi2": (
        lambda scale: stats.chi2(1, scale=scale),
        lambda age: _half_normal_hazard(np.sqrt(age)),
    ),
    "halfnorm": (lambda scale: stats.halfnorm(scale=scale), _half_normal_hazard),
    "lognorm": (
        lambda scale: stats.lognorm(0.3, scale=scale),
        lambda age: -special.log_ndtr(-np.log(age + 1e-300) / 0.3),
    ),
    "lomax": (lambda scale: stats.lomax(200, scale=scale), lambda age: 200 * np.log1p(age)),
    "weibull": (lambda scale: stats.weibull_min(0.5, scale=scale), np.sqrt),
}

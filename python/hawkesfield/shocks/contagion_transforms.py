"""Moments and transforms of the dynamic contagion process.

E[theta^N exp(-v lambda)] = exp(-B lambda_0 - C), where, with g and h one less the jumps' Laplace
transforms,

    B' = 1 - theta - delta B + theta g(B),  B(0) = v        C' = a delta B + rho h(B),  C(0) = 0

Results end in an axis of three parts: the factors of lambda_0, of a, and of 1.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Floats, Values
from .._base.errors import LimitError
from .._base.laws import Law
from .._base.lazy import scipy
from .._base.tabulation import Atoms

COUNTS = checks.Range(0, 20_000, "from 0 to 20,000")
MAX_EVALUATIONS = 300_000
# Of real or complex values.
Transform: TypeAlias = Callable[[np.ndarray], np.ndarray]


class ContagionParameters(NamedTuple):
    decay: float
    rate: float
    external: Law
    own: Law


def moments(dynamics: ContagionParameters, times: Floats, order: int) -> Floats:
    """By time: E[lambda], E[N] and, for order 2, Var(lambda), Cov(lambda, N) and Var(N)."""
    decay, rate, external, own = dynamics
    mean, external_mean = (law.finite_moment(1, "a mean") for law in (own, external))
    size = 2 if order == 1 else 5
    # The last two states are constant: the baseline, and 1.
    flow = np.zeros((size + 2, size + 2))
    flow[0, [0, -2, -1]] = mean - decay, decay, rate * external_mean
    flow[1, 0] = 1
    if order == 2:
        square, external_square = (law.finite_moment(2, "a variance") for law in (own, external))
        flow[2, [0, 2, -1]] = square, 2 * (mean - decay), rate * external_square
        flow[3, [0, 2, 3]] = mean, 1, mean - decay
        flow[4, [0, 3]] = 1, 2
    is_finite = order * (mean - decay) * times < 230
    parts = np.full((times.size, size, 3), np.inf)
    if is_finite.any():
        parts[is_finite] = scipy.linalg.expm(times[is_finite, None, None] * flow)[
            :, :size, [0, -2, -1]
        ]
    return parts.clip(min=0)


def _laplace_complement(law: Law, smooth_below: float | None = None) -> Transform:
    """u -> 1 - E[exp(-u Y)], also for complex u."""
    if law.scipy_name in ("expon", "gamma", "erlang"):
        shapes, location, scale = law.parameters
        shape = shapes[0] if shapes else 1.0
        return lambda u: -np.expm1(-u * location - shape * np.log1p(u * scale))
    values, weights = (
        law.atoms if smooth_below is None else _chebyshev_atoms(law.atoms, smooth_below)
    )
    return lambda u: -np.expm1(-np.multiply.outer(u, values)) @ weights


def _chebyshev_atoms(atoms: Atoms, first_edge: float) -> Atoms:
    """A few Chebyshev nodes in each octave, with the same expectations of smooth functions."""
    if atoms.values.size <= 100:
        return atoms
    nodes = np.polynomial.chebyshev.chebpts1(14)
    basis = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, nodes.size - 1))
    octaves = np.maximum(np.frexp(atoms.values / first_edge)[1], 0)
    pieces = []
    for octave in np.unique(octaves).tolist():
        values, weights = (column[octaves == octave] for column in atoms)
        high = np.ldexp(first_edge, octave)
        middle, half = (0.75 * high, 0.25 * high) if octave else (high / 2, high / 2)
        polynomials = np.polynomial.chebyshev.chebvander((values - middle) / half, nodes.size - 1)
        pieces.append((middle + half * nodes, weights @ polynomials @ basis))
    return Atoms(*np.concatenate(pieces, axis=1))


def _solve_transform_ode(
    dynamics: ContagionParameters,
    times: Floats,
    theta: np.ndarray,
    v: Values,
    *,
    condense: bool = False,
) -> np.ndarray:
    """By sorted time and by pair of theta and v."""
    decay, rate = dynamics[:2]
    edge = decay / 2 if condense else None
    own, external = (
        _laplace_complement(dynamics.own, edge),
        _laplace_complement(dynamics.external, edge),
    )
    evaluations = 0

    def change(time: float, flat: np.ndarray) -> np.ndarray:
        nonlocal evaluations
        if (evaluations := evaluations + 1) > MAX_EVALUATIONS:
            raise LimitError("the horizon is too long against the decay time; shorten it")
        b = flat[: theta.size]
        # Rounding must not carry B to where a heavy tail has no transform.
        safe = b - np.minimum(b.real, 0)
        return np.concatenate(
            [1 - theta - decay * b + theta * own(safe), decay * b, rate * external(safe)]
        )

    state = np.concatenate([v + 0 * theta, np.zeros(2 * theta.size)])
    states = np.tile(state, (times.size, 1))
    start, last = 0.0, float(times[-1])
    smallest = 1e-15 * np.repeat([min(1 / decay, last), min(1 / decay, last), 1], theta.size)
    while start < last:
        slope = change(start, state)
        # Once B has settled, C grows in a straight line.
        settled = 1e-11 * decay * np.abs(state[: theta.size]) + 1e-15
        if start and (np.abs(slope[: theta.size]) <= settled).all():
            slope[: theta.size] = 0
            states[times > start] = state + np.multiply.outer(times[times > start] - start, slope)
            break
        end = min(2 * start + 20 / decay, last)
        inside = (times > start) & (times <= end)
        at = np.union1d(times[inside], [end])
        solution = scipy.integrate.solve_ivp(
            change, (start, end), state, "DOP853", at, rtol=1e-12, atol=smallest
        )
        if not solution.success:
            raise LimitError(f"the transform could not be solved: {solution.message}")
        states[inside] = solution.y.T[: inside.sum()]
        start, state = end, solution.y[:, -1]
    return states.reshape(times.size, 3, theta.size).swapaxes(1, 2)


def exponent_parts(
    dynamics: ContagionParameters, times: Floats, theta: Floats, v: Floats
) -> Floats:
    """The three arguments have one shape."""
    if not times.size:
        return np.zeros((*times.shape, 3))
    distinct_times, time_index = np.unique(times.ravel(), return_inverse=True)
    pairs, pair_index = np.unique(theta.ravel() + 1j * v.ravel(), return_inverse=True)
    solved = _solve_transform_ode(dynamics, distinct_times, pairs.real, pairs.imag)
    return np.asarray(np.maximum(solved[time_index, pair_index], 0)).reshape(*times.shape, 3)


def count_probabilities(
    dynamics: ContagionParameters, horizon: float, most: int, by_banks: Transform
) -> Floats:
    """P(N = 0), ..., P(N = most), from the generating function on a circle.

    Its radius lets 1e-11 of the mass further out fold back, and magnifies errors at most 600 times.
    """
    points = 4 * max(most + 1, 8)
    radius = 1e-11 ** (1 / points)
    theta = radius * np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)
    parts = _solve_transform_ode(dynamics, np.array([horizon]), theta, 0.0, condense=True)[0]
    scaled = np.fft.irfft(np.exp(-by_banks(parts)), points, axis=0)[: most + 1]
    return np.asarray(np.clip(scaled / radius ** np.arange(most + 1)[:, None], 0, 1))


def stationary_parts(dynamics: ContagionParameters, v: Floats) -> Floats:
    """The integral over u from 0 to v of (a delta u + rho h(u)) / (delta u - g(u))."""
    decay, rate = dynamics[:2]
    own, external = _laplace_complement(dynamics.own), _laplace_complement(dynamics.external)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    # Panels halve towards 0, where a heavy tail makes the integrand steep.
    halves = 0.5 ** np.arange(2, 90)[:, None]
    shares, weights = (halves * (3 + nodes)).ravel(), (halves * weights).ravel()
    parts = np.zeros((*v.shape, 3))
    for index in map(tuple, np.argwhere(v > 0)):
        u = v[index] * shares
        parts[index][1:] = (
            np.array([decay * u, rate * external(u)]) / (decay * u - own(u)) @ (v[index] * weights)
        )
    return parts

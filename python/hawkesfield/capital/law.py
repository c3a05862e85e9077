"""One period's law as the filter takes it: tables of the move, and transitions of the excitation.

Time counts in periods here, and a move in the panel's typical move.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.lazy import scipy

# A move is seen within this window around the usual one, and is censored beyond it.
LOWEST_MOVE, HIGHEST_MOVE = -50.0, 20.0
NODE_SPACING = 0.25
# The transform's circle is long enough that next to nothing wraps around into the window.
CIRCLE_NODES, NODES_BELOW, MARGIN = 1024, 520, 3
NODES = round((HIGHEST_MOVE - LOWEST_MOVE) / NODE_SPACING) + 2 * MARGIN + 1


class Coordinates(NamedTuple):
    """By period. The shares are logits, and all else but the earnings is a logarithm."""

    earnings: Floats
    volatility: Floats
    loss_size: Floats
    large_loss_size: Floats
    large_loss_share: Floats
    gain_size: Floats
    gain_share: Floats
    baseline: Floats
    branching: Floats
    decay: Floats
    frailty: Floats
    # Of a bank's excitation before its first report. The second is variance / mean^2.
    initial_mean: Floats
    initial_dispersion: Floats


def node_positions(moves: Floats) -> Floats:
    """Of moves less the earnings, among the tables' nodes."""
    return np.asarray((moves - LOWEST_MOVE) / NODE_SPACING + MARGIN)


def mark_shares(law: Coordinates) -> tuple[Floats, Floats, Floats]:
    """Of ordinary losses, large losses and gains."""
    gain, large = scipy.special.expit([law.gain_share, law.large_loss_share])
    return (1 - gain) * (1 - large), (1 - gain) * large, gain


def _mark_transforms(law: Coordinates, w: Floats) -> np.ndarray:
    """By period: that of a mark, and its derivatives by the five parameters of its law.

    An exponential gain of mean b adds its share of 1 / (1 + i w b), and a loss has -b.
    """
    shares = np.array(mark_shares(law))[..., None]
    means = np.exp([law.loss_size, law.large_loss_size, law.gain_size]) * [[-1], [-1], [1]]
    parts = 1 / (1 + 1j * w * means[..., None])
    mark = (shares * parts).sum(axis=0)
    by_size = shares * parts * (parts - 1)
    by_large_share = shares[0] * shares[1] / (1 - shares[2]) * (parts[1] - parts[0])
    by_gain_share = shares[2] * (parts[2] - mark)
    return np.stack([mark, by_size[0], by_size[1], by_large_share, by_size[2], by_gain_share], -1)


class MoveTables:
    """`tables` and `table_slopes` of filter.hpp. A period's are redone only if its law changes.

    Given n shocks, the move has the transform exp(-(sigma w)^2 / 2) m(w)^n, for that of a mark m.
    """

    def __init__(self, periods: int, counts: int) -> None:
        self.values = np.empty((periods, 2, NODES, counts))
        self.slopes = np.empty((*self.values.shape, 6))
        self._laws = np.full((periods, 6), np.nan)
        self._w = w = 2 * np.pi * np.fft.rfftfreq(CIRCLE_NODES, NODE_SPACING)
        first = LOWEST_MOVE - (MARGIN + NODES_BELOW) * NODE_SPACING
        # Dividing by the B-spline's own transform gives its coefficients.
        self._nothing = np.exp(1j * w * first) / np.sinc(w * NODE_SPACING / 2 / np.pi) ** 3

    def update(self, law: Coordinates, threads: int) -> None:
        laws = np.array(law[1:7]).T
        changed = np.flatnonzero((laws != self._laws).any(axis=1))
        some = Coordinates._make(each[changed] for each in law)
        with ThreadPoolExecutor(threads) as pool:
            work = changed.tolist(), np.exp(some.volatility), _mark_transforms(some, self._w)
            list((pool.map if changed.size > 4 else map)(self._fill, *work))
        self._laws = laws

    def _fill(self, period: int, volatility: float, marks: np.ndarray) -> None:
        counts, squares = self.values.shape[-1], np.square(volatility * self._w)
        powers = np.empty((counts, squares.size), complex)
        powers[0] = self._nothing * np.exp(-squares / 2)
        for count in range(1, counts):
            np.multiply(powers[count - 1], marks[:, 0], out=powers[count])
        transforms = np.empty((7, *powers.shape), complex)
        transforms[0], transforms[1], transforms[2:, 0] = powers, -squares * powers, 0
        lowered = np.arange(1, counts)[:, None] * powers[:-1]
        np.multiply(np.ascontiguousarray(marks.T[1:, None]), lowered, out=transforms[2:, 1:])
        chances = scipy.fft.irfft(transforms, CIRCLE_NODES)
        seen = chances[..., NODES_BELOW : NODES_BELOW + NODES].T
        below = chances[..., :NODES_BELOW].sum(axis=2).T
        for table, part in ((self.values[period], 0), (self.slopes[period], slice(1, None))):
            table[0] = seen[..., part]
            np.cumsum(table[0], axis=0, out=table[1])
            table[1] += below[:, part]


def _transitions(rates: np.ndarray) -> np.ndarray:
    """The moments solve a linear system in (1, E h, E N, Var h, Cov(h, N), Var N)."""
    baseline, branching, decay, frailty = np.exp(rates)
    jump = branching * decay
    fading = decay - jump * frailty
    system = np.zeros((*jump.shape, 6, 6), rates.dtype)
    # What the intensity F (baseline + E h) adds to each.
    for row, factor in enumerate((jump, 1, jump**2, jump, 1), 1):
        system[..., row, 0], system[..., row, 1] = factor * frailty * baseline, factor * frailty
    system[..., 1, 1] = system[..., 4, 4] = -fading
    system[..., 3, 3], system[..., 4, 3], system[..., 5, 4] = -2 * fading, frailty, 2 * frailty
    return np.asarray(scipy.linalg.expm(system)[..., 1:, [0, 1, 3]])


def excitation_transitions(law: Coordinates) -> tuple[Floats, Floats]:
    """`transitions` and `initial` of filter.hpp. A complex step gives exact derivatives."""
    rates = np.array([law.baseline, law.branching, law.decay, law.frailty])
    stepped = _transitions(rates[..., None] + 1e-30j * np.eye(4)[:, None])
    maps = np.zeros((rates.shape[1], 7, 5, 3))
    maps[:, 0], maps[:, 1:5] = stepped[:, 0].real, stepped.imag * 1e30
    mean, variance = initial_moments(law.initial_mean[0], law.initial_dispersion[0])
    initial = np.zeros((7, 2))
    initial[[0, 5, 6]] = (mean, variance), (mean, 2 * variance), (0, variance)
    return maps, initial


def initial_moments(log_mean: float, log_dispersion: float) -> Floats:
    return np.exp([log_mean, 2 * log_mean + log_dispersion])

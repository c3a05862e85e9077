"""A shared loss passed on round by round. A bank keeps the losses up to the round that fells it.

So the fallen end below their level, which lowers the mean reserve and with it the pull of lending.
"""

from typing import NamedTuple

import numpy as np

from .._base.checks import Floats

PHASES = 8
MOST_ROUNDS = 2000


class BankStates(NamedTuple):
    """For each row of the types' table. The distances are from the default level."""

    distances: Floats
    is_alive: np.ndarray


def after_cascade(banks: BankStates, is_first: np.ndarray, impact: float) -> BankStates:
    """The least cascade that the default of the banks `is_first` sets off."""
    distances, is_alive = banks.distances.copy(), banks.is_alive & ~is_first
    order = np.flatnonzero(is_alive)[np.argsort(distances[is_alive])]
    ordered, first, fallen = distances[order], int(is_first.sum()), 0
    while True:
        loss = impact * (first + fallen) / distances.size
        # Rounding must not save a bank that lands exactly on its level.
        reached = int(np.searchsorted(ordered, loss * (1 + 1e-12), "right"))
        if reached == fallen:
            break
        distances[order[fallen:reached]] -= loss
        fallen = reached
    distances[order[fallen:]] -= loss
    is_alive[order[:fallen]] = False
    return BankStates(distances, is_alive)


def least_fall(masses: Floats, fresh: float, per_node: float) -> float:
    """In nodes: the least fall whose defaults, with the `fresh` ones, cause no more than itself.

    A share `per_node` of the banks in default lowers the others by one node.
    """
    excess = fresh + np.append(0, masses.cumsum()) - per_node * np.arange(masses.size + 1)
    if not (ends := excess < 0).any():
        return masses.size + float(excess[-1]) / per_node
    last = int(ends.argmax()) - 1
    return last + float(excess[last] / (excess[last] - excess[last + 1]))


def spared_losses(masses: Floats, types: int, fresh: float, per_node: float, fall: float) -> Floats:
    """By phase and row, in nodes times mass: what the fallen escape of the whole `fall`.

    With fall s_k, the next round's is s_{k+1} = (fresh + mass within s_k) / per_node. The cascade
    grows from a vanishing first loss, so the limit does not say where between s_1 and s_2 its
    rounds begin. A phase is one such beginning. The first `types` rows count the banks.
    """
    within = np.pad(masses.cumsum(axis=1), ((0, 0), (1, 0)))
    nodes, following = np.arange(within.shape[1]), (fresh + within[:types].sum(axis=0)) / per_node
    first = fresh / per_node
    second = np.interp(first, nodes, following)
    rounds = [np.zeros(PHASES), np.linspace(first, second, PHASES, endpoint=False)]
    while fall - rounds[-1][0] > 1e-3 * fall and len(rounds) < MOST_ROUNDS:
        # So many rounds are so small that a longer stride changes nothing.
        stride = rounds[-1] + fall / MOST_ROUNDS * (len(rounds) > 100)
        rounds.append(np.minimum(np.maximum(np.interp(rounds[-1], nodes, following), stride), fall))
    falls = np.array(rounds)
    felled = (np.diff(np.interp(falls, nodes, row), axis=0) for row in within)
    return np.array([(each * (fall - falls[1:])).sum(axis=0) for each in felled]).T

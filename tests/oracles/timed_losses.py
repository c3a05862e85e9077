"""Brownian banks that lose at the very instant of another's default, by quadrature up to time 1.

Each gives the systemic risk, the chance that most banks default, and the cascade's share.
"""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

NODES, WEIGHTS = np.polynomial.legendre.leggauss(120)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2
# Crowded at both ends, where the integrands behave as roots.
TIMES, SPANS = np.sin(np.pi / 2 * NODES) ** 2, WEIGHTS * np.pi / 2 * np.sin(np.pi * NODES)


class Bank(NamedTuple):
    distance: float
    volatility: float

    def fails_by(self, time):
        return 2 * special.ndtr(-self.distance / self.volatility / np.sqrt(time))

    def failure_weights(self):
        return SPANS * stats.levy.pdf(TIMES, scale=(self.distance / self.volatility) ** 2)

    def after_loss(self, amount, shift=0.0):
        """By the time of a loss: that it still stands and falls at once, and that it falls later.

        The loss takes a reserve x to log(exp(x) - amount) - shift.
        """
        start, spread = self.distance, self.volatility * np.sqrt(TIMES)[:, None]
        fatal = np.log(np.exp(shift) + amount)
        mass = [
            special.ndtr((fatal - at) / spread) - special.ndtr(-at / spread)
            for at in (start, -start)
        ]
        low = np.maximum(fatal, start - 8 * spread)
        width = np.maximum(start + 8 * spread - low, 0)
        x = low + width * NODES
        density = stats.norm.pdf(x, start, spread) - stats.norm.pdf(x, -start, spread)
        left = Bank(np.log(np.exp(x) - amount) - shift, self.volatility)
        later = (width * density * left.fails_by(1 - TIMES[:, None])) @ WEIGHTS
        return (mass[0] - mass[1]).ravel(), later


def figures_of_pair(banks, amounts, shift):
    at_once, later = sum(
        np.array(banks[hit].after_loss(amounts[hit], shift)) @ banks[1 - hit].failure_weights()
        for hit in (0, 1)
    )
    some = 1 - (1 - banks[0].fails_by(1)) * (1 - banks[1].fails_by(1))
    return (some + at_once + later) / 2, at_once + later, at_once / 2


def figures_of_star(debtor, creditor, count, amount):
    """Given the time of the debtor's default, the creditors are independent."""
    weights, (at_once, later) = debtor.failure_weights(), creditor.after_loss(amount)
    hit, spared = np.minimum(creditor.fails_by(TIMES) + at_once + later, 1), creditor.fails_by(1)
    stands, banks = 1 - debtor.fails_by(1), count + 1
    defaults = weights @ (1 + count * hit) + stands * count * spared
    most = weights @ stats.binom.sf(banks // 2 - 1, count, hit)
    most += stands * stats.binom.sf(banks // 2, count, spared)
    return defaults / banks, most, weights @ at_once * count / banks

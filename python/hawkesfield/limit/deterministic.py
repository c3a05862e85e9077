"""The coupled limit without noise or jumps, where each bank follows one curve.

A grid would smear the banks, and the edge of the smear would set off cascades that never happen.
"""

import numpy as np
from scipy.special import exprel

from .._base.checks import Floats
from .cascade import BankStates, after_cascade
from .field import MeanField


class TrajectorySolver:
    """Heun's method for the pull of lending, with a cascade at the end of each step."""

    def __init__(self, field: MeanField, start: BankStates, impact: float, steps: int) -> None:
        types, kinds = field.types, field.types.of_bank
        self.times = np.linspace(0, field.horizon, steps + 1)
        self.defaulted, self.mean = np.zeros((2, steps + 1))
        pull, _, _, shock_drift = field.step_coefficients(self.times)
        drifts, gap_shares = shock_drift * exprel(-pull), -np.expm1(-pull)
        levels, leaves = types.default_level[kinds], field.system.after_default == "leaves"

        def gaps(distances: Floats, is_alive: np.ndarray) -> Floats:
            """From each bank's level to the mean that pulls."""
            reserves = distances + levels
            pool = reserves[is_alive] if leaves and is_alive.any() else reserves
            return np.asarray(pool.mean() - levels)

        banks = start
        for step in range(steps + 1):
            before, is_alive = banks
            self.defaulted[step], self.mean[step] = 1 - is_alive.mean(), (before + levels).mean()
            if step == steps:
                break
            early, closed = gaps(before, is_alive), gap_shares[step, kinds]
            after = before + closed * (early - before) + drifts[step, kinds]
            after += closed * (gaps(after, is_alive) - early) / 2
            banks = BankStates(after, is_alive)
            if (crosses := is_alive & (after <= 0)).any():
                # Those that would cross later in the step take the loss of the first.
                moments = np.full(after.size, np.inf)
                moments[crosses] = before[crosses] / (before - after)[crosses]
                banks = after_cascade(banks, moments <= moments.min() + 1e-10, impact)
        self._is_alive = banks.is_alive

    def survival(self) -> Floats:
        """To the horizon, for each row of the types' table."""
        return self._is_alive.astype(np.float64)

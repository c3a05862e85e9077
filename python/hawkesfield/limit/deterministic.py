"""The coupled limit without noise or jumps, where each bank follows one curve.

A grid would smear the banks, and the edge of the smear would set off cascades that never happen.
"""

import numpy as np
from scipy.special import exprel

from .._base.checks import Floats
from .cascade import BankStates, after_cascade
from .excitation import DefaultShocks, default_excitations
from .field import MeanField


class TrajectorySolver:
    """Heun's method for the pull of lending, with a cascade at the end of each step."""

    def __init__(self, field: MeanField, start: BankStates, impact: float, times: Floats) -> None:
        types, kinds, system = field.types, field.types.of_bank, field.system
        self.times, steps = times, times.size - 1
        self.defaulted, self.mean, self.extra_intensity = np.zeros((3, steps + 1))
        pull, _, events, drift = field.step_coefficients(times)
        lasting, gap_shares = exprel(-pull), -np.expm1(-pull)
        drifts = (events * field.mean_jump + drift) * lasting
        levels, leaves = types.default_level[kinds], system.after_default == "leaves"
        even = np.full(kinds.size, 1 / kinds.size)
        sizes, was_alive = even if types.sizes is None else types.sizes, np.ones(kinds.size, bool)
        excited = (
            DefaultShocks(system, field.horizon, even) if default_excitations(system) else None
        )

        def gaps(distances: Floats, is_alive: np.ndarray) -> Floats:
            """From each bank's level to the mean that pulls."""
            pool = is_alive if leaves and is_alive.any() else slice(None)
            weights = types.weights
            weights = weights[pool] if weights is not None and weights[pool].any() else None
            return np.asarray(np.average((distances + levels)[pool], weights=weights) - levels)

        banks = start
        for step in range(steps + 1):
            before, is_alive = banks
            self.defaulted[step], self.mean[step] = 1 - is_alive.mean(), (before + levels).mean()
            if excited:
                excited.excite(float(sizes @ (was_alive & ~is_alive)), is_alive)
                self.extra_intensity[step], was_alive = excited.intensity, is_alive
            if step == steps:
                break
            early, closed = gaps(before, is_alive), gap_shares[step, kinds]
            after = before + closed * (early - before) + drifts[step, kinds]
            if excited:
                extra = excited.advance(times[step + 1] - times[step]).of_group
                after += extra * (field.mean_jump * lasting[step])[kinds]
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

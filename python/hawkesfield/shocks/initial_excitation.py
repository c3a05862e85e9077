"""The intensity above the baseline at time 0, and how it fades."""

import math
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import Banks, bank_label, per_bank
from .._base.checks import Floats, PerBank
from .._base.errors import InputError
from .._base.matrices import Matrix, dense
from .kernels import Exponentials, Kernel, PowerLaw, kernel_of


class InitialExcitation(NamedTuple):
    """h_i(0) k(t) / k(0) for a kernel k, or h_i(0) exp(-decay_i t) for decays by bank."""

    mean: PerBank
    variance: PerBank
    decay: Kernel | Floats

    def exponentials(self, horizon: float) -> Exponentials:
        """Weights by exponential, and decays by exponential and bank, or in one column for all."""
        if not isinstance(self.decay, Kernel):
            return Exponentials(np.ones(1), self.decay[None])
        weights, decays = self.decay.as_exponentials(horizon)
        return Exponentials(weights / self.decay(0.0), decays[:, None])

    def left_and_area(self, times: Floats, horizon: float) -> Floats:
        """What is left of an excitation of 1, and its integral, by time and bank or in a column."""
        weights, decays = self.exponentials(horizon)
        values = np.zeros((2, times.size, decays.shape[1]))
        for weight, decay in zip(weights, decays, strict=True):
            faded = -times[:, None] * decay
            values += weight * np.array([np.exp(faded), -np.expm1(faded) / decay])
        return values

    def to_engine(self, count: int, horizon: float) -> _core.InitialExcitation:
        kernel = self.decay if isinstance(self.decay, Kernel) else kernel_of(1.0)
        by_bank = np.zeros(0) if isinstance(self.decay, Kernel) else self.decay
        weights, decays = kernel.exponential_envelope(horizon)
        fading = list(zip((weights / math.fsum(weights)).tolist(), decays.tolist(), strict=True))
        law = (kernel.scale, kernel.exponent) if isinstance(kernel, PowerLaw) else None
        shape = _core.Term([], fading, law)
        return _core.InitialExcitation(count, self.mean, self.variance, shape, by_bank)


def checked_initial_excitation(
    mean: object, variance: object, decay: "float | Kernel | Matrix", banks: Banks | None
) -> dict[str, PerBank | None]:
    """The two arguments, each None if it was not given."""
    given = {"initial_excitation": mean, "initial_excitation_variance": variance}
    checked = {
        name: None if value is None else per_bank(value, name, banks, checks.NON_NEGATIVE)
        for name, value in given.items()
    }
    means, variances = (np.atleast_1d(0.0 if at is None else at) for at in checked.values())
    for bank in np.flatnonzero((variances > 0) & (means == 0))[:1].tolist():
        whose = f" of bank {bank_label(banks, bank)}" if max(means.size, variances.size) > 1 else ""
        raise InputError(
            f"initial_excitation_variance{whose} is above zero, so initial_excitation must be too: "
            "it is the mean of a gamma law"
        )
    if means.any() and getattr(decay, "ndim", 1) > 1:
        raise InputError(
            "initial_excitation cannot fade by a decay for each pair of banks, as it has no "
            "source; give one decay for all banks, or one for each"
        )
    if means.any() and isinstance(decay, Kernel) and not decay(0.0):
        raise InputError("initial_excitation fades like the decay, whose weights are all zero")
    return checked


def initial_excitation_of(
    mean: PerBank | None, variance: PerBank | None, decay: "float | Kernel | Matrix"
) -> InitialExcitation | None:
    """None where there is none."""
    if mean is None or not np.any(mean):
        return None
    fading = kernel_of(decay) if isinstance(decay, float | Kernel) else dense(decay)
    return InitialExcitation(mean, 0.0 if variance is None else variance, fading)

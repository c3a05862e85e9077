"""How the effect of an event fades with its age."""

import math
from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Floats, Numbers, Values
from .._base.errors import InputError
from .._base.lazy import scipy
from .._base.model import Model
from .._base.record import Record

MAX_EXPONENTIALS = 1000


class Exponentials(NamedTuple):
    weights: Floats
    decays: Floats


class Kernel(Model):
    """A shape to pass as a Hawkes process's `decay`. The kernel is the excitation times it."""

    is_one_value = True

    def as_exponentials(self, horizon: float) -> Exponentials:
        """The shape as a sum of exponentials, for ages up to the horizon."""
        raise NotImplementedError

    def exponential_envelope(self, horizon: float) -> Exponentials:
        """A short sum that starts at the same height and is never below the shape."""
        return self.as_exponentials(horizon)

    def kernel_area(self, horizon: float = math.inf) -> float:
        raise NotImplementedError

    def __call__(self, age: Numbers) -> Values:
        """What is left of a jump of 1 at this age."""
        raise NotImplementedError


class ExponentialSum(Kernel):
    """The shape `sum_k weights[k] exp(-decays[k] age)`, as the `decay` of a Hawkes process.

    Call it with an age, in units of time, to get what is left of a jump of 1.

    Args:
        weights: The height of each exponential at age 0, as a multiple of the excitation. They need
            not sum to 1.
        decays: The rate at which each fades, per unit of time. There may be up to 1,000.

    Examples:
        >>> fast_and_slow = hf.ExponentialSum(weights=[0.8, 0.2], decays=[10.0, 0.5])
        >>> fast_and_slow([0.0, 1.0]).round(3).tolist()
        [1.0, 0.121]
        >>> round(hf.MeanFieldHawkes(0.5, 1.0, decay=fast_and_slow).spectral_radius, 3)
        0.48
    """

    weights: Floats
    decays: Floats
    scenario_kind = "exponential-sum"

    def __init__(self, weights: Numbers, decays: Numbers) -> None:
        shares = checks.vector(weights, "weights", checks.NON_NEGATIVE)
        rates = checks.vector(decays, "decays", checks.POSITIVE)
        if shares.size != rates.size or rates.size > MAX_EXPONENTIALS:
            raise InputError(
                f"weights has {shares.size} values and decays {rates.size}; give one weight for "
                f"each decay, and at most {MAX_EXPONENTIALS}"
            )
        self._set_fields(weights=shares, decays=rates)

    def as_exponentials(self, horizon: float) -> Exponentials:
        return Exponentials(self.weights, self.decays)

    def kernel_area(self, horizon: float = math.inf) -> float:
        return float(self.weights @ (-np.expm1(-self.decays * horizon) / self.decays))

    def __call__(self, age: Numbers) -> Values:
        ages = checks.floats(age, "age", checks.NON_NEGATIVE)
        return np.exp(-ages[..., None] * self.decays) @ self.weights


class PowerLaw(Kernel, Record):
    """The shape (1 + age / scale)^-exponent, as the `decay` of contagion that fades slowly.

    Its area is scale / (exponent - 1), and infinite for an exponent of 1 or less. Call it with an
    age to get what is left of a jump of 1. Its arguments are its attributes.

    Attributes:
        scale: The age at which 2^-exponent of a jump is left, in units of time.
        exponent: From 0.01 to 100. A lower one fades more slowly.

    Examples:
        >>> slow = hf.PowerLaw(scale=0.5, exponent=2.0)
        >>> slow([0.0, 0.5, 4.5]).round(3).tolist()
        [1.0, 0.25, 0.01]
        >>> round(hf.MeanFieldHawkes(0.5, 1.0, decay=slow).spectral_radius, 3)
        0.5
    """

    scale: checks.Positive
    exponent: Annotated[float, checks.Range(0.01, 100, "from 0.01 to 100")]
    scenario_kind = "power-law"

    # Both sums come from the shape being E[exp(-G age / scale)] for G ~ Gamma(exponent).

    def as_exponentials(self, horizon: float) -> Exponentials:
        """The trapezoid rule in log G, which is right to about 1e-9 of the starting height."""
        power = self.exponent
        step = min(0.4, 0.6 / math.sqrt(power))
        lowest = math.log(1e-5 * min(self.scale / horizon, 1))
        logs = np.arange(lowest, math.log(2 * power + 30), step)
        weights = step * np.exp(power * logs - np.exp(logs) - math.lgamma(power))
        # The nodes below hardly fade within the horizon, so they merge into one with their mean.
        merged = math.exp(lowest) * math.expm1(power * step) / math.expm1((power + 1) * step)
        rest = step * math.exp(power * lowest - merged - math.lgamma(power))
        weights = np.append(rest / math.expm1(power * step), weights)
        decays = np.append(merged, np.exp(logs)) / self.scale
        matter = weights * max(horizon / self.scale, 1) > 1e-13
        return Exponentials(weights[matter], decays[matter])

    def exponential_envelope(self, horizon: float) -> Exponentials:
        """G rounded down to powers of two, so that thinning keeps about half or more."""
        first = math.frexp(self.scale / horizon)[1] - 3
        octaves = np.ldexp(1.0, np.arange(first, math.frexp(self.exponent)[1] + 2))
        # Rounded up, which keeps the bound and hides the last bits of SciPy's result.
        mantissas, exponents = np.frexp(scipy.special.gammainc(self.exponent, octaves))
        below = np.ldexp(np.ceil(mantissas * 2**16), exponents - 16)
        weights = np.diff(below, prepend=0, append=1)
        decays = np.append(0, octaves) / self.scale
        return Exponentials(weights[weights > 0], decays[weights > 0])

    def kernel_area(self, horizon: float = math.inf) -> float:
        growth, log = 1 - self.exponent, math.log1p(horizon / self.scale)
        return self.scale * (math.expm1(growth * log) / growth if growth else log)

    def __call__(self, age: Numbers) -> Values:
        return (1 + checks.floats(age, "age", checks.NON_NEGATIVE) / self.scale) ** -self.exponent


def decay_integral(rate: float, time: float) -> float:
    """The integral of exp(-rate s) over s from 0 to `time`."""
    return -math.expm1(-rate * time) / rate if rate else time


def checked_decay(decay: object) -> float | Kernel:
    return decay if isinstance(decay, Kernel) else checks.number(decay, "decay", checks.POSITIVE)


# The models of a sweep share their decay, and checking it again is a tenth of a tiny run.
@lru_cache
def _exponential(decay: float) -> Kernel:
    return ExponentialSum([1.0], [decay])


def kernel_of(decay: float | Kernel) -> Kernel:
    return decay if isinstance(decay, Kernel) else _exponential(decay)

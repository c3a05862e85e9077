"""The stationary intensity of dynamic contagion with exponential jumps.

Let the external jumps have rate alpha and the own ones rate beta, and let gamma = beta - 1 / delta.
The three cases of Dassios and Zhao are then one law: the baseline plus a gamma variable of rate
max(alpha, gamma) and shape (a + rho) / delta + N. The count N is negative binomial, or Poisson
if alpha = gamma.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from .._base.checks import Floats, Values
from .._base.errors import InputError, LimitError
from .._base.laws import Law
from .._base.model import Discrete, Distribution
from .contagion_transforms import ContagionParameters

MAX_TERMS = 1_000_000


class GammaMixture(stats.rv_continuous):
    """A gamma law of rate 1, whose shape is `base` plus a draw from `extra`."""

    def __init__(self, base: float, extra: Discrete, **options: Any) -> None:
        super().__init__(**options)
        self._base, self._extra = base, extra
        first, last = max(extra.ppf(1e-16), 0), extra.isf(1e-15)
        if not last - first < MAX_TERMS:
            raise LimitError(
                "the process is too close to critical for its stationary distribution; use "
                "stationary_laplace_transform"
            )
        self._counts = np.arange(first, last + 1)
        self._weights = extra.pmf(self._counts)

    def _updated_ctor_param(self) -> dict[str, object]:
        """SciPy calls the constructor again when it freezes a distribution."""
        inherited: dict[str, object] = super()._updated_ctor_param()  # type: ignore[misc]
        return inherited | {"base": self._base, "extra": self._extra}

    def _mixture_of(self, function: Callable[..., Values], x: Values) -> Floats:
        pieces = np.array_split(np.ravel(x), 1 + np.size(x) * self._counts.size // 2**22)
        shapes = self._base + self._counts
        values = [function(piece[:, None], shapes) @ self._weights for piece in pieces]
        return np.concatenate(values).reshape(np.shape(x))

    def _pdf(self, x: Values, /, *shapes: object) -> Any:
        return self._mixture_of(stats.gamma.pdf, x)

    def _cdf(self, x: Values, /, *shapes: object) -> Any:
        return self._mixture_of(stats.gamma.cdf, x)

    def _sf(self, x: Values, /, *shapes: object) -> Any:
        return self._mixture_of(stats.gamma.sf, x)

    def _stats(self, /, *shapes: object, **options: object) -> tuple[float, float, None, None]:
        mean = self._base + self._extra.mean()
        return mean, mean + self._extra.var(), None, None

    def _rvs(self, /, *shapes: object, size: Any = None, random_state: Any = None) -> Any:
        return random_state.gamma(
            self._base + self._extra.rvs(size=size, random_state=random_state)
        )


def _rate_of(law: Law) -> float | None:
    """None for a jump that is always zero."""
    if not law.high:
        return None
    is_gamma = law.scipy_name in ("expon", "gamma", "erlang")
    if not is_gamma or law.parameters[0] not in ([], [1.0]) or law.low:
        raise InputError(
            f"the stationary distribution is known only when {law.name} is scipy.stats.expon "
            "starting at 0, or 0; use stationary_laplace_transform"
        )
    return 1 / law.parameters[2]


def stationary_law(dynamics: ContagionParameters, baseline: float) -> Distribution:
    decay, rate = dynamics[:2]
    alpha, beta = _rate_of(dynamics.external), _rate_of(dynamics.own)
    if beta is None and alpha is not None:
        return stats.gamma(rate / decay, baseline, 1 / alpha)
    if beta is None or not baseline + rate:
        return stats.rv_discrete(values=([baseline], [1.0]))()
    gamma = beta - 1 / decay
    if alpha is None:
        return stats.gamma(baseline / decay, baseline, 1 / gamma)
    base = (baseline + rate) / decay
    extra: Discrete = stats.poisson(rate / (decay**2 * alpha))
    if abs(alpha - gamma) > 1e-8 * alpha:
        at_gamma = baseline / decay + rate / (decay**2 * (alpha - gamma))
        at_slower = at_gamma if gamma < alpha else base - at_gamma
        extra = stats.nbinom(at_slower, min(alpha, gamma) / max(alpha, gamma))
    mixture = GammaMixture(base, extra, a=0.0, name="stationary_intensity")
    return mixture(loc=baseline, scale=1 / max(alpha, gamma))

"""The difference between two models."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, Unpack

import numpy as np

from .._base.errors import InputError, warn
from .._base.estimate import Estimate
from .._base.lazy import pd
from ..runs.options import DEFAULT_PATHS, Options, SamplingKeywords, takes
from ..runs.result import Found
from ..runs.simulable import Simulable
from .paired import run_paired


@dataclass(frozen=True, repr=False)
class Comparison(Generic[Found]):
    """`a` and `b` are the two results.

    Each of `differences` is a's figure less b's, with a paired standard error. It is also an
    attribute, as in `comparison.systemic_risk`.
    """

    a: Found
    b: Found
    differences: Mapping[str, Estimate[float]]

    def __getattr__(self, name: str) -> Estimate[float]:
        if name not in self.__dict__.get("differences", ()):
            raise AttributeError(f"this comparison has no figure {name!r}")
        return self.differences[name]

    def summary(self) -> "pd.DataFrame":
        rows = [
            (
                *(side._figure(name).value for side in (self.a, self.b)),
                each.value,
                each.stderr,
                *each.interval(),
            )
            for name, each in self.differences.items()
        ]
        columns = ["a", "b", "difference", "stderr", "low_95", "high_95"]
        return pd.DataFrame(rows, list(self.differences), columns)

    def __repr__(self) -> str:
        return f"a - b: {self.a._title()}\n{self.summary().to_string(float_format='{:.4g}'.format)}"


def compare_checked(
    a: Simulable[Found], b: Simulable[Found], options: Options
) -> Comparison[Found]:
    """Only `a` keeps paths and indicators."""
    runs = (a, options.settings), (b, options.settings.plain())
    (first, second), differences, _ = run_paired(runs, np.array([[1.0, -1.0]]), options)
    by_name = {name: differences[0, column] for column, name in enumerate(a._figures)}
    return Comparison(first, second, by_name)


@takes(SamplingKeywords, paths=DEFAULT_PATHS)
def compare(
    a: Simulable[Found],
    b: Simulable[Found],
    horizon: float = 1.0,
    **options: Unpack[SamplingKeywords],
) -> Comparison[Found]:
    """Simulate two models of one kind on common random numbers, and give a's figures less b's.

    Banks are paired by position. The other arguments are those of `simulate`.
    """
    checked = Options.checked([a, b], horizon, **options)
    if type(a) is not type(b):
        raise InputError(f"a is a {type(a).__name__} and b a {type(b).__name__}; give two alike")
    first, second = (getattr(model, "banks", None) for model in (a, b))
    are_named = isinstance(first, tuple) and isinstance(second, tuple)
    if are_named and first != second and set(first or ()) == set(second or ()):
        warn("the models list their banks in different orders, so they share less noise")
    return compare_checked(a, b, checked)

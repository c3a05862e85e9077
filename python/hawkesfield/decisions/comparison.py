"""The difference between two models."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, Unpack

import numpy as np

from .._base.errors import InputError, warn
from .._base.estimate import Estimate
from .._base.lazy import pd
from ..runs.options import DEFAULT_PATHS, Options, SamplingKeywords, takes
from ..runs.planning import plan_run
from ..runs.result import Found
from ..runs.simulable import Simulable
from .paired import run_paired, warn_if_dates_differ


@dataclass(frozen=True, repr=False)
class Comparison(Generic[Found]):
    """Two models on common random numbers, from `compare`.

    Attributes:
        a: The result of the first model.
        b: The result of the second.
        differences: By name, a's figure less b's, in the figure's unit and with a paired standard
            error. Each is also an attribute, as in `comparison.systemic_risk`.

    Examples:
        >>> system = hf.BankSystem(5, reserves=0.5, volatility=0.5)
        >>> comparison = hf.compare(system, system.replace(reserves=0.6), paths=1000, seed=1)
        >>> list(comparison.differences)
        ['systemic_risk', 'systemic_event', 'any_default', 'final_mean_reserve']
        >>> print(comparison.any_default)
        0.129 ± 0.011
    """

    a: Found
    b: Found
    differences: Mapping[str, Estimate[float]]

    def __getattr__(self, name: str) -> Estimate[float]:
        if name not in self.__dict__.get("differences", ()):
            raise AttributeError(f"this comparison has no figure {name!r}")
        return self.differences[name]

    def summary(self) -> "pd.DataFrame":
        """A row for each figure: both values, and their difference with its error and interval."""
        rows = [
            (
                *(side.figure_named(name).value for side in (self.a, self.b)),
                each.value,
                each.stderr,
                *each.interval(),
            )
            for name, each in self.differences.items()
        ]
        columns = ["a", "b", "difference", "stderr", "low_95", "high_95"]
        return pd.DataFrame(rows, list(self.differences), columns)

    def __repr__(self) -> str:
        return f"a - b: {self.a.title()}\n{self.summary().to_string(float_format='{:.4g}'.format)}"


def compare_checked(
    a: Simulable[Found], b: Simulable[Found], options: Options, finished: int = 0
) -> Comparison[Found]:
    """Only `a` keeps paths and indicators. `finished` is as for `run_paired`."""
    runs = (a, options.settings), (b, options.settings.plain())
    (first, second), differences, _ = run_paired(runs, np.array([[1.0, -1.0]]), options, finished)
    names = a.paired_figures[: len(b.paired_figures)]
    by_name = {name: differences[0, column] for column, name in enumerate(names)}
    return Comparison(first, second, by_name)


@takes(SamplingKeywords, paths=DEFAULT_PATHS)
def compare(
    a: Simulable[Found],
    b: Simulable[Found],
    horizon: float = 1.0,
    **options: Unpack[SamplingKeywords],
) -> Comparison[Found]:
    """Simulate two models of one kind on common random numbers, and give a's figures less b's.

    Args:
        a: A `BankSystem`, `CashNetwork`, `Market` or `reliability.Plant`.
        b: The model to compare it with, of the same class. Banks are paired by position.
        horizon: T, in the models' units of time.
        **options: The keywords of `simulate`, except `keep_paths`, `indicators`,
            `flocking_distance`, `target_stderr` and `tolerance`.

    Examples:
        The part of the systemic risk that is contagion:

        >>> shocks = hf.MeanFieldHawkes(baseline=0.5, excitation=1.0, decay=1.2)
        >>> system = hf.BankSystem(5, 0.5, volatility=0.3, shocks=shocks, shock_size=-0.3)
        >>> calm = system.replace(shocks=shocks.without_contagion())
        >>> print(hf.compare(system, calm, paths=1000, seed=1).systemic_risk)
        0.0676 ± 0.0038
    """
    checked = plan_run([a, b], horizon, **options)
    if type(a) is not type(b):
        raise InputError(f"a is a {type(a).__name__} and b a {type(b).__name__}; give two alike")
    first, second = (getattr(model, "banks", None) for model in (a, b))
    are_named = isinstance(first, tuple) and isinstance(second, tuple)
    if are_named and first != second and set(first or ()) == set(second or ()):
        warn("the models list their banks in different orders, so they share less noise")
    warn_if_dates_differ([a, b], checked.settings)
    return compare_checked(a, b, checked, finished=2)

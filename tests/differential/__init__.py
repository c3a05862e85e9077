"""Random models, on which each method is set against an independent one.

A module in `methods` offers `case(random)`. It draws one model from that generator and returns its
checks. The tests run a few cases of each, and `bench/coverage_of_intervals.py` its `CASES`.
"""

import importlib
import pkgutil
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import hawkesfield as hf

METHODS = [each.name for each in pkgutil.iter_modules([str(Path(__file__).parent / "methods")])]


class Check(NamedTuple):
    """One figure beside the truth, which may have a standard error of its own."""

    figure: str
    value: float
    stderr: float
    interval: tuple[float, float]
    truth: float
    truth_stderr: float
    warned: bool
    model: str

    @property
    def miss(self):
        """In standard errors. An interval that is wider on the truth's side sets their size."""
        gap = self.truth - self.value
        side = abs(self.interval[int(gap > 0)] - self.value) / stats.norm.isf(0.025)
        error = np.hypot(max(side, self.stderr), self.truth_stderr)
        return abs(gap) / error if error else np.inf if gap else 0.0

    @property
    def covers(self):
        low, high = (abs(end - self.value) for end in self.interval)
        reach = high if self.truth > self.value else low
        allowance = stats.norm.isf(0.025) * self.truth_stderr
        return abs(self.truth - self.value) <= np.hypot(reach, allowance)


def checked(figure, compute: Callable[[], hf.Estimate], truth, model):
    """`truth` is a number or an Estimate. A refusal counts as a warning."""
    exact = getattr(truth, "value", truth), getattr(truth, "stderr", 0.0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hf.HawkesfieldWarning)
        try:
            found = compute()
        except hf.InputError:
            return Check(figure, np.nan, np.inf, (-np.inf, np.inf), *exact, True, repr(model))
    warned = any(issubclass(each.category, hf.HawkesfieldWarning) for each in caught)
    return Check(figure, found.value, found.stderr, found.interval(), *exact, warned, repr(model))


def module_of(method):
    return importlib.import_module(f"{__name__}.methods.{method}")


def run_case(method, number):
    random = np.random.default_rng([zlib.crc32(method.encode()), number])
    return module_of(method).case(random)


def log_uniform(random, low, high, size=None):
    values = np.exp(random.uniform(np.log(low), np.log(high), size))
    return float(values) if size is None else values


def seed_from(random):
    return int(random.integers(2**53))


def time_unit(random):
    """The horizon, in years, days or seconds. A rate is drawn for the horizon and divided by it."""
    return float(random.choice([0.25, 1, 5, 21, 250, 3e7]))

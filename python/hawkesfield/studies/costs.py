"""How large the banks that default are: on average, and in its worst outcomes."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._base.banks import broadcast_to_banks
from .._base.errors import LimitError, muted_warnings
from .._base.estimate import Estimate
from .._base.quantiles import FEWEST_TAIL_PATHS
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem
from ..runs.options import Options
from ..runs.runner import run
from .finding import Finding
from .formatting import format_percent
from .quantities import Money, Quantity, number
from .tabulation import as_json
from .wording import Wording

# A run keeps who defaulted together only if it is asked to, so its first paths are drawn again.
MOST_PATHS, FEWEST_PATHS, MOST_WORK = 20_000, 200, 1e9
# With fewer paths that hold a default, their spread is too rough to use.
FEWEST_WITH_DEFAULTS = 30


class FailedSize(NamedTuple):
    mean: Estimate[float]
    level: float | None = None
    expected_shortfall: Estimate[float] | None = None


def size_label(system: BankSystem) -> str:
    """Empty where all banks count alike."""
    if system.arguments["size"] is not None:
        return "size"
    return "" if system.total_assets is None else "total assets"


def _tail_level(paths: int) -> float | None:
    levels = (at for at in (0.99, 0.95, 0.9) if (1 - at) * paths >= FEWEST_TAIL_PATHS - 1e-9)
    return next(levels, None)


def _tail_label(level: float) -> str:
    return f"over the worst {format_percent(1 - level)} of outcomes"


def _with_default_sets(result: SystemResult, options: Options) -> SystemResult | None:
    if "losses" in result.indicators or np.ptp(result.model.size) == 0:
        return result
    affordable = MOST_WORK / (result.model.bank_count * result.steps)
    paths = min(result.paths, int(np.clip(affordable, FEWEST_PATHS, MOST_PATHS)))
    aside = options.for_side_run(
        paths=paths, keep_paths=0, indicators=("losses",), flocking_distance=None
    )
    with suppress(LimitError), muted_warnings():
        return run(result.model, aside)
    return None


def _mean_share(result: SystemResult, sample: SystemResult | None) -> Estimate[float]:
    """Of the total size. The mean is of all paths, and the spread of a path is the sample's."""
    sizes = broadcast_to_banks(result.model.size, result.model.bank_count)
    chances, weights = result.default_probability, sizes / sizes.sum()
    # This holds however the banks depend on each other.
    error = float(weights @ chances.stderr)
    if sample and sample.at_least(1).value * sample.paths >= FEWEST_WITH_DEFAULTS:
        shares = sample.defaulted_share(weighted=True)
        variance = np.cov(shares.values, fweights=shares.counts)
        error = max(float(np.sqrt(variance / result.paths)), 1 / result.paths * weights.min())
    return Estimate(float(weights @ chances.value), error, result.paths)


def _from_run(result: SystemResult) -> FailedSize:
    """On the ratio scale, the run has tallied the failed banks' assets itself."""
    failed, level = result.loss("failed_assets"), _tail_level(result.paths)
    return FailedSize(failed.mean, level, failed.expected_shortfall(level) if level else None)


def _from_sample(result: SystemResult, options: Options, total: float) -> FailedSize:
    sample = _with_default_sets(result, options)
    share = _mean_share(result, sample)
    mean = Estimate(total * share.value, total * share.stderr, result.paths)
    if not (sample and (level := _tail_level(sample.paths))):
        return FailedSize(mean)
    found = sample.expected_shortfall(level, weighted=True)
    tail = Estimate(total * found.value, total * found.stderr, sample.paths)
    if result.at_least(1).value <= 1 - level:
        # Every default is then in the tail, and the whole run knows its mean better.
        tail = Estimate(mean.value / (1 - level), mean.stderr / (1 - level), result.paths)
    return FailedSize(mean, level, tail)


def cost_finding(result: SystemResult, options: Options, money: Money) -> Finding:
    system, words = result.model, size_label(result.model)
    if not words:
        count, level = system.bank_count, _tail_level(result.paths)
        counted = level and number(result.expected_shortfall(level), count, _tail_label(level))
        return Finding(wording=Wording("default_count", mean=number(result.defaults), tail=counted))

    total = float(broadcast_to_banks(system.size, system.bank_count).sum())
    is_tallied = system.is_ratio and words == "total assets"
    mean, level, tail = _from_run(result) if is_tallied else _from_sample(result, options, total)
    share = Estimate(mean.value / total, mean.stderr / total, result.paths)
    average, worst = money.amount(mean.value, mean.stderr, "on average"), None
    figures = as_json(mean)
    if level and tail is not None:
        worst = money.amount(tail.value, tail.stderr, _tail_label(level))
        figures |= {"level": level, "expected_shortfall": as_json(tail)}
    return Finding(
        [money.header(f"{words} of the banks that default"), ""],
        cells=[[each.label, each] for each in (average, worst) if each],
        figures=lambda: {"failed_size": figures},
        wording=Wording(
            "failed_size",
            size=words,
            mean=average,
            tail=worst,
            share=Quantity.of(share, kind="share"),
            total=money.amount(total),
        ),
    )

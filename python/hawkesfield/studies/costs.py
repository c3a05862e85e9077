"""How large the banks that default are: on average, and in its worst outcomes."""

from contextlib import suppress

import numpy as np

from .._base.banks import spread
from .._base.errors import LimitError, muted_warnings
from .._base.estimate import Estimate
from ..reserves.indicators import FEWEST_TAIL_PATHS
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem
from ..runs.options import Options
from ..runs.runner import run
from .figures import as_json
from .finding import Finding
from .words import Money, number, percent, rounded

# A run keeps who defaulted together only if it is asked to, so its first paths are drawn again.
MOST_PATHS, FEWEST_PATHS, MOST_WORK = 20_000, 200, 1e9
# With fewer paths that hold a default, their spread is too rough to use.
FEWEST_WITH_DEFAULTS = 30


def size_words(system: BankSystem) -> str:
    """Empty where all banks count alike."""
    if system._arguments["size"] is not None:
        return "size"
    return "" if system.total_assets is None else "total assets"


def _tail_level(paths: int) -> float | None:
    levels = (at for at in (0.99, 0.95, 0.9) if (1 - at) * paths >= FEWEST_TAIL_PATHS - 1e-9)
    return next(levels, None)


def _worst(level: float, figure: str) -> str:
    return f", rising to {figure} over the worst {percent(1 - level)} of outcomes"


def _with_default_sets(result: SystemResult, options: Options) -> SystemResult | None:
    if "losses" in result.indicators or np.ptp(result.model.size) == 0:
        return result
    affordable = MOST_WORK / (result.model.bank_count * result.steps)
    paths = min(result.paths, int(np.clip(affordable, FEWEST_PATHS, MOST_PATHS)))
    aside = options.aside(paths=paths, keep_paths=0, indicators=("losses",), flocking_distance=None)
    with suppress(LimitError), muted_warnings():
        return run(result.model, aside)
    return None


def _mean_share(result: SystemResult, sample: SystemResult | None) -> Estimate[float]:
    """Of the total size. The mean is of all paths, and the spread of a path is the sample's."""
    sizes = spread(result.model.size, result.model.bank_count)
    chances, weights = result.default_probability, sizes / sizes.sum()
    # This holds however the banks depend on each other.
    error = float(weights @ chances.stderr)
    if sample and sample.at_least(1).value * sample.paths >= FEWEST_WITH_DEFAULTS:
        shares = sample._defaulted_share(weighted=True)
        variance = np.cov(shares.values, fweights=shares.counts)
        error = max(float(np.sqrt(variance / result.paths)), 1 / result.paths * weights.min())
    return Estimate(float(weights @ chances.value), error, result.paths)


def cost_finding(result: SystemResult, options: Options, money: Money) -> Finding:
    system, words = result.model, size_words(result.model)
    if not words:
        count, level = system.bank_count, _tail_level(result.paths)
        worst = _worst(level, number(result.expected_shortfall(level), count)) if level else ""
        text = f"The number of defaults is {number(result.defaults)} on average{worst}"
        return Finding(_says={"cost": f"{text}; the banks have no sizes, so this is not in money."})

    total = float(spread(system.size, system.bank_count).sum())
    sample = _with_default_sets(result, options)
    share = _mean_share(result, sample)
    mean = Estimate(total * share.value, total * share.stderr, result.paths)
    rows, worst = [["on average", rounded(mean.value, mean.stderr, error_digits=2)]], ""
    figures = as_json(mean)
    if sample and (level := _tail_level(sample.paths)):
        found = sample.expected_shortfall(level, weighted=True)
        tail = Estimate(total * found.value, total * found.stderr, sample.paths)
        if result.at_least(1).value <= 1 - level:
            # Every default is then in the tail, and the whole run knows its mean better.
            tail = Estimate(mean.value / (1 - level), mean.stderr / (1 - level), result.paths)
        rows.append(
            [
                f"over the worst {percent(1 - level)} of outcomes",
                rounded(tail.value, tail.stderr, error_digits=2),
            ]
        )
        worst = _worst(level, money(tail.value, tail.stderr))
        figures |= {"level": level, "expected_shortfall": as_json(tail)}
    text = (
        f"The combined {words} of the banks that default {'is' if words == 'size' else 'are'} "
        f"{money(mean.value, mean.stderr)} on average{money.aside}, or "
        f"{percent(share.value, share.stderr)} of the system's{worst}. That is how large they "
        "are, and not what anyone loses."
    )
    if not mean.value:
        text = f"No bank defaulted on any path, out of the system's {words} of {money(total)}."
    return Finding(
        [money.header(f"{words} of the banks that default"), ""],
        rows,
        ["This is the whole size of those banks, and not the loss to their creditors."],
        figures=lambda: {"failed_size": figures},
        _says={"cost": text},
        _heading=f"The {words} of the banks that default",
    )

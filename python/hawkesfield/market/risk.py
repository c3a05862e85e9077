"""What each bank loses in a crisis, the capital that it then lacks, and its part in the tail."""

import math
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from .._base import checks
from .._base.checks import Floats, Frame
from .._base.errors import InputError, LimitError, warn
from .._base.estimate import Estimate, from_variance
from .._base.lazy import pd
from ..runs.options import Options, ResourceKeywords, checked_resources, resumable_seed, takes
from ..runs.progress import Reporter, reporter_for
from ..runs.runner import run
from ..runs.settings import Seed, Settings
from .crises import BLOCK, ConditionalReturns, DrawnReturns
from .model import SHARE, Market

CRISIS_DAYS, CRISIS_FALL, CAPITAL_RATIO, QUANTILE = 22, 0.1, 0.08, 0.05
# Delta CoVaR rests on one path in 400, so it gets more of them.
PLAIN_PER_CRISIS, SECTIONS = 5, 20
FEWEST_PATHS, MOST_RETURNS = 1000, 250_000_000
# An error bar cannot be trusted if one path holds more than this share of the variance.
MOST_OF_ONE_PATH = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class MarketRisk:
    """Each bank's part in a crisis, from `market_risk`.

    The errors are those of the simulation, and not those of the model.

    Attributes:
        banks: The names, in the order of every figure by bank.
        date: The day from which it looks ahead, as text.
        seed: The seed that repeats it.
        crisis_probability: The chance of a crisis at the horizon.
        marginal_shortfall: By bank, the share of its market value that it loses in a crisis.
        delta_covar: By bank, the change in the 5% quantile of the sector's simple return, from the
            bank being between its quartiles to its being in its own worst 5%. Lower is worse.

    Examples:
        >>> fit = hf.fit_market("synthetic-prices", until="2017-01-31")
        >>> risk = hf.market_risk(fit.at(), paths=1000, seed=1)
        >>> risk.has_money, risk.by_bank()["marginal_shortfall"].idxmax()
        (False, 'Synthetic Rowan')
    """

    banks: tuple[str, ...]
    date: str
    seed: int
    crisis_probability: Estimate[float]
    marginal_shortfall: Estimate[Floats]
    delta_covar: Estimate[Floats]
    _money: tuple[Estimate[Floats], Estimate[float]] | None

    @property
    def has_money(self) -> bool:
        """Whether the market had market values and balance sheets, which SRISK needs."""
        return self._money is not None

    def _in_money(self) -> tuple[Estimate[Floats], Estimate[float]]:
        if self._money is None:
            raise InputError("SRISK needs money; give market_cap and balance_sheets to fit.at")
        return self._money

    @property
    def srisk(self) -> Estimate[Floats]:
        """By bank, the capital that it lacks in a crisis, in the unit of the balance sheets."""
        return self._in_money()[0]

    @property
    def total_srisk(self) -> Estimate[float]:
        """The sum of SRISK over the banks that lack capital, in the unit of the balance sheets."""
        return self._in_money()[1]

    def by_bank(self) -> Frame:
        """A row for each bank, with each figure and its standard error."""
        columns: dict[str, Floats] = {}
        for name in ["srisk"] * self.has_money + ["marginal_shortfall", "delta_covar"]:
            figure = getattr(self, name)
            columns |= {name: figure.value, f"{name}_stderr": figure.stderr}
        return pd.DataFrame(columns, pd.Index(self.banks, name="bank"))

    def __repr__(self) -> str:
        table = self.by_bank()
        table = table.sort_values(table.columns[0], ascending=False)
        total = f", total SRISK {self.total_srisk}" if self.has_money else ""
        return (
            f"{len(self.banks):,} banks on {self.date}: crisis chance {self.crisis_probability}"
            f"{total}\n{table.to_string(float_format='{:.5g}'.format, max_rows=30)}"
        )


def _draw(model: ConditionalReturns, options: Options, advance: Reporter | None) -> DrawnReturns:
    progress = advance is not None and (lambda done, _: advance(done))
    return run(model, replace(options, resources=replace(options.resources, progress=progress)))


def _delta_covar(returns: Floats) -> Floats:
    sector, found = returns[:, 0], []
    for own in returns.T[1:]:
        worst, low, high = np.quantile(own, [QUANTILE, 0.25, 0.75])
        stressed, usual = sector[own <= worst], sector[(own >= low) & (own <= high)]
        found.append(np.quantile(stressed, QUANTILE) - np.quantile(usual, QUANTILE))
    return np.array(found)


def _sectioned_covar(returns: Floats, banks: tuple[str, ...]) -> Estimate[Floats]:
    whole = _delta_covar(returns)
    parts = np.array([_delta_covar(part) for part in np.array_split(returns, SECTIONS)])
    variance = ((parts - whole) ** 2).mean(axis=0) / (SECTIONS - 1)
    return Estimate(whole, np.sqrt(variance), len(returns), names=banks)


def _srisk(
    market: Market, returns: Floats, ratio: float
) -> tuple[Estimate[Floats], Estimate[float]] | None:
    if market.market_cap is None or market.debt is None:
        return None
    lacking = ratio * market.debt - (1 - ratio) * market.market_cap * (1 + returns)
    means, paths = lacking.mean(axis=0), len(returns)
    by_bank = from_variance(means, lacking.var(axis=0), paths, names=market.banks)
    # A bank within its error of zero may belong to the sum.
    in_doubt = means > -2 * by_bank.stderr
    total = from_variance(means.clip(0).sum(), lacking[:, in_doubt].sum(axis=1).var(), paths)
    return by_bank, total


def _warn_of_heavy_paths(returns: Floats, banks: tuple[str, ...]) -> None:
    squares = (returns - returns.mean(axis=0)) ** 2
    for bank in np.flatnonzero(squares.max(axis=0) > MOST_OF_ONE_PATH * squares.sum(axis=0))[:1]:
        warn(
            f"one huge rise rules the marginal shortfall of {banks[bank]!r}, so do not rely on it, "
            "its SRISK or their errors: that price is too wild on this day for a mean return"
        )


@takes(ResourceKeywords)
def market_risk(
    market: Market,
    *,
    paths: int = 20_000,
    seed: "Seed | None" = None,
    horizon: int = CRISIS_DAYS,
    crisis_fall: float = CRISIS_FALL,
    capital_ratio: float = CAPITAL_RATIO,
    threads: int | None = None,
    **options: Unpack[ResourceKeywords],
) -> MarketRisk:
    """Simulate crises for the SRISK, marginal shortfall and Delta CoVaR of each bank.

    Args:
        market: From `MarketFit.at`. SRISK needs its market values and balance sheets.
        paths: The number of paths with a crisis, at least 1,000. The sector is drawn until it has
            one, so calm days lose no precision. Delta CoVaR gets five times as many plain paths.
        seed: A whole number that fixes the random draws. By default a new one.
        horizon: How far ahead, in trading days.
        crisis_fall: A crisis is a sector that ends `horizon` days at least this share lower, above
            0 and below 1.
        capital_ratio: The share of its assets that a bank must hold as equity, above 0 and below 1.
        threads: The number of threads. By default all that the process may use.
        **options: `progress`, `max_events`, `max_memory`, `checkpoint` and `client`, as for
            `simulate`.

    Returns:
        The figures by bank, each with its standard error.

    Examples:
        >>> fit = hf.fit_market("synthetic-prices", until="2017-01-31")
        >>> books = "synthetic-market-cap", "synthetic-balance-sheets"
        >>> market = fit.at(market_cap=books[0], balance_sheets=books[1])
        >>> risk = hf.market_risk(market, paths=1000, seed=1)
        >>> risk.by_bank()["srisk"].nlargest(2).index.tolist()
        ['Synthetic Rowan', 'Synthetic Cedar']
    """
    checks.instance(market, "market", Market, "the result of fit.at(date)")
    paths = checks.whole(paths, "paths", FEWEST_PATHS, 10**8)
    days = checks.whole(horizon, "horizon", 1, 10_000)
    level = math.log1p(-checks.number(crisis_fall, "crisis_fall", SHARE))
    ratio, plain = checks.number(capital_ratio, "capital_ratio", SHARE), PLAIN_PER_CRISIS * paths
    if plain * market.bank_count > MOST_RETURNS:
        most = MOST_RETURNS // (PLAIN_PER_CRISIS * market.bank_count)
        raise LimitError(f"for {market.bank_count:,} banks, paths must be at most {most:,}")
    resources = checked_resources(threads=threads, **options)
    seed = resumable_seed(seed, resources.checkpoint)
    asked = Options(Settings(days, days, paths, seed, "grid"), resources)
    market.warn_of_notes()
    with (
        resources.checkpoint or nullcontext(),
        reporter_for(resources.progress, paths + plain) as report,
    ):
        crises, tries = _draw(ConditionalReturns(market, level), asked, report)
        if len(crises) < 100:
            raise InputError(
                f"a fall by {crisis_fall:.0%} came {len(crises)} times in {tries:,} tries on "
                f"{market.date}; give a smaller crisis_fall or a longer horizon"
            )
        # Other streams than those of the crises.
        later = ConditionalReturns(market, first_path=math.ceil(paths / BLOCK) * BLOCK)
        advance = report and (lambda done: report(paths + done))
        usual = _draw(later, asked.with_settings(paths=plain), advance).returns
    own, chance = crises[:, 1:], len(crises) / tries
    _warn_of_heavy_paths(own, market.banks)
    return MarketRisk(
        market.banks,
        market.date,
        seed,
        from_variance(chance, chance * (1 - chance), tries, is_probability=True),
        from_variance(-own.mean(axis=0), own.var(axis=0), len(own), names=market.banks),
        _sectioned_covar(usual, market.banks),
        _srisk(market, own, ratio),
    )

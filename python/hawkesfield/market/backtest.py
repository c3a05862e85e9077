"""Forecasts from past prices alone, scored against what came."""

from dataclasses import dataclass
from itertools import groupby
from typing import Unpack

import numpy as np

from .._base import checks
from .._base.checks import Floats, Frame, Integers
from .._base.clock import Moment
from .._base.errors import InputError, warn
from .._base.lazy import pd
from ..estimation import scoring
from ..runs.options import DEFAULT_MAX_MEMORY, checked_resources
from ..runs.progress import reporter_for
from ..runs.settings import Progress, Resources, Seed, checked_paths, checked_seed
from ..tables.readers import Options
from .fitted import DEFAULT_FALL
from .forecasters import Forecast, ForecastTask, OwnForecaster, forecast_bytes, forecaster_for
from .model import SHARE
from .panel import IndexLike, Panel, Prices, checked_panel
from .returns import forward_fill

SCORES = ("log_loss", "brier", "count_crps", "pinball", "breaches")
FEWEST_RETURNS, ROWS_A_YEAR = 500, 252
QUANTILE, LEAST_CHANCE = 0.01, 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The scores of past forecasts, from `backtest`.

    `log_loss` and `brier` score the chance of each bank's fall, `count_crps` the law of the number
    that fall, and `pinball` the 1% quantile of the return. Lower is better. `breaches` is the share
    of the returns below that quantile, and should be 0.01.

    Attributes:
        model: The forecaster's name.
        horizon: How far each forecast looks ahead, in trading days.
        fall: The share by which a price must close lower for the event.
        paths: The number of paths in each forecast.
        seed: The seed that repeats it.
        by_origin: The scores of each forecast. All but `count_crps` are means over its banks.
        counts: For each forecast: its banks, the number of them that was expected to have the
            event, the 95% quantile of that number, and the number that had it.
        probabilities: Of the event, by forecast and bank. A bank that took no part has NaN.
        outcomes: Likewise, 1 if the event came and 0 if not.

    Examples:
        >>> tested = hf.backtest("synthetic-prices", "gaussian", "2019-01-01", paths=500, seed=1)
        >>> len(tested.counts), int(tested.counts["observed"].sum())
        (21, 7)
        >>> tested.scores.index.tolist()
        ['log_loss', 'brier', 'count_crps', 'pinball', 'breaches']
    """

    model: str
    horizon: int
    fall: float
    paths: int
    seed: int
    by_origin: Frame
    counts: Frame
    probabilities: Frame
    outcomes: Frame

    @property
    def scores(self) -> "pd.Series[float]":
        """Each score's mean over the forecasts."""
        return self.by_origin.mean().rename(self.model)

    @property
    def stderr(self) -> "pd.Series[float]":
        """The scores' standard errors over the forecasts, allowing for runs of bad ones.

        They far exceed those of the paths.
        """
        return _newey_west_stderr(self.by_origin)

    def compare(self, other: "Backtest") -> Frame:
        """Its scores less the other's, with paired standard errors. Below zero it is the better.

        Args:
            other: A backtest with the same prices, days, horizon and fall.
        """
        checks.instance(other, "other", Backtest, "the result of hf.backtest")
        if (self.horizon, self.fall) != (other.horizon, other.fall) or not self.outcomes.equals(
            other.outcomes
        ):
            raise InputError("the two backtests must have the same prices, days, horizon and fall")
        gaps = self.by_origin - other.by_origin
        columns = {
            "this": self.scores,
            "other": other.scores,
            "difference": gaps.mean(),
            "stderr": _newey_west_stderr(gaps),
        }
        return pd.DataFrame(columns).rename_axis("score")

    def summary(self) -> Frame:
        """Each score with its standard error."""
        return pd.DataFrame({"value": self.scores, "stderr": self.stderr}).rename_axis("score")

    def __repr__(self) -> str:
        return (
            f"Backtest of {self.model}: {len(self.by_origin):,} forecasts of a fall by "
            f"{self.fall:.0%} within {self.horizon} days\n"
            f"{self.summary().to_string(float_format='{:.4g}'.format)}"
        )


def _newey_west_stderr(table: Frame) -> "pd.Series[float]":
    """Of each column's mean, as by Newey and West."""
    values, count = (table - table.mean()).to_numpy(), len(table)
    lags = min(scoring.newey_west_lags(count), count - 1)
    variance = (values**2).sum(axis=0)
    for lag in range(1, lags + 1):
        variance += 2 * (1 - lag / (lags + 1)) * (values[lag:] * values[:-lag]).sum(axis=0)
    return pd.Series(
        np.sqrt(variance / count / (count - 1)) if count > 1 else np.inf, table.columns
    )


def _scores(forecast: Forecast, had_event: np.ndarray, returns: Floats) -> list[float]:
    quantile = np.expm1(np.quantile(forecast.finals, QUANTILE, axis=0))
    breaches = returns < quantile
    return [
        scoring.log_loss(forecast.chances, had_event, LEAST_CHANCE),
        scoring.brier_score(forecast.chances, had_event),
        scoring.count_crps(forecast.counts, int(had_event.sum())),
        ((returns - quantile) * (QUANTILE - breaches)).mean(),
        breaches.mean(),
    ]


def _origins(panel: Panel, takes_part: np.ndarray, start: Moment | None, horizon: int) -> Integers:
    possible = np.flatnonzero(takes_part.any(axis=1))
    if start is None:
        # With four years to learn from, if the prices are long enough for that.
        first = max(possible[0] if possible.size else 0, min(4 * ROWS_A_YEAR, len(panel.days) // 2))
        years = _years(panel)
        later = np.flatnonzero((years[1:] != years[:-1]) & (np.arange(1, years.size) >= first)) + 1
        first = later[0] if later.size and later[0] < len(panel.days) - horizon else first
    else:
        first = int(np.searchsorted(panel.days, panel.day_of(start, "start")))
    origins = np.arange(first, len(panel.days) - horizon, horizon)
    origins = origins[takes_part[origins].any(axis=1)]
    if not origins.size:
        raise InputError(
            f"no forecast can be made: it needs a bank with {FEWEST_RETURNS} returns before it, "
            f"and {horizon} rows after it; give longer prices, or another start"
        )
    return origins


def _years(panel: Panel) -> Integers:
    if panel.is_dated:
        return (
            panel.days.astype(np.int64)
            .astype("datetime64[D]")
            .astype("datetime64[Y]")
            .astype(np.int64)
        )
    return np.arange(panel.days.size) // ROWS_A_YEAR


def checked_schedule(
    panel: Panel,
    model: "str | OwnForecaster",
    start: Moment | None,
    usual: ForecastTask,
    resources: Resources,
) -> tuple[np.ndarray, Integers]:
    """Which bank takes part on which row, and the rows of the forecasts."""
    prices = forward_fill(panel.prices)[0]
    takes_part = (prices > 0) & (np.cumsum(prices > 0, axis=0) > FEWEST_RETURNS)
    origins = _origins(panel, takes_part, start, usual.horizon)
    most_banks = int(takes_part[origins].sum(axis=1).max())
    resources.require_memory(forecast_bytes(model, usual, most_banks), "use fewer paths or banks")
    return takes_part, origins


def run_backtest(
    panel: Panel,
    model: "str | OwnForecaster",
    start: Moment | None,
    usual: ForecastTask,
    resources: Resources,
) -> Backtest:
    prices, horizon, years = forward_fill(panel.prices)[0], usual.horizon, _years(panel)
    takes_part, origins = checked_schedule(panel, model, start, usual, resources)
    forecaster = forecaster_for(model, panel, resources)
    scores: list[list[float]] = []
    counts = []
    chances, outcomes = np.full((2, origins.size, len(panel.banks)), np.nan)
    with reporter_for(resources.progress, origins.size * usual.paths) as report:
        for _, group in groupby(origins.tolist(), years.__getitem__):
            of_year = list(group)
            forecaster.refit(of_year[0] + 1, of_year[-1] + 1)
            for origin in of_year:
                chosen, at = takes_part[origin], len(scores)
                seed = int(np.random.SeedSequence([usual.seed, origin]).generate_state(1)[0])
                forecast = forecaster.forecast(
                    usual._replace(rows=origin + 1, chosen=chosen, seed=seed)
                )
                ratios = prices[origin + 1 : origin + horizon + 1, chosen] / prices[origin, chosen]
                had_event = ratios.min(axis=0) <= 1 - usual.fall
                chances[at, chosen], outcomes[at, chosen] = forecast.chances, had_event
                scores.append(_scores(forecast, had_event, ratios[-1] - 1))
                high = np.searchsorted(forecast.counts.cumsum(), 0.95)
                counts.append([chosen.sum(), forecast.chances.sum(), high, had_event.sum()])
                if report:
                    report(len(scores) * usual.paths)
    if not forecaster.converged:
        warn("some of the backtest's fits did not converge")
    index = panel.labels(panel.days[origins]).rename("origin")
    return Backtest(
        model if isinstance(model, str) else getattr(model, "__name__", "own"),
        *(horizon, usual.fall, usual.paths, usual.seed),
        pd.DataFrame(scores, index, list(SCORES)),
        pd.DataFrame(counts, index, ["banks", "expected", "quantile_95", "observed"]),
        *(pd.DataFrame(each, index, list(panel.banks)) for each in (chances, outcomes)),
    )


def checked_task(horizon: int, fall: float, paths: int, seed: "Seed | None") -> ForecastTask:
    event = checks.whole(horizon, "horizon", 1, 10_000), checks.number(fall, "fall", SHARE)
    return ForecastTask(
        0, np.zeros(0, dtype=bool), *event, checked_paths(paths), checked_seed(seed)
    )


def backtest(
    prices: Prices,
    model: "str | OwnForecaster" = "hawkes",
    start: Moment | None = None,
    *,
    paths: int = 4000,
    seed: "Seed | None" = None,
    horizon: int = 21,
    fall: float = DEFAULT_FALL,
    index: "IndexLike | None" = None,
    returns: bool = False,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: int = DEFAULT_MAX_MEMORY,
    **options: Unpack[Options],
) -> Backtest:
    """Forecast every `horizon` rows which banks will fall, refitting each year on the past alone.

    A bank takes part once it has 500 returns.

    Args:
        prices: Daily share prices, or the bundled "synthetic-prices", as for `fit_market`.
        model: "hawkes", the same with "poisson" jumps, "gaussian", or "garch", which needs the
            extra of that name. Or your own function of (prices so far, horizon, paths, seed), which
            returns log returns since the start, by path, day and bank.
        start: The day of the first forecast. By default the first new year after four years of
            prices, or after half of them if that is sooner.
        paths: The number of paths in each forecast.
        seed: A whole number that fixes the random draws. By default a new one.
        horizon: How far each forecast looks ahead, in trading days.
        fall: The event is a close that is at least this share below the starting price, above 0 and
            below 1.
        index: The sector, in place of the banks' mean, as for `fit_market`.
        returns: True if the table holds simple returns, with 0.01 for 1%.
        threads: The number of threads. By default all that the process may use.
        progress: True for a bar, False for none, or a function of (done, total). By default a bar
            in a terminal or a notebook.
        max_memory: The most bytes that a forecast may need. One that needs more is refused.
        **options: How to read the table, as listed under `read_banks`.

    Returns:
        The forecasts, what came, and their scores.

    Examples:
        >>> tested = hf.backtest("synthetic-prices", start="2020-01-01", fall=0.1, seed=1)
        >>> print(f"{tested.scores['brier']:.2f} ± {tested.stderr['brier']:.2f}")
        0.12 ± 0.05
    """
    task = checked_task(horizon, fall, paths, seed)
    resources = checked_resources(threads=threads, progress=progress, max_memory=max_memory)
    panel = checked_panel(prices, index, returns, options)
    return run_backtest(panel, model, start, task, resources)

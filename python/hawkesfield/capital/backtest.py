"""Forecasts of failures from past reports alone, scored against what came."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np

from .._base import checks
from .._base.checks import Frame, Integers
from .._base.clock import Moment
from .._base.errors import InputError, listing, warn
from .._base.lazy import pd, scipy
from ..estimation import scoring
from ..runs.options import DEFAULT_MAX_MEMORY, checked_resources
from ..runs.progress import reporter_for
from ..runs.settings import Progress, Seed, checked_horizon, checked_paths, checked_seed
from ..tables.readers import Options
from ..tables.report_tables import ReportSource
from ..tables.table_loader import TableSource
from .baselines import (
    CLASSIFIERS,
    FIRST_LEARNED,
    CallableForecaster,
    ClassifierForecaster,
    OwnForecaster,
)
from .forecast import FailureForecast, Forecaster, ForecastSettings, are_at_risk
from .forecasters import ModelForecaster
from .panel import MINIMUM_LEVERAGE, ReportPanel, checked_day
from .predictive import periods_within
from .reading import read_report_panel

SCORES = ("log_loss", "brier", "auc", "average_precision", "count_crps", "count_covered")
LEAST_PROBABILITY, RANGE_LEVEL, TEST_LEVEL = 1e-5, 0.9, 0.05
YEARS_OF_HISTORY = 5


@dataclass(frozen=True, eq=False, repr=False)
class CapitalBacktest:
    """The scores of past forecasts of failures, from `backtest_capital`.

    `log_loss` and `brier` score each bank's probability of failure, and `count_crps` the law of the
    number that fail: lower is better. `auc` and `average_precision` score the ranking of the banks:
    higher is better. `count_covered` is the share of the forecasts whose 5% and 95% quantiles held
    the number of failures, and should be 0.9 or more.

    Attributes:
        model: The forecaster's name.
        horizon: How far each forecast looks ahead, in years.
        minimum_leverage: A bank has failed at this ratio of equity to total assets, or once closed.
        paths: The number of paths in each forecast of a model that is simulated.
        seed: The seed that repeats it.
        by_origin: For each forecast: its scores, the number of `banks` at risk, the `expected`
            number of failures with its `quantile_05` and `quantile_95`, and the number that
            `failed`. The scores of the ranking are NaN where no bank failed, or all did.
        probabilities: Of failure, by forecast and bank. A bank that took no part has NaN.
        outcomes: Likewise, 1 if it failed within the horizon and 0 if not.
        notes: What limits these figures.

    Examples:
        >>> test = hf.backtest_capital("synthetic-reports", model="logit", start="2020-12-31")
        >>> list(test.scores.index[:2])
        ['log_loss', 'brier']
    """

    model: str
    horizon: float
    minimum_leverage: float
    paths: int
    seed: int
    by_origin: Frame
    probabilities: Frame
    outcomes: Frame
    notes: tuple[str, ...]

    @property
    def scores(self) -> "pd.Series[float]":
        """Each score's mean over the forecasts that have it."""
        return self.by_origin[list(SCORES)].mean().rename(self.model)

    @property
    def stderr(self) -> "pd.Series[float]":
        """The scores' standard errors over the forecasts, allowing for runs of bad years."""
        return self._errors(self.by_origin)["stderr"]

    def _errors(self, table: Frame) -> Frame:
        years = pd.DatetimeIndex(table.index).year
        yearly = table.set_axis(years).reindex(range(years[0], years[-1] + 1))
        overlap = _overlap(self.horizon)
        errors = [scoring.small_sample_stderr(yearly[at].to_numpy(), overlap) for at in SCORES]
        return pd.DataFrame(errors, list(SCORES), ["stderr", "freedom"])

    def compare(self, other: "CapitalBacktest") -> Frame:
        """Its scores less the other's, with paired standard errors and two-sided p-values.

        Banks fail together, so each origin counts as one observation, however many banks it has.
        The errors allow for horizons that overlap and for runs of bad years. With so few origins
        they are approximate, and a difference needs more than two of them: read `p_value`, from
        Student's t. With too few origins for an error, it is infinite.

        Args:
            other: A backtest with the same reports, failures, start, horizon and minimum.
        """
        checks.instance(other, "other", CapitalBacktest, "the result of hf.backtest_capital")
        is_alike = (self.horizon, self.minimum_leverage) == (other.horizon, other.minimum_leverage)
        if not is_alike or not self.outcomes.equals(other.outcomes):
            raise InputError(
                "the two backtests must have the same reports, failures, start, horizon and "
                "minimum_leverage"
            )
        gaps = self.by_origin[list(SCORES)] - other.by_origin[list(SCORES)]
        errors, difference = self._errors(gaps), gaps.mean()
        size = (difference.abs() / errors["stderr"]).fillna(0)
        columns = {
            "this": self.scores,
            "other": other.scores,
            "difference": difference,
            "stderr": errors["stderr"],
            "p_value": 2 * scipy.special.stdtr(errors["freedom"].fillna(1), -size),
        }
        return pd.DataFrame(columns).rename_axis("score")

    def summary(self) -> Frame:
        """Each score with its standard error."""
        return pd.DataFrame({"value": self.scores, "stderr": self.stderr}).rename_axis("score")

    def __repr__(self) -> str:
        count = len(self.by_origin)
        title = (
            f"Backtest of {self.model}: {count:,} forecast{'s' * (count != 1)} of failure within "
            f"{self.horizon:g} year{'s' * (self.horizon != 1)}"
        )
        table = self.summary().to_string(float_format="{:.4g}".format)
        return "\n".join([title, table, *(f"Note: {note}." for note in self.notes)])


def _overlap(horizon: float) -> int:
    """How many of the later forecasts start within one's horizon."""
    return int(np.ceil(horizon)) - 1


def _origins(
    panel: ReportPanel, at_risk: np.ndarray, start: Moment | None, periods: int
) -> Integers:
    """Each year's last period, while the horizon remains."""
    years, last = panel.dates.astype("datetime64[Y]"), panel.dates.size - 1 - periods
    ends = np.flatnonzero(years[:-1] != years[1:])
    ends = ends[(ends <= last) & at_risk[ends].any(axis=1)]
    if start is None:
        history = min(YEARS_OF_HISTORY * panel.periods_per_year, last // 2)
        first = max(history, FIRST_LEARNED + periods)
        origins, needs = ends[ends >= first], f"with {first:,} periods before it"
    else:
        day = checked_day(start, "start")
        origins, needs = ends[panel.dates[ends] >= day], f"from {day} on"
    if not origins.size:
        raise InputError(
            f"no forecast can be made: it needs a year's last report {needs}, a bank that has not "
            f"failed, and {periods:,} periods after it, but the reports run from {panel.dates[0]} "
            f"to {panel.dates[-1]}; give more reports, another start or a shorter horizon"
        )
    return origins


def _score_row(forecast: FailureForecast, failed: np.ndarray) -> dict[str, float]:
    """One row of `by_origin`."""
    chances, count = forecast.probabilities, int(failed.sum())
    # Rounding must not move a quantile that falls on a step of the law.
    low, high = np.searchsorted(forecast.counts.cumsum() + 1e-12, [0.05, 0.95]).tolist()
    scores = (
        scoring.log_loss(chances, failed, LEAST_PROBABILITY),
        scoring.brier_score(chances, failed),
        *scoring.ranking_scores(chances, failed),
        scoring.count_crps(forecast.counts, count),
        float(low <= count <= high),
    )
    return {
        **dict(zip(SCORES, scores, strict=True)),
        "banks": failed.size,
        "expected": float(chances.sum()),
        "quantile_05": low,
        "quantile_95": high,
        "failed": count,
        **forecast.figures,
    }


def _coverage_notes(by_origin: Frame, horizon: float) -> list[str]:
    is_covered = by_origin["count_covered"].to_numpy() == 1
    p_value = scoring.coverage_p_value(is_covered, RANGE_LEVEL, _overlap(horizon))
    if p_value >= TEST_LEVEL:
        return []
    above = int((by_origin["failed"] > by_origin["quantile_95"]).sum())
    return [
        f"the range of the number of failures is too narrow for the forecasts' errors: its 5% and "
        f"95% quantiles held in {is_covered.sum()} of {is_covered.size} forecasts, with {above} "
        f"above and {(~is_covered).sum() - above} below (binomial test, p = {p_value:.2g})"
    ]


def is_range_too_narrow(test: CapitalBacktest) -> bool:
    return bool(_coverage_notes(test.by_origin, test.horizon))


def require_origins(panel: ReportPanel, minimum_leverage: float, horizon: float) -> None:
    """Refuse reports that are too short for a backtest from the usual start."""
    at_risk = are_at_risk(panel, panel.failure_periods(minimum_leverage))
    _origins(panel, at_risk, None, periods_within(horizon, panel.periods_per_year))


def forecaster_for(model: "str | OwnForecaster", settings: ForecastSettings) -> Forecaster:
    if callable(model):
        return CallableForecaster(model, settings)
    if checks.choice(model, "model", ("hawkes", "poisson", *CLASSIFIERS)) in CLASSIFIERS:
        return ClassifierForecaster(model, settings)
    return ModelForecaster(settings, model == "hawkes")


def run_backtest(
    panel: ReportPanel,
    forecaster: Forecaster,
    name: str,
    start: Moment | None,
    horizon: float,
    settings: ForecastSettings,
    progress: Progress = False,
) -> CapitalBacktest:
    periods, failed_in = (
        periods_within(horizon, panel.periods_per_year),
        panel.failure_periods(settings.minimum_leverage),
    )
    at_risk, horizon = are_at_risk(panel, failed_in), periods / panel.periods_per_year
    origins = _origins(panel, at_risk, start, periods)
    chances, outcomes = np.full((2, origins.size, len(panel.banks)), np.nan)
    rows, notes = [], dict[str, None]()
    with reporter_for(progress, origins.size * settings.paths) as report:
        for at, origin in enumerate(origins):
            past, chosen = panel.until(panel.dates[origin]), at_risk[origin]
            is_known = ~np.isnan(panel.equity[: origin + 1]).all(axis=0)
            forecast = forecaster(past, periods, np.flatnonzero(chosen[is_known]))
            failed = ((failed_in >= 0) & (failed_in <= origin + periods))[chosen]
            chances[at, chosen], outcomes[at, chosen] = forecast.probabilities, failed
            rows.append(_score_row(forecast, failed))
            notes |= dict.fromkeys(forecast.notes)
            if report:
                report((at + 1) * settings.paths)
    index, banks = pd.Index(panel.dates[origins], name="origin"), pd.Index(panel.banks, name="bank")
    by_origin = pd.DataFrame(rows, index)
    warned = [*notes, *_coverage_notes(by_origin, horizon)]
    for note in warned:
        warn(note)
    unranked = list(panel.dates[origins][by_origin["auc"].isna().to_numpy()])
    gaps = (
        f"auc and average_precision leave out {listing(unranked, 3)}, where no bank failed or all"
    )
    return CapitalBacktest(
        *(name, horizon, settings.minimum_leverage, settings.paths, settings.seed),
        by_origin,
        pd.DataFrame(chances, index, banks),
        pd.DataFrame(outcomes, index, banks),
        (*warned, *[f"{gaps} did"] * bool(unranked)),
    )


def backtest_capital(
    reports: ReportSource,
    failures: "TableSource | None" = None,
    model: "str | OwnForecaster" = "hawkes",
    start: Moment | None = None,
    horizon: float = 1.0,
    *,
    seed: "Seed | None" = None,
    minimum_leverage: float = 0.02,
    paths: int = 2000,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: int = DEFAULT_MAX_MEMORY,
    **options: Unpack[Options],
) -> CapitalBacktest:
    """Forecast at each year's last report which banks will fail, from the past alone.

    A bank takes part if it reports on that day and has not failed. One that leaves in another way,
    as by a merger, counts as a survivor. It warns if the number of failures falls outside its
    forecast range more often than chance allows.

    Args:
        reports: Each bank's equity and total assets over time, as a table or a file, long or wide.
        failures: The banks that were closed, with their dates.
        model: "hawkes" is that of `fit_capital` and `forecast_failures`, and "poisson" the same
            without excitation. "logit" and "boosting" need the extra `baselines`. Or a function of
            (reports so far, horizon). It gets a DataFrame with a row for each report: `date`,
            `bank`, `equity`, `total_assets`, the day on which the bank was `closed`, the end of
            the period in which it `failed`, and `at_risk`, which marks the rows to forecast. It
            returns their probabilities, by bank or in order. It may return a pair of those and the
            probabilities of 0, 1, 2 and more failures. Otherwise banks fail independently.
        start: No forecast is made before this day. By default the first has five years of reports
            to learn from, or about half of them if that is sooner.
        horizon: How far each forecast looks ahead, in years. It is a whole number of periods.
        seed: A whole number that fixes the random draws. By default a new one.
        minimum_leverage: A bank fails when it reports this ratio of equity to total assets or less.
        paths: The number of paths in each forecast of a model that is simulated.
        threads: The number of threads. By default all that the process may use.
        progress: True for a bar, False for none, or a function of (done, total). By default a bar
            in a terminal or a notebook.
        max_memory: The most bytes that a forecast may need. One that needs more is refused.
        **options: How to read the tables, as listed under `read_banks`.

    Returns:
        The forecasts, what came, and their scores.

    Examples:
        >>> test = hf.backtest_capital("synthetic-reports", start="2020-12-31", paths=200, seed=1)
        >>> len(test.by_origin), bool(test.scores["auc"] > 0.8)
        (2, True)
    """
    resources = checked_resources(threads=threads, progress=progress, max_memory=max_memory)
    minimum = checks.number(minimum_leverage, "minimum_leverage", MINIMUM_LEVERAGE)
    settings = ForecastSettings(
        minimum, checked_paths(paths), checked_seed(seed), resources.quiet()
    )
    forecaster, horizon = forecaster_for(model, settings), checked_horizon(horizon)
    name = model if isinstance(model, str) else getattr(model, "__name__", "own")
    panel = read_report_panel(reports, failures, options)[0]
    return run_backtest(panel, forecaster, name, start, horizon, settings, resources.progress)

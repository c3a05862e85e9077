"""A forecast from a fit to reports, with the error of the fit's parameters."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.banks import bank_index
from .._base.checks import Floats, Frame
from .._base.errors import InputError, muted_warnings
from .._base.estimate import Estimate
from .._base.lazy import pd
from .._base.rare_events import RareEventBound
from ..reserves.loss_distribution import MEASURES
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem
from ..runs.options import DEFAULT_MAX_MEMORY, Options
from ..runs.progress import reporter_for
from ..runs.runner import run
from ..runs.settings import Progress, Seed, checked_horizon, checked_paths
from ..runs.tally import Totals
from .fit import CapitalFit
from .omissions import omission_notes
from .systems import drawn_laws, with_law

DRAWS, GROUPS, FEWEST_PATHS_EACH = 100, 10, 2
_FROM_THE_FIT = (
    "drift",
    "volatility",
    "lending_rate",
    "shocks",
    "shock_size",
    "shock_marks",
    "banks",
)
# They are the same under every law, or too few paths of each would be kept.
_NOT_SUMMED = ("first_move", "equity_lost")
_NO_RESOLUTION = (
    "No resolution was given, so a failure costs nothing beyond the bank's negative equity, and no "
    "deposit is insured. The command and hf.study(fit) assume US costs and 90% insured debts. Give "
    'changes={"resolution": hf.Resolution(...)} for your own.'
)


class Range(NamedTuple):
    """An expected value with the simulation's error, and two 90% ranges."""

    expected: Estimate[float]
    # In which the expected value lies, given the error and the drift of the parameters.
    parameters: tuple[float, float]
    # In which the outcome itself falls.
    outcome: tuple[float, float]


class CapitalForecast:
    """The failures and losses to come, from `forecast_failures`.

    Its paths are shared among 100 draws of the parameters. Every standard error is that of the
    simulation alone, and allows for paths that share a draw.

    Attributes:
        system: The banks under the best estimates of the parameters.
        date: The day of the reports that it starts from.
        horizon: How far it looks ahead, in years.
        pooled: All paths as one result. Its own standard errors take them to be independent, so
            read its figures through `estimate`.

    Examples:
        >>> fit = hf.fit_capital("synthetic-reports", until="2019-12-31")
        >>> failures = hf.forecast_failures(fit, paths=400, seed=1).range("failures")
        >>> low, high = failures.outcome
        >>> low <= failures.expected.value <= high
        True
    """

    def __init__(
        self,
        date: str,
        pooled: SystemResult,
        groups: list[SystemResult],
        draws: dict[str, Floats],
        omissions: Sequence[str] = (),
    ) -> None:
        """`draws` has by measure and draw the mean over its paths, and that mean's variance."""
        self.system, self.date, self.horizon, self.pooled = (
            pooled.model,
            date,
            pooled.horizon,
            pooled,
        )
        self._groups, self._draws, self._omissions = groups, draws, omissions

    def estimate(self, figure: Callable[[SystemResult], Estimate[float]]) -> Estimate[float]:
        """Any figure of the pooled paths, with a standard error from ten independent groups.

        Args:
            figure: Such as `lambda result: result.loss("fund_loss").value_at_risk(0.99)`.
        """
        return self.with_group_error(figure)[0]

    def with_group_error(
        self, figure: Callable[[SystemResult], Estimate[float] | Estimate[Floats]]
    ) -> Estimate[Floats]:
        found = figure(self.pooled)
        with muted_warnings():
            values = np.reshape([figure(each).value for each in self._groups], (GROUPS, -1))
        stderr = np.maximum(values.std(axis=0, ddof=1) / GROUPS**0.5, found.sample_stderr)
        whole = Estimate(
            np.atleast_1d(found.value), stderr, found.paths, is_probability=found.is_probability
        )
        return whole.with_bound(found.rare_event_bound or RareEventBound())

    def range(self, measure: str = "failures") -> Range:
        """The `expected` value of a measure, and its 90% ranges for `parameters` and `outcome`.

        `parameters` is where the expected value lies, given the error of the fit and the drift of
        the law ahead. `outcome` is where what really happens falls, and includes that.

        Args:
            measure: "failures" for their number, or a measure of `SystemResult.loss`.
        """
        if checks.choice(measure, "measure", list(self._draws)) == "failures":
            expected = self.estimate(lambda result: result.defaults)
            below = np.cumsum(self.pooled.default_counts.value)
            low, high = np.searchsorted(below, [0.05 - 1e-12, 0.95 - 1e-12]).astype(float).tolist()
        else:
            expected = self.estimate(lambda result: result.loss(measure).mean)
            with muted_warnings():
                low, high = (
                    self.pooled.loss(measure).value_at_risk(at).value for at in (0.05, 0.95)
                )
        means, variances = self._draws[measure].T
        # The draws' means also differ by the noise of their own paths, which is taken out.
        kept = np.sqrt(max(1 - variances.mean() / means.var(ddof=1), 0)) if np.ptp(means) else 0
        ends = expected.value + kept * (np.quantile(means, [0.05, 0.95]) - expected.value)
        return Range(expected, (float(ends[0]), float(ends[1])), (low, high))

    def summary(self) -> Frame:
        """A row for each measure: its expected value, the simulation's error, and both ranges."""
        ranges = {name: self.range(name) for name in self._draws}
        rows = [
            (at.expected.value, at.expected.stderr, *at.parameters, *at.outcome)
            for at in ranges.values()
        ]
        columns = [
            "expected",
            "stderr",
            "parameters_low",
            "parameters_high",
            "outcome_low",
            "outcome_high",
        ]
        return pd.DataFrame(rows, pd.Index(list(ranges), name="measure"), columns)

    def by_bank(self) -> Frame:
        """A row for each bank: its equity over its total assets, and its probability of failure."""
        chances = self.with_group_error(lambda result: result.default_probability)
        assert self.system.balance_sheets is not None
        equity, total_assets = self.system.balance_sheets[:2]
        columns = {
            "total_assets": total_assets,
            "leverage": equity / total_assets,
            "default_probability": chances.value,
            "stderr": chances.stderr,
        }
        return pd.DataFrame(columns, bank_index(self.system.banks))

    def __repr__(self) -> str:
        banks = self.system.bank_count
        title = (
            f"Forecast for {banks:,} bank{'s' * (banks != 1)} from {self.date}, horizon "
            f"{self.horizon:g}, {self.pooled.paths:,} paths, seed {self.pooled.seed}"
        )
        table = self.summary().to_string(float_format="{:.4g}".format)
        terms = [_NO_RESOLUTION] * (self.system.resolution is None)
        return "\n".join([title, table, *terms, *(f"Warning: {at}." for at in self._omissions)])


def periods_within(horizon: float, periods_per_year: int) -> int:
    periods = checked_horizon(horizon) * periods_per_year
    if round(periods) < 1 or abs(periods - round(periods)) > 0.01:
        raise InputError(
            f"horizon is in years, and must be a multiple of the {1 / periods_per_year:.4g} "
            f"between reports, but is {horizon:g}"
        )
    return round(periods)


def _add_totals(total: Totals, more: Totals) -> None:
    for name, values in more.items():
        if name not in total:
            total[name] = values
        elif name not in _NOT_SUMMED:
            total[name] = total[name] + values
        elif name == "equity_lost":
            total[name] = np.append(total[name], values)


def _draw_means(result: SystemResult) -> dict[str, tuple[float, float]]:
    losses = (name for name in result.model.paired_figures if name in MEASURES)
    means = {"failures": result.defaults} | {name: result.loss(name).mean for name in losses}
    return {name: (mean.value, mean.sample_stderr**2) for name, mean in means.items()}


def forecast_system(fit: CapitalFit, system: BankSystem, options: Options) -> CapitalForecast:
    """`system` has the fit's banks at risk. The settings' paths are a multiple of DRAWS."""
    settings, each = options.settings, options.settings.paths // DRAWS
    setting, quiet = fit.setting(), options.resources.quiet()
    laws = drawn_laws(fit.estimates, setting.is_year_end, settings.steps, DRAWS, settings.seed)
    pooled: Totals = {}
    groups: list[Totals] = [{} for _ in range(GROUPS)]
    means = []
    with reporter_for(options.resources.progress, settings.paths) as report:
        for draw, law in enumerate(laws):
            # The first draw says whatever all of them would.
            with muted_warnings() if draw else nullcontext():
                drawn = with_law(system, law, fit.parameters, setting)
                result = run(drawn, Options(settings.first(each).with_other_seed(draw + 1), quiet))
            with muted_warnings():
                means.append(_draw_means(result))
            _add_totals(pooled, result.totals)
            light = {
                name: at for name, at in result.totals.items() if not name.startswith("parts.")
            }
            _add_totals(groups[draw * GROUPS // DRAWS], light)
            if report:
                report((draw + 1) * each)
    parts = [
        system.make_result(replace(settings, paths=settings.paths // GROUPS), at) for at in groups
    ]
    by_measure = {name: np.array([at[name] for at in means]) for name in means[0]}
    omissions = omission_notes(fit.panel, fit.minimum_leverage)
    return CapitalForecast(
        fit.date, system.make_result(settings, pooled), parts, by_measure, omissions
    )


@checks.checked_keywords
def forecast_failures(
    fit: CapitalFit,
    horizon: float = 1.0,
    changes: Mapping[str, object] | None = None,
    *,
    paths: int = 4000,
    seed: "Seed | None" = None,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: int = DEFAULT_MAX_MEMORY,
) -> CapitalForecast:
    """Simulate the fit's banks from its last reports, with the error of its parameters.

    Banks are watched at the ends of periods, as their reports are. It warns of banks that it
    leaves out, as `CapitalFit.at` does.

    Without a `resolution` in `changes`, a failure costs nothing beyond the bank's negative equity,
    and no deposit is insured, so the fund loses nothing. `hawkesfield forecast` and `hf.study(fit)`
    differ: they draw the cost as in US failures, and take 90% of debts to be insured.

    Args:
        fit: From `fit_capital`. For an earlier date, give `fit.until(date)`.
        horizon: How far to look ahead, in years. It is a whole number of periods.
        changes: Further arguments of the `BankSystem` that the fit does not give, such as
            `resolution`, `spillovers` or `stress`.
        paths: The number of paths. It is rounded up to a multiple of 100, and is at least 200.
        seed: A whole number that fixes the random draws. By default a new one.
        threads: The number of threads. By default all that the process may use.
        progress: True for a bar, False for none, or a function of (done, total).
        max_memory: The most bytes that the run may need.

    Examples:
        >>> fit = hf.fit_capital("synthetic-reports", until="2019-12-31")
        >>> plan = {"resolution": hf.Resolution(cost=0.2)}
        >>> table = hf.forecast_failures(fit, 1.0, plan, paths=400, seed=1).summary()
        >>> bool(table.loc["creditor_loss", "expected"] > 0)
        True
    """
    checks.instance(fit, "fit", CapitalFit, "the result of hf.fit_capital")
    periods = periods_within(horizon, per_year := fit.panel.periods_per_year)
    if taken := [name for name in changes or {} if name in _FROM_THE_FIT]:
        raise InputError(
            f"{taken[0]} comes from the fit; to change it, simulate fit.at().replace(...)"
        )
    system = fit.at().replace(**(changes or {}))
    options = Options.checked(
        [system],
        periods / per_year,
        steps=periods,
        paths=DRAWS * max(-(-checked_paths(paths) // DRAWS), FEWEST_PATHS_EACH),
        seed=seed,
        monitoring="grid",
        threads=threads,
        progress=progress,
        max_memory=max_memory,
    )
    return forecast_system(fit, system, options)

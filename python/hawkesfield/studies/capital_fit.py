"""A fit to all banks' reports: its forecast, its parameters, and a backtest if one is asked for."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from .._base import checks
from .._base.clock import Moment
from .._base.errors import InputError, muted_warnings, suggestion, warn
from .._base.lazy import pd
from ..capital.fit import CapitalFit, fit_panel
from ..capital.forecast import ForecastSettings
from ..capital.panel import MINIMUM_LEVERAGE, ReportPanel, checked_day
from ..capital.predictive import CapitalForecast, forecast_failures, periods_within
from ..capital.reading import read_report_panel
from ..reserves.system import BankSystem
from ..runs.loading import load
from ..runs.options import RunKeywords, checked_resources, require_valid
from ..runs.progress import phase
from ..runs.settings import checked_paths, checked_seed
from ..tables import bundled
from ..tables.readers import Options
from ..tables.reading import Decisions
from . import capital_backtest, capital_resolution
from .capital_forecast import drawing, forecast_findings
from .capital_resolution import ResolutionTerms
from .finding import Finding
from .quantities import Cell, Money, Quantity, exact
from .readings import reading_findings
from .tabulation import json_records
from .watch_list import watch_list_finding
from .wording import Wording

USUAL_PATHS, USUAL_MINIMUM = 4000, 0.02
_KEYS = ("date", "backtest", "currency", *capital_resolution.KEYS)
_SETTINGS = ("horizon", "paths", "seed", "threads", "progress", "max_memory")


class ReportFiles(NamedTuple):
    """As the command names them. `reports` is a table, a bundled name or a saved fit."""

    reports: str
    failures: str | None
    minimum_leverage: float | None
    options: Options

    def saved_fit(self) -> CapitalFit | None:
        if not self.reports.lower().endswith(".npz"):
            return None
        if not isinstance(fit := load(self.reports), CapitalFit):
            raise InputError(
                f"{self.reports} is no fit of banks' reports; `hawkesfield run` repeats a result, "
                "and `hawkesfield market` takes a fit of share prices"
            )
        if self.failures is not None:
            raise InputError("a saved fit has its failures already; leave out --failures")
        if self.minimum_leverage not in (None, fit.minimum_leverage):
            raise InputError(
                f"the saved fit has a minimum leverage of {fit.minimum_leverage:g}; leave out "
                "--minimum-leverage, or give the reports to fit them again"
            )
        return fit


def is_synthetic(panel: ReportPanel) -> bool:
    """By its first reports, so that a copy of the bundled table and a saved fit are known too."""
    first = pd.read_csv(bundled.bundled_tables()[bundled.REPORTS], nrows=10)
    own = panel.equity[0, : len(first)]
    return panel.banks[: len(first)] == tuple(first["bank"]) and np.allclose(own, first["equity"])


def _panel_until(panel: ReportPanel, date: object) -> ReportPanel:
    day = checked_day(cast(Moment, date), "date")
    if day >= panel.dates[-1] + np.timedelta64(366 // panel.periods_per_year - 3, "D"):
        raise InputError(
            f"the reports end on {panel.dates[-1]}, so there are none for {day}; give an earlier "
            "date, or none"
        )
    return panel.until(day)


class CapitalStudy:
    """It looks at no report or closure after its day.

    Whatever can be refused without a fit is refused here, and so does not cost one.
    """

    def __init__(
        self,
        source: CapitalFit | ReportFiles,
        overrides: Mapping[str, object],
        settings: Mapping[str, object],
    ) -> None:
        for key in (key for key in overrides if key not in _KEYS):
            raise InputError(
                f"a forecast from reports has no key {key!r}; {suggestion(key, _KEYS)}"
            )
        for key in (key for key in settings if key not in _SETTINGS):
            raise InputError(f"a forecast from reports takes no {key}; leave it out")
        horizon = cast(float, settings.get("horizon", 1.0))
        run = cast(RunKeywords, {key: settings[key] for key in settings if key != "horizon"})
        require_valid(horizon, **run)
        self._resources, self._seed = checked_resources(**run), checked_seed(run.get("seed"))
        self._paths = None if (paths := run.get("paths")) is None else checked_paths(paths)
        self._terms = ResolutionTerms.from_overrides(overrides)
        backtest = overrides.get("backtest", False)
        self._has_backtest = checks.instance(backtest, "backtest", bool, "True or False")
        self._saved = source if isinstance(source, CapitalFit) else source.saved_fit()
        self._panel, self._readings, self._minimum = self._read(source)
        if overrides.get("date") is not None:
            self._panel = _panel_until(self._panel, overrides["date"])
        per_year = self._panel.periods_per_year
        self._horizon = periods_within(horizon, per_year) / per_year
        currency = overrides.get("currency")
        # A system checks the text.
        label = BankSystem(1, reserves=1, currency=cast(str | None, currency)).currency
        self._money = Money.of(self._readings[:1], label)
        if self._has_backtest:
            capital_backtest.require_backtest(self._panel, self._minimum, self._horizon)
        if is_synthetic(self._panel):
            warn(
                "these reports are synthetic: their banks are made up, and the figures say nothing "
                "of real ones"
            )

    def _read(
        self, source: CapitalFit | ReportFiles
    ) -> tuple[ReportPanel, tuple[Decisions, ...], float]:
        if self._saved is not None:
            return self._saved.panel, self._saved.readings, self._saved.minimum_leverage
        assert isinstance(source, ReportFiles)
        given = USUAL_MINIMUM if source.minimum_leverage is None else source.minimum_leverage
        minimum = checks.number(given, "--minimum-leverage", MINIMUM_LEVERAGE)
        return *read_report_panel(source.reports, source.failures, source.options), minimum

    @cached_property
    def _fit(self) -> CapitalFit:
        saved, resources = self._saved, self._resources
        if saved is not None and saved.panel == self._panel:
            for note in saved.notes:
                warn(note)
            return saved
        is_excited = saved is None or saved.is_excited
        return fit_panel(
            self._panel, self._minimum, is_excited, resources.threads, resources.progress
        )

    @cached_property
    def system(self) -> BankSystem:
        """Under the best estimates."""
        return self._terms.apply_to(self._fit.at(), self._money)

    def _forecast(
        self, fit: CapitalFit, seed: int, changes: Mapping[str, object] | None = None
    ) -> CapitalForecast:
        resources = self._resources
        with phase(f"Forecasting from {fit.date}", resources.progress):
            return forecast_failures(
                fit,
                self._horizon,
                changes,
                paths=self._paths or USUAL_PATHS,
                seed=seed,
                threads=resources.threads,
                progress=resources.progress,
                max_memory=resources.max_memory,
            )

    def _earlier_forecast(self) -> CapitalForecast | str:
        """As it would have been made at the report before, or else why it cannot be."""
        resources = self._resources
        # With other random numbers, the errors of the two forecasts are independent.
        seed = int(np.random.SeedSequence([self._seed, 1]).generate_state(1)[0])
        try:
            with muted_warnings():
                day = str(self._panel.dates[-2])
                fit = self._fit.until(day, threads=resources.threads, progress=resources.progress)
                if not fit.converged:
                    return "the fit to the reports until then did not converge"
                return self._forecast(fit, seed)
        except InputError as error:
            return str(error)

    def findings(self) -> Iterator[Finding]:
        fit = self._fit
        yield from reading_findings(self._readings)
        yield Finding(files={"fit.npz": fit.save})
        yield _parameter_finding(fit)
        forecast = self._forecast(fit, self._seed, {"resolution": self.system.resolution})
        yield from forecast_findings(forecast, fit, self._terms, self._money)
        yield watch_list_finding(forecast, self._earlier_forecast(), fit, self._money)
        if self._has_backtest:
            paths = self._paths or capital_backtest.USUAL_PATHS
            settings = ForecastSettings(self._minimum, paths, self._seed, self._resources.quiet())
            yield capital_backtest.backtest_finding(
                fit, self._horizon, settings, self._resources.progress
            )


def _parameter_finding(fit: CapitalFit) -> Finding:
    table, panel = fit.summary(), fit.panel
    cells: list[list[Cell]] = [
        [str(name), Quantity(value, error), exact(low, ".3g"), exact(high, ".3g"), unit]
        for name, value, error, low, high, unit in table.itertuples()
    ]
    return Finding(
        ["parameter", "fitted", "90% range from", "to", "unit"],
        cells=cells,
        figures=lambda: {
            "parameters": json_records(table.drop(columns="unit")),
            "converged": bool(fit.converged),
            "shows": fit.shows,
            "findings": fit.findings,
        },
        tables={"parameters": lambda: table, "common_effects": lambda: fit.common_effects},
        plots={"frailty": drawing("frailty_history", fit)},
        wording=Wording(
            "capital_fit",
            banks=len(panel.banks),
            first=panel.first_date,
            last=fit.date,
            findings=fit.findings,
            has_closures=not np.isnat(panel.closed).all(),
        ),
    )

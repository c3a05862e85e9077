"""The fitted model as a forecaster in a backtest."""

import numpy as np

from .._base.checks import Integers
from .._base.errors import muted_warnings
from .fit import CapitalFit, fit_panel
from .forecast import FailureForecast, ForecastSettings
from .panel import ReportPanel
from .predictive import forecast_failures

# Added to each bank's simulated failures, so that none is given no chance at all.
UNSEEN_FAILURES = 0.2


class ModelForecaster:
    def __init__(self, settings: ForecastSettings, is_excited: bool) -> None:
        self._settings, self._is_excited = settings, is_excited
        self._fit: CapitalFit | None = None

    def __call__(self, past: ReportPanel, periods: int, at_risk: Integers) -> FailureForecast:
        settings, resources = self._settings, self._settings.resources
        start = self._fit.estimates if self._fit else None
        with muted_warnings():
            self._fit = fit = fit_panel(
                past, settings.minimum_leverage, self._is_excited, resources.threads, False, start
            )
            pooled = forecast_failures(
                fit,
                periods / past.periods_per_year,
                paths=settings.paths,
                seed=settings.seed_for(past),
                threads=resources.threads,
                progress=False,
                max_memory=resources.max_memory,
            ).pooled
        assert np.array_equal(fit.at_risk, at_risk)
        unseen = UNSEEN_FAILURES / pooled.paths
        chances = (pooled.default_probability.value + unseen) / (1 + 2 * unseen)
        return FailureForecast(chances, pooled.default_counts.value, notes=fit.notes)

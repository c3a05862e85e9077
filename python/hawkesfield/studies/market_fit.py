"""A fit to share prices: its parameters, the banks on a day, and a backtest if one is asked for."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, muted_warnings, suggestion
from .._base.estimate import with_error
from ..market.books import PUBLICATION_DAYS, Books
from ..market.fit import USUAL_FALL, MarketFit
from ..market.fitted import require_books_and_levels
from ..market.model import Market, checked_days
from ..market.panel import Panel
from ..runs.options import require_offered, require_valid, resumable_seed
from ..runs.progress import phase
from ..scenarios.scenario import Scenario
from .backtests import backtest_findings, checked_backtest
from .figures import plain, records
from .finding import Finding, plotter
from .market import USUAL_HORIZON
from .readings import read
from .simulation import findings_of

KEYS = (
    "date",
    "fall",
    "minimum_leverage",
    "market_cap",
    "balance_sheets",
    "publication_days",
    "tables",
    "backtest",
)


class MarketQuestion:
    """What is asked of a market. It is checked against the prices alone, so before any fit."""

    def __init__(self, asked: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
        for key in (key for key in asked if key not in KEYS):
            raise InputError(
                f"the study of a market's fit has no key {key!r}; {suggestion(key, KEYS)}"
            )
        self.settings = {"horizon": USUAL_HORIZON, **settings}
        require_valid(**self.settings)
        require_offered(Market, settings)
        checked_days(self.settings["horizon"], settings.get("steps"))
        # One seed for the forecast and for the backtest.
        self.settings["seed"] = resumable_seed(settings.get("seed"), settings.get("checkpoint"))
        self.date, self.fall = asked.get("date"), asked.get("fall")
        self.leverage, self.is_tested = asked.get("minimum_leverage"), asked.get("backtest", False)
        checks.instance(self.is_tested, "backtest", bool, "True or False")
        self.books = Books(
            asked.get("market_cap"),
            asked.get("balance_sheets"),
            asked.get("publication_days", PUBLICATION_DAYS),
            asked.get("tables"),
        )

    @property
    def tested_fall(self) -> float:
        return USUAL_FALL if self.fall is None else self.fall

    def require_answer(self, panel: Panel, rows: int, jumps: str) -> None:
        with muted_warnings():
            require_books_and_levels(panel, rows, self.books, self.fall, self.leverage)
        if self.is_tested:
            checked_backtest(panel.head(rows), jumps, self.tested_fall, self.settings)


class MarketStudy:
    """It looks at no price after its day, which is by default the last that was fitted."""

    def __init__(self, fit: MarketFit, asked: MarketQuestion) -> None:
        self._fit, self._asked = fit, asked
        self._rows = fit.fitted_rows if asked.date is None else fit._panel.rows_until(asked.date)
        asked.require_answer(fit._panel, self._rows, fit.jumps)
        self.market = fit._at(self._rows, asked.books, asked.fall, asked.leverage)

    def findings(self) -> Iterator[Finding]:
        asked = self._asked
        readings = (*self._fit._readings, *asked.books.readings)
        yield from read(readings)
        yield Finding(files={"fit.npz": self._fit.save})
        with phase("Finding the fit's standard errors", asked.settings.get("progress")):
            parameters = self._parameters()
        yield parameters
        yield from findings_of(
            self.market, Scenario(self.market, asked.settings, readings=readings)
        )
        if asked.is_tested:
            panel = self._fit._panel.head(self._rows)
            yield from backtest_findings(panel, self._fit.jumps, asked.tested_fall, asked.settings)

    def _parameters(self) -> Finding:
        fit, table = self._fit, self._fit.summary()
        intensity = fit.intensity[: np.searchsorted(fit._returns.rows, self._rows)]
        sector = intensity.iloc[:, 0]
        rows = [
            [name, with_error(value, error) if np.isfinite(error) else f"{value:.4g}", meaning]
            for name, value, error, meaning in table[["value", "stderr", "meaning"]].itertuples()
        ]
        notes = [
            "Time is in trading days, and moves are in units of their series' usual scale.",
            *["A parameter without an error is at a bound, or the prices do not determine it."]
            * (not np.isfinite(table["stderr"]).all()),
            f"On {self.market.date} the sector's intensity is {sector.iloc[-1]:.3g} jumps a day, "
            f"above that of {(sector < sector.iloc[-1]).mean():.0%} of the days so far.",
        ]
        if not fit.converged:
            notes.append("The fit did not converge, so do not rely on these figures.")
        figures = {
            "parameters": records(table[["value", "stderr"]]),
            "fitted_until": fit.fitted_until,
            "converged": bool(fit.converged),
            "intensity": {str(name): plain(value) for name, value in intensity.iloc[-1].items()},
        }
        last = intensity.index[-1]
        return Finding(
            ["parameter", "fitted", "meaning"],
            rows,
            notes,
            fit._title().rpartition(": ")[0],
            lambda: figures,
            {"parameters": lambda: table, "intensity": lambda: intensity},
            {"intensity": plotter("market_intensity", fit, until=last)},
            _heading="The fitted model",
        )

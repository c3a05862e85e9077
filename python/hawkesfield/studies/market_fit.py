"""A fit to share prices: its parameters, the banks on a day, and a backtest if one is asked for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._base import checks
from .._base.clock import Moment
from .._base.errors import InputError, muted_warnings, suggestion
from ..market.financials import PUBLICATION_DAYS, DatedSource, Financials
from ..market.fit import DEFAULT_FALL, MarketFit, fit_panel
from ..market.fitted import require_financials_and_levels
from ..market.model import Market, checked_days
from ..market.panel import Panel, checked_panel
from ..runs.loading import load
from ..runs.options import checked_resources, require_offered, require_valid, resumable_seed
from ..runs.progress import FITTING, READING, phase
from ..scenarios.scenario import Scenario
from ..storage.checkpoint_folder import CheckpointFolder
from ..tables.bundled import with_bundled_books
from ..tables.readers import Options
from .backtests import MarketSettings, backtest_findings, checked_backtest
from .finding import Finding, plotter
from .market import USUAL_HORIZON
from .quantities import Cell, Quantity, exact
from .readings import reading_findings
from .simulation import findings_of
from .tabulation import json_numbers, json_records
from .wording import Wording

JUMPS = "hawkes"


@dataclass(frozen=True)
class MarketRequest:
    """What is asked of a market. These fields are also the keys of `hf.study`'s overrides."""

    date: Moment | None = None
    fall: float | None = None
    minimum_leverage: float | None = None
    market_cap: DatedSource = None
    balance_sheets: DatedSource = None
    publication_days: float = PUBLICATION_DAYS
    tables: Options | None = None
    backtest: bool = False

    @classmethod
    def from_overrides(cls, overrides: Mapping[str, Any]) -> Self:
        known = [each.name for each in fields(cls)]
        for key in (key for key in overrides if key not in known):
            raise InputError(
                f"the study of a market's fit has no key {key!r}; {suggestion(key, known)}"
            )
        return cls(**overrides)


class PriceFile(NamedTuple):
    """As the command names it: a table of prices, a bundled name or a saved fit."""

    path: str
    market_index: str | None
    has_returns: bool

    def read(self, options: Options) -> MarketFit | Panel:
        if not self.path.lower().endswith(".npz"):
            return checked_panel(self.path, self.market_index, self.has_returns, options)
        if not isinstance(fit := load(self.path), MarketFit):
            raise InputError(
                f"{self.path} is no fit of share prices; `hawkesfield run` repeats a result"
            )
        if self.market_index is not None or self.has_returns:
            raise InputError("a saved fit has its prices already; leave out --index and --returns")
        return fit


class MarketStudy:
    """It looks at no price after its day, which is by default the last that was fitted.

    Whatever can be refused without a fit is refused here, and so does not cost one.
    """

    def __init__(
        self, source: MarketFit | PriceFile, request: MarketRequest, settings: MarketSettings
    ) -> None:
        self.settings: MarketSettings = {"horizon": USUAL_HORIZON, **settings}
        require_valid(**self.settings)
        require_offered(Market, settings)
        checked_days(self.settings["horizon"], settings.get("steps"))
        # One seed for the forecast and for the backtest.
        folder = settings.get("checkpoint")
        assert folder is None or isinstance(folder, CheckpointFolder)
        self.settings["seed"] = resumable_seed(settings.get("seed"), folder)
        checks.instance(request.backtest, "backtest", bool, "True or False")
        self._request, date_name = request, "date"
        self._tested_fall = DEFAULT_FALL if request.fall is None else request.fall
        books = request.market_cap, request.balance_sheets
        if isinstance(source, PriceFile):
            books, date_name = with_bundled_books(source.path, books), "--date"
        self._books = Financials(*books, request.publication_days, request.tables)
        prices = source.read(request.tables or {}) if isinstance(source, PriceFile) else source
        panel, jumps = (
            (prices, JUMPS) if isinstance(prices, Panel) else (prices.price_panel, prices.jumps)
        )
        self._prices, self._rows = prices, panel.rows_until(request.date, date_name)
        if request.date is None and isinstance(prices, MarketFit):
            self._rows = prices.fitted_rows
        with muted_warnings():
            levels = request.fall, request.minimum_leverage
            require_financials_and_levels(panel, self._rows, self._books, *levels)
        if request.backtest:
            checked_backtest(panel.head(self._rows), jumps, self._tested_fall, self.settings)

    @cached_property
    def _fit(self) -> MarketFit:
        if isinstance(self._prices, MarketFit):
            return self._prices
        threads, checkpoint = self.settings.get("threads"), self.settings.get("checkpoint")
        resources = checked_resources(threads=threads, checkpoint=checkpoint)
        with phase(FITTING):
            return fit_panel(self._prices, self._rows, JUMPS, resources)

    @cached_property
    def market(self) -> Market:
        fit, request = self._fit, self._request
        with phase(READING, self.settings.get("progress")):
            return fit.market_at(self._rows, self._books, request.fall, request.minimum_leverage)

    def findings(self) -> Iterator[Finding]:
        readings = (*self._fit._readings, *self._books.readings)
        yield from reading_findings(readings)
        yield Finding(files={"fit.npz": self._fit.save})
        with phase("Finding the fit's standard errors", self.settings.get("progress")):
            parameters = self.named_parameters()
        yield parameters
        yield from findings_of(self.market, Scenario(self.market, self.settings, readings=readings))
        if self._request.backtest:
            panel = self._fit.price_panel.head(self._rows)
            yield from backtest_findings(panel, self._fit.jumps, self._tested_fall, self.settings)

    def named_parameters(self) -> Finding:
        fit, table = self._fit, self._fit.summary()
        intensity = fit.intensity[: np.searchsorted(fit.daily_returns.rows, self._rows)]
        sector = intensity.iloc[:, 0]
        cells: list[list[Cell]] = [
            [name, Quantity(value, error) if np.isfinite(error) else exact(value, ".4g"), meaning]
            for name, value, error, meaning in table[["value", "stderr", "meaning"]].itertuples()
        ]
        wording = Wording(
            "market_fit",
            date=self.market.date,
            intensity=sector.iloc[-1],
            calmer_days=(sector < sector.iloc[-1]).mean(),
            has_all_errors=np.isfinite(table["stderr"]).all(),
            converged=fit.converged,
        )
        figures = {
            "parameters": json_records(table[["value", "stderr"]]),
            "fitted_until": fit.fitted_until,
            "converged": bool(fit.converged),
            "intensity": {
                str(name): json_numbers(value) for name, value in intensity.iloc[-1].items()
            },
        }
        return Finding(
            ["parameter", "fitted", "meaning"],
            title=fit.title().rpartition(": ")[0],
            cells=cells,
            figures=lambda: figures,
            tables={"parameters": lambda: table, "intensity": lambda: intensity},
            plots={"intensity": plotter("market_intensity", fit, until=intensity.index[-1])},
            wording=wording,
        )

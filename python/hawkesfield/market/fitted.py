"""A fit to share prices, and the state of the banks that it gives on any day."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple, Unpack, cast

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import Floats, Frame
from .._base.clock import Moment
from .._base.errors import InputError, warn
from .._base.files import PathLike, checked_path
from .._base.lazy import pd
from .._base.record import Record
from ..runs.progress import reporter_for
from ..runs.settings import Progress, Seed, checked_seed, checked_threads
from ..storage.archive import write_fit
from ..tables.readers import Options
from ..tables.reading import Decisions
from .contagion import excitation_p_value
from .estimation import LawEstimate, Uncertainty, build_likelihood, estimate_laws, filter_states
from .financials import PUBLICATION_DAYS, DatedSource, Financials
from .model import SHARE, Market
from .panel import IndexLike, Panel, Prices, checked_panel
from .parameters import (
    NAMES,
    NO_CROSS_EXCITATION,
    PARAMETER_RANGES,
    POISSON,
    Coordinates,
    intensities,
)
from .returns import Returns, is_trading, returns_of, warn_of_splits
from .risk import market_risk

# A bank with fewer moves has too rough a scale and loading.
FEWEST_MOVES = 20
DEFAULT_FALL = 0.25
FIXED_BY_JUMPS: dict[str, Mapping[str, float]] = {"hawkes": {}, "poisson": POISSON}


class MarketFit(Record):
    """Self-exciting jumps as fitted to share prices, from `fit_market`.

    It keeps the prices, so that it can give the state on any day. Time is in trading days.

    Attributes:
        banks: The names, in the order of the prices' columns.
        days: The time of each row. Dates count in days from 1970.
        is_dated: Whether the prices came with dates.
        prices: By day and bank. A missing one is NaN, and one after a failure is 0.
        market_index: The index by day, if one was given.
        jumps: "hawkes", or "poisson" for jumps that excite nothing.
        fitted_rows: How many rows the parameters come from. Later ones only move the state.
        sector_law: The sector's parameters, which `summary` names and explains.
        bank_law: Those that all banks share.
        converged: Whether the search converged.

    Examples:
        >>> fit = hf.fit_market("synthetic-prices", until="2017-01-31")
        >>> fit.fitted_until, len(fit.banks)
        ('2017-01-31', 8)
        >>> fit.at("2019-06-28")
        Market of 8 banks on 2019-06-28
    """

    banks: tuple[str, ...]
    days: Floats
    is_dated: bool
    prices: Floats
    market_index: Floats | None = None
    jumps: str = "hawkes"
    fitted_rows: int = 0
    sector_law: Floats = np.zeros(0)
    bank_law: Floats = np.zeros(0)
    # Of the search, for the sector and then for the banks.
    coordinates: tuple[Floats, ...] = ()
    converged: bool = True

    _readings = cast(tuple[Decisions, ...], ())

    @property
    def price_panel(self) -> Panel:
        return Panel(self.days, self.is_dated, self.banks, self.prices, self.market_index)

    @cached_property
    def daily_returns(self) -> Returns:
        return returns_of(self.price_panel)

    @cached_property
    def _filtered(self) -> tuple[Floats, Floats]:
        return filter_states(self.daily_returns, self.sector_law, self.bank_law)

    @property
    def fitted_until(self) -> str:
        """The last day from which the parameters learned, as text."""
        return self.price_panel.label(self.days[self.fitted_rows - 1])

    @property
    def sector_log_likelihood(self) -> float:
        """The log-likelihood of the sector's daily log moves, unscaled, on all days."""
        return float(self._filtered[1][0])

    @property
    def bank_log_likelihood(self) -> float:
        """The log-likelihood of all banks' own moves, unscaled, on all days."""
        return float(self._filtered[1][1])

    @cached_property
    def intensity(self) -> Frame:
        """The expected number of jumps on the next day, as known at each close.

        It has a column for the sector and one for each bank, empty while that has no price.
        """
        beliefs, rows = self._filtered[0], self.daily_returns.rows
        levels = np.vstack(
            [intensities(self.sector_law, beliefs[:1]), intensities(self.bank_law, beliefs[1:])]
        ).T
        levels[:, 1:][~self._is_trading[rows]] = np.nan
        name = "sector" if "sector" not in self.banks else "(sector)"
        return pd.DataFrame(levels, self.price_panel.labels(self.days[rows]), [name, *self.banks])

    @cached_property
    def _is_trading(self) -> np.ndarray:
        return is_trading(self.prices)

    @cached_property
    def fitted_returns(self) -> Returns:
        is_whole = self.fitted_rows == len(self.days)
        return (
            self.daily_returns if is_whole else returns_of(self.price_panel.head(self.fitted_rows))
        )

    @cached_property
    def parameter_uncertainty(self) -> list[Uncertainty]:
        """Of the sector's parameters, and of the banks'."""
        both = (
            build_likelihood(
                self.fitted_returns, FIXED_BY_JUMPS[self.jumps], checked_threads(None), law
            )
            for law in (None, self.sector_law)
        )
        return [each.uncertainty(free) for each, free in zip(both, self.coordinates, strict=True)]

    @cached_property
    def _null_estimates(self) -> tuple[LawEstimate, LawEstimate]:
        """Of the same model without excitation."""
        return estimate_laws(self.fitted_returns, POISSON, checked_threads(None))

    @cached_property
    def excitation_p_value(self) -> float:
        """Of a test against the same model without excitation. Below 0.01 large moves cluster.

        Excitation is one possible cause of that. The fitted shares of excitation are no evidence:
        where prices show none, they stay near their prior.
        """
        if self.jumps == "poisson":
            return 1.0
        null = tuple(each.coordinates for each in self._null_estimates)
        return excitation_p_value(
            self.fitted_returns, self.coordinates, null, checked_threads(None)
        )

    def summary(self) -> Frame:
        """Each parameter with its standard error. Moves are in units of their series' scale."""
        fixed, rows = FIXED_BY_JUMPS[self.jumps], {}
        parts = (
            ("sector", self.sector_law, {**fixed, **NO_CROSS_EXCITATION}),
            ("banks", self.bank_law, fixed),
        )
        for (owner, law, held), known in zip(parts, self.parameter_uncertainty, strict=True):
            for name, value, error in zip(NAMES, law.tolist(), known.stderr.tolist(), strict=True):
                if name not in held:
                    rows[f"{owner}.{name}"] = value, error, PARAMETER_RANGES[name].meaning
        table = pd.DataFrame(rows.values(), list(rows), ["value", "stderr", "meaning"])
        return table.rename_axis("parameter")

    def title(self) -> str:
        return (
            f"{len(self.banks):,} banks fitted from {self.price_panel.label(self.days[0])} to "
            f"{self.fitted_until}: sector log-likelihood {self.sector_log_likelihood:,.1f}"
            + " on all days"
            * (self.fitted_rows < len(self.days))
        )

    def __repr__(self) -> str:
        return f"{self.title()}\n{self.summary().to_string(float_format='{:.4g}'.format)}"

    def save(self, path: PathLike) -> None:
        """Write a versioned .npz file that `hf.load` opens.

        Args:
            path: The file. One that exists is replaced.
        """
        write_fit(checked_path(path), self)

    def update(
        self,
        prices: Prices,
        index: "IndexLike | None" = None,
        *,
        returns: bool = False,
        **options: Unpack[Options],
    ) -> "MarketFit":
        """A fit with new days and the same parameters.

        Args:
            prices: As for `fit_market`. Days that the fit has already must agree with it.
            index: As for `fit_market`. It must be given if, and only if, the fit has one.
            returns: True if the table holds simple returns, with 0.01 for 1%.
            **options: How to read the table, as listed under `read_banks`.
        """
        new = checked_panel(prices, index, returns, options, self.banks)
        if new.is_dated != self.is_dated or (new.market_index is None) != (
            self.market_index is None
        ):
            raise InputError(
                "the new prices need the same kind of times, and an index if the fit has one"
            )
        banks = (*self.banks, *(name for name in new.banks if name not in self.banks))
        old, fresh = (_as_table(each, banks) for each in (self.price_panel, new))
        if returns:
            # They start from the last known prices.
            start = old.ffill().reindex([new.days[0]], method="ffill").iloc[0]
            fresh = fresh[1:] * start.where(start.notna(), 1.0)
        shared = old.reindex(fresh.index)
        for row, column in np.argwhere(((shared - fresh).abs() > 1e-3 * fresh).to_numpy())[:1]:
            raise InputError(
                f"the price of {fresh.columns[column]!r} on {new.label(fresh.index[row])} "
                "differs from the one that was fitted; if the history was adjusted, fit again"
            )
        joined = pd.concat([old, fresh[fresh.index > self.days[-1]]])
        values = joined.to_numpy()
        has_failed = np.cumsum(values == 0, axis=0) > 0
        changes = {
            "days": joined.index.to_numpy(),
            "prices": checks.read_only(np.where(has_failed, 0, values)[:, :-1]),
        }
        updated = self.replace(
            banks=banks, **changes, market_index=None if new.market_index is None else values[:, -1]
        )
        warn_of_splits(updated.price_panel, updated.daily_returns, len(self.days))
        return updated

    @checks.checked_keywords
    def at(
        self,
        date: Moment | None = None,
        *,
        fall: float | None = None,
        market_cap: DatedSource = None,
        balance_sheets: DatedSource = None,
        minimum_leverage: float | None = None,
        publication_days: float = PUBLICATION_DAYS,
    ) -> Market:
        """The banks that trade on a day, from the prices up to its close.

        Args:
            date: The day, a date or a number as in the prices. By default the last.
            fall: The event to forecast is that a bank's price closes this share lower, above 0 and
                below 1. By default 0.25.
            market_cap: Market values, in units of money: a table or file with a row for each day
                and a column for each bank, one value by name, or the bundled
                "synthetic-market-cap".
            balance_sheets: In the same money: a table or file with the columns date, name,
                total_assets and equity, or the bundled "synthetic-balance-sheets". It needs
                `market_cap`.
            minimum_leverage: In place of `fall`: the event is that its market value falls to this
                share of that value plus its debt. It needs `balance_sheets`.
            publication_days: The calendar days after its date from which a balance sheet counts.

        Returns:
            A model for `simulate` and `market_risk`.
        """
        books = Financials(market_cap, balance_sheets, publication_days)
        return self.market_at(self.price_panel.rows_until(date), books, fall, minimum_leverage)

    @checks.checked_keywords
    def risk_history(
        self,
        dates: Iterable[Moment],
        *,
        market_cap: DatedSource = None,
        balance_sheets: DatedSource = None,
        publication_days: float = PUBLICATION_DAYS,
        paths: int = 4000,
        seed: "Seed | None" = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Frame:
        """`market_risk` on each of the dates, with its default crisis.

        Args:
            dates: A list of days, as in the prices.
            market_cap: Market values, as for `at`.
            balance_sheets: As for `at`. With them the table has SRISK.
            publication_days: The calendar days after its date from which a balance sheet counts.
            paths: The number of crises to draw for each date, at least 1,000.
            seed: A whole number that fixes the random draws. All dates share it.
            threads: The number of threads. By default all that the process may use.
            progress: True for a bar, False for none, or a function of (done, total). By default a
                bar in a terminal or a notebook.

        Returns:
            The columns of `MarketRisk.by_bank`, with a row for each date and bank.
        """
        if isinstance(dates, str) or not isinstance(dates, Iterable):
            raise InputError("dates must be a list of days")
        if not (rows := sorted({self.price_panel.rows_until(date, "dates") for date in dates})):
            raise InputError("dates must hold at least one day")
        books, seed = Financials(market_cap, balance_sheets, publication_days), checked_seed(seed)
        for note in self._notes(rows[0]):
            warn(note)
        tables = []
        with reporter_for(progress, len(rows) * paths) as report:
            for row in rows:
                market = self.market_at(row, books).replace(notes=())
                risk = market_risk(market, paths=paths, seed=seed, threads=threads, progress=False)
                tables.append(risk.by_bank())
                if report:
                    report(len(tables) * paths)
        return pd.concat(tables, keys=self.price_panel.labels(self.days[np.array(rows) - 1]))

    def _notes(self, rows: int) -> tuple[str, ...]:
        late = (
            f"the parameters were fitted on prices until {self.fitted_until}, after "
            f"{self.price_panel.label(self.days[rows - 1])}; "
            "for a true forecast, fit only until then"
        )
        return (late,) * (rows < self.fitted_rows)

    def trading_at(self, rows: int, chosen: np.ndarray | None = None) -> tuple[int, np.ndarray]:
        """The days of returns until then, and the banks that get a forecast."""
        seen = int(np.searchsorted(self.daily_returns.rows, rows))
        if chosen is None:
            has_history = (
                np.isfinite(self.daily_returns.moves[:seen, 1:]).sum(axis=0) >= FEWEST_MOVES
            )
            chosen = self._is_trading[rows - 1] & has_history
        if not chosen.any() or not seen:
            day = self.price_panel.label(self.days[rows - 1])
            raise InputError(f"no bank has a price and {FEWEST_MOVES} days of returns on {day}")
        return seen, chosen

    def market_at(
        self,
        rows: int,
        books: Financials | None = None,
        fall: float | None = None,
        leverage: float | None = None,
        chosen: np.ndarray | None = None,
    ) -> Market:
        panel, returns, day = self.price_panel, self.daily_returns, float(self.days[rows - 1])
        seen, chosen = self.trading_at(rows, chosen)
        banks, series = tuple(np.array(self.banks)[chosen].tolist()), np.append(True, chosen)
        caps, debt = books.on(panel, day, banks) if books else (None, None)
        market = Market(
            banks,
            panel.label(day),
            checks.read_only(_default_levels(len(banks), fall, leverage, caps, debt)),
            self.sector_law,
            self.bank_law,
            checks.read_only(self._filtered[0][series, seen - 1]),
            checks.read_only(returns.scales[seen, series]),
            checks.read_only(returns.loadings[seen, chosen]),
            checks.read_only(returns.trends[seen, series]),
            caps,
            debt,
            self._notes(rows),
        )
        market.set_derived(market_source=MarketSource(self, series, seen))
        return market


class MarketSource(NamedTuple):
    """The fit of a `Market`, which of its series that has, and how many days of moves."""

    fit: MarketFit
    series: np.ndarray
    days: int

    def draw_market(self, market: Market, random: np.random.Generator) -> Market:
        """Under a draw of the parameters, with the state that they give."""
        fixed = FIXED_BY_JUMPS[self.fit.jumps]
        spans = Coordinates({**fixed, **NO_CROSS_EXCITATION}), Coordinates(fixed)
        sector, own = (
            span.law(known.draw(random))[0]
            for span, known in zip(spans, self.fit.parameter_uncertainty, strict=True)
        )
        beliefs = filter_states(self.fit.daily_returns, sector, own)[0][self.series, self.days - 1]
        return market.replace(sector_law=sector, bank_law=own, beliefs=beliefs)


def require_financials_and_levels(
    panel: Panel, rows: int, books: Financials, fall: float | None, leverage: float | None
) -> None:
    """What `MarketFit.at` would refuse, found without a fit."""
    bare = MarketFit(panel.banks, panel.days, panel.is_dated, panel.prices, panel.market_index)
    banks = tuple(np.array(panel.banks)[bare.trading_at(rows)[1]].tolist())
    _default_levels(
        len(banks), fall, leverage, *books.on(panel, float(panel.days[rows - 1]), banks)
    )


def _as_table(panel: Panel, banks: tuple[str, ...]) -> Frame:
    table = pd.DataFrame(panel.prices, panel.days, list(panel.banks)).reindex(columns=list(banks))
    return table.assign(
        **{"the index": np.nan if panel.market_index is None else panel.market_index}
    )


def _default_levels(
    count: int, fall: float | None, leverage: float | None, caps: Floats | None, debt: Floats | None
) -> Floats:
    if leverage is None:
        return np.full(
            count,
            _core.portable_log(
                1 - checks.number(DEFAULT_FALL if fall is None else fall, "fall", SHARE)
            ),
        )
    if fall is not None:
        raise InputError("give fall or minimum_leverage, but not both")
    if caps is None or debt is None:
        raise InputError("minimum_leverage needs market_cap and balance_sheets")
    leverage = checks.number(leverage, "minimum_leverage", SHARE)
    return np.asarray(_core.portable_log(leverage * debt / ((1 - leverage) * caps)))

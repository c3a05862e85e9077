"""Market values and balance sheets, as they were known on a day."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Floats, Frame
from .._base.errors import InputError, listing, warn
from .._base.lazy import pd
from .._base.model import as_frame, is_frame, is_labelled
from ..tables.readers import Options, read_banks
from ..tables.reading import Decisions, readings_of
from ..tables.table_loader import TableSource
from .panel import Panel, days_of, read_daily_table

DatedSource: TypeAlias = "TableSource | Mapping[str, float] | pd.Series[float] | None"
PUBLICATION_DAYS = 45
# In days: how old a figure may be before it warns.
STALE_VALUE, STALE_SHEET = 10, 460


class DatedFigures:
    """One figure by day and bank. Without days it holds on any day."""

    def __init__(
        self, source: DatedSource, name: str, options: Options, column: str | None = None
    ) -> None:
        source, self._name = as_frame(source), name
        self._days: Floats | None = None
        if isinstance(source, Mapping) or (is_labelled(source) and not is_frame(source)):
            table = pd.Series(source).to_frame().T
        elif column and is_frame(source) and _is_undated(source):
            if column not in (sheets := read_banks(source)):
                raise InputError(
                    f"balance_sheets needs a column {column!r}, but has only "
                    f"{listing([repr(each) for each in source.columns], 20)}; rename one of them"
                )
            table = sheets[[column]].T
        else:
            table = read_daily_table(source, options, column)
            self._days, self._is_dated = days_of(table.index.to_numpy(), f"the times of {name}")
        self._table = table.set_axis(list(map(str, table.columns)), axis=1)
        self.readings: tuple[Decisions, ...] = readings_of(table)

    def on(self, panel: Panel, day: float, banks: tuple[str, ...], stale: float) -> Floats:
        known, values = self._table, self._table.reindex(columns=list(banks))
        if missing := [repr(bank) for bank in banks if bank not in known]:
            raise InputError(
                f"{self._name} has no figures for {listing(missing)}, but for "
                f"{listing(list(known), 5)}; "
                "use the names of the prices, or leave those banks out of them"
            )
        if self._days is not None:
            if self._is_dated != panel.is_dated:
                raise InputError(f"{self._name} must have the same kind of times as the prices")
            values = values.set_axis(self._days).loc[:day]
            ages = (
                day
                - values.notna().mul(values.index.to_numpy(), axis=0).where(values.notna()).max()
            )
            if old := [repr(bank) for bank in banks if ages[bank] > stale]:
                warn(f"{self._name} is up to {ages.max():,.0f} days old for {listing(old)}")
        last = values.ffill().iloc[-1:].to_numpy(np.float64)
        if missing := [
            repr(bank) for at, bank in enumerate(banks) if not last.size or np.isnan(last[0, at])
        ]:
            raise InputError(
                f"{self._name} has no figure by {panel.label(day)} for {listing(missing)}"
            )
        return np.asarray(last[0])


def _is_undated(frame: Frame) -> bool:
    kinds = [frame.index.get_level_values(at).dtype for at in range(frame.index.nlevels)]
    names = {str(name).lower() for name in (*frame.columns, *frame.index.names)}
    return not names & {"date", "time", "quarter"} and all(
        at.kind != "M" for at in (*kinds, *frame.dtypes)
    )


class Financials:
    """Both sources are read once, for any number of days."""

    def __init__(
        self,
        market_cap: DatedSource,
        balance_sheets: DatedSource,
        publication_days: float,
        options: Options | None = None,
    ) -> None:
        if balance_sheets is not None and market_cap is None:
            raise InputError("balance_sheets need a market_cap beside them")
        self._lag = checks.number(publication_days, "publication_days", checks.NON_NEGATIVE)
        own: Options = options or {}
        self._caps = None if market_cap is None else DatedFigures(market_cap, "market_cap", own)
        names = ("total_assets", "equity") if balance_sheets is not None else ()
        self._sheets = [
            DatedFigures(balance_sheets, f"the {name} of balance_sheets", own, name)
            for name in names
        ]

    @property
    def readings(self) -> tuple[Decisions, ...]:
        sheets = [reading for each in self._sheets for reading in each.readings]
        if sheets:
            used = {key: at for each in sheets for key, at in each["columns"].items()}
            unused = [name for name in sheets[0]["unused_columns"] if name not in used]
            sheets = [{**sheets[0], "columns": used, "unused_columns": unused}]
        return (*(self._caps.readings if self._caps else ()), *sheets)

    def on(
        self, panel: Panel, day: float, banks: tuple[str, ...]
    ) -> tuple[Floats | None, Floats | None]:
        """Each bank's market value, and its debt as last published."""

        def checked(values: Floats, name: str) -> Floats:
            return checks.floats(
                values,
                name,
                checks.POSITIVE_AMOUNT,
                lambda at: f"of {banks[at]!r} on {panel.label(day)}",
            )

        if self._caps is None:
            return None, None
        caps = checked(self._caps.on(panel, day, banks, STALE_VALUE), "the market_cap")
        if not self._sheets:
            return caps, None
        assets, equity = (
            each.on(panel, day - self._lag, banks, STALE_SHEET) for each in self._sheets
        )
        debt = checked(assets - equity, "the debt (total_assets less equity)")
        if (
            not 0.01
            < (ratio := float(np.median(caps / np.maximum(np.abs(equity), 0.01 * assets))))
            < 100
        ):
            warn(
                f"market_cap is typically {ratio:.3g} times the book equity; "
                "check that they have one unit"
            )
        return caps, debt

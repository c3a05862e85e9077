"""The rate of shocks that nothing excited."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from .._base import checks
from .._base.banks import Banks, broadcast_to_banks, count_of, inferred_banks, order_for, per_bank
from .._base.checks import BanksLike, Floats, Frame, Integers, Numbers, PerBank, PerBankLike
from .._base.errors import InputError
from .._base.model import Composite, is_frame


class Piecewise(Composite):
    """A parameter that changes at given times, as for a period of stress.

    It can be the baseline of shocks, or a system's `drift`, `volatility` or `lending_rate`.

    Args:
        breaks: The times of the changes, in units of time. They are above 0 and increase.
        rates: The parameter's values, in its unit, with one more entry than `breaks`. The first
            holds from time 0 and the last for ever. Each entry is one number, or one for each bank.
            A DataFrame has a row for each period and a column for each bank.
        banks: Names for rates by bank.

    Examples:
        >>> stress = hf.Piecewise(breaks=[1.0, 1.5], rates=[0.2, 4.0, 0.2])
        >>> hf.Poisson(stress).mean_count([1.0, 1.5, 2.0]).round(2).tolist()
        [0.2, 2.2, 2.3]
    """

    breaks: Floats
    rates: Floats
    banks: Banks | None
    scenario_kind = "piecewise"

    def __init__(
        self,
        breaks: Numbers,
        rates: "Iterable[PerBankLike] | Frame",
        *,
        banks: BanksLike | None = None,
    ) -> None:
        times = checks.vector(breaks, "breaks", checks.POSITIVE)
        if (np.diff(times) <= 0).any():
            raise InputError(f"breaks must increase, but are {checks.short_repr(times.tolist())}")
        table = [row for _, row in rates.iterrows()] if is_frame(rates) else rates
        entries = list(table) if isinstance(table, Iterable) else [table]
        if len(entries) != times.size + 1:
            raise InputError(
                f"rates needs {times.size + 1} entries, one more than breaks, not {len(entries)}"
            )
        given = {f"rates[{period}]": entry for period, entry in enumerate(entries)}
        known = inferred_banks(banks, **given)
        levels = [per_bank(entry, name, known) for name, entry in given.items()]
        if known is None or all(isinstance(level, float) for level in levels):
            known = None
        else:
            levels = [broadcast_to_banks(level, count_of(known)) for level in levels]
        self._set_fields(breaks=times, rates=checks.read_only(np.array(levels)), banks=known)

    def _until(self, horizon: float) -> tuple[Floats, Floats]:
        """By period that starts before it: the rates by bank, and the share of the time."""
        periods = Periods.of(self)
        shares = np.diff(periods.spans(horizon))[:, 0] / horizon
        return periods.rates[: shares.size], shares

    def typical_value(self, horizon: float = 1.0) -> float:
        rates, shares = self._until(horizon)
        return float(shares @ rates.mean(axis=1))

    def typical_magnitude(self, horizon: float = 1.0) -> float:
        rates, shares = self._until(horizon)
        return float(shares @ np.abs(rates).mean(axis=1))

    def with_rise(self, by: float, horizon: float = 1.0) -> Self:
        typical, (rates, _) = self.typical_value(horizon), self._until(horizon)
        is_scaled = typical and not rates.min() < 0 < rates.max()
        return self.replace(rates=self.rates * (1 + by / typical) if is_scaled else self.rates + by)

    def select_banks(self, order: Integers, banks: tuple[str, ...]) -> Self:
        return self if self.banks is None else self.replace(rates=self.rates[:, order], banks=banks)


Baseline: TypeAlias = PerBank | Piecewise
BaselineLike: TypeAlias = PerBankLike | Piecewise


def banks_source(baseline: BaselineLike) -> object:
    """Something from which `inferred_banks` can read a baseline's banks."""
    if not isinstance(baseline, Piecewise):
        return baseline
    if isinstance(baseline.banks, tuple):
        return dict.fromkeys(baseline.banks)
    return baseline.rates[0]


def checked_baseline(
    baseline: BaselineLike,
    name: str,
    banks: Banks | None,
    allowed: checks.Range = checks.NON_NEGATIVE,
) -> Baseline:
    """Or any other parameter that may change in time."""
    if not isinstance(baseline, Piecewise):
        return per_bank(baseline, name, banks, allowed)
    if isinstance(banks, tuple) and isinstance(baseline.banks, tuple):
        baseline = baseline.select_banks(order_for(banks, baseline.banks, name), banks)
    for period, rates in enumerate(baseline.rates):
        per_bank(rates, f"{name}: rates[{period}]", banks, allowed)
    return baseline


class Periods(NamedTuple):
    """Any baseline as rates by period and bank. A single column stands for every bank."""

    starts: Floats
    rates: Floats

    @classmethod
    def of(cls, baseline: Baseline) -> "Periods":
        if isinstance(baseline, Piecewise):
            starts = np.concatenate([[0.0], baseline.breaks])
            return cls(starts, baseline.rates.reshape(starts.size, -1))
        return cls(np.zeros(1), np.array(baseline, ndmin=2))

    def spans(self, horizon: float) -> list[tuple[float, float]]:
        """The start and end of each period, up to the horizon."""
        return list(pairwise([*self.starts[self.starts < horizon].tolist(), horizon]))

    def at(self, times: Floats) -> Floats:
        return self.rates[np.searchsorted(self.starts, times, side="right") - 1]

    def integral(self, times: Floats) -> Floats:
        period = np.searchsorted(self.starts, times, side="right") - 1
        whole = np.cumsum(np.diff(self.starts)[:, None] * self.rates[:-1], axis=0)
        before = np.concatenate([np.zeros_like(self.rates[:1]), whole])
        since = times - self.starts[period]
        return np.asarray(before[period] + since[:, None] * self.rates[period])

    def for_engine(self) -> list[tuple[float, Floats]]:
        return list(zip([*self.starts[1:].tolist(), np.inf], self.rates, strict=True))

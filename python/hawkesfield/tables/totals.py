"""Rows and columns that add up the others.

Arithmetic decides, and not the name. But among a few round figures one is often the sum of the
others by chance, so such a one needs a second sign: no name, or a word for a total.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._base.errors import listing, warn
from .._base.lazy import pd
from .cells import Column
from .names import words_of
from .table import Table

# A match that chance gives less than once in so many tables is a total, whatever it is called.
MIN_ODDS = 50.0
_WORDS = (
    "total totals subtotal sum summe gesamt insgesamt gesamtsumme zwischensumme totale totaux "
    "totaal totalt somme suma summa soma razem ogolem celkem osszesen toplam yhteensa итого всего "
    "合計 合计 总计 總計 합계"
)
_TOTAL = set(_WORDS.split())
_SUMMARY = _TOTAL | {"average", "mean", "median"}
_WHOLE = {"all", "banks", "grand", "of", "general", "overall"}


def is_summary(label: str) -> bool:
    """By its name alone, as "Grand total" is and "Total Bank" is not."""
    words = set(words_of(label))
    return bool(words & _SUMMARY) and words <= _SUMMARY | _WHOLE


def _is_hint(label: str) -> bool:
    words = set(words_of(label))
    return not words or bool(words & _TOTAL) or words <= _WHOLE


def _last_digit(values: Floats) -> float:
    """The value of the last digit that is written."""
    some = values[np.isfinite(values)].ravel()[:10_000]
    for decimals in range(7):
        scaled = some * 10.0**decimals
        if (np.abs(scaled - np.round(scaled)) <= 1e-12 * np.abs(scaled)).all():
            return 10.0**-decimals
    return 1e-12 * float(np.abs(some).max())


class _Sums(NamedTuple):
    """By figure: the supposed total, and the sum, number and common factor of its parts."""

    whole: Floats
    parts: Floats
    counts: Floats
    grain: Floats

    def odds(self, digit: Floats | float) -> float:
        """Against a match by chance: 0 if there is no match, and 1 for a match of one part."""
        known = ~np.isnan(self.whole)
        gap, size = np.abs(self.whole - self.parts)[known], np.abs(self.whole[known])
        rounding = digit * np.minimum((self.counts + 1) / 2, 1.5 * np.sqrt(self.counts))
        rounding = np.minimum(rounding[known], 0.02 * size)
        is_exact = gap <= 1e-9 * size
        if not size.any() or not (is_exact | (gap <= rounding)).all():
            return 0.0
        chances = size / np.where(is_exact, self.grain[known], 2 * rounding + 1e-300)
        # Columns in proportion to each other are one piece of evidence.
        distinct = np.unique(np.round(chances[self.counts[known] > 1].clip(1, 1e9)))
        return float(np.prod(distinct[-20:]))


def _common_factor(values: Floats, digit: Floats | float) -> Floats:
    whole = np.round(np.nan_to_num(values / digit).clip(-1e18, 1e18)).astype(np.int64)
    return np.asarray(np.maximum(np.gcd.reduce(whole, axis=0), 1) * digit)


class _TotalsSearch:
    """For the totals and subtotals among the rows of `values`, which has NaN for blanks.

    `what` names a row in warnings. Without it there are none.
    """

    def __init__(self, table: Table, values: Floats, labels: Sequence[str], what: str) -> None:
        self._table, self._values, self._labels, self._what = table, values, labels, what
        self._filled = np.nan_to_num(values, posinf=0, neginf=0)
        by_column = values.T if values.shape[1] < 100 else [values]
        self._digit = np.array([_last_digit(each) for each in by_column])
        self.found = np.zeros(len(values), dtype=bool)

    def _is_total(self, row: int, parts: np.ndarray, tries: int) -> bool:
        each = self._filled[parts]
        sums = _Sums(self._values[row], each.sum(0), (each != 0).sum(0), np.ones(each.shape[1]))
        if not sums.odds(self._digit):
            return False
        odds = sums._replace(grain=_common_factor(each, self._digit)).odds(self._digit)
        return _accept_as_total(
            self._table, odds / tries, self._labels[row], self._what, tries == 1
        )

    def grand_total(self) -> None:
        rest = np.flatnonzero(~self.found)
        known = ~np.isnan(self._values[rest])
        # Over the figures that it has, a total is half of all.
        all_rows = known @ self._filled[rest].sum(axis=0)
        misses = np.abs(2 * self._filled[rest].sum(axis=1) - all_rows) / (np.abs(all_rows) + 1e-300)
        close = rest[(misses < 0.02) & (all_rows != 0)].tolist()
        for row in sorted(close, key=lambda at: not _is_hint(self._labels[at]))[:3]:
            if self._is_total(row, rest[rest != row], 1):
                self.found[row] = True
                return

    def subtotals(self, order: NDArray[np.intp]) -> None:
        """Each follows its group, which starts after the one before."""
        while (row := next(self._group_ends(order), None)) is not None:
            self.found[order[row]], order = True, order[row + 1 :]

    def _group_ends(self, order: NDArray[np.intp]) -> Iterator[int]:
        own = self._filled.sum(axis=1)[order]
        is_close = np.abs(np.cumsum(own) - 2 * own) < 0.02 * np.abs(own)
        for at in np.flatnonzero(is_close)[:20].tolist():
            if self._is_total(order[at], order[:at], len(self._values)):
                yield at


def _accept_as_total(table: Table, odds: float, label: str, what: str, warns: bool = True) -> bool:
    if odds >= MIN_ODDS or (odds and (_is_hint(label) or (table.options.totals and warns))):
        return True
    if odds > 2 and warns and what:
        warn(
            f"{table.path}: the {what} {label!r} is the sum of the others, perhaps by chance, and "
            f"is kept; {table.options.advice('totals', True)} to leave it out, or "
            f"{table.options.advice('totals', False).removeprefix('say ')} to keep it"
        )
    return False


def totals_among(
    table: Table,
    values: Floats,
    labels: Sequence[str],
    what: str,
    real: Collection[str] = (),
    warns: bool = True,
) -> NDArray[np.bool_]:
    """By row of `values`. The `real` labels are known to be no totals."""
    if table.options.totals is False or len(values) < 2 or (real and set(labels) <= set(real)):
        return np.zeros(len(values), dtype=bool)
    search = _TotalsSearch(table, values, labels, what * warns)
    search.grand_total()
    for step in (1, -1):
        search.subtotals(np.flatnonzero(~search.found)[::step])
        # A grand total may have stood in the way of subtotals at that end.
        search.subtotals(np.flatnonzero(~search.found)[::step][1:])
    if search.found.any():
        search.grand_total()
    for row in {*range(min(3, len(labels))), *range(len(labels))[-3:]}:
        if not search.found[row] and is_summary(labels[row]) and labels[row] not in real:
            search.found[row] = True
            if np.isfinite(values[row]).any() and set(words_of(labels[row])) & _TOTAL:
                warn(f"{table.path}: the {what} {labels[row]!r} is not the sum of the others")
    return np.asarray(search.found & np.array([label not in real for label in labels]))


def report_left_out(table: Table, what: str, labels: Sequence[str]) -> None:
    if labels:
        named = listing([repr(label) for label in labels], 4)
        text = (
            f"the {what} {named}, as a total"
            if len(labels) == 1
            else f"the {what}s {named}, as totals"
        )
        table.reading.left_out.append(text)
        warn(f"{table.path}: left out {text}")


def leave_out_rows(table: Table, found: NDArray[np.bool_], labels: Sequence[str]) -> None:
    lines = table.columns[0].lines
    named = [labels[row] or f"number {lines[row]}" for row in np.flatnonzero(found).tolist()]
    report_left_out(table, "row", list(dict.fromkeys(named)))
    if not found.all():
        table.keep(~found)


def leave_out_columns(
    table: Table, found: NDArray[np.bool_], columns: list[Column]
) -> list[Column]:
    """Returns the others."""
    dropped = [column for column, is_total in zip(columns, found, strict=True) if is_total]
    report_left_out(table, "column", [column.header for column in dropped])
    for column in dropped:
        table.drop(column)
    return [column for column in columns if column not in dropped]


def leave_out_of_list(
    table: Table, ends: Sequence[Column], amount: Column, real: Collection[str] = ()
) -> None:
    """From a list with two labels in each row: a last total, and totals by either label."""
    if table.options.totals is False:
        return
    for own, other in (ends, ends[::-1]):
        values, labels = np.nan_to_num(table.raw_numbers(amount, True)), own.texts()
        (codes, names), (groups, _) = (
            pd.factorize(np.array(at, object)) for at in (labels, other.texts())
        )
        top = int(np.bincount(codes, values).argmax())
        is_top, digit = codes == top, _last_digit(values)
        whole, parts, counts = (
            np.bincount(groups, each).astype(np.float64)
            for each in (values * is_top, values * ~is_top, (values != 0) & ~is_top)
        )
        # One group may be the other label's totals, whose corner is often missing.
        whole[np.flatnonzero((whole == 0) & (parts != 0))[:1]] = np.nan
        whole[np.flatnonzero((parts == 0) & (whole != 0))[:1]] = np.nan
        odds = _Sums(whole, parts, counts, np.full(whole.size, _common_factor(values, digit))).odds(
            digit
        )
        if names[top] not in real and _accept_as_total(table, odds, names[top], "label"):
            leave_out_rows(table, is_top, labels)
    pairs = list(zip(ends[0].texts(), ends[1].texts(), strict=True))
    odd = {at for at in {label for pair in pairs for label in pair} if not at or is_summary(at)}
    if odd - set(real):
        labels = [" ".join(pair).strip() if all(pair) else "" for pair in pairs]
        found = totals_among(table, table.raw_numbers(amount, True)[:, None], labels, "row")
        found &= [bool(odd & set(pair)) for pair in pairs]
        found |= [bool((odd - {"", *real}) & set(pair)) for pair in pairs]
        leave_out_rows(table, found, [" ".join(pair).strip() for pair in pairs])

"""A stress path's losses: one for each bank, or one for each period and bank."""

import re
from collections.abc import Collection
from typing import TypeAlias

import numpy as np

from .._base import checks
from .._base.errors import InputError, listing, warn
from . import layouts, totals
from .bank_table import AMOUNT_COLUMNS, NAME_COLUMNS, amount_column, name_column
from .cells import Column
from .options import TableOptions
from .table import Table
from .table_loader import TableSource, open_table

LOSS_COLUMNS = ("loss", "losses", "stress_loss", "credit_loss", *AMOUNT_COLUMNS)
PERIOD_COLUMNS = ("period", "year", "quarter", "date", "time")
# A header such as 2016, "loss 2016", Q1 or "year 1", and not CET1.
_PERIOD = re.compile(r".*\b(19|20)\d\d.*|(loss\W*)?(q|h|y|t|year|quarter|period)?\W*\d+", re.I)

# By the period's label and the bank's name.
Losses: TypeAlias = dict[str, dict[str, float]]


def read_losses(
    source: TableSource, options: TableOptions, banks: Collection[str] = ()
) -> list[dict[str, float]]:
    """For each period in turn, the amounts by bank."""
    table = open_table(source, options, (*NAME_COLUMNS, *LOSS_COLUMNS, *PERIOD_COLUMNS))
    table.require_mapped(("loss", "period"))
    periods = table.find(*PERIOD_COLUMNS)
    if not table.find(*NAME_COLUMNS, *LOSS_COLUMNS) and periods and len(table.columns) > 2:
        layouts.transpose(table, periods, "name")
        found = _by_column(table, banks, is_transposed=True)
    else:
        found = _by_row(table, periods, banks) if periods else _by_column(table, banks)
    order = _in_time_order(list(found), table.path)
    if len(order) > 1:
        table.reading.layout = f"the periods {listing(order)}, in that order"
    amounts = np.array([amount for period in order for amount in found[period].values()])
    if amounts.max() <= 0 and amounts.any():
        warn(f"{table.path} has only gains, since a loss is a positive amount; check the signs")
    return [found[period] for period in order]


def _names(table: Table) -> Column:
    if (names := name_column(table)) is None:
        raise InputError(table.missing_column_message("name"))
    return table.use(names, "name")


def _by_row(table: Table, periods: Column, banks: Collection[str]) -> Losses:
    table.use(periods, "period")
    names, amounts = table.require(*NAME_COLUMNS), amount_column(table, *LOSS_COLUMNS)
    totals.leave_out_of_list(table, [names, periods], amounts, banks)
    values = table.numbers(amounts, checks.SIGNED_AMOUNT, "dashes").tolist()
    found, everyone = Losses(), table.text(names)
    for row, (period, name) in enumerate(zip(table.text(periods), everyone, strict=True)):
        if name in found.setdefault(period, {}):
            raise InputError(
                f"{table.place(row, names)} repeats {name!r} for {period}; give it once"
            )
        found[period][name] = values[row]
    for period, losses in found.items():
        for name in (name for name in everyone if name not in losses):
            raise InputError(
                f"{table.path} has no loss of {name!r} for {period}; add it, if only 0"
            )
    return found


def _period_columns(table: Table) -> list[Column]:
    """Their headers differ only in their digits, so that no column of equity passes for one."""
    found = [each for each in table.unused if _PERIOD.fullmatch(each.label)]
    if len({re.sub(r"\d+", "", each.label) for each in found}) > 1:
        raise InputError(table.missing_column_message("loss"))
    return found


def _by_column(table: Table, banks: Collection[str], is_transposed: bool = False) -> Losses:
    names = _names(table)
    columns = table.unused if is_transposed else []
    if not (columns or table.find(*LOSS_COLUMNS)):
        columns = _period_columns(table)
    columns = [table.use(each, "loss") for each in columns] or [amount_column(table, *LOSS_COLUMNS)]
    table.unify_money_units(columns)
    values = np.column_stack([table.raw_numbers(each, True) for each in columns])
    values *= 10.0 ** np.array([each.shift for each in columns])
    labels = names.texts()
    rows = totals.totals_among(table, values, labels, "row", banks)
    sums = totals.totals_among(table, values[~rows].T, [each.label for each in columns], "column")
    totals.leave_out_rows(table, rows, labels)
    columns, everyone = totals.leave_out_columns(table, sums, columns), table.unique_texts(names)
    if len({each.label for each in columns}) < len(columns):
        raise InputError(f"{table.path} repeats a period; give each once")
    amounts = {at.label: table.numbers(at, checks.SIGNED_AMOUNT, "dashes") for at in columns}
    return {key: dict(zip(everyone, at.tolist(), strict=True)) for key, at in amounts.items()}


def _in_time_order(labels: list[str], path: str) -> list[str]:
    """Sorted if the labels show their order, as 2016, "year 2", 2016Q3 and "Q3 2016" do."""
    numbers = {label: [int(each) for each in re.findall(r"\d{1,9}", label)] for label in labels}
    is_alike = len({re.sub(r"\d+", "#", label) for label in labels}) == 1
    if len(labels) < 2 or not is_alike:
        return labels
    if all(len(each) == 1 and each[0] < 10_000 for each in numbers.values()):
        if np.ptp(np.diff(np.sort(np.ravel(list(numbers.values()))))):
            raise InputError(
                f"{path} has the periods {listing(labels)}, which are not evenly spaced; add those "
                "that are missing"
            )
        return sorted(labels, key=numbers.__getitem__)
    if all(each[0] > 1000 for each in numbers.values()):
        return sorted(labels, key=numbers.__getitem__)
    if all(each[-1] > 1000 for each in numbers.values()):
        # Of three numbers, the day may come before the month or after it.
        by_date = {label: (each[-1], each[0] * (len(each) == 2)) for label, each in numbers.items()}
        if (order := sorted(labels, key=by_date.__getitem__)) == labels:
            return labels
        if len(numbers[labels[0]]) == 2:
            return order
        raise InputError(
            f"{path} has the periods {listing(labels)}, whose years are out of order; put the "
            "earliest first, or write dates as 2016-12-31"
        )
    return labels

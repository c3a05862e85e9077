"""Inline tables with a syntax of their own: random laws, and a plant's structure."""

from collections.abc import Callable
from pathlib import Path

from .._base import checks
from .._base.errors import InputError
from .._base.laws import Empirical, scipy_distribution
from ..reliability import Block, cut_sets, parallel, series
from ..reliability.structure import MAX_DEPTH
from ..tables.bank_table import amount_column
from ..tables.options import TableOptions
from ..tables.table_loader import open_table
from .fields import Values


def parse_law(
    values: Values, key: str, locate: Callable[[str, str], Path], options: TableOptions
) -> object:
    values = dict(values)
    if "distribution" in values:
        name = str(values.pop("distribution"))
        numbers = {part: checks.number(item, f"{key}.{part}") for part, item in values.items()}
        return scipy_distribution(name, numbers, key)
    if "sample" not in values:
        raise InputError(f'{key} needs distribution = "a name in scipy.stats", or a sample')
    if isinstance(values["sample"], str):
        table = open_table(locate(values["sample"], f"{key}.sample"), options, ("value", "weight"))
        if weights := table.find("weight"):
            values["weights"] = table.numbers(table.use(weights, "weight"), checks.WEIGHT)
        values["sample"] = table.numbers(amount_column(table, "value"))
    return Empirical(**values)


def parse_block(value: object, depth: int = 0) -> str | Block:
    if isinstance(value, str) and depth:
        return value
    table = value if isinstance(value, dict) and depth <= MAX_DEPTH else {}
    keys = sorted(table)
    items = table[keys[-1]] if keys else None
    if isinstance(items, list):
        if keys == ["cut_sets"] and all(isinstance(each, list) for each in items):
            return cut_sets(*items)
        if keys in (["series"], ["parallel"], ["k", "of"]):
            parts = [parse_block(item, depth + 1) for item in items]
            if "k" in keys:
                return Block(table["k"], parts)
            return (series if "series" in keys else parallel)(*parts)
    raise InputError(
        f"plant.structure has {checks.short_repr(value)}, where a block must be {{ series = [] }}, "
        "{ parallel = [] }, { k = 2, of = [] } or { cut_sets = [[]] }"
    )

"""The sections [system] and [factor]."""

from pathlib import Path

from .._base.errors import InputError, warn
from ..reserves import factor
from ..reserves.system import BALANCE_SHEET, BankSystem
from ..tables.bank_table import BankTable
from ..tables.opening import opened
from . import schema
from .banks import bank_keys
from .building import Builder
from .schema import NUMBER, RANDOM, REQUIRED, TEXT, Key, Values
from .shocks import SHOCKS
from .spillovers import SECTIONS, TOTALS, build_spillovers

_REVERTING = {**dict.fromkeys(("rate", "mean", "volatility"), REQUIRED), "start": NUMBER}
_PATHS = {
    "paths": Key(str | list[float] | list[list[float]], "a file, or a row for each").required(),
    "times": Key(list[float], "a list of numbers"),
}
_FACTORS: schema.Kinds = {
    "brownian": (factor.BrownianFactor, {"volatility": NUMBER, "drift": NUMBER}),
    "ornstein-uhlenbeck": (factor.OrnsteinUhlenbeckFactor, _REVERTING),
    "cir": (factor.CIRFactor, _REVERTING),
    "paths": (factor.FactorPaths, _PATHS),
}


def _settle_start(table: BankTable, given: Values, offered: set[str], pinned: set[str]) -> None:
    """The start may come from reserves or from a balance sheet, but not from both."""
    available, unused = offered | {key for key in given if given[key] is not None}, set()
    if available >= set(BALANCE_SHEET) and "reserves" not in pinned:
        unused = {"reserves"}
        if "reserves" in offered and "minimum_leverage" not in pinned:
            raise InputError(
                f"{table.path} has a column 'reserves', and there is a balance sheet too; "
                "drop that column or minimum_leverage"
            )
    elif "reserves" in available:
        unused = set(BALANCE_SHEET)
        if "equity" in offered and "reserves" not in offered | pinned:
            warn(
                f"{table.path}: equity is not used, because the scenario gives reserves; "
                "set minimum_leverage to start from the balance sheets"
            )
        if "total_assets" in offered and "size" not in available:
            given["size"] = table.column("total_assets")
    offered -= unused
    for key in unused:
        given.pop(key, None)


def _factor_paths(builder: Builder, path: Path) -> Values:
    table, keys = opened(path, builder.options, ["time"]), {}
    if times := table.find("time"):
        keys["times"] = table.numbers(table.use(times, "time"))
    columns = [table.use(each, "path") for each in table.unused if each is not table.index()]
    return {**keys, "paths": [table.numbers(column) for column in columns]}


def _build(builder: Builder) -> BankSystem:
    more = TOTALS if "counterparty_loss" in builder.sections else None
    given = bank_keys(builder, "system", BankSystem, _settle_start, more)
    if "factor" in builder.sections:
        make, keys = builder.kind("factor", _FACTORS)
        if isinstance(keys.get("paths"), str):
            keys |= _factor_paths(builder, builder.path(keys["paths"], "factor.paths"))
        given["factor"] = make(**keys)
    channels = build_spillovers(builder, given)
    return BankSystem(**given, spillovers=channels)


_SYSTEM = {
    **schema.by_bank(BankSystem),
    "common_noise": NUMBER,
    "shock_marks": RANDOM,
    "after_default": TEXT,
}
schema.MODELS["system"] = schema.ModelSection(
    BankSystem,
    {"system": _SYSTEM, "shocks": SHOCKS, "factor": schema.any_of(_FACTORS), **SECTIONS},
    _build,
    (*schema.VARIANTS, *schema.ANALYSES.keys() - {"optimise"}),
)

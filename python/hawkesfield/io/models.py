"""From the sections of a scenario file to its model."""

from collections.abc import Callable
from typing import Any

from ..network import cash, lending, stress
from ..reserves import factor, system
from . import schema
from .building import Builder, banks_in
from .matrix_table import read_matrix
from .plants import build_plant
from .tables import Table

_FACTORS: dict[str, Callable[..., factor.Factor]] = {
    "brownian": factor.BrownianFactor,
    "ornstein-uhlenbeck": factor.OrnsteinUhlenbeckFactor,
    "cir": factor.CIRFactor,
    "paths": factor.FactorPaths,
}
_LENDING: dict[str, Callable[..., lending.Lending]] = {
    "mean-field": lending.MeanFieldLending,
    "fixed": lending.FixedLending,
    "fitness": lending.FitnessLending,
}


def build(section: str, builder: Builder) -> Any:
    if section == "shocks":
        return builder.shocks(None)
    if section == "plant":
        return build_plant(builder, builder._sections.get("components", {}))
    return {"system": _system, "network": _cash_network, "clearing": _stress_test}[section](builder)


def _system(builder: Builder) -> Any:
    given = builder.bank_keys("system", system.BY_BANK)
    if builder.has("factor"):
        kind, keys = builder.kind_and_keys("factor", schema.FACTOR_KINDS)
        if isinstance(keys.get("paths"), str):
            table = Table(builder.path(keys["paths"], "factor.paths"), builder.options, ["time"])
            columns = list(range(len(table.headers)))
            if (times := table.find("time")) is not None:
                keys["times"] = table.numbers(columns.pop(times))
            keys["paths"] = [table.numbers(column) for column in columns]
        given["factor"] = _FACTORS[kind](**keys)
    return system.BankSystem(**given)


def _read_loans(builder: Builder, keys: dict[str, Any], key: str, given: dict[str, Any]) -> None:
    """A file of loans may be what names the banks."""
    name = key.partition(".")[2]
    if isinstance(keys.get(name), str):
        path = builder.path(keys[name], key)
        keys[name], given["banks"] = read_matrix(
            path, name, banks_in(given), builder.options, ("debtor", "creditor")
        )


def _cash_network(builder: Builder) -> Any:
    given = builder.bank_keys("network", cash.BY_BANK)
    if builder.has("lending"):
        kind, keys = builder.kind_and_keys("lending", schema.LENDING_KINDS)
        _read_loans(builder, keys, "lending.liabilities", given)
        if kind == "fixed":
            keys["banks"] = banks_in(given)
        given["lending"] = _LENDING[kind](**keys)
    if builder.has("assistance"):
        given["assistance"] = lending.Assistance(**builder.keys("assistance"))
    return cash.CashNetwork(**given)


def _stress_test(builder: Builder) -> Any:
    given = builder.bank_keys("clearing", stress.BY_BANK)
    for name in ("liabilities", "link_probability"):
        _read_loans(builder, given, f"clearing.{name}", given)
    return stress.StressTest(**given)

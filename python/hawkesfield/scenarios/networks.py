"""The sections [network], with its lending and assistance, and [clearing]."""

from ..network.assistance import Assistance
from ..network.cash import CashNetwork
from ..network.lending import FitnessLending, FixedLending, MeanFieldLending
from ..network.stress import StressTest
from ..tables.matrix_table import read_matrix
from . import schema
from .banks import bank_keys, banks_in
from .building import Builder
from .schema import NUMBER, RANDOM, REQUIRED, TEXT, Key, Values
from .shocks import SHOCKS

_LOANS = Key(
    str | list[list[float | str]], 'a file, a list of rows, or loans such as [["A", "B", 5]]'
)
_FITNESS = dict.fromkeys(("rate", "selectivity", "max_haircut", "opportunity_cost"), REQUIRED)
_LENDING: schema.Kinds = {
    "mean-field": (MeanFieldLending, {"rate": REQUIRED}),
    "fixed": (FixedLending, {"liabilities": _LOANS.required()}),
    "fitness": (FitnessLending, _FITNESS | {"recovery": NUMBER}),
}
_NETWORK = {
    "network": {
        **schema.by_bank(CashNetwork),
        **dict.fromkeys(("default_cost", "interest_rate"), NUMBER),
        "shock_marks": RANDOM,
    },
    "shocks": SHOCKS,
    "lending": schema.any_of(_LENDING),
    "assistance": {"budget": REQUIRED, "policy": TEXT, "buffer": NUMBER},
}
_CLEARING = {
    **schema.by_bank(StressTest),
    **dict.fromkeys(("liabilities", "link_probability"), _LOANS),
    **dict.fromkeys(("recovery_external", "recovery_interbank"), NUMBER),
    "unmatched": TEXT,
}


def _read_loans(builder: Builder, keys: Values, key: str, given: Values) -> None:
    """A file of loans may be what names the banks."""
    name = key.partition(".")[2]
    if isinstance(keys.get(name), str):
        path = builder.path(keys[name], key)
        keys[name], given["banks"] = read_matrix(
            path, name, banks_in(given), builder.options, ("debtor", "creditor")
        )


def _cash_network(builder: Builder) -> CashNetwork:
    given = bank_keys(builder, "network", CashNetwork)
    if "lending" in builder.sections:
        make, keys = builder.kind("lending", _LENDING)
        _read_loans(builder, keys, "lending.liabilities", given)
        if make is FixedLending:
            keys["banks"] = banks_in(given)
        given["lending"] = make(**keys)
    if "assistance" in builder.sections:
        given["assistance"] = Assistance(**builder.keys("assistance"))
    return CashNetwork(**given)


def _stress_test(builder: Builder) -> StressTest:
    given = bank_keys(builder, "clearing", StressTest)
    for name in ("liabilities", "link_probability"):
        _read_loans(builder, given, f"clearing.{name}", given)
    return StressTest(**given)


schema.MODELS["network"] = schema.ModelSection(CashNetwork, _NETWORK, _cash_network)
schema.MODELS["clearing"] = schema.ModelSection(
    StressTest, {"clearing": _CLEARING}, _stress_test, ("sweep",)
)

"""The sections [network], with its lending and assistance, and [clearing]."""

from ..network.assistance import Assistance
from ..network.cash import CashNetwork
from ..network.lending import FitnessLending, FixedLending, MeanFieldLending
from ..network.stress import StressTest
from ..tables.bank_table import BankTable
from ..tables.matrix_table import LOANS, read_matrix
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
    section, _, name = key.partition(".")
    rows = keys.get(name)
    if isinstance(rows, str):
        path = builder.path(rows, key)
        keys[name], banks = read_matrix(path, name, banks_in(given), builder.options, LOANS)
        builder.require_names(path, banks if isinstance(banks, tuple) else ())
        given["banks"] = banks
    else:
        builder.refuse_others(section, keys, [name], given.get("banks"))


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


def _settle_totals(table: BankTable, given: Values, offered: set[str], pinned: set[str]) -> None:
    """Liabilities take the place of totals that were given for other banks."""
    for key in ("interbank_assets", "interbank_liabilities") if "liabilities" in pinned else ():
        if given.get(key, 0) is None:
            del given[key]


def _stress_test(builder: Builder) -> StressTest:
    given = bank_keys(builder, "clearing", StressTest, _settle_totals)
    for name in ("liabilities", "link_probability"):
        _read_loans(builder, given, f"clearing.{name}", given)
    return StressTest(**given)


schema.MODELS["network"] = schema.ModelSection(CashNetwork, _NETWORK, _cash_network)
schema.MODELS["clearing"] = schema.ModelSection(
    StressTest, {"clearing": _CLEARING}, _stress_test, ("sweep",)
)

"""The sections [network], with its lending and assistance, and [clearing]."""

from ..network.assistance import Assistance
from ..network.cash import CashNetwork
from ..network.lending import FitnessLending, FixedLending, MeanFieldLending
from ..network.stress import StressTest
from ..tables.bank_table import BankTable
from ..tables.keyed_tables import read_amounts
from . import schema
from .banks import bank_keys, banks_in, read_loans
from .building import Builder
from .schema import BY_BANK, LOANS, NUMBER, RANDOM, REQUIRED, TEXT, Key, Values
from .shocks import SHOCKS
from .spillovers import FIRE_SALES, fire_sales

_FITNESS = dict.fromkeys(("rate", "selectivity", "max_haircut", "opportunity_cost"), REQUIRED)
_LENDING: schema.Kinds = {
    "mean-field": (MeanFieldLending, {"rate": REQUIRED}),
    "fixed": (FixedLending, {"liabilities": LOANS.required()}),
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
    **dict.fromkeys(("liabilities", "link_probability"), LOANS),
    **dict.fromkeys(("recovery_external", "recovery_interbank"), NUMBER),
    "unmatched": TEXT,
    "credit_loss": Key(str | float | list[float] | dict[str, float], f"a file, {BY_BANK.wording}"),
}


def _cash_network(builder: Builder) -> CashNetwork:
    given = bank_keys(builder, "network", CashNetwork)
    if "lending" in builder.sections:
        make, keys = builder.kind("lending", _LENDING)
        read_loans(builder, keys, "lending.liabilities", given)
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
        read_loans(builder, given, f"clearing.{name}", given)
    if isinstance(given.get("credit_loss"), str):
        path = builder.path(given["credit_loss"], "clearing.credit_loss")
        given["credit_loss"] = read_amounts(path, "credit_loss", builder.options)
        builder.require_names(path, given["credit_loss"])
    if "fire_sales" in builder.sections:
        given["fire_sales"] = fire_sales(builder, given)
    return StressTest(**given)


schema.MODELS["network"] = schema.ModelSection(CashNetwork, _NETWORK, _cash_network)
schema.MODELS["clearing"] = schema.ModelSection(
    StressTest, {"clearing": _CLEARING, "fire_sales": FIRE_SALES}, _stress_test, ("sweep",)
)

"""The sections [shared_loss], [counterparty_loss] and [fire_sales]."""

from collections.abc import Callable

from .._base import checks
from .._base.banks import count_of
from .._base.errors import InputError
from ..network.fire_sales import FireSales
from ..network.spillovers import CounterpartyLoss, SharedLoss, Spillover
from ..tables.keyed_tables import read_markets
from . import schema
from .banks import banks_in, read_loans
from .building import Builder
from .schema import BY_BANK, LOANS, NUMBER, REQUIRED, TEXT, TEXTS, Key, Values

TOTALS = dict.fromkeys(("interbank_assets", "interbank_liabilities"), checks.AMOUNT)
_BY_ASSET = Key(BY_BANK.kind, "a number, a list with one for each asset, or a table by name")
FIRE_SALES: schema.Keys = {
    "holdings": Key(str | list[list[float]], "a file, or a row for each bank").required(),
    "markets": Key(str, "a file"),
    "assets": TEXTS,
    **dict.fromkeys(("daily_volume", "daily_volatility"), _BY_ASSET),
    **dict.fromkeys(("impact", "maximum_leverage"), NUMBER),
}
SECTIONS: dict[str, schema.Keys] = {
    "shared_loss": {"impact": REQUIRED},
    "counterparty_loss": {
        "liabilities": LOANS,
        "loss_given_default": REQUIRED,
        **dict.fromkeys(TOTALS, BY_BANK),
        "unmatched": TEXT,
    },
    "fire_sales": FIRE_SALES,
}


def _counterparty_loss(builder: Builder, model: Values) -> CounterpartyLoss:
    keys = builder.keys("counterparty_loss")
    has_own_loans = "counterparty_loss.liabilities" in builder.overridden
    has_totals = builder.banks and "interbank_assets" in builder.banks.keys
    key = "counterparty_loss.liabilities"
    if has_totals and builder.is_for_other_banks(key, keys.get("liabilities"), model.get("banks")):
        del keys["liabilities"]
    read_loans(builder, keys, key, model)
    for name in TOTALS:
        key = f"counterparty_loss.{name}"
        if key in builder.overridden:
            continue
        if has_own_loans or builder.is_for_other_banks(key, keys.get(name), model.get("banks")):
            keys.pop(name, None)
        if builder.banks and name in builder.banks.keys:
            keys[name] = builder.banks.column(name)
    if "liabilities" in keys:
        # Banks also lend to banks that are not in the system.
        keys.setdefault("unmatched", "outside")
    elif "interbank_assets" not in keys:
        lack = f", or {builder.banks.lacking('interbank_assets')}" if builder.banks else ""
        raise InputError(f"[counterparty_loss] needs the liabilities of your banks{lack}")
    return CounterpartyLoss(**keys, banks=banks_in(model))


def fire_sales(builder: Builder, model: Values) -> FireSales:
    keys, banks = builder.keys("fire_sales"), banks_in(model)
    builder.refuse_others("fire_sales", keys, ["holdings"], model.get("banks"))
    by_asset = "daily_volume", "daily_volatility"
    if isinstance(keys["holdings"], str):
        keys["holdings"] = builder.holdings(keys["holdings"], "fire_sales.holdings", banks)
        keys.pop("assets", None)
        # The scenario's own markets are those of its own holdings.
        is_replaced = "fire_sales.holdings" in builder.overridden and builder.is_example
        for name in by_asset if is_replaced else ():
            if f"fire_sales.{name}" not in builder.overridden:
                keys.pop(name, None)
    elif banks and len(keys["holdings"]) == count_of(banks):
        keys["banks"] = banks
    if "markets" in keys:
        table = read_markets(
            builder.path(keys.pop("markets"), "fire_sales.markets"), builder.options
        )
        pinned = (name for name in by_asset if f"fire_sales.{name}" in builder.overridden)
        keys |= {name: table[name] for name in set(by_asset) - set(pinned)}
    if not keys.keys() >= set(by_asset):
        raise InputError(
            "[fire_sales] needs markets, a table with the columns asset, daily_volume and "
            "daily_volatility; or those two as keys"
        )
    return FireSales(**keys)


_BUILDERS: dict[str, Callable[[Builder, Values], Spillover]] = {
    "shared_loss": lambda builder, _: SharedLoss(**builder.keys("shared_loss")),
    "counterparty_loss": _counterparty_loss,
    "fire_sales": fire_sales,
}


def build_spillovers(builder: Builder, model: Values) -> list[Spillover]:
    """In the order of their sections. `model` has the keys of the model's own section."""
    return [_BUILDERS[name](builder, model) for name in builder.sections if name in _BUILDERS]

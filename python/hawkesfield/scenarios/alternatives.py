"""Where a model takes either some arguments or others, and a scenario's sources offer both."""

from collections.abc import Callable

from .._base.errors import InputError, warn
from ..reserves.balance_sheets import BALANCE_SHEET
from . import stress
from .parts import Part, Sources

_TOTALS = ("interbank_assets", "interbank_liabilities")
_BY_ASSET = ("daily_volume", "daily_volatility")


def _choose_start(part: Part, sources: Sources) -> None:
    """Reserves, or a balance sheet."""
    table, columns, has_own = sources.table, part.columns, sources.is_overridden(part, "reserves")
    unused: tuple[str, ...] = ()
    if table and all(map(part.has, BALANCE_SHEET)) and not has_own:
        unused = ("reserves",)
        if "reserves" in columns and not sources.is_overridden(part, "minimum_leverage"):
            raise InputError(
                f"{table.path} has a column 'reserves', and there is a balance sheet too; "
                "drop that column or minimum_leverage"
            )
    elif table and part.has("reserves"):
        unused = BALANCE_SHEET
        if "equity" in columns and "reserves" not in columns and not has_own:
            warn(
                f"{table.path}: equity is not used, because the scenario gives reserves; "
                "set minimum_leverage to start from the balance sheets"
            )
        if "total_assets" in columns and not part.has("size"):
            columns["size"] = "total_assets"
    for name in unused:
        part.drop(name)
        columns.pop(name, None)


def _choose_debts(part: Part, sources: Sources) -> None:
    """The caller's liabilities, or totals that were given for other banks."""
    if sources.is_overridden(part, "holdings") and not part.has("price_falls"):
        raise InputError(
            "the holdings have no use yet. Give price falls, as in --price-fall IT=0.2; or a fire "
            "sale, which needs markets and a maximum_leverage"
        )
    if sources.is_overridden(part, "liabilities"):
        part.stale -= set(_TOTALS)


def _choose_loans(part: Part, sources: Sources) -> None:
    """Bilateral loans, or totals."""
    table, has_own = sources.table, sources.is_overridden(part, "liabilities")
    if table and "interbank_assets" in table.keys:
        part.stale.discard("liabilities")
    for name in _TOTALS:
        if name in part.stale or (has_own and not sources.is_overridden(part, name)):
            part.drop(name)
    if part.has("liabilities") or "liabilities" in part.stale:
        # Banks also lend to banks that are not in the system.
        part.values.setdefault("unmatched", "outside")
    elif not part.has("interbank_assets"):
        lack = f", or {table.missing_column_message('interbank_assets')}" if table else ""
        raise InputError(f"[counterparty_loss] needs the liabilities of your banks{lack}")


def _choose_markets(part: Part, sources: Sources) -> None:
    """A table of markets, or figures by asset. An example's are those of its own holdings."""
    if isinstance(part.values.get("holdings"), str):
        part.drop("assets")
        is_replaced = sources.is_example and sources.is_overridden(part, "holdings")
        for name in _BY_ASSET:
            if is_replaced and not sources.is_overridden(part, name):
                part.drop(name)
    if part.has("holdings") and not (part.has("markets") or all(map(part.has, _BY_ASSET))):
        raise InputError(
            "[fire_sales] needs markets, a table with the columns asset, daily_volume and "
            "daily_volatility; or those two as keys"
        )


# By section.
CHOOSERS: dict[str, Callable[[Part, Sources], None]] = {
    "system": _choose_start,
    "clearing": _choose_debts,
    "counterparty_loss": _choose_loans,
    "fire_sales": _choose_markets,
    "resolution": stress.choose_costs,
    "stress": stress.choose_losses,
}

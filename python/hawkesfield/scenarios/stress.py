"""How a banking system's [stress] and [resolution] meet the caller's tables and flags."""

from collections.abc import Mapping

from .._base.errors import InputError
from ..capital.us_banks import SMALL_BANK_DOLLARS, dollars_in
from ..reserves.resolution import Resolution
from ..reserves.stress_path import StressPath
from .fields import Values
from .parts import Part, Sources

# By section, the columns of the table of banks that count only with it.
SECTION_COLUMNS = {"resolution": Resolution.opt_in_columns, "stress": StressPath.opt_in_columns}


def route_overrides(sections: Values, overrides: Mapping[str, object]) -> Mapping[str, object]:
    """Gives bare `price_falls` their section, and bare `holdings` every section that uses them."""
    if "system" not in sections:
        return overrides
    routed = {
        f"stress.{key}" if key.partition(".")[0] == "price_falls" else key: value
        for key, value in overrides.items()
    }
    has_falls = "price_falls" in sections.get("stress", ()) or any(
        key.startswith("stress.price_falls") for key in routed
    )
    if "holdings" not in routed or not (has_falls or "stress" in sections):
        return routed
    is_used = {
        "stress": has_falls,
        "shocks": "holdings" in sections.get("shocks", ()),
        "fire_sales": "fire_sales" in sections
        or any(key.partition(".")[0] in ("markets", "fire_sales") for key in routed),
    }
    holdings, homes = routed.pop("holdings"), [name for name in is_used if is_used[name]]
    return {f"{name}.holdings": holdings for name in homes or ["stress"]} | routed


def share_holdings(sections: Values) -> bool:
    """Price falls without holdings of their own act on those of the fire sales."""
    stress, sales = sections.get("stress", {}), sections.get("fire_sales", {})
    is_lacking = "price_falls" in stress and "holdings" not in stress and "holdings" in sales
    if is_lacking:
        stress |= {key: sales[key] for key in ("holdings", "assets") if key in sales}
    return is_lacking


def choose_debts(part: Part, sources: Sources) -> None:
    """The caller's banks have no bail-in debt or insured deposits but those that they give."""
    for name in ("bail_in_debt", "insured_deposits"):
        if sources.is_example and name in part.stale:
            part.drop(name)


def choose_costs(part: Part, sources: Sources) -> None:
    """A bundled size of a small bank is in US dollars, and needs a table that says it is too."""
    choose_debts(part, sources)
    is_bundled = sources.origins.get("resolution.small_bank_assets") == "us-banks"
    if not is_bundled or sources.is_overridden(part, "small_bank_assets"):
        return
    if "cost" not in part.columns and not sources.is_overridden(part, "cost"):
        unit, stated = sources.options.ledger.unit, sources.sections["system"].get("currency")
        if dollars := dollars_in(stated or (unit.text if unit else None)):
            part.values["small_bank_assets"] = SMALL_BANK_DOLLARS / dollars
        if dollars or not sources.table:
            return
    part.drop("small_bank_assets")
    if not sources.is_overridden(part, "size_elasticity"):
        part.drop("size_elasticity")


def choose_losses(part: Part, sources: Sources) -> None:
    """A column, a file or the scenario's own. An example's are not for the caller's banks."""
    if sources.is_example and "losses" in part.stale:
        part.drop("losses")
        if not (part.has("losses") or sources.is_overridden(part, "period")):
            part.drop("period")
        part.is_left_out = not (part.values or part.columns)
    given = part.values.get("losses")
    has_periods = isinstance(given, list) and sum(isinstance(at, list | dict) for at in given) > 1
    if "losses" in part.columns and (has_periods or isinstance(given, str)):
        raise InputError(
            "stress.losses is given, and the table of banks has a column 'stress_loss' too; "
            "drop one of them"
        )
    if part.has("holdings") and not part.has("price_falls"):
        raise InputError("the holdings need a fall in some price, as in --price-fall IT=0.2")
    if isinstance(part.values.get("holdings"), str):
        part.drop("assets")


def require_own_period(part: Part, sources: Sources) -> None:
    """Once the files are read. An example's period is for losses over its whole horizon."""
    losses = part.values.get("losses")
    periods = sum(isinstance(at, list | dict) for at in losses) if isinstance(losses, list) else 1
    is_inherited = "period" in part.values and not sources.is_overridden(part, "period")
    if periods > 1 and sources.is_example and is_inherited:
        raise InputError(
            f"the stress losses are for {periods} periods; say how long each is, as in "
            "--set stress.period=1 for years or 0.25 for quarters"
        )

"""The bundled tables. They are synthetic: no bank in them is real."""

from pathlib import Path

from ..market.bundled import FOLDER, NAMES

PRICES, MARKET_CAP, BALANCE_SHEETS = NAMES
DESCRIPTIONS = {
    PRICES: "Daily prices of eight made-up banks, for `hawkesfield market`.",
    MARKET_CAP: "Their market values.",
    BALANCE_SHEETS: "Their balance sheets.",
}


def bundled_tables() -> dict[str, Path]:
    return {name: FOLDER / f"{name}.csv" for name in DESCRIPTIONS}

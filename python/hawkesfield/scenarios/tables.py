"""The bundled tables. They are synthetic: no bank in them is real."""

from pathlib import Path

PRICES, MARKET_CAP, BALANCE_SHEETS = (
    f"synthetic-{name}" for name in ("prices", "market-cap", "balance-sheets")
)
DESCRIPTIONS = {
    PRICES: "Daily prices of eight made-up banks, for `hawkesfield market`.",
    MARKET_CAP: "Their market values.",
    BALANCE_SHEETS: "Their balance sheets.",
}


def bundled_tables() -> dict[str, Path]:
    return {name: Path(__file__).with_name(f"{name}.csv") for name in DESCRIPTIONS}

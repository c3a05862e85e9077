"""What failures have cost in the United States, by the size of the bank.

The source is the FDIC's estimates of its losses, for the 526 failures of 2002 to 2014 whose banks'
reports are known. A failure's cost is the fund's loss plus the equity last reported, each over
total assets, since the model takes a bank's equity off the cost to get its hole.
bench/us_banks.py estimates the numbers.
"""

from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.banks import inferred_banks, per_bank
from .._base.checks import PerBankLike
from .._base.errors import warn
from .._base.lazy import scipy
from ..reserves.resolution import Resolution
from ..tables.units import unit_of

SMALL_BANK_DOLLARS = 3e8
# No bank has ten times the assets of the world's largest, and no system has only such tiny ones.
PLAUSIBLE_LARGEST_DOLLARS = 1e6, 1e14


class CostLaw(NamedTuple):
    """A small bank's cost has a beta law. A larger one's falls as a power of its total assets."""

    mean: float
    deviation: float
    elasticity: float

    @property
    def shapes(self) -> tuple[float, float]:
        total = self.mean * (1 - self.mean) / self.deviation**2 - 1
        return round(self.mean * total, 3), round((1 - self.mean) * total, 3)

    def resolution(self, dollars_per_unit: float | None) -> Resolution:
        cost = scipy.stats.beta(*self.shapes)
        if dollars_per_unit is None:
            return Resolution(cost)
        small = SMALL_BANK_DOLLARS / dollars_per_unit
        return Resolution(cost, size_elasticity=self.elasticity, small_bank_assets=small)


US_COSTS = CostLaw(mean=0.268, deviation=0.142, elasticity=-0.172)


def dollars_in(unit: str | None) -> float | None:
    """The US dollars in a unit such as "USD m". None for any other, and for "$", which many use."""
    found = unit_of(unit) if unit else None
    return 10.0 ** (found.exponent or 0) if found and found.currency == "USD" else None


def resolution_by_size(
    total_assets: PerBankLike, dollars_per_unit: float | None = None
) -> Resolution:
    """The random cost of a failure as in the United States, where it falls with the bank's size.

    A bank with up to 300 million dollars of assets loses 27% of them on average, one with 10
    billion 15%, and one with 100 billion 10%. Only nine failures were above 10 billion. Add debts
    with `replace(insured_deposits=...)`.

    Args:
        total_assets: Those of the banks, by which the unit is checked.
        dollars_per_unit: The US dollars in one unit of the amounts: 1000 for thousands of dollars,
            or about 1.1e6 for millions of euros. Without it sizes are unknown, and every bank has
            the cost of a small one.

    Examples:
        >>> plan = hf.resolution_by_size([250, 40_000], dollars_per_unit=1e6)
        >>> round(float(plan.cost.mean()), 2), plan.small_bank_assets, plan.size_elasticity
        (0.27, 300.0, -0.172)
    """
    banks = inferred_banks(None, total_assets=total_assets)
    assets = per_bank(total_assets, "total_assets", banks, checks.POSITIVE_AMOUNT)
    if dollars_per_unit is None:
        return US_COSTS.resolution(None)
    dollars = checks.number(dollars_per_unit, "dollars_per_unit", checks.POSITIVE)
    largest, (least, most) = float(np.max(assets)) * dollars, PLAUSIBLE_LARGEST_DOLLARS
    if not least <= largest <= most:
        warn(
            f"with dollars_per_unit={dollars:g} the largest bank has {largest:.3g} dollars of "
            "assets; check the unit"
        )
    return US_COSTS.resolution(dollars)

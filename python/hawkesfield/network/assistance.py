"""Who is helped in a cash network when loans cannot be repaid."""

from typing import Literal, TypeAlias

from .._base import checks
from .._base.record import Record

Policy: TypeAlias = Literal["largest", "most-connected", "most-damaging"]
# In the order of the engine's enumeration.
POLICIES: tuple[Policy, ...] = ("largest", "most-connected", "most-damaging")


class Assistance(Record):
    """Grants to the banks of a `CashNetwork` that would default, out of one budget for each path.

    In each period the policy orders those banks. Each in turn gets what it lacks, if it still would
    default and the budget covers it. The arguments are the attributes, in this order.

    Attributes:
        budget: The most that all grants on one path may cost, in units of money.
        policy: "largest", the default, goes by the network's `size`, or else by cash plus
            borrowing. "most-connected" goes by counterparties and then by the volume of loans.
            "most-damaging" goes by how much less would stay unpaid in that period.
        buffer: The cash that a rescued bank is left with, in units of money. By default 0.

    Examples:
        >>> alone = hf.CashNetwork(10, cash=1.0, volatility=1.0)
        >>> helped = alone.replace(assistance=hf.Assistance(budget=2.0, buffer=0.2))
        >>> for network in alone, helped:
        ...     print(hf.simulate(network, steps=20, paths=500, seed=1).defaults)
        2.662 ± 0.062
        0.808 ± 0.054
    """

    budget: checks.NonNegative
    policy: Policy = "largest"
    buffer: checks.NonNegative = 0.0
    scenario_kind = "assistance"

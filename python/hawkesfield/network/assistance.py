"""Who is helped in a cash network when loans cannot be repaid."""

from typing import Literal, TypeAlias

from .._base import checks
from .._base.record import Record

Policy: TypeAlias = Literal["largest", "most-connected", "most-damaging"]
# In the order of the engine's enumeration.
POLICIES: tuple[Policy, ...] = ("largest", "most-connected", "most-damaging")


class Assistance(Record):
    """Grants to banks that would default, out of one budget for a whole path.

    In each period the policy orders those banks. Each in turn gets what it lacks, if it still
    would default and the budget covers it.

    Args:
        policy: "largest" goes by `size`, or else by cash plus borrowing. "most-connected" goes by
            counterparties and then by the volume of loans. "most-damaging" goes by how much less
            would stay unpaid in that period.
        buffer: The cash that a rescued bank is left with.
    """

    budget: checks.NonNegative
    policy: Policy = "largest"
    buffer: checks.NonNegative = 0.0

"""Who is helped in a cash network when loans cannot be repaid."""

from typing import Literal, TypeAlias

from .._base import checks
from .._base.model import Model

Policy: TypeAlias = Literal["largest", "most-connected", "most-damaging"]
# In the order of the engine's enumeration.
POLICIES: tuple[Policy, ...] = ("largest", "most-connected", "most-damaging")


class Assistance(Model):
    """Grants to banks that would default, out of one budget for a whole path.

    In each period the policy orders those banks. Each in turn gets what it lacks, if it still
    would default and the budget covers it.

    Args:
        policy: "largest" goes by `size`, or else by cash plus borrowing. "most-connected" goes by
            counterparties and then by the volume of loans. "most-damaging" goes by how much less
            would stay unpaid in that period.
        buffer: The cash that a rescued bank is left with.
    """

    budget: float
    policy: Policy
    buffer: float

    @checks.checked_keywords
    def __init__(self, budget: float, policy: Policy = "largest", buffer: float = 0.0) -> None:
        self._keep(
            budget=checks.number(budget, "budget", checks.NON_NEGATIVE),
            policy=checks.choice(policy, "policy", POLICIES),
            buffer=checks.number(buffer, "buffer", checks.NON_NEGATIVE),
        )

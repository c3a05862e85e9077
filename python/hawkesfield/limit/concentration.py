"""Weights so unequal that the law of large numbers says little about the system as it is."""

from collections.abc import Iterator

from ..reserves.system import BankSystem
from .bank_types import size_shares, weight_shares

# In banks of equal weight. A system of fewer banks is doubted only for the weights' sake.
FEWEST_EFFECTIVE_BANKS = 100


def concentration_doubts(system: BankSystem) -> Iterator[str]:
    """An average with shares w is as random as a plain one over 1 / sum(w^2) banks."""
    for name, shares in (("lending weight", weight_shares(system)), ("size", size_shares(system))):
        if shares is None:
            continue
        effective = 1 / float(shares @ shares)
        if effective < min(FEWEST_EFFECTIVE_BANKS, shares.size / 2):
            yield (
                f"one bank has {shares.max():.1%} of the total {name}, so the {shares.size:,} "
                f"banks average out like {effective:.1f} equal ones, while the limit splits each "
                "into many and leaves out the luck of the largest"
            )


def concentration_notes(system: BankSystem) -> str:
    """Lines to go below a result."""
    return "".join(f"\nNote: {doubt}." for doubt in concentration_doubts(system))

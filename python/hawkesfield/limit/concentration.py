"""Weights so unequal that the law of large numbers says little about the system as it is."""

from collections.abc import Iterator

from .._base.checks import Floats
from .._base.errors import warn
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


def warn_if_weight_has_left(weights: Floats, survival: Floats) -> None:
    """Where banks leave, the limit always keeps a few with weight, and a real system may not."""
    survivors = float(survival.sum())
    effective = float(weights @ survival) ** 2 / max(float(weights**2 @ survival), 1e-300)
    if survivors >= 1 and effective < min(FEWEST_EFFECTIVE_BANKS, survivors / 10):
        warn(
            "the lending weight that is left at the horizon rests on so few of the surviving "
            "banks that their luck, which the limit leaves out, moves the others; simulate for "
            "the risk of this system"
        )


def concentration_notes(system: BankSystem) -> str:
    """Lines to go below a result."""
    return "".join(f"\nNote: {doubt}." for doubt in concentration_doubts(system))

"""From each bank's interbank totals to the most even matrix that has them."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._base import checks
from .._base.banks import Banks, bank_index, bank_label, each_bank, inferred_banks
from .._base.checks import BanksLike, Floats, Frame, Integers, PerBank, PerBankLike
from .._base.errors import InputError, LimitError
from .._base.lazy import pd, scipy
from ..runs.options import DEFAULT_MAX_MEMORY, checked_resources

MAX_DENSE_BANKS = 10_000
# Of the total. Published totals are rounded.
ROUNDING = 1e-9
Unmatched: TypeAlias = Literal["error", "outside"]
UNMATCHED: tuple[Unmatched, ...] = ("error", "outside")
# The share by which two published figures for one amount may differ.
AGREEMENT = 0.01


class Reconstruction(NamedTuple):
    """A network made from totals, by `max_entropy_network`. Amounts are in their unit of money.

    Attributes:
        liabilities: Entry `[i, j]` is what i owes j. It is a DataFrame if the banks have names.
        outside_debts: By bank, the borrowing that found no lender.
        outside_claims: By bank, the lending that found no borrower.

    Examples:
        >>> found = hf.max_entropy_network([20, 20, 20], [10, 10, 10], unmatched="outside")
        >>> found.outside_claims.round(2).tolist()
        [10.0, 10.0, 10.0]
    """

    liabilities: "Floats | Frame"
    outside_debts: Floats
    outside_claims: Floats


def match_totals(
    lent: Floats, borrowed: Floats, banks: Banks, unmatched: str
) -> tuple[Floats, Floats]:
    """The parts of the totals that the banks can have with each other."""
    is_strict = checks.choice(unmatched, "unmatched", UNMATCHED) == "error"
    remedy = 'correct the totals, or book the rest outside the system with unmatched="outside"'
    lent_total, borrowed_total = lent.sum(), borrowed.sum()
    gap, total = abs(lent_total - borrowed_total), min(lent_total, borrowed_total)
    if is_strict and gap > ROUNDING * total:
        raise InputError(
            f"the banks lend {lent_total:.10g} and borrow {borrowed_total:.10g}, which differ by "
            f"{gap:.6g} ({gap / (total + gap):.3%}); {remedy}"
        )
    if not total:
        return 0 * lent, 0 * borrowed
    lent, borrowed = lent * (total / lent_total), borrowed * (total / borrowed_total)
    largest = int(np.argmax(lent + borrowed))
    excess = lent[largest] + borrowed[largest] - total
    if is_strict and excess > ROUNDING * total:
        raise InputError(
            f"bank {bank_label(banks, largest)} lends {lent[largest]:.6g}, which is {excess:.6g} "
            f"more than all other banks borrow; {remedy}"
        )
    for side in (lent, borrowed):
        side[largest] = max(side[largest] - max(excess, 0), 0)
    return lent, borrowed


class RankOneNetwork(NamedTuple):
    """A network in which bank i owes every other bank j `borrowing[i] * lending[j]`."""

    borrowing: Floats
    lending: Floats


def _max_entropy_shares(lent: Floats, borrowed: Floats) -> RankOneNetwork | None:
    """For totals that sum to 1. None if one bank is in every loan, which is no product.

    Off the diagonal the matrix is (borrowed_i + d_i) (lent_j + d_j) / T. Each d_i is what the
    diagonal would hold and solves a quadratic given T, so one root gives all. Proportional fitting
    finds the same matrix, but crawls when one bank is in nearly every loan.
    """
    if (lent + borrowed).max() > 1 - 1e-13:
        return None
    floors = (np.sqrt(lent) + np.sqrt(borrowed)) ** 2
    hub, products = int(np.argmax(floors)), lent * borrowed

    def diagonal(scale: float) -> Floats:
        room = scale - lent - borrowed
        root = room + np.sqrt(np.maximum(room**2 - 4 * products, 0))
        return np.asarray(2 * products / np.maximum(root, 1e-300))

    # The hub may need the larger root of its quadratic.
    is_larger = 1 + diagonal(floors[hub]).sum() < floors[hub]

    def excess(log_ratio: float) -> float:
        scale = floors[hub] * np.exp(log_ratio)
        parts = diagonal(scale)
        if is_larger:
            return float(1 - lent[hub] - borrowed[hub] + parts.sum() - 2 * parts[hub])
        return float(1 + parts.sum() - scale)

    found = scipy.optimize.brentq(excess, 0, 80, xtol=1e-15) if excess(0) * excess(80) < 0 else 0.0
    scale = floors[hub] * np.exp(found)
    parts = diagonal(scale)
    if is_larger:
        parts[hub] = scale - lent[hub] - borrowed[hub] - parts[hub]
    return RankOneNetwork(borrowed + parts, (lent + parts) / scale)


def matrix_entries(count: int) -> int:
    """Of the full matrix of so many banks."""
    if count > MAX_DENSE_BANKS:
        raise LimitError(f"a full matrix is limited to {MAX_DENSE_BANKS:,} banks; sample networks")
    return count**2


def max_entropy_matrix(lent: Floats, borrowed: Floats, among: Integers | None = None) -> Floats:
    """The matrix of greatest entropy, for totals that match, or its part `among` some banks."""
    kept = np.arange(lent.size) if among is None else among
    matrix_entries(kept.size)
    if not (total := lent.sum()):
        return np.zeros((kept.size, kept.size))
    lent, borrowed = lent / total, borrowed / total
    if shares := _max_entropy_shares(lent, borrowed):
        matrix = np.outer(shares.borrowing[kept], shares.lending[kept])
    else:
        matrix, is_hub = np.zeros((kept.size, kept.size)), kept == np.argmax(lent + borrowed)
        matrix[is_hub], matrix[:, is_hub] = lent[kept], borrowed[kept, None]
    np.fill_diagonal(matrix, 0)
    matrix *= total
    return matrix


def max_entropy_factors(lent: Floats, borrowed: Floats) -> RankOneNetwork | None:
    """The factors of `max_entropy_matrix`, unless one bank is in all or nearly all loans."""
    total = lent.sum()
    shares = _max_entropy_shares(lent / total, borrowed / total) if total else None
    # Sums over the factors include the diagonal, and lose digits where that dwarfs the loans.
    if shares is None or (shares.borrowing * shares.lending).max() > 1e4:
        return None
    return RankOneNetwork(total * shares.borrowing, shares.lending)


@checks.checked_keywords
def max_entropy_network(
    interbank_assets: PerBankLike,
    interbank_liabilities: PerBankLike,
    *,
    unmatched: Unmatched = "error",
    banks: BanksLike | None = None,
    max_memory: int = DEFAULT_MAX_MEMORY,
) -> Reconstruction:
    """The matrix of greatest entropy with these interbank totals and no self-loans.

    It spreads loans as evenly as possible, and so tends to understate contagion.

    Args:
        interbank_assets: What each bank has lent to banks, in units of money.
        interbank_liabilities: What each has borrowed from banks, in the same unit.
        unmatched: "error" refuses totals that cannot be matched. "outside" books them with
            outsiders: a surplus of lending or borrowing pro rata, and then what one bank has beyond
            all the others.
        banks: The names and their order, or a count, where the other arguments do not give them.
        max_memory: The most bytes that it may need.

    Returns:
        The matrix, and what was booked outside.

    Raises:
        LimitError: For more than 10,000 banks, or more than `max_memory`.

    Examples:
        >>> found = hf.max_entropy_network([20, 10, 10], [10, 15, 15])
        >>> found.liabilities.round(2).tolist()
        [[0.0, 5.0, 5.0], [10.0, 0.0, 5.0], [10.0, 5.0, 0.0]]
    """
    given = {"interbank_assets": interbank_assets, "interbank_liabilities": interbank_liabilities}
    known = inferred_banks(banks, **given)
    if known is None:
        raise InputError("give the totals by bank, or give banks")
    lent, borrowed = (each_bank(value, name, known, checks.AMOUNT) for name, value in given.items())
    inside = match_totals(lent, borrowed, known, unmatched)
    needed = 8 * matrix_entries(lent.size) + 400 * lent.size
    checked_resources(max_memory=max_memory).require_memory(needed, "use fewer banks")
    matrix: Floats | Frame = max_entropy_matrix(*inside)
    if isinstance(known, tuple):
        index = bank_index(known)
        matrix = pd.DataFrame(matrix, index.rename("debtor"), index.rename("creditor"), copy=False)
    return Reconstruction(matrix, (borrowed - inside[1]).clip(0), (lent - inside[0]).clip(0))


def require_agreement(
    sums: tuple[Floats, Floats],
    totals: tuple[PerBank | None, PerBank | None],
    banks: Banks,
    unmatched: Unmatched,
) -> list[str]:
    """Of a matrix's sums with what the banks have lent and borrowed. Returns what it assumes."""

    def excess(side: int, total: PerBank | None) -> Floats:
        if total is None:
            return 0 * sums[side]
        gaps = sums[side] - total
        slack = AGREEMENT * (np.maximum(sums[side], total) + AGREEMENT * sums[side].max())
        return np.asarray(gaps * (np.abs(gaps) > slack))

    gaps = [excess(side, total) for side, total in enumerate(totals)]
    for side, name in enumerate(("interbank_assets", "interbank_liabilities")):
        for bank in np.flatnonzero(gaps[side] > 0 if unmatched == "outside" else gaps[side])[:1]:
            remedy = "correct one of them, or leave the totals out"
            if not any(excess(1 - at, total).any() for at, total in enumerate(totals)):
                remedy = "it looks transposed: a row must hold what its bank owes"
            elif max(each.max() for each in gaps) <= 0:
                remedy += ', or book the rest outside the system with unmatched="outside"'
            raise InputError(
                f"bank {bank_label(banks, int(bank))} has {name} of "
                f"{sums[side][bank] - gaps[side][bank]:.6g}, but the matrix of liabilities gives "
                f"{sums[side][bank]:.6g}; {remedy}"
            )
    outside = "What the interbank totals hold beyond the liabilities is taken as external."
    return [outside] if np.any(gaps) else []

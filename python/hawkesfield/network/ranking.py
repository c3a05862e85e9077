"""Which banks matter most: DebtRank, and the damage of each bank's failure."""

from collections.abc import Iterable
from typing import TypeAlias, TypedDict

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import bank_index, each_bank, position_of
from .._base.checks import BanksLike, Floats, Frame, Integers, PerBankLike, Values
from .._base.errors import InputError
from .._base.lazy import pd, sparse
from .._base.matrices import entries_of
from .._base.model import Sparse
from ..runs.options import checked_resources
from ..runs.runner import run_paths
from ..runs.settings import Progress, Resources
from .clearing import Debts, checked_recovery
from .loans import LoansLike

Candidates: TypeAlias = int | str | Iterable[int | str]


class RankingKeywords(TypedDict, total=False):
    loss_given_default: float
    candidates: Candidates | None
    size: PerBankLike | None
    threads: int | None
    progress: Progress


def _one_scenario(debts: Debts) -> Debts:
    if debts.assets.ndim > 1:
        raise InputError("a ranking is for one scenario; give assets as one number for each bank")
    return debts


def _each_alone(debts: Debts, banks: Integers) -> Sparse:
    rows = np.ones(banks.size), banks, np.arange(banks.size + 1)
    return sparse.csr_array(rows, shape=(banks.size, debts.count))


def _debt_ranks(
    debts: Debts, distress: Sparse, size: PerBankLike | None, resources: Resources
) -> Floats:
    network, values = debts.network, debts.network.claims
    if size is not None:
        values = each_bank(size, "size", debts.banks, checks.AMOUNT)
    equity = debts.assets + network.claims - network.owed
    scenarios, weights = distress.shape[0], values / (values.sum() or 1)
    job = _core.DebtRankJob(network, equity, weights, scenarios, entries_of(distress))
    return run_paths(job, scenarios, resources)["debt_rank"]


@checks.checked_keywords
def debt_rank(
    liabilities: LoansLike,
    assets: PerBankLike,
    distress: PerBankLike | None = None,
    *,
    outside_debts: PerBankLike = 0.0,
    size: PerBankLike | None = None,
    banks: BanksLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Values:
    """The share of the system's value that distress reaches, beyond the distress itself.

    A bank passes its distress on once, to each creditor in the ratio of the loan to that creditor's
    equity, capped at 1. The other arguments are those of `clear`.

    Args:
        distress: By bank, from 0 to 1, or a table with a row for each scenario. The result has one
            number for each row. By default each bank fails alone, and the result is by bank.
        size: Each bank's value. By default its interbank claims.
    """
    debts = _one_scenario(Debts(liabilities, assets, outside_debts, banks))
    resources = checked_resources(threads=threads, progress=progress)
    if distress is None:
        return _debt_ranks(debts, _each_alone(debts, np.arange(debts.count)), size, resources)
    levels = debts.by_scenario(distress, "distress", checks.FRACTION)
    ranks = _debt_ranks(debts, sparse.csr_array(np.atleast_2d(levels)), size, resources)
    return ranks if levels.ndim > 1 else float(ranks[0])


@checks.checked_keywords
def rank_by_damage(
    liabilities: LoansLike,
    assets: PerBankLike,
    recovery_external: float = 1.0,
    recovery_interbank: float = 1.0,
    *,
    loss_given_default: float = 1.0,
    candidates: Candidates | None = None,
    outside_debts: PerBankLike = 0.0,
    size: PerBankLike | None = None,
    banks: BanksLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Frame:
    """Let each bank fail in turn, clear, and sort by what the other banks lose.

    `losses` and `defaults` are the other banks', beyond those without this failure. `debt_rank` is
    that of the same bank. The other arguments are those of `clear` and `debt_rank`.

    Args:
        loss_given_default: The share of its payment that the failing bank withholds.
        candidates: The names or positions of the banks to try. By default all.
    """
    recovery = checked_recovery(recovery_external, recovery_interbank)
    lost = checks.number(loss_given_default, "loss_given_default", checks.FRACTION)
    debts = _one_scenario(Debts(liabilities, assets, outside_debts, banks))
    tried = np.arange(debts.count)
    if candidates is not None:
        wanted = [candidates] if isinstance(candidates, str | int) else candidates
        tried = np.array([position_of(debts.banks, bank) for bank in wanted])
        if not tried.size:
            raise InputError("candidates is empty; name at least one bank, or leave it out")
    base = debts.clear(recovery, threads)
    resources = checked_resources(threads=threads, progress=progress)
    paid = (1 - lost) * base.payments[tried]
    job = _core.DamageJob(debts.network, recovery, debts.assets, tried, paid)
    defaults, losses = run_paths(job, tried.size, resources)["damage"].reshape(-1, 2).T
    columns = {
        "losses": np.maximum(losses - (base.losses.sum() - base.losses[tried]), 0),
        "defaults": (defaults - base.defaulted.sum() + base.defaulted[tried]).astype(int),
        "debt_rank": _debt_ranks(debts, _each_alone(debts, tried), size, resources),
    }
    table = pd.DataFrame(columns, bank_index(debts.banks)[tried])
    return table.sort_values("losses", ascending=False, kind="stable")

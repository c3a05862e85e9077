"""Which banks matter most: DebtRank, and the damage of each bank's failure."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias, TypedDict

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import (
    Banks,
    bank_index,
    bank_label,
    checked_banks,
    count_of,
    each_bank,
    position_of,
)
from .._base.checks import BanksLike, Floats, Frame, Integers, PerBankLike, Values
from .._base.errors import InputError, listing, suggestion, warn
from .._base.lazy import pd, sparse
from .._base.matrices import entries_of
from .._base.model import Sparse, is_frame, is_labelled
from ..runs.options import checked_resources
from ..runs.runner import run_paths
from ..runs.settings import Progress, Resources
from .clearing import TIE, Clearing, Debts, validate_recovery
from .loans import LoansLike
from .totals import RankOneNetwork

Candidates: TypeAlias = int | str | Iterable[int | str]


class RankingKeywords(TypedDict, total=False):
    loss_given_default: float
    candidates: Candidates | None
    size: PerBankLike | None
    threads: int | None
    progress: Progress


def _one_scenario(debts: Debts, name: str = "assets") -> Debts:
    if debts.assets.ndim > 1:
        raise InputError(f"a ranking is for one scenario; give {name} as one number for each bank")
    return debts


def _equity(assets: Floats, claims: Floats, owed: Floats) -> Floats:
    """If all debts are paid. What rounding leaves of none is none."""
    equity = assets + claims - owed
    return np.where(np.abs(equity) > TIE * np.maximum(claims, owed), equity, 0)


def insolvent_lenders(cleared: Clearing) -> Integers:
    """The positions of the banks at which DebtRank stops."""
    equity = _equity(cleared.assets, cleared.claims, cleared.owed)
    return np.flatnonzero((equity <= 0) & (cleared.claims > 0))


def _with_the_rest_at_zero(distress: object, banks: Banks) -> object:
    """Values by name need not name every bank. Banks without names go by position."""
    if isinstance(distress, Mapping):
        labels, values = list(distress), list(distress.values())
    elif is_labelled(distress) and (isinstance(banks, tuple) or len(distress.keys()) < banks):
        labels, values = list(distress.keys()), list(distress.to_numpy().T)
    else:
        return distress
    if not labels:
        raise InputError("distress is empty; name at least one bank, or leave it out")
    names = tuple(map(str, range(banks))) if isinstance(banks, int) else banks
    named, known = checked_banks(labels, "distress"), set(names)
    assert isinstance(named, tuple)
    for label in named:
        if label not in known:
            raise InputError(
                f"distress names the unknown bank {label!r}; {suggestion(label, names)}"
            )
    given = dict(zip(named, values, strict=True))
    if is_frame(distress):
        return pd.DataFrame(given).reindex(columns=list(names), fill_value=0)
    return pd.Series([given.get(name, 0) for name in names], names)


def _single_bank_distress(banks: Integers, count: int) -> Sparse:
    rows = np.ones(banks.size), banks, np.arange(banks.size + 1)
    return sparse.csr_array(rows, shape=(banks.size, count))


def _weights(size: PerBankLike | None, claims: Floats, banks: Banks) -> Floats:
    values = claims if size is None else each_bank(size, "size", banks, checks.AMOUNT)
    return values / (values.sum() or 1)


def _debt_ranks(
    network: _core.Network,
    equity: Floats,
    weights: Floats,
    distress: Sparse,
    resources: Resources,
    iterate: bool = False,
) -> Floats:
    scenarios = distress.shape[0]
    job = _core.DebtRankJob(network, equity, weights, scenarios, entries_of(distress), iterate)
    return run_paths(job, scenarios, resources)["debt_rank"]


def damage_table(
    base: Clearing,
    network: _core.Network | RankOneNetwork,
    recovery: tuple[float, float],
    *,
    loss_given_default: float = 1.0,
    candidates: Candidates | None = None,
    size: PerBankLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Frame:
    """The table of `rank_by_damage`, from the network's clearing without any failure."""
    lost = checks.number(loss_given_default, "loss_given_default", checks.FRACTION)
    count = count_of(base.banks)
    tried = np.arange(count)
    if candidates is not None:
        wanted = [candidates] if isinstance(candidates, str | int) else candidates
        tried = np.array([position_of(base.banks, bank) for bank in wanted])
        if not tried.size:
            raise InputError("candidates is empty; name at least one bank, or leave it out")
    resources = checked_resources(threads=threads, progress=progress)
    cleared = base.assets, base.claims, base.owed, base.payments, base.receipts, base.default_round
    failures = tried, (1 - lost) * base.payments[tried]
    equity = _equity(base.assets, base.claims, base.owed)
    weights = _weights(size, base.claims, base.banks)
    if isinstance(network, RankOneNetwork):
        job = _core.ProductRankingJob(*network, recovery, cleared, failures, equity, weights)
        totals = run_paths(job, tried.size, resources)
        ranks = totals["debt_rank"]
    else:
        damage = _core.DamageJob(network, recovery, cleared, failures)
        totals = run_paths(damage, tried.size, resources)
        ranks = _debt_ranks(
            network, equity, weights, _single_bank_distress(tried, count), resources
        )
    defaults, losses = totals["damage"].reshape(-1, 2).T
    columns = {"losses": losses, "defaults": defaults.astype(int), "debt_rank": ranks}
    table = pd.DataFrame(columns, bank_index(base.banks)[tried])
    return table.sort_values("losses", ascending=False, kind="stable")


@checks.checked_keywords
def debt_rank(
    liabilities: LoansLike,
    assets: PerBankLike | None = None,
    distress: PerBankLike | None = None,
    *,
    equity: PerBankLike | None = None,
    iterate: bool = False,
    outside_debts: PerBankLike = 0.0,
    size: PerBankLike | None = None,
    banks: BanksLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Values:
    """The share of the system's value that distress reaches, beyond the distress itself.

    Distress is the share of its equity that a bank has lost. A bank passes it on once, to each
    creditor in the ratio of the loan to that creditor's equity, capped at 1. A lender without
    equity has none to lose, so distress stops there, with a warning. All amounts are in one unit of
    money.

    Args:
        liabilities: Who owes whom how much, as for `clear`.
        assets: Each bank's external assets, from which its equity follows.
        distress: By bank, from 0 to 1, or a table with a row for each scenario. Banks that it does
            not name have none. By default each bank fails alone.
        equity: Each bank's, in place of assets plus claims less all debts. `assets` may then be
            left out.
        iterate: Pass on every rise in distress until none is left, and do not cap the ratios.
        outside_debts: What each bank owes to others than banks.
        size: Each bank's value, in any one unit. By default its interbank claims.
        banks: The names and their order, or a count, where the other arguments do not give them.
        threads: The number of threads. By default all that the process may use.
        progress: True for a bar, False for none, or a function of (done, total). By default a bar
            in a terminal or a notebook.

    Returns:
        A share from 0 to 1 for each scenario of `distress`, or by default for each failing bank.

    Examples:
        >>> loans = [("A", "B", 30), ("B", "C", 25)]  # debtor, creditor, amount
        >>> equity = {"A": 40, "B": 60, "C": 50}
        >>> hf.debt_rank(loans, equity=equity).round(3).tolist()
        [0.386, 0.227, 0.0]
        >>> round(hf.debt_rank(loans, equity=equity, distress={"A": 0.1}), 3)
        0.039
    """
    name, given = ("equity", equity) if assets is None else ("assets", assets)
    if given is None:
        raise InputError("debt_rank needs each bank's external assets, or its equity=")
    checks.instance(iterate, "iterate", bool, "True or False")
    debts = _one_scenario(Debts(liabilities, given, outside_debts, banks, name), name)
    resources = checked_resources(threads=threads, progress=progress)
    if equity is None:
        own = _equity(debts.assets, debts.network.claims, debts.network.owed)
    else:
        own = each_bank(equity, "equity", debts.banks, checks.SIGNED_AMOUNT)
    if distress is None:
        scenarios, is_one = _single_bank_distress(np.arange(debts.count), debts.count), False
    else:
        whole = _with_the_rest_at_zero(distress, debts.banks)
        levels = debts.by_scenario(whole, "distress", checks.FRACTION)
        scenarios, is_one = sparse.csr_array(np.atleast_2d(levels)), levels.ndim == 1
    weights = _weights(size, debts.network.claims, debts.banks)
    ranks = _debt_ranks(debts.network, own, weights, scenarios, resources, iterate)
    if (insolvent := np.flatnonzero((own <= 0) & (debts.network.claims > 0))).size:
        names = listing([bank_label(debts.banks, bank) for bank in insolvent.tolist()])
        warn(
            f"DebtRank stops at lenders that have no equity to lose ({names}), and leaves out what "
            "their creditors lose through them; hf.rank_by_damage counts that in its losses"
        )
    return float(ranks[0]) if is_one else ranks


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

    All amounts are in one unit of money.

    Args:
        liabilities: Who owes whom how much, as for `clear`.
        assets: Each bank's external assets, for one scenario.
        recovery_external: The share of its external assets that a bank in default pays out, from 0
            to 1.
        recovery_interbank: That share of what other banks pay it.
        loss_given_default: The share of its payment that the failing bank withholds, from 0 to 1.
        candidates: The names or positions of the banks to try. By default all.
        outside_debts: What each bank owes to others than banks.
        size: Each bank's value in the DebtRank, in any one unit. By default its interbank claims.
        banks: The names and their order, or a count, where the other arguments do not give them.
        threads: The number of threads. By default all that the process may use.
        progress: True for a bar, False for none, or a function of (done, total). By default a bar
            in a terminal or a notebook.

    Returns:
        A row for each candidate, the most damaging first. `losses` (in money) and `defaults` are
            the other banks', beyond those without this failure. `debt_rank` is that of the same
            bank, and stops at lenders that have no equity before the failure.

    Examples:
        >>> loans = [("A", "B", 30), ("B", "C", 25)]  # debtor, creditor, amount
        >>> table = hf.rank_by_damage(loans, assets={"A": 40, "B": 5, "C": 5})
        >>> table["losses"].round(2).to_dict()
        {'A': 50.0, 'B': 25.0, 'C': 0.0}
    """
    recovery = validate_recovery(recovery_external, recovery_interbank)
    debts = _one_scenario(Debts(liabilities, assets, outside_debts, banks))
    return damage_table(
        debts.clear(recovery, threads),
        debts.network,
        recovery,
        loss_given_default=loss_given_default,
        candidates=candidates,
        size=size,
        threads=threads,
        progress=progress,
    )

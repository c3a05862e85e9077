"""A system's spillovers: checked, named as parameters, and described to the engine."""

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import bank_label, spread
from .._base.checks import Floats
from .._base.errors import InputError, warn
from .._base.lazy import sparse
from .._base.model import Sparse
from ..network.fire_sales import FireSales
from ..network.spillovers import CounterpartyLoss, SharedLoss, Spillover

if TYPE_CHECKING:
    from .system import BankSystem

AfterDefault: TypeAlias = Literal["stays", "leaves"]
AFTER_DEFAULT: tuple[AfterDefault, ...] = ("stays", "leaves")
# From this share of filled entries, adding whole rows is quicker than following links.
DENSE = 0.25


def checked_spillovers(given: object) -> tuple[Spillover, ...]:
    wording = "a list of hf.SharedLoss, hf.CounterpartyLoss and hf.FireSales"
    channels = tuple(given) if isinstance(given, Iterable) else () if given is None else (given,)
    return tuple(checks.instance(each, "spillovers", Spillover, wording) for each in channels)


def channel_names(channels: tuple[Spillover, ...]) -> list[str]:
    """Such as fire_sales, and fire_sales_2 for a second one."""
    keys = [channel._key for channel in channels]
    before = (keys[:at].count(key) for at, key in enumerate(keys))
    return [f"{key}_{seen + 1}" if seen else key for key, seen in zip(keys, before, strict=True)]


def located(channels: tuple[Spillover, ...], name: str) -> tuple[int, str] | None:
    """The channel and its own parameter, from fire_sales.impact or from spillovers.0.impact."""
    owner, _, key = re.sub(r"^spillovers[.\[](\d+)]?", r"\1", str(name)).partition(".")
    names = channel_names(channels)
    if owner.isdigit() and int(owner) < len(channels):
        return int(owner), key
    return (names.index(owner), key) if owner in names else None


def has_consequences(system: "BankSystem") -> bool:
    return bool(system._channels) or system._leaves


def require_no_consequences(system: "BankSystem", method: str, remedy: str = "simulate") -> None:
    if has_consequences(system):
        cause = "spillovers" if system._channels else 'after_default="leaves"'
        raise InputError(f"{method} does not allow for {cause}; remove that, or {remedy}")


def _stakes(matrix: Sparse, may_be_dense: bool = True) -> _core.Stakes:
    rows, columns = matrix.shape
    if not may_be_dense or matrix.nnz < DENSE * rows * columns:
        return _core.Stakes(columns, matrix.indptr, matrix.indices, matrix.data)
    filled = np.pad(matrix.toarray(), ((0, 0), (0, -columns % 8)))
    return _core.Stakes(columns, np.arange(rows + 1) * filled.shape[1], np.zeros(0), filled.ravel())


def _per_floor(matrix: Sparse, floors: Floats) -> Sparse:
    """Its columns are the banks that lose."""
    parts = matrix.data / floors[matrix.indices], matrix.indices, matrix.indptr
    return sparse.csr_array(parts, shape=matrix.shape)


def _exposures(system: "BankSystem") -> Iterator[tuple[str, Floats]]:
    for channel in system._channels:
        if isinstance(channel, CounterpartyLoss):
            yield "interbank claims", channel._loans.sum(axis=0)
        elif isinstance(channel, FireSales):
            yield "holdings", channel.holdings.sum(axis=1)


def _doubts_of_units(system: "BankSystem") -> Iterator[str]:
    for name, amounts in _exposures(system):
        assert system.total_assets is not None
        sizes = spread(system.total_assets, system.bank_count)
        for bank in np.flatnonzero(amounts > 1.001 * sizes)[:1].tolist():
            yield (
                f"bank {bank_label(system.banks, bank)} has {name} of {amounts[bank]:.6g}, "
                f"above its total assets of {sizes[bank]:.6g}; check their units"
            )


def engine_spillovers(system: "BankSystem") -> _core.Spillovers | None:
    if not has_consequences(system):
        return None
    # Systems that differ only in other things, as those of a comparison, share one description.
    sheet = (
        np.asarray(getattr(system, name), float) for name in ("total_assets", "minimum_leverage")
    )
    key = *map(id, system._channels), system._leaves, *(each.tobytes() for each in sheet)
    owner = system._channels[0] if system._channels else system
    last = vars(owner).get("_engine")
    if last is None or last[0] != key:
        # It holds the other channels, so that their identities stay theirs.
        last = key, _described(system), system._channels[1:], list(_doubts_of_units(system))
        owner._derive(_engine=last)
    # Each time, because the first description may have been for a pilot, which is muted.
    for doubt in last[3]:
        warn(doubt)
    engine: _core.Spillovers = last[1]
    return engine


def _described(system: "BankSystem") -> _core.Spillovers:
    channels = system._channels
    shared = sum(each.impact for each in channels if isinstance(each, SharedLoss))
    claims = holdings = holders = _core.Stakes()
    softness: list[float] = []
    if system.total_assets is not None and system.minimum_leverage is not None:
        sizes = spread(system.total_assets, system.bank_count)
        floors = sizes * system.minimum_leverage
        loans = [
            at._loans * at.loss_given_default for at in channels if isinstance(at, CounterpartyLoss)
        ]
        if loans:
            claims = _stakes(_per_floor(sum(loans[1:], loans[0]), floors))
        if sales := [each for each in channels if isinstance(each, FireSales)]:
            held = sparse.csr_array(sparse.hstack([each.holdings for each in sales], format="csr"))
            holdings, holders = _stakes(held, False), _stakes(_per_floor(held.T.tocsr(), floors))
            softness = np.concatenate([each._softness for each in sales]).tolist()
    return _core.Spillovers(system._leaves, shared, claims, holdings, holders, softness)

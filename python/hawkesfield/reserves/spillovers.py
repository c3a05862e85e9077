"""A system's spillovers: checked, named as parameters, and described to the engine."""

import re
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import bank_label, broadcast_to_banks
from .._base.errors import InputError, warn
from ..network.spillovers import Spillover

if TYPE_CHECKING:
    from .system import BankSystem

AfterDefault: TypeAlias = Literal["stays", "leaves"]
AFTER_DEFAULT: tuple[AfterDefault, ...] = ("stays", "leaves")


def checked_spillovers(given: object) -> tuple[Spillover, ...]:
    wording = "a list of hf.SharedLoss, hf.CounterpartyLoss, hf.FireSales and the like"
    channels = tuple(given) if isinstance(given, Iterable) else () if given is None else (given,)
    for each in channels:
        kind = type(checks.instance(each, "spillovers", Spillover, wording))
        if next(base for base in kind.__mro__ if "to_engine" in vars(base)) is Spillover:
            raise InputError(
                f"the spillover {kind.__name__} would change nothing; it needs a to_engine method"
            )
    return channels


def channel_names(channels: tuple[Spillover, ...]) -> list[str]:
    """Such as fire_sales, and fire_sales_2 for a second one."""
    keys = [channel.section_name for channel in channels]
    before = (keys[:at].count(key) for at, key in enumerate(keys))
    return [f"{key}_{seen + 1}" if seen else key for key, seen in zip(keys, before, strict=True)]


def locate_parameter(channels: tuple[Spillover, ...], name: str) -> tuple[int, str] | None:
    """The channel and its own parameter, from fire_sales.impact or from spillovers.0.impact."""
    owner, _, key = re.sub(r"^spillovers[.\[](\d+)]?", r"\1", str(name)).partition(".")
    names = channel_names(channels)
    if owner.isdigit() and int(owner) < len(channels):
        return int(owner), key
    return (names.index(owner), key) if owner in names else None


def _doubts_of_units(system: "BankSystem") -> Iterator[str]:
    for name, amounts in (
        at for each in system.active_spillovers for at in each.exposures().items()
    ):
        assert system.total_assets is not None
        sizes = broadcast_to_banks(system.total_assets, system.bank_count)
        for bank in np.flatnonzero(amounts > 1.001 * sizes)[:1].tolist():
            yield (
                f"bank {bank_label(system.banks, bank)} has {name} of {amounts[bank]:.6g}, "
                f"above its total assets of {sizes[bank]:.6g}; check their units"
            )


def engine_spillovers(system: "BankSystem") -> list[_core.Spillover]:
    if not (channels := system.active_spillovers):
        return []
    units = broadcast_to_banks(
        system.balance_sheets.units if system.balance_sheets else 1.0, system.bank_count
    )
    # Systems that differ only in other things, as those of a comparison, share one description.
    sizes = broadcast_to_banks(system.size, system.bank_count)
    amounts = units, sizes, np.asarray(system.total_assets, float)
    key = *map(id, channels), *(each.tobytes() for each in amounts)
    last = vars(channels[0]).get("_description")
    if last is None or last[0] != key:
        kinds = sorted(
            dict.fromkeys(type(each) for each in channels), key=attrgetter("section_name")
        )
        engine = [
            kind.to_engine([each for each in channels if type(each) is kind], units, sizes)
            for kind in kinds
        ]
        # It holds the other channels, so that their identities stay theirs.
        last = key, engine, channels[1:], list(_doubts_of_units(system))
        channels[0].set_derived(_description=last)
    # Each time, because the first description may have been for a pilot, which is muted.
    for doubt in last[3]:
        warn(doubt)
    return list(last[1])

"""Which banks a model has, and parameters that differ between them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Set
from typing import TypeAlias

import numpy as np

from . import checks
from .checks import BanksLike, Floats, Integers, PerBank, Range
from .errors import InputError, listing, suggestion
from .lazy import pd
from .model import is_csr, is_labelled, is_sparse

MAX_BANKS = 100_000_000

# A count, or the names in order.
Banks: TypeAlias = int | tuple[str, ...]


def count_of(banks: Banks) -> int:
    return banks if isinstance(banks, int) else len(banks)


def bank_label(banks: Banks | None, bank: int) -> str:
    return repr(banks[bank]) if isinstance(banks, tuple) else str(bank)


def name_of(banks: Banks, bank: int) -> str:
    return banks[bank] if isinstance(banks, tuple) else f"bank {bank}"


def bank_index(banks: Banks) -> "pd.Index":
    return pd.Index(range(banks) if isinstance(banks, int) else list(banks), name="bank")


def position_of(banks: Banks, bank: int | str) -> int:
    if not isinstance(bank, str):
        return checks.whole(bank, "bank", 0, count_of(banks) - 1)
    if isinstance(banks, int):
        raise InputError(f"these banks have no names; give a position in place of {bank!r}")
    if bank not in banks:
        raise InputError(f"there is no bank {bank!r}; {suggestion(bank, banks)}")
    return banks.index(bank)


def checked_banks(banks: object, name: str = "banks") -> Banks:
    if checks.is_number(banks):
        return checks.whole(banks, name, 1, MAX_BANKS)
    unordered = isinstance(banks, Set) and not isinstance(banks, type({}.keys()))
    is_table = getattr(banks, "ndim", 1) != 1
    if isinstance(banks, str | bytes) or not isinstance(banks, Iterable) or unordered or is_table:
        raise InputError(
            f"{name} must be a count or a list of names, but is {checks.short_repr(banks)}"
        )
    given = list(banks)
    for position, item in enumerate(given):
        if not isinstance(item, str | int | np.integer) or not str(item).strip():
            raise InputError(f"{name} needs a name at position {position}, not {item!r}")
    names = tuple(str(item) for item in given)
    if not names:
        raise InputError(f"{name} is empty; give at least one bank")
    if len(set(names)) < len(names):
        repeated = [repr(item) for item, times in Counter(names).items() if times > 1]
        raise InputError(f"{name} repeats {listing(repeated)}; give each bank once")
    return names


def _labels(value: object) -> "pd.Index | Set[object] | None":
    if is_labelled(value):
        return value.index
    return value.keys() if isinstance(value, Mapping) else None


def _are_positions(labels: Iterable[object]) -> bool:
    """0, 1, 2 and so on, in any order."""
    given = list(labels)
    return all(checks.is_number(label) for label in given) and set(given) == set(range(len(given)))


def _names_in_dispute(values: Mapping[str, object]) -> Banks | None:
    """Values whose labels differ in order cannot go by position, so the first names the banks."""
    labelled = {
        name: list(labels)
        for name, value in values.items()
        if (labels := getattr(value, "banks", None) or _labels(value)) is not None
        and not isinstance(labels, int)
    }
    named = {name: labels for name, labels in labelled.items() if not _are_positions(labels)}
    is_numbered = any(checks.is_number(labels[0]) for labels in named.values())
    orders = {tuple(map(str, labels)) for labels in (labelled if is_numbered else named).values()}
    for name, labels in named.items() if len(orders) > 1 else ():
        return checked_banks(labels, f"the index of {name}")
    return None


def inferred_banks(banks: BanksLike | None, **values: object) -> Banks | None:
    """The banks as given, or else as the first labelled value names them, or else by length."""
    if banks is not None:
        known = checked_banks(banks)
        names = _names_in_dispute(values) if isinstance(known, int) else None
        return names if names and count_of(names) == known else known
    count = None
    for name, value in values.items():
        labels = _labels(value)
        if labels is not None and list(labels) != list(range(len(labels))):
            return checked_banks(labels, f"the index of {name}")
        if count is None and is_sparse(value):
            count = value.shape[0]
        elif count is None and hasattr(value, "__len__") and not checks.is_number(value):
            count = None if isinstance(value, str) else len(value)
        if count == 0:
            raise InputError(f"{name} is empty; give a number, or one for each bank")
    return count


def required_banks(known: Banks | None) -> Banks:
    if known is None:
        raise InputError("banks is missing; give a count or a list of names")
    return known


def order_for(banks: tuple[str, ...], labels: Iterable[object], name: str) -> Integers:
    """Where each of `banks` stands among `labels`, which must be the same names in any order."""
    given = checked_banks(labels, f"the index of {name}")
    assert isinstance(given, tuple)
    positions = {label: position for position, label in enumerate(given)}
    known = set(banks)
    unknown = [label for label in given if label not in known]
    missing = [bank for bank in banks if bank not in positions]
    if missing:
        spare = f", but has {listing([repr(label) for label in unknown], 3)}" if unknown else ""
        raise InputError(
            f"{name} is matched by name and has no value for "
            f"{listing([repr(bank) for bank in missing])}{spare}; use the banks' names, or pass a "
            "plain array to match by position"
        )
    if unknown:
        raise InputError(
            f"{name} has values for unknown banks {listing([repr(label) for label in unknown])}; "
            "drop them, or add them to banks"
        )
    return np.array([positions[bank] for bank in banks])


def order_of(banks: Banks, labels: Iterable[object], name: str) -> "Integers | slice":
    """As `order_for`. Banks without names are labelled 0, 1, 2 and so on, or go by position."""
    if isinstance(banks, tuple):
        return order_for(banks, labels, name)
    given = list(labels)
    return np.argsort(np.array(given)) if _are_positions(given) else slice(None)


def per_bank(value: object, name: str, banks: Banks | None, allowed: Range = checks.ANY) -> PerBank:
    """One number for all banks, or a read-only array in the banks' order."""
    if checks.is_number(value):
        return checks.number(value, name, allowed)
    if isinstance(value, str | bool) or value is None or banks is None:
        raise InputError(
            f"{name} must be a number or one number for each bank, but is "
            + checks.short_repr(value)
        )
    labels = _labels(value)
    if isinstance(value, Mapping):
        if isinstance(banks, int) and not _are_positions(value):
            raise InputError(f"{name} is given by name, so banks must be a list of names")
        value = np.fromiter(value.values(), object, len(value))
    if labels is not None:
        value = np.asarray(value)[order_of(banks, labels, name)]

    def place(bank: int, *more: int) -> str:
        known = banks if bank < count_of(banks) else None
        return f"of bank {bank_label(known, bank)}"

    array = checks.floats(value, name, allowed, place)
    if array.shape != (count_of(banks),):
        found = f"{array.size:,} values" if array.ndim == 1 else f"shape {array.shape}"
        raise InputError(
            f"{name} has {found} for {count_of(banks):,} banks; give one number, or one for each"
        )
    return array


def per_banks(
    given: Mapping[str, object], banks: Banks, ranges: Mapping[str, Range], needed: Set[str]
) -> dict[str, PerBank | None]:
    """A model's arguments by bank. Those that are not `needed` may be None."""
    return {
        key: per_bank(value, key, banks, ranges[key])
        if value is not None or key in needed
        else None
        for key, value in given.items()
    }


def each_bank(value: object, name: str, banks: Banks, allowed: Range) -> Floats:
    """As `per_bank`, but always an array."""
    return broadcast_to_banks(per_bank(value, name, banks, allowed), count_of(banks))


def broadcast_to_banks(value: PerBank, count: int) -> Floats:
    return np.full(count, value) if isinstance(value, float) else value


def largest(value: PerBank) -> float:
    return value if isinstance(value, float) else float(value.max())


def average(value: PerBank) -> float:
    return value if isinstance(value, float) else float(value.mean())


def select_banks(value: object, order: Integers) -> object:
    """A per-bank vector or bank-by-bank matrix for some of its banks. Anything else is shared."""
    if is_csr(value):
        return value[order][:, order]
    if not isinstance(value, np.ndarray):
        return value
    if value.ndim == 1:
        return value[order]
    return value[order][:, order] if value.ndim == 2 else value[:, order][:, :, order]

"""One unit for all the amounts of a model, whatever units its columns and files have."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .._base.errors import InputError, warn
from .cells import Column
from .units import Unit

_SYMBOLS = {"$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN", "TWD"), "¥": ("JPY", "CNY")}


def are_one_currency(first: str, second: str) -> bool:
    first, second = sorted((first, second), key=len)
    return first in ("", second) or second in _SYMBOLS.get(first, ())


@dataclass
class MoneyUnit:
    """The first table that states a unit sets it, to the smallest of its own."""

    unit: Unit | None = None
    source: str = ""
    exponents: set[int] = field(default_factory=set)
    # The tables whose amounts state no unit, and whether each has had its warning.
    unstated: dict[str, bool] = field(default_factory=dict)

    def settle(self, columns: Sequence[Column], path: str) -> None:
        """Gives each column its shift."""
        for column in columns:
            if column.unit and column.unit.is_share:
                raise InputError(
                    f"{path}: the column {column.header!r} is in {column.unit.text}, but a "
                    "percentage is not an amount of money; give the amounts"
                )
        _require_comparable(columns, path)
        known = [(each.unit, each.header) for each in columns if each.unit and _is_known(each)]
        if known and self.unit is None:
            self.unit, header = min(known, key=lambda pair: pair[0].exponent or 0)
            self.source = f"{header!r} in {path}"
        shifts = {header: self._shift(unit, f"{path}: {header!r}") for unit, header in known}
        for column in columns:
            column.shift = shifts.get(column.header, max(shifts.values(), default=0))
        self.exponents |= {unit.exponent or 0 for unit, _ in known}
        if columns and not known:
            self.unstated.setdefault(path, False)
        self._warn_of_unstated()

    def _warn_of_unstated(self) -> None:
        """Beside several units, no reader can tell which one a table without any has."""
        if len(self.exponents) < 2 or self.unit is None:
            return
        for path in [path for path, is_told in self.unstated.items() if not is_told]:
            self.unstated[path] = True
            warn(
                f"{path} has amounts without a unit, and the other amounts have several. They are "
                f"taken to be in {self.unit.text}, as {self.source} is; state their unit in the "
                "header or a title, as in (EUR m)"
            )

    def _shift(self, unit: Unit, place: str) -> int:
        assert self.unit is not None
        if not are_one_currency(unit.currency, self.unit.currency):
            raise InputError(
                f"{place} is in {unit.text}, but {self.source} is in {self.unit.text}; convert "
                "them to one currency"
            )
        if not self.unit.currency:
            self.unit = self.unit._replace(currency=unit.currency)
        return (unit.exponent or 0) - (self.unit.exponent or 0)


def _is_known(column: Column) -> bool:
    return column.unit is not None and column.unit.exponent is not None


def _require_comparable(columns: Sequence[Column], path: str) -> None:
    """Of the columns whose units are missing, or are not understood."""
    scales = {each.unit.exponent for each in columns if each.unit and _is_known(each)}
    texts = {each.unit and each.unit.text for each in columns}
    for column in (each for each in columns if not _is_known(each) and len(texts) > 1):
        if column.unit and not column.is_mapped:
            raise InputError(
                f"{path}: {column.unit.text!r} in the header {column.header!r} is no unit that is "
                "known, and the other amounts do not share it; give them all one unit, such as "
                "(EUR m), or none"
            )
        if len(scales) > 1:
            raise InputError(
                f"{path}: the amounts are in different units, and {column.header!r} has none; "
                "add it to the header, as in (EUR m)"
            )
        if scales:
            warn(f"{path}: {column.header!r} has no unit, and is taken to have that of the others")

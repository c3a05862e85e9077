"""A part of a model that may have values by bank, such as its shocks."""

from typing import ClassVar, Self

from .banks import Banks, count_of, order_for, select_banks
from .checks import Integers
from .errors import InputError
from .model import Composite, Model


class PerBankPart(Model):
    """Its constructor takes `banks`, which is None while it suits any number of them."""

    banks: Banks | None
    # What a message calls it.
    noun: ClassVar[str]

    def for_banks(self, banks: Banks) -> Self:
        """With its banks in the order of `banks`."""
        if self.banks is None or self.banks == banks:
            return self
        if isinstance(banks, tuple) and isinstance(self.banks, tuple):
            return self.select_banks(order_for(banks, self.banks, self.noun), banks)
        if count_of(self.banks) != count_of(banks):
            raise InputError(
                f"{self.noun} is for {count_of(self.banks):,} banks, but there are "
                f"{count_of(banks):,}; give one of the same size"
            )
        return self

    def select_banks(self, order: Integers, banks: tuple[str, ...]) -> Self:
        given = {key: self.arguments[key] for key in self.per_bank_arguments}
        return self.replace(
            banks=banks, **{key: select_values(each, order, banks) for key, each in given.items()}
        )


def select_values(value: object, order: Integers, banks: tuple[str, ...]) -> object:
    """An argument for some of its banks, which are called `banks`."""
    if isinstance(value, Composite | PerBankPart):
        return value if getattr(value, "banks", 0) is None else value.select_banks(order, banks)
    return select_banks(value, order)

"""What the results of all fits share."""

from collections.abc import Iterable
from typing import TypeVar

from .._base.checks import Frame, Values

Error = TypeVar("Error", bound=Values)


class StandardErrors(dict[str, Error]):
    """By the parameter's name, as a key or as an attribute."""

    def __getattr__(self, name: str) -> Error:
        if name not in self:
            raise AttributeError(f"there is no parameter {name!r}")
        return self[name]


def format_summary(title: str, table: Frame, notes: Iterable[str]) -> str:
    return "\n".join([title, table.to_string(float_format="{:.6g}".format, max_rows=40), *notes])

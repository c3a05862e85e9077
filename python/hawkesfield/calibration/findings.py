"""What the results of all fits share."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


class StandardErrors(dict[str, Any]):
    """By the parameter's name, as a key or as an attribute."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"there is no parameter {name!r}")
        return self[name]


def described(title: str, table: "pd.DataFrame", notes: Iterable[str]) -> str:
    return "\n".join([title, table.to_string(float_format="{:.6g}".format, max_rows=40), *notes])

"""What a model's section is built from: checked keys, files beside the scenario, random laws."""

from collections.abc import Callable, Iterable
from pathlib import Path

from .._base import checks
from .._base.errors import InputError, suggestion
from .._base.files import checked_path
from .._base.laws import Empirical, scipy_distribution
from .._base.model import Model
from ..tables.bank_table import BankTable
from ..tables.sheets import TableOptions
from ..tables.table import Table
from . import schema
from .schema import Values


class Builder:
    def __init__(
        self, sections: Values, folder: Path, callers: set[str], changed: Iterable[str] = ()
    ) -> None:
        self.sections = sections
        self._folder = folder
        # Dotted keys that the caller set, whose paths are the caller's.
        self._callers = callers - set(changed)
        # They, and the keys that the file itself changes for a variant, outrank columns.
        self.overridden = callers | set(changed)
        self.banks: BankTable | None = None
        self.options = TableOptions(**self.keys("tables"), spelling="tables.{0} = {1!r}")

    def path(self, text: str, key: str) -> Path:
        is_callers = any(f"{key}.".startswith(f"{given}.") for given in self._callers)
        return checked_path(text) if is_callers else self._folder / checked_path(text)

    def keys(self, section: str) -> Values:
        return self.checked(schema.sections()[section], self.sections.get(section, {}), section)

    def kind(self, section: str, kinds: schema.Kinds) -> tuple[Callable[..., Model], Values]:
        """What a section with a `kind` makes, and its other keys."""
        values = dict(self.sections[section])
        if "kind" not in values:
            raise InputError(f"[{section}] needs a kind; {suggestion('', kinds)}")
        make, keys = kinds[checks.choice(values.pop("kind"), f"{section}.kind", list(kinds))]
        return make, self.checked(keys, values, section)

    def checked(self, keys: schema.Keys, values: object, section: str) -> Values:
        """An inline table that stands for a random quantity is made into one."""
        if not isinstance(values, dict):
            raise InputError(f"{section} must be a section that starts with the line [{section}]")
        given = schema.validated(keys, values, section)
        for key, value in given.items():
            if isinstance(value, dict) and keys[key].wording == schema.RANDOM.wording:
                given[key] = self._law(dict(value), f"{section}.{key}")
        return given

    def _law(self, values: Values, key: str) -> object:
        if "distribution" in values:
            name = str(values.pop("distribution"))
            numbers = {part: checks.number(item, f"{key}.{part}") for part, item in values.items()}
            return scipy_distribution(name, numbers, key)
        if "sample" not in values:
            raise InputError(f'{key} needs distribution = "a name in scipy.stats", or a sample')
        if isinstance(values["sample"], str):
            path = self.path(values["sample"], f"{key}.sample")
            table = Table(path, self.options, ("value", "weight"))
            values["sample"] = table.numbers(table.require("value"))
            if (weights := table.find("weight")) is not None:
                values["weights"] = table.numbers(weights, checks.AMOUNT)
        return Empirical(**values)

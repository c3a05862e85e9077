"""What a model's section is built from: checked keys, files beside the scenario, random laws."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from .._base import checks
from .._base.banks import Banks
from .._base.checks import Frame
from .._base.errors import InputError, suggestion
from .._base.files import checked_path
from .._base.laws import Empirical, scipy_distribution
from .._base.model import Model
from ..tables.bank_table import BankTable, only_numbers
from ..tables.cells import is_counting
from ..tables.holdings_table import read_holdings
from ..tables.opening import opened
from ..tables.options import BY_SETTING, IN_SCENARIO, TableOptions
from . import schema
from .schema import Values


class Origin(NamedTuple):
    """Where a scenario comes from, and what its caller has changed."""

    # None without a file.
    folder: Path | None
    # Dotted keys, whose paths are the caller's.
    callers: frozenset[str] = frozenset()
    # The file's own banks, if the caller has brought others.
    replaced_banks: object = None
    is_example: bool = False


class Builder:
    """`changed` are the keys that the file itself changes for a variant."""

    def __init__(self, sections: Values, origin: Origin, changed: Iterable[str] = ()) -> None:
        self.sections, self._origin, self._folder = sections, origin, origin.folder or Path()
        self._callers = origin.callers - set(changed)
        # These outrank columns.
        self.overridden = origin.callers | set(changed)
        self.is_example = origin.is_example
        self.banks: BankTable | None = None
        # By key, the files that were read.
        self.files: dict[str, Path] = {}
        spelling = BY_SETTING if origin.is_example or origin.folder is None else IN_SCENARIO
        self.options = TableOptions(**self.keys("tables"), spelling=spelling)

    def is_for_other_banks(self, key: str, value: object, banks: object) -> bool:
        """Whether the file gives this key bank by bank, for banks that the caller has replaced."""
        own = self._origin.replaced_banks
        if own is None or not isinstance(value, list) or key in self._callers:
            return False
        names = list(banks) if isinstance(banks, list | tuple) else banks
        return self._origin.is_example or (isinstance(own, list) and own != names)

    def by_own_names(self, value: object, banks: object) -> object:
        """A list for the file's own banks follows their names, if the new ones are the same."""
        own = self._origin.replaced_banks
        if self._origin.is_example or not all(isinstance(at, list) for at in (own, value, banks)):
            return value
        assert isinstance(own, list) and isinstance(value, list) and isinstance(banks, list)  # noqa: PT018
        is_known = set(banks) <= set(own) and len(own) == len(value)
        by_name = dict(zip(own, value, strict=False))
        return {name: by_name[name] for name in banks} if is_known else value

    def refuse_others(
        self, section: str, given: Values, keys: Iterable[str], banks: object
    ) -> None:
        for key in keys:
            if self.is_for_other_banks(f"{section}.{key}", given.get(key), banks):
                raise InputError(
                    f"{section}.{key} is given for the scenario's own banks, and not for yours; "
                    f"set it too, as in --set {section}.{key}=..."
                )

    def require_names(self, path: Path, names: Iterable[object]) -> None:
        """A file with names cannot be set beside a table of banks without them."""
        table = self.banks
        if table and isinstance(table.banks, int) and not is_counting(list(map(str, names))):
            raise InputError(f"{path} names its banks, so {table.lacking('name')}")

    def holdings(self, text: str, key: str, banks: Banks | None) -> Frame:
        path = self.path(text, key)
        held = read_holdings(path, self.options, banks if isinstance(banks, tuple) else ())
        self.require_names(path, dict.fromkeys(held["name"] if "asset" in held else held.index))
        return held

    def path(self, text: str, key: str) -> Path:
        is_callers = any(f"{key}.".startswith(f"{given}.") for given in self._callers)
        self.files[key] = checked_path(text) if is_callers else self._folder / checked_path(text)
        return self.files[key]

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
            table = opened(path, self.options, ("value", "weight"))
            if weights := table.find("weight"):
                values["weights"] = table.numbers(table.use(weights, "weight"), checks.WEIGHT)
            values["sample"] = table.numbers(only_numbers(table, "value"))
        return Empirical(**values)

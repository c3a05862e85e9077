"""From the sections of a scenario file to the pieces that models share."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.banks import Banks, checked_banks
from .._base.errors import InputError, suggestion
from .._base.laws import Empirical
from ..shocks.baseline import Piecewise
from ..shocks.contagion import DynamicContagion
from ..shocks.fading import ExponentialSum, PowerLaw
from ..shocks.hawkes import Hawkes
from ..shocks.mean_field import MeanFieldHawkes, Poisson
from ..shocks.process import ShockProcess
from . import schema
from .bank_table import BankTable
from .codec import scipy_distribution
from .files import checked_path
from .matrix_table import read_holdings, read_matrix
from .sheets import TableOptions
from .tables import Table

PROCESSES: dict[str, Callable[..., ShockProcess]] = {
    "poisson": Poisson,
    "mean-field-hawkes": MeanFieldHawkes,
    "hawkes": Hawkes,
    "hawkes-from-holdings": Hawkes.from_holdings,
    "dynamic-contagion": DynamicContagion,
}


def banks_in(given: dict[str, Any]) -> Banks | None:
    return checked_banks(given["banks"]) if "banks" in given else None


class Builder:
    def __init__(
        self, sections: dict[str, Any], folder: Path, callers: set[str], changed: Iterable[str] = ()
    ) -> None:
        self._sections = sections
        self._folder = folder
        # Dotted keys that the caller set, whose paths are the caller's.
        self._callers = callers - set(changed)
        # They, and the keys that the file itself changes for a variant, outrank columns.
        self._overridden = callers | set(changed)
        self._table: BankTable | None = None
        reading = self.keys("tables") if self.has("tables") else {}
        self.options = TableOptions(**reading, spelling="tables.{0} = {1!r}")

    def path(self, text: str, key: str) -> Path:
        is_callers = any(f"{key}.".startswith(f"{given}.") for given in self._callers)
        return checked_path(text) if is_callers else self._folder / checked_path(text)

    def has(self, section: str) -> bool:
        return section in self._sections

    def keys(self, section: str) -> dict[str, Any]:
        return schema.validated(
            schema.SECTIONS[section][0], self._sections[section], section
        ).given()

    def bank_keys(self, section: str, ranges: Mapping[str, checks.Range]) -> dict[str, Any]:
        """A model's keys, with its table's columns, its marks and its shocks."""
        given = self.keys(section)
        if isinstance(given.get("banks"), str):
            self._table = BankTable(
                self.path(given["banks"], f"{section}.banks"), ranges, self.options
            )
            pinned = [key for key in given if f"{section}.{key}" in self._overridden]
            fill = self._table.fill_system if section == "system" else self._table.fill
            given = fill(given, pinned)
        if "shock_marks" in given:
            given["shock_marks"] = self.random(given["shock_marks"], f"{section}.shock_marks")
        if self.has("shocks"):
            given["shocks"] = self.shocks(banks_in(given))
        return given

    def kind_and_keys(
        self, section: str, kinds: dict[str, type[schema.Section]]
    ) -> tuple[str, dict[str, Any]]:
        values = dict(self._sections[section])
        if "kind" not in values:
            raise InputError(f"[{section}] needs a kind; {suggestion('', kinds)}")
        kind = checks.choice(values.pop("kind"), f"{section}.kind", list(kinds))
        return kind, schema.validated(kinds[kind], values, section).given()

    def shocks(self, banks: Banks | None) -> ShockProcess:
        kind, given = self.kind_and_keys("shocks", schema.SHOCK_KINDS)
        rate = "rate" if kind == "poisson" else "baseline"
        given[rate] = self._baseline(given.get(rate), f"shocks.{rate}")
        if isinstance(given.get("decay"), dict):
            given["decay"] = _shape(given["decay"], "shocks.decay", ExponentialSum, PowerLaw)
        for key in {"external_jump", "self_jump"} & given.keys():
            given[key] = self.random(given[key], f"shocks.{key}")
        if "banks" in given:
            banks = checked_banks(given["banks"])
        elif isinstance(banks, tuple) and isinstance(given.get("holdings"), str):
            # So that lists and columns, which go by position, line up with files, which go by name.
            given["banks"] = banks
        if isinstance(given.get("holdings"), str):
            given["holdings"] = read_holdings(
                self.path(given["holdings"], "shocks.holdings"), self.options
            )
        for key in ("excitation", "decay"):
            if isinstance(given.get(key), str):
                path = self.path(given[key], f"shocks.{key}")
                given[key], given["banks"] = read_matrix(path, key, banks, self.options)
                banks = given["banks"]
        return PROCESSES[kind](**given)

    def _baseline(self, value: Any, key: str) -> Any:
        if isinstance(value, dict) and ("breaks" in value or "rates" in value):
            return _shape(value, key, Piecewise)
        if self._table and key not in self._overridden:
            column = self._table.column("baseline")
            value = value if column is None else column
        if value is None:
            raise InputError(f"{key} is missing; give each bank's rate of shocks")
        return value

    def random(self, value: Any, key: str) -> Any:
        if not isinstance(value, dict):
            return value
        values = dict(value)
        if "distribution" in values:
            name = str(values.pop("distribution"))
            numbers = {part: checks.number(item, f"{key}.{part}") for part, item in values.items()}
            return scipy_distribution(name, numbers, key)
        if "sample" not in values:
            raise InputError(f'{key} needs distribution = "a name in scipy.stats", or a sample')
        if isinstance(values["sample"], str):
            table = Table(
                self.path(values["sample"], f"{key}.sample"), self.options, ("value", "weight")
            )
            values["sample"] = table.numbers(table.require("value"))
            if (weights := table.find("weight")) is not None:
                values["weights"] = table.numbers(weights, checks.AMOUNT)
        return Empirical(**values)


_SHAPE_KEYS: dict[type, tuple[str, ...]] = {
    ExponentialSum: ("weights", "decays"),
    PowerLaw: ("scale", "exponent"),
    Piecewise: ("breaks", "rates"),
}


def _shape(values: dict[str, Any], key: str, *kinds: type) -> Any:
    """An inline table is told by its keys."""
    for kind in kinds:
        if set(values) == set(_SHAPE_KEYS[kind]):
            return kind(**values)
    options = ", or ".join(" and ".join(_SHAPE_KEYS[kind]) for kind in kinds)
    raise InputError(f"{key} has the keys {', '.join(values)}, but needs {options}")

"""One model from a scenario, its tables and its overrides. `Source` says which outranks which."""

import copy
import inspect
import os
from collections.abc import Mapping
from enum import IntEnum
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.banks import Banks, checked_banks
from .._base.errors import InputError, MissingError, warn
from .._base.files import checked_path
from .._base.laws import RandomQuantity
from .._base.model import Model, as_frame, is_frame
from ..network.loans import is_loan_list
from ..reliability import Block
from ..reserves.lending_weights import NAME as LENDING_WEIGHTS
from ..shocks.baseline import Piecewise
from ..tables.bank_table import BankTable
from ..tables.cells import is_counting
from ..tables.options import BY_SETTING, IN_SCENARIO, TableOptions
from . import schema, stress
from .alternatives import CHOOSERS
from .fields import Values, columns_of
from .inline import parse_block, parse_law
from .parts import Part, parse_model
from .sections import is_within, model_section, override


class Source(IntEnum):
    """Where a value comes from. A higher one takes the place of a lower one."""

    SCENARIO = 0
    # A column of the table of banks, or of a file that another key names.
    TABLE = 1
    # --set, a flag or Python's overrides. Only their paths start from the working folder.
    OVERRIDE = 2
    # A key of [compare], for the changed model.
    VARIANT = 3


def _graph_for(rows: list[Any], own: object, banks: object) -> list[Any] | None:
    """A list of loans or a square matrix, for the same banks in another order. Otherwise None."""
    if not (isinstance(own, list) and isinstance(banks, list) and set(banks) == set(own)):
        return None
    if is_loan_list(rows):
        return rows
    if {len(rows), *(len(row) if isinstance(row, list) else 0 for row in rows)} != {len(own)}:
        return None
    order = [own.index(bank) for bank in banks]
    return [[rows[row][column] for column in order] for row in order]


class Merger:
    """`folder` is None for a scenario without a file. `origins` are its stated ones, by key."""

    def __init__(
        self,
        sections: Values,
        folder: Path | None,
        overrides: Mapping[str, object],
        variant: Mapping[str, object],
        origins: Mapping[str, str],
    ) -> None:
        self.origins = origins
        self.sections, self._folder = copy.deepcopy(sections), folder or Path()
        self.is_example = folder == Path(__file__).parent
        overrides, variant = (stress.route_overrides(sections, at) for at in (overrides, variant))
        self._sources = {
            override(self.sections, key, value): source
            for source, changes in ((Source.OVERRIDE, overrides), (Source.VARIANT, variant))
            for key, value in changes.items()
        }
        for key, source in self._sources.items():
            if source is Source.VARIANT and key.partition(".")[0] in schema.NOT_THE_MODEL:
                raise InputError(f"[compare] can change only the model, and not {key}")
        if stress.share_holdings(self.sections):
            self._sources["stress.holdings"] = self.source("fire_sales.holdings")
        self.name = name = model_section(self.sections)
        # The scenario's own banks, if the caller has brought others.
        self._replaced_banks = None
        is_counted = checks.is_number(self.sections[name].get("banks"))
        if self.source(f"{name}.banks") is Source.OVERRIDE and name in sections and not is_counted:
            self._replaced_banks = sections[name].get("banks", 0)
        tables = schema.validate_keys(schema.TABLES, self.sections.get("tables", {}), "tables")
        spelling = BY_SETTING if self.is_example or folder is None else IN_SCENARIO
        self.options = TableOptions(**tables, spelling=spelling)
        for title, columns in stress.SECTION_COLUMNS.items() if name == "system" else ():
            if not self.options.columns.keys().isdisjoint(columns):
                self.sections.setdefault(title, {})
        self.table: BankTable | None = None
        # By key, the files that were read.
        self.files: dict[str, Path] = {}

    def source(self, key: str) -> Source:
        related = (at for at in self._sources if is_within(key, at) or is_within(at, key))
        return max(map(self._sources.__getitem__, related), default=Source.SCENARIO)

    def is_overridden(self, part: Part, name: str) -> bool:
        return self.source(f"{part.key}.{name}") > Source.TABLE

    def build(self) -> Model:
        root = parse_model(self.sections, self.name)
        parts = list(root.walk())
        self._open_table(root, parts)
        for part in parts:
            self._offer_columns(part)
            self._follow_banks(part, root.values.get("banks"))
            if part.key in CHOOSERS:
                CHOOSERS[part.key](part, self)
            self._take_columns(part)
        if self.table:
            for column in set(self.table.keys).difference(*(at.columns.values() for at in parts)):
                self.table.not_used(column)
        root.parts = {
            name: part
            for name, part in root.parts.items()
            if isinstance(part, list) or not part.is_left_out
        }
        try:
            self._read_files(root, None)
            if isinstance(path := root.parts.get("stress"), Part):
                stress.require_own_period(path, self)
            return root.build()
        except MissingError as error:
            if self.table is None:
                raise
            raise InputError(f"{error}. {self.table.missing_column_message(error.key)}") from None

    def path(self, text: str, key: str) -> Path:
        folder = Path() if self.source(key) is Source.OVERRIDE else self._folder
        self.files[key] = folder / checked_path(text)
        return self.files[key]

    def _open_table(self, root: Part, parts: list[Part]) -> None:
        source = as_frame(root.values.get("banks"))
        if isinstance(source, str):
            source = self.path(source, f"{root.key}.banks")
        if isinstance(source, Path) or is_frame(source):
            unasked = {column: part for part in parts for column in self._unasked_columns(part)}
            offered = (at for part in parts for at in part.constructor.model.bank_columns.items())
            ranges = {column: allowed for column, allowed in offered if column not in unasked}
            self.table = BankTable(source, ranges, self.options)
            root.values["banks"] = self.table.banks
            for column, part in unasked.items():
                self.table.warn_if_unused(column, f"[{part.key}] has no key {column}")
            for title, columns in stress.SECTION_COLUMNS.items() if self.name == "system" else ():
                for column in columns if title not in self.sections else ():
                    self.table.warn_if_unused(column, f"there is no [{title}] section")

    def _unasked_columns(self, part: Part) -> list[str]:
        if part.key in stress.SECTION_COLUMNS:
            return []
        required = (name for name, key in part.constructor.keys.items() if key.is_required)
        asked = {*required, *part.values, *part.parts, *self.options.columns}
        return [column for column in part.constructor.model.opt_in_columns if column not in asked]

    def _offer_columns(self, part: Part) -> None:
        """A column cannot say what a nested part does, such as a rate that changes over time."""
        for name, column in columns_of(part.constructor.model).items():
            is_free = name not in part.parts and not self.is_overridden(part, name)
            if self.table and column in self.table.keys and is_free:
                part.columns[name] = column

    def _follow_banks(self, part: Part, banks: object) -> None:
        """A list for the scenario's own banks follows their names to the caller's, or is stale."""
        own = self._replaced_banks
        if own is None or not (self.is_example or (isinstance(own, list) and own != banks)):
            return
        for inner in part.children():
            if inner.constructor.model is Piecewise:
                self._follow_by_period(inner, own)
        for name, key in part.constructor.keys.items():
            value, source = part.values.get(name), self.source(f"{part.key}.{name}")
            if not (key.is_by_bank and isinstance(value, list)) or source is Source.OVERRIDE:
                continue
            if not self.is_example and value and all(isinstance(each, dict) for each in value):
                continue
            may_follow = name in columns_of(part.constructor.model) and not self.is_example
            is_matrix = any(isinstance(each, list | dict) for each in value)
            is_graph = may_follow and is_matrix and name == LENDING_WEIGHTS
            if is_graph and (graph := _graph_for(value, own, banks)):
                part.values[name] = graph
                continue
            may_follow = may_follow and not is_matrix and len(value) == len(own)
            if may_follow and isinstance(banks, list) and set(banks) <= set(own):
                by_name = dict(zip(own, value, strict=True))
                part.values[name] = {bank: by_name[bank] for bank in banks}
            else:
                del part.values[name]
                part.stale.add(name)

    def _follow_by_period(self, part: Part, own: object) -> None:
        """Lists by bank within a `Piecewise` get the names of the scenario's own banks."""
        rates = part.values.get("rates", ())
        if self.source(f"{part.key}.rates") is Source.OVERRIDE:
            return
        for period, entry in enumerate(rates):
            if not isinstance(entry, list):
                continue
            if self.is_example or not isinstance(own, list) or len(entry) != len(own):
                part.stale.add("rates")
            else:
                rates[period] = dict(zip(own, entry, strict=True))

    def _take_columns(self, part: Part) -> None:
        table, columns = self.table, columns_of(part.constructor.model)
        for name, column in part.columns.items():
            assert table is not None
            given = part.values.get(name)
            is_rows = isinstance(given, list) and any(isinstance(at, list) for at in given)
            if name == LENDING_WEIGHTS and (is_rows or isinstance(given, str)):
                what = "list or matrix" if is_rows else f"file {given}"
                warn(
                    f"the column {column!r} of the table of banks takes the place of "
                    f"{part.key}.{name}, so its {what} is not used; to use it, rename the column"
                )
            part.values[name] = table.column(column)
            self._sources[f"{part.key}.{name}"] = Source.TABLE
        for name in (at for at in part.constructor.keys if at in part.stale - part.columns.keys()):
            if table and name in columns:
                lack = table.missing_column_message(columns[name])
                if part.constructor.keys[name].reader:
                    lack += f". Or give a file, as in --set {part.key}.{name}=FILE"
                raise InputError(f"the scenario's {name} is not that of your banks: {lack}")
            raise InputError(
                f"{part.key}.{name} is given for the scenario's own banks, and not for yours; "
                f"set it too, as in --set {part.key}.{name}=..."
            )

    def _read_files(self, part: Part, banks: Banks | None) -> Banks | None:
        """Returns the banks, which a file of loans may be the first to name."""
        (_, make, keys), values = part.constructor, part.values
        arguments = inspect.signature(make).parameters
        banks = checked_banks(values["banks"]) if values.get("banks") is not None else banks
        inherits = "banks" in arguments and "banks" not in keys and "." not in part.key
        for name in (name for name in keys if name in values):
            key, value = f"{part.key}.{name}", values[name]
            if isinstance(value, dict) and RandomQuantity in keys[name].types:
                values[name] = parse_law(value, key, self.path, self.options)
            elif Block in keys[name].types and value is not None:
                values[name] = parse_block(value)
            elif isinstance(value, str) and os.PathLike in keys[name].types:
                del values[name]
                found = self._read_file(part, name, self.path(value, key), banks)
                banks, inherits = found.get("banks", banks), inherits and not keys[name].is_by_bank
                values |= {at: item for at, item in found.items() if at in arguments}
        if inherits:
            values["banks"] = banks
        for child in part.children():
            named = self._read_files(child, banks)
            if named != banks and "banks" not in child.constructor.keys:
                banks = named
                values |= {"banks": banks} if "banks" in arguments else {}
        return banks

    def _read_file(self, part: Part, name: str, path: Path, banks: Banks | None) -> Values:
        reader, table = part.constructor.keys[name].reader, self.table
        found, names = (
            reader.read(path, name, banks, self.options) if reader else ({name: path}, ())
        )
        if table and isinstance(table.banks, int) and not is_counting(list(map(str, names))):
            raise InputError(f"{path} names its banks, so {table.missing_column_message('name')}")
        outranked = (at for at in found.keys() - {name, "banks"} if self.is_overridden(part, at))
        return {at: found[at] for at in found.keys() - set(outranked)}

"""What a file cannot always say for itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from .._base import checks
from .._base.clock import Moment
from .._base.errors import InputError
from .money import MoneyUnit
from .reading import Reading

DateForm: TypeAlias = Literal["day-first", "month-first", "months", "numbers"]
IN_PYTHON, IN_SCENARIO, ON_COMMAND = "{0}={1!r}", "tables.{0} = {1!r}", "--table {0}={1}"
# For a scenario without a file to edit. Python's overrides take the same keys.
BY_SETTING = "--set tables.{0}={1!r}"


@dataclass(frozen=True)
class TableOptions:
    """`columns` maps our names to the file's. The tables of one model share one of these."""

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    dates: DateForm | None = None
    encoding: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    totals: bool | None = None
    date: Moment | None = None
    # How this caller spells an option and its value, for messages.
    spelling: str = IN_PYTHON
    ledger: MoneyUnit = field(default_factory=MoneyUnit)
    readings: list[Reading] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise InputError(
                'columns must be like {"equity": "CET1"}, from our name to the file\'s'
            )
        if self.decimal is not None:
            checks.choice(self.decimal, "decimal", (".", ","))
        if self.dates is not None:
            checks.choice(self.dates, "dates", get_args(DateForm))
        if self.header_row is not None:
            checks.whole(self.header_row, "header_row", 0, 10**6)
        if self.totals is not None:
            checks.instance(self.totals, "totals", bool, "true or false")

    def advice(self, option: str, *values: object) -> str:
        if self.spelling != IN_PYTHON and isinstance(values[0], dict):
            ((ours, theirs),) = values[0].items()
            if self.spelling == ON_COMMAND:
                return f"say --column {ours}={theirs!r}"
            return self.advice(f"columns.{ours}", theirs)
        text = "say " + " or ".join(self.spelling.format(option, value) for value in values)
        return text.lower() if isinstance(values[0], bool) and self.spelling != IN_PYTHON else text

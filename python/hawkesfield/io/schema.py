"""The keys of a scenario file and their types. The models themselves check the values."""

from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from .._base import checks
from .._base.errors import InputError, suggestion

FORMAT_VERSION = 1

Number: TypeAlias = Annotated[int | float | None, Field(description="a number")]
Text: TypeAlias = Annotated[str | None, Field(description="text in quotes")]
ByBank: TypeAlias = Annotated[
    float | list[float] | dict[str, float] | None,
    Field(description="a number, a list with one for each bank, or a table by name"),
]
Random: TypeAlias = Annotated[
    float | dict[str, Any] | None,
    Field(description='a number, { distribution = "expon", scale = 2 } or { sample = [1, 2] }'),
]
Baseline: TypeAlias = Annotated[
    float | list[float] | dict[str, Any] | None,
    Field(description="a number, a list with one for each bank, or { breaks = [], rates = [] }"),
]
Decay: TypeAlias = Annotated[
    float | dict[str, Any],
    Field(description="a number, { weights = [], decays = [] } or { scale = 1, exponent = 2 }"),
]
Numbers: TypeAlias = Annotated[list[float] | None, Field(description="a list of numbers")]
Texts: TypeAlias = Annotated[list[str] | None, Field(description="a list of texts in quotes")]
Switch: TypeAlias = Annotated[bool | None, Field(description="true or false")]
BankList: TypeAlias = Annotated[
    int | str | list[str] | None, Field(description="a count, a file or a list of names")
]
Loans: TypeAlias = Annotated[
    str | list[list[float | str]] | None,
    Field(description='a file, a list of rows, or loans such as [["A", "B", 5]]'),
]
Required: TypeAlias = Annotated[float, Field(description="a number")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    def given(self) -> dict[str, Any]:
        return {
            key: getattr(self, key)
            for key in type(self).model_fields
            if key in self.model_fields_set
        }


class System(Section):
    banks: BankList = None
    reserves: ByBank = None
    lending_rate: ByBank = None
    volatility: ByBank = None
    default_level: ByBank = None
    common_noise: Number = None
    shock_size: ByBank = None
    shock_marks: Random = None
    factor_loading: ByBank = None
    size: ByBank = None
    equity: ByBank = None
    total_assets: ByBank = None
    minimum_leverage: ByBank = None


class Clearing(Section):
    banks: BankList = None
    total_assets: ByBank = None
    equity: ByBank = None
    interbank_assets: ByBank = None
    interbank_liabilities: ByBank = None
    liabilities: Loans = None
    assets: ByBank = None
    outside_debts: ByBank = None
    asset_loss: ByBank = None
    recovery_external: Number = None
    recovery_interbank: Number = None
    unmatched: Text = None
    link_probability: Loans = None


class Network(Section):
    banks: BankList = None
    cash: ByBank = None
    volatility: ByBank = None
    default_cost: Number = None
    shock_size: ByBank = None
    shock_marks: Random = None
    interest_rate: Number = None
    loan_rate: ByBank = None
    size: ByBank = None


class MeanFieldLending(Section):
    rate: Required


class FixedLending(Section):
    liabilities: Loans


class FitnessLending(MeanFieldLending):
    selectivity: Required
    max_haircut: Required
    opportunity_cost: Required
    recovery: Number = None


LENDING_KINDS: dict[str, type[Section]] = {
    "mean-field": MeanFieldLending,
    "fixed": FixedLending,
    "fitness": FitnessLending,
}


class Assistance(Section):
    budget: Required
    policy: Text = None
    buffer: Number = None


class Plant(Section):
    structure: dict[str, Any] | None = Field(None, description='a block like { series = ["a"] }')
    downtime_cost: Number = None


class Component(Section):
    lifetime: Random
    repair_time: Random = None
    initial_age: Number = None
    age_reduction: Number = None
    repair_cost: Number = None
    shock_probability: Number = None
    maintenance: dict[str, Any] | None = Field(None, description="a table like { interval = 5 }")


class Maintenance(Section):
    interval: Required
    by: Text = None
    duration: Random = None
    cost: Number = None


class Shocks(Section):
    banks: int | list[str] | None = Field(None, description="a count or a list of names")


class Poisson(Shocks):
    rate: Baseline = None


class MeanFieldHawkes(Shocks):
    baseline: Baseline = None
    excitation: Required
    decay: Decay
    self_excitation: Number = None


class Hawkes(Shocks):
    baseline: Baseline = None
    excitation: float | str | list[list[float]] | list[list[list[float]]] = Field(
        description="a list of rows, or a file"
    )
    decay: float | str | list[float] | list[list[float]] | dict[str, Any] = Field(
        description="a number, a list by row, a list of rows, a file, or a table for a shape"
    )


class Holdings(Shocks):
    holdings: str | list[list[float]] = Field(description="a file, or a row for each bank")
    baseline: Baseline = None
    decay: Decay
    branching_ratio: Required
    self_share: Number = None
    overlap: Text = None


class DynamicContagion(Shocks):
    baseline: ByBank = None
    decay: Required
    external_rate: Required
    external_jump: Random
    self_jump: Random
    initial_intensity: ByBank = None


SHOCK_KINDS: dict[str, type[Section]] = {
    "poisson": Poisson,
    "mean-field-hawkes": MeanFieldHawkes,
    "hawkes": Hawkes,
    "hawkes-from-holdings": Holdings,
    "dynamic-contagion": DynamicContagion,
}


class BrownianFactor(Section):
    volatility: Number = None
    drift: Number = None


class RevertingFactor(Section):
    rate: Required
    mean: Required
    volatility: Required
    start: Number = None


class FactorPaths(Section):
    paths: str | list[float] | list[list[float]] = Field(description="a file, or a row for each")
    times: Numbers = None


FACTOR_KINDS: dict[str, type[Section]] = {
    "brownian": BrownianFactor,
    "ornstein-uhlenbeck": RevertingFactor,
    "cir": RevertingFactor,
    "paths": FactorPaths,
}


class Run(Section):
    horizon: Number = None
    steps: Number = None
    paths: Number = None
    seed: Number = None
    monitoring: Literal["continuous", "grid"] = Field(
        "continuous", description='"continuous" or "grid"'
    )
    threads: Number = None
    keep_paths: Number = None
    max_events: Number = None
    max_memory: Number = None
    indicators: Texts = None
    flocking_distance: Number = None
    target_stderr: float | dict[str, float] | None = Field(
        None, description="a number, or a table by figure"
    )


class Tables(Section):
    columns: dict[str, str] | None = Field(None, description='a table like { equity = "CET1" }')
    decimal: Text = None
    dates: Text = None
    encoding: Text = None
    sheet: Text = None
    header_row: Number = None


class Sampled(Section):
    paths: Number = None
    steps: Number = None


class Limit(Sampled):
    jumps: Text = None


class Tail(Sampled):
    defaults: Number = None


class Sensitivities(Sampled):
    parameters: Texts = None
    relative_step: Number = None


class Risk(Section):
    level: Number = None
    weighted: Switch = None


class Dependence(Section):
    banks: list[int | str] | None = Field(None, description="a list of two names or positions")
    q: float | list[float] | None = Field(None, description="a number or a list of numbers")


class Optimise(Sampled):
    objective: Text = None


ANALYSES: dict[str, type[Section]] = {
    "limit": Limit,
    "fluctuations": Section,
    "large_deviations": Section,
    "tail": Tail,
    "risk": Risk,
    "dependence": Dependence,
    "sensitivities": Sensitivities,
    "optimise": Optimise,
}

SECTIONS: dict[str, list[type[Section]]] = {
    "system": [System],
    "network": [Network],
    "clearing": [Clearing],
    "plant": [Plant],
    # Its keys are names.
    "components": [],
    "shocks": list(SHOCK_KINDS.values()),
    "run": [Run],
    "factor": list(FACTOR_KINDS.values()),
    "lending": list(LENDING_KINDS.values()),
    "assistance": [Assistance],
    "tables": [Tables],
    **{name: [kind] for name, kind in ANALYSES.items()},
    # Their keys are those of the other sections.
    "compare": [],
    "sweep": [],
}

# Each section that holds a model, and those that may go with it besides [run] and [tables].
MODELS = {
    "system": {"shocks", "factor", "compare", "sweep", *ANALYSES} - {"optimise"},
    "plant": {"components", "shocks", "compare", "sensitivities", "optimise", "sweep"},
    "network": {"shocks", "lending", "assistance", "compare", "sensitivities", "sweep"},
    "clearing": {"sweep"},
    "shocks": set(),
}

Validated = TypeVar("Validated", bound=Section)


def sections_with(key: str) -> list[str]:
    return [
        name
        for name, kinds in SECTIONS.items()
        if any(key in kind.model_fields for kind in kinds) or (key == "kind" and len(kinds) > 1)
    ]


def validated(kind: type[Validated], values: dict[str, Any], section: str) -> Validated:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        # An unknown key first, since a misspelling also makes the right key missing.
        problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    key = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        homes = sections_with(key)
        advice = suggestion(key, kind.model_fields) if kind.model_fields else "leave it empty"
        if (
            homes
            and section not in homes
            and not {section, homes[0]} <= {"system", "network", "clearing"}
        ):
            advice = f"it belongs in [{homes[0]}]"
        raise InputError(f"[{section}] has no key {key!r}; {advice}")
    wanted = kind.model_fields[key].description
    if problem["type"] == "missing":
        raise InputError(f"[{section}] needs {key}: {wanted}")
    raise InputError(f"{section}.{key} must be {wanted}, but is {checks.shown(values[key])}")

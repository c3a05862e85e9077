"""The section [shocks], alone or as a part of a model."""

from .._base.banks import Banks, checked_banks
from .._base.errors import InputError
from .._base.model import Model
from ..shocks.baseline import Piecewise
from ..shocks.contagion import DynamicContagion
from ..shocks.fading import ExponentialSum, PowerLaw
from ..shocks.hawkes import Hawkes
from ..shocks.mean_field import MeanFieldHawkes
from ..shocks.poisson import Poisson
from ..shocks.process import ShockProcess
from ..tables.matrix_table import read_matrix
from . import schema
from .building import Builder
from .schema import BY_BANK, INLINE, NUMBER, RANDOM, REQUIRED, TEXT, Key, Values

_ROWS = list[list[float]]
_BANKS = Key(int | list[str], "a count or a list of names")
_BASELINE = Key(
    float | list[float] | INLINE,
    "a number, a list with one for each bank, or { breaks = [], rates = [] }",
)
_DECAY = Key(
    float | INLINE, "a number, { weights = [], decays = [] } or { scale = 1, exponent = 2 }"
).required()
_EXCITED = {"banks": _BANKS, "baseline": _BASELINE, "decay": _DECAY}
_MATRICES = {
    "excitation": Key(float | str | _ROWS | list[_ROWS], "a list of rows, or a file").required(),
    "decay": Key(
        float | str | list[float] | _ROWS | INLINE,
        "a number, a list by row, a list of rows, a file, or a table for a shape",
    ).required(),
}
_HOLDINGS = {
    "holdings": Key(str | _ROWS, "a file, or a row for each bank").required(),
    "branching_ratio": REQUIRED,
    "self_share": NUMBER,
    "overlap": TEXT,
}
_CONTAGION = {
    "banks": _BANKS,
    **dict.fromkeys(("baseline", "initial_intensity"), BY_BANK),
    **dict.fromkeys(("decay", "external_rate"), REQUIRED),
    **dict.fromkeys(("external_jump", "self_jump"), RANDOM.required()),
}
KINDS: schema.Kinds = {
    "poisson": (Poisson, {"banks": _BANKS, "rate": _BASELINE}),
    "mean-field-hawkes": (
        MeanFieldHawkes,
        _EXCITED | {"excitation": REQUIRED, "self_excitation": NUMBER},
    ),
    "hawkes": (Hawkes, _EXCITED | _MATRICES),
    "hawkes-from-holdings": (Hawkes.from_holdings, _EXCITED | _HOLDINGS),
    "dynamic-contagion": (DynamicContagion, _CONTAGION),
}
SHOCKS = schema.any_of(KINDS)
_SHAPE_KEYS: dict[type, tuple[str, ...]] = {
    ExponentialSum: ("weights", "decays"),
    PowerLaw: ("scale", "exponent"),
    Piecewise: ("breaks", "rates"),
}


def build_shocks(builder: Builder, banks: Banks | None = None) -> Model:
    make, given = builder.kind("shocks", KINDS)
    rate = "rate" if make is Poisson else "baseline"
    given[rate] = _baseline(builder, given.get(rate), f"shocks.{rate}")
    builder.refuse_others(
        "shocks", given, (rate, "initial_intensity", "holdings", *_MATRICES), banks
    )
    if isinstance(given.get("decay"), dict):
        given["decay"] = _shape(given["decay"], "shocks.decay", ExponentialSum, PowerLaw)
    if "banks" in given:
        banks = checked_banks(given["banks"])
    if isinstance(given.get("holdings"), str):
        # So that lists and columns, which go by position, line up with files, which go by name.
        given = {"banks": banks, **given} if isinstance(banks, tuple) else given
        given["holdings"] = builder.holdings(given["holdings"], "shocks.holdings", banks)
    for key in ("excitation", "decay"):
        if isinstance(given.get(key), str):
            path = builder.path(given[key], f"shocks.{key}")
            given[key], banks = read_matrix(path, key, banks, builder.options)
            builder.require_names(path, banks if isinstance(banks, tuple) else ())
            given["banks"] = banks
    return make(**given)


def _baseline(builder: Builder, value: object, key: str) -> object:
    if isinstance(value, dict) and ("breaks" in value or "rates" in value):
        return _shape(value, key, Piecewise)
    if builder.banks and "baseline" in builder.banks.keys and key not in builder.overridden:
        return builder.banks.column("baseline")
    if value is None:
        raise InputError(f"{key} is missing; give each bank's rate of shocks")
    return value


def _shape(values: Values, key: str, *kinds: type) -> object:
    """An inline table is told by its keys."""
    for kind in kinds:
        if set(values) == set(_SHAPE_KEYS[kind]):
            return kind(**values)
    options = ", or ".join(" and ".join(_SHAPE_KEYS[kind]) for kind in kinds)
    raise InputError(f"{key} has the keys {', '.join(values)}, but needs {options}")


schema.MODELS["shocks"] = schema.ModelSection(ShockProcess, {"shocks": SHOCKS}, build_shocks, ())

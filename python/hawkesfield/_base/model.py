"""The base of every immutable model."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypeAlias

import numpy as np
from typing_extensions import TypeIs

from .checks import Frame, Integers, Range, checked_keywords
from .lazy import pd, scipy, sparse

if TYPE_CHECKING:
    # SciPy has no public names for these.
    from scipy.sparse._base import _spbase
    from scipy.stats._distn_infrastructure import rv_continuous_frozen, rv_discrete_frozen

AnySparse: TypeAlias = "_spbase"
# The one format that models keep.
Sparse: TypeAlias = "sparse.csr_array[np.float64]"
Continuous: TypeAlias = "rv_continuous_frozen[scipy.stats.rv_continuous, float]"
Discrete: TypeAlias = "rv_discrete_frozen[scipy.stats.rv_discrete, float]"
Distribution: TypeAlias = "Continuous | Discrete"


class Stored:
    """A class that files name. Opening a file finds it here, and never imports anything."""

    stored_as: ClassVar[str]
    stored_classes: ClassVar[dict[str, type["Stored"]]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # Files hold these names, so a class that is renamed must keep its old one here.
        name = vars(cls).get("stored_as", cls.__name__)
        is_free = Stored.stored_classes.get(name, cls).__module__ == cls.__module__
        cls.stored_as = name if is_free else f"{cls.__module__}.{name}"
        Stored.stored_classes[cls.stored_as] = cls


class Model(Stored):
    """A value that is validated when made and never changes.

    A subclass passes its checked arguments to `_set_fields`. They become attributes, and are all
    that `replace`, pickle, equality and result files need.
    """

    arguments: dict[str, Any]
    # Its name in a scenario, where it is a part of another model.
    scenario_kind: ClassVar[str | None] = None
    # The columns that it takes from a table of banks, and the arguments of other names they give.
    bank_columns: ClassVar[Mapping[str, Range]] = {}
    column_arguments: ClassVar[Mapping[str, str]] = {}
    # Columns that earlier releases ignored. They count only if the user asks for them.
    opt_in_columns: ClassVar[tuple[str, ...]] = ()
    # The arguments whose arrays run over banks. Those with a column need not be listed.
    per_bank_arguments: ClassVar[tuple[str, ...]] = ()
    # The keys that may name a file in a scenario, each with a reader from tables/arguments.py.
    file_readers: ClassVar[Mapping[str, Any]] = {}
    # The class methods that a scenario may call too, each with its own `file_readers`.
    other_constructors: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    # The arguments that hold numbers, but by which no derivative is taken.
    fixed_arguments: tuple[str, ...] = ()
    # One from a file or a pickle must open, even if it would now be refused.
    _is_restored = False
    # The arguments that only a fit can give.
    fitted_arguments: ClassVar[tuple[str, ...]] = ()
    # Whether, as another model's argument, it counts as one value and not as a part with its own.
    is_one_value: ClassVar[bool] = False
    # The arguments that every method reads. Any other is a feature. Empty stands for all.
    basic_arguments: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        is_ours = cls.__module__.startswith("hawkesfield.")
        # One that brings its own signature checks its own keywords.
        if is_ours and "__init__" in vars(cls) and "__signature__" not in vars(cls):
            type.__setattr__(cls, "__init__", checked_keywords(vars(cls)["__init__"]))

    def _set_fields(self, **arguments: object) -> None:
        self.__dict__.update(arguments, arguments=arguments)

    def set_derived(self, **values: object) -> None:
        self.__dict__.update(values)

    def features(self) -> list[str]:
        """The names of all that it uses and that a method may not allow for."""
        return []

    def replace(self, **changes: object) -> Self:
        """A validated copy with some arguments changed.

        Args:
            **changes: New values for any of the class's arguments, by name.
        """
        changed = type(self)(**(self.arguments | changes))
        if marks := vars(self).get("_origins"):
            # As origins.py keeps them. That of a part's class lasts while the class does.
            given = {key for key, value in changes.items() if not isinstance(value, Model)}
            changed.set_derived(_origins={path: marks[path] for path in marks.keys() - given})
        return changed

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} never changes; use .replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, object]:
        return self.arguments

    def __setstate__(self, arguments: dict[str, object]) -> None:
        self.set_derived(_is_restored=True)
        type(self).__init__(self, **arguments)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _identity(other) == _identity(self)

    def __hash__(self) -> int:
        return hash(_identity(self))

    def __repr__(self) -> str:
        given = (
            f"{key}={_brief(value)}" for key, value in self.arguments.items() if value is not None
        )
        return f"{type(self).__name__}({', '.join(given)})"


class Composite(Model):
    """A parameter that is more than an array, such as a baseline that changes over time."""

    is_one_value = True

    def typical_value(self, horizon: float = 1.0) -> float:
        raise NotImplementedError

    def typical_magnitude(self, horizon: float = 1.0) -> float:
        return abs(self.typical_value(horizon))

    def with_rise(self, by: float, horizon: float = 1.0) -> object:
        """With its typical value raised by this amount."""
        raise NotImplementedError

    def select_banks(self, order: Integers, banks: tuple[str, ...]) -> Self:
        raise NotImplementedError


def is_instance(value: object, module: str, kind: str) -> bool:
    """`isinstance`, without paying for the import of a library that the user has not loaded."""
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def is_frame(value: object) -> TypeIs[Frame]:
    return is_instance(value, "pandas", "DataFrame")


class ForeignTable(Protocol):
    """Of Polars or Arrow."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


def as_frame(value: Any) -> Any:
    """A table of Polars or Arrow as a DataFrame, and anything else as it is."""
    if is_instance(value, "polars", "LazyFrame"):
        value = value.collect()
    if is_instance(value, "polars", "DataFrame"):
        # Its own conversion needs pyarrow.
        return pd.DataFrame({column.name: column.to_numpy() for column in value})
    is_arrow = is_instance(value, "pyarrow", "Table") or is_instance(
        value, "pyarrow", "RecordBatch"
    )
    return value.to_pandas() if is_arrow else value


def as_labelled(value: Any) -> Any:
    """The same, with a first column of text as the index of a table of numbers."""
    value = as_frame(value)
    if is_frame(value) and value.shape[1] > 1 and isinstance(value.index, pd.RangeIndex):
        is_text = [any(isinstance(at, str) for at in value.iloc[:1, column]) for column in (0, 1)]
        return value.set_index(value.columns[0]) if is_text == [True, False] else value
    return value


def is_labelled(value: object) -> "TypeIs[pd.Series | Frame]":
    return is_instance(value, "pandas", "Series") or is_frame(value)


def is_sparse(value: object) -> TypeIs[AnySparse]:
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


def is_csr(value: object) -> TypeIs[Sparse]:
    return is_instance(value, "scipy.sparse", "csr_array")


def is_continuous(value: object) -> TypeIs[Continuous]:
    return is_instance(getattr(value, "dist", None), "scipy.stats", "rv_continuous")


def is_frozen_distribution(value: object) -> TypeIs[Distribution]:
    family = getattr(value, "dist", None)
    return is_continuous(value) or is_instance(family, "scipy.stats", "rv_discrete")


def _identity(value: object) -> object:
    if isinstance(value, Model):
        return type(value), _identity(value.arguments)
    if isinstance(value, dict):
        return tuple((key, _identity(item)) for key, item in sorted(value.items()))
    if isinstance(value, tuple):
        return tuple(map(_identity, value))
    if isinstance(value, np.ndarray):
        return value.shape, (value + 0.0).tobytes()
    if is_csr(value):
        return value.shape, *map(_identity, (value.indptr, value.indices, value.data))
    if is_frozen_distribution(value):
        return _identity_of_law(value)
    return value


def parameters_of(frozen: Distribution) -> dict[str, Any]:
    """By name, as far as they were given."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {**dict(zip(names, frozen.args, strict=False)), **frozen.kwds}


def _identity_of_law(law: Distribution) -> object:
    """Its parameters and tables, since no set of quantiles tells all laws apart."""
    family = law.dist
    given = {"loc": 0, "scale": 1} | parameters_of(law)
    tables = [getattr(family, name, ()) for name in ("xk", "pk", "_hbins", "_hcdf")]
    parts = [*map(given.get, sorted(given)), *tables, law.ppf([0.01, 0.3, 0.5, 0.7, 0.99])]
    if not type(family).__module__.startswith("scipy."):
        # Its class may hide parameters, so its tails are probed too.
        tails = 0.1 ** np.arange(2.5, 12, 0.5)
        parts += [law.support(), law.ppf(tails), law.isf(tails)]
    return family.name, *(_identity(np.asarray(part, np.float64)) for part in parts)


def _brief(value: object) -> str:
    if is_sparse(value) or (isinstance(value, np.ndarray) and value.size > 6):
        return f"<{' x '.join(str(size) for size in value.shape)} values>"
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, tuple) and len(value) > 6:
        return f"<{len(value)} {'names' if isinstance(value[0], str) else 'parts'}>"
    if is_frozen_distribution(value):
        given = [*map(str, value.args), *(f"{key}={item}" for key, item in value.kwds.items())]
        return f"{value.dist.name}({', '.join(given)})"
    return repr(value)

"""One route to a rare event, as a change of measure. mixture_component.hpp has the fields."""

from .._base.checks import Floats
from .._base.record import Record

MARK, OWN_JUMP, EXTERNAL_JUMP, FACTOR_ROW, ARRIVAL = range(5)


class ImportanceFunction(Record):
    stored_as = "Guide"
    spacings: Floats
    values: Floats
    slopes: Floats
    value_of_default: float


class Trigger(Record):
    """`count` alike. Their rates are multiplied by the number that is still to come."""

    kind: int
    loading: Floats
    injected: float
    forced: float = 0.0
    count: int = 1


class MixtureComponent(Record):
    stored_as = "Route"
    name: str
    contagiousness: Floats
    weights: Floats
    loadings: tuple[Floats, ...]
    boosts: Floats
    typical: Floats
    pace: Floats
    appeal: Floats
    reach: tuple[float, float]
    guide: ImportanceFunction | None = None
    arrival_factor: float = 1.0
    triggers: tuple[Trigger, ...] = ()
    each: int = 0
    share: float = 1.0
    log_credit: float = 0.0
    # None is not stored, so a route that does not turn matches its earlier checkpoints.
    turn: int | None = None

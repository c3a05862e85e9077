"""A component, and its maintenance."""

from typing import Literal, TypeAlias

import numpy as np

from .. import _core
from .._base import checks
from .._base.errors import InputError
from .._base.laws import Law, RandomQuantity
from .._base.model import Model
from .hazards import engine_lifetime

# By the identity of a law, the initial age, and whether a repair leaves some age.
Lifetimes: TypeAlias = dict[tuple[int, float, bool], _core.Lifetime]


class Maintenance(Model):
    """Planned work that makes a working component as good as new. It is stopped meanwhile.

    Args:
        interval: The age or the period at which the work is done, in units of time.
        by: "age" does it when the component's age reaches `interval`. "period" does it at every
            multiple of `interval`, unless the component is stopped then.
        duration: How long it takes, in units of time: a number, a SciPy distribution or an
            `Empirical`.
        cost: Of each such work, in units of money.

    Examples:
        >>> from hawkesfield.reliability import Component, Maintenance, Plant
        >>> plan = Maintenance(interval=80, duration=2, cost=40)
        >>> plant = Plant([Component("pump", lifetime=100, maintenance=plan)])
        >>> result = hf.simulate(plant, horizon=200, paths=10, seed=1)
        >>> result.failures.value, result.downtime.value, result.cost.value
        (0.0, 4.0, 80.0)
    """

    interval: float
    by: Literal["age", "period"]
    duration: RandomQuantity
    cost: float
    duration_law: Law
    scenario_kind = "maintenance"

    def __init__(
        self,
        interval: float,
        by: Literal["age", "period"] = "age",
        duration: RandomQuantity = 0.0,
        cost: float = 0.0,
    ) -> None:
        self.set_derived(duration_law=Law(duration, "duration", non_negative=True))
        self._set_fields(
            interval=checks.number(interval, "interval", checks.POSITIVE),
            by=checks.choice(by, "by", ("age", "period")),
            duration=self.duration_law.given,
            cost=checks.number(cost, "cost", checks.NON_NEGATIVE),
        )


class Component(Model):
    """A part of a `Plant` that fails and may be repaired.

    It ages while it works, whether or not the plant does. `lifetime` and `repair_time` are each a
    number, a SciPy distribution or an `Empirical`.

    Args:
        name: What the structure and the results call it.
        lifetime: The age at which a new one fails, in units of time, such as
            `scipy.stats.weibull_min(shape, scale=scale)`.
        repair_time: How long a repair takes, in units of time. None means that it is never
            repaired.
        initial_age: Its age at time 0, in units of time.
        age_reduction: The share of its age that a repair removes: 1 is perfect and 0 minimal.
        repair_cost: For each failure, in units of money.
        maintenance: Its `Maintenance`. By default none.
        shock_probability: The chance that a shock which reaches it makes it fail, from 0 to 1.

    Examples:
        >>> from scipy import stats
        >>> pump = hf.reliability.Component("pump", stats.expon(scale=90), repair_time=10)
        >>> result = hf.simulate(hf.reliability.Plant([pump]), horizon=500, paths=2000, seed=1)
        >>> print(result.availability[-1])  # 90 / (90 + 10) in the long run
        0.8890 ± 0.0070
    """

    name: str
    lifetime: RandomQuantity
    repair_time: RandomQuantity | None
    initial_age: float
    age_reduction: float
    repair_cost: float
    maintenance: Maintenance | None
    shock_probability: float
    life_law: Law
    repair_law: Law | None
    scenario_kind = "component"

    def __init__(
        self,
        name: str,
        lifetime: RandomQuantity,
        repair_time: RandomQuantity | None = None,
        *,
        initial_age: float = 0.0,
        age_reduction: float = 1.0,
        repair_cost: float = 0.0,
        maintenance: Maintenance | None = None,
        shock_probability: float = 1.0,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a component's name must be text, but is {checks.short_repr(name)}")
        if not isinstance(maintenance, Maintenance | None):
            raise InputError(f"the maintenance of {name!r} must be a Maintenance")
        life = Law(lifetime, f"the lifetime of {name!r}", non_negative=True)
        repair = None
        if repair_time is not None:
            repair = Law(repair_time, f"the repair_time of {name!r}", non_negative=True)
        if repair and not repair.high and not life.high:
            raise InputError(f"{name!r} would fail and be repaired in no time; give it a lifetime")
        numbers = {
            "initial_age": (initial_age, checks.NON_NEGATIVE),
            "age_reduction": (age_reduction, checks.FRACTION),
            "repair_cost": (repair_cost, checks.NON_NEGATIVE),
            "shock_probability": (shock_probability, checks.FRACTION),
        }
        self._set_fields(
            name=name,
            lifetime=life.given,
            repair_time=repair.given if repair else None,
            maintenance=maintenance,
            **{
                key: checks.number(value, f"the {key} of {name!r}", allowed)
                for key, (value, allowed) in numbers.items()
            },
        )
        self.set_derived(life_law=life, repair_law=repair)

    def to_engine(self, horizon: float, lifetimes: Lifetimes) -> _core.Component:
        """`lifetimes` lets components with one law share its table."""
        stays_old = self.repair_law is not None and self.age_reduction < 1
        key = id(self.lifetime), self.initial_age, stays_old
        if key not in lifetimes:
            lifetimes[key] = engine_lifetime(self.life_law, self.initial_age, horizon, stays_old)
        plan, intervals = self.maintenance, {"age": np.inf, "period": np.inf}
        if plan:
            intervals[plan.by] = plan.interval
        return _core.Component(
            lifetimes[key],
            self.repair_law.engine if self.repair_law else _core.Distribution(np.inf),
            self.initial_age,
            self.age_reduction,
            self.repair_cost,
            self.shock_probability,
            intervals["age"],
            intervals["period"],
            plan.duration_law.engine if plan else _core.Distribution(0),
            plan.cost if plan else 0,
        )

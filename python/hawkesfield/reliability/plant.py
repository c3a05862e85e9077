"""A system of components."""

from collections.abc import Iterable, Mapping
from typing import ClassVar, NamedTuple, Self

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import checked_banks, count_of
from .._base.checks import Floats
from .._base.errors import InputError, listing
from ..runs.build import instruction_set
from ..runs.records import read_record
from ..runs.settings import Resources, Settings
from ..runs.simulable import Simulable
from ..runs.tally import Totals
from ..shocks.marked import require_room_for_shocks
from ..shocks.process import ShockProcess, checked_process
from .components import Component, Lifetimes
from .parameters import PlantParameters
from .result import PlantResult
from .structure import Block, series


class PlantOutcomes(NamedTuple):
    """By path, as plant_job.cpp records them."""

    time_to_failure: Floats
    failures: Floats
    downtime: Floats
    cost: Floats
    final_reliability: Floats


class Plant(Simulable[PlantResult]):
    """Components, and the structure that says which of them must work.

    `hf.simulate` runs it event by event, and gives a `PlantResult`. Its `steps` only set the times
    at which curves are read.

    Args:
        components: A list of `Component`, each with a name of its own.
        structure: A `Block` that names every component, in one place or several. By default all are
            in series.
        downtime_cost: In units of money for each unit of time in which the plant is stopped.
        shocks: A process without banks gives shocks that reach all components at once. One with a
            bank for each component, by position or name, gives each its own.

    Attributes:
        names: The components' names, in order.

    Examples:
        >>> from scipy import stats
        >>> from hawkesfield.reliability import Component, Plant, parallel
        >>> pumps = [Component(name, stats.expon(scale=100)) for name in "AB"]
        >>> result = hf.simulate(Plant(pumps, parallel("A", "B")), 100, paths=2000, seed=1)
        >>> print(result.reliability[-1])  # 1 - (1 - 1/e)^2 is 0.600
        0.591 ± 0.011
    """

    components: tuple[Component, ...]
    structure: Block
    downtime_cost: float
    shocks: ShockProcess | None
    names: tuple[str, ...]
    _blocks: list[tuple[int, list[int]]]
    paired_figures = ("cost", "downtime", "failures", "time_to_failure", "final_reliability")
    probability_figures = ("final_reliability",)
    _unchanged_from: ClassVar[Mapping[int, tuple[int, ...]]] = {4: (3,)}
    caveat = "Components age whenever they work, and repairs never wait for each other."

    def __init__(
        self,
        components: Iterable[Component],
        structure: Block | None = None,
        *,
        downtime_cost: float = 0.0,
        shocks: ShockProcess | None = None,
    ) -> None:
        parts = tuple(components) if isinstance(components, Iterable) else (components,)
        if not all(isinstance(part, Component) for part in parts):
            raise InputError(
                f"components must be a list of Component, not {checks.short_repr(parts)}"
            )
        names = checked_banks([part.name for part in parts], "components")
        assert isinstance(names, tuple)
        block = series(*names) if structure is None else structure
        if not isinstance(block, Block):
            raise InputError(
                f"structure must be a block such as series(...), not {checks.short_repr(block)}"
            )
        blocks: list[tuple[int, list[int]]] = []
        block.append_to({name: at for at, name in enumerate(names)}, blocks)
        used = {node for _, nodes in blocks for node in nodes}
        if unused := [repr(name) for at, name in enumerate(names) if at not in used]:
            raise InputError(f"the structure leaves out {listing(unused)}; add or drop them")
        if shocks is not None and count_of(checked_process(shocks, "shocks").banks or 1) > 1:
            shocks = shocks.for_banks(names)
        self._set_fields(
            components=parts,
            structure=structure,
            downtime_cost=checks.number(downtime_cost, "downtime_cost", checks.NON_NEGATIVE),
            shocks=shocks,
        )
        self.set_derived(names=names, structure=block, _blocks=blocks)

    def replace_component(self, name: str, /, **changes: object) -> Self:
        """A validated copy with some arguments of one component changed.

        Args:
            name: The component's.
            **changes: New values for arguments of `Component`.
        """
        checks.choice(name, "the component", self.names)
        parts = [part.replace(**changes) if part.name == name else part for part in self.components]
        return self.replace(components=parts)

    def named_parameters(self) -> PlantParameters[Self]:
        return PlantParameters(self)

    def make_job(self, settings: Settings, resources: Resources) -> _core.Job:
        if settings.keep_paths:
            raise InputError("a Plant keeps no paths; leave keep_paths out")
        needed = (resources.threads + 1) * (1000 * len(self.names) + 32 * settings.steps)
        resources.require_memory(needed, "use fewer steps or threads")
        shocks, banks = self.shocks, count_of((self.shocks.banks if self.shocks else 1) or 1)
        require_room_for_shocks(shocks, banks, settings, resources, needed, resources.threads)
        lifetimes: Lifetimes = {}
        return _core.PlantJob(
            [part.to_engine(settings.horizon, lifetimes) for part in self.components],
            self._blocks,
            self.downtime_cost,
            shocks.to_engine(banks, settings.horizon) if shocks else None,
            settings.horizon,
            settings.steps,
            settings.seed,
            resources.max_events,
            "outcomes" in settings.indicators,
            instruction_set(),
        )

    def figures_by_path(self, outcomes: Floats) -> Floats:
        found = read_record(PlantOutcomes, outcomes)
        return np.array([getattr(found, name) for name in self.paired_figures])

    def split_figures(self, records: Totals, crisis: int | None = None) -> Floats:
        return read_record(PlantOutcomes, records["outcomes"]).failures[None]

    def make_result(self, settings: Settings, totals: Totals) -> PlantResult:
        return PlantResult(self, settings, totals)

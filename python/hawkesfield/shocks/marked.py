"""The base of every model whose banks are hit by shocks of some size."""

import numpy as np

from .. import _core
from .._base.banks import Banks, count_of
from .._base.checks import PerBank
from .._base.errors import InputError
from .._base.laws import Law, RandomQuantity
from ..runs.settings import Resources, Settings
from ..runs.simulable import Outcome, Simulable
from .baseline import Baseline, Periods
from .poisson import Poisson
from .process import ShockProcess, checked_process


class ShockedBanks(Simulable[Outcome]):
    banks: Banks
    volatility: Baseline
    shocks: ShockProcess | None
    shock_size: PerBank
    shock_marks: RandomQuantity
    mark_law: Law

    @property
    def bank_count(self) -> int:
        """M, the number of banks."""
        return count_of(self.banks)

    def equal_stream_versions(self) -> tuple[int, ...]:
        """A bank without noise can meet a tie, which rounding decided before version 3."""
        has_noise = np.all(Periods.of(self.volatility).rates)
        return tuple(
            version for version in super().equal_stream_versions() if has_noise or version >= 3
        )

    @property
    def has_shocks(self) -> bool:
        """Whether anything causes shocks."""
        return bool(self.shocks)

    def _derive_shocks(self) -> None:
        """Check the marks that were kept, and fill in what was left out."""
        size, given = self.arguments["shock_size"], self.arguments["shock_marks"]
        if self.has_shocks and size is None and given is None:
            raise InputError("shocks need a shock_size: the jump that each causes, such as -0.2")
        marks = Law(1.0 if given is None else given, "shock_marks")
        self.arguments["shock_marks"] = None if given is None else marks.given
        self.set_derived(
            mark_law=marks,
            fixed_arguments=("size", "shock_marks", *(() if self.has_shocks else ("shock_size",))),
            shock_marks=marks.given,
            shock_size=float(given is not None) if size is None else size,
        )

    def engine_shocks(self, settings: Settings, resources: Resources) -> _core.MarkedShocks:
        if not self.has_shocks:
            return _core.MarkedShocks()
        engine = (self.shocks or Poisson(0.0)).to_engine(self.bank_count, settings.horizon)
        return _core.MarkedShocks(
            engine, self.shock_size, self.mark_law.engine, resources.max_events
        )


def checked_shocks(shocks: object) -> ShockProcess | None:
    return None if shocks is None else checked_process(shocks, "shocks")


def require_room_for_shocks(
    process: ShockProcess | None,
    count: int,
    settings: Settings,
    resources: Resources,
    other_bytes: float,
    paths_at_once: int,
) -> None:
    if process:
        held = min(paths_at_once, settings.paths)
        kept = 72 * held + 40 * settings.keep_paths
        remedy = "use fewer shocks, threads or kept paths (keep_paths)"
        process.require_event_room(count, settings, resources, other_bytes, held, kept, remedy)

"""What every shock process offers."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple, Self, overload

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import Banks, checked_banks, count_of
from .._base.checks import BanksLike, Floats, NumberRows, Numbers, Values
from .._base.errors import InputError, LimitError
from .._base.matrices import stored_entries
from .._base.parts import PerBankPart
from ..runs.settings import Resources, SchemeName, Settings
from ..runs.simulable import Simulable
from ..runs.tally import Totals
from .events import Events
from .jumps import IntensityJumps, PathId


class Means(NamedTuple):
    """By time and bank. A single column stands for every bank."""

    intensity: Floats
    events: Floats


class ShockProcess(Simulable[Events], PerBankPart):
    """Random times at which banks are hit.

    This is the base of `Poisson`, `MeanFieldHawkes`, `Hawkes`, `DynamicContagion` and
    `MatchedPoisson`.

    Attributes:
        banks: Their names or their number. None for a process that suits any number of banks.

    Examples:
        >>> process = hf.MeanFieldHawkes(baseline=0.5, excitation=1.0, decay=1.2)
        >>> isinstance(process, hf.ShockProcess)
        True
        >>> round(process.mean_count(2.0), 3), process.without_contagion().mean_count(2.0)
        (1.879, 1.0)
    """

    banks: Banks | None
    noun = "the shock process"
    bank_columns: ClassVar = {"baseline": checks.NON_NEGATIVE}

    # Whether events alone leave the intensity open, so that its jumps must be kept as well.
    has_random_jumps: ClassVar[bool] = False
    # Of a column of figures under these shocks.
    column_heading: ClassVar[str] = "Hawkes shocks"

    def intensity_and_compensator(
        self, jumps: IntensityJumps, times: Floats, count: int, horizon: float
    ) -> Floats:
        """The intensity and the compensator of one path, by sorted time and bank."""
        raise NotImplementedError

    def intensity_on_path(
        self, jumps: IntensityJumps, times: Floats, count: int, horizon: float, path: PathId | None
    ) -> Floats:
        """The same, where it needs what else the path drew. None cannot be drawn again."""
        return self.intensity_and_compensator(jumps, times, count, horizon)

    def to_engine(self, count: int, horizon: float) -> _core.ShockProcess:
        raise NotImplementedError

    def mean_paths(self, times: Floats) -> Means:
        """Infinite where the process has exploded. Approximate unless it `has_exact_means`."""
        raise NotImplementedError

    @property
    def has_exact_means(self) -> bool:
        return True

    def _require_exact_means(self) -> None:
        if not self.has_exact_means:
            raise InputError(
                "shocks with both excitation and a Frailty have no exact mean, and mostly no "
                "finite one, as a rare high factor sets off an explosion; simulate them, or take "
                "without_clustering() for an approximation"
            )

    def highest_mean_factor(self, horizon: float) -> float:
        """Of any frailty, over its periods."""
        return 1.0

    def rare_burst(self, count: int, horizon: float) -> float:
        """Roughly the first-generation events that one high hidden draw brings together."""
        return 0.0

    def engine_bytes(self) -> int:
        """The most that describing its matrices to the engine takes."""
        return 96 * stored_entries(self)

    def sampler_bytes_per_event(self, horizon: float) -> int:
        """The sampler's own memory."""
        return 0

    def without_contagion(self) -> "ShockProcess":
        """These shocks, but none excites another.

        The baseline's path, outside news, initial excitation and a frailty stay.
        The gap to them is all that excitation does: it adds shocks, and it bunches them.
        """
        raise NotImplementedError

    def without_clustering(self) -> "ShockProcess":
        """Independent Poisson shocks, with each bank's same mean intensity at each time.

        The gap to them is what the dependence between shocks does, and not their number. With both
        excitation and a `Frailty` it is an approximation, which sets each period's factor to its
        mean.
        """
        raise NotImplementedError

    @property
    def has_excitation(self) -> bool:
        """Whether a shock can raise any bank's intensity."""
        return False

    def excites_other_banks(self, count: int) -> bool:
        """Whether a shock at one of this many banks can raise another's intensity."""
        return False

    def break_times(self, horizon: float) -> Floats:
        """The times from which the mean intensity may change fast."""
        return np.zeros(1)

    def expected_events(self, count: int, horizon: float, enough: float) -> float:
        """On one path. An upper bound will do if it is at most `enough`."""
        return float(self.mean_paths(np.array([horizon])).events.mean()) * count

    def expected_baseline_events(self, count: int, horizon: float) -> float:
        """Those of them that the baseline rate alone brings."""
        return self.without_contagion().expected_events(count, horizon, 0)

    def require_event_room(
        self,
        count: int,
        settings: Settings,
        resources: Resources,
        other_bytes: float,
        paths_at_once: int,
        kept_bytes_per_event: int,
        remedy: str,
    ) -> float:
        """Refuse too many events, or too little memory. It returns a bound on a path's mean."""
        other_bytes += self.engine_bytes()
        resources.require_memory(other_bytes, "use fewer banks or a sparser excitation")
        samplers, most = min(resources.threads, paths_at_once), resources.max_events
        per_event = kept_bytes_per_event + samplers * self.sampler_bytes_per_event(settings.horizon)
        enough = min(most, (resources.max_memory - other_bytes) / per_event)
        expected = self.expected_events(count, settings.horizon, enough)
        if not expected <= most:
            about = f"about {expected:.3g}" if expected < 1e100 else "more than 1e100"
            raise LimitError(
                f"a path is expected to have {about} shocks, above max_events={most:,}; shorten "
                "the horizon, lower the baseline or the excitation, or raise max_events"
            )
        resources.require_memory(other_bytes + expected * per_event, remedy)
        return expected

    def choose_steps(self, horizon: float, steps: int | None, scheme: SchemeName) -> int:
        if steps is not None:
            raise InputError("shocks alone have no steps; leave them out")
        return 0

    def make_job(self, settings: Settings, resources: Resources) -> _core.Job:
        if settings.keep_paths:
            raise InputError("shocks alone keep every event; leave keep_paths out")
        count, horizon, paths = count_of(self.banks or 1), settings.horizon, settings.paths
        # Bytes. Records exist twice while their pieces are joined.
        needed = 16 * paths + 48 * count
        resources.require_memory(needed, "use fewer paths")
        kept = paths * (64 if self.has_random_jumps else 24)
        remedy = "use fewer paths or a shorter horizon"
        expected = self.require_event_room(count, settings, resources, needed, paths, kept, remedy)
        engine, most = self.to_engine(count, horizon), resources.max_events
        return _core.EventJob(engine, horizon, most, settings.seed, expected, self.has_random_jumps)

    def make_result(self, settings: Settings, totals: Totals) -> Events:
        return Events(self, settings, totals)

    @overload
    def mean_intensity(self, times: NumberRows, banks: BanksLike | None = None) -> Floats: ...
    @overload
    def mean_intensity(self, times: float, banks: BanksLike) -> Floats: ...
    @overload
    def mean_intensity(self, times: float, banks: None = None) -> Values: ...
    def mean_intensity(self, times: Numbers, banks: BanksLike | None = None) -> Values:
        """E[lambda(t)] in events per unit of time, with an axis for times and one for banks.

        The axis for times is missing when `times` is a number. The one for banks is missing when
        neither the process nor `banks` says how many there are: all banks are then alike.

        Args:
            times: One time or an array, in units of time from 0.
            banks: A count, or names in the order wanted. By default the process's own.
        """
        process, known = self.with_banks(banks)
        process._require_exact_means()
        return over_time(lambda at: process.mean_paths(at).intensity, times, known)

    @overload
    def mean_count(self, times: NumberRows, banks: BanksLike | None = None) -> Floats: ...
    @overload
    def mean_count(self, times: float, banks: BanksLike) -> Floats: ...
    @overload
    def mean_count(self, times: float, banks: None = None) -> Values: ...
    def mean_count(self, times: Numbers, banks: BanksLike | None = None) -> Values:
        """E[N(t)], the expected number of events up to each time, shaped like `mean_intensity`.

        Args:
            times: One time or an array, in units of time from 0.
            banks: A count, or names in the order wanted. By default the process's own.
        """
        process, known = self.with_banks(banks)
        process._require_exact_means()
        return over_time(lambda at: process.mean_paths(at).events, times, known)

    def with_banks(self, banks: BanksLike | None) -> tuple[Self, Banks | None]:
        if banks is None:
            return self, self.banks
        known = checked_banks(banks)
        process = self.for_banks(known)
        return process, process.banks if isinstance(process.banks, tuple) else known


def over_time(moment: Callable[[Floats], Floats], times: Numbers, banks: Banks | None) -> Values:
    """`moment` takes a row of checked times, and gives values by time and bank."""
    at = checks.floats(times, "times", checks.NON_NEGATIVE)
    values = moment(at.ravel()) if at.size else np.zeros((0, 1))
    require_finite(values, at)
    return with_bank_axis(values.reshape(*at.shape, values.shape[1]), banks)


def require_finite(values: Floats, times: Floats) -> None:
    if not np.isfinite(values).all():
        raise LimitError(f"the process explodes before time {times.max():g}; ask for earlier times")


def with_bank_axis(values: Floats, banks: Banks | None) -> Values:
    """`values` end in an axis of length 1 or of all banks."""
    if banks is None:
        return values[..., 0] if values.ndim > 1 else float(values[0])
    return np.broadcast_to(values, (*values.shape[:-1], count_of(banks))).copy()


def checked_process(value: object, name: str) -> ShockProcess:
    wording = "a shock process such as hf.Poisson(rate) or hf.MeanFieldHawkes(...)"
    return checks.instance(value, name, ShockProcess, wording)

"""A fitted Hawkes process: its parameters, its intensity and its forecasts."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Unpack

import numpy as np

from .._base import checks
from .._base.banks import Banks, count_of, name_of
from .._base.checks import Floats, Frame, Values
from .._base.clock import Moment, Times
from .._base.lazy import pd, scipy
from ..runs.options import DEFAULT_PATHS, ResourceKeywords
from ..runs.settings import Seed
from ..runs.simulate import simulate
from ..shocks.events import Events
from ..shocks.hawkes import Hawkes
from ..shocks.mean_field import MeanFieldHawkes
from ..shocks.process import with_bank_axis
from ..tables.reading import Decisions
from .conditional import Duration, baseline_ahead, intensity_at, time_ahead
from .findings import StandardErrors, format_summary
from .histories import Histories

COLUMNS: dict[str, int | slice] = {"baseline": 0, "excitation": slice(1, -1), "decay": -1}


class RescalingTest(NamedTuple):
    """Kolmogorov-Smirnov, of the rescaled gaps against the unit exponential law."""

    statistic: float
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class HawkesFit:
    """A fitted Hawkes process, from `fit_hawkes`.

    Parameters are numbers, or for a matrix arrays by bank. With several scales, `excitation` and
    `decay` have a first axis by scale, the fastest first. After a fit to dates, the unit of time is
    the fit's `unit`.

    Attributes:
        process: The fitted process, ready for `simulate_events` or a model's `shocks`.
        baseline: Each bank's intensity without excitation (mu), in events per unit of time.
        excitation: The jump in the intensity at an event (alpha), per unit of time. Entry `[i, j]`
            is the jump for i at an event of j. A mean-field jump is shared among the banks.
        decay: The rate at which a jump fades (beta), per unit of time.
        stderr: By parameter, from the observed information. A fixed one has 0.
        log_likelihood: The sum of log(intensity) over the events, less the compensator.
        aic: Akaike's criterion. Lower is better.
        poisson_log_likelihood: That of the best fit without excitation.
        poisson_aic: Akaike's criterion of that fit.
        triggered_share: The share of the events that earlier ones caused, from 0 to 1.
        events: The number of events.
        tied: How many share their instant with another. They do not excite each other.
        converged: Whether a further Newton step would gain less than 1e-5 in log-likelihood.
        notes: What to know before using the fit. Those that doubt `stderr` also warn.

    Examples:
        >>> events = hf.simulate_events(hf.MeanFieldHawkes(0.5, 0.9, 1.5), 1000, seed=1)
        >>> fit = hf.fit_hawkes(events.times(0), horizon=1000)
        >>> round(fit.branching_ratio, 1), fit.aic < fit.poisson_aic
        (0.6, True)
        >>> fit.forecast(5.0, paths=100, seed=1).total_counts.shape
        (100,)
    """

    process: Hawkes | MeanFieldHawkes
    baseline: Values
    excitation: Values
    decay: Values
    stderr: StandardErrors[Values]
    log_likelihood: float
    aic: float
    poisson_log_likelihood: float
    poisson_aic: float
    triggered_share: float
    events: int
    tied: int
    converged: bool
    notes: tuple[str, ...]
    _histories: Histories
    _table: Floats
    _is_open_ended: bool = False
    _readings: tuple[Decisions, ...] = ()

    @property
    def scales(self) -> int:
        """The number of exponentials."""
        return int(np.size(self.decay))

    @property
    def _tables(self) -> Floats:
        return self._table.reshape(self.scales, *self._table.shape[-2:])

    @property
    def _sharing(self) -> int:
        """The banks whose events were pooled."""
        return count_of(self.process.banks or 1) // self._histories.bank_count

    @property
    def branching_ratio(self) -> float:
        """The events that one event directly causes. For a matrix, the spectral radius."""
        return self.process.spectral_radius

    @property
    def explosive(self) -> bool:
        """Whether the branching ratio is 1 or more, so that there is no stationary state."""
        return self.branching_ratio >= 1

    @cached_property
    def rescaled_gaps(self) -> Floats:
        """The fitted compensator between events. A right model makes them unit exponential."""
        engine = self._histories.engine()
        parts = [engine.rescaled_gaps(at[:, 0], at[:, 1:-1], at[0, -1]) for at in self._tables]
        return np.asarray(np.sum(parts, axis=0))

    @cached_property
    def rescaling_test(self) -> RescalingTest:
        """The `statistic` and `p_value` of Kolmogorov-Smirnov on `rescaled_gaps`.

        It is lenient, because the same events set the parameters, and harsh with ties.
        """
        found = scipy.stats.kstest(self.rescaled_gaps, "expon", method="asymp")
        return RescalingTest(float(found.statistic), float(found.pvalue))

    def intensity(self, times: Times, *, history: int = 0) -> Values:
        """lambda(t) given the observed events, by time and, if there are banks, by bank.

        It is in events per unit of time. At an event it is the value just before.

        Args:
            times: Within the observation, and like those of the events. Among dates, numbers count
                from the start.
            history: Which of several independent histories, from 0.
        """
        values = intensity_at(self._histories.one(history), self._tables, times)
        return with_bank_axis(values / self._sharing, self.process.banks)

    def forecast(
        self,
        horizon: Moment | Duration,
        *,
        paths: int = DEFAULT_PATHS,
        seed: "Seed | None" = None,
        history: int = 0,
        threads: int | None = None,
        **options: Unpack[ResourceKeywords],
    ) -> Events:
        """Simulate what follows the observed events. Times count from the observation's end.

        The standard errors are those of the simulation: the parameters are taken as known.

        Args:
            horizon: How far ahead, in units of time. After a fit to dates, also a timedelta or the
                date to reach.
            paths: The number of futures to simulate.
            seed: A whole number that fixes the random draws. By default a new one.
            history: Which of several independent histories goes on, from 0.
            threads: The number of threads. By default all that the process may use.
            **options: `progress`, `max_events`, `max_memory`, `checkpoint` and `client`, as for
                `simulate`.
        """
        checks.require_keywords(options, ResourceKeywords.__annotations__, "forecast")
        past = self._histories.one(history)
        ahead = time_ahead(past, horizon)
        baseline = baseline_ahead(past, self._tables, ahead, self._sharing)
        process = self.process.replace(baseline=baseline)
        return simulate(process, ahead, paths=paths, seed=seed, threads=threads, **options)

    def summary(self) -> Frame:
        """Each parameter with its standard error."""
        banks: Banks = self.process.banks or 1
        rows = {}
        for name in COLUMNS:
            values, errors = np.asarray(getattr(self, name)), np.asarray(self.stderr[name])
            for index in np.ndindex(values.shape):
                has_scale = self.scales > 1 and name != "baseline"
                whose = " from ".join(name_of(banks, bank) for bank in index[has_scale:])
                label = f"{name} of {whose}" if whose else name
                label += f" at scale {index[0] + 1}" if has_scale else ""
                rows[label] = values[index], errors[index]
        return pd.DataFrame(rows, ["value", "stderr"]).T.rename_axis("parameter")

    def __repr__(self) -> str:
        title = (
            f"Hawkes fit to {self.events:,} events: log-likelihood {self.log_likelihood:.3f}, AIC "
            f"{self.aic:.1f} (Poisson {self.poisson_aic:.1f}), {self.triggered_share:.1%} triggered"
        )
        return format_summary(title, self.summary(), self.notes)

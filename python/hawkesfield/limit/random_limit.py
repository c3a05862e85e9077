"""The limit with common noise, a factor or frailty, solved given each of many common paths."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, overload

import numpy as np

from .._base import checks
from .._base.checks import Floats, Frame, Integers, NumberRows, Numbers
from .._base.errors import warn
from .._base.estimate import EitherEstimate, Estimate, from_hits, from_variance
from .._base.lazy import pd
from .._base.quantiles import Sample
from ..reserves.system import BankSystem
from ..runs.options import Options
from ..runs.runner import run
from ..shocks.baseline import Piecewise
from .concentration import concentration_notes
from .conditional_law import MASS_LOSS_PER_STEP, CommonPaths, ConditionalSolver
from .field import MeanField
from .frailty import frailty_levels, frailty_periods
from .representative_bank import JUMP_TREATMENTS, JumpTreatment

# The fewest that are solved again for the numerical error: with half the steps, with finer bins.
CHECKED_PATHS, REFINED_PATHS = 300, 12
# In standard errors.
LARGE_ERROR = 0.5
FEWEST_EFFECTIVE_PATHS = 4
# Of the time, or of a type's variance, pull or drift.
LARGE_SHARE = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class RandomLimit:
    """Infinitely many banks that still share some randomness. It monitors continuously.

    `mean_field_limit` returns it for a system with common noise, a factor or frailty.

    Attributes:
        model: The system whose limit this is.
        horizon: T, in units of time.
        jumps: How shocks were treated, "exact" or "drift".
        seed: The seed of the common paths.
        default_fractions: The fraction of banks that default, from 0 to 1, on each common path.
        systemic_risk: Its mean.
        error: An estimate of the numerical error in that mean, which its standard error leaves out:
            its change with half the steps, and with finer bins of the reserves.
        times: The times of the arrays below, from 0 to the horizon. A step ends on each break of
            the drift, the volatility or the lending rate.
        systemic_risk_over_time: The expected fraction that has defaulted so far.
        mean_reserve: The expected mean reserve.
        intensity: The shocks per bank and unit of time, averaged over the banks. It is an array,
            and under frailty an `Estimate` of its expectation.

    Examples:
        >>> system = hf.BankSystem(300, reserves=0.5, volatility=0.5, common_noise=0.5)
        >>> limit = hf.mean_field_limit(system, paths=100, steps=20, seed=1)
        >>> print(f"{limit.systemic_risk:.2f}, {limit.quantile(0.9):.2f}")
        0.30 ± 0.02, 0.55 ± 0.05
    """

    model: BankSystem
    horizon: float
    jumps: JumpTreatment
    seed: int
    default_fractions: Floats
    systemic_risk: Estimate[float]
    error: float
    times: Floats
    systemic_risk_over_time: Estimate[Floats]
    mean_reserve: Estimate[Floats]
    intensity: Floats | Estimate[Floats]

    @overload
    def quantile(self, level: float) -> Estimate[float]: ...
    @overload
    def quantile(self, level: NumberRows) -> Estimate[Floats]: ...
    def quantile(self, level: Numbers) -> EitherEstimate:
        """The default fraction that is not exceeded with probability `level`.

        Args:
            level: A probability above 0 and below 1, or an array of them.
        """
        return Sample(self.default_fractions).quantile(level)

    def expected_shortfall(self, level: float = 0.99) -> Estimate[float]:
        """The mean default fraction in the worst 1 - `level` of outcomes.

        Args:
            level: A probability above 0 and below 1.
        """
        return Sample(self.default_fractions).tail_mean(
            checks.number(level, "level", checks.OPEN_FRACTION)
        )

    @overload
    def exceedance(self, fraction: float) -> Estimate[float]: ...
    @overload
    def exceedance(self, fraction: NumberRows) -> Estimate[Floats]: ...
    def exceedance(self, fraction: Numbers) -> EitherEstimate:
        """The probability that more than this fraction of the banks default.

        Args:
            fraction: A share from 0 to 1, or an array of them.
        """
        ordered = np.sort(self.default_fractions)
        at_most = np.searchsorted(
            ordered, checks.floats(fraction, "fraction", checks.FRACTION), "right"
        )
        return from_hits(ordered.size - at_most, ordered.size)

    def summary(self) -> Frame:
        """The systemic risk and four quantiles of the default fraction, with standard errors."""
        figures = {"systemic_risk": self.systemic_risk}
        figures |= {f"quantile_{level}": self.quantile(level / 100) for level in (5, 50, 95, 99)}
        rows = [(figure.value, figure.stderr) for figure in figures.values()]
        return pd.DataFrame(rows, index=list(figures), columns=["value", "stderr"])

    def __repr__(self) -> str:
        shocks = JUMP_TREATMENTS[self.jumps]
        return (
            f"Random limit of many banks, horizon {self.horizon:g}, {shocks}, continuous "
            f"monitoring, {self.default_fractions.size:,} common paths, seed {self.seed}\n"
            + self.summary().to_string(float_format="{:.4g}".format)
            + concentration_notes(self.model)
        )


def common_paths(field: MeanField, options: Options) -> CommonPaths:
    """W_0 and Y are those that `simulate` draws from this seed, read off a bank that is W_0."""
    alone = BankSystem(1, 0.0, 0.0, 1.0, -checks.LARGEST)
    periods, settings = field.types.periods, options.settings
    # It has the system's breaks, and so its steps.
    drift = Piecewise(periods.edges[1:-1], [0.0] * periods.periods) if periods.periods > 1 else None
    witness = alone.replace(
        common_noise=1.0, factor=field.system.factor, factor_loading=0.0, drift=drift
    )
    every = options.for_side_run(keep_paths=settings.paths, monitoring="grid", scheme="euler")
    kept, levels = run(witness, every).kept_paths, None
    if count := frailty_periods(field):
        # A bank's own noise is independent of the common paths.
        walk = run(alone, every.with_settings(steps=count)).kept_paths.reserves[:, :, 0]
        levels = frailty_levels(field, np.diff(walk) * math.sqrt(count / field.horizon))
    noise = kept.reserves[:, :, 0]
    factor = np.zeros_like(noise) if kept.factor is None else kept.factor
    return CommonPaths(periods.times(settings.steps), noise, factor, levels)


def _every_other_time(field: MeanField, steps: int) -> Integers:
    """Each break stays."""
    spans = pairwise(field.types.periods.first_steps(steps))
    return np.concatenate([*(np.arange(first, end, 2) for first, end in spans), [steps]])


def _warn_of_single_steps(field: MeanField, steps: int) -> None:
    """Such a period is the same with half the steps, so the error cannot show what it misses."""
    types = field.types
    is_single = np.diff(types.periods.first_steps(steps)) == 1
    if types.period_importance()[is_single].sum() > LARGE_SHARE:
        warn(
            "the random limit has only one step between some breaks of the drift, volatility or "
            "lending rate, and its numerical error leaves those steps out; raise steps"
        )


class _ErrorBounds(NamedTuple):
    """A standard error below and above the mean change in the default fraction."""

    least: float
    most: float


def _warn_if_unreliable(
    fractions: Floats, risk: Estimate[float], by_steps: _ErrorBounds, by_bins: _ErrorBounds
) -> None:
    if by_steps.least + by_bins.least > LARGE_ERROR * risk.stderr:
        advice = "raise steps" if by_steps.least > by_bins.least else "check it by simulation"
        warn(
            f"the random limit's numerical error, about {by_steps.most + by_bins.most:.1g}, is "
            f"large beside its standard error, {risk.stderr:.1g}, which leaves it out; {advice}"
        )
    # Where a few paths hold most of the spread, worse ones are likely to have gone unseen.
    squares = (fractions - fractions.mean()) ** 2
    is_spread = np.ptp(fractions) > 1e-9 and fractions.size > 2 * FEWEST_EFFECTIVE_PATHS
    if is_spread and squares.sum() ** 2 < FEWEST_EFFECTIVE_PATHS * (squares**2).sum():
        warn(
            f"a few of the {fractions.size:,} common paths decide the random limit's systemic "
            "risk, so its standard error may be too small; raise paths"
        )


def random_limit(field: MeanField, jumps: JumpTreatment, options: Options) -> RandomLimit:
    settings, resources, paths = options.settings, options.resources, options.settings.paths
    by_frailty = frailty_periods(field) + settings.steps * field.types.count if field.frailty else 0
    resources.require_memory(
        paths * (150 * (settings.steps + field.types.count) + 48 * by_frailty),
        "use fewer paths or steps" + (", or a longer period of the frailty" if by_frailty else ""),
    )
    common = common_paths(field, options)
    solver = ConditionalSolver(field, common, settings.scheme)
    defaulted = solver.default_curves(jumps, resources)

    def change(checked: int, at: Integers | slice, fineness: int) -> _ErrorBounds:
        other = ConditionalSolver(field, common.first(checked, at), settings.scheme)
        again = other.default_curves(jumps, resources.quiet(), fineness)
        # Halving the bins may remove as little as half of their error.
        changes = fineness * (again[:, -1] - defaulted[:checked, -1])
        size, stderr = abs(float(changes.mean())), float(changes.std()) / math.sqrt(changes.size)
        return _ErrorBounds(max(size - stderr, 0), size + stderr)

    by_steps = change(
        max(CHECKED_PATHS, paths // 4), _every_other_time(field, settings.steps), fineness=1
    )
    by_bins = change(max(REFINED_PATHS, paths // 32), slice(None), fineness=2)
    over_time = from_variance(
        defaulted.mean(axis=0), defaulted.var(axis=0), paths, is_probability=True
    )
    _warn_if_unreliable(defaulted[:, -1], over_time[-1], by_steps, by_bins)
    _warn_of_single_steps(field, settings.steps)
    intensity = solver.intensity
    mean = field.mean_reserve(solver.times) + solver.shared.mean(axis=0)
    return RandomLimit(
        field.system,
        field.horizon,
        jumps,
        settings.seed,
        checks.read_only(defaulted[:, -1].copy()),
        over_time[-1],
        by_steps.most + by_bins.most + MASS_LOSS_PER_STEP * settings.steps,
        checks.read_only(solver.times),
        over_time,
        from_variance(mean, solver.shared.var(axis=0), paths),
        from_variance(intensity.mean(axis=0), intensity.var(axis=0), paths)
        if field.frailty
        else checks.read_only(intensity[0]),
    )

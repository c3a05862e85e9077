"""The limit with common noise or a factor, solved given each of many common paths."""

import math
from dataclasses import dataclass
from typing import NamedTuple, overload

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import Floats, Frame, NumberRows, Numbers
from .._base.estimate import EitherEstimate, Estimate, from_hits, from_variance
from .._base.lazy import pd
from .._base.quantiles import Sample
from .._base.tabulation import condensed
from ..reserves.system import BankSystem
from ..runs.options import Options
from ..runs.runner import run, run_paths
from ..runs.settings import Resources
from .field import MeanField
from .one_bank import JUMPS, Jumps, OneBank

MOST_BINS = 2000
# That are solved again with half the steps, for the numerical error.
CHECKED_PATHS = 300


@dataclass(frozen=True, eq=False, repr=False)
class RandomLimit:
    """Infinitely many banks that still share some randomness. It monitors continuously.

    Attributes:
        default_fractions: The fraction of banks that default, on each common path.
        systemic_risk: Its mean.
        error: An estimate of the bias from the steps in that mean: its change with half as many.
        times: The times of the arrays below.
        intensity: The shock intensity, averaged over the banks. It is not random.
    """

    model: BankSystem
    horizon: float
    jumps: Jumps
    seed: int
    default_fractions: Floats
    systemic_risk: Estimate[float]
    error: float
    times: Floats
    systemic_risk_over_time: Estimate[Floats]
    mean_reserve: Estimate[Floats]
    intensity: Floats

    @overload
    def quantile(self, level: float) -> Estimate[float]: ...
    @overload
    def quantile(self, level: NumberRows) -> Estimate[Floats]: ...
    def quantile(self, level: Numbers) -> EitherEstimate:
        """Of the default fraction."""
        return Sample(self.default_fractions).quantile(level)

    def expected_shortfall(self, level: float = 0.99) -> Estimate[float]:
        """The mean default fraction in the worst 1 - `level` of outcomes."""
        return Sample(self.default_fractions).tail_mean(
            checks.number(level, "level", checks.OPEN_FRACTION)
        )

    @overload
    def exceedance(self, fraction: float) -> Estimate[float]: ...
    @overload
    def exceedance(self, fraction: NumberRows) -> Estimate[Floats]: ...
    def exceedance(self, fraction: Numbers) -> EitherEstimate:
        """The probability that more than this fraction of the banks default."""
        ordered = np.sort(self.default_fractions)
        at_most = np.searchsorted(
            ordered, checks.floats(fraction, "fraction", checks.FRACTION), "right"
        )
        return from_hits(ordered.size - at_most, ordered.size)

    def summary(self) -> Frame:
        figures = {"systemic_risk": self.systemic_risk}
        figures |= {f"quantile_{level}": self.quantile(level / 100) for level in (5, 50, 95, 99)}
        rows = [(figure.value, figure.stderr) for figure in figures.values()]
        return pd.DataFrame(rows, index=list(figures), columns=["value", "stderr"])

    def __repr__(self) -> str:
        shocks = JUMPS[self.jumps]
        return (
            f"Random limit of many banks, horizon {self.horizon:g}, {shocks}, continuous "
            f"monitoring, {self.default_fractions.size:,} common paths, seed {self.seed}\n"
            + self.summary().to_string(float_format="{:.4g}".format)
        )


class CommonPaths(NamedTuple):
    """W_0 and Y, by path and time."""

    noise: Floats
    factor: Floats


def common_paths(system: BankSystem, options: Options) -> CommonPaths:
    """Those that `simulate` draws from this seed, read off a bank that only follows W_0."""
    alone = BankSystem(1, 0.0, 0.0, 1.0, -checks.LARGEST, common_noise=1.0)
    witness = alone.replace(factor=system.factor, factor_loading=0.0)
    every = options.aside(keep_paths=options.settings.paths, monitoring="grid")
    kept = run(witness, every).kept_paths
    noise = kept.reserves[:, :, 0]
    return CommonPaths(noise, np.zeros_like(noise) if kept.factor is None else kept.factor)


class _Conditional:
    def __init__(self, field: MeanField, common: CommonPaths) -> None:
        system, types = field.system, field.types
        self._field = field
        self._noise, self._factor = (
            np.diff(common.noise) * abs(system.common_noise),
            np.diff(common.factor),
        )
        steps = self._noise.shape[1]
        self.times, self._step = np.linspace(0, field.horizon, steps + 1), field.horizon / steps
        middles = (common.factor[:, 1:] + common.factor[:, :-1]) / 2
        rates = system.factor._variance_rates(middles) if system.factor else 0.0
        self._factor_variance = np.broadcast_to(rates, middles.shape) * self._step
        # What the common paths have added to the mean reserve, through each type's own mean.
        self.shared = np.zeros_like(common.noise)
        added = np.zeros((len(middles), types.count))
        for step in range(steps):
            added += types.lending_rate * self._step * (self.shared[:, step, None] - added)
            added += np.outer(self._noise[:, step], types.volatility) + np.outer(
                self._factor[:, step], types.loading
            )
            self.shared[:, step + 1] = added @ types.share

    def defaulted(self, jumps: Jumps, resources: Resources) -> Floats:
        """The fraction of all banks, by path and time."""
        alive = np.zeros_like(self.shared)
        for kind, share in enumerate(self._field.types.share):
            bank = OneBank(self._field, kind, jumps)
            alive[:, 0] += share * bank.starts.weights.sum()
            if bank.starts.weights.size:
                survival = run_paths(self._job(bank), len(alive), resources)["survival"]
                alive[:, 1:] += share * survival.reshape(len(alive), -1)
        return np.maximum.accumulate(np.clip(1 - alive, 0, 1), axis=1)

    def _job(self, bank: OneBank) -> _core.Job:
        field, types, kind, step = self._field, self._field.types, bank.kind, self._step
        events = np.diff(
            types.baseline.integral(self.times)[:, kind] + field.excited(self.times)[1]
        )
        mean = field.mean_reserve(self.times) + self.shared
        shifts = bank.rate * step * (mean[:, :-1] - bank.barrier)
        shifts += bank.volatility * self._noise + types.loading[kind] * self._factor
        jump: tuple[Floats, Floats] = np.zeros(0), np.zeros(0)
        if bank.jump is None:
            shifts, events = shifts + types.shock_size[kind] * field.mean_mark * events, 0 * events
        else:
            jump = condensed(bank.jump)
        own_variance = (1 - field.system.common_noise**2) * bank.volatility**2 * step
        variances = bank.volatility**2 * step + types.loading[kind] ** 2 * self._factor_variance
        common = np.cumsum(
            bank.volatility * self._noise + types.loading[kind] * self._factor, axis=1
        )
        top = max(bank.reach(+1), float(bank.starts.values[-1])) + max(
            common.max(), self.shared.max()
        )
        spacing = max(0.9 * math.sqrt(own_variance), top / MOST_BINS)
        return _core.ConditionalJob(
            bank.starts,
            jump,
            1 - bank.rate * step,
            own_variance,
            spacing,
            int(top / spacing) + 20,
            np.maximum(events, 0),
            shifts,
            variances,
        )


def random_limit(field: MeanField, jumps: Jumps, options: Options) -> RandomLimit:
    settings, resources, paths = options.settings, options.resources, options.settings.paths
    resources.require_memory(
        150 * paths * (settings.steps + field.types.count), "use fewer paths or steps"
    )
    common = common_paths(field.system, options)
    solver = _Conditional(field, common)
    defaulted = solver.defaulted(jumps, resources)
    coarse = _Conditional(field, CommonPaths(*(part[:CHECKED_PATHS, ::2] for part in common)))
    changes = coarse.defaulted(jumps, resources.quiet())[:, -1] - defaulted[:CHECKED_PATHS, -1]
    over_time = from_variance(
        defaulted.mean(axis=0), defaulted.var(axis=0), paths, is_probability=True
    )
    mean = field.mean_reserve(solver.times) + solver.shared.mean(axis=0)
    return RandomLimit(
        field.system,
        field.horizon,
        jumps,
        settings.seed,
        checks.frozen(defaulted[:, -1].copy()),
        over_time[-1],
        float(abs(changes.mean()) + changes.std() / math.sqrt(changes.size)),
        checks.frozen(solver.times),
        over_time,
        from_variance(mean, solver.shared.var(axis=0), paths),
        checks.frozen(field.intensity(solver.times)),
    )

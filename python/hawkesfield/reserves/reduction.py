"""The systemic risk with less variance than plain Monte Carlo."""

import dataclasses
from collections.abc import Iterable
from typing import Unpack

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import average
from .._base.errors import muted_warnings
from .._base.estimate import Estimate
from .._base.features import Support
from .._base.rare_events import RareEventBound, error_floor
from .._base.record import Record
from ..runs.coupled import CoupledJob
from ..runs.options import AccuracyKeywords, Options, takes
from ..runs.planning import plan_run
from ..runs.records import read_record
from ..runs.runner import run
from ..runs.settings import Resources, SchemeName, Settings
from ..runs.simulable import Simulable, StepPlan
from ..runs.tally import Job, Pieces, Tally, Totals
from .features import (
    CHANGES_IN_TIME,
    DRIFT,
    FACTORS,
    LEAVES,
    LOSS_SPILLOVERS,
    NOISE,
    SHOCKS,
    STRESS_LOSSES,
    WEIGHTS,
)
from .records import Scores
from .step_bias import check_bias_of_risk
from .system import BankSystem, checked_system
from .tolerance import plan_for_tolerance

METHODS = ("antithetic", "controls", "conditional")
# Fitting a control to fewer paths, or to rarer shocks, would cost more than it brings.
FEWEST_FOR_CONTROLS = 100
# A pilot knows the variance only roughly.
PILOT_MARGIN = 1.15


# Lending leaves the mean reserve alone, and the shocks and the drift move it by a known amount.
# Left out: a frailty, and a variance of the initial excitation, whose rare high draws can hold much
# of a mean that a run then never sees; and default excitation, whose mean is not known.
MEAN_RESERVE_CONTROL = Support(
    "the control variate of the mean reserve",
    NOISE | SHOCKS | DRIFT | {STRESS_LOSSES, "initial_excitation"} | CHANGES_IN_TIME,
)
# Nothing adds to the shocks that were drawn ahead, whose mean number is known.
SHOCK_COUNT_CONTROL = Support(
    "the control variate of the shocks",
    MEAN_RESERVE_CONTROL.features
    | FACTORS
    | LOSS_SPILLOVERS
    | WEIGHTS
    | {LEAVES, "Recapitalisation"},
)


def _known_means(system: BankSystem, settings: Settings) -> dict[int, float]:
    """Of the control variates that the system has, by their place among the `Scores`."""
    means, moved = {}, 0.0
    if system.shocks:
        if SHOCK_COUNT_CONTROL.lacks(system):
            return {}
        counts = system.shocks.mean_count(settings.horizon, system.bank_count)
        if counts.sum() * settings.paths < FEWEST_FOR_CONTROLS:
            return {}
        means["shocks"] = float(counts.sum())
        has_variance = np.isfinite(system.mark_law.mean_square)
        moved = (
            float(np.mean(counts * system.shock_size)) * system.mark_law.mean
            if has_variance
            else np.nan
        )
    # Lending leaves the mean alone only if all banks lend at one rate.
    periods = system.coefficients(settings.horizon)
    is_linear = not (MEAN_RESERVE_CONTROL.lacks(system) or any(map(np.ptp, periods.lending_rate)))
    if is_linear and np.isfinite(moved):
        means["final_mean_reserve"] = average(system.reserves) + moved + periods.mean_drift()
    return {Scores._fields.index(name): mean for name, mean in means.items()}


class ReducedSystem(Simulable[Estimate[float]], Record):
    """A system under methods that reduce variance. `controls` pairs columns with their means."""

    system: BankSystem
    methods: tuple[str, ...]
    controls: tuple[tuple[int, float], ...]
    schemes = BankSystem.schemes

    def with_controls(self, settings: Settings) -> "ReducedSystem":
        has_controls = "controls" in self.methods and settings.paths >= FEWEST_FOR_CONTROLS
        controls = _known_means(self.system, settings) if has_controls else {}
        return ReducedSystem(self.system, self.methods, tuple(controls.items()))

    def choose_steps(self, horizon: float, steps: int | None, scheme: SchemeName) -> int:
        return self.system.choose_steps(horizon, steps, scheme)

    def plan_steps(
        self, settings: Settings, resources: Resources, tolerance: float | None
    ) -> StepPlan:
        def variance_with(pilot: Settings) -> float:
            with muted_warnings():
                found = run(self.with_controls(pilot), Options(pilot, resources))
                return PILOT_MARGIN * found.stderr**2 * pilot.paths

        if tolerance is None:
            return self.system.plan_steps(settings, resources, None)
        return plan_for_tolerance(self.system, settings, resources, tolerance, variance_with)

    def make_job(self, settings: Settings, resources: Resources) -> Job:
        scored = dataclasses.replace(settings, indicators=("scores",))
        noises = [_core.Noise.plain, *[_core.Noise.antithetic] * ("antithetic" in self.methods)]
        return CoupledJob(
            [self.system.make_job(scored, resources.for_records(), at) for at in noises],
            self._products,
        )

    def _products(self, found: list[Pieces]) -> Tally:
        """Sum the products of 1, a path's defaulted share, and the controls less their means."""
        scores = read_record(Scores, np.mean([records["scores"] for *_, records in found], axis=0))
        share = scores.conditional_share if "conditional" in self.methods else scores.default_share
        controls = (scores[place] - mean for place, mean in self.controls)
        rows = np.array([np.ones(share.size), share, *controls])
        products = (rows[:, None] * rows).reshape(-1, share.size)
        return Tally(sums={"products": _core.exact_sums(products)})

    def finish_run(self, settings: Settings, totals: Totals, options: Options) -> Estimate[float]:
        risk = self.make_result(settings, totals)
        check_bias_of_risk(self.system, options, risk)
        return risk

    def make_result(self, settings: Settings, totals: Totals) -> Estimate[float]:
        count = settings.paths
        moments = totals["products"].reshape(len(self.controls) + 2, -1) / count
        means = moments[0, 1:]
        covariance = moments[1:, 1:] - np.outer(means, means)
        # A control that mirroring has cancelled holds only rounding, and is left out.
        floor = 1e-10 * (1 + np.square([mean for _, mean in self.controls]))
        used = 1 + np.flatnonzero(covariance.diagonal()[1:] > floor)
        scales = np.sqrt(covariance.diagonal()[used])
        inverse = np.linalg.pinv(covariance[np.ix_(used, used)] / np.outer(scales, scales), 1e-8)
        slopes = inverse @ (covariance[0, used] / scales) / scales
        variance = max(covariance[0, 0] - slopes @ covariance[0, used], 0)
        freedom = count - 1 - used.size
        stderr = np.sqrt(variance / freedom) if freedom > 0 else np.inf
        value = float(np.clip(means[0] - slopes @ means[used], 0, 1))
        # Small chances of a crossing, or a control that has fitted every path so far, give a
        # spread that hides what one more default would do.
        unseen = RareEventBound(1 / count, 0.0, 0.0, 1.0)
        guess = float(error_floor(unseen.weight, unseen.events(value, stderr)))
        unseen = unseen._replace(floor=max(guess, 1 / count / self.system.bank_count))
        return Estimate(value, float(stderr), count, is_probability=True).with_bound(unseen)


@takes(AccuracyKeywords)
def systemic_risk(
    system: BankSystem,
    horizon: float = 1.0,
    *,
    methods: Iterable[str] = METHODS,
    **options: Unpack[AccuracyKeywords],
) -> Estimate[float]:
    """The figure `simulate(...).systemic_risk`, with a smaller standard error.

    Args:
        system: The banks.
        horizon: T, in units of time.
        methods: By default all three. "antithetic" runs each path again with its noise mirrored, at
            twice the cost. "controls" regresses on the final mean reserve and the number of shocks,
            where their means are known; this adds a bias of the order of 1 / paths. "conditional"
            counts each bank's chance of a crossing between steps, and not a coin's toss. Where
            defaults have consequences it changes nothing.
        **options: The keywords of `simulate`, `tolerance` among them, except `keep_paths`,
            `indicators`, `flocking_distance` and `target_stderr`.

    Returns:
        The expected share of the banks that default, from 0 to 1.

    Examples:
        >>> system = hf.BankSystem(10, reserves=0.5, lending_rate=0.5, volatility=0.5)
        >>> print(hf.systemic_risk(system, paths=1000, seed=1))
        0.2829 ± 0.0025
        >>> print(hf.simulate(system, paths=1000, seed=1).systemic_risk)
        0.2869 ± 0.0050
    """
    names = [methods] if isinstance(methods, str) else methods
    chosen = tuple(sorted({checks.choice(name, "a method", METHODS) for name in names}))
    plain = ReducedSystem(checked_system(system), chosen, ())
    checked = plan_run([plain], horizon, **options)
    return run(plain.with_controls(checked.settings), checked, finish=True)

"""The entry point to the limit of many banks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base import checks
from .._base.checks import Floats, Frame, Numbers
from .._base.errors import InputError, warn
from .._base.lazy import pd
from ..reserves.engine import warn_of_initial_defaults
from ..reserves.system import BankSystem, system_until
from ..runs.options import DEFAULT_MAX_MEMORY, RunKeywords, checked_resources
from ..runs.planning import plan_run
from ..runs.settings import Progress, SchemeName, Seed, checked_horizon
from .concentration import concentration_doubts, concentration_notes
from .field import MeanField, is_random, require_limit
from .mckean_vlasov import McKeanVlasovSolver
from .profiles import default_probabilities, density, without_barrier
from .random_limit import RandomLimit, random_limit
from .representative_bank import JUMP_TREATMENTS, JumpTreatment, RepresentativeBank
from .survival import default_curve, warn_if_inaccurate


@dataclass(frozen=True, eq=False, repr=False)
class Limit:
    """A banking system with infinitely many banks, from `mean_field_limit`.

    It monitors continuously.

    Attributes:
        model: The system whose limit this is.
        horizon: T, in units of time.
        jumps: How shocks were treated, "exact" or "drift".
        systemic_risk: The fraction of banks that default by the horizon, from 0 to 1.
        error: An estimate of the solver's numerical error in it.
        times: The times of the arrays below, from 0 to the horizon.
        systemic_risk_over_time: The fraction that has defaulted so far.
        error_over_time: Its numerical error.
        mean_reserve: m(t), the plain mean. It is Q1(t) when all banks have one lending rate, and
            no drift or weights.
        intensity: The shocks per bank and unit of time, averaged over the banks.
        jump_time: When the largest share of the banks defaults at once, under a large `SharedLoss`.
            None if the fraction in default does not jump.
        jump_size: That share, approximately.

    Examples:
        >>> limit = hf.mean_field_limit(hf.BankSystem(300, reserves=0.5, volatility=0.5), steps=4)
        >>> limit.systemic_risk_over_time.round(3).tolist()
        [0.0, 0.046, 0.157, 0.248, 0.317]
    """

    model: BankSystem
    horizon: float
    jumps: JumpTreatment
    systemic_risk: float
    error: float
    times: Floats
    systemic_risk_over_time: Floats
    error_over_time: Floats
    mean_reserve: Floats
    intensity: Floats
    jump_time: float | None = None
    jump_size: float = 0.0

    @cached_property
    def default_probability(self) -> Floats:
        """By bank: the chance that a bank like it defaults, among infinitely many."""
        field = MeanField(self.model, self.horizon)
        if self.model.has_feedback:
            survival = McKeanVlasovSolver(field, self.jumps).survival()
            return np.broadcast_to(np.clip(1 - survival, 0, 1), self.model.bank_count)
        chances = np.empty(field.types.of_bank.size)
        for kind in range(field.types.count):
            chances[field.types.of_bank == kind] = default_probabilities(
                RepresentativeBank(field, kind, self.jumps)
            )
        return np.broadcast_to(chances, self.model.bank_count)

    def density(
        self, reserves: Numbers, time: float | None = None, *, surviving: bool = False
    ) -> Floats:
        """The density of all banks' reserves, as a share of the banks per unit of reserves.

        Args:
            reserves: The reserves at which to give it.
            time: Above 0 and at most the horizon, which is the default.
            surviving: Leave out the banks that have defaulted, so that it integrates to the share
                that has not. A system with spillovers, or banks that leave, needs it.
        """
        points = checks.floats(reserves, "reserves")
        within = checks.Range(
            1e-15, self.horizon, f"above 0 and at most the horizon, {self.horizon:g}"
        )
        field = MeanField(
            self.model, self.horizon if time is None else checks.number(time, "time", within)
        )
        if self.model.has_feedback:
            if not surviving:
                raise InputError("where defaults have consequences, only surviving=True is offered")
            march = McKeanVlasovSolver(field, self.jumps).finest_grid()
            nodes = np.append(0, march.lattice.nodes)
            rows = zip(field.types.default_level, march.masses / march.lattice.spacing, strict=True)
            each = (
                np.interp(points, nodes + level, np.append(0, row), right=0) for level, row in rows
            )
            return np.asarray(sum(each))
        total = np.zeros(points.size)
        for kind, share in enumerate(field.types.share if points.size else ()):
            bank = RepresentativeBank(field, kind, self.jumps)
            total += share * density(bank if surviving else without_barrier(bank), points.ravel())
        return total.reshape(points.shape)

    def summary(self) -> Frame:
        """The systemic risk, its numerical error, and the final mean reserve and intensity."""
        figures = {
            "systemic_risk": self.systemic_risk,
            "numerical_error": self.error,
            "final_mean_reserve": self.mean_reserve[-1],
            "final_intensity": self.intensity[-1],
        }
        if self.jump_time is not None:
            figures |= {"jump_time": self.jump_time, "jump_size": self.jump_size}
        return pd.DataFrame({"value": figures})

    def __repr__(self) -> str:
        shocks = JUMP_TREATMENTS[self.jumps]
        return (
            f"Limit of many banks, horizon {self.horizon:g}, {shocks}, continuous monitoring\n"
            + self.summary().to_string(float_format="{:.6g}".format)
            + concentration_notes(self.model)
        )


@checks.checked_keywords
def mean_field_limit(
    system: BankSystem,
    horizon: float = 1.0,
    jumps: JumpTreatment = "exact",
    *,
    steps: int | None = None,
    paths: int = 2000,
    seed: "Seed | None" = None,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: int = DEFAULT_MAX_MEMORY,
    scheme: SchemeName | None = None,
) -> Limit | RandomLimit:
    """Solve for a system's limit as its banks are multiplied in the same proportions.

    Args:
        system: The banks. Their shocks may be `Poisson`, or `MeanFieldHawkes` without
            self-excitation or a variance of the initial excitation. Only a `Limit` allows for a
            `SharedLoss`, a `DefaultExcitation` and banks that leave. Other spillovers, a lending
            graph and support are refused.
        horizon: T, in units of time.
        jumps: "exact" keeps each shock as a jump, and is the limit of the simulated system. "drift"
            replaces shocks by their mean, an approximation that is good only for small shocks.
        steps: The result's arrays have steps + 1 times. A `Limit` has 100 by default, and its
            accuracy does not depend on them. A `RandomLimit` takes its steps as `simulate` does,
            rounded up to an even number.
        paths: The number of common paths of a `RandomLimit`. The arguments below are for it too.
        seed: The common noise and the factor are those that `simulate` draws from it. None takes a
            fresh one.
        threads: None uses all that OpenMP offers.
        progress: None, True, False or a function, as for `simulate`.
        max_memory: The most bytes that it may need.
        scheme: "exponential", the default, or "euler", as for `simulate`.

    Returns:
        A `RandomLimit` with common noise, a factor or frailty, and otherwise a `Limit`.

    Examples:
        >>> shocks = hf.MeanFieldHawkes(baseline=0.05, excitation=1.0, decay=1.2)
        >>> system = hf.BankSystem(300, 0.5, 0.5, 0.5, shocks=shocks, shock_size=-0.2)
        >>> round(hf.mean_field_limit(system).systemic_risk, 3)
        0.291
    """
    system, horizon = system_until(system, horizon), checked_horizon(horizon)
    jumps = checks.choice(jumps, "jumps", tuple(JUMP_TREATMENTS))
    machine: RunKeywords = {"threads": threads, "progress": progress, "max_memory": max_memory}
    checked_resources(**machine)
    require_limit(system)
    field = MeanField(system, horizon)
    warn_of_initial_defaults(system)
    for doubt in (doubts := list(concentration_doubts(system))):
        warn(f"{doubt}; simulate for the risk of this system")
    if is_random(system):
        machine |= {"steps": steps, "paths": paths, "seed": seed, "scheme": scheme}
        options = plan_run([system], horizon, **machine)
        steps = options.settings.steps
        return random_limit(field, jumps, options.with_settings(steps=steps + steps % 2))
    times = np.linspace(
        0, horizon, checks.whole(100 if steps is None else steps, "steps", 1, 100_000) + 1
    )
    intensity = field.intensity(times)
    if system.has_feedback:
        solver = McKeanVlasovSolver(field, jumps)
        (risk, errors), mean = solver.default_curve(times), solver.mean_reserve(times)
        intensity = intensity + solver.extra_intensity(times)
        solver.warn_of_numerical_diffusion()
        if not doubts:
            solver.warn_of_lost_weight()
        # From the end, because the value at the horizon is the most accurate.
        risk, jump = np.minimum.accumulate(risk.clip(0)[::-1])[::-1], solver.largest_jump()
    else:
        banks = (RepresentativeBank(field, kind, jumps) for kind in range(field.types.count))
        curves = [default_curve(bank, times) for bank in banks]
        risk, errors = np.tensordot(field.types.share, curves, axes=1)
        mean, jump = field.mean_reserve(times), (None, 0.0)
    risk = np.minimum(risk, 1)
    warn_if_inaccurate("the limit", errors[-1])
    times, risk, errors, mean, intensity = map(
        checks.read_only, (times, risk, errors, mean, intensity)
    )
    headline = float(risk[-1]), float(errors[-1])
    return Limit(system, horizon, jumps, *headline, times, risk, errors, mean, intensity, *jump)

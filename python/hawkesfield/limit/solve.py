"""The entry point to the limit of many banks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._base.errors import InputError, warn
from ..reserves.euler import warn_of_initial_defaults
from ..reserves.system import BankSystem
from ..runs.settings import checked_horizon
from .field import MeanField
from .one_bank import Jumps, OneBank
from .survival import default_curve

if TYPE_CHECKING:
    import pandas as pd

ROUGH = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Limit:
    """A banking system with infinitely many banks. It monitors continuously.

    Attributes:
        systemic_risk: The fraction of banks that default by the horizon.
        error: An estimate of the solver's numerical error in it.
        times: The times of the arrays below.
        systemic_risk_over_time: The fraction that has defaulted so far.
        error_over_time: Its numerical error.
        mean_reserve: m(t), which is Q1(t) when all banks have one lending rate.
        intensity: The shock intensity, averaged over the banks.
    """

    model: BankSystem
    horizon: float
    jumps: Jumps
    systemic_risk: float
    error: float
    times: Floats
    systemic_risk_over_time: Floats
    error_over_time: Floats
    mean_reserve: Floats
    intensity: Floats

    def summary(self) -> "pd.DataFrame":
        import pandas as pd

        figures = {
            "systemic_risk": self.systemic_risk,
            "numerical_error": self.error,
            "final_mean_reserve": self.mean_reserve[-1],
            "final_intensity": self.intensity[-1],
        }
        return pd.DataFrame({"value": figures})

    def __repr__(self) -> str:
        shocks = "exact jumps" if self.jumps == "exact" else "shocks approximated by a drift"
        return (
            f"Limit of many banks, horizon {self.horizon:g}, {shocks}, continuous monitoring\n"
            + self.summary().to_string(float_format="{:.6g}".format)
        )


def checked_system(system: object) -> BankSystem:
    if not isinstance(system, BankSystem):
        raise InputError(f"system must be an hf.BankSystem, but is {checks.shown(system)}")
    return system


@checks.checked_keywords
def mean_field_limit(
    system: BankSystem, horizon: float = 1.0, jumps: Jumps = "exact", *, steps: int = 100
) -> Limit:
    """Solve for a system's limit as its banks are multiplied in the same proportions.

    Args:
        jumps: "exact" keeps each shock as a jump, and is the limit of the simulated system. "drift"
            replaces shocks by their mean, an approximation that is good only for small shocks.
        steps: The result's arrays have steps + 1 times. The accuracy does not depend on it.
    """
    system, horizon = checked_system(system), checked_horizon(horizon)
    versions: tuple[Jumps, ...] = ("exact", "drift")
    jumps = checks.choice(jumps, "jumps", versions)
    times = np.linspace(0, horizon, checks.whole(steps, "steps", 1, 100_000) + 1)
    field = MeanField(system, horizon)
    if system.common_noise and np.any(system.volatility):
        raise InputError("with common_noise the limit is random; set it to 0, or simulate")
    warn_of_initial_defaults(system)
    curves = [
        default_curve(OneBank(field, kind, jumps), times) for kind in range(field.types.count)
    ]
    risk, errors = np.tensordot(field.types.share, curves, axes=1)
    risk = np.minimum(risk, 1)
    if errors[-1] > ROUGH:
        warn(f"the limit's numerical error is about {errors[-1]:.1g}; check it by simulation")
    arrays = times, risk, errors, field.mean_reserve(times), field.intensity(times)
    return Limit(
        system, horizon, jumps, float(risk[-1]), float(errors[-1]), *map(checks.frozen, arrays)
    )

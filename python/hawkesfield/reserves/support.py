"""A fund that recapitalises weak banks."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import bank_label, broadcast_to_banks, inferred_banks, per_bank
from .._base.checks import BanksLike, Floats, PerBank, PerBankLike
from .._base.errors import InputError, warn
from .._base.parts import PerBankPart
from ..runs.settings import Settings
from .factor import steepest_slopes
from .schemes import STEPS_PER_CROSSING, peak_noise
from .terms import Term

if TYPE_CHECKING:
    from .system import BankSystem

# On the logarithmic scale. It is 1e26 times the minimum equity.
HIGHEST_TARGET = 60
# So a run with a tenth of the steps, below which it warns, can just cross the gap in one.
STEPS_PER_FALL = 10


def _fastest_falls(system: "BankSystem", horizon: float, trigger: Floats, gap: Floats) -> Floats:
    """By bank, the speed at which drift, the factor's trend and lending lower it at its trigger."""
    periods, count = system.coefficients(horizon), system.bank_count
    lengths = np.diff(periods.edges)
    of_factor = np.zeros(count)
    if system.factor:
        low, high = steepest_slopes(system.factor, horizon)
        of_factor -= np.minimum(system.factor_loading * low, system.factor_loading * high)
    # About the lowest that the reserves which pull a bank can get.
    fall = horizon * of_factor.clip(0) + 2 * peak_noise(system) * horizon**0.5
    for length, drift in zip(lengths, periods.drift, strict=True):
        fall = fall + length * np.maximum(-drift, 0)
    lowest = np.min(system.reserves - fall)
    if system.banks_leave:
        lowest = max(lowest, np.min(system.default_level))
    fastest = np.zeros(count)
    for length, rate, drift in zip(lengths, periods.lending_rate, periods.drift, strict=True):
        speed = of_factor - drift + rate * np.maximum(trigger - lowest, 0)
        # The fund looks at each break, so a period with a short fall needs no more looks.
        fastest = np.maximum(fastest, np.where(STEPS_PER_FALL * speed * length > gap, speed, 0))
    return fastest


class Recapitalisation(Term, PerBankPart):
    """A fund that lifts each survivor at or below `trigger` to `target`, while its budget lasts.

    It acts at time 0 and at the end of each step, after the spillovers. The lowest bank comes
    first, and the last one may get a part. A bank that has defaulted gets nothing.

    Args:
        trigger: The reserve at or below which a bank gets help: a number, or one for each bank.
        target: The reserve that it is lifted to. It is at least the trigger.
        budget: The most that the fund spends on one path. It is in money where there are balance
            sheets, and otherwise in reserves times the banks' `size`.
        banks: Names for the entries of a trigger or target by bank.

    Examples:
        >>> fund = hf.Recapitalisation(trigger=0.2, target=0.5, budget=1.0)
        >>> system = hf.BankSystem(reserves=[0.1, 0.2, 0.9], support=fund)
        >>> round(hf.simulate(system, paths=10, seed=1).support_cost.value, 9)
        0.7
    """

    trigger: PerBank
    target: PerBank
    budget: float
    noun = "the support"
    scenario_kind = "recapitalisation"
    per_bank_arguments = ("trigger", "target")
    bank_columns: ClassVar = dict.fromkeys(per_bank_arguments, checks.ANY)
    opt_in_columns = per_bank_arguments
    # It sees a trigger only at the ends of steps, as grid monitoring sees a default.
    weak_order = 0.5
    coarse_effect = (
        "one step's noise or drift can carry a bank from above the support's trigger to its "
        "default level, before the fund sees it"
    )
    acts_between_steps = True

    def __init__(
        self,
        trigger: PerBankLike,
        target: PerBankLike,
        budget: float,
        *,
        banks: BanksLike | None = None,
    ) -> None:
        known = inferred_banks(banks, trigger=trigger, target=target)
        self._set_fields(
            trigger=per_bank(trigger, "trigger", known),
            target=per_bank(target, "target", known),
            budget=checks.number(budget, "budget", checks.AMOUNT),
            banks=known,
        )
        triggers, targets = np.broadcast_arrays(np.atleast_1d(self.trigger), self.target)
        for bank in np.flatnonzero(targets < triggers)[:1].tolist():
            whose = f" of bank {bank_label(known, bank)}" if triggers.size > 1 else ""
            raise InputError(
                f"the target{whose}, {targets[bank]:g}, is below the trigger, {triggers[bank]:g}; "
                "raise the target, or lower the trigger"
            )

    @property
    def is_idle(self) -> bool:
        return not self.budget

    def steps_for_order(self, system: "BankSystem", horizon: float) -> float:
        """Of the gap from trigger to level, a step's noise is a third and its drift a tenth."""
        noise, trigger, gap = (
            np.broadcast_to(each, system.bank_count)
            for each in (peak_noise(system), self.trigger, self.trigger - system.default_level)
        )
        falls, is_helped = _fastest_falls(system, horizon, trigger, gap), gap > 0
        with np.errstate(over="ignore"):
            rates = np.maximum(
                STEPS_PER_CROSSING * np.square(noise[is_helped] / gap[is_helped]),
                STEPS_PER_FALL * falls[is_helped] / gap[is_helped],
            )
        return float(rates.max(initial=0)) * horizon

    def to_engine(self, system: "BankSystem", settings: Settings) -> _core.ReserveTerm:
        if np.all(self.trigger <= system.default_level):
            warn("the support's trigger is not above the default level, so no bank gets any")
        sheets = system.balance_sheets
        is_logarithmic = sheets is not None and not sheets.is_ratio
        if is_logarithmic and np.max(self.target) > HIGHEST_TARGET:
            raise InputError(
                f"the support's target, {np.max(self.target):g}, is a reserve, and so the "
                "logarithm of equity over its minimum; give 0.7 for twice the minimum"
            )
        units = sheets.units if sheets else system.size
        trigger, target, units = (
            broadcast_to_banks(each, system.bank_count)
            for each in (self.trigger, self.target, units)
        )
        return _core.Recapitalisation(trigger, target, units, is_logarithmic, self.budget)

    def expected_sizes(self) -> dict[str, int]:
        return {"support_cost": 2, "support_exhausted": 1}


def cost_of_lifting_all(system: "BankSystem", fund: Recapitalisation) -> float:
    """Once, from the default level to the target, within the budget."""
    sheets, low, high = system.balance_sheets, system.default_level, fund.target
    is_helped = fund.trigger > low
    if sheets and not sheets.is_ratio:
        low, high = (np.exp(np.minimum(each, HIGHEST_TARGET)) for each in (low, high))
    costs = (sheets.units if sheets else system.size) * (high - low) * is_helped
    return min(float(np.broadcast_to(costs, system.bank_count).sum()), fund.budget)

"""What a bank's failure destroys, and which of its creditors bear it."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import bank_label, broadcast_to_banks, inferred_banks, per_bank
from .._base.checks import BanksLike, PerBank, PerBankLike
from .._base.errors import InputError
from .._base.laws import Law, RandomQuantity
from .._base.model import Model
from .._base.parts import PerBankPart

if TYPE_CHECKING:
    from .system import BankSystem

COST = checks.Range(0, 1, "between 0 and 1 (write 0.2 for 20% of total assets)")
ELASTICITY = checks.Range(-1, 0, "between -1 and 0")
# Published figures are rounded.
ROUNDING = 1e-9


class Resolution(PerBankPart):
    """How failed banks are resolved, for a system on the ratio scale.

    A failed bank's hole is `cost` times its total assets, less the equity that it failed with.
    Bail-in debt bears it first. The rest falls on the senior debts, and the deposit guarantee fund
    pays the insured deposits' part. Amounts are in the money of the balance sheets.

    Args:
        cost: The share of its total assets that a failure destroys, from 0 to 1: a number, one for
            each bank, or a frozen `scipy.stats` distribution or `Empirical` that each failure
            draws from.
        bail_in_debt: The debts that are written down first.
        insured_deposits: The deposits that the fund guarantees.
        depositor_preference: Whether insured deposits lose only what the other senior debts cannot
            bear. Otherwise all senior debts lose alike.
        size_elasticity: How the cost falls with size, from -1 to 0. A bank whose total assets are
            r > 1 times `small_bank_assets` has `cost` times r to this power.
        small_bank_assets: The total assets up to which a bank has the whole `cost`. Give it with
            `size_elasticity`.
        banks: Names for the entries of the values by bank.

    Examples:
        >>> system = hf.BankSystem(  # the second bank fails for sure, with an equity of 2
        ...     equity=[8, 8],
        ...     total_assets=100,
        ...     minimum_leverage=0.02,
        ...     drift=[0, -0.1],
        ...     reserve_scale="ratio",
        ...     resolution=hf.Resolution(cost=0.2, bail_in_debt=5, insured_deposits=40),
        ... )
        >>> round(hf.simulate(system, paths=10, seed=1).loss("creditor_loss").mean.value, 6)
        18.0
    """

    cost: PerBank | RandomQuantity
    bail_in_debt: PerBank
    insured_deposits: PerBank
    depositor_preference: bool
    size_elasticity: float | None
    small_bank_assets: float | None
    _cost_law: Law | None
    noun = "the resolution"
    scenario_kind = "resolution"
    per_bank_arguments = ("cost", "bail_in_debt", "insured_deposits")
    bank_columns: ClassVar = {
        "resolution_cost": COST,
        "bail_in_debt": checks.AMOUNT,
        "insured_deposits": checks.AMOUNT,
    }
    opt_in_columns = tuple(bank_columns)
    column_arguments: ClassVar = {"resolution_cost": "cost"}

    def __init__(
        self,
        cost: PerBankLike | RandomQuantity = 0.2,
        bail_in_debt: PerBankLike = 0.0,
        insured_deposits: PerBankLike = 0.0,
        depositor_preference: bool = False,
        *,
        size_elasticity: float | None = None,
        small_bank_assets: float | None = None,
        banks: BanksLike | None = None,
    ) -> None:
        is_random = isinstance(cost, Model) or hasattr(cost, "cdf")
        law = Law(cost, "cost") if is_random else None  # type: ignore[arg-type]
        if law and not 0 <= law.low <= law.high <= 1:
            raise InputError(
                f"cost ranges from {law.low:g} to {law.high:g}, but must stay between 0 and 1; "
                "use a distribution such as scipy.stats.beta"
            )
        debts = {"bail_in_debt": bail_in_debt, "insured_deposits": insured_deposits}
        known = inferred_banks(banks, cost=None if law else cost, **debts)
        if not isinstance(depositor_preference, bool | np.bool_):
            shown = checks.short_repr(depositor_preference)
            raise InputError(f"depositor_preference must be True or False, but is {shown}")
        if (size_elasticity is None) != (small_bank_assets is None):
            raise InputError("size_elasticity and small_bank_assets go together; give both or none")
        if size_elasticity is not None:
            size_elasticity = checks.number(size_elasticity, "size_elasticity", ELASTICITY)
            small_bank_assets = checks.number(
                small_bank_assets, "small_bank_assets", checks.POSITIVE_AMOUNT
            )
        self._set_fields(
            cost=law.given if law else per_bank(cost, "cost", known, COST),
            **{name: per_bank(each, name, known, checks.AMOUNT) for name, each in debts.items()},
            depositor_preference=bool(depositor_preference),
            size_elasticity=size_elasticity,
            small_bank_assets=small_bank_assets,
            banks=known,
        )
        self.set_derived(_cost_law=law, fixed_arguments=("cost",) if law else ())

    def cost_factors(self, total_assets: PerBank) -> tuple[PerBank, Law]:
        """The cost is the first, by bank, times a draw of the second."""
        by_size: PerBank = 1.0
        if self.size_elasticity and self.small_bank_assets:
            # The C library's pow may differ between processors in the last bit.
            sizes = np.maximum(total_assets / self.small_bank_assets, 1)
            by_size = np.round(sizes**self.size_elasticity, 9)
        if self._cost_law:
            return by_size, self._cost_law
        assert isinstance(self.cost, float | np.ndarray)
        return self.cost * by_size, Law(1.0, "cost")


NO_RESOLUTION = Resolution(cost=0.0)


def require_debts_within_assets(system: "BankSystem", interbank_debts: PerBank) -> None:
    assert system.balance_sheets is not None
    resolution, sheets = system.resolution or NO_RESOLUTION, system.balance_sheets
    parts = {
        "equity": sheets.equity,
        "bail_in_debt": resolution.bail_in_debt,
        "insured_deposits": resolution.insured_deposits,
        "debts to other banks": interbank_debts,
    }
    named = {name: broadcast_to_banks(each, system.bank_count) for name, each in parts.items()}
    assets = broadcast_to_banks(sheets.total_assets, system.bank_count)
    for bank in np.flatnonzero(sum(named.values()) > (1 + ROUNDING) * assets)[:1].tolist():
        amounts = " + ".join(
            f"{name} {each[bank]:.6g}" for name, each in named.items() if each[bank]
        )
        raise InputError(
            f"bank {bank_label(system.banks, bank)} has {amounts}, above its total assets of "
            f"{assets[bank]:.6g}; check their units"
        )


def engine_capital(system: "BankSystem") -> _core.CapitalStructure | None:
    if not ((sheets := system.balance_sheets) and sheets.is_ratio):
        return None
    resolution = system.resolution or NO_RESOLUTION
    costs, law = resolution.cost_factors(sheets.total_assets)
    target = system.target_leverage
    return _core.CapitalStructure(
        broadcast_to_banks(sheets.total_assets, system.bank_count),
        sheets.reserves(system.default_level),
        # No survivor is below its level.
        system.default_level if target is None else target - sheets.minimum_leverage,
        sheets.minimum_leverage,
        resolution.bail_in_debt / sheets.total_assets,
        resolution.insured_deposits / sheets.total_assets,
        costs,
        law.engine,
        resolution.depositor_preference,
    )

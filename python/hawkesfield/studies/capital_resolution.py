"""What reports do not hold, but losses need: the cost of a failure, and the insured deposits."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.origins import provenance, with_provenance
from ..capital.us_banks import dollars_in, resolution_by_size
from ..reserves.resolution import COST, Resolution
from ..reserves.system import BankSystem
from .quantities import Money

# Deposits, insured or not, averaged 91% of the assets of 564 US banks that failed, 2000 to 2019.
US_DEPOSIT_SHARE = 0.9
_SHARE = checks.Range(0, 1, "between 0 and 1 (write 0.6 for 60% of a bank's debts)")
_RANGES = {"cost": COST, "insured_share": _SHARE, "bail_in_share": _SHARE}
KEYS = ("resolution", *(f"resolution.{at}" for at in (*_RANGES, "depositor_preference")))


class ResolutionTerms(NamedTuple):
    """What the user gave. The shares are of each bank's debts, its total assets less its equity."""

    whole: Resolution | None = None
    cost: float | None = None
    insured_share: float | None = None
    bail_in_share: float = 0.0
    depositor_preference: bool = False

    @classmethod
    def from_overrides(cls, overrides: Mapping[str, object]) -> Self:
        if "resolution" in overrides:
            for key in overrides.keys() & KEYS[1:]:
                raise InputError(f"give resolution or {key}, but not both")
            wanted = "an hf.Resolution; or give keys such as resolution.cost"
            return cls(checks.instance(overrides["resolution"], "resolution", Resolution, wanted))
        cost, insured, bail_in = (
            checks.number(overrides[key], key, within) if key in overrides else None
            for key, within in zip(KEYS[1:], _RANGES.values(), strict=False)
        )
        preference = checks.instance(
            overrides.get(KEYS[-1], False), KEYS[-1], bool, "true or false"
        )
        terms = cls(None, cost, insured, bail_in or 0.0, preference)
        if terms.insured + terms.bail_in_share > 1 + 1e-12:
            raise InputError(
                f"resolution.insured_share ({terms.insured:g}) and resolution.bail_in_share "
                f"({terms.bail_in_share:g}) add up to more than all debts; lower one"
            )
        return terms

    @property
    def insured(self) -> float:
        return US_DEPOSIT_SHARE if self.insured_share is None else self.insured_share

    def apply_to(self, system: BankSystem, money: Money) -> BankSystem:
        if self.whole is not None:
            return system.replace(resolution=self.whole)
        assert system.balance_sheets is not None
        equity, assets = system.balance_sheets[:2]
        debts = np.subtract(assets, equity)
        if self.cost is None:
            costs = resolution_by_size(assets, dollars_in(money.text))
        else:
            costs = Resolution(self.cost)
        resolution = costs.replace(
            bail_in_debt=self.bail_in_share * debts if self.bail_in_share else 0.0,
            insured_deposits=self.insured * debts,
            depositor_preference=self.depositor_preference,
        )
        paths = ["cost", "size_elasticity", "small_bank_assets"] * (self.cost is None)
        origins = {f"resolution.{path}": "us-banks" for path in paths}
        if self.insured_share is None:
            origins["resolution.insured_deposits"] = "example"
        return with_provenance(system.replace(resolution=resolution), provenance(system) | origins)

"""From balance sheets to reserves and back, on either scale."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._base import checks
from .._base.banks import Banks, per_bank
from .._base.checks import PerBank
from .._base.errors import InputError, MissingError

ReserveScale: TypeAlias = Literal["logarithmic", "ratio"]
BALANCE_SHEET = ("equity", "total_assets", "minimum_leverage")
CREATES_EQUITY = (
    "On the logarithmic scale, lending does not conserve equity: it can add to the banks' total, "
    'or take from it. With reserve_scale="ratio" it conserves it.'
)
RATIO_CAVEAT = (
    "A reserve is a bank's equity over its total assets, less the minimum. So volatility, drift "
    "and shocks are shares of total assets, which stay as they are. The lending weights are by "
    "default the lending rates times the total assets."
)
NO_LOSS_AFTER_FAILURE = (
    "A bank takes no spillover once it has failed. So its hole leaves out what it would lose from "
    "the failures that come with its own or later, and the creditors' loss can be too low."
)
UNBALANCED_WEIGHTS = (
    "With these lending weights, lending does not conserve equity: what one bank gains, the others "
    "do not lose. The default weights conserve it."
)


class BalanceSheets(NamedTuple):
    equity: PerBank
    total_assets: PerBank
    minimum_leverage: PerBank
    is_ratio: bool

    @property
    def units(self) -> PerBank:
        """The money in which the engine counts each bank's equity."""
        return self.total_assets if self.is_ratio else self.total_assets * self.minimum_leverage

    def reserves(self, default_level: PerBank) -> PerBank:
        ratio = self.equity / self.units
        if self.is_ratio:
            found = ratio - self.minimum_leverage
        elif np.all(ratio > 0):
            found = _core.portable_log(ratio)
        else:
            # No equity has no logarithm, and a very low one would pull all other banks down.
            logarithm = _core.portable_log(np.where(ratio > 0, ratio, 1.0))
            found = np.where(ratio > 0, logarithm, default_level)
        return checks.read_only(np.asarray(found)) if np.ndim(found) else float(found)

    def equity_for(self, reserves: object, banks: Banks) -> PerBank:
        given = per_bank(reserves, "reserves", banks, checks.Range(-60, 60, "within 60 of 0"))
        ratio = given + self.minimum_leverage if self.is_ratio else _core.portable_exp(given)
        return self.units * ratio


def checked_balance_sheets(
    values: dict[str, PerBank | None], is_ratio: bool
) -> BalanceSheets | None:
    """None where reserves are given in their place."""
    missing = [key for key in BALANCE_SHEET if values[key] is None]
    if values["reserves"] is not None:
        if len(missing) < len(BALANCE_SHEET):
            raise InputError(
                "give either reserves, or equity, total_assets and minimum_leverage, but not both"
            )
        if is_ratio:
            raise InputError(
                'reserve_scale="ratio" needs balance sheets; give equity, total_assets and '
                "minimum_leverage in place of reserves"
            )
        return None
    if missing == list(BALANCE_SHEET) and not is_ratio:
        raise MissingError(
            "reserves is missing; give it, or equity, total_assets and minimum_leverage", "reserves"
        )
    equity, total_assets, leverage = (values[key] for key in BALANCE_SHEET)
    if equity is None or total_assets is None or leverage is None:
        raise MissingError(f"a balance sheet also needs {' and '.join(missing)}", missing[0])
    return BalanceSheets(equity, total_assets, leverage, is_ratio)

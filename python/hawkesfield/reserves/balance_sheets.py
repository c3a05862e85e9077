"""From balance sheets to reserves."""

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import PerBank
from .._base.errors import InputError, MissingError

BALANCE_SHEET = ("equity", "total_assets", "minimum_leverage")


def starting_reserves(values: dict[str, PerBank | None]) -> PerBank:
    missing = [key for key in BALANCE_SHEET if values[key] is None]
    reserves = values["reserves"]
    if reserves is not None:
        if len(missing) < len(BALANCE_SHEET):
            raise InputError(
                "give either reserves, or equity, total_assets and minimum_leverage, but not both"
            )
        return reserves
    if missing == list(BALANCE_SHEET):
        raise MissingError(
            "reserves is missing; give it, or equity, total_assets and minimum_leverage", "reserves"
        )
    equity, total_assets, leverage = (values[key] for key in BALANCE_SHEET)
    if equity is None or total_assets is None or leverage is None:
        raise MissingError(f"a balance sheet also needs {' and '.join(missing)}", missing[0])
    ratio = equity / (leverage * total_assets)
    logarithm = _core.portable_log(ratio) if np.all(ratio > 0) else _at_level(ratio, values)
    return logarithm if isinstance(logarithm, float) else checks.read_only(logarithm)


def _at_level(ratio: PerBank, values: dict[str, PerBank | None]) -> PerBank:
    """No equity has no logarithm, and a very low one would pull all other banks down with it."""
    level = values["default_level"]
    assert level is not None
    starts = np.where(ratio > 0, _core.portable_log(np.where(ratio > 0, ratio, 1.0)), level)
    return starts if starts.ndim else float(starts)

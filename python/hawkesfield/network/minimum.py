"""The least ratio of equity to total assets that a stress test holds the survivors to."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.errors import InputError
from .clearing import TIE


class MinimumRatio(NamedTuple):
    """By bank. The total assets are those before the losses, as on a system's ratio scale."""

    ratio: Floats
    total_assets: Floats
    equity_before: Floats
    # Equity over total assets after all losses but those on other banks.
    ratio_if_paid: Floats

    def shortfall(self, equity: Floats) -> Floats:
        """max(0, ratio * total_assets - equity). Rounding puts no bank below its minimum."""
        gap = self.ratio - equity / self.total_assets
        return np.where(gap > TIE, gap * self.total_assets, 0.0)


def required_minimum(minimum: MinimumRatio | None) -> MinimumRatio:
    if minimum is None:
        raise InputError("this figure needs a StressTest with a minimum_leverage, such as 0.02")
    return minimum

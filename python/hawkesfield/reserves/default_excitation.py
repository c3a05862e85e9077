"""Defaults that raise the other banks' intensity of shocks."""

import math
from collections.abc import Sequence
from typing import Self

from .. import _core
from .._base import checks
from .._base.checks import Floats
from ..network.spillovers import Spillover
from ..shocks.kernels import decay_integral


class DefaultExcitation(Spillover):
    """Every default makes shocks to the survivors likelier (Giesecke, Spiliopoulos and Sowers).

    When bank j defaults, each survivor's intensity jumps by `excitation` times j's share of the
    banks' total `size`. Like every spillover, it acts at the end of the step. The shocks that it
    causes have the system's `shock_size` and marks, and excite others as any shock does. A
    `Frailty` multiplies this intensity too. It needs neither balance sheets nor other `shocks`.

    Args:
        excitation: The jump in a survivor's intensity if all of the size defaulted, in events per
            unit of time.
        decay: The rate at which that jump fades, per unit of time.

    Examples:
        >>> panic = hf.DefaultExcitation(excitation=5.0, decay=2.0)
        >>> system = hf.BankSystem(20, 1.0, volatility=0.7, shock_size=-0.5, spillovers=[panic])
        >>> table = hf.by_channel(system, steps=20, paths=500, seed=1)
        >>> table.index.tolist(), bool(table["systemic_risk"].iloc[1] > 0)
        (['own noise', 'default excitation'], True)
    """

    excitation: float
    decay: float
    section_name = "default_excitation"
    needs_balance_sheets = False
    causes_shocks = True

    def __init__(self, excitation: float, decay: float) -> None:
        self._set_fields(
            excitation=checks.number(excitation, "excitation", checks.NON_NEGATIVE),
            decay=checks.number(decay, "decay", checks.POSITIVE),
        )

    @classmethod
    def to_engine(cls, channels: Sequence[Self], units: Floats, sizes: Floats) -> _core.Spillover:
        fading = [(each.excitation, each.decay) for each in channels]
        return _core.DefaultExcitation(fading, sizes / math.fsum(sizes))

    def most_shocks(self, horizon: float) -> float:
        return self.excitation * decay_integral(self.decay, horizon)

    @property
    def is_idle(self) -> bool:
        return not self.excitation

"""The rows that cpp/reserves/indicators.cpp records. Each field runs over paths."""

from typing import NamedTuple

from .._base.checks import Floats


class Outcomes(NamedTuple):
    defaults: Floats
    systemic_event: Floats
    final_mean_reserve: Floats


class Scores(NamedTuple):
    """Checkpoints name a control variate by its place here."""

    default_share: Floats
    # Its expectation given the ends of all steps.
    conditional_share: Floats
    final_mean_reserve: Floats
    shocks: Floats

"""The rows that cpp/reserves/indicators.cpp records. Each field runs over paths."""

from typing import NamedTuple

from .._base.checks import Floats
from .loss_distribution import MEASURES


class Outcomes(NamedTuple):
    defaults: Floats
    systemic_event: Floats
    final_mean_reserve: Floats


def read_outcomes(rows: Floats, is_ratio: bool) -> tuple[Outcomes, dict[str, Floats]]:
    """On the ratio scale, each measure in money follows."""
    names, own = list(MEASURES) if is_ratio else [], len(Outcomes._fields)
    columns = rows.reshape(-1, own + len(names)).T
    return Outcomes(*columns[:own]), dict(zip(names, columns[own:], strict=True))


class Scores(NamedTuple):
    """Checkpoints name a control variate by its place here."""

    default_share: Floats
    # Its expectation given the ends of all steps.
    conditional_share: Floats
    final_mean_reserve: Floats
    shocks: Floats

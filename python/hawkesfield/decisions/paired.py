"""Run several models on the same random numbers, and tally differences path by path."""

from collections.abc import Sequence

import numpy as np

from .._base.checks import Floats
from .._base.errors import InputError
from .._base.estimate import Estimate, from_moments
from ..runs.options import Options
from ..runs.plan import Plan
from ..runs.runner import run_plan
from ..runs.settings import Settings
from ..runs.simulable import Outcome, Simulable


def run_paired(
    runs: Sequence[tuple[Simulable[Outcome], Settings]], contrasts: Floats, options: Options
) -> tuple[list[Outcome], Estimate[Floats]]:
    """Each run's result, and by contrast and figure the estimate of a weighted sum of the runs."""
    model = runs[0][0]
    if not model._figures:
        raise InputError(f"a {type(model).__name__} cannot be compared path by path")
    plan = Plan(tuple(runs), contrasts, options.targets)
    totals, paths = run_plan(plan, options.resources)
    sums = totals["differences"].reshape(len(contrasts), -1, 2)
    estimate = from_moments(sums[..., 0], sums[..., 1], paths)
    # A probability on which the runs never differed could still differ on one path in all.
    floors = (
        np.abs(contrasts).max(axis=1)[:, None]
        / paths
        * np.isin(model._figures, model._probabilities)
    )
    errors = np.where(estimate.stderr > 0, estimate.stderr, floors)
    results = [each._result(*plan.share(at, totals, paths)) for at, (each, _) in enumerate(runs)]
    return results, Estimate(estimate.value, errors, paths)

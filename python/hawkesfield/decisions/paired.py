"""Run several models on the same random numbers, and tally differences path by path."""

from collections.abc import Sequence
from typing import Generic, NamedTuple

import numpy as np

from .._base.checks import Floats, Integers
from .._base.errors import InputError, warn
from .._base.estimate import Estimate
from .._base.rare_events import RareEventBound
from ..runs.coupled import mean_differences
from ..runs.options import Options
from ..runs.plan import Plan
from ..runs.result import AnyResult, Found
from ..runs.runner import run_plan
from ..runs.settings import Settings
from ..runs.simulable import Simulable


class PairedResults(NamedTuple, Generic[Found]):
    """Each run's result. By contrast and figure, its mean and the paths on which runs differed."""

    results: list[Found]
    contrasts: Estimate[Floats]
    differing: Integers


def run_paired(
    runs: Sequence[tuple[Simulable[Found], Settings]],
    contrasts: Floats,
    options: Options,
    finished: int = 0,
) -> PairedResults[Found]:
    """A contrast is a weighted sum of the runs. The first `finished` results are for the user."""
    # Of two lists of figures, the longer starts with the shorter.
    model = min((each for each, _ in runs), key=lambda each: len(each.paired_figures))
    if not model.paired_figures:
        raise InputError(f"a {type(model).__name__} cannot be compared path by path")
    plan = Plan(tuple(runs), contrasts, options.targets)
    totals, paths = run_plan(plan, options.resources)
    shares = [(each, plan.share(at, totals, paths)) for at, (each, _) in enumerate(runs)]
    results = [each.finish_run(*share, options) for each, share in shares[:finished]]
    results += [each.make_result(*share) for each, share in shares[finished:]]
    by_run = [[_one_path(each, model, name) for name in model.paired_figures] for each in results]
    weight, floor = (
        np.array([(np.abs(row)[:, None] * part).max(axis=0) for row in contrasts])
        for part in np.transpose(by_run, (2, 0, 1))
    )
    differing = totals["differing"].reshape(len(contrasts), -1)
    return PairedResults(results, mean_differences(totals, paths, weight, floor), differing)


def warn_if_dates_differ(models: Sequence[Simulable[object]], settings: Settings) -> bool:
    """Whether they do. On a grid the dates are part of the question, and breaks move them."""
    if settings.monitoring != "grid":
        return False
    first = models[0].step_times(settings.horizon, settings.steps)
    others = (each.step_times(settings.horizon, settings.steps) for each in models[1:])
    if all(np.allclose(each, first, rtol=1e-9, atol=0) for each in others):
        return False
    warn(
        "the models are monitored on different dates, because a step ends on each break, and their "
        "difference includes the effect of that; give them the same breaks, put the breaks on "
        'multiples of horizon / steps, or use monitoring="continuous"'
    )
    return True


def _one_path(result: AnyResult, model: Simulable[object], name: str) -> tuple[float, float]:
    """How far a path can move the figure, and the part of that which pairing cannot rule out."""
    if name in model.probability_figures:
        return 1 / result.paths, 0.0
    figure = result.figure_named(name)
    unseen = figure.rare_event_bound or RareEventBound()
    usual = figure.sample_stderr / np.sqrt(result.paths) if result.paths > 1 else 0.0
    return max(float(unseen.weight), usual), float(unseen.floor)

"""Plan a run: from its keywords to the steps and paths that it needs, by pilots if need be."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from .options import Options, RunKeywords
from .simulable import Simulable


def plan_run(
    models: Sequence[Simulable[object]], horizon: float = 1.0, **given: Unpack[RunKeywords]
) -> Options:
    """For models of one kind on the same paths, with steps and paths that suit them all."""
    options = Options.checked(models, horizon, **given)
    settings, resources = options.settings, options.resources
    if options.tolerance is None:
        asked = {key: getattr(settings, key) for key in ("horizon", "steps", "paths", "seed")}
        # Earlier releases did not refine the steps, and their runs must go on as they began.
        has_begun = resources.checkpoint and resources.checkpoint.holds(models[0], **asked)
        if given.get("steps") is not None or has_begun:
            return options
    plans = [each.plan_steps(settings, resources.for_pilot(), options.tolerance) for each in models]
    settings = settings.first(max(plan.settings.paths for plan in plans))
    if any(plan.settings.steps != settings.steps for plan in plans):
        settings = replace(settings, steps=max(plan.settings.steps for plan in plans))
    return replace(options, settings=settings, pilot=None if plans[1:] else plans[0].pilot)

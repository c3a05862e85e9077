"""Choose the step of a derivative from how a short run, on other random numbers, responds."""

from dataclasses import replace

import numpy as np

from .._base.errors import InputError, LimitError
from ..runs.options import Options
from ..runs.result import AnyResult
from ..runs.runner import run
from ..runs.simulable import Simulable
from .differences import RESOLUTION, Difference, differences, figures_of, neighbours

USUAL_SHARE = 0.05
MOST_TRIALS, MOST_GROWTH = 12, 32
# A slope that has levelled off within the step loses half over twice the step.
LEVELLED_OFF = 0.4
# Slopes over a step and over its double disagree beyond this share.
WIDEST_GAP = 0.15
# A step that changes this many paths of the full run gives a slope to about a tenth.
PLENTY_MOVED = 100


def tolerance(share: float) -> float:
    """The gap that a step may leave, relative to its slope. It grows as a smooth figure's does."""
    return min(0.03 * (share / USUAL_SHARE) ** 2, WIDEST_GAP)


class StepSizePilot:
    """Its steps depend on the model, the settings and the seed, and on nothing else."""

    def __init__(self, model: Simulable[AnyResult], options: Options, share: float) -> None:
        given = options.settings.paths
        paths = max(min(given // 4, 1000), min(given // 16, 4000), 1)
        self._model, self._share, self._full_paths = model, share, given
        self._known = model.named_parameters().until(options.settings.horizon)
        self._options = options.for_side_run(
            paths=paths, seed=options.settings.with_other_seed().seed
        )
        self._enough_paths = max(min(0.6 * share * max(paths, 1000), paths / 10), 1)
        base, self._guarded = self._base()
        figures = figures_of(base, model)
        # The main figure leads, unless it is certain, as the cost of a plant without prices is.
        self.figure = next((at for at, each in enumerate(figures) if each.stderr), 0)
        value = figures[self.figure].value
        is_chance = model.paired_figures[self.figure] in model.probability_figures
        self._enough_churn = 2 * share * (min(value, 1 - value) if is_chance else abs(value))

    def _base(self) -> tuple[AnyResult, Options]:
        """The model's result, and options that stop any trial with many times its events."""
        resources, most = self._options.resources, 64

        def capped(events: int) -> Options:
            lower = replace(resources, max_events=min(events, resources.max_events))
            return replace(self._options, resources=lower)

        while True:
            try:
                return run(self._model, capped(most)), capped(8 * most)
            except LimitError:
                if most >= resources.max_events:
                    raise
                most *= 4

    def step(self, name: str) -> float:
        known = self._known
        step = self._share * known.first_scale(name, self._options.settings.horizon)
        first = found = self._trial(name, step, self._options)
        for _ in range(MOST_TRIALS):
            if not (shorter := self.shorter(name, found)):
                break
            found = self._trial(name, shorter, self._options)
        if found is not first:
            return found.step
        if not known.has_scale(name):
            return self._grow_step(name, first).step
        moved = first.moved[self.figure] * self._full_paths / self._options.settings.paths
        if self._lack(first) < 20 or moved >= PLENTY_MOVED:
            return step
        # A parameter near zero. Its own scale is given up only for a step that shows a slope.
        grown = self._grow_step(name, first)
        is_clear = abs(grown.slope.value[self.figure]) > 2 * grown.slope.stderr[self.figure]
        return grown.step if is_clear else step

    def shorter(self, name: str, found: Difference) -> float | None:
        """For a step that is bent. It stops short of rounding, in which a jump would vanish."""
        step = found.step / (8 if found.disagrees(LEVELLED_OFF)[self.figure] else 2)
        least = 10 * RESOLUTION * self._known.magnitude(name)
        return step if self._is_bent(found) and step >= least else None

    def _trial(self, name: str, step: float, options: Options) -> Difference:
        return differences(self._model, {name: step}, options)[1][name]

    def _is_bent(self, found: Difference) -> bool:
        return bool(found.disagrees(tolerance(self._share))[self.figure])

    def _lack(self, found: Difference) -> float:
        """The factor by which the response is too small."""
        moved, churn = found.moved[self.figure], found.churn[self.figure]
        return max(self._enough_paths / moved, self._enough_churn / churn) if churn else np.inf

    def _suits_the_grid(self, name: str, step: float) -> bool:
        """A higher rate may need more steps in time than the run has."""
        horizon, steps = self._options.settings.horizon, self._options.settings.steps
        most = 2 * max(steps, self._model.choose_steps(horizon, None, "euler"))
        around = neighbours(self._model, name, step, horizon)[1].values()
        return all(each.choose_steps(horizon, None, "euler") <= most for each in around)

    def _grow_step(self, name: str, first: Difference) -> Difference:
        """The longest straight step, up to one with enough response. Without any, the first."""
        best, last, limit = first, first, np.inf
        for _ in range(MOST_TRIALS):
            # Once a step has proved too long, the search closes in on it.
            growth = min(self._lack(last), MOST_GROWTH, np.sqrt(limit / last.step))
            if growth < 1.5:
                break
            step = float(last.step * growth)
            try:
                suits = self._suits_the_grid(name, step)
                found = self._trial(name, step, self._guarded) if suits else None
            except InputError:
                found = None
            if found is None or self._is_bent(found) or self._has_stalled(last, found):
                limit = step
            else:
                last = found
                best = found if found.moved[self.figure] else best
        return best

    def _has_stalled(self, short: Difference, long: Difference) -> bool:
        """A response that no longer grows with the step, or has no room to, has levelled off."""
        before, after = (each.churn[self.figure] for each in (short, long))
        return bool(long.is_spent[self.figure] or after < before * (long.step / short.step) ** 0.25)

"""How much of a model's figures is contagion: the Shapley split between its channels."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias

import numpy as np

from .._base.checks import Floats
from .._base.errors import LimitError, muted_warnings
from .._base.estimate import Estimate
from .._base.record import Record
from ..runs.coupled import CoupledJob, contrast_tally, mean_differences
from ..runs.options import Options
from ..runs.runner import run
from ..runs.settings import Resources, Settings
from ..runs.simulable import Simulable
from ..runs.tally import Job, Totals
from .process import ShockProcess

# Each one doubles the runs.
MOST_SPILLOVERS = 6

# A variant of a model: its shocks, and the names of the spillovers that it has.
Variant: TypeAlias = tuple[ShockProcess | None, tuple[str, ...]]
# The weight of each variant.
Contrast: TypeAlias = Mapping[Variant, float]


class WeightedRuns(Simulable[Estimate[Floats]], Record):
    """Models on the same paths. The result is by row of `weights` and by figure of the split."""

    models: tuple[Simulable[object], ...]
    weights: Floats
    crisis: int | None = None

    def make_job(self, settings: Settings, resources: Resources) -> Job:
        model = self.models[0]
        # A short range at a time is all that is kept.
        short = replace(settings.plain().first(1), indicators=(model.split_indicator,))
        with muted_warnings():
            jobs = [each.make_job(short, resources.for_records()) for each in self.models]
        return CoupledJob(
            jobs,
            lambda found: contrast_tally(
                self.weights, [model.split_figures(records, self.crisis) for *_, records in found]
            ),
        )

    def make_result(self, settings: Settings, totals: Totals) -> Estimate[Floats]:
        reach = np.abs(self.weights).max(axis=1)
        return mean_differences(totals, settings.paths, reach / settings.paths)


def shapley_contrasts(
    shocks: ShockProcess | None, spillovers: Sequence[str], splits_excitation: bool = False
) -> dict[str, Contrast]:
    """By name: "total", "base", "contagion" between them, and each player's part of that.

    A player's part is the sum over the sets S of other players of
    |S|! (n - |S| - 1)! / n! (v(S with it) - v(S)). With `splits_excitation`, the "extra shocks"
    are what excitation would add if all shocks came independently, and "bunching" is the rest.
    """
    if len(spillovers) > MOST_SPILLOVERS:
        raise LimitError(
            f"a Shapley split takes at most {MOST_SPILLOVERS} spillovers, not {len(spillovers)}; "
            'join those of one kind, or use method="sequential"'
        )
    calm = shocks and shocks.without_contagion()
    is_excited = bool(shocks and shocks.has_excitation)
    players = [*["excitation"] * is_excited, *spillovers]

    def variant(members: set[str]) -> Variant:
        process = calm if is_excited and "excitation" not in members else shocks
        return process, tuple(name for name in spillovers if name in members)

    whole, base = variant(set(players)), variant(set())
    found: dict[str, Contrast] = {"total": {whole: 1}, "base": {base: 1}}
    found["contagion"] = difference(found["total"], found["base"])
    for player in players:
        part: dict[Variant, float] = {}
        for others, weight in _coalitions([each for each in players if each != player]):
            part |= {variant({*others, player}): weight, variant(others): -weight}
        found[player] = part
    if is_excited and splits_excitation:
        found["extra shocks"] = {
            (process and process.without_clustering(), names): weight
            for (process, names), weight in found["excitation"].items()
        }
        found["bunching"] = difference(found["excitation"], found["extra shocks"])
    return found


def _coalitions(others: Sequence[str]) -> Iterator[tuple[set[str], float]]:
    for size in range(len(others) + 1):
        weight = 1 / ((len(others) + 1) * math.comb(len(others), size))
        yield from ((set(members), weight) for members in combinations(others, size))


def difference(first: Contrast, second: Contrast) -> Contrast:
    weights = Counter(first)
    weights.subtract(second)
    return {variant: weight for variant, weight in weights.items() if weight}


def run_contrasts(
    contrasts: Mapping[str, Contrast],
    model_of: Callable[[Variant], Simulable[object]],
    options: Options,
    crisis: int | None = None,
) -> dict[str, Estimate[Floats]]:
    """Each variant runs once, however many contrasts weight it."""
    variants = list(dict.fromkeys(variant for each in contrasts.values() for variant in each))
    weights = np.array([[each.get(at, 0.0) for at in variants] for each in contrasts.values()])
    found = run(WeightedRuns(tuple(map(model_of, variants)), weights, crisis), options)
    return {name: found[row, :] for row, name in enumerate(contrasts)}

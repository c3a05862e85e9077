"""The figures behind the sentences that several studies share."""

from collections.abc import Collection
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from .._base.banks import Banks, count_of, name_of
from .._base.checks import Floats
from .._base.estimate import Estimate
from .._base.model import Model, is_sparse
from .._base.origins import leaves
from ..runs.defaults import DefaultsResult, crisis_size, notable_counts
from ..shocks.baseline import Piecewise
from .quantities import Cell, Quantity
from .tabulation import as_json

MOST_NAMED = 3
# The chance of ranking banks that do not differ.
FALSE_RANKINGS = 0.003
# The plots behind the chance of a crisis.
CRISIS_PLOTS = ("default_counts", "default_tail")
# A share of a total that is known less well than this would mislead.
MOST_RELATIVE_ERROR = 0.2


def tail_rows(
    runs: Collection[DefaultsResult[Model]], is_named: bool = True, crisis: int | None = None
) -> tuple[list[list[Cell]], list[str]]:
    """The chances of so many defaults in each run, and what each row means."""
    first = next(iter(runs))
    banks, event = count_of(first.banks), first.event_word
    meanings = {
        count: f"The chance that at least {count:,} of the {banks:,} banks {event}."
        for count in sorted({*notable_counts(banks), crisis or 1})
    }
    if is_named:
        meanings[crisis or crisis_size(banks)] = "The chance of what this report calls a crisis."
    meanings[1] = f"The chance that any bank {event}s" + (
        ", which this report calls a crisis." if crisis == 1 else "."
    )
    rows: list[list[Cell]] = [
        [f"P({at:,} or more {event}s)", *(each.at_least(at) for each in runs)] for at in meanings
    ]
    return rows, list(meanings.values())


class Crisis(NamedTuple):
    """The event that `size` or more of the banks default."""

    banks: int
    size: int
    probability: Quantity
    any_default: Quantity
    # Whether the user set the size.
    is_chosen: bool = False

    @classmethod
    def of(cls, result: DefaultsResult[Model], chosen: int | None = None) -> Self:
        banks = count_of(result.banks)
        size = chosen or crisis_size(banks)
        chances = Quantity.of(result.at_least(size)), Quantity.of(result.at_least(1))
        return cls(banks, size, *chances, chosen is not None)

    def figures(self) -> dict[str, object]:
        assert self.probability.estimate is not None
        return {"crisis": {"defaults": self.size, **as_json(self.probability.estimate)}}


def are_alike(model: Model, count: int) -> bool:
    """Whether no parameter tells one of this many banks from another."""

    def differs(value: object) -> bool:
        if isinstance(value, Piecewise):
            return value.banks is not None and bool(np.ptp(value.rates, axis=1).any())
        if isinstance(value, Model):
            return not are_alike(value, count)
        if isinstance(value, np.ndarray):
            return count in value.shape and bool(np.ptp(value))
        return is_sparse(value)

    return not any(differs(leaf.value) for leaf in leaves(model))


def differ_clearly(figures: Quantity) -> bool:
    """Whether a ranking of these figures is more than noise, by Bonferroni's bound over pairs."""
    values, errors = figures.value, 0.0 if figures.stderr is None else figures.stderr
    margin = -NormalDist().inv_cdf(FALSE_RANKINGS / values.size**2) * np.sqrt(2) * errors
    rounding = 1e-9 * np.nanmax(np.abs(values))
    return bool(np.nanmax(values - margin / 2) > np.nanmin(values + margin / 2) + rounding)


def largest_first(values: Floats, most: int | None = None) -> list[int]:
    """Their positions. Equal values keep their order, and NaN comes last."""
    return list(map(int, np.argsort(-values, kind="stable")[:most]))


def leaders(banks: Banks, figures: Quantity) -> list[Quantity]:
    """The largest positive figures, each labelled with its bank."""
    order = largest_first(figures.value, MOST_NAMED)
    return [figures.at(at, name_of(banks, at)) for at in order if figures.value[at] > 0]


def share_of(
    part: float, part_error: float, whole: Estimate[float], covariance: float = 0
) -> Quantity | None:
    """By the delta method. None if the whole is too poorly known."""
    if not whole.stderr < MOST_RELATIVE_ERROR * whole.value:
        return None
    share = part / whole.value
    variance = part_error**2 - 2 * share * covariance + (share * whole.stderr) ** 2
    return Quantity(share, max(variance, 0) ** 0.5 / whole.value, "share")

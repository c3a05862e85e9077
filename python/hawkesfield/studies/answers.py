"""The sentences that studies of defaulting banks share."""

from collections.abc import Callable, Collection
from statistics import NormalDist

import numpy as np

from .._base.banks import Banks, count_of, name_of
from .._base.checks import Floats
from .._base.estimate import Estimate
from .._base.model import Model, is_sparse
from .._base.origins import leaves
from ..runs.defaults import DefaultsResult, crisis_size, marked_counts
from ..runs.result import AnyResult
from .words import chance, counted, joined, percent

MOST_NAMED = 3
# The chance of ranking banks that do not differ.
FALSE_RANKINGS = 0.003
# The plots behind the chance of a crisis.
LEADING = ("default_counts", "default_tail")
# A share of a total that is known less well than this would mislead.
MOST_RELATIVE_ERROR = 0.2


def tail_rows(
    runs: Collection[DefaultsResult[Model]], is_named: bool = True
) -> tuple[dict[str, list[Estimate[float]]], list[str]]:
    """The chances of so many defaults in each run, and what each row means."""
    first = next(iter(runs))
    banks, event = count_of(first.banks), first._event
    meanings = {
        count: f"The chance that at least {count:,} of the {banks:,} banks {event}."
        for count in marked_counts(banks)
    }
    if is_named:
        meanings[crisis_size(banks)] = "The chance of what this report calls a crisis."
    meanings[1] = f"The chance that any bank {event}s."
    rows = {f"P({at:,} or more {event}s)": [each.at_least(at) for each in runs] for at in meanings}
    return rows, list(meanings.values())


def within(result: AnyResult) -> str:
    return f"Within the horizon of {counted(result.horizon, 'time unit')}"


def crisis_chance(
    result: DefaultsResult[Model], when: str, verb: str = "default", is_named: bool = True
) -> str:
    """A study in which a crisis means something else does not name the event."""
    banks, first = count_of(result.banks), chance(result.at_least(1))
    if banks == 1:
        return f"{when}, the chance that the bank will {verb} is {first}."
    size = crisis_size(banks)
    who = "both banks" if banks == 2 else f"at least {size:,} of the {banks:,} banks"
    event = f"of a crisis, in which {who} {verb}," if is_named else f"that {who} {verb}"
    return (
        f"{when}, the chance {event} is {chance(result.at_least(size))}, and the chance that any "
        f"bank does is {first}."
    )


def are_alike(model: Model, count: int) -> bool:
    """Whether no parameter tells one of this many banks from another."""

    def differs(value: object) -> bool:
        if isinstance(value, Model):
            return not are_alike(value, count)
        if isinstance(value, np.ndarray):
            return count in value.shape and bool(np.ptp(value))
        return is_sparse(value)

    return not any(differs(leaf.value) for leaf in leaves(model))


def differ_clearly(values: Floats, errors: Floats | float = 0.0) -> bool:
    """Whether a ranking of these figures is more than noise, by Bonferroni's bound over pairs."""
    margin = -NormalDist().inv_cdf(FALSE_RANKINGS / values.size**2) * np.sqrt(2) * errors
    rounding = 1e-9 * np.nanmax(np.abs(values))
    return bool(np.nanmax(values - margin / 2) > np.nanmin(values + margin / 2) + rounding)


def leaders(banks: Banks, values: Floats, shown: Callable[[int], str]) -> str:
    """The banks with the largest positive values, each with its figure. Empty if there is none."""
    order = np.argsort(-values, kind="stable")[:MOST_NAMED].tolist()
    named = [f"{name_of(banks, at)} ({shown(at)})" for at in order if values[at] > 0]
    return joined(named) if named else ""


def likeliest_banks(result: DefaultsResult[Model], sizes: Floats | None = None) -> str:
    chances, banks = result.default_probability, result.banks
    if count_of(banks) == 1:
        return "There is only one bank, so there is none to rank."
    if are_alike(result.model, count_of(banks)):
        return (
            "The banks are all alike, so none matters more than another: the chance that a given "
            f"one defaults is {chance(result.systemic_risk)}."
        )
    named = leaders(banks, chances.value, lambda at: chance(chances[at]))
    if not named:
        return f"No bank defaulted on any of the {result.paths:,} paths, so none can be ranked."
    text = f"Default is likeliest for {named}"
    if not differ_clearly(chances.value, chances.stderr):
        text = f"These {result.paths:,} paths show no bank to be likelier to default than another"
    if (
        sizes is not None
        and np.ptp(sizes)
        and differ_clearly(sizes * chances.value, sizes * chances.stderr)
    ):
        heaviest = name_of(banks, int(np.argmax(sizes * chances.value)))
        text += f"; weighed by size, {heaviest} matters most"
    return f"{text}."


def share_of(part: float, part_error: float, whole: Estimate[float], covariance: float = 0) -> str:
    """By the delta method. Empty if the whole is too poorly known."""
    if not whole.stderr < MOST_RELATIVE_ERROR * whole.value:
        return ""
    share = part / whole.value
    variance = part_error**2 - 2 * share * covariance + (share * whole.stderr) ** 2
    return percent(share, max(variance, 0) ** 0.5 / whole.value)

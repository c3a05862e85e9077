"""What to know before using a Hawkes fit."""

import numpy as np

from .._base.checks import Floats
from .hawkes_search import TOLERANCE, Maximum
from .likelihood import Likelihood

# In log-likelihood, and as the decay's relative error.
SIGNIFICANT_GAIN, MAX_DECAY_ERROR = 6, 0.3


def _chance_gain(likelihood: Likelihood) -> float:
    """Without excitation a decay has no meaning, so a search over it finds some by chance."""
    entries = likelihood.free[:, 1:-1].sum()
    return float(entries / 2 + np.sqrt(entries) + SIGNIFICANT_GAIN)


def fit_warnings(likelihood: Likelihood, best: Maximum, lead: float, parameters: int) -> list[str]:
    doubts = []
    if not best.are_distinct or best.lead < _chance_gain(likelihood):
        doubts.append(
            f"The events do not tell {len(best.tables)} scales apart, so do not rely on each "
            "scale's figures or errors. Lower scales, or observe for longer."
        )
    excited = [scale for scale, table in enumerate(best.tables) if table[:, 1:-1].any()]
    for scale in excited or [0]:
        table, errors = best.tables[scale], best.errors[scale]
        doubts += _scale_warnings(likelihood, table, errors, best.gain, lead, parameters)
    return list(dict.fromkeys(doubts))


def _scale_warnings(
    likelihood: Likelihood, table: Floats, errors: Floats, gain: float, lead: float, parameters: int
) -> list[str]:
    """The errors take the likelihood to be a parabola. `lead` is its lead over Poisson's."""
    is_excited, free = bool(table[:, 1:-1].any()), likelihood.free
    is_bound = is_excited and bool(likelihood.is_decay_at_bound(table[0, -1]))
    chance = _chance_gain(likelihood)
    is_vague = errors[0, -1] > MAX_DECAY_ERROR * table[0, -1] or (
        free[:, :-1].all() and lead < chance
    )
    findings = {
        "The fit did not converge, so do not rely on it. Fix the decay, or mask some entries.": (
            not gain < TOLERANCE
        ),
        "The best fit has no excitation, so the decay means nothing and the errors are rough.": (
            free[0, -1] and not is_excited
        ),
        "The decay is at the end of what these events can show, so it is only a bound.": is_bound,
        "The events show the decay only vaguely, so all errors may be far too small. Fix the "
        "decay, or observe for longer.": free[0, -1] and is_excited and is_vague and not is_bound,
        "There are fewer than ten events for each parameter, so the errors are rough.": (
            likelihood.counts.sum() < 10 * parameters
            or (likelihood.counts < 5 * free[:, :-1].sum(axis=1)).any()
        ),
        "The times are rounded too coarsely for this decay, which biases the fit by more than its "
        "errors show.": (
            is_excited
            and likelihood.tied > 2
            and likelihood.shortest_gap * table[0, -1] * np.sqrt(likelihood.counts.sum()) > 2
        ),
    }
    return [note for note, applies in findings.items() if applies]


def fit_remarks(likelihood: Likelihood, tables: Floats, radius: float) -> list[str]:
    zeros = int((likelihood.free & (tables == 0))[:, :, 1:-1].sum())
    is_excited = bool(tables[:, :, 1:-1].any())
    findings = {
        f"The fit is explosive: its branching ratio is {radius:.4g}, so it has no stationary state "
        "and holds only over the observed time.": radius >= 1,
        f"{zeros:,} entries of the excitation are zero, and their errors are rough.": (
            zeros and (is_excited or not likelihood.free[0, -1])
        ),
        f"{likelihood.tied:,} events share their instant with another, and do not excite each "
        "other. Ties count against the rescaling test.": likelihood.tied,
    }
    return [note for note, applies in findings.items() if applies]

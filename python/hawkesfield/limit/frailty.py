"""The shocks that a bank expects, given each path of the frailty."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .excitation import MOST_EVENTS, MeanExcitation, require_few_events
from .field import MeanField


class FrailShocks(NamedTuple):
    # By path, step and type.
    events: Floats
    # By path and time, averaged over the banks.
    intensity: Floats


def frailty_periods(field: MeanField) -> int:
    return field.frailty.period_starts(field.horizon).size if field.frailty else 0


def frailty_levels(field: MeanField, normals: Floats) -> Floats:
    """F by path and period: log F_k = its mean + v_k, v_k = persistence v_k-1 + volatility e_k."""
    frailty = field.frailty
    assert frailty is not None
    news = frailty.volatility * normals
    for period in range(1, news.shape[1]):
        news[:, period] += frailty.persistence * news[:, period - 1]
    logs = frailty.log_moments(field.horizon)[0] + news
    return np.asarray(np.exp(np.minimum(logs, frailty.highest_logarithm)))


def frail_shocks(field: MeanField, levels: Floats, times: Floats) -> FrailShocks:
    """A bank's intensity is F (its baseline + what is left of its initial excitation + h)."""
    assert field.frailty is not None
    types, paths = field.types, len(levels)
    starts = field.frailty.period_starts(field.horizon)
    # Within each piece between two knots, the frailty and the baselines are constant.
    knots = np.unique(np.concatenate([times, starts, np.ravel(field.spans)]))
    left, faded = field.initial_fading(knots)
    own = np.diff(
        types.baseline.integral(knots) + np.outer(faded, types.initial_excitation), axis=0
    )
    outside = types.baseline.at(knots) @ types.share + left * (
        types.initial_excitation @ types.share
    )
    # A time that rounding has put just before a period's start belongs to that period.
    periods = np.searchsorted(starts, knots + 1e-12 * field.horizon, side="right") - 1
    steps = np.searchsorted(times, knots, side="right") - 1
    excitation = MeanExcitation(field.system, field.horizon, paths)
    events, intensity = (
        np.zeros((paths, times.size - 1, types.count)),
        np.zeros((paths, times.size)),
    )
    for piece, (step, period) in enumerate(zip(steps, periods, strict=True)):
        frailty = levels[:, period]
        if knots[piece] == times[step]:
            intensity[:, step] = frailty * (outside[piece] + excitation.level)
        if piece < len(own):
            length = knots[piece + 1] - knots[piece]
            excited = excitation.advance(length, own[piece] @ types.share, frailty)
            events[:, step] += frailty[:, None] * (own[piece] + excited[:, None])
    require_few_events(events.sum(axis=1) < MOST_EVENTS)
    return FrailShocks(events, intensity)

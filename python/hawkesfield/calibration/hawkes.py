"""Fit a Hawkes process to event times by maximum likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import xlogy

from .._base import checks
from .._base.banks import Banks, count_of, name_of, order_of
from .._base.checks import Floats, Frame, NumberRows, Numbers, Values
from .._base.clock import Times
from .._base.errors import InputError, LimitError, warn
from .._base.lazy import pd, scipy
from .._base.matrices import in_order
from .._base.model import as_labelled, is_frame, is_labelled
from ..shocks.events import Events
from ..shocks.hawkes import Hawkes
from ..shocks.mean_field import MeanFieldHawkes
from ..tables.reading import Decisions, readings_of
from .findings import StandardErrors, described
from .histories import Histories, Observed, checked_histories
from .likelihood import TOLERANCE, Likelihood

MAX_MATRIX_BANKS = 200
# In log-likelihood, and as the decay's relative error.
CLEAR_LEAD, VAGUE = 6, 0.3
_COLUMNS: dict[str, int | slice] = {"baseline": 0, "excitation": slice(1, -1), "decay": -1}


class RescalingTest(NamedTuple):
    """Kolmogorov-Smirnov, of the rescaled gaps against the unit exponential law."""

    statistic: float
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class HawkesFit:
    """Parameters are numbers, or for a matrix arrays by bank. Rates are per unit of time.

    Attributes:
        process: The fitted process, ready for `simulate_events` or a model's `shocks`.
        stderr: By parameter, from the observed information. A fixed one has 0.
        log_likelihood: The sum of log(intensity) over the events, less the compensator.
        triggered_share: The share of the events that earlier ones caused.
        tied: The events that share their instant with another. They do not excite each other.
        notes: What to know before using the fit. Those that doubt `stderr` also warn.
    """

    process: Hawkes | MeanFieldHawkes
    baseline: Values
    excitation: Values
    decay: float
    stderr: StandardErrors[Values]
    log_likelihood: float
    aic: float
    poisson_log_likelihood: float
    poisson_aic: float
    triggered_share: float
    events: int
    tied: int
    converged: bool
    notes: tuple[str, ...]
    _histories: Histories
    _table: Floats
    _is_open_ended: bool = False
    _readings: tuple[Decisions, ...] = ()

    @property
    def branching_ratio(self) -> float:
        return self.process.spectral_radius

    @property
    def explosive(self) -> bool:
        return self.branching_ratio >= 1

    @cached_property
    def rescaled_gaps(self) -> Floats:
        """The fitted compensator between events. A right model makes them unit exponential."""
        table = self._table
        return self._histories.engine().rescaled_gaps(table[:, 0], table[:, 1:-1], self.decay)

    @cached_property
    def rescaling_test(self) -> RescalingTest:
        """It is lenient, because the same events set the parameters, and harsh with ties."""
        found = scipy.stats.kstest(self.rescaled_gaps, "expon", method="asymp")
        return RescalingTest(float(found.statistic), float(found.pvalue))

    def summary(self) -> Frame:
        """Each parameter with its standard error."""
        banks: Banks = self.process.banks or 1
        rows = {}
        for name in _COLUMNS:
            values, errors = np.asarray(getattr(self, name)), np.asarray(self.stderr[name])
            for index in np.ndindex(values.shape):
                label = " from ".join(name_of(banks, bank) for bank in index)
                rows[f"{name} of {label}" if label else name] = values[index], errors[index]
        return pd.DataFrame(rows, ["value", "stderr"]).T.rename_axis("parameter")

    def __repr__(self) -> str:
        title = (
            f"Hawkes fit to {self.events:,} events: log-likelihood {self.log_likelihood:.3f}, AIC "
            f"{self.aic:.1f} (Poisson {self.poisson_aic:.1f}), {self.triggered_share:.1%} triggered"
        )
        return described(title, self.summary(), self.notes)


def _by_label(value: object, name: str, banks: Banks) -> object:
    if is_frame(value := as_labelled(value)):
        return in_order(value, name, banks)
    value = pd.Series(value) if isinstance(value, Mapping) else value
    return value.to_numpy()[order_of(banks, value.index, name)] if is_labelled(value) else value


def _fixed_table(
    fixed: Mapping[str, Numbers] | None, mask: NumberRows | None, banks: Banks
) -> Floats:
    count = count_of(banks)
    table = np.full((count, count + 2), np.nan)
    if not isinstance(fixed, Mapping | None):
        raise InputError(f'fixed must be like {{"decay": 1.2}}, but is {checks.shown(fixed)}')
    for key, value in (fixed or {}).items():
        cells = table[:, _COLUMNS[checks.choice(key, "a key of fixed", list(_COLUMNS))]]
        if key == "decay":
            cells[:] = checks.number(value, "the fixed decay", checks.POSITIVE)
            continue
        entries = np.array(_by_label(value, f"the fixed {key}", banks), dtype=object)
        is_free = entries != entries
        given = checks.floats(
            np.where(is_free, 0, entries), f"the fixed {key}", checks.NON_NEGATIVE
        )
        if given.shape not in ((), cells.shape):
            raise InputError(f"the fixed {key} must be a number or have the shape {cells.shape}")
        cells[:] = np.where(is_free, np.nan, given)
    if mask is not None:
        allowed = np.asarray(_by_label(mask, "mask", banks), dtype=object)
        if allowed.shape != (count, count) or not np.isin(allowed, (0, 1)).all():
            raise InputError(f"mask must be a {count} x {count} matrix of True and False")
        table[:, 1:-1][allowed == 0] = 0
    return table


@checks.checked_keywords
def fit_hawkes(
    times: Observed,
    horizon: Times | None = None,
    *,
    model: Literal["matrix", "mean-field"] = "matrix",
    start: Times | None = None,
    unit: str = "day",
    histories: bool = False,
    fixed: Mapping[str, Numbers] | None = None,
    mask: NumberRows | None = None,
    initial_decay: float | None = None,
) -> HawkesFit:
    """Fit the baseline, the excitation and one exponential decay.

    Args:
        times: Numbers or dates in any order. For several banks a list with an array for each, a
            dict by name, or a table from `read_events`. Simulated `Events` count path by path.
        horizon: The end of the observation. By default the last event, which overstates rates.
        model: For several banks. "mean-field" has one baseline and one excitation for all.
        start: The beginning of the observation. By default 0, or the first date.
        unit: For dates: "second", "minute", "hour", "day", "week" or "year".
        histories: True if `times` is a list of independent histories, each in one of the forms
            above. `start` and `horizon` may then be lists too.
        fixed: Values to hold, such as {"decay": 1.2}. In an array, NaN leaves an entry free.
        mask: A matrix that is False where the excitation is zero.
        initial_decay: Start from this decay, and not from the best of a scan.
    """
    if initial_decay is not None:
        initial_decay = checks.number(initial_decay, "initial_decay", checks.POSITIVE)
    seen = checked_histories(times, horizon, start, unit, histories)
    is_matrix = checks.choice(model, "model", ("matrix", "mean-field")) == "matrix" and seen.banks
    fit, doubts = fitted_hawkes(seen, bool(is_matrix), fixed, mask, initial_decay)
    for doubt in doubts:
        warn(doubt)
    is_open_ended = horizon is None and not isinstance(times, Events)
    return replace(fit, _is_open_ended=is_open_ended, _readings=readings_of(times))


def fitted_hawkes(
    seen: Histories,
    is_matrix: bool = False,
    fixed: Mapping[str, Numbers] | None = None,
    mask: NumberRows | None = None,
    initial_decay: float | None = None,
) -> tuple[HawkesFit, list[str]]:
    """The fit, and those of its notes that say that its errors cannot be trusted."""
    if is_matrix and seen.bank_count > MAX_MATRIX_BANKS:
        raise LimitError(f'a matrix fit has at most {MAX_MATRIX_BANKS} banks; use "mean-field"')
    # The mean-field model's events together are one process, and each falls on any bank alike.
    fitted, sharing = (seen, 1) if is_matrix else (seen.pooled(), seen.bank_count)
    held = _fixed_table(fixed, mask, fitted.banks or 1)
    held[:, 0] *= sharing
    if np.isnan(held[0, -1]) and not held[:, 1:-1].any():
        held[:, -1] = initial_decay or 1 / fitted.horizons.max()
    likelihood = Likelihood(fitted, held)
    if not np.isfinite(
        likelihood.at(np.where(np.isnan(held), 1 / fitted.horizons.max(), held)).value
    ):
        raise InputError("the fixed values make an observed event impossible; free its baseline")
    best = likelihood.maximum(initial_decay)
    errors, gain = likelihood.errors(best)
    table, counts, events = best.table, likelihood.counts, fitted.times.size

    def shaped(source: Floats) -> dict[str, Any]:
        values = source[:, 0] / sharing, source[:, 1:-1]
        parts = [checks.frozen(part.copy()) if is_matrix else part.item() for part in values]
        return {"baseline": parts[0], "excitation": parts[1], "decay": float(source[0, -1])}

    kind = Hawkes if is_matrix else MeanFieldHawkes
    process = kind(**shaped(table), banks=seen.banks)
    value = best.value - events * np.log(sharing)
    poisson = float(xlogy(counts, counts / fitted.horizons.sum() / sharing).sum() - events)
    parameters = int(likelihood.free[:, :-1].sum() + likelihood.free[0, -1])
    doubts = _doubts(likelihood, table, errors, gain, value - poisson, parameters)
    fit = HawkesFit(
        process,
        **shaped(table),
        stderr=StandardErrors(shaped(errors)),
        log_likelihood=float(value),
        aic=float(2 * parameters - 2 * value),
        poisson_log_likelihood=poisson,
        poisson_aic=2 * fitted.bank_count - 2 * poisson,
        triggered_share=max(1 - float(table[:, 0] @ best.scores[:, 0]) / events, 0),
        events=events,
        tied=likelihood.tied,
        converged=bool(gain < TOLERANCE),
        notes=(*doubts, *_remarks(likelihood, table, process.spectral_radius)),
        _histories=fitted,
        _table=table,
    )
    return fit, doubts


def _doubts(
    likelihood: Likelihood, table: Floats, errors: Floats, gain: float, lead: float, parameters: int
) -> list[str]:
    """The errors take the likelihood to be a parabola. `lead` is its lead over Poisson's."""
    is_excited, free = bool(table[:, 1:-1].any()), likelihood.free
    is_bound = is_excited and likelihood.is_decay_at_bound(table)
    # Without excitation the decay has no meaning, so a search over it finds some by chance.
    chance = free[:, 1:-1].sum() / 2 + np.sqrt(free[:, 1:-1].sum()) + CLEAR_LEAD
    is_vague = errors[0, -1] > VAGUE * table[0, -1] or (free[:, :-1].all() and lead < chance)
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


def _remarks(likelihood: Likelihood, table: Floats, radius: float) -> list[str]:
    zeros = int((likelihood.free & (table == 0))[:, 1:-1].sum())
    is_excited = bool(table[:, 1:-1].any())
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

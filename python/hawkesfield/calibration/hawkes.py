"""Fit a Hawkes process to event times by maximum likelihood."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.special import xlogy

from .._base import checks
from .._base.banks import Banks, count_of, order_of
from .._base.checks import Floats, NumberRows, Numbers, Values
from .._base.clock import Times
from .._base.errors import InputError, LimitError, warn
from .._base.lazy import pd
from .._base.matrices import in_order
from .._base.model import as_labelled, is_frame, is_labelled
from .._base.origins import with_provenance
from ..shocks.events import Events
from ..shocks.hawkes import Hawkes
from ..shocks.kernels import ExponentialSum
from ..shocks.mean_field import MeanFieldHawkes
from ..tables.reading import readings_of
from .findings import StandardErrors
from .hawkes_diagnostics import fit_remarks, fit_warnings
from .hawkes_fit import COLUMNS
from .hawkes_fit import HawkesFit as HawkesFit  # Pickles name both here.
from .hawkes_fit import RescalingTest as RescalingTest
from .hawkes_search import MAX_SCALES, TOLERANCE, find_maximum
from .histories import Histories, Observed, checked_histories
from .likelihood import ExponentialLikelihood

MAX_MATRIX_BANKS = 200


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
        raise InputError(f'fixed must be like {{"decay": 1.2}}, but is {checks.short_repr(fixed)}')
    for key, value in (fixed or {}).items():
        cells = table[:, COLUMNS[checks.choice(key, "a key of fixed", list(COLUMNS))]]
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


def _fixed_decays(
    fixed: Mapping[str, Numbers] | None, scales: int
) -> tuple[Mapping[str, Numbers] | None, Floats | None]:
    """`fixed` as for one scale, and the fixed decays of several."""
    if scales == 1 or not isinstance(fixed, Mapping):
        return fixed, None
    if "excitation" in fixed:
        raise InputError("fixed cannot hold the excitation of several scales; mask can hold zeros")
    if "decay" not in fixed:
        return fixed, None
    decays = checks.floats(fixed["decay"], "the fixed decay", checks.POSITIVE)
    if decays.shape != (scales,) or np.unique(decays).size < scales:
        raise InputError(
            f"the fixed decay must be {scales} different numbers, one for each scale, but is "
            + checks.short_repr(fixed["decay"])
        )
    return {**fixed, "decay": decays[0]}, decays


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
    scales: int = 1,
) -> HawkesFit:
    """Fit a Hawkes process to the times of events, by maximum likelihood.

    It finds the baseline (mu), the excitation (alpha) and an exponential decay (beta), or a sum of
    several. All three are per unit of time.

    Args:
        times: Numbers or dates in any order. For several banks a list with an array for each, a
            dict by name, or a table from `read_events`. Simulated `Events` count path by path.
        horizon: The end of the observation (T), a number or a date like the times. By default the
            last event, which overstates rates.
        model: For several banks. "matrix" has a baseline for each and an excitation for each pair,
            for up to 200 banks. "mean-field" has one baseline and one excitation for all.
        start: The beginning of the observation. By default 0, or the first date.
        unit: The unit of time for dates: "second", "minute", "hour", "day", "week" or "year".
        histories: True if `times` is a list of independent histories, each in one of the forms
            above. `start` and `horizon` may then be lists too.
        fixed: Values to hold, such as `{"decay": 1.2}`. In an array, NaN leaves an entry free.
        mask: A matrix that is False where the excitation is zero.
        initial_decay: Start from this decay, per unit of time, and not from the best of a scan.
        scales: The number of exponentials, from 1 to 5, each with its own excitation and decay.
            With several, `fixed` holds the baseline or a list of all decays, and `mask` applies to
            each.

    Returns:
        The parameters with their standard errors, and the fitted process.

    Examples:
        >>> true = hf.MeanFieldHawkes(baseline=0.5, excitation=0.9, decay=1.5)
        >>> times = hf.simulate_events(true, 2000, seed=1).times(0)
        >>> fit = hf.fit_hawkes(times, horizon=2000)
        >>> print(f"{fit.decay:.2f} ± {fit.stderr['decay']:.2f}")
        1.75 ± 0.12
    """
    scales = checks.whole(scales, "scales", 1, MAX_SCALES)
    if initial_decay is not None:
        if scales > 1:
            raise InputError("initial_decay is for one scale; leave it out, or fix the decays")
        initial_decay = checks.number(initial_decay, "initial_decay", checks.POSITIVE)
    seen = checked_histories(times, horizon, start, unit, histories)
    is_matrix = checks.choice(model, "model", ("matrix", "mean-field")) == "matrix" and seen.banks
    fit, doubts = fit_histories(seen, bool(is_matrix), fixed, mask, initial_decay, scales)
    for doubt in doubts:
        warn(doubt)
    is_open_ended = horizon is None and not isinstance(times, Events)
    return replace(fit, _is_open_ended=is_open_ended, _readings=readings_of(times))


def fit_histories(
    seen: Histories,
    is_matrix: bool = False,
    fixed: Mapping[str, Numbers] | None = None,
    mask: NumberRows | None = None,
    initial_decay: float | None = None,
    scales: int = 1,
) -> tuple[HawkesFit, list[str]]:
    """The fit, and those of its notes that say that its errors cannot be trusted."""
    if is_matrix and seen.bank_count > MAX_MATRIX_BANKS:
        raise LimitError(f'a matrix fit has at most {MAX_MATRIX_BANKS} banks; use "mean-field"')
    # The mean-field model's events together are one process, and each falls on any bank alike.
    fitted, sharing = (seen, 1) if is_matrix else (seen.pooled(), seen.bank_count)
    fixed, decays = _fixed_decays(fixed, scales)
    held = _fixed_table(fixed, mask, fitted.banks or 1)
    held[:, 0] *= sharing
    if scales > 1 and not held[:, 1:-1].any():
        raise InputError("mask allows no excitation, so there are no scales; leave scales out")
    if np.isnan(held[0, -1]) and not held[:, 1:-1].any():
        held[:, -1] = initial_decay or 1 / fitted.horizons.max()
    likelihood = ExponentialLikelihood(fitted, held)
    trial = np.where(np.isnan(held), 1 / fitted.horizons.max(), held)
    if not np.isfinite(likelihood.log_likelihood(trial[:, :-1], trial[0, -1:]).log_likelihood):
        raise InputError("the fixed values make an observed event impossible; free its baseline")
    best = find_maximum(likelihood, scales, decays, initial_decay)
    tables, counts, events = best.tables, likelihood.counts, fitted.times.size

    def shaped(source: Floats) -> dict[str, Any]:
        by_scale, by_bank = (scales,) * (scales > 1), (fitted.bank_count,) * is_matrix
        parts = {
            "baseline": (source[0, :, 0] / sharing).reshape(by_bank),
            "excitation": source[:, :, 1:-1].reshape(by_scale + 2 * by_bank),
            "decay": source[:, 0, -1].reshape(by_scale),
        }
        return {
            key: checks.read_only(at.copy()) if at.ndim else at.item() for key, at in parts.items()
        }

    process = _build_process(is_matrix, seen.banks, **shaped(tables))
    value = best.value - events * np.log(sharing)
    poisson = float(xlogy(counts, counts / fitted.horizons.sum() / sharing).sum() - events)
    by_scale = likelihood.free[:, 1:-1].sum() + likelihood.free[0, -1]
    parameters = int(likelihood.free[:, 0].sum() + scales * by_scale)
    doubts = fit_warnings(likelihood, best, value - poisson, parameters)
    free = [name for name, at in COLUMNS.items() if likelihood.free[:, at].any()]
    fit = HawkesFit(
        with_provenance(process, dict.fromkeys(free, "fitted")),
        **shaped(tables),
        stderr=StandardErrors(shaped(best.errors)),
        log_likelihood=float(value),
        aic=float(2 * parameters - 2 * value),
        poisson_log_likelihood=poisson,
        poisson_aic=2 * fitted.bank_count - 2 * poisson,
        triggered_share=max(1 - best.untriggered / events, 0),
        events=events,
        tied=likelihood.tied,
        converged=bool(best.gain < TOLERANCE),
        notes=(*doubts, *fit_remarks(likelihood, tables, process.spectral_radius)),
        _histories=fitted,
        _table=tables,
    )
    return fit, doubts


def _build_process(
    is_matrix: bool, banks: Banks | None, baseline: Values, excitation: Any, decay: Any
) -> Hawkes | MeanFieldHawkes:
    if np.ndim(decay):
        weights = np.ones(decay.size)
        if not is_matrix:
            # The jump is one number there, which the weights divide among the scales.
            total = float(excitation.sum())
            weights, excitation = excitation / total if total else weights, total
        decay = ExponentialSum(weights, decay)
    return (Hawkes if is_matrix else MeanFieldHawkes)(baseline, excitation, decay, banks=banks)

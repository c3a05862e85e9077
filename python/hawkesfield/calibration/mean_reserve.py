"""Fit the limit's mean reserve Q1 to a series.

With k = decay - excitation, Q1(t) = start + drift (t + excitation curve(k, t)). For one k that is
linear in the rest, so the search is over k alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, overload

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from .._base import checks
from .._base.checks import BanksLike, Floats, Frame, HasArray, NumberRows, Values
from .._base.clock import Clock, Times, are_dates, checked_unit, series_times, timestamps
from .._base.errors import InputError
from .._base.lazy import pd
from .._base.origins import with_provenance
from ..reserves.system import BankSystem
from ..shocks.mean_field import MeanFieldHawkes
from ..tables.reading import Decisions, readings_of
from .findings import format_summary

# Rates here are per length of the series.
MOST_EXCITATION = 1000.0
LEAST_DECAY = 1e-6
GAPS = -30.0, 1000.0
FEWEST_VALUES = 5


def _curve(gap: float, times: Floats) -> Floats:
    x = gap * times
    series = 0.5 - x / 6 + x * x / 24
    is_small = np.abs(x) < 1e-3
    return times**2 * np.where(is_small, series, (x + np.expm1(-x)) / np.where(is_small, 1, x * x))


@dataclass(frozen=True, eq=False, repr=False)
class MeanReserveFit:
    """The limit's mean reserve Q1 as fitted to a series, from `fit_mean_reserve`.

    Time counts from the first value. Residuals are dependent, so there are no standard errors.

    Attributes:
        times: Those of the series, in order and in units of time.
        values: The series at those times. A table's columns are averaged.
        start: The fitted reserve at time 0 (x), in the unit of the values.
        drift: `shock_size` times `baseline`, in the unit of the values per unit of time. The series
            shows only this product.
        excitation: The jump in the intensity at a shock (alpha), per unit of time.
        decay: The rate at which a jump fades (beta), per unit of time.
        shock_size: The jump in a reserve at a shock (c), in the unit of the values. It is None
            unless it or `baseline` was given.
        baseline: Shocks per bank and unit of time without excitation (mu), or None likewise.
        rmse: The root mean square of the residuals, in the unit of the values.
        poisson_rmse: That of the best straight line, which is Q1 without excitation.
        on_boundary: Whether a parameter is at the end of its range. `notes` says which.
        notes: What to know before using the fit.

    Examples:
        >>> values = [1.0, 0.861, 0.656, 0.411, 0.141, -0.144]  # synthetic
        >>> fit = hf.fit_mean_reserve(range(6), values, shock_size=-0.2)
        >>> round(float(fit.predict(6.0)), 2)
        -0.44
        >>> fit.rmse < fit.poisson_rmse
        True
    """

    times: Floats
    values: Floats
    start: float
    drift: float
    excitation: float
    decay: float
    shock_size: float | None
    baseline: float | None
    rmse: float
    poisson_rmse: float
    on_boundary: bool
    notes: tuple[str, ...]
    _given_times: np.ndarray
    _unit: str
    _columns: tuple[str, ...] = ()
    _readings: tuple[Decisions, ...] = ()
    # Which of shock_size and baseline the caller gave.
    _given: str = ""

    def _elapsed(self, times: Times) -> Floats:
        at, given = timestamps(times, "times"), self._given_times
        if are_dates(given) and not are_dates(at):
            return np.asarray(at)
        if self._unit != "row":
            return Clock(given[0], self._unit).read(at, "times")
        clock = Clock(given[0], "day")
        known, wanted = clock.read(given, "times"), clock.read(at, "times")
        # Beyond the series, rows keep their mean pace.
        outside = (wanted - wanted.clip(0, known[-1])) * self.times[-1] / known[-1]
        return np.asarray(np.interp(wanted, known, self.times) + outside)

    @overload
    def predict(self, times: float) -> float: ...
    @overload
    def predict(self, times: HasArray | Sequence[float]) -> Floats: ...
    @overload
    def predict(self, times: Times) -> Values: ...
    def predict(self, times: Times) -> Values:
        """The fitted mean reserve Q1, in the unit of the values.

        Args:
            times: Like those of the series. Among dates, numbers count from the first.
        """
        elapsed = self._elapsed(times)
        with np.errstate(over="ignore"):
            curve = _curve(self.decay - self.excitation, elapsed)
        return self.start + self.drift * (elapsed + self.excitation * curve)

    def predict_poisson(self, times: Times) -> Values:
        """The best straight line, which is Q1 without excitation.

        Args:
            times: As for `predict`.
        """
        return np.polyval(np.polyfit(self.times, self.values, 1), self._elapsed(times)).astype(
            float
        )

    def system(self, banks: BanksLike | None, **parameters: Any) -> BankSystem:
        """A system with this mean reserve. The fit must have had `shock_size` or `baseline`.

        Args:
            banks: A count (M) or a list of names.
            **parameters: Other arguments of `BankSystem`, such as the volatility.
        """
        if self.baseline is None:
            raise InputError(
                "a mean shows only shock_size times baseline; fit with one of them given"
            )
        shocks = MeanFieldHawkes(self.baseline, self.excitation, self.decay)
        fitted = {"reserves": self.start, "shocks": shocks, "shock_size": self.shock_size}
        with_provenance(
            shocks, dict.fromkeys({"baseline", "excitation", "decay"} - {self._given}, "fitted")
        )
        origins = dict.fromkeys(fitted.keys() - {*parameters, self._given}, "fitted")
        return with_provenance(BankSystem(banks, **{**fitted, **parameters}), origins)

    def summary(self) -> Frame:
        """The value of each parameter, with `rmse` and `poisson_rmse`."""
        fitted = "start", "drift", "excitation", "decay", "shock_size", "baseline"
        names = *fitted, "rmse", "poisson_rmse"
        values = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return pd.DataFrame({"value": values}).rename_axis("parameter")

    def __repr__(self) -> str:
        return format_summary(
            f"Mean reserve fitted to {self.times.size:,} values", self.summary(), self.notes
        )


class _Candidate(NamedTuple):
    distance: float
    gap: float
    drift: float
    excitation: float


def _least_squares_at(gap: float, times: Floats, centred: Floats) -> _Candidate:
    """The excitation's range is the cone between two curves, with weights of one sign."""
    ends = np.array([max(0.0, LEAST_DECAY - gap), MOST_EXCITATION])
    curves = times[:, None] + _curve(gap, times)[:, None] * ends
    curves -= curves.mean(axis=0)
    lengths, found = np.linalg.norm(curves, axis=0), []
    for sign in (-1, 1):
        weights, distance = nnls(curves / lengths, sign * centred)
        weights /= lengths
        excitation = weights @ ends / weights.sum() if weights.all() else ends[weights.argmax()]
        found.append(_Candidate(distance, gap, sign * weights.sum(), float(excitation)))
    return min(found)


def _least_squares(times: Floats, centred: Floats) -> _Candidate:
    grid = np.linspace(np.arcsinh(GAPS[0]), np.arcsinh(GAPS[1]), 120)

    def at(position: float) -> _Candidate:
        return _least_squares_at(float(np.sinh(position)), times, centred)

    nearest = int(np.argmin([at(position).distance for position in grid]))
    bounds = grid[max(nearest - 1, 0)], grid[min(nearest + 1, grid.size - 1)]
    found = minimize_scalar(lambda x: at(x).distance, bounds=bounds, options={"xatol": 1e-10})
    return min(at(float(found.x)), at(grid[nearest]))


def _split_drift(
    drift: float, size: float | None, baseline: float | None
) -> tuple[float | None, float | None]:
    if size is not None and baseline is not None:
        raise InputError("give shock_size or baseline, but not both: the fit sets their product")
    if baseline is not None:
        return drift / checks.number(baseline, "baseline", checks.POSITIVE), float(baseline)
    if size is None:
        return None, None
    if checks.number(size, "shock_size") == 0:
        raise InputError("shock_size must not be zero; give it the sign of the series' drift")
    if size * drift < 0:
        side = "below" if drift < 0 else "above"
        raise InputError(f"the series has the drift {drift:.4g}, so shock_size must be {side} zero")
    return float(size), drift / size


@checks.checked_keywords
def fit_mean_reserve(
    times: Times,
    values: NumberRows,
    *,
    shock_size: float | None = None,
    baseline: float | None = None,
    unit: str = "day",
) -> MeanReserveFit:
    """Fit the limit's mean reserve Q1 to a series, by least squares.

    The excitation may exceed the decay.

    Args:
        times: Numbers or dates, in any order. There must be at least 5.
        values: One series of reserves in any unit, or a table with a row for each time, whose
            columns are averaged.
        shock_size: The jump at a shock (c), in the unit of the values. The series shows only its
            product with `baseline`, so give one of the two to get the other.
        baseline: Shocks per bank and unit of time without excitation (mu).
        unit: The unit of time for dates, as in `fit_hawkes`. "row" counts the rows, such as trading
            days.

    Returns:
        The curve and its parameters.

    Examples:
        >>> values = [1.0, 0.861, 0.656, 0.411, 0.141, -0.144]  # synthetic
        >>> fit = hf.fit_mean_reserve(range(6), values, shock_size=-0.2)
        >>> round(fit.baseline, 1), round(fit.excitation, 1), round(fit.decay, 1)
        (0.5, 1.1, 1.6)
    """
    series = checks.floats(values, "values")
    if series.ndim not in (1, 2) or len(series) < FEWEST_VALUES or not series.size:
        raise InputError(
            f"values needs at least {FEWEST_VALUES} rows, but has shape {series.shape}"
        )
    elapsed, order, given = series_times(times, len(series), unit)
    series, length = series.reshape(len(series), -1).mean(axis=1)[order], float(elapsed[-1])
    # All but the sign can be refused before the search.
    _split_drift(0.0, shock_size, baseline)
    best = _least_squares(elapsed / length, series - series.mean())
    shape = elapsed / length + best.excitation * _curve(best.gap, elapsed / length)
    is_line = best.excitation < 1e-5
    edges = {
        "The best fit is on a boundary: it has no excitation, so the decay means nothing.": is_line,
        "The best fit is on a boundary: it improves without end as the excitation and the decay "
        "grow and the drift shrinks. Only decay less excitation, and drift times excitation, "
        "are determined.": best.excitation > 0.999 * MOST_EXCITATION,
        "The best fit is on a boundary: the excitation never decays.": (
            not is_line and best.gap + best.excitation < 2 * LEAST_DECAY
        ),
        "The best fit is on a boundary: the series bends faster than its rows can show.": (
            not is_line and not 0.999 * GAPS[0] < best.gap < 0.999 * GAPS[1]
        ),
    }
    notes = ["A mean shows only the drift, which is shock_size times baseline."]
    notes += [note for note, applies in edges.items() if applies]
    if best.gap <= 0 and not is_line:
        notes.append("The excitation is above the decay, so the shocks are explosive.")
    line = np.polyval(np.polyfit(elapsed, series, 1), elapsed)
    return MeanReserveFit(
        elapsed,
        series,
        float(series.mean() - best.drift * shape.mean()),
        float(best.drift / length),
        best.excitation / length,
        max((best.gap + best.excitation) / length, checks.POSITIVE.low),
        *_split_drift(float(best.drift / length), shock_size, baseline),
        rmse=float(best.distance / np.sqrt(series.size)),
        poisson_rmse=float(np.std(series - line)),
        on_boundary=any(edges.values()),
        notes=tuple(notes),
        _given_times=given,
        _given="baseline" if shock_size is None else "shock_size",
        _unit=checked_unit(unit, "row"),
        _columns=tuple(map(str, getattr(values, "columns", ()))),
        _readings=readings_of(values),
    )

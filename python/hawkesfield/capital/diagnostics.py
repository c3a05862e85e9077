"""What a fit to reports says: its parameters in the user's units, its effects, and its doubts."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats, Frame
from .._base.dates import Dates
from .._base.lazy import pd, scipy
from .estimation import ON_TRIAL, SIGNIFICANT, Estimates
from .likelihood import BOUNDS, EFFECTS, MOST_COUNTS, NO_EXCITATION, PLACE, States, effects_of
from .moves import Moves
from .priors import Dynamics

# Of the standard normal, for a 90% range.
QUANTILE = 1.6448536269514722
ENOUGH_MOVES, ENOUGH_YEARS, MOST_STRAYS = 2000, 4, 0.01
# The model's own large losses close some sound banks too: up to a third in made-up panels.
MOST_SUDDEN_CLOSURES, MOST_SUDDEN_SHARE, FASTEST_ASSET_GROWTH = 2, 0.5, 0.1
# The frailty is shown if its values vary by this many times their own errors, in variance.
FRAILTY_EXCESS = 3.0
# Without excitation its decay is free to fit noise, and the branching ratio cannot be negative. So
# that ratio lies about one and a half standard errors above zero, and needs more than the others.
BRANCHING_SIGNIFICANT = 4.0


class Figure(NamedTuple):
    """A function of a quantity that is about normal."""

    middle: float
    spread: float
    transform: Callable[[Floats], Floats]
    unit: str

    def row(self) -> list[float | str]:
        steps = np.array([0, -QUANTILE, QUANTILE, -0.5, 0.5])
        value, low, high, below, above = self.transform(self.middle + self.spread * steps).tolist()
        return [value, above - below, low, high, self.unit]


class Effect(NamedTuple):
    is_shown: bool
    sentence: str


def _normal(estimates: Estimates, name: str, effect: str | None = None) -> tuple[float, float]:
    """Of a constant, plus an effect's mean over the periods."""
    weights = np.zeros(estimates.parameters.size)
    weights[PLACE[name]] = 1
    if effect:
        by_period = effects_of(weights)[EFFECTS.index(effect)]
        by_period += 1 / by_period.size
    variance = weights @ estimates.covariance @ weights
    return float(weights @ estimates.parameters), float(variance) ** 0.5


def _figures(estimates: Estimates, moves: Moves) -> dict[str, Figure]:
    year, move = moves.periods_per_year, moves.typical

    def positive(name: str, scale: float, unit: str, effect: str | None = None) -> Figure:
        return Figure(*_normal(estimates, name, effect), lambda at: scale * np.exp(at), unit)

    def share(name: str, unit: str) -> Figure:
        return Figure(*_normal(estimates, name, name), scipy.special.expit, unit)

    def of_frailty(coordinates: Floats) -> Dynamics:
        """For other values of its own two coordinates."""
        found = [Dynamics.of(np.append(each, estimates.dynamics[2:]), year) for each in coordinates]
        return Dynamics(*np.array(found)[:, :, 0].T)

    own, errors = estimates.dynamics[:2], estimates.dynamics_covariance[:2, :2]
    above, below = (np.log(of_frailty(own + by * np.eye(2)).volatility) for by in (0.01, -0.01))
    slopes = (above - below) / 0.02
    lending, mean_field = estimates.trials
    figures = {
        "earnings": Figure(
            *_normal(estimates, "earnings"),
            lambda at: year * (moves.median + move * at),
            "of assets a year",
        ),
        "volatility": positive("volatility", move * year**0.5, "of assets per root year"),
        "baseline": positive("baseline", year, "shocks a year", "frailty"),
        "branching": positive("branching", 1, "further shocks for each", "frailty"),
        "decay": positive("decay", year, "a year"),
        "loss_size": positive("loss_size", move, "of assets"),
        "large_loss_size": positive("large_loss_size", move, "of assets"),
        "large_loss_share": share("large_loss_share", "of losses"),
        "gain_size": positive("gain_size", move, "of assets"),
        "gain_share": share("gain_share", "of shocks"),
        "severity": Figure(*_normal(estimates, "severity"), np.asarray, "power of recent losses"),
        "season": positive("season", 1, "times the shocks"),
        "frailty_persistence": Figure(
            own[0],
            errors[0, 0] ** 0.5,
            lambda at: of_frailty(np.outer(at, [1, 0])).persistence,
            "a period",
        ),
        "frailty_volatility": Figure(
            np.log(of_frailty(own[None]).volatility[0]),
            (slopes @ errors @ slopes) ** 0.5,
            np.exp,
            "a period",
        ),
        "lending_rate": Figure(lending[0], lending[1], lambda at: year * at, "a year"),
        "mean_field": Figure(mean_field[0], mean_field[1], np.asarray, "of the self-excitation"),
    }
    return {
        name: figure
        for name, figure in figures.items()
        if figure.spread > 0 and figure.middle > NO_EXCITATION / 2
    }


def parameter_table(estimates: Estimates, moves: Moves) -> Frame:
    rows = {name: figure.row() for name, figure in _figures(estimates, moves).items()}
    columns = ["value", "stderr", "low_90", "high_90", "unit"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="parameter"), columns)


def effects_table(estimates: Estimates, dates: Dates) -> Frame:
    frailty, *shares = effects_of(estimates.parameters)
    columns = {"frailty": np.exp(frailty - frailty.mean())}
    for name, effect in zip(EFFECTS[1:], shares, strict=True):
        columns[name] = scipy.special.expit(estimates.parameters[PLACE[name]] + effect)
    return pd.DataFrame(columns, pd.DatetimeIndex(dates, name="date"))


def is_excitation_shown(estimates: Estimates) -> bool:
    # The branching ratio's standard error over its value is that of its logarithm.
    return BRANCHING_SIGNIFICANT * _normal(estimates, "branching", "frailty")[1] < 1


def _is_frailty_shown(estimates: Estimates) -> bool:
    values = effects_of(estimates.parameters)[0]
    own = slice(len(PLACE), len(PLACE) + values.size)
    block = estimates.covariance[own, own]
    return bool(values.var() > FRAILTY_EXCESS * (block.diagonal().mean() - block.mean()))


def effects(estimates: Estimates, moves: Moves) -> dict[str, Effect]:
    """Each is shown if it lies enough standard errors from none."""
    figures = _figures(estimates, moves)

    def effect(name: str, is_shown: bool, what: str, detail: str = "", held: str = "") -> Effect:
        value, stderr = figures[name].row()[:2]
        amount = detail.format(f"{value:.2g} ± {stderr:.1g}")
        if is_shown:
            return Effect(True, f"The reports show {what}{amount}.")
        return Effect(False, f"The reports do not show {what}{held}.")

    def is_positive(name: str) -> bool:
        return figures[name].middle > SIGNIFICANT * figures[name].spread

    found = {}
    if "branching" in figures:
        found["self_excitation"] = effect(
            "branching",
            is_excitation_shown(estimates),
            "that a bank's shocks come in clusters",
            ": each brings {} more. Lasting differences between banks would look alike",
        )
        found["severity"] = effect(
            "severity", is_positive("severity"), "that a bank's moves are larger after its losses"
        )
    levels = np.exp(np.ptp(effects_of(estimates.parameters)[0]))
    found["frailty"] = effect(
        "frailty_volatility",
        _is_frailty_shown(estimates),
        "that all banks have more shocks in some periods than in others",
        f": {levels:.2g} times as many in the worst as in the best, other things equal",
    )
    if "season" in figures:
        is_seasonal = abs(figures["season"].middle) > SIGNIFICANT * figures["season"].spread
        found["season"] = effect(
            "season",
            is_seasonal,
            "that the year's last period differs",
            ": it has {} times the shocks",
        )
    claims = {
        "lending": "a pull of each bank's ratio towards that of all banks",
        "mean_field": "that one bank's shocks bring shocks to the others",
    }
    for (key, what), name in zip(claims.items(), ON_TRIAL, strict=True):
        if name in figures:
            is_used = bool(estimates.parameters[PLACE[name]] > 0)
            found[key] = effect(name, is_used, what, held=", so the model has none")
    return found


def doubts(estimates: Estimates, moves: Moves, states: States) -> Iterator[str]:
    rows, years = (
        int(np.count_nonzero(moves.observations)),
        moves.period_count / moves.periods_per_year,
    )
    if not estimates.converged:
        yield "the fit to the reports did not converge, so do not rely on its parameters"
    if rows < ENOUGH_MOVES:
        yield (
            f"with only {rows:,} moves of capital, the rare large losses are barely seen, and "
            "their law rests on the fit's wide priors, so a small chance of failure may be many "
            "times too high"
        )
    if years < ENOUGH_YEARS:
        yield (
            f"the reports span only {years:.2g} years, too few to show how much worse a bad period "
            "can be"
        )
    if moves.sudden_closures > max(MOST_SUDDEN_CLOSURES, MOST_SUDDEN_SHARE * moves.failures):
        yield (
            f"{moves.sudden_closures:,} of the {moves.failures:,} failures came with no sign in "
            "the bank's capital, or long after its last report; the model explains failure by "
            "capital alone, so it may expect far too few"
        )
    if moves.asset_growth > FASTEST_ASSET_GROWTH:
        yield (
            f"the banks' assets typically grew by {moves.asset_growth:.0%} a year, but the model "
            "holds them fixed, so it may expect too few failures and take lasting growth for "
            "clusters of shocks; if that is inflation, give the reports in constant prices"
        )
    limited = [
        name for name, bounds in BOUNDS.items() if estimates.parameters[PLACE[name]] >= bounds[1]
    ]
    if limited or moves.beyond_window > MOST_STRAYS * rows:
        yield (
            "some moves of capital are far larger than the typical one, beyond what the model's "
            "law can follow, so the risk may be understated; unless they are closures, check the "
            "reports for misprints"
        )
    if estimates.parameters[PLACE["volatility"]] <= BOUNDS["volatility"][0]:
        yield "many moves of capital are nearly the same, and the fitted noise is at its bound"
    if np.mean(states.expected_shocks > MOST_COUNTS[moves.periods_per_year] / 2) > MOST_STRAYS:
        yield "some banks have more shocks in a period than the filter counts, so the fit is rough"

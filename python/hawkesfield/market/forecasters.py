"""The models that a backtest sets against each other. Each sees only the rows that it is given."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Floats, Frame
from .._base.errors import InputError, muted_warnings
from .._base.lazy import pd, scipy
from ..runs.settings import Resources
from ..runs.simulate import simulate
from .estimation import LawEstimate
from .fit import build_market_fit, resumable_estimates
from .fitted import FIXED_BY_JUMPS, MarketFit
from .panel import Panel
from .returns import forward_fill, returns_of, trading_rows

GAUSSIAN_DAYS = 250
# From the prices so far, the horizon, the paths and a seed to log returns by path, day and bank.
OwnForecaster: TypeAlias = Callable[[Frame, int, int, int], np.ndarray]


class ForecastTask(NamedTuple):
    """One forecast, from the first `rows` rows and for the `chosen` banks."""

    rows: int
    chosen: np.ndarray
    horizon: int
    fall: float
    paths: int
    seed: int


class Forecast(NamedTuple):
    """P(event) by bank, P(k banks have it) by k, and log returns by path and bank."""

    chances: Floats
    counts: Floats
    finals: Floats

    @classmethod
    def of(cls, lowest: Floats, finals: Floats, task: ForecastTask) -> "Forecast":
        events = lowest <= np.log1p(-task.fall)
        counts = np.bincount(events.sum(axis=1), minlength=events.shape[1] + 1)
        return cls(events.mean(axis=0), counts / len(events), finals)


class Forecaster:
    # Whether all its fits so far did.
    converged = True

    def __init__(self, panel: Panel) -> None:
        self._panel = panel

    def refit(self, rows: int, until: int) -> None:
        """On the first `rows`, for forecasts from at most `until` rows."""

    def forecast(self, task: ForecastTask) -> Forecast:
        raise NotImplementedError


class JumpForecaster(Forecaster):
    def __init__(self, panel: Panel, jumps: str, resources: Resources) -> None:
        self._panel, self._jumps, self._resources = panel, jumps, resources
        self._found: tuple[LawEstimate, LawEstimate] | None = None
        self._fit: MarketFit | None = None

    def refit(self, rows: int, until: int) -> None:
        known = self._panel.head(rows)
        self._found = resumable_estimates(
            known, returns_of(known), self._jumps, self._resources, self._found
        )
        # The filter only looks back, so one pass serves all forecasts until the next fit.
        self._fit = build_market_fit(self._panel.head(until), self._jumps, self._found, rows)
        self.converged &= self._fit.converged

    def forecast(self, task: ForecastTask) -> Forecast:
        assert self._fit is not None
        market = self._fit.market_at(task.rows, fall=task.fall, chosen=task.chosen)
        with muted_warnings():
            found = simulate(
                market,
                task.horizon,
                paths=task.paths,
                seed=task.seed,
                threads=self._resources.threads,
                max_memory=self._resources.max_memory,
                indicators=["final_reserves"],
                progress=False,
            )
        return Forecast(
            found.default_probability.value, found.default_counts.value, found.final_reserves
        )


def _log_returns(panel: Panel, rows: int) -> Floats:
    """Without holidays. NaN before a bank's first price and from its failure."""
    prices = forward_fill(panel.prices[:rows])[0][trading_rows(panel.prices[:rows])]
    return np.diff(np.log(np.where(prices > 0, prices, np.nan)), axis=0)


class GaussianForecaster(Forecaster):
    """No drift, and the covariance of the last 250 days."""

    def forecast(self, task: ForecastTask) -> Forecast:
        recent = _log_returns(self._panel, task.rows)[-GAUSSIAN_DAYS:, task.chosen]
        values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(np.nan_to_num(recent), rowvar=False)))
        loadings, random = (vectors * np.sqrt(values.clip(0))).T, np.random.default_rng(task.seed)
        level = np.zeros((task.paths, values.size))
        lowest = np.full_like(level, np.inf)
        for _ in range(task.horizon):
            level += random.standard_normal(level.shape) @ loadings
            np.minimum(lowest, level, out=lowest)
        return Forecast.of(lowest, level, task)


class GarchForecaster(Forecaster):
    """A GJR-GARCH(1,1) for each bank by normal quasi-likelihood, with past days drawn again."""

    def __init__(self, panel: Panel) -> None:
        try:
            from arch.univariate import arch_model
        except ImportError:
            raise InputError("GARCH needs the package arch; install hawkesfield[garch]") from None
        self._panel, self._model = panel, arch_model
        self._past, self._parameters = np.zeros(0), dict[int, Floats]()

    def refit(self, rows: int, until: int) -> None:
        self._past, self._parameters = 100 * _log_returns(self._panel, rows), {}

    def _of_bank(self, bank: int, so_far: Floats) -> Floats:
        """The mean, omega, alpha, gamma and beta, for returns in percent."""
        if bank not in self._parameters:
            fitted = self._past[:, bank]
            # A bank that is new since the last fit is fitted when it first takes part.
            moves = fitted if np.isfinite(fitted).sum() >= GAUSSIAN_DAYS else so_far
            model = self._model(moves[np.isfinite(moves)], p=1, o=1, q=1, rescale=False)
            self._parameters[bank] = model.fit(disp="off", show_warning=False).params.to_numpy()
        return self._parameters[bank]

    def forecast(self, task: ForecastTask) -> Forecast:
        banks = np.flatnonzero(task.chosen).tolist()
        moves = 100 * _log_returns(self._panel, task.rows)[:, banks]
        mean, omega, alpha, gamma, beta = np.array(list(map(self._of_bank, banks, moves.T))).T
        errors = moves - mean
        residuals, variance = np.full_like(errors, np.nan), np.empty(len(banks))
        for at, column in enumerate(errors.T):
            own = column[is_seen := np.isfinite(column)]
            first = np.mean(own[:75] ** 2)
            news = omega[at] + (alpha[at] + gamma[at] * (own < 0)) * own**2
            after = scipy.signal.lfilter([1.0], [1.0, -beta[at]], news, zi=[beta[at] * first])[0]
            residuals[is_seen, at], variance[at] = (
                own / np.sqrt(np.append(first, after[:-1])),
                after[-1],
            )
        whole, random = (
            residuals[np.isfinite(residuals).all(axis=1)],
            np.random.default_rng(task.seed),
        )
        level, lowest = np.zeros((task.paths, len(banks))), np.inf
        for _ in range(task.horizon):
            error = np.sqrt(variance) * whole[random.integers(len(whole), size=task.paths)]
            variance = omega + (alpha + gamma * (error < 0)) * error**2 + beta * variance
            lowest = np.minimum(lowest, level := level + (mean + error) / 100)
        return Forecast.of(np.asarray(lowest), level, task)


class CallableForecaster(Forecaster):
    def __init__(self, panel: Panel, function: OwnForecaster) -> None:
        self._panel, self._function = panel, function

    def forecast(self, task: ForecastTask) -> Forecast:
        past = self._panel.head(task.rows)
        prices = pd.DataFrame(past.prices, past.labels(past.days), list(past.banks)).loc[
            :, task.chosen
        ]
        paths = checks.floats(
            self._function(prices, task.horizon, task.paths, task.seed), "the forecaster's paths"
        )
        if paths.shape[1:] != (task.horizon, prices.shape[1]) or not paths.size:
            raise InputError(
                f"the forecaster gave the shape {paths.shape}, but must give log returns since the "
                f"start by path, day and bank: {(task.paths, task.horizon, prices.shape[1])}"
            )
        return Forecast.of(paths.min(axis=1), paths[:, -1], task)


def forecast_bytes(model: "str | OwnForecaster", task: ForecastTask, banks: int) -> int:
    """At the peak of one forecast and its scoring, rounded up."""
    needed = 80 * task.paths * banks
    if callable(model):
        # Whole paths, and their checked copy.
        return needed + 18 * task.horizon * task.paths * banks
    # The covariance matrix, and the room to find its eigenvectors.
    return needed + 48 * banks**2 * (model == "gaussian")


def forecaster_for(model: "str | OwnForecaster", panel: Panel, resources: Resources) -> Forecaster:
    if callable(model):
        return CallableForecaster(panel, model)
    name = checks.choice(model, "model", [*FIXED_BY_JUMPS, "garch", "gaussian"])
    if name in FIXED_BY_JUMPS:
        return JumpForecaster(panel, name, resources)
    return GarchForecaster(panel) if name == "garch" else GaussianForecaster(panel)

"""Fit a system of alike banks to their reserves over time.

Within a period, what the banks share is their mean move. The rest is lending, their own noise, and
shocks, which show as moves far beyond that noise.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.banks import checked_banks
from .._base.checks import Floats, Frame, NumberRows, PerBankLike
from .._base.clock import Times, series_times
from .._base.errors import InputError
from .._base.laws import Empirical
from .._base.lazy import pd
from .._base.model import is_frame
from ..reserves.system import BankSystem
from ..shocks.mean_field import Poisson
from .findings import StandardErrors, described
from .hawkes import fit_hawkes

FEWEST_BANKS, FEWEST_TIMES, FEWEST_SHOCKS = 3, 10, 20


@dataclass(frozen=True, eq=False, repr=False)
class SystemFit:
    """`system` starts from the last reserves. `notes` says what the panel could not show.

    Attributes:
        parameters: The estimates by name, each with its entry in `stderr`.
        shocked: By period and bank, whether a move was taken for a shock.
    """

    system: BankSystem
    parameters: dict[str, float]
    stderr: StandardErrors[float]
    notes: tuple[str, ...]
    times: Floats
    reserves: Floats
    shocked: NDArray[np.bool_]

    def summary(self) -> Frame:
        columns = {"value": self.parameters, "stderr": dict(self.stderr)}
        return pd.DataFrame(columns).rename_axis("parameter")

    def __repr__(self) -> str:
        title = f"{self.system.bank_count:,} banks fitted over {len(self.shocked):,} periods"
        return described(title, self.summary(), self.notes)


class _Moves:
    """Each period's moves, over the square root of its length."""

    def __init__(self, times: Floats, reserves: Floats) -> None:
        self.roots = roots = np.sqrt(np.diff(times))[:, None]
        moves = np.diff(reserves, axis=0) / roots
        pulls = (reserves.mean(axis=1, keepdims=True) - reserves)[:-1] * roots
        # Noise alone passes it in about one panel in a hundred.
        self.threshold = float(np.sqrt(2 * np.log(10 * moves.size)))
        self.rate, floor = 0.0, 1e-9 * float(np.abs(moves).max())
        own = moves - np.median(moves, axis=1, keepdims=True)
        self.deviation = max(float(np.quantile(np.abs(own), 0.8)) / 1.28, floor)
        for _ in range(6):
            self.calm = calm = np.abs(own) <= self.threshold * self.deviation
            # Where all banks seem shocked, the nearest to the rest stands for what they share.
            calm[np.arange(len(own)), np.abs(own).argmin(axis=1)] = True
            x, y = self._centred(pulls) * calm, self._centred(moves) * calm
            self.pull_squares = float((x * x).sum())
            self.rate = max(float((x * y).sum()) / (self.pull_squares or 1), 0)
            self.rest = moves - self.rate * pulls
            own = self._centred(self.rest)
            self.freedom = max(int(calm.sum()) - len(calm) - 1, 1)
            self.deviation = max(float(np.sqrt((own**2 * calm).sum() / self.freedom)), floor)
        self.own = own

    def _centred(self, values: Floats) -> Floats:
        return np.asarray(values - values.mean(axis=1, where=self.calm, keepdims=True))

    def noise(self) -> dict[str, tuple[float, float]]:
        own, own_error = self.deviation**2, self.deviation**2 * np.sqrt(2 / self.freedom)
        squares = self.rest.mean(axis=1, where=self.calm) ** 2 - own / self.calm.sum(axis=1)
        shared, shared_error = max(squares.mean(), 0), squares.std() / np.sqrt(squares.size)
        total = own + shared
        share_error = np.hypot(own * shared_error, shared * own_error) / total**2
        loading = np.sqrt(shared / total)
        rate_error = self.deviation / np.sqrt(self.pull_squares) if self.pull_squares else np.inf
        return {
            "lending_rate": (self.rate, rate_error),
            "volatility": (np.sqrt(total), np.hypot(own_error, shared_error) / 2 / np.sqrt(total)),
            "common_noise": (loading, np.sqrt(loading**2 + share_error) - loading),
        }


def _shocks(
    moves: _Moves, times: Floats, found: dict[str, tuple[float, float]], notes: list[str]
) -> dict[str, object]:
    periods, banks = np.nonzero(~moves.calm)
    blur = moves.deviation * moves.roots[periods, 0]
    jumps, count = moves.own[periods, banks] * moves.roots[periods, 0], moves.calm.shape[1]
    smallest = moves.threshold * moves.deviation * float(np.median(moves.roots))
    notes.append(f"Shocks below about {smallest:.3g} look like noise, and count as volatility.")
    if not jumps.size:
        return {}
    if np.mean(np.abs(jumps) < (moves.threshold + 1) * blur) > 0.1:
        notes.append(
            "Many shocks are near that bound, so others were missed: their rate is too low, and "
            "their size and the volatility too high. Observe more often."
        )
    repeats = np.round(jumps / np.sort(jumps)[jumps.size // 2]).clip(1, 100).astype(int)
    size = float(jumps.sum() / repeats.sum())
    keys: dict[str, object] = {"shock_size": size}
    if np.mean(((jumps - repeats * size) / blur) ** 2) > 2:
        repeats, size = np.ones_like(repeats), float(jumps.mean())
        keys = {"shock_marks": Empirical(jumps)}
        notes.append("The shocks differ in size, so the system draws them from those seen.")
    found["shock_size"] = size, float(np.std(jumps / repeats) / np.sqrt(jumps.size))
    # Spread within their periods, so that shocks of one period can still excite each other.
    periods = np.repeat(periods, repeats)
    events = times[periods] + np.diff(times)[periods] * np.random.default_rng(0).random(
        periods.size
    )
    fit = fit_hawkes(events, times[-1]) if events.size >= FEWEST_SHOCKS else None
    if fit is None or not fit.converged or fit.aic > fit.poisson_aic - 4:
        rate = events.size / count / times[-1]
        found["baseline"] = rate, rate / np.sqrt(events.size)
        notes.append(
            f"The {events.size:,} shocks show no clear excitation and are taken as Poisson."
        )
        return keys | {"shocks": Poisson(rate)}
    found["baseline"] = float(fit.baseline) / count, float(fit.stderr.baseline) / count
    found |= {
        name: (getattr(fit, name), float(fit.stderr[name])) for name in ("excitation", "decay")
    }
    notes.extend(fit.notes)
    if fit.decay * np.diff(times).mean() > 0.3:
        notes.append("The excitation fades within a few periods, so its decay is too low.")
    return keys | {"shocks": fit.process.replace(baseline=fit.baseline / count)}


@checks.checked_keywords
def fit_system(
    times: Times, reserves: NumberRows, *, default_level: PerBankLike = 0.0, unit: str = "day"
) -> SystemFit:
    """Estimate one lending rate, volatility, common noise and mean-field shocks for all banks.

    Args:
        times: Numbers or dates, in any order. `unit` is as in `fit_mean_reserve`.
        reserves: A row for each time and a column for each bank. A DataFrame names the banks.
    """
    panel = checks.floats(reserves, "reserves")
    if panel.ndim != 2 or panel.shape[0] < FEWEST_TIMES or panel.shape[1] < FEWEST_BANKS:
        raise InputError(
            f"reserves has shape {panel.shape}, but needs at least {FEWEST_TIMES} rows of times "
            f"and {FEWEST_BANKS} banks in its columns to tell lending, noise and shocks apart"
        )
    banks = checked_banks(reserves.columns, "the columns") if is_frame(reserves) else panel.shape[1]
    elapsed, order, _ = series_times(times, len(panel), unit)
    panel = panel[order]
    if not np.ptp(panel, axis=0).any():
        raise InputError("the reserves never change, so there is nothing to fit")
    moves = _Moves(elapsed, panel)
    found, notes = moves.noise(), []
    if found["lending_rate"][1] > moves.rate / 3:
        notes.append("The panel cannot tell the lending rate from zero.")
    if moves.rate * np.diff(elapsed).max() > 0.1:
        notes.append("Lending is fast beside a period, so it and the volatility are too low.")
    by_bank = np.sqrt((moves.own**2 * moves.calm).sum(axis=0) / moves.calm.sum(axis=0).clip(1))
    if by_bank.std() > (0.15 + 2 / np.sqrt(len(panel))) * moves.deviation:
        notes.append(
            "The banks differ in volatility, so the noisier ones' moves may pass for shocks."
        )
    noise = {name: float(value) for name, (value, _) in found.items()}
    keys: dict[str, Any] = _shocks(moves, elapsed, found, notes) | noise
    return SystemFit(
        BankSystem(banks, panel[-1], default_level=default_level, **keys),
        {name: float(value) for name, (value, _) in found.items()},
        StandardErrors({name: float(error) for name, (_, error) in found.items()}),
        tuple(notes),
        elapsed,
        panel,
        ~moves.calm,
    )

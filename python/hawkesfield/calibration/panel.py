"""Fit a system of alike banks to their reserves over time.

The gaps between banks show lending, their own noise and shocks. What is left of the mean's moves is
common noise, and the times of the shocks show their excitation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.banks import checked_banks
from .._base.checks import Floats, Frame, NumberRows, PerBankLike
from .._base.clock import Times, series_times
from .._base.errors import InputError, warn
from .._base.laws import Empirical
from .._base.lazy import pd
from .._base.model import as_frame, is_frame
from .._base.origins import leaves, with_provenance
from ..reserves.system import BankSystem
from ..shocks.poisson import Poisson
from ..tables.reading import Decisions, readings_of
from .findings import StandardErrors, format_summary
from .hawkes import HawkesFit, fit_histories
from .histories import checked_histories
from .panel_diagnostics import differ_in_volatility, looks_like_prices
from .panel_errors import PanelErrors, ParameterEstimate
from .panel_search import FASTEST_LENDING, MOST_SHOCKS, has_spread, maximize_panel_likelihood
from .transition import Transition

FEWEST_BANKS, FEWEST_TIMES, FEWEST_SHOCKS = 3, 10, 10
PRICES_WARNING = (
    "These look like share prices or market values: their moves grow with their level, and those "
    "of reserves do not. Do not rely on this fit; give log(equity / minimum equity) instead."
)


@dataclass(frozen=True, eq=False, repr=False)
class SystemFit:
    """A system of alike banks as fitted to their reserves, from `fit_system`.

    Attributes:
        system: The fitted `BankSystem`. It starts from the last reserves.
        parameters: The estimates by name, in the units of `BankSystem` and of its shocks. Those of
            shocks and of excitation are there only if the panel shows them.
        stderr: The standard error of each, by name.
        notes: What the panel could not show. Those that doubt a parameter or its error also warn.
        times: Those of the panel, in order and in units of time from the first.
        reserves: The panel, by time and bank.
        shocked: By period and bank, whether a move more likely than not held a shock.

    Examples:
        >>> true = hf.BankSystem(5, 10.0, lending_rate=1.0, volatility=0.2)
        >>> kept = hf.simulate(true, 20, steps=200, paths=1, seed=1, keep_paths=1).kept_paths
        >>> fit = hf.fit_system(kept.times, kept.reserves[0])
        >>> list(fit.parameters), fit.system.bank_count
        (['lending_rate', 'volatility', 'common_noise'], 5)
    """

    system: BankSystem
    parameters: dict[str, float]
    stderr: StandardErrors[float]
    notes: tuple[str, ...]
    times: Floats
    reserves: Floats
    shocked: NDArray[np.bool_]
    _readings: tuple[Decisions, ...] = ()

    def summary(self) -> Frame:
        """Each parameter with its standard error."""
        columns = {"value": self.parameters, "stderr": dict(self.stderr)}
        return pd.DataFrame(columns).rename_axis("parameter")

    def __repr__(self) -> str:
        title = f"{self.system.bank_count:,} banks fitted over {len(self.shocked):,} periods"
        return format_summary(title, self.summary(), self.notes)


class _PanelEstimator:
    """The search has units of its own, a typical period and a typical move."""

    def __init__(self, times: Floats, panel: Floats) -> None:
        self.notes: list[str] = []
        self._times, means = times, panel.mean(axis=1)
        self._period = float(np.median(np.diff(times)))
        lengths, gaps = np.diff(times) / self._period, panel - means[:, None]
        self._move = float(np.diff(gaps, axis=0).std())
        if not self._move > 1e-13 * np.abs(panel).max():
            raise InputError(
                "the banks all make the same moves, so lending, their own noise and shocks cannot "
                "be told apart; fit their mean with hf.fit_mean_reserve"
            )
        if looks_like_prices(lengths, panel):
            self._add_warning(PRICES_WARNING)
        self._transition = Transition(lengths, gaps / self._move)
        self.peak = maximize_panel_likelihood(self._transition)
        self._errors = PanelErrors(self._transition, self.peak, np.diff(means) / self._move)
        self.found = self._noise()
        if differ_in_volatility(lengths, self.peak.posterior):
            self._add_warning(
                "The banks differ in volatility, so the noisier ones' moves may pass for shocks."
            )

    def _add_warning(self, note: str) -> None:
        self.notes.append(note)
        warn(note)

    def _noise(self) -> dict[str, ParameterEstimate]:
        rate = self.peak.law.lending_rate
        if rate > 0.999 * FASTEST_LENDING or (rate > 1 and self._errors.persistence_error > 1 / 3):
            raise InputError(
                "no row of reserves shows a trace of the one before, so lending is too fast for "
                "these times, and it cannot be told from volatility; observe more often"
            )
        units = 1 / self._period, self._move / np.sqrt(self._period), 1.0
        found = self._errors.noise()
        if found["lending_rate"].stderr > rate / 3:
            self.notes.append("The panel cannot tell the lending rate from zero.")
        trend = self._errors.trend.times(self._move / self._period)
        if abs(trend.value) > 4 * trend.stderr:
            self._add_warning(
                f"The mean reserve has a trend of {trend.value:.3g} that the system lacks. If "
                "small or frequent shocks cause it, they count as volatility, which is too high."
            )
        return {name: found[name].times(unit) for name, unit in zip(found, units, strict=True)}

    def with_shocks(self, system: BankSystem) -> BankSystem:
        law = self.peak.law
        if not law.shock_rate:
            self.notes.append(
                "The panel shows no shocks. Any that are small beside a period's noise, "
                f"{law.noise * self._move:.3g}, or that hit all banks at once, count as volatility."
            )
            return system
        rate, size = self._errors.shocks()
        if self.peak.posterior.shocks.sum() < FEWEST_SHOCKS:
            self._add_warning(
                "There are fewer than ten shocks, so the errors of their law are rough."
            )
        elif rate.stderr > 0.4 * rate.value or law.shock_rate > 0.9 * MOST_SHOCKS:
            self._add_warning(
                "The shocks are too small or too frequent to be told well from noise, so their "
                "rate and size and the volatility may be off by more than their errors. Observe "
                "more often."
            )
        self.found["shock_size"] = size.times(self._move)
        self.found["baseline"] = rate.times(1 / self._period)
        return self._with_times(self._with_sizes(system))

    def _with_sizes(self, system: BankSystem) -> BankSystem:
        law, posterior = self.peak.law, self.peak.posterior
        seen = posterior.moves[(posterior.calm < 0.5) & (posterior.shocks < 1.5)]
        if seen.size < 2 or not np.ptp(seen) or not has_spread(self._transition, self.peak):
            return system.replace(shocks=Poisson(0), shock_size=self.found["shock_size"].value)
        self.notes.append("The shocks differ in size, so the system draws them from those seen.")
        spread = np.sqrt(law.variance)
        faintest = (abs(law.shock_size) - 2 * spread) * np.exp(-law.lending_rate / 2)
        if faintest < 3 * law.noise or law.shock_rate > 0.2:
            self._add_warning(
                "Some shocks hide in the noise or in each other. The fit takes their sizes to be "
                "normal. If they are not, their rate and size are off by more than their errors."
            )
        # Those seen have faded, and carry noise.
        sizes = law.shock_size + spread * (seen - seen.mean()) / seen.std()
        return system.replace(shocks=Poisson(0), shock_marks=Empirical(sizes * self._move))

    def _excitation(self) -> tuple[HawkesFit | None, list[str]]:
        """Shocks are spread within their periods, so that those of one can excite each other."""
        random, expected = np.random.default_rng(0), self.peak.posterior.shocks.sum(axis=1)
        counts = np.diff(np.round(np.cumsum(expected)), prepend=0).astype(int)
        periods = np.repeat(np.arange(counts.size), counts)
        if periods.size < 2 * FEWEST_SHOCKS:
            return None, []
        times = self._times
        events = times[periods] + np.diff(times)[periods] * random.random(periods.size)
        return fit_histories(checked_histories(events, times[-1], None, "day", several=False))

    def _with_times(self, system: BankSystem) -> BankSystem:
        fit, doubts = self._excitation()
        posterior, rate = self.peak.posterior, self.found["baseline"]
        if fit is None or not fit.converged or fit.aic > fit.poisson_aic - 8:
            self.notes.append(
                f"The {posterior.shocks.sum():,.0f} shocks show no clear excitation and are taken "
                "as Poisson, at their mean rate."
            )
            # An excitation that the panel cannot rule out would make their number vary more.
            cluster = 1 / (1 - min(fit.triggered_share, 0.6)) if fit else 1
            self.found["baseline"] = ParameterEstimate(rate.value, rate.stderr * cluster)
            return system.replace(shocks=Poisson(rate.value))
        banks = system.bank_count
        baseline = ParameterEstimate(float(fit.baseline), float(fit.stderr.baseline)).times(
            1 / banks
        )
        self.found["baseline"] = baseline
        for name in ("excitation", "decay"):
            self.found[name] = ParameterEstimate(getattr(fit, name), float(fit.stderr[name]))
        self.notes += [note for note in fit.notes if note not in doubts]
        if fit.decay * np.diff(self._times).mean() > 0.3:
            doubts.append("The excitation fades within a few periods, so its decay is too low.")
        if (posterior.calm * (1 - posterior.calm)).sum() > 0.1 * posterior.shocks.sum():
            doubts.append("Many shocks cannot be told from noise, so their excitation is too low.")
        for doubt in doubts:
            self._add_warning(doubt)
        return system.replace(shocks=fit.process.replace(baseline=baseline.value))


@checks.checked_keywords
def fit_system(
    times: Times, reserves: NumberRows, *, default_level: PerBankLike = 0.0, unit: str = "day"
) -> SystemFit:
    """Estimate one lending rate, volatility, common noise and mean-field shocks for all banks.

    Args:
        times: Numbers or dates, in any order and at any distances. There must be at least 10.
        reserves: A row for each time and a column for each of at least 3 banks, such as log(equity
            / minimum equity), and not prices. A DataFrame names the banks.
        default_level: The reserve at which a bank of the fitted system defaults (D). It plays no
            part in the fit.
        unit: The unit of time for dates, as in `fit_hawkes`. "row" counts the rows, such as trading
            days.

    Returns:
        The estimates with their standard errors, and the system that has them.

    Examples:
        >>> true = hf.BankSystem(5, 10.0, lending_rate=1.0, volatility=0.2)
        >>> kept = hf.simulate(true, 20, steps=200, paths=1, seed=1, keep_paths=1).kept_paths
        >>> fit = hf.fit_system(kept.times, kept.reserves[0])
        >>> print(f"{fit.parameters['volatility']:.2f} ± {fit.stderr['volatility']:.2f}")
        0.20 ± 0.01
    """
    panel = checks.floats(reserves := as_frame(reserves), "reserves")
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
    system = BankSystem(banks, panel[-1], default_level=default_level)
    fitting = _PanelEstimator(elapsed, panel)
    system = system.replace(**{name: each.value for name, each in fitting.found.items()})
    system = fitting.with_shocks(system)
    given = "banks", "reserves", "default_level", "shocks.self_excitation"
    return SystemFit(
        with_provenance(
            system, {leaf.path: "fitted" for leaf in leaves(system) if leaf.path not in given}
        ),
        {name: float(each.value) for name, each in fitting.found.items()},
        StandardErrors({name: float(each.stderr) for name, each in fitting.found.items()}),
        tuple(fitting.notes),
        elapsed,
        panel,
        fitting.peak.posterior.calm < 0.5,
        readings_of(reserves),
    )

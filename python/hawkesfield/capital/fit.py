"""The fit of a banking system to all its banks' reports."""

from functools import cached_property
from typing import Self, Unpack

import numpy as np

from .._base import checks
from .._base.checks import Floats, Frame, Integers
from .._base.clock import Moment
from .._base.errors import InputError, listing, warn
from .._base.files import PathLike, checked_path
from .._base.lazy import pd
from .._base.origins import leaves, with_provenance
from .._base.record import Record
from ..reserves.system import BankSystem
from ..runs.progress import phase
from ..runs.settings import Progress, checked_threads
from ..storage.archive import write_fit
from ..tables.readers import Options, read_banks
from ..tables.reading import Decisions
from ..tables.report_tables import ReportSource
from ..tables.table_loader import TableSource
from . import diagnostics
from .estimation import Estimates, estimate
from .forecast import are_at_risk
from .law import initial_moments
from .likelihood import NO_EXCITATION, PLACE, Likelihood, States, effects_of
from .moves import Moves, are_year_ends
from .omissions import new_exits_note, omission_notes
from .panel import MINIMUM_LEVERAGE, ReportPanel, checked_day
from .reading import read_report_panel
from .systems import Setting, fitted_law, with_law

_FITTED = ("drift", "volatility", "lending_rate", "shocks", "shock_size", "shock_marks")


class CapitalFit(Record):
    """A model of all banks' capital, from `fit_capital`. `at` gives it as a `BankSystem`.

    Attributes:
        minimum_leverage: The ratio of equity to total assets at which a bank has failed.
        log_likelihood: Of the moves, given each period's common effects. Only differences between
            fits to the same reports mean anything.
        converged: Whether the search reached a maximum.

    Examples:
        >>> fit = hf.fit_capital("synthetic-reports", until="2019-12-31")
        >>> fit.date, fit.converged
        ('2019-12-31', True)
        >>> result = hf.simulate(fit.at(), monitoring="grid", steps=4, paths=200, seed=1)
        >>> result.loss("failed_assets").mean.value > 0
        True
    """

    panel: ReportPanel
    minimum_leverage: float
    # As in Estimates.
    parameters: Floats
    covariance: Floats
    dynamics: Floats
    dynamics_covariance: Floats
    trials: Floats
    mean_excitation: Floats
    log_likelihood: float
    converged: bool

    @property
    def estimates(self) -> Estimates:
        return Estimates._make(self.arguments[name] for name in Estimates._fields)

    @property
    def readings(self) -> tuple[Decisions, ...]:
        """How its tables were read. A fit from a file has none."""
        return tuple(vars(self).get("_readings", ()))

    @property
    def is_excited(self) -> bool:
        return bool(self.parameters[PLACE["branching"]] > NO_EXCITATION)

    @property
    def date(self) -> str:
        """The end of the last period that it has learnt from."""
        return str(self.panel.dates[-1])

    @cached_property
    def moves(self) -> Moves:
        return Moves(self.panel, self.minimum_leverage)

    @cached_property
    def states(self) -> States:
        likelihood = Likelihood(self.moves, checked_threads(None))
        likelihood.mean_excitation = self.mean_excitation
        return likelihood.states(self.parameters)

    @cached_property
    def at_risk(self) -> Integers:
        """The positions of the banks that report on the last date, and have not failed."""
        failed_in = self.panel.failure_periods(self.minimum_leverage)
        return np.flatnonzero(are_at_risk(self.panel, failed_in)[-1])

    @property
    def intensity(self) -> Frame:
        """By date and bank: the shocks a year that the bank's reports so far let one expect.

        It is F (baseline + the expected excitation), without the season, and NaN for a bank that
        is not in the panel then. The parameters and F are those from all the reports.
        """
        moves, constants = self.moves, np.exp(self.parameters[[PLACE["baseline"]]])
        shared = constants * (1 + self.parameters[PLACE["mean_field"]] * self.mean_excitation)
        frailty = np.exp(effects_of(self.parameters)[0])
        table = np.full((moves.period_count, len(self.panel.banks)), np.nan)
        banks = np.repeat(np.arange(table.shape[1]), np.diff(moves.starts))
        table[moves.periods, banks] = frailty[moves.periods] * (
            shared[moves.periods] + self.states.mean
        )
        dates = pd.DatetimeIndex(self.panel.dates[1:], name="date")
        return pd.DataFrame(
            table * moves.periods_per_year, dates, pd.Index(self.panel.banks, name="bank")
        )

    @property
    def common_effects(self) -> Frame:
        """By period's end: the frailty F over its mean, without the season, the share of the
        losses that are large, and the share of the shocks that are gains."""
        return diagnostics.effects_table(self.estimates, self.panel.dates[1:])

    def summary(self) -> Frame:
        """Each parameter with its standard error and 90% range, in years and shares of assets.

        The errors allow for what the banks share in each period. Rates and shares are those of the
        panel's average period, without the season. `findings` says in words which effects the data
        shows.
        """
        return diagnostics.parameter_table(self.estimates, self.moves)

    @property
    def findings(self) -> dict[str, str]:
        """By effect, a sentence on whether the reports show it."""
        return {
            name: each.sentence
            for name, each in diagnostics.effects(self.estimates, self.moves).items()
        }

    @property
    def shows(self) -> dict[str, bool]:
        """By effect, whether the reports show it."""
        return {
            name: each.is_shown
            for name, each in diagnostics.effects(self.estimates, self.moves).items()
        }

    @property
    def notes(self) -> tuple[str, ...]:
        """Reasons to doubt the fit, each of which was a warning."""
        return tuple(diagnostics.doubts(self.estimates, self.moves, self.states))

    def until(self, date: Moment, *, threads: int | None = None, progress: Progress = None) -> Self:
        """The fit to what was known on that day. For an earlier one, that is a new fit.

        Args:
            date: A day, or a period such as "Q3 2008", no later than the last period's end.
            threads: The number of threads. By default all that the process may use.
            progress: True to show a long fit's progress, and False not to.
        """
        day = checked_day(date, "date")
        if day >= self.panel.dates[-1] + np.timedelta64(
            366 // self.panel.periods_per_year - 3, "D"
        ):
            raise InputError(
                f"the fit's reports end on {self.date}, so it has none for {day}; add later ones "
                "with update"
            )
        if (past := self.panel.until(day)) == self.panel:
            return self
        fit = fit_panel(past, self.minimum_leverage, self.is_excited, threads, progress)
        return type(self)(**fit.arguments).with_readings(self.readings)

    def with_readings(self, readings: tuple[Decisions, ...]) -> Self:
        self.set_derived(_readings=readings)
        return self

    def setting(self, is_pooled: bool = False) -> Setting:
        """For the banks at risk, or pooled for a bank that is drawn from them."""
        moves, banks = self.moves, self.at_risk
        if not banks.size:
            raise InputError(
                f"every bank that reports on {self.date} has failed; give an earlier date"
            )
        rows, is_new = moves.starts[banks + 1] - 1, np.diff(moves.starts)[banks] == 0
        initial = initial_moments(
            *self.parameters[[PLACE["initial_mean"], PLACE["initial_dispersion"]]]
        )
        mean, variance = np.where(is_new, initial[:, None], [at[rows] for at in self.states[:2]])
        variance, losses = variance * (mean > 0), moves.last_losses[banks]
        by_bank = (
            (mean.mean(), variance.mean() + mean.var(), losses.mean())
            if is_pooled
            else (mean, variance, losses)
        )
        return Setting(
            moves.median,
            moves.typical,
            are_year_ends(self.panel, self.panel.dates.size, moves.periods_per_year),
            float(mean.mean() / np.exp(self.parameters[PLACE["baseline"]])),
            *by_bank,
        )

    def at(
        self,
        date: Moment | None = None,
        *,
        banks: "TableSource | None" = None,
    ) -> BankSystem:
        """The banks on a date, as a `BankSystem` on the ratio scale with time in years.

        Nothing after the date is used, so an earlier date costs a new fit. Reports show a bank only
        at the ends of periods: simulate it with `monitoring="grid"` and a step for each period. Its
        parameters are the best estimates, and `forecast_failures` adds their error.

        It has the banks that report on the date and have never failed. It warns if unusually many
        lack that report, and of those that count as failed but report above the minimum again.

        Args:
            date: A day, or a period such as "Q3 2008". The last reports by then count. By default
                the last of all.
            banks: A table or a file of other banks, with one balance sheet each. They get the same
                law, and each the excitation of a fitted bank drawn at random.
        """
        fit = self if date is None else self.until(date)
        panel, setting = fit.panel, fit.setting(banks is not None)
        if banks is None:
            for note in omission_notes(panel, self.minimum_leverage):
                warn(note)
            names = [panel.banks[at] for at in fit.at_risk]
            equity, assets = panel.equity[-1, fit.at_risk], panel.total_assets[-1, fit.at_risk]
            if (is_odd := equity > assets).any():
                odd = listing([repr(names[at]) for at in np.flatnonzero(is_odd)], 5)
                warn(f"the equity of {odd} is above its total assets, and is taken to equal them")
            sheets = {"banks": names, "equity": np.minimum(equity, assets), "total_assets": assets}
        else:
            table = read_banks(banks)
            if missing := [name for name in ("equity", "total_assets") if name not in table]:
                raise InputError(f"the table of banks needs the column {' and '.join(missing)}")
            sheets = {name: table[name] for name in ("equity", "total_assets")}
        minimum = max(self.minimum_leverage, 1e-15)
        bare = BankSystem(
            minimum_leverage=minimum, reserve_scale="ratio", time_unit="year", **sheets
        )
        law = fitted_law(fit.estimates, setting.is_year_end)
        system = with_law(bare, law, fit.parameters, setting)
        paths = (leaf.path for leaf in leaves(system) if leaf.path.partition(".")[0] in _FITTED)
        return with_provenance(system, dict.fromkeys(paths, "fitted"))

    def save(self, path: PathLike) -> None:
        """Write a versioned .npz file that `hf.load` opens. It holds the reports too.

        Args:
            path: The file. One that exists is replaced.
        """
        write_fit(checked_path(path), self)

    def update(
        self,
        reports: "ReportSource | None" = None,
        failures: "TableSource | None" = None,
        *,
        threads: int | None = None,
        progress: Progress = None,
        **options: Unpack[Options],
    ) -> "CapitalFit":
        """A new fit with further reports or failures, which starts from this one.

        Args:
            reports: Later reports, as for `fit_capital`. Restated ones replace the earlier.
            failures: Further closures, and again those that `until` cut off, which a fit does not
                keep. Without any, it warns of the banks that stop reporting.
            threads: The number of threads. By default all that the process may use.
            progress: True to show a long fit's progress, and False not to.
            **options: How to read the tables, as listed under `read_banks`.
        """
        if reports is None and failures is None:
            raise InputError("update needs reports or failures")
        panel, readings = read_report_panel(reports, failures, options, self.panel)
        if failures is None and (note := new_exits_note(self.panel, panel, self.minimum_leverage)):
            warn(note)
        start = self.estimates if panel.first_date == self.panel.first_date else None
        fit = fit_panel(panel, self.minimum_leverage, self.is_excited, threads, progress, start)
        return fit.with_readings((*self.readings, *readings))

    def __repr__(self) -> str:
        banks = len(self.panel.banks)
        title = (
            f"Fit to {self.moves.periods.size:,} moves of {banks:,} bank{'s' * (banks != 1)}, from "
            f"{self.panel.first_date} to {self.date}"
        )
        table = self.summary().to_string(float_format="{:.3g}".format)
        warnings = (f"Warning: {note}." for note in self.notes)
        return "\n".join([title, table, *self.findings.values(), *warnings])


def fit_panel(
    panel: ReportPanel,
    minimum_leverage: float,
    is_excited: bool,
    threads: int | None,
    progress: Progress = None,
    start: Estimates | None = None,
) -> CapitalFit:
    with phase(f"Fitting the reports until {panel.dates[-1]}", progress):
        likelihood = Likelihood(Moves(panel, minimum_leverage), checked_threads(threads))
        found = estimate(likelihood, is_excited, start)
        fit = CapitalFit(panel, minimum_leverage, *found)
        fit.set_derived(moves=likelihood.moves, states=likelihood.states(found.parameters))
    for note in fit.notes:
        warn(note)
    return fit


@checks.checked_keywords
def fit_capital(
    reports: ReportSource,
    failures: "TableSource | None" = None,
    minimum_leverage: float = 0.02,
    until: Moment | None = None,
    *,
    shocks: str = "hawkes",
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[Options],
) -> CapitalFit:
    """Fit earnings, noise and self-exciting shocks to all banks' reports of equity and assets.

    Args:
        reports: Each bank's equity and total assets over time, as a table or a file, long or wide.
            They may be monthly, quarterly or yearly, and banks may enter, leave or skip a report.
            "synthetic-reports" is a bundled panel of made-up banks, unless a file has that name.
        failures: The banks that were closed, with their dates. Any other bank that stops reporting
            counts as merged.
        minimum_leverage: A bank has also failed once it reports this ratio of equity to total
            assets or less. Write 0.02 for 2%.
        until: The last day whose reports and closures count. By default all do.
        shocks: "hawkes", or for comparison "poisson", in which a bank's past changes nothing.
        threads: The number of threads. By default all that the process may use.
        progress: True to show a long fit's progress, and False not to. By default it shows in a
            terminal or a notebook.
        **options: How to read the tables, as listed under `read_banks`.

    Returns:
        The fit, whose `at` gives the banks on a date.

    Examples:
        >>> fit = hf.fit_capital("synthetic-reports", until="2019-12-31")
        >>> fit.shows["self_excitation"], fit.shows["lending"]
        (True, False)
    """
    minimum = checks.number(minimum_leverage, "minimum_leverage", MINIMUM_LEVERAGE)
    is_excited = checks.choice(shocks, "shocks", ("hawkes", "poisson")) == "hawkes"
    threads, day = checked_threads(threads), None if until is None else checked_day(until, "until")
    with phase("Reading the reports", progress):
        panel, readings = read_report_panel(reports, failures, options)
    panel = panel if day is None else panel.until(day)
    return fit_panel(panel, minimum, is_excited, threads, progress).with_readings(readings)

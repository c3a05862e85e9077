"""What each kind of fit shows, and the scenario that it leads to."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .._base.estimate import with_error
from .._base.model import Model
from .._base.origins import marked, marks_of
from ..calibration.hawkes import HawkesFit
from ..calibration.mean_reserve import MeanReserveFit
from ..calibration.panel import SystemFit
from ..scenarios.writing import write_scenario
from .figures import records
from .finding import Finding, Says, plotter
from .fit_answers import events_answer, mean_reserve_answer, panel_answer

MOST_PRINTED_ROWS = 30
# What a scenario needs, and a mean cannot show.
ASSUMED_BANKS, ASSUMED_SHOCKS = 100, 10

Fit: TypeAlias = HawkesFit | MeanReserveFit | SystemFit


class Lead(NamedTuple):
    """The scenario that a fit leads to."""

    model: Model
    horizon: float
    comment: str


def fit_finding(fit: Fit) -> tuple[Finding, Lead]:
    if isinstance(fit, HawkesFit):
        return _events(fit)
    return _mean_reserve(fit) if isinstance(fit, MeanReserveFit) else _panel(fit)


def _panel(fit: SystemFit) -> tuple[Finding, Lead]:
    comment = "Fitted to a panel, and starting from its last row. Set the horizon that you need."
    lead = Lead(fit.system, fit.times[-1], comment)
    figures = {"shocks_found": int(fit.shocked.sum())}
    return _finding(fit, "system_fit", figures, [], lead, panel_answer(fit))


def _finding(
    fit: Fit,
    plot: str,
    figures: Mapping[str, float],
    notes: list[str],
    lead: Lead,
    says: Says,
) -> tuple[Finding, Lead]:
    table, notes = fit.summary(), [*fit.notes, *notes]
    rows = [
        [name, with_error(*numbers) if len(numbers) > 1 else f"{numbers[0]:.6g}"]
        for name, *numbers in table[:MOST_PRINTED_ROWS].itertuples()
    ]
    if len(table) > MOST_PRINTED_ROWS:
        notes.append(f"{len(table) - MOST_PRINTED_ROWS:,} more parameters are in --json and --out.")
    rows += [
        [name.replace("_", " "), f"{value:.8g}" if abs(value) > 1 else f"{value:.4g}"]
        for name, value in figures.items()
        if not isinstance(value, bool)
    ]
    finding = Finding(
        ["", "fitted"],
        rows,
        notes,
        repr(fit).partition("\n")[0].partition(":")[0],
        lambda: {"parameters": records(table), **figures, "notes": notes},
        {"parameters": lambda: table},
        {"fit": plotter(plot, fit)},
        {"scenario.toml": partial(write_scenario, *lead)},
        _says=says,
        _heading="The fitted parameters",
        _leads=["fit"],
    )
    return finding, lead


def _events(fit: HawkesFit) -> tuple[Finding, Lead]:
    names = "log_likelihood", "poisson_log_likelihood", "aic", "poisson_aic", "branching_ratio"
    figures = {key: getattr(fit, key) for key in (*names, "triggered_share", "tied", "converged")}
    figures["rescaling_p_value"] = fit.rescaling_test.p_value
    notes = [f"Rates are per {unit}."] if (unit := fit._histories.unit) else []
    if fit._is_open_ended:
        notes.append("The observation is taken to end at the last event; give --end if it did not.")
    comment = "Fitted shocks. Add a [system] section to let them hit banks."
    lead = Lead(fit.process, fit._histories.horizons[0], comment)
    return _finding(fit, "qq", figures, notes, lead, events_answer(fit))


def _mean_reserve(fit: MeanReserveFit) -> tuple[Finding, Lead]:
    whole, assumed = fit, f"The scenario assumes {ASSUMED_BANKS} banks without noise or lending"
    examples = ["banks"]
    if fit.baseline is None:
        examples += ["shock_size", "shocks.baseline"]
        rise = abs(float(fit.predict(fit._given_times[-1])) - fit.start) or 1.0
        size = float(np.copysign(rise / ASSUMED_SHOCKS, fit.drift))
        whole = replace(fit, shock_size=size, baseline=fit.drift / size)
        assumed += f", and {ASSUMED_SHOCKS} shocks for each"
    notes = [f"The values are from {', '.join(fit._columns[:8])}."] if fit._columns else []
    system = whole.system(ASSUMED_BANKS)
    marked(system, marks_of(system) | dict.fromkeys(examples, "example"))
    lead = Lead(system, fit.times[-1], f"Fitted to a mean reserve. {assumed}.")
    figures, notes = {"on_boundary": fit.on_boundary}, [*notes, f"{assumed}."]
    return _finding(fit, "mean_reserve_fit", figures, notes, lead, mean_reserve_answer(fit))

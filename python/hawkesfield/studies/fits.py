"""What each kind of fit shows, and the scenario that it leads to."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .._base.model import Model
from .._base.origins import provenance, with_provenance
from ..calibration.hawkes import HawkesFit
from ..calibration.mean_reserve import MeanReserveFit
from ..calibration.panel import SystemFit
from ..scenarios.writing import write_scenario
from .answers import leaders
from .finding import Finding, plotter
from .quantities import Cell, Quantity, exact
from .tabulation import json_records
from .wording import Wording

MOST_PRINTED_ROWS = 30
# What a scenario needs, and a mean cannot show.
ASSUMED_BANKS, ASSUMED_SHOCKS = 100, 10

Fit: TypeAlias = HawkesFit | MeanReserveFit | SystemFit


class FittedScenario(NamedTuple):
    """The scenario that a fit leads to."""

    model: Model
    horizon: float
    comment: str


def fit_finding(fit: Fit) -> tuple[Finding, FittedScenario]:
    if isinstance(fit, HawkesFit):
        return _events_finding(fit)
    return _mean_reserve_finding(fit) if isinstance(fit, MeanReserveFit) else _panel_finding(fit)


def _panel_finding(fit: SystemFit) -> tuple[Finding, FittedScenario]:
    comment = "Fitted to a panel, and starting from its last row. Set the horizon that you need."
    lead = FittedScenario(fit.system, fit.times[-1], comment)
    figures = {"shocks_found": int(fit.shocked.sum())}
    found = {name: Quantity(value, fit.stderr.get(name)) for name, value in fit.parameters.items()}
    shared = found["common_noise"]
    correlation = Quantity(shared.value**2, 2 * abs(shared.value) * shared.stderr, "share")
    wording = Wording("panel_fit", fit=fit, correlation=correlation, **found)
    return _parameters_finding(fit, "system_fit", figures, [], lead, wording)


def _parameters_finding(
    fit: Fit,
    plot: str,
    figures: Mapping[str, float],
    notes: list[str],
    lead: FittedScenario,
    wording: Wording,
) -> tuple[Finding, FittedScenario]:
    table, notes = fit.summary(), [*fit.notes, *notes]
    cells: list[list[Cell]] = [
        [name, Quantity(*numbers) if len(numbers) > 1 else exact(numbers[0], ".6g")]
        for name, *numbers in table[:MOST_PRINTED_ROWS].itertuples()
    ]
    if len(table) > MOST_PRINTED_ROWS:
        notes.append(f"{len(table) - MOST_PRINTED_ROWS:,} more parameters are in --json and --out.")
    cells += [
        [name.replace("_", " "), exact(value, ".8g" if abs(value) > 1 else ".4g")]
        for name, value in figures.items()
        if not isinstance(value, bool)
    ]
    finding = Finding(
        ["", "fitted"],
        cells=cells,
        notes=notes,
        title=repr(fit).partition("\n")[0].partition(":")[0],
        figures=lambda: {"parameters": json_records(table), **figures, "notes": notes},
        tables={"parameters": lambda: table},
        plots={"fit": plotter(plot, fit)},
        files={"scenario.toml": partial(write_scenario, *lead)},
        wording=wording,
        heading="The fitted parameters",
        leading_plots=["fit"],
    )
    return finding, lead


def _events_finding(fit: HawkesFit) -> tuple[Finding, FittedScenario]:
    names = "log_likelihood", "poisson_log_likelihood", "aic", "poisson_aic", "branching_ratio"
    figures = {key: getattr(fit, key) for key in (*names, "triggered_share", "tied", "converged")}
    figures["rescaling_p_value"] = fit.rescaling_test.p_value
    notes = [f"Rates are per {unit}."] if (unit := fit._histories.unit) else []
    if fit._is_open_ended:
        notes.append("The observation is taken to end at the last event; give --end if it did not.")
    comment = "Fitted shocks. Add a [system] section to let them hit banks."
    lead = FittedScenario(fit.process, fit._histories.horizons[0], comment)
    half_life, offspring = None, []
    if fit.scales == 1:
        time = np.log(2) / float(fit.decay)
        half_life = Quantity(time, time * float(fit.stderr["decay"]) / float(fit.decay))
    if np.ndim(fit.excitation) >= 2:
        jumps = np.reshape(fit.excitation, (fit.scales, -1, np.size(fit.baseline)))
        caused = (jumps / np.reshape(fit.decay, (-1, 1, 1))).sum((0, 1))
        offspring = leaders(fit.process.banks or 1, exact(caused, ".2g"))
    wording = Wording("events_fit", fit=fit, unit=unit, half_life=half_life, leaders=offspring)
    return _parameters_finding(fit, "qq", figures, notes, lead, wording)


def _mean_reserve_finding(fit: MeanReserveFit) -> tuple[Finding, FittedScenario]:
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
    with_provenance(system, provenance(system) | dict.fromkeys(examples, "example"))
    lead = FittedScenario(system, fit.times[-1], f"Fitted to a mean reserve. {assumed}.")
    figures, notes = {"on_boundary": fit.on_boundary}, [*notes, f"{assumed}."]
    unit = fit._unit if fit._given_times.dtype.kind == "M" else "time unit"
    found = {name: Quantity(getattr(fit, name)) for name in ("start", "rmse", "poisson_rmse")}
    wording = Wording("mean_reserve_fit", fit=fit, unit=unit, **found)
    return _parameters_finding(fit, "mean_reserve_fit", figures, notes, lead, wording)

"""What each kind of fit shows, and the scenario that it leads to."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._base.estimate import with_error
from ..calibration.hawkes import fit_hawkes
from ..calibration.mean_reserve import fit_mean_reserve
from ..calibration.panel import fit_system
from ..io.writing import write_scenario
from .outputs import records
from .parts import Part, plotter

MOST_PRINTED_ROWS = 30
# What a scenario needs, and a mean cannot show.
ASSUMED_BANKS, ASSUMED_SHOCKS = 100, 10


def _part(fit: Any, plot: str, figures: dict[str, Any], notes: list[str]) -> Part:
    table = fit.summary()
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
    return Part(
        ["", "fitted"],
        rows,
        [*fit.notes, *notes],
        repr(fit).partition("\n")[0].partition(":")[0],
        lambda: {"parameters": records(table), **figures, "notes": [*fit.notes, *notes]},
        {"parameters": lambda: table},
        {"fit": plotter(plot, fit)},
    )


def study_event_fit(events: Any, out: Path | None, **keywords: Any) -> Iterator[Part]:
    fit = fit_hawkes(events, **keywords)
    names = "log_likelihood", "poisson_log_likelihood", "aic", "poisson_aic", "branching_ratio"
    figures = {
        name: getattr(fit, name) for name in (*names, "triggered_share", "tied", "converged")
    }
    figures["rescaling_p_value"] = fit.rescaling_test.p_value
    notes = [f"Rates are per {keywords['unit']}."] if events["time"].dtype.kind == "M" else []
    if keywords["horizon"] is None:
        notes.append("The observation is taken to end at the last event; give --end if it did not.")
    yield _part(fit, "qq", figures, notes)
    if out is not None:
        comment = "Fitted shocks. Add a [system] section to let them hit banks."
        write_scenario(out / "scenario.toml", fit.process, fit._histories.horizons[0], comment)


def study_mean_fit(series: Any, out: Path | None, **keywords: Any) -> Iterator[Part]:
    fit = whole = fit_mean_reserve(series.index, series, **keywords)
    if fit.baseline is None:
        rise = abs(float(fit.predict(fit._given_times[-1])) - fit.start) or 1.0
        keywords["shock_size"] = np.copysign(rise / ASSUMED_SHOCKS, fit.drift)
        whole = fit_mean_reserve(series.index, series, **keywords)
    assumed = f"The scenario assumes {ASSUMED_BANKS} banks without noise or lending"
    assumed += "." if whole is fit else f", and {ASSUMED_SHOCKS} shocks for each."
    notes = [f"The values are from {', '.join(series.columns[:8])}.", *([assumed] if out else [])]
    yield _part(fit, "mean_reserve_fit", {"on_boundary": fit.on_boundary}, notes)
    if out is not None:
        comment = f"Fitted to a mean reserve. {assumed}"
        write_scenario(out / "scenario.toml", whole.system(ASSUMED_BANKS), fit.times[-1], comment)


def study_panel_fit(panel: Any, out: Path | None, **keywords: Any) -> Iterator[Part]:
    fit = fit_system(panel.index, panel, **keywords)
    yield _part(fit, "system_fit", {"shocks_found": int(fit.shocked.sum())}, [])
    if out is not None:
        comment = (
            "Fitted to a panel, and starting from its last row. Set the horizon that you need."
        )
        write_scenario(out / "scenario.toml", fit.system, fit.times[-1], comment)

"""How often the ranges of a fit to reports cover the truth, and how often it claims a false effect.

The panels are made up, by the plain code in tests/oracles/capital.py. The fit sees all but their
last year, whose failures it then forecasts.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hawkesfield as hf

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from oracles.capital import autoregression, simulate_reports

NOTHING = {"branching": 0.0, "severity": 0.0, "baseline": 0.3}


def one_panel(seed: int, has_excitation: bool) -> dict[str, float]:
    random = np.random.default_rng([seed, 1])
    banks, years = int(random.choice([60, 200, 600])), int(random.integers(6, 11))
    frailty = autoregression(0.8, 0.2, 4 * years + 4, random)
    law = {"branching": random.uniform(0.3, 0.6), "decay": random.uniform(0.2, 0.5)}
    law = law if has_excitation else NOTHING
    reports, closures, truth = simulate_reports(banks, 4 * years + 4, seed, frailty=frailty, **law)
    # The truth is for the average period that the fit has seen.
    for name in ("baseline", "branching"):
        truth[name] *= np.exp(frailty[:-4].mean() - frailty.mean())
    whole = hf.capital.reading.read_report_panel(reports, closures)[0]
    fit = hf.fit_capital(whole, until=str(whole.dates[-5]), threads=1)
    if not has_excitation:
        absent = "self_excitation", "severity", "lending", "mean_field"
        return {f"claims {name}": fit.shows[name] for name in absent}
    table = fit.summary()
    found = {
        name: table.loc[name, "low_90"] <= truth[name] <= table.loc[name, "high_90"]
        for name in table.index
    }
    forecast = hf.forecast_failures(fit, paths=1000, seed=seed, threads=1)
    failed_in = pd.Series(whole.failure_periods(0.02), whole.banks)[list(forecast.system.banks)]
    low, high = forecast.range().outcome
    return found | {"failures": low <= (failed_in >= 0).sum() <= high, "converged": fit.converged}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=40)
    panels = parser.parse_args().panels
    warnings.simplefilter("ignore", hf.HawkesfieldWarning)
    # The test for excitation was designed on the first twenty panels without it.
    for has_excitation, first in ((True, 0), (False, 20)):
        rows = pd.DataFrame([one_panel(first + at, has_excitation) for at in range(panels)])
        print(f"{panels} panels {'with' if has_excitation else 'without'} excitation")
        print(rows.mean().round(2).to_string(), flush=True)


if __name__ == "__main__":
    main()

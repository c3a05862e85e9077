"""The numbers behind the scenario us-banks, and the fund's forecast losses against the real ones.

The folder of data holds us_banks_2001_2015.csv.gz, fdic_failed_banks.csv and
fdic_failure_costs.csv. The part "scenario" rewrites the bundled file and prints the law of the
costs, "average" tries that scenario on the US banks, and "fund" makes eight forecasts.
"""

import argparse
import os
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special

import hawkesfield as hf
from hawkesfield._base.laws import Tabulated
from hawkesfield.capital.forecast import are_at_risk
from hawkesfield.capital.likelihood import PLACE, effects_of, seasons_of
from hawkesfield.capital.priors import Dynamics
from hawkesfield.capital.systems import Law, Setting, with_law
from hawkesfield.capital.us_banks import SMALL_BANK_DOLLARS, US_COSTS, CostLaw
from hawkesfield.scenarios.origins import bundled_scenarios

DOLLARS_PER_UNIT = 1000
REPORTS = "us_banks_2001_2015.csv.gz"


def read_failures(data: Path) -> pd.DataFrame:
    """With the share of assets destroyed: the fund's loss, and the equity last reported."""
    last = pd.read_csv(data / REPORTS).sort_values("date").groupby("cert").last()
    failures = pd.read_csv(data / "fdic_failure_costs.csv", index_col="cert")
    failures["share"] = failures.cost / failures.total_assets + last.equity / last.total_assets
    return failures[failures.year.between(2002, 2014)]


def estimate_costs(failures: pd.DataFrame) -> tuple[CostLaw, np.ndarray]:
    """By least squares. The standard errors of mean and elasticity take failures as independent."""
    known = failures.dropna()
    sizes = np.maximum(known.total_assets.to_numpy() * DOLLARS_PER_UNIT / SMALL_BANK_DOLLARS, 1)
    (mean, elasticity), covariance = optimize.curve_fit(
        lambda size, mean, power: mean * size**power,
        sizes,
        known.share,
        [0.2, -0.1],
        bounds=([0, -1], [1, 0]),
    )
    factors = sizes**elasticity
    deviation = np.sqrt(np.sum((known.share - mean * factors) ** 2) / np.sum(factors**2))
    law = CostLaw(*(round(float(each), 3) for each in (mean, deviation, elasticity)))
    return law, np.sqrt(covariance.diagonal())


def average_system(fit: hf.CapitalFit) -> hf.BankSystem:
    """One bank, drawn from all banks and quarters, on 1 January after an average quarter."""
    parameters, moves, states = fit.parameters.copy(), fit.moves, fit.states
    effects = effects_of(parameters) + seasons_of(parameters, moves.is_year_end)
    levels = parameters[[PLACE["large_loss_share"], PLACE["gain_share"]], None]
    (large, gain), shocks = special.expit(levels + effects[1:]), np.exp(effects[0])
    law = Law(
        parameters,
        Dynamics.of(fit.dynamics, 4),
        np.average(large, weights=shocks * (1 - gain)),
        np.average(gain, weights=shocks),
    )
    setting = Setting(
        moves.median,
        moves.typical,
        np.arange(4) == 3,
        states.mean.mean() / np.exp(law.constant("baseline")),
        states.mean.mean(),
        states.variance.mean() + states.mean.var(),
        0.0,
    )
    bank = hf.BankSystem(equity=[1], total_assets=10, minimum_leverage=0.02, reserve_scale="ratio")
    system = with_law(bank, law, parameters, setting)
    frailty = system.shocks.frailty.replace(start=effects_of(parameters)[0].mean())
    # Banks with recent losses have larger moves, and more than their share of the shocks.
    scales = np.exp(law.constant("severity") * moves.recent_losses)
    rates = shocks[moves.periods] * (np.exp(law.constant("baseline")) + states.mean)
    groups = np.unique(np.round(np.log(scales), 1), return_inverse=True)[1]
    shares = np.bincount(groups, rates)
    sizes = np.bincount(groups, rates * scales) / shares
    cells = zip((sizes, sizes, shares), system.shock_marks.to_cells(), strict=True)
    return system.replace(
        shocks=system.shocks.replace(frailty=frailty),
        volatility=system.volatility * np.sqrt(np.mean(scales**2)),
        shock_marks=Tabulated(*(np.outer(*each).ravel() for each in cells)),
    )


def coarse_marks(system: hf.BankSystem) -> tuple[np.ndarray, np.ndarray]:
    """Few enough to print: the mean and the chance of each of some bins, which widen outwards."""
    lefts, widths, weights = system.shock_marks.to_cells()
    middles = lefts + widths / 2
    # The outermost bins take all that lies beyond them.
    bins = np.sign(middles) * np.floor(np.log1p(np.abs(middles) / 0.001) / 0.2 + 1).clip(0, 28)
    places = np.unique(bins, return_inverse=True)[1]
    chances = np.bincount(places, weights)
    return np.bincount(places, weights * middles) / chances, chances / chances.sum()


def scenario_text(fit: hf.CapitalFit, costs: CostLaw) -> str:
    def listed(values: np.ndarray) -> str:
        text = ", ".join(f"{each:.4g}" for each in values)
        lines = textwrap.wrap(text, 96, break_on_hyphens=False)
        return "[\n  " + "\n  ".join(lines) + ",\n]"

    system, (a, b) = average_system(fit), costs.shapes
    shocks, frailty, marks = system.shocks, system.shocks.frailty, coarse_marks(system)
    worst = effects_of(fit.parameters)[0].max()
    return f"""\
# Parameters fitted to US banks, on synthetic balance sheets. Put in your own with --banks FILE.
# The file needs the columns name, equity and total_assets. It may have bail_in_debt,
# insured_deposits and resolution_cost. The fit is to the FDIC's quarterly reports of
# {len(fit.panel.banks):,} banks, mostly small ones, from {fit.panel.first_date} to {fit.date}.
# The run starts on 1 January, from the average state of all those banks and quarters.
version = 1
origins.copy_of = "us-banks"   # marks where each value comes from until it is edited

[system]
banks = ["Bank A", "Bank B", "Bank C", "Bank D", "Bank E", "Bank F", "Bank G", "Bank H"]
total_assets = [24000, 6500, 1800, 900, 420, 260, 150, 90]   # made up, in USD millions
equity = [1560, 455, 90, 72, 13, 23, 4, 9]
reserve_scale = "ratio"   # amounts below are shares of total assets
minimum_leverage = {fit.minimum_leverage}
drift = {system.drift:.4g}
volatility = {system.volatility:.4g}
lending_rate = {system.lending_rate:.4g}
shock_size = {system.shock_size:.4g}
time_unit = "year"
# Ordinary losses, rarer large ones, and capital that is raised.
shock_marks.sample = {listed(marks[0])}
shock_marks.weights = {listed(marks[1])}

[shocks]
kind = "mean-field-hawkes"
baseline = {shocks.baseline:.4g}
excitation = {shocks.excitation:.4g}
self_excitation = {shocks.self_excitation:.4g}
decay = {shocks.decay:.4g}
initial_excitation = {shocks.initial_excitation:.4g}
initial_excitation_variance = {shocks.initial_excitation_variance:.4g}

[shocks.frailty]
volatility = {frailty.volatility:.4g}
persistence = {frailty.persistence:.4g}
period = 0.25
start = {frailty.start:.3f}   # the worst quarter had {worst:.2f}
season = [0, 0, 0, {frailty.season[3]:.4g}]
ceiling = {frailty.ceiling:.4g}

[resolution]   # from the FDIC's losses on the failures of 2002 to 2014
cost = {{ distribution = "beta", a = {a}, b = {b} }}
size_elasticity = {costs.elasticity}
small_bank_assets = {SMALL_BANK_DOLLARS / 1e6:g}   # USD 300 million, in the unit of the amounts

[run]
horizon = 1.0
monitoring = "grid"   # the fit sees banks only at the ends of quarters
steps = 4             # keep four to a year
paths = 50000
seed = 1
"""


def year_ends(fit: hf.CapitalFit, years: range) -> Iterator[tuple]:
    """Each year, its last report's index, the banks at risk, and those that fail in the next."""
    failed_in = fit.panel.failure_periods(fit.minimum_leverage)
    at_risk = are_at_risk(fit.panel, failed_in)
    for year in years:
        at = int(np.searchsorted(fit.panel.dates, np.datetime64(f"{year}-12-31")))
        yield year, at, at_risk[at], at_risk[at] & (failed_in > at) & (failed_in <= at + 4)


def try_average(fit: hf.CapitalFit, paths: int) -> pd.DataFrame:
    """The scenario on each year's balance sheets. The fit has seen these years."""
    rows = []
    for year, at, banks, failing in year_ends(fit, range(2002, 2014)):
        assets = fit.panel.total_assets[at, banks]
        table = {"equity": np.minimum(fit.panel.equity[at, banks], assets), "total_assets": assets}
        result = hf.load_scenario("us-banks", {"banks": pd.DataFrame(table)}).run(paths=paths)
        rows.append((year + 1, result.defaults.value, result.defaults.stderr, failing.sum()))
    return pd.DataFrame(rows, columns=["year", "expected", "stderr", "failed"])


def compare_fund(
    fit: hf.CapitalFit, failures: pd.DataFrame, data: Path, paths: int
) -> pd.DataFrame:
    """In billions of dollars. The fund is taken to bear the whole of each hole."""
    paid = pd.read_csv(data / "fdic_failure_costs.csv", index_col="cert").cost
    certs, billions, rows = np.array(fit.panel.banks, int), DOLLARS_PER_UNIT / 1e9, []
    for year, _, _, failing in year_ends(fit, range(2006, 2014)):
        costs, _ = estimate_costs(known := failures[failures.year <= year].dropna())
        changes = {"resolution": costs.resolution(DOLLARS_PER_UNIT)}
        forecast = hf.forecast_failures(fit.until(f"{year}-12-31"), 1, changes, paths=paths, seed=1)
        loss, closed = forecast.range("creditor_loss"), failures[failures.year == year + 1]
        amounts = {
            "expected": loss.expected.value,
            "stderr": loss.expected.stderr,
            **dict(zip(("mean_low", "mean_high"), loss.parameters, strict=True)),
            **dict(zip(("low", "high"), loss.outcome, strict=True)),
            "cost_of_failed": paid.reindex(certs[failing]).sum(),
            "cost_of_closed": closed.cost.sum(),
        }
        rows.append(
            {
                "year": year + 1,
                "costs_known": len(known),
                "expected_failures": forecast.range().expected.value,
                "failed": failing.sum(),
                "never_closed": np.isin(certs[failing], paid.index, invert=True).sum(),
                "closed": len(closed),
                **{name: billions * each for name, each in amounts.items()},
            }
        )
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["scenario", "average", "fund"])
    parser.add_argument("--data", type=Path, default=os.environ.get("HAWKESFIELD_DATA"))
    parser.add_argument("--fit", type=Path, help="a saved fit of the whole panel, to save time")
    parser.add_argument("--paths", type=int, default=1000)
    given = parser.parse_args()
    if (data := given.data) is None:
        parser.error("give --data, or set HAWKESFIELD_DATA")
    closures, failures = data / "fdic_failed_banks.csv", read_failures(data)
    fit = hf.load(given.fit) if given.fit else hf.fit_capital(data / REPORTS, closures)
    if given.part == "scenario":
        costs, errors = estimate_costs(failures)
        bundled_scenarios()["us-banks"].write_text(scenario_text(fit, costs), "utf-8")
        print(f"{costs}, from {len(failures.dropna())} failures; standard errors {errors.round(3)}")
        if costs != US_COSTS:
            print("Put it into capital/us_banks.py as US_COSTS.")
        return
    is_fund = given.part == "fund"
    table = (
        compare_fund(fit, failures, data, given.paths) if is_fund else try_average(fit, given.paths)
    )
    print(table.to_string(index=False, float_format="{:.2f}".format))


if __name__ == "__main__":
    main()

"""Borovykh, Pascucci and La Rovere."""

from collections.abc import Iterator

import numpy as np

from ..._base.files import PathLike
from ...calibration.mean_reserve import fit_mean_reserve
from ...limit.representative_bank import JumpTreatment
from ...limit.solve import mean_field_limit
from ...reserves.system import BankSystem
from ...shocks.mean_field import MeanFieldHawkes
from ...shocks.poisson import Poisson
from ...tables.readers import read_series
from ..finding import Finding, overlay, plotter
from ..quantities import Cell, Quantity, exact
from ..wording import Wording
from .common import PUBLISHED, TEN_BANKS, curves, run

_STARTS = 0.01, 0.1, 0.2, 0.5, 0.8, 1
_LARGE = BankSystem(300, 0.5, 0.5, 0.5, shock_size=-0.2)


def parts(prices: PathLike | None) -> Iterator[Finding]:
    # First, so that a file that cannot be read costs no run.
    index = _index_fit_finding(prices)
    yield _ten_banks()
    yield _dependence()
    yield from map(_table_finding, PUBLISHED["bpl"])
    yield _limits_finding()
    yield index


def _ten_banks() -> Finding:
    both = TEN_BANKS.replace(lending_rate=10, common_noise=0.2, shock_size=-0.2)
    systems = {
        "no lending": TEN_BANKS,
        "lending": both.replace(common_noise=0),
        "no lending, common noise": both.replace(lending_rate=0),
        "lending, common noise": both,
        "with Poisson shocks": both.replace(shocks=Poisson(1)),
        "with Hawkes shocks": both.replace(shocks=MeanFieldHawkes(1, 2, 0.2)),
    }
    runs = {
        name: run(each, paths=100_000, steps=100, monitoring="grid", keep_paths=1)
        for name, each in systems.items()
    }
    drawn = [list(runs.values())[at] for at in (0, 3, 5)]
    return Finding(
        ["scenario", "P(no default)", "P(all default)"],
        cells=[[name, at.default_counts[0], at.default_counts[10]] for name, at in runs.items()],
        wording=Wording("papers/bpl_ten_banks"),
        plots={f"bpl-3.1-{at}": plotter("trajectories", each) for at, each in enumerate(drawn, 1)}
        | {"bpl-3.2": overlay("default_counts", runs)},
    )


def _dependence() -> Finding:
    processes = {"Poisson": Poisson(0.1), "Hawkes": MeanFieldHawkes(0.1, 2.4, 1.2)}
    cells, plots = list[list[Cell]](), {}
    for case, (rate, volatility) in enumerate([(0, 0), (0, 0.1), (0.5, 0.1)], 1):
        pair = BankSystem(2, 0.0, rate, volatility, -1e6, shock_size=-1)
        runs = {
            name: run(pair.replace(shocks=each), paths=20_000, indicators=["final_reserves"])
            for name, each in processes.items()
        }
        chances = [each.tail_dependence(0.05) for each in runs.values()]
        cells.append([exact(rate, "g"), exact(volatility, "g"), *chances])
        plots[f"bpl-3.4-{case}"] = overlay("tail_dependence", runs)
    plots["bpl-3.3"] = overlay("scatter", dict(reversed(runs.items())))
    headers = ["lending rate", "volatility", "p(0.05), Poisson", "p(0.05), Hawkes"]
    return Finding(headers, wording=Wording("papers/bpl_dependence"), plots=plots, cells=cells)


def _table_finding(name: str) -> Finding:
    baseline, cells = PUBLISHED["bpl"][name]["baseline"], list[list[Cell]]()
    for start, printed in zip(_STARTS, PUBLISHED["bpl"][name]["rows"], strict=True):
        system = _LARGE.replace(reserves=start, shocks=MeanFieldHawkes(baseline, 1, 1.2))
        result = run(system, paths=5000, steps=100, monitoring="grid")
        limit = mean_field_limit(system)
        ours = [Quantity.of(each) for each in (result.systemic_risk, result.mean_reserve[-1])]
        ours += [exact(each, ".4f") for each in (limit.systemic_risk, limit.mean_reserve[-1])]
        theirs = [exact(each, ".3f") for each in printed]
        cells.append([exact(start, "g"), *zip(theirs, ours, strict=True)])
    headers = ["start", "SR", "ADD", "limit SR", "limit ADD"]
    return Finding(headers, cells=cells, wording=Wording("papers/bpl_table", table=name))


def _limits_finding() -> Finding:
    starts, hawkes = (0.1, 0.25, 0.5, 0.75, 1), MeanFieldHawkes(0.2, 1.2, 1.2)
    versions: tuple[JumpTreatment, ...] = "drift", "exact"
    cases = {
        f"{name}, {jumps}": (shocks, jumps)
        for jumps in versions
        for name, shocks in (("Hawkes", hawkes), ("Poisson", Poisson(0.2)))
    }
    limits = {
        name: [
            mean_field_limit(_LARGE.replace(reserves=start, shocks=shocks, shock_size=-1), 1, jumps)
            for start in starts
        ]
        for name, (shocks, jumps) in cases.items()
    }
    risks = {name: [each.systemic_risk for each in row] for name, row in limits.items()}
    means = {
        name.partition(",")[0]: [each.mean_reserve[-1] for each in row]
        for name, row in limits.items()
    }
    return Finding(
        ["start", *risks],
        cells=[
            [exact(start, "g"), *(exact(row[at], ".4f") for row in risks.values())]
            for at, start in enumerate(starts)
        ],
        wording=Wording("papers/bpl_limits"),
        plots={
            "bpl-5.1-risk": curves(
                "Systemic risk in the limit",
                "initial reserves",
                "share of banks that default",
                starts,
                risks,
                are_shares=True,
            ),
            "bpl-5.1-mean": curves(
                "Final mean reserve in the limit",
                "initial reserves",
                "final reserves of the average bank",
                starts,
                means,
            ),
        },
    )


def _index_fit_finding(prices: PathLike | None) -> Finding:
    if prices is None:
        return Finding(wording=Wording("papers/bpl_index", fit=None))
    series = read_series(prices, start="2008-07-14", end="2008-10-21")
    fit = fit_mean_reserve(series.index, series, unit="row")
    printed = 1300 - 1.6 * MeanFieldHawkes(0.3, 0.07, 0.11).mean_count(fit.times)
    pairs = {
        "start": (1300, fit.start),
        "shock size times baseline": (-1.6 * 0.3, fit.drift),
        "excitation": (0.07, fit.excitation),
        "decay": (0.11, fit.decay),
        f"last value (observed {fit.values[-1]:.0f})": (printed[-1], fit.predict(series.index)[-1]),
        "RMSE": (np.sqrt(np.mean((printed - fit.values) ** 2)), fit.rmse),
    }
    return Finding(
        ["", "published", "computed"],
        cells=[[name, *(exact(each, ".5g") for each in pair)] for name, pair in pairs.items()],
        wording=Wording("papers/bpl_index", fit=fit),
        plots={"bpl-5.2": plotter("mean_reserve_fit", fit)},
    )

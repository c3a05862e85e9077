"""Borovykh and La Rovere; Dassios and Zhao; Fouque and Sun."""

from collections.abc import Iterator

from scipy import stats

from ...network.cash import CashNetwork
from ...network.lending import MeanFieldLending
from ...shocks.contagion import DynamicContagion
from ...shocks.mean_field import MeanFieldHawkes
from ...shocks.sampling import simulate_events
from ...tails.large_deviations import large_deviations
from ..finding import Finding, overlay, plotter
from ..quantities import exact
from ..wording import Wording
from .common import TEN_BANKS, curves, run


def _network(rate: float, volatility: float, excitation: float) -> CashNetwork:
    shocks = MeanFieldHawkes(1, excitation, 0.1)
    return CashNetwork(
        10, 1, MeanFieldLending(rate), volatility, 0.2, shocks=shocks, shock_marks=stats.norm()
    )


def clearing_parts() -> Iterator[Finding]:
    rates = 0, 1, 10, 25, 50, 100
    runs = {
        name: [run(_network(rate, 0.05, alpha), paths=20_000) for rate in rates]
        for name, alpha in (("Poisson", 0), ("Hawkes", 1))
    }
    lines = {
        figure: {name: [getattr(each, figure) for each in row] for name, row in runs.items()}
        for figure in ("defaults", "loss_ratio")
    }
    columns = {
        f"{figure.replace('_', ' ')}, {name}": row
        for figure in lines
        for name, row in lines[figure].items()
    }
    words = {"defaults": "expected number of defaults", "loss_ratio": "loss ratio"}
    plots = {
        f"bl-4.1-{figure}": curves(
            f"{figure.replace('_', ' ').capitalize()} by lending rate, with 95% intervals",
            "lending rate",
            words[figure],
            rates,
            each,
            are_shares=figure == "loss_ratio",
        )
        for figure, each in lines.items()
    }
    for rate in (1, 10):
        pair = {
            name: run(_network(rate, 0.2, alpha), paths=5000)
            for name, alpha in (("Poisson", 0), ("Hawkes", 5))
        }
        plots[f"bl-4.2-rate-{rate}"] = overlay("cumulative_loss", pair)
    yield Finding(
        ["lending rate", *columns],
        cells=[
            [exact(rate, "d"), *row] for rate, *row in zip(rates, *columns.values(), strict=True)
        ],
        wording=Wording("papers/bl"),
        plots=plots,
    )


def contagion_parts() -> Iterator[Finding]:
    process = DynamicContagion(0.7, 2, 0.5, stats.expon(scale=1 / 2), stats.expon(scale=1 / 1.5))
    variants = {
        "dynamic contagion": process,
        "no external jumps": process.replace(external_rate=0),
        "no self jumps": process.replace(self_jump=0),
    }
    times = range(1, 7)
    lines = {f"d = {chance:g}": process.survival(times, chance) for chance in (0.02, 0.1, 0.2, 1)}
    compared = {f"{name}, d = 0.1": each.survival(times, 0.1) for name, each in variants.items()}
    yield Finding(
        ["survival to", *map(str, times)],
        cells=[[key, *(exact(at, ".4f") for at in row)] for key, row in (lines | compared).items()],
        wording=Wording("papers/dz"),
        plots={
            "dz-path": plotter("events", simulate_events(process, 20, seed=1)),
            "dz-survival": plotter("survival", process, horizon=6),
            "dz-compared": curves(
                "Survival if 10% of events cause default",
                "time",
                "probability of no default so far",
                times,
                {name.partition(",")[0]: row for name, row in compared.items()},
                are_shares=True,
            ),
        },
    )


def lending_parts() -> Iterator[Finding]:
    runs = {
        f"lending rate {rate}": run(
            TEN_BANKS.replace(lending_rate=rate), paths=20_000, steps=2000, keep_paths=1
        )
        for rate in (0, 1, 10, 100)
    }
    formula = exact(large_deviations(TEN_BANKS).probability, ".4f")
    tails = {name: [each.at_least(count) for count in range(5, 11)] for name, each in runs.items()}
    plots = {
        f"fs-{name.replace(' ', '-')}": plotter("trajectories", each) for name, each in runs.items()
    }
    plots["fs-losses"] = overlay("default_counts", runs)
    plots["fs-tails"] = curves(
        "The risk of many defaults, with 95% intervals",
        "number of banks",
        "probability that at least this many default",
        range(5, 11),
        tails,
        are_shares=True,
    )
    yield Finding(
        ["", "P(no default)", "P(all default)", "P(systemic event)", "its published formula"],
        cells=[
            [name, each.default_counts[0], each.at_least(10), each.systemic_event, formula]
            for name, each in runs.items()
        ],
        title="FS Figures 1 to 6",
        plots=plots,
    )

"""Fang, Sun and Spiliopoulos."""

from collections.abc import Iterator, Sequence
from typing import SupportsFloat

import numpy as np

from ..._base.estimate import Estimate
from ...reserves.system import BankSystem
from ...tails.large_deviations import large_deviations
from ..finding import Finding, overlay, plotter
from ..quantities import Cell, exact
from ..wording import Wording
from .common import PUBLISHED, TEN_BANKS, curves, run

_SIZES = (8, 1, 1), (1, 8, 1), (1, 1, 8), (5, 3, 2), (2, 5, 3), (2, 3, 5)
_COUNTS = 0, 6, 7, 8, 9, 10
_VOLATILITIES = {"A": (2, 1, 0.5), "B": (0.5, 1, 2)}
_TABLE_3 = {10: (7.341, 7.850), 50: (7.401, 7.901), 100: (7.409, 7.907)}


def _system(
    sizes: Sequence[int], rates: Sequence[float], volatilities: Sequence[float]
) -> BankSystem:
    by_bank = {
        "lending_rate": np.repeat(rates, sizes),
        "volatility": np.repeat(volatilities, sizes),
    }
    return TEN_BANKS.replace(banks=int(sum(sizes)), **by_bank)


def _groups_near_rate(rate: float) -> tuple[Sequence[float], Sequence[float]]:
    return [rate * share for share in (0.94, 1, 1.04)], (5, 2, 1)


def _pair(published: float, ours: float | None) -> Cell:
    return exact(published, ".3f"), exact(ours, ".3f")


def parts() -> Iterator[Finding]:
    yield from map(_losses_finding, _VOLATILITIES)
    cells: list[list[Cell]] = []
    for rate, printed in _TABLE_3.items():
        found = large_deviations(_system((2, 5, 3), *_groups_near_rate(rate)))
        pairs = map(_pair, printed, (found.v_squared, found.v_squared_expansion))
        cells.append([exact(rate, "d"), *pairs])
    headers = ["mean lending rate", "V_T^2", "expansion"]
    yield Finding(headers, cells=cells, wording=Wording("papers/fss_variances"))
    yield _rates_finding()


def _losses_finding(group: str) -> Finding:
    systems = {
        ":".join(map(str, sizes)): _system(sizes, (1, 10, 100), _VOLATILITIES[group])
        for sizes in _SIZES
    }
    runs = {
        name: run(each, paths=20_000, steps=1000, monitoring="grid", keep_paths=1)
        for name, each in systems.items()
    }
    cells: list[list[Cell]] = []
    for (name, each), printed in zip(runs.items(), PUBLISHED["fss"][group], strict=True):
        ours = each.default_counts.value[list(_COUNTS)]
        cells.append([name, *map(_pair, np.divide(printed, 1000), ours)])
    error = max(each.default_counts.stderr.max() for each in runs.values())
    wording = Wording("papers/fss_losses", group=group, error=error)
    drawn = {name: runs[name] for name in ("8:1:1", "1:8:1", "1:1:8", "2:5:3")}
    plots = {
        f"fss-{group}-{name.replace(':', '-')}": plotter("trajectories", each)
        for name, each in drawn.items()
    }
    plots[f"fss-{group}-losses"] = overlay("default_counts", runs)
    headers = ["sizes", *(f"{count} default" for count in _COUNTS)]
    return Finding(headers, cells=cells, wording=wording, plots=plots)


def _rates_finding() -> Finding:
    cases: dict[str, tuple[Sequence[int], Sequence[float], Sequence[float]]] = {
        f"A at {name}": (sizes, (1, 10, 100), _VOLATILITIES["A"])
        for name, sizes in (("8:1:1", (8, 1, 1)), ("2:5:3", (2, 5, 3)))
    }
    cases |= {f"mean rate {rate}": ((2, 5, 3), *_groups_near_rate(rate)) for rate in _TABLE_3}
    banks, cells, plots = (10, 30, 60, 100), list[list[Cell]](), {}
    for figure, (name, (sizes, *groups)) in enumerate(cases.items(), 11):
        systems = [_system([size * (count // 10) for size in sizes], *groups) for count in banks]
        events = [run(each, paths=5000, steps=1040).systemic_event for each in systems]
        found = [
            Estimate(-np.log(event.value) / count, event.stderr / event.value / count, event.paths)
            for event, count in zip(events, banks, strict=True)
        ]
        rate = large_deviations(systems[0]).rate
        cells.append([name, *found, exact(rate, ".4f")])
        lines: dict[str, Sequence[SupportsFloat]] = {
            "simulated": found,
            "limit": [rate] * len(banks),
        }
        plots[f"fss-{figure}"] = curves(
            f"How fast a systemic event gets rarer: {name}",
            "number of banks",
            "minus log probability, per bank",
            banks,
            lines,
        )
    headers = ["", *(f"M = {count}" for count in banks), "limit"]
    return Finding(headers, cells=cells, wording=Wording("papers/fss_rates"), plots=plots)

"""What a rescue fund costs, and what it saves against the same system without it."""

from collections.abc import Iterator

import numpy as np

from .._base.banks import broadcast_to_banks
from .._base.checks import Floats
from .._base.estimate import Estimate
from ..reserves.result import SystemResult
from ..runs.runner import run
from ..shocks.shapley import WeightedRuns
from .costs import size_label
from .finding import Finding
from .quantities import Cell, Money, Quantity, number
from .simulation import Simulation
from .tabulation import as_json
from .wording import Wording

# The comparison takes the run's first paths: about this many bank-steps for each of its two sides.
MOST_WORK, FEWEST_PATHS = 1e9, 2000
# With the fund, without it, and the difference.
_CONTRASTS = np.array([[1.0, 0], [0, 1], [1, -1]])


def _with_and_without(study: Simulation[SystemResult]) -> Estimate[Floats]:
    """By contrast, and by the system's `split_figures`."""
    result, system = study.result, study.result.model
    paths = min(
        result.paths, int(max(MOST_WORK / (system.bank_count * result.steps), FEWEST_PATHS))
    )
    aside = study.options.for_side_run(
        paths=paths, keep_paths=0, indicators=(), flocking_distance=None
    )
    return run(
        WeightedRuns((system, system.replace(support=None)), _CONTRASTS, study.crisis), aside
    )


def support_findings(study: Simulation[SystemResult], size_unit: Money) -> Iterator[Finding]:
    result, system = study.result, study.result.model
    if system.support is None:
        return
    if system.support.is_idle:
        yield Finding(wording=Wording("support", budget=None))
        return
    is_money, words = system.balance_sheets is not None, size_label(system)
    unit, cost = study.money if is_money else Money(), result.support_cost
    spent = unit.amount(cost.value, cost.stderr, "expected cost")
    exhausted = Quantity.of(result.support_exhausted)
    yield Finding(
        ["the rescue fund", ""],
        cells=[[spent.header, spent], ["P(it runs dry)", exhausted]],
        figures=lambda: {
            "support_cost": as_json(cost),
            "support_exhausted": as_json(result.support_exhausted),
        },
        heading="What the rescue fund costs",
    )

    found, count = _with_and_without(study), system.bank_count
    total = float(broadcast_to_banks(system.size, count).sum())
    sides = range(len(_CONTRASTS))
    rows = {
        "defaults": [number(found[at, 0], count) for at in sides],
        "crisis": [Quantity.of(found[at, 1], kind="points") for at in sides],
    }
    labels = ["expected defaults", "P(crisis)"]
    if words:
        sizes = (number(found[at, 2], total) for at in sides)
        rows["failed_size"] = [size_unit.amount(each.value, each.stderr) for each in sizes]
        labels.append(size_unit.header(f"{words} of those that default"))
    cells: list[list[Cell]] = [[at, *row] for at, row in zip(labels, rows.values(), strict=True)]
    yield Finding(
        ["", "with the fund", "without", "difference"],
        cells=cells,
        figures=lambda: {
            "support_effect": {
                name: as_json(Estimate(row[-1].value, row[-1].stderr, found.paths))
                for name, row in rows.items()
            }
        },
        wording=Wording(
            "support",
            budget=unit.amount(system.support.budget),
            cost=spent,
            exhausted=exhausted,
            is_money=is_money,
            size=words,
            effects={name: row[-1] for name, row in rows.items()},
            first_paths=found.paths if found.paths < result.paths else None,
        ),
    )

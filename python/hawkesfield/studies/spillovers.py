"""What spillovers do themselves, and which bank's failure would cost the most."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._base.banks import broadcast_to_banks
from .._base.checks import Frame
from ..reserves.result import SystemResult
from ..scenarios.scenario import Scenario
from .answers import are_alike, differ_clearly, largest_first, leaders
from .costs import size_label
from .finding import ByBank, Finding
from .quantities import Money, Quantity
from .simulation import names_of, row_name
from .tabulation import as_json, json_records, paired_cells, reindex_by_bank
from .wording import Wording

MOST_PRINTED_BANKS = 10
# Unasked: the largest banks to try, and about the most bank-steps for all their runs.
MOST_TRIED_BANKS, MOST_WORK = 60, 4e9


def cascade_findings(result: SystemResult) -> Iterator[Finding]:
    system = result.model
    if system.spillovers:
        share = result.cascade_defaults
        own = [text for each in system.spillovers for text in each.assumptions]
        yield Finding(
            figures=lambda: {"cascade_defaults": as_json(share), "assumptions": system.assumptions},
            wording=Wording(
                "spillovers",
                share=share,
                assumptions=own,
                causes_shocks=any(each.causes_shocks for each in system.active_spillovers),
            ),
        )


def failure_findings(result: SystemResult, scenario: Scenario, money: Money) -> Iterator[Finding]:
    """They come unasked with spillovers, and otherwise with their section."""
    system, asked = result.model, scenario.analyses
    same = {"seed": result.seed, "steps": result.steps, "scheme": result.scheme}
    sizes = broadcast_to_banks(system.size, system.bank_count)
    if (
        "failures" in asked
        or (system.spillovers and not are_alike(system, system.bank_count))
        or any(at.needs_balance_sheets for at in system.spillovers)
    ):
        largest = sorted(largest_first(sizes, MOST_TRIED_BANKS))
        paths = MOST_WORK / (len(largest) * system.bank_count * result.steps)
        own = {"candidates": largest, "paths": min(result.paths, int(np.clip(paths, 200, 10_000)))}
        yield _failures_finding(
            scenario.analyse("failures", **same | own | dict(asked.get("failures", {}))),
            result,
            money,
        )


def _failures_finding(table: Frame, result: SystemResult, money: Money) -> Finding:
    system, words = result.model, size_label(result.model)
    figures = reindex_by_bank(table, system.banks)
    columns = [Quantity(figures[0], figures[1], label="further defaults")]
    if words:
        columns.append(money.amount(figures[2], figures[3], f"their {words}"))
    names = [row_name(system.banks, at) for at in table.index[:MOST_PRINTED_BANKS]]
    labelled = [replace(each, label=f"if it fails now: {each.label}") for each in columns]
    return Finding(
        ["if this bank fails now", *(each.header for each in columns)],
        cells=paired_cells(names, table.to_numpy().tolist(), [each.kind for each in columns]),
        figures=lambda: {"failures": json_records(table)},
        tables={"failures": lambda: table},
        wording=Wording(
            "failures",
            paths=table.attrs["paths"],
            tried=len(table),
            banks=system.bank_count,
            size=words,
            leaders=leaders(system.banks, columns[-1]) if differ_clearly(columns[-1]) else [],
        ),
        by_bank=lambda: ByBank(names_of(system.banks), labelled),
    )

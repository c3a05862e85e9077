"""How much is contagion, and which bank's failure would cost the most."""

from collections.abc import Iterator

import numpy as np

from .._base.banks import name_of, spread
from .._base.checks import Frame
from .._base.estimate import with_error
from ..reserves.result import SystemResult
from ..scenarios.scenario import Scenario
from .figures import as_json, records
from .finding import Finding, plotter

MOST_PRINTED_BANKS = 10
# Unasked: the largest banks to try, and about the most bank-steps for all their runs.
MOST_TRIED_BANKS, MOST_WORK = 60, 4e9


def spillover_findings(result: SystemResult, scenario: Scenario) -> Iterator[Finding]:
    """They come unasked with spillovers, and otherwise with their sections."""
    system, asked = result.model, scenario.analyses
    same = {
        "seed": result.seed,
        "steps": result.steps,
        "scheme": result.scheme,
        "paths": result.paths,
    }
    if system.spillovers:
        share = result.cascade_defaults
        yield Finding(
            notes=[
                f"Share of the banks that a spillover itself took to default: {share}.",
                *system.assumptions,
            ],
            figures=lambda: {"cascade_defaults": as_json(share), "assumptions": system.assumptions},
        )
    if system.spillovers or "channels" in asked:
        yield _channels(
            scenario.analyse("channels", **same | dict(asked.get("channels", {}))), result
        )
    sizes = spread(system.size, system.bank_count)
    are_alike = not any(isinstance(each, np.ndarray) for each in system._arguments.values())
    if (
        "failures" in asked
        or (system.spillovers and not are_alike)
        or any(at._needs_balance_sheets for at in system.spillovers)
    ):
        largest = np.sort(np.argsort(-sizes, kind="stable")[:MOST_TRIED_BANKS]).tolist()
        paths = MOST_WORK / (len(largest) * system.bank_count * result.steps)
        own = {"candidates": largest, "paths": min(result.paths, int(np.clip(paths, 200, 10_000)))}
        yield _failures(
            scenario.analyse("failures", **same | own | dict(asked.get("failures", {}))), result
        )


def _money(value: float, error: float) -> str:
    return f"{value:,.0f} ± {error:,.0f}" if error >= 10 else with_error(value, error)


def _size_header(result: SystemResult) -> list[str]:
    """None where all banks count alike."""
    system = result.model
    if system._arguments["size"] is None and system.total_assets is None:
        return []
    return ["their total assets" if system._arguments["size"] is None else "their size"]


def _rows(table: Frame, labels: list[str], columns: int) -> list[list[str]]:
    figures = table.to_numpy().tolist()
    return [
        [label, with_error(*row[:2]), _money(*row[2:])][: 1 + columns]
        for label, row in zip(labels, figures, strict=False)
    ]


def _channels(table: Frame, result: SystemResult) -> Finding:
    headers = ["share defaulting", *_size_header(result)]
    whole = table.copy()
    whole.loc["total"] = table.attrs["total"]
    return Finding(
        ["added by", *headers],
        _rows(whole, list(whole.index), len(headers)),
        [table.attrs["note"]],
        figures=lambda: {"channels": records(whole)},
        tables={"channels": lambda: whole},
        plots={"channels": plotter("waterfall", table)}
        | (
            {"channels_by_size": plotter("waterfall", table, figure="failed_size")}
            if headers[1:]
            else {}
        ),
    )


def _failures(table: Frame, result: SystemResult) -> Finding:
    headers, system = ["further defaults", *_size_header(result)], result.model
    labels = [at if isinstance(at, str) else name_of(system.banks, at) for at in table.index]
    notes = [
        f"Each bank in turn starts in default, on {table.attrs['paths']:,} paths. The figures are "
        "the other banks' within the horizon, less those without that failure."
    ]
    if len(table) < system.bank_count:
        notes.append(f"Only {len(table):,} banks were tried; [failures] can name the candidates.")
    return Finding(
        ["if this bank fails now", *headers],
        _rows(table, labels[:MOST_PRINTED_BANKS], len(headers)),
        notes,
        figures=lambda: {"failures": records(table)},
        tables={"failures": lambda: table},
    )

"""What spillovers do themselves, and which bank's failure would cost the most."""

from collections.abc import Iterator

import numpy as np

from .._base.banks import name_of, spread
from .._base.checks import Frame
from .._base.estimate import with_error
from ..reserves.result import SystemResult
from ..scenarios.scenario import Scenario
from .answers import are_alike, differ_clearly, leaders
from .costs import size_words
from .figures import as_json, for_every_bank, records
from .finding import ByBank, Column, Finding
from .simulation import names_of
from .words import Money, rounded

MOST_PRINTED_BANKS = 10
# Unasked: the largest banks to try, and about the most bank-steps for all their runs.
MOST_TRIED_BANKS, MOST_WORK = 60, 4e9


def cascade_findings(result: SystemResult) -> Iterator[Finding]:
    system = result.model
    if system.spillovers:
        share = result.cascade_defaults
        yield Finding(
            notes=[
                f"Share of the banks that a spillover itself took to default: {share}.",
                *system.assumptions,
            ],
            figures=lambda: {"cascade_defaults": as_json(share), "assumptions": system.assumptions},
            _heading="Spillovers",
        )


def failure_findings(result: SystemResult, scenario: Scenario, money: Money) -> Iterator[Finding]:
    """They come unasked with spillovers, and otherwise with their section."""
    system, asked = result.model, scenario.analyses
    same = {"seed": result.seed, "steps": result.steps, "scheme": result.scheme}
    sizes = spread(system.size, system.bank_count)
    if (
        "failures" in asked
        or (system.spillovers and not are_alike(system, system.bank_count))
        or any(at._needs_balance_sheets for at in system.spillovers)
    ):
        largest = np.sort(np.argsort(-sizes, kind="stable")[:MOST_TRIED_BANKS]).tolist()
        paths = MOST_WORK / (len(largest) * system.bank_count * result.steps)
        own = {"candidates": largest, "paths": min(result.paths, int(np.clip(paths, 200, 10_000)))}
        yield _failures(
            scenario.analyse("failures", **same | own | dict(asked.get("failures", {}))),
            result,
            money,
        )


def _size_header(result: SystemResult, money: Money) -> list[str]:
    words = size_words(result.model)
    return [money.header(f"their {words}")] if words else []


def _rows(table: Frame, labels: list[str], columns: int) -> list[list[str]]:
    figures = table.to_numpy().tolist()
    return [
        [label, with_error(*row[:2]), rounded(row[2], row[3], error_digits=2)][: 1 + columns]
        for label, row in zip(labels, figures, strict=False)
    ]


def _failures(table: Frame, result: SystemResult, money: Money) -> Finding:
    headers, system = ["further defaults", *_size_header(result, money)], result.model
    figures = for_every_bank(table, system.banks)
    columns = [
        Column(f"if it fails now: {header}", *figures[2 * at : 2 * at + 2])
        for at, header in enumerate(headers)
    ]
    values, errors = figures[2 * len(headers) - 2 :][:2]
    measure, shown = (size_words(system), money) if headers[1:] else ("number", Money())
    named = leaders(system.banks, np.nan_to_num(values), lambda at: shown(values[at], errors[at]))
    text = f"A failure would do the most harm at {named}, by the {measure} of those it topples."
    labels = [at if isinstance(at, str) else name_of(system.banks, at) for at in table.index]
    notes = [
        f"For a failure now, each bank in turn starts in default, on {table.attrs['paths']:,} "
        "paths. The figures are the other banks' within the horizon, less those without that "
        "failure."
    ]
    if len(table) < system.bank_count:
        notes.append(f"Only {len(table):,} banks were tried; [failures] can name the candidates.")
    return Finding(
        ["if this bank fails now", *headers],
        _rows(table, labels[:MOST_PRINTED_BANKS], len(headers)),
        notes,
        figures=lambda: {"failures": records(table)},
        tables={"failures": lambda: table},
        _says={"banks": text} if named and differ_clearly(values, errors) else {},
        _by_bank=lambda: ByBank(names_of(system.banks), columns),
    )

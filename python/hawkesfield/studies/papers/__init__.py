"""The papers' tables and figures, recomputed. Only the printed numbers come from the papers."""

import dataclasses
from collections.abc import Iterator

from ..._base import checks
from ..._base.files import PathLike
from ..finding import Finding
from ..formatting import as_cell
from ..wording import Wording
from . import bpl, fss, others


def paper_findings(paper: str, prices: PathLike | None) -> Iterator[Finding]:
    studies = {
        "bpl": lambda: bpl.parts(prices),
        "bl": others.clearing_parts,
        "dz": others.contagion_parts,
        "fs": others.lending_parts,
        "fss": fss.parts,
    }
    wanted = checks.choice(str(paper).lower(), "the paper", ["all", *studies])
    parts = []
    for name in studies if wanted == "all" else [wanted]:
        for part in studies[name]():
            parts.append(part)
            yield _with_figures(part)
    tables, plots = sum(bool(at.cells) for at in parts), sum(len(at.plots) for at in parts)
    gaps = [(gap, part.title) for part in parts for gap in _gaps(part)]
    yield Finding(
        wording=Wording("papers/summary", paper=wanted, tables=tables, plots=plots, gaps=gaps)
    )


def _gaps(part: Finding) -> Iterator[float]:
    """Between the published figures and ours, to the digits that a reader sees."""
    for pair in (cell for row in part.cells for cell in row if isinstance(cell, tuple)):
        theirs, ours = (float(as_cell(each).split()[0]) for each in pair)
        yield abs(theirs - ours)


def _with_figures(part: Finding) -> Finding:
    rows = [dict(zip(part.headers, row, strict=True)) for row in part.rows]
    return dataclasses.replace(
        part, figures=lambda: {part.title: {"rows": rows, "notes": part.notes}}
    )
